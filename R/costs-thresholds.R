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
  time <- check_amount(time, "time", can_be_zero = FALSE)
  rates <- read_rates(rates)
  exits <- exit_rates(rates)
  mean_rate <- sum(stationary_law(rates) * exits)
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
