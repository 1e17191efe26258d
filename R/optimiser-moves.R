# Moves that quasi-Newton steps would make slowly or never. Each gives a point: see
# `new_likelihood()`. `bench/optima.R` shows what is lost without each.

# A rate or a length that accounts for fewer expected jumps than this may be 0.
few_jumps <- 1e-3
# A parameter has an effect when it has moved the rates this far: a tenth of a standard error, if
# whole histories were seen.
small_distance <- 1e-2

# EM steps, which are safe far from the optimum but slow near it. So they end when the rates move by
# less than a fifth, which is near enough for `maximise()` to take its units from them.
warm_up <- function(point, likelihood) {
  for (step in 1:30) {
    moving <- which(likelihood$can_be_zero & point$information > 0)
    if (length(moving) == 0) break
    weights <- point$information[moving]
    # No step cuts a rate by more than 100, as one that reached 0 would stay there.
    move <- log(pmax.int(1 + point$gradient[moving] / weights, 0.01))
    trial <- likelihood$at(replace(point$theta, moving, point$theta[moving] + move))
    if (trial$value <= point$value) break
    point <- trial
    if (sum(abs(move) * weights) < 0.2 * sum(weights)) break
  }
  stretch(point, likelihood) %||% point
}

# On a large tree the class of each site is all but certain. The likelihood then has a peak for each
# multiple of the lengths that moves the sites along by a class. This is the best such point if it
# is better, or NULL.
stretch <- function(point, likelihood) {
  is_length <- likelihood$kind == "length"
  if (sum(is_length) < 100 || likelihood$n_classes < 2 || point$value == -Inf) {
    return(NULL)
  }
  trials <- lapply(
    log(c(1 / 4, 2 / 5, 2 / 3, 3 / 2, 5 / 2, 4)), function(x) point$theta + x * is_length
  )
  values <- vapply(trials, likelihood$value, 0)
  if (max(values) > point$value + negligible_gain) likelihood$at(trials[[which.max(values)]])
}

# The point with its vanishing rates at 0, if that is no worse. The gradient over the information is
# the share by which an EM step would change a rate, and a thousandth is clear of rounding.
settle_zeros <- function(point, likelihood) {
  is_zero <- likelihood$can_be_zero & is_vanishing(point) &
    point$gradient < -1e-3 * point$information
  is_zero <- is_zero & !likelihood$zero_group %in% likelihood$zero_group[!is_zero]
  if (!any(is_zero)) {
    return(point)
  }
  trial <- likelihood$at(replace(point$theta, is_zero, -Inf))
  if (trial$value > point$value - negligible_gain / 10) trial else point
}

# What has all but no effect, though the data could have shown one.
is_vanishing <- function(point) point$information < few_jumps & point$information > 0

# NULL if the curvature shows an optimum. Otherwise the point after Newton's step, or after a step
# off a saddle.
newton_step <- function(point, optimum, likelihood) {
  curvature <- optimum$curvature
  free <- curvature$free
  slopes <- drop(crossprod(curvature$axes, optimum$gradient[free]))
  steps <- slopes / pmax(curvature$values, flat_share)
  # Rounding can make a flat direction slightly negative, but not by this much.
  is_saddle <- curvature$values < -100 * flat_share
  steps[is_saddle] <- ifelse(slopes[is_saddle] < 0, -1, 1)
  # A step of 3% for next to no gain shows a parameter that is still on its way to a flat stretch.
  reach <- abs(curvature$axes %*% (steps * (curvature$values >= flat_share)))
  reach <- max(reach[optimum$information[free] > 1], 0)
  if (any(is_saddle) || sum(slopes * steps) > negligible_gain || reach > 0.03) {
    move <- replace(numeric(length(point$theta)), free, curvature$axes %*% steps)
    # The curvature holds for a change of a log by about 1 at most.
    likelihood$at(point$theta + move / max(abs(move), 1))
  }
}

# A quantity near 0 has next to no gradient in its log, even if it should grow. This is a better
# point at which it has an effect again, or NULL.
revive <- function(point, likelihood) {
  # An EM step would raise these by over 2%, which at the small distance gains more than is
  # negligible.
  is_rising <- is_vanishing(point) & point$side * point$gradient > 0.02 * point$information
  move <- ifelse(is_rising, point$side * log(small_distance / point$information), 0)
  moves <- if (any(is_rising)) list(move)
  own <- list(theta = point$theta[likelihood$owner == 1], distance = point$distance)
  is_stuck <- likelihood$kind == "argument" & point$information < few_jumps & point$side == 0
  for (i in which(is_stuck)) {
    steps <- steps_that_matter(own, i, small_distance)
    moves <- c(moves, lapply(steps, function(step) replace(numeric(length(move)), i, step)))
  }
  for (move in moves) {
    trial <- or_null(likelihood$at(point$theta + move))
    if (!is.null(trial) && trial$value > point$value + negligible_gain) {
      return(trial)
    }
  }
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
