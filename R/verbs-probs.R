# Transition probabilities and the stationary distribution.

#' Transition probabilities and the stationary distribution
#'
#' `transition_probs()` is the matrix exponential of the rates times `time`. `stationary_probs()`
#' is the distribution of the state in the long run. Even tiny probabilities keep their relative
#' accuracy, also where some rates are far higher than others.
#'
#' For a fit from [fit_rates()] with `cuts`, the probabilities run from time 0, through each period
#' in turn. For a fit with covariates they are at the covariates' means, with a warning.
#' [predict.ctmc_fit()] gives them at other covariates and times, with confidence intervals.
#'
#' @param rates One numeric matrix of rates, or anything else that [rate_matrix()] takes.
#' @param time A number, 0 or more.
#' @return `transition_probs()`: a numeric matrix of the probabilities of being
#'   in each state (columns) after `time`, from each state (rows).
#'
#'   `stationary_probs()`: a numeric vector, named by state. It is an error if
#'   the chain has more than one stationary distribution.
#' @family rates
#' @examples
#' rates <- rates_hky(2, c(A = 0.2, G = 0.3, C = 0.3, T = 0.2))
#' transition_probs(rates, time = 1)
#' stationary_probs(rates)
#' @export
transition_probs <- function(rates, time) {
  if (is.object(rates) && !is.null(fitted_part(rates, "cuts"))) {
    return(probs_across_cuts(rates, check_non_negative(time, "time")))
  }
  rates <- read_rates(rates)
  probs <- checked(rs_transition_probs(rates, check_non_negative(time, "time"), limits()), rates)
  states <- rates$states[]
  attributes(probs) <- list(dim = rep(length(states), 2), dimnames = list(states, states))
  probs
}

probs_across_cuts <- function(fit, time) {
  states <- read_rates(first_table(fitted_part(fit, "rates")))$states[]
  probs <- state_probs(fit, given_endpoints(states, NA, time))
  `dimnames<-`(probs, list(states, states))
}

#' @rdname transition_probs
#' @export
stationary_probs <- function(rates) {
  rates <- read_rates(rates)
  stats::setNames(stationary_distribution(rates), rates$states[])
}
