# Maximises a likelihood: quasi-Newton steps from several starts, checked by the curvature. For a
# *point*, see `new_likelihood()`.
#
# 1. Start from the model's rates, rescaled to suit the unit of time, unless they are better as they
#    were given. Lower them while the data look like noise, and take EM steps (`warm_up()`).
# 2. Maximise with `nlminb()` (`maximise()`).
# 3. Set to 0 what has all but vanished, and find the curvature. If that shows a better point, or a
#    parameter that has ceased to matter would gain by mattering again, or a multiple of all the
#    lengths is better, go there and back to 2 (`find_local_optimum()`).
# 4. Where there may be other optima, take steps 1 and 2 roughly from other starts. If the best of
#    these is higher, take steps 2 and 3 from there.

# `maximise()` ends when it expects to gain less log-likelihood than this. The fine tolerance leaves
# an estimate within about 0.001 standard errors, and the rough one is enough to rank optima.
fine_tolerance <- 1e-6
rough_tolerance <- 1e-2
# A gain of log-likelihood that no test or interval would show.
negligible_gain <- 1e-4
# A rate or a length that accounts for fewer expected jumps than this may be 0.
few_jumps <- 1e-3
# A parameter matters again when it has moved the rates this far: a tenth of a standard error, if
# whole histories were seen.
small_distance <- 1e-2

# The optimum, with its `curvature`, its `origin`, and whether it `is_converged`.
find_optimum <- function(likelihood) {
  first <- first_point(likelihood)
  optimum <- find_local_optimum(first, likelihood)
  starts <- c(other_starts(likelihood, first, optimum), rival_starts(likelihood, optimum))
  rivals <- lapply(starts, function(start) {
    or_null(maximise(warm_up(likelihood$at(start), likelihood), likelihood, rough_tolerance))
  })
  values <- vapply(rivals, function(point) point$value %||% -Inf, 0)
  if (!any(values > optimum$value + negligible_gain)) {
    return(optimum)
  }
  or_null(find_local_optimum(rivals[[which.max(values)]], likelihood)) %||% optimum
}

# A start of the package's own choosing may lie where a user's function fails.
or_null <- function(code) {
  tryCatch(suppressWarnings(code), ctmcbridge_error = function(error) NULL)
}

# All the parameters, with those of the model at `theta`, which may be NULL.
with_model_at <- function(likelihood, theta) {
  if (!is.null(theta)) replace(likelihood$start, likelihood$owner == 1, theta)
}

first_point <- function(likelihood) {
  # Where the lengths are fitted, they set the scale.
  scaled <- if (!"length" %in% likelihood$kind) or_null(likelihood$model$scaled_start())
  scaled <- if (!is.null(scaled)) or_null(likelihood$at(with_model_at(likelihood, scaled)))
  if (is.null(scaled) || scaled$value == -Inf) {
    return(warm_up(lower_rates(likelihood$at(likelihood$start, FALSE), likelihood), likelihood))
  }
  scaled <- warm_up(lower_rates(scaled, likelihood), likelihood)
  as_given <- likelihood$at(likelihood$start)
  if (as_given$value > scaled$value) warm_up(as_given, likelihood) else scaled
}

# Divides the rates and lengths by 4 for as long as that is no worse. Where they are far too high,
# the data look like noise and the slope says nothing. Twenty steps cover a factor of 1e12.
lower_rates <- function(point, likelihood) {
  is_scale <- likelihood$kind %in% c("rate", "length")
  trial <- point
  for (step in 1:20) {
    if (sum(trial$gradient[is_scale]) >= 1e-6 * sum(trial$information[is_scale])) break
    trial <- likelihood$at(trial$theta - is_scale * log(4))
    if (trial$value < point$value - 10 * negligible_gain) break
    if (trial$value > point$value + 10 * negligible_gain) point <- trial
  }
  point
}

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
  if (!any(is_length) || likelihood$n_classes < 2 || point$value == -Inf) {
    return(NULL)
  }
  trials <- lapply(
    log(c(1 / 4, 2 / 5, 2 / 3, 3 / 2, 5 / 2, 4)), function(x) point$theta + x * is_length
  )
  values <- vapply(trials, function(theta) or_null(likelihood$value(theta)) %||% -Inf, 0)
  if (max(values) > point$value + negligible_gain) likelihood$at(trials[[which.max(values)]])
}

