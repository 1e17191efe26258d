# Reads the bounds of a function's parameters, and carries these to the whole line and back.

# A bound for each of the values in `first`, whose arguments are their `owner`.
read_bound <- function(bound, name, default, first, owner) {
  labels <- names(bound)
  is_valid <- is.numeric(bound) && !anyNA(bound) && if (is.null(labels)) {
    length(bound) %in% c(1, length(first))
  } else {
    all(labels %in% c(names(first), levels(owner))) && !anyDuplicated(labels)
  }
  expected <- "one number, one for each value in `start`, or numbers named as in `start`"
  check_argument(is_valid, bound, name, expected)
  if (is.null(labels)) {
    return(rep_len(as.double(bound), length(first)))
  }
  values <- ifelse(names(first) %in% labels, bound[names(first)], bound[as.character(owner)])
  replace(as.double(values), is.na(values), default)
}

check_within <- function(first, bounds) {
  bad <- which(first <= bounds$lower | first >= bounds$upper)[1]
  if (!is.na(bad)) {
    abort_input(
      "`", names(first)[bad], "` starts at ", show_values(first[[bad]]), ", but must start ",
      "strictly between its `lower` and `upper` bounds, ", show_values(bounds$lower[bad]), " and ",
      show_values(bounds$upper[bad]), ". To hold it fixed, set it in `model` itself."
    )
  }
}

# The log of the distance from one bound, or the logit between two.
to_line <- function(values, bounds) {
  above <- ifelse(is.finite(bounds$lower), log(values - bounds$lower), 0)
  below <- ifelse(is.finite(bounds$upper), log(bounds$upper - values), 0)
  ifelse(is.finite(bounds$lower) | is.finite(bounds$upper), above - below, values)
}

# It never reaches a bound, where a model may change its form.
from_line <- function(line, bounds) {
  lower <- bounds$lower
  upper <- bounds$upper
  near <- function(bound, line) pmax(exp(pmin(line, 230)), 1e-100, 1e-15 * abs(bound))
  share <- stats::plogis(pmin(pmax(line, -30), 30))
  ifelse(
    is.finite(lower),
    ifelse(is.finite(upper), lower + (upper - lower) * share, lower + near(lower, line)),
    ifelse(is.finite(upper), upper - near(upper, -line), line)
  )
}

# The derivative of `from_line()`.
line_slope <- function(line, bounds) {
  ifelse(
    is.finite(bounds$lower),
    ifelse(is.finite(bounds$upper), (bounds$upper - bounds$lower) * stats::dlogis(line), exp(line)),
    ifelse(is.finite(bounds$upper), exp(-line), 1)
  )
}
