# Simulation-based calibration of `sample_rates()`, which `make coverage` runs. If the truth is
# drawn from the prior, its rank among the draws is uniform. An argument keeps the cases that match
# it.

library(ctmcbridge)
options(ctmcbridge.threads = 1)

# `simulated()` gives a `truth` from the prior, and the `draws` given data under it.
calibrate <- function(name, count, simulated) {
  if (!grepl(c(commandArgs(TRUE), "")[1], name)) {
    return(invisible())
  }
  count <- as.integer(Sys.getenv("CTMCBRIDGE_SETS", count))
  ranks <- do.call(rbind, parallel::mclapply(seq_len(count), function(seed) {
    set.seed(seed)
    case <- suppressWarnings(simulated())
    rowSums(t(case$draws[seq(5, 45, 5), 1, names(case$truth)]) < case$truth)
  }))
  p_values <- apply(ranks, 2, function(x) stats::chisq.test(tabulate(x + 1, 10))$p.value)
  cat(name, ", ", count, " data sets, p-values of uniform ranks: ", sep = "")
  cat(paste(colnames(ranks), signif(p_values, 2), collapse = ", "), "\n")
}

draw <- function(model, ...) sample_rates(model, ..., n = 45, burnin = 60, chains = 1)

gamma_prior <- c(shape = 4, rate = 12)
two_rates <- function(up, down) rbind(c(0, up), c(down, 0))
visits <- data.frame(id = rep(1:30, each = 4), time = 0:3, state = 1, x = rep(c(-1, 1), each = 60))

with_covariate <- function() {
  truth <- c("1-2" = rgamma(1, 4, 12), "2-1" = rgamma(1, 4, 12), "1-2:x" = rnorm(1, 0, 0.5))
  given <- given_panel(state ~ time, "id", visits, covariates = ~x)
  rates <- lapply(c(-1, 1), function(x) two_rates(truth[[1]] * exp(truth[[3]] * x), truth[[2]]))
  fit <- fit_rates(1 - diag(2), simulate(given, rates = rates)[[1]], effects = list("1-2" = ~x))
  prior <- function(x) sum(dgamma(x[1:2], 4, 12, log = TRUE), dnorm(x[3], 0, 0.5, log = TRUE))
  list(truth = truth, draws = draw(fit, prior = function(variables) prior(variables)))
}

# The first state is known, so that the states cannot swap their labels.
hidden <- function() {
  truth <- c("1-2" = rgamma(1, 4, 12), "misclassification:1-2" = rlogis(1))
  panel <- function(data, error) {
    errors <- rbind(c(1 - error, error), c(0, 1))
    given_panel(state ~ time, "id", data, misclassification = errors, initial = c(1, 0))
  }
  design <- panel(visits, plogis(truth[[2]]))
  data <- observed_data(simulate(design, rates = two_rates(truth[[1]], 0))[[1]])
  fit <- fit_rates(two_rates(1, 0), panel(data, 0.3), fit_misclassification = TRUE)
  list(truth = truth, draws = draw(fit, prior = gamma_prior))
}

on_tree <- function() {
  truth <- c("1-2" = rgamma(1, 4, 12), "2-1" = rgamma(1, 4, 12))
  tree <- ape::rtree(40)
  given <- given_tips(tree, stats::setNames(rep(1, 40), tree$tip.label), root = "stationary")
  given <- simulate(given, rates = do.call(two_rates, as.list(unname(truth))))[[1]]
  list(truth = truth, draws = draw(1 - diag(2), given, prior = gamma_prior))
}

# The fit counts its frequencies, which the posterior takes as known.
m2a <- function() {
  truth <- c(omega0 = runif(1), omega2 = runif(1, 1, 11), share0 = runif(1), p2 = rbeta(1, 1, 2))
  weights <- c(c(truth[["share0"]], 1 - truth[["share0"]]) * (1 - truth[["p2"]]), truth[["p2"]])
  omega <- c(truth[["omega0"]], 1, truth[["omega2"]])
  rates <- rates_gy(2, omega, rep(1 / 61, 61), weights = weights)
  tree <- ape::read.tree(text = "(a:0.3, b:0.3, c:0.3);")
  given <- given_alignment(tree, c(a = "AAA", b = "AAA", c = "AAA"), count = 100)
  fit <- fit_rates("M2a", simulate(given, rates = rates)[[1]], fixed = c(kappa = 2))
  list(truth = truth, draws = draw(fit))
}

calibrate("A panel with a covariate", 200, with_covariate)
calibrate("A hidden panel", 200, hidden)
calibrate("A character on a tree", 200, on_tree)
calibrate("M2a", 100, m2a)
