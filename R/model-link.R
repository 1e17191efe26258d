# The links that carry a coefficient from between its bounds to the whole line.

# A parameter's link is the log of its distance from one bound, or its logit between two.
link <- function(values, bounds) {
  above <- ifelse(is.finite(bounds$lower), log(values - bounds$lower), 0)
  below <- ifelse(is.finite(bounds$upper), log(bounds$upper - values), 0)
  ifelse(is.finite(bounds$lower) | is.finite(bounds$upper), above - below, values)
}

# It never reaches a bound, where a model may change its form. `x` may have several columns.
inverse_link <- function(x, bounds) {
  lower <- rep_len(bounds$lower, length(x))
  upper <- rep_len(bounds$upper, length(x))
  near <- function(bound, x) pmax.int(exp(pmin.int(x, 230)), 1e-100, 1e-15 * abs(bound))
  i <- which(lower > -Inf & upper < Inf)
  x[i] <- lower[i] + (upper[i] - lower[i]) / (1 + exp(-pmin.int(pmax.int(x[i], -40), 30)))
  x[i] <- pmax.int(x[i], lower[i] + 1e-15 * abs(lower[i]))
  if (length(i) < length(x)) {
    i <- which(lower > -Inf & upper == Inf)
    x[i] <- lower[i] + near(lower[i], x[i])
    i <- which(lower == -Inf & upper < Inf)
    x[i] <- upper[i] - near(upper[i], -x[i])
  }
  x
}

# The derivative of `inverse_link()`.
inverse_link_slope <- function(x, bounds) {
  ifelse(
    is.finite(bounds$lower),
    ifelse(is.finite(bounds$upper), (bounds$upper - bounds$lower) * stats::dlogis(x), exp(x)),
    ifelse(is.finite(bounds$upper), exp(-x), 1)
  )
}
