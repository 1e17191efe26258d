# `make regret`: the time of "auto" over that of the best single method, on a
# grid of jobs. Prints its quantiles and the worst cells, and draws its chart.

source("bench/helpers.R")

line_of <- function(n) {
  pattern <- abs(outer(seq_len(n), seq_len(n), "-")) == 1
  pattern * runif(n^2, 0.3, 0.7)
}

# Only the dense reversible chains are of a kind that calibration uses.
set.seed(1)
chains <- list(
  two_states = rbind(c(0, 0.7), c(0.2, 0)), hky = models$hky, cpg = models$cpg,
  illness = rbind(c(0, 0.13, 0, 0.05), c(0.24, 0, 0.31, 0.08), c(0, 0.15, 0, 0.33), 0),
  cycle_12 = diag(12)[c(2:12, 1), ], dense_30 = rates_random(30), gy = models$gy,
  line_50 = line_of(50), dense_200 = rates_random(200), line_200 = line_of(200)
)
chains <- lapply(chains, function(rates) unname(rate_matrix(rates)))
# A stiff chain has one state that is left 3,000 times faster.
stiffened <- lapply(chains[c("hky", "dense_30", "gy", "line_200")], function(rates) {
  rates * replace(rep(1, nrow(rates)), 3, 3000)
})
chains <- c(chains, setNames(stiffened, paste0(names(stiffened), "_stiff")))

grid <- expand.grid(
  paths = c(1, 100, 1e5), end = c("likely", "rare"), time = c(0.2, 10),
  chain = names(chains), stringsAsFactors = FALSE
)

# Each chain's probabilities of its ends, from its first state.
end_probs <- lapply(chains, function(rates) {
  lapply(
    split(unique(grid$time), unique(grid$time)), function(time) transition_probs(rates, time)[1, ]
  )
})

time_cell <- function(paths, end, time, chain) {
  rates <- chains[[chain]]
  probs <- end_probs[[chain]][[as.character(time)]]
  probs[probs < 1e-12] <- NA
  given <- given_endpoints(1, if (end == "likely") which.max(probs) else which.min(probs), time)
  # A method is left out only if it is predicted to be slow and far behind.
  costs <- sampler_costs(rates, given, paths)
  methods <- c("auto", costs$method[costs$cost < max(0.02, 5 * min(costs$cost))])
  works <- lapply(setNames(nm = methods), function(method) {
    function() sample_paths(rates, given, paths, method, threads = 1)
  })
  times <- do.call(time_each, c(works, batch = 0.008, collect = paths > 1e4, budget = 2))
  best <- which.min(times[-1]) + 1
  data.frame(best = methods[best], seconds = times[[best]], regret = times[[1]] / times[[best]])
}

grid <- cbind(grid, do.call(rbind, do.call(Map, c(time_cell, grid))), row.names = NULL)
print(head(grid[order(-grid$regret), ], 18), digits = 3, row.names = FALSE)
cat(sprintf(
  "\n%d cells. Regret: median %.2f, ninth decile %.2f (target 1.25), worst %.2f (target 2).\n",
  nrow(grid), median(grid$regret), quantile(grid$regret, 0.9), max(grid$regret)
))

png(".build/regret.png", 1300, 750, res = 150)
par(mar = c(4, 4.5, 2.5, 1))
colours <- ctmcbridge:::sampler_colours
plot(
  grid$seconds, grid$regret,
  log = "xy", ylim = range(grid$regret, 0.5, 2.2), xaxt = "n", las = 1,
  col = colours[grid$best], pch = 14 + match(grid$best, names(colours)),
  xlab = "Time of the best single method", ylab = "Time of auto over that",
  panel.first = abline(h = c(1, 1.25, 2), lty = 1:3, col = "grey50")
)
axis(1, 10^(-6:0), ctmcbridge:::show_seconds(10^(-6:0)))
legend(
  "top", paste(names(colours), "is best"),
  col = colours, pch = 15:17, horiz = TRUE, bty = "n", inset = -0.12, xpd = NA, cex = 0.9
)
invisible(dev.off())
message("The chart is in .build/regret.png.")