# `nlminb()` works in units in which whole histories would have information 1. It takes the square
# root of what can be 0, because a log would have to run to minus infinity to get there. The result
# is the best point seen, and says whether the optimiser `is_spent`: out of steps.
maximise <- function(point, likelihood, tolerance) {
  if (point$value == -Inf || length(point$theta) == 0) {
    return(c(point, is_spent = FALSE))
  }
  origin <- point
  rooted <- which(likelihood$can_be_zero)
  scale <- sqrt(point$information + 1)
  # The tiny numbers keep logs and quotients finite at 0.
  roots <- 2 * sqrt(pmax(point$information[rooted], 1e-12))
  start <- replace(numeric(length(scale)), rooted, roots)
  best <- last <- point
  last$x <- start
  visit <- function(x) {
    if (!identical(x, last$x)) {
      theta <- origin$theta + x / scale
      theta[rooted] <- origin$theta[rooted] + 2 * log((abs(x[rooted]) + 1e-12) / roots)
      last <<- if (anyNA(x)) list(value = -Inf) else likelihood$at(theta)
      if (last$value > best$value) best <<- last
      last$x <<- x
    }
    last
  }
  # The offset makes the optimiser's relative tolerance an absolute one.
  offset <- 1e4
  # A quasi-Newton method learns about one direction in each step.
  most <- 200 + length(start)
  result <- stats::nlminb(
    start, function(x) origin$value - visit(x)$value - offset,
    function(x) -visit(x)$gradient / replace(scale, rooted, x[rooted] / 2 + 1e-100),
    control = list(rel.tol = tolerance / offset, sing.tol = 1e-15, iter.max = most, eval.max = most)
  )
  best$is_spent <- result$evaluations[[1]] >= most
  best
}

# Nearly all fits end in one or two rounds. One that is still moving after eight, or has run out of
# steps twice, is on a ridge with no top.
find_local_optimum <- function(point, likelihood) {
  origin <- point$theta
  n_spent <- 0
  for (round in 1:8) {
    # Where the data hold little of the information, the optimiser expects too little gain.
    point <- maximise(point, likelihood, fine_tolerance / if (round == 1) 1 else 1000)
    n_spent <- n_spent + point$is_spent
    optimum <- settle_zeros(point, likelihood)
    optimum$curvature <- find_curvature(optimum, likelihood)
    onward <- newton_step(point, optimum, likelihood) %||% revive(point, likelihood) %||%
      stretch(point, likelihood)
    if (is.null(onward) || n_spent == 2) {
      break
    }
    if (onward$value > point$value) {
      point <- onward
    }
  }
  c(optimum, list(origin = origin, is_converged = is.null(onward)))
}

# What can be 0 and has all but vanished, though the data could have shown it.
is_vanishing <- function(point, likelihood) {
  likelihood$can_be_zero & point$information < few_jumps & point$information > 0
}

# The point with its vanishing rates at 0, if that is no worse. The gradient over the information is
# the share by which an EM step would change a rate, and a thousandth is clear of rounding.
settle_zeros <- function(point, likelihood) {
  is_zero <- is_vanishing(point, likelihood) & point$gradient < -1e-3 * point$information
  if (!any(is_zero)) {
    return(point)
  }
  trial <- likelihood$at(replace(point$theta, is_zero, -Inf))
  if (trial$value > point$value - 10 * fine_tolerance) trial else point
}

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

# On the scale of a log, a quantity near 0 has next to no gradient, even if it should grow. This is
# a better point at which such a quantity matters again, or NULL.
revive <- function(point, likelihood) {
  # An EM step would raise these by over 2%, which at the small distance gains more than is
  # negligible.
  is_rising <- is_vanishing(point, likelihood) & point$gradient > 0.02 * point$information
  move <- ifelse(is_rising, log(small_distance / point$information), 0)
  moves <- if (any(is_rising)) list(move)
  own <- list(theta = point$theta[likelihood$owner == 1], distance = point$distance)
  for (i in which(likelihood$kind == "argument" & point$information < small_distance / 10)) {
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
