# The constants of the cost model: where they are kept, and what they imply.

#' The constants of the cost model
#'
#' A sampler costs `alpha` to prepare and `beta` for each step. These functions
#' give both for any chain, to pass as `costs` to [sampler_costs()] and
#' [cost_thresholds()].
#'
#' * `default_costs()` is a stored result of [calibrate_costs()]. `"auto"` uses
#'   it unless the option `ctmcbridge.costs` is set, so that one seed gives the
#'   same choices on every machine.
#' * `paper_costs()` holds the constants that the authors measured in R in 2009,
#'   for 4 states and for the 61 codons. They printed seconds for 100 paths;
#'   these are seconds for one. For other sizes, the `alpha` of a decomposition
#'   grows with the power 2.5 of the states, as the paper found, and the rest
#'   grow linearly.
#'
#' @return A list of class `ctmc_costs`, with
#'   * `coefficients`, a numeric matrix of the seconds that each feature of a
#'     chain (columns) adds to each parameter (rows);
#'   * `native`, whether they are for this package's samplers and not the
#'     authors';
#'   * `timings`, the data frame of measurements behind them, or `NULL`. For each
#'     `parameter`, it has the chain's `shape` and `states`, the mean `steps` of
#'     uniformization's clock, and the `seconds` measured and `fitted`;
#'   * `format`, the version of this layout.
#' @inherit ctmcbridge-package references
#' @family costs
#' @examples
#' default_costs()
#' paper_costs()
#' @export
default_costs <- function() {
  # A copy, so that no change in place reaches the costs of "auto".
  unserialize(serialize(stored$costs, NULL))
}

#' @rdname default_costs
#' @export
paper_costs <- function() {
  sizes <- c(4, 61)
  per_100_paths <- list(
    rejection_alpha = c(0.0165, 0.017), rejection_beta = c(0.0109, 0.011),
    direct_alpha = c(0.2155, 1.072), direct_beta = c(0.1285, 0.305),
    uniformization_alpha = c(0.2286, 1.124),
    uniformization_beta = c(0.0143, 0.105)
  )
  coefficients <- no_coefficients()
  for (parameter in names(per_100_paths)) {
    decomposes <- parameter %in% c("direct_alpha", "uniformization_alpha")
    features <- c("constant", if (decomposes) "states_2.5" else "states")
    growth <- cbind(1, sizes^(if (decomposes) 2.5 else 1))
    coefficients[parameter, features] <- solve(growth, per_100_paths[[parameter]] / 100)
  }
  new_costs(coefficients, native = FALSE)
}

new_costs <- function(coefficients, native = TRUE, timings = NULL) {
  structure(
    list(coefficients = coefficients, native = native, timings = timings, format = current_format),
    class = "ctmc_costs"
  )
}

no_coefficients <- function() {
  names <- rs_cost_names()
  matrix(0, length(names[[1]]), length(names[[2]]), dimnames = names)
}

read_default_costs <- function() {
  coefficients <- t(replace(t(no_coefficients()), TRUE, rs_default_costs()))
  timings <- system.file("extdata", "default-timings.csv", package = "ctmcbridge")
  new_costs(coefficients, timings = utils::read.csv(timings))
}

current_costs <- function() {
  costs <- getOption("ctmcbridge.costs")
  if (is.null(costs)) stored$costs else check_costs(costs, "getOption(\"ctmcbridge.costs\")")
}

# Format 1 has the same fields, but for `format`. Users may edit the coefficients.
check_costs <- function(costs, name = "costs") {
  expected <- "from `default_costs()`, `paper_costs()` or `calibrate_costs()`"
  check_argument(is.list(costs) && inherits(costs, "ctmc_costs"), costs, name, expected)
  check_format(costs, paste0("`", name, "`"))
  seconds <- costs[["coefficients"]]
  native <- costs[["native"]]
  is_valid <- is.double(seconds) && (isTRUE(native) || isFALSE(native)) &&
    identical(dimnames(seconds), dimnames(stored$costs$coefficients))
  # A step that cost nothing would let a budget last for ever.
  if (!is_valid || !isTRUE(all(seconds >= 0, seconds < 1e9, seconds[c(1:6, 8 * native), 1] > 0))) {
    abort_changed()
  }
  costs
}

# A matrix of alpha and beta (rows) for each sampler, for one path.
cost_parameters <- function(rates, time, costs) {
  values <- checked(rs_cost_parameters(rates, time, check_costs(costs), limits()), rates)
  matrix(values, 2, dimnames = list(c("alpha", "beta"), samplers))
}

