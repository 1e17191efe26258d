# Starts and step sizes for the optimiser that depend neither on the unit of time nor on luck.

# Most likelihoods with several optima have data that hold under this share of what whole histories
# would tell about some parameter. `bench/optima.R` counts the optima that are missed.
weak_share <- 0.05
# Other starts are cheap if their E steps have fewer multiplications than this for each parameter.
cheap_work <- 2e4

# The starts to try after the `first` has led to an `optimum`.
other_starts <- function(likelihood, first, optimum) {
  model <- likelihood$model
  is_weak <- !optimum$is_converged || least_share(optimum) < weak_share
  is_cheap <- likelihood$work <= cheap_work && length(first$theta) <= 60
  count <- max(model$n_starts %||% 0, if (is_weak && is_cheap) 8)
  if (length(model$start) == 0 || !(is_weak || count > 0)) {
    return(list())
  }
  lapply(spread_starts(model, count, is_cheap), with_model_at, likelihood = likelihood)
}

# `count` scattered starts of the model's own parameters, and one with all its rates alike.
spread_starts <- function(model, count, is_cheap) {
  scaled <- or_null(model$scaled_start()) %||% model$start
  neutral <- or_null(model$neutral_start())
  # A start that is off by a factor of 20 may have led astray, so the neutral one is worth its cost.
  gap <- max(abs(neutral - scaled), 0)
  c(
    if (gap > if (is_cheap) 0.1 else 3) list(neutral),
    scattered_starts(if (gap > 3) neutral else scaled, which(model$kind != "effect"), count)
  )
}

# The starts at which a model itself expects other peaks, with all else as at the `optimum`.
rival_starts <- function(likelihood, optimum) {
  is_own <- likelihood$owner == 1
  suggest <- likelihood$model[["rival_starts"]] %||% function(theta) list()
  lapply(suggest(optimum$theta[is_own]), function(theta) replace(optimum$theta, is_own, theta))
}

# The least share of the information in whole histories that the data hold on any parameter, of
# those that matter.
least_share <- function(optimum) {
  curvature <- optimum$curvature
  variances <- c(curvature$axes^2 %*% (1 / pmax(curvature$values, flat_share)))
  information <- optimum$information[curvature$free]
  min(1 / (variances * information)[information > 1], 1)
}

# `count` starts whose `moving` parameters are scattered about `start`, by a factor of about 4 each
# and of e together. A sequence of low discrepancy stands in for random numbers. One parameter alone
# is tried lower and higher.
scattered_starts <- function(start, moving, count) {
  j <- seq_along(moving)
  shifts <- if (length(moving) <= 1) {
    list(-2.5, 2.5)[rep(count * length(moving) > 0, 2)]
  } else {
    lapply(seq_len(count), function(i) {
      uniform <- (j^2 * sqrt(2) + j * i * (sqrt(5) - 1) / 2 + i * sqrt(3)) %% 1
      c(0, -1, 1)[i %% 3 + 1] + 1.5 * stats::qnorm(uniform)
    })
  }
  lapply(shifts, function(shift) replace(start, moving, start[moving] + shift))
}

# The steps down and up in parameter `i` of a `point` that move the rates by a `distance`, where
# there are such. A link stays within 30 of 0, or comes no further out.
steps_that_matter <- function(point, i, distance) {
  steps <- vapply(c(-1, 1), FUN.VALUE = 0, function(way) {
    at <- function(step) point$distance(replace(point$theta, i, point$theta[i] + way * step))
    way * bisect(at, distance, 0, max(30 - way * point$theta[i], 5), 9)
  })
  steps[!is.na(steps)]
}

# Where a rising function `f` has nearly reached a `target`, after halving the interval `count`
# times, or NA if it never does. A failure counts as too far.
bisect <- function(f, target, low, high, count) {
  is_short <- function(x) isTRUE(or_null(f(x)) < target)
  if (is_short(high)) {
    return(NA_real_)
  }
  for (step in seq_len(count)) {
    middle <- (low + high) / 2
    if (is_short(middle)) low <- middle else high <- middle
  }
  low
}
