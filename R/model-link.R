# The links that carry a coefficient from between its bounds to the whole line.

# A parameter's link is the log of its distance from one bound, or its logit between two.
link <- function(values, bounds) {
  above <- ifelse(is.finite(bounds$lower), log(values - bounds$lower), 0)
  below <- ifelse(is.finite(bounds$upper), log(bounds$upper - values), 0)
  ifelse(is.finite(bounds$lower) | is.finite(bounds$upper), above - below, values)
}

# It never reaches a bound, where a model may change its form.
inverse_link <- function(x, bounds) {
  lower <- bounds$lower
  upper <- bounds$upper
  near <- function(bound, x) pmax.int(exp(pmin.int(x, 230)), 1e-100, 1e-15 * abs(bound))
  share <- stats::plogis(pmin.int(pmax.int(x, -30), 30))
  ifelse(
    is.finite(lower),
    ifelse(is.finite(upper), lower + (upper - lower) * share, lower + near(lower, x)),
    ifelse(is.finite(upper), upper - near(upper, -x), x)
  )
}

# The derivative of `inverse_link()`.
inverse_link_slope <- function(x, bounds) {
  ifelse(
    is.finite(bounds$lower),
    ifelse(is.finite(bounds$upper), (bounds$upper - bounds$lower) * stats::dlogis(x), exp(x)),
    ifelse(is.finite(bounds$upper), exp(-x), 1)
  )
}
