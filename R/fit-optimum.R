# Finds the likelihood's peak. For a *point*, see `new_likelihood()`.

# A climb ends when it expects to gain less log-likelihood than this.
fine_tolerance <- 1e-6
rough_tolerance <- 1e-2
# An amount that accounts for fewer jumps than this may be 0.
few_jumps <- 1e-3

# The peak, with its `curvature` and whether it `is_converged`. The `starts` race up to the rough
# tolerance, and the best goes on.
find_optimum <- function(likelihood, starts) {
  point <- warm_up(rescale(likelihood$at(starts[[1]], is_trial = FALSE), likelihood), likelihood)
  if (length(starts) > 1) {
    others <- lapply(starts[-1], function(start) warm_up(likelihood$at(start), likelihood))
    points <- Filter(function(point) point$value > -Inf, c(list(point), others))
    points <- lapply(points, climb, likelihood, rough_tolerance)
    point <- points[[which.max(vapply(points, `[[`, 0, "value"))]]
  }
  n_spent <- 0
  for (round in 1:6) {
    # Where the data hold little of the information, the optimiser expects too little gain.
    point <- climb(point, likelihood, fine_tolerance / if (round == 1) 1 else 1000)
    n_spent <- n_spent + point$is_spent
    peak <- settle_zeros(point, likelihood)
    peak$curvature <- find_curvature(peak, likelihood)
    onward <- step_onward(point, peak, likelihood)
    if (is.null(onward)) {
      return(c(peak, is_converged = TRUE))
    }
    if (n_spent == 2) {
      break
    }
    if (onward$value > point$value) {
      point <- onward
    }
  }
  c(peak, is_converged = FALSE)
}

# Divides all the amounts by 4 for as long as that is no worse. Where rates are far too high, the
# data look like noise and the slope says nothing.
rescale <- function(point, likelihood) {
  amounts <- likelihood$is_amount
  trial <- point
  for (step in 1:20) {
    if (sum(trial$gradient[amounts]) >= 1e-6 * sum(trial$information[amounts])) break
    trial <- likelihood$at(trial$theta - amounts * log(4))
    if (trial$value < point$value - 1e-3) break
    if (trial$value > point$value + 1e-3) point <- trial
  }
  point
}

# EM steps on the amounts, until they move little. The climb takes its units from where they end.
warm_up <- function(point, likelihood) {
  for (step in 1:30) {
    amounts <- which(likelihood$is_amount & point$information > 0)
    if (length(amounts) == 0) break
    weights <- point$information[amounts]
    move <- log(pmax(1 + point$gradient[amounts] / weights, 0.01))
    trial <- likelihood$at(replace(point$theta, amounts, point$theta[amounts] + move))
    if (trial$value <= point$value) break
    point <- trial
    if (sum(abs(move) * weights) < 0.2 * sum(weights)) break
  }
  point
}

# The optimiser works in units in which whole histories would have information 1. It takes the
# square root of an amount, for which 0 is an ordinary peak and not the end of an endless slope.
# The result is the best point seen, and says whether the climb `is_spent`: out of steps.
climb <- function(point, likelihood, tolerance) {
  origin <- point
  amounts <- which(likelihood$is_amount)
  scale <- sqrt(point$information + 1)
  roots <- 2 * sqrt(pmax(point$information[amounts], 1e-12))
  start <- replace(numeric(length(scale)), amounts, roots)
  best <- last <- point
  last$x <- start
  visit <- function(x) {
    if (!identical(x, last$x)) {
      theta <- origin$theta + x / scale
      theta[amounts] <- origin$theta[amounts] + 2 * log((abs(x[amounts]) + 1e-12) / roots)
      last <<- if (anyNA(x)) list(value = -Inf) else likelihood$at(theta)
      if (last$value > best$value) best <<- last
      last$x <<- x
    }
    last
  }
  # The offset makes the optimiser's relative tolerance an absolute one.
  offset <- 1e4
  most <- 200 + length(start)
  result <- stats::nlminb(
    start, function(x) origin$value - visit(x)$value - offset,
    function(x) -visit(x)$gradient / replace(scale, amounts, x[amounts] / 2 + 1e-100),
    control = list(rel.tol = tolerance / offset, sing.tol = 1e-15, iter.max = most, eval.max = most)
  )
  best$is_spent <- result$evaluations[[1]] >= most
  best
}

# The amounts that have all but vanished, though the data could have shown them.
vanishing <- function(point, likelihood) {
  likelihood$is_amount & point$information < few_jumps & point$gradient < 0 &
    point$information > 0
}

# The point with its vanishing amounts at 0, if that is no worse.
settle_zeros <- function(point, likelihood) {
  is_zero <- vanishing(point, likelihood) & point$gradient < -1e-3 * point$information
  if (!any(is_zero)) {
    return(point)
  }
  trial <- likelihood$at(replace(point$theta, is_zero, -Inf))
  if (trial$value > point$value - 10 * fine_tolerance) trial else point
}

# NULL at a peak. Otherwise a point from which to climb again: one that lifts small amounts which
# would grow, leaves a saddle, or takes Newton's step.
step_onward <- function(point, peak, likelihood) {
  is_stuck <- likelihood$is_amount & point$information < few_jumps & point$information > 0 &
    point$gradient > 0.02 * point$information
  curvature <- peak$curvature
  free <- curvature$free
  slopes <- drop(crossprod(curvature$axes, peak$gradient[free]))
  steps <- slopes / pmax(curvature$values, flat_share)
  is_saddle <- curvature$values < -100 * flat_share
  steps[is_saddle] <- ifelse(slopes[is_saddle] < 0, -1, 1)
  move <- replace(numeric(length(point$theta)), free, curvature$axes %*% steps)
  # A long step for little gain shows a parameter that is still on its way to a flat stretch.
  reach <- abs(curvature$axes %*% (steps * (curvature$values >= flat_share)))
  reach <- max(reach[peak$information[free] > 1], 0)
  is_short <- any(is_saddle) || sum(slopes * steps) > 1e-4 || reach > 0.03
  if (!is_short && !any(is_stuck)) {
    return(NULL)
  }
  move <- is_short * move / max(abs(move), 1)
  move[is_stuck] <- log(10 * few_jumps / point$information[is_stuck])
  trial <- likelihood$at(point$theta + move)
  if (is_short || trial$value > point$value + 100 * fine_tolerance) trial
}

# The `start`, and `count` others whose `rates` are scattered about it. A sequence of low
# discrepancy stands in for random numbers. One rate alone is tried lower and higher.
scattered_starts <- function(start, rates, count) {
  j <- seq_along(rates)
  shifts <- if (length(rates) == 1) {
    list(-2.5, 2.5)
  } else {
    lapply(seq_len(count), function(i) {
      uniform <- (j^2 * sqrt(2) + j * i * (sqrt(5) - 1) / 2 + i * sqrt(3)) %% 1
      c(0, -1, 1)[i %% 3 + 1] + 1.5 * stats::qnorm(uniform)
    })
  }
  c(list(start), lapply(shifts, function(shift) replace(start, rates, start[rates] + shift)))
}
