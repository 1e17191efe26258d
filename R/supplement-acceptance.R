#' The authors' scripts: acceptance probabilities
#'
#' The acceptance probability of modified rejection sampling, as in the paper's
#' section 4.1. For new work, use the column `acceptance` of [sampler_costs()].
#'
#' * `AccPrbSame()` is \eqn{P_{aa}(T)}, for equal endpoints.
#' * `AccPrbDiff()` is equation 4.4, for different endpoints.
#' * `AccPrbV()` is whichever of the two applies.
#' * `AccPrbAppxV()` is the approximation for short times: \eqn{1 - Q_a T}, or
#'   equation 4.5.
#'
#' @inheritParams supplement-samplers
#' @param TmV A numeric vector of times, each 0 or more.
#' @return A number. From a function whose name ends in `V`, a numeric vector
#'   with one for each time.
#' @inherit ctmcbridge-package references
#' @family the authors' scripts
#' @examples
#' RateM <- HKYRate(2, c(0.2, 0.3, 0.3, 0.2))
#' AccPrbV(1, 2, RateM, c(0.1, 1, 2))
#' AccPrbAppxV(1, 2, RateM, 0.1)
#' @name supplement-acceptance
NULL

#' @rdname supplement-acceptance
#' @export
AccPrbSame <- function(BgnSt, RateM, Tm) {
  script_probs(script_bridges(BgnSt, BgnSt, RateM, check_amount(Tm, "Tm")))
}

#' @rdname supplement-acceptance
#' @export
AccPrbSameV <- function(BgnSt, RateM, TmV) {
  script_probs(script_bridges(BgnSt, BgnSt, RateM, TmV))
}

#' @rdname supplement-acceptance
#' @export
AccPrbDiff <- function(BgnSt, EndSt, RateM, Tm) {
  script_acceptance(script_bridges(BgnSt, EndSt, RateM, check_amount(Tm, "Tm")))
}

#' @rdname supplement-acceptance
#' @export
AccPrbDiffV <- function(BgnSt, EndSt, RateM, TmV) {
  script_acceptance(script_bridges(BgnSt, EndSt, RateM, TmV))
}

#' @rdname supplement-acceptance
#' @export
AccPrbV <- function(BgnSt, EndSt, RateM, TmV) {
  bridges <- script_bridges(BgnSt, EndSt, RateM, TmV)
  if (BgnSt == EndSt) script_probs(bridges) else script_acceptance(bridges)
}

#' @rdname supplement-acceptance
#' @export
AccPrbAppxV <- function(BgnSt, EndSt, RateM, TmV) {
  bridges <- script_bridges(BgnSt, EndSt, RateM, TmV)
  rates <- bridges$rates
  time <- bridges$time
  if (BgnSt == EndSt) {
    return(1 + rates[BgnSt, BgnSt] * time)
  }
  onward <- rates[BgnSt, ] / leaving_rate(bridges, times = 1)
  onward[BgnSt] <- 0
  onward[EndSt] + sum(onward * rates[, EndSt]) * time / 2
}

script_bridges <- function(from, to, rates, times) {
  rates <- script_rates(rates)
  list(
    from = check_row(from, "BgnSt", nrow(rates)), to = check_row(to, "EndSt", nrow(rates)),
    rates = rates, time = check_durations(times, "TmV")
  )
}

script_probs <- function(bridges) {
  vapply(bridges$time, FUN.VALUE = 0, function(time) {
    given <- given_endpoints(bridges$from, bridges$to, time)
    exp(log_likelihood(bridges$rates, given))
  })
}

script_acceptance <- function(bridges) {
  script_probs(bridges) / -expm1(-leaving_rate(bridges) * bridges$time)
}

# The start's exit rate, for values that are conditional on a jump.
leaving_rate <- function(bridges, times = bridges$time) {
  rate <- -bridges$rates[bridges$from, bridges$from]
  if (any(rate * times == 0)) {
    abort(
      "impossible", "This value is conditional on a jump, but state ",
      bridges$from, " cannot be left", if (rate > 0) " in time 0", "."
    )
  }
  rate
}