#' @export
print.ctmc_costs <- function(x, ...) {
  check_dots(...)
  check_costs(x, "x")
  cat(
    if (x$native) "Costs of this package's samplers" else "The paper's costs",
    ", for one path of time 2:\n",
    sep = ""
  )
  chains <- list("4 states" = rates_hky(2), "61 codons" = rates_gy(2, 0.01))
  table <- do.call(cbind, lapply(chains, function(rates) {
    t(cost_parameters(read_rates(rates), 2, x))
  }))
  names <- paste0(colnames(table), ", ", rep(names(chains), each = 2))
  shown <- matrix(show_seconds(table), 3, dimnames = list(samplers, names))
  print(shown, quote = FALSE, right = TRUE)
  invisible(x)
}

# From Okabe and Ito's colours, which are safe for colour-blind readers.
sampler_colours <- c(
  rejection = "#D55E00", direct = "#0072B2", uniformization = "#009E73"
)

#' @rdname calibrate_costs
#' @export
plot.ctmc_costs <- function(x, ...) {
  if (is.null(x$timings)) {
    abort_input("These costs have no timings to plot. Use `calibrate_costs()`.")
  }
  timings <- x$timings[x$timings$steps == min(x$timings$steps), ]
  shapes <- c(dense = 16, sparse = 1, irreversible = 2)
  old <- graphics::par(mfrow = c(1, 2), mar = c(4.1, 4.6, 2.1, 0.6), oma = c(3, 0, 0, 0))
  on.exit(graphics::par(old))
  titles <- c(alpha = "alpha: to prepare", beta = "beta: for each step")
  for (part in names(titles)) {
    shown <- timings[timings$parameter %in% paste0(samplers, "_", part), ]
    colour <- sampler_colours[sub("_.*", "", shown$parameter)]
    graphics::plot(
      shown$states, shown$seconds,
      log = "xy", col = colour, pch = shapes[shown$shape], yaxt = "n",
      ylim = range(shown$seconds, shown$fitted),
      xlab = "Number of states", ylab = "", main = titles[[part]], font.main = 1
    )
    graphics::axis(2, 10^(-9:0), show_seconds(10^(-9:0)), las = 1)
    for (rows in split(seq_along(colour), paste(shown$parameter, shown$shape))) {
      graphics::lines(
        shown$states[rows], shown$fitted[rows],
        col = colour[rows[1]], lty = match(shown$shape[rows[1]], names(shapes))
      )
    }
  }
  middle <- graphics::grconvertX(0.5, "ndc")
  below <- function(lines, ...) {
    graphics::legend(
      middle, graphics::grconvertY(lines, "lines"), ...,
      xjust = 0.5, yjust = 0.5, horiz = TRUE, bty = "n", xpd = NA, cex = 0.9
    )
  }
  below(2.2, legend = samplers, col = sampler_colours, lwd = 3)
  below(1, legend = names(shapes), pch = shapes, lty = seq_along(shapes))
  invisible(x)
}

#' Rules of thumb for choosing a sampler
#'
#' The thresholds of the paper's section 4.4.2, for one path over a time that is
#' long enough for the chain to mix.
#'
#' @inheritParams sampler_costs
#' @param time A number above 0.
#' @return A named numeric vector:
#'   * `inflation`: the largest exit rate over the mean rate at stationarity. It
#'     is how many steps uniformization takes for each real jump.
#'   * `inflation_critical`: uniformization beats direct sampling below this.
#'   * `acceptance_vs_uniformization`, `acceptance_vs_direct`: rejection beats
#'     that sampler above this acceptance probability.
#' @inherit ctmcbridge-package references
#' @family costs
#' @examples
#' rates <- rates_hky(2, c(A = 0.2, G = 0.3, C = 0.3, T = 0.2))
#' cost_thresholds(rates, time = 2, costs = paper_costs())
#' @export
cost_thresholds <- function(rates, time,
                            costs = getOption("ctmcbridge.costs", default_costs())) {
  time <- check_non_negative(time, "time", can_be_zero = FALSE)
  rates <- read_rates(rates)
  exits <- exit_rates(rates)
  mean_rate <- sum(stationary_distribution(rates) * exits)
  if (mean_rate == 0) {
    abort_input(
      "These rules are for chains that keep moving, but this one ends in an ",
      "absorbing state. Use `sampler_costs()`."
    )
  }
  parameters <- cost_parameters(rates, time, costs)
  inflation <- max(exits) / mean_rate
  jumps <- mean_rate * time
  # Equation 4.6, without the acceptance.
  cost <- parameters["alpha", ] + parameters["beta", ] * jumps * c(1, 1, inflation)
  uniformization <- parameters[, "uniformization"]
  c(
    inflation = inflation,
    inflation_critical = (cost[["direct"]] - uniformization[["alpha"]]) /
      (uniformization[["beta"]] * jumps),
    acceptance_vs_uniformization = cost[["rejection"]] / cost[["uniformization"]],
    acceptance_vs_direct = cost[["rejection"]] / cost[["direct"]]
  )
}

samplers <- c("rejection", "direct", "uniformization")
