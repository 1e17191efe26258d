#' Transition probabilities and the stationary law
#'
#' Neither takes a difference of numbers, so even tiny probabilities keep their
#' relative accuracy, and stiff rates are no trouble.
#'
#' @inheritParams sample_paths
#' @param time A number, 0 or more.
#' @return `transition_probs()`: a numeric matrix of the probabilities of being
#'   in each state (columns) after `time`, from each state (rows).
#'
#'   `stationary_probs()`: a numeric vector, named by state. It is an error if
#'   the chain has more than one stationary law.
#' @family rates
#' @examples
#' rates <- rates_hky(2, c(A = 0.2, G = 0.3, C = 0.3, T = 0.2))
#' transition_probs(rates, time = 1)
#' stationary_probs(rates)
#' @export
transition_probs <- function(rates, time) {
  call_on_rates(rs_transition_probs, rates, check_amount(time, "time"))
}

#' @rdname transition_probs
#' @export
stationary_probs <- function(rates) {
  call_on_rates(rs_stationary_probs, rates)
}
