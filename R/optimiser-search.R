# Maximises a likelihood: quasi-Newton steps from several starts, checked by the curvature. For a
# *point*, see `new_likelihood()`.
#
# 1. Start from the model's rates, rescaled to suit the unit of time (`first_point()`).
# 2. Climb to an optimum (`maximise()`). Wherever one of the moves in `optimiser-moves.R` finds a
#    better point, go there and climb again (`find_local_optimum()`).
# 3. Where there may be other optima, climb roughly from other starts (`best_rival()`). If the best
#    of these is higher, take step 2 from there.

# A gain of log-likelihood that no test or interval would show.
negligible_gain <- 1e-4

# The optimum, with its `curvature`, its `origin`, and whether it `is_converged`. Its `inner` point
# has no parameter at minus infinity, and so can be a start. `contained` is a function that gives
# the parameters at the optima of any models that this one contains. Another start counts only if
# a function of its peak and the first optimum says that it `is_allowed`.
find_optimum <- function(likelihood, first = first_point(likelihood), contained = list,
                         is_allowed = function(point, optimum) TRUE) {
  optimum <- find_local_optimum(first, likelihood)
  rival <- best_rival(likelihood, optimum, contained, is_allowed)
  # A rough climb stops a little short.
  if (rival$value > optimum$value - 0.05) {
    rival <- or_null(climb(rival, likelihood, rough_tolerance / 30))
  }
  if (!isTRUE(rival$value > optimum$value + negligible_gain)) {
    return(optimum)
  }
  or_null(find_local_optimum(rival, likelihood, optimum$origin)) %||% optimum
}

# A start of the package's own choosing may lie where a user's function fails.
or_null <- function(code) {
  tryCatch(suppressWarnings(code), ctmcbridge_error = function(error) NULL)
}

# `maximise()`, and again after each move that needs no curvature.
climb <- function(point, likelihood, tolerance = fine_tolerance) {
  for (round in 1:5) {
    point <- maximise(point, likelihood, tolerance)
    onward <- if (!point$is_spent) revive(point, likelihood) %||% stretch(point, likelihood)
    if (is.null(onward)) {
      return(point)
    }
    point <- onward
  }
  replace(point, "is_spent", TRUE)
}

# Nearly all fits end in one or two rounds. One that is still moving after six, or has run out of
# steps twice, is on a ridge with no top.
find_local_optimum <- function(point, likelihood, origin = point$theta) {
  force(origin)
  n_spent <- 0
  for (round in 1:6) {
    # Where the data hold little of the information, the steps are short.
    point <- climb(point, likelihood, fine_tolerance / if (round == 1) 1 else 100)
    n_spent <- n_spent + point$is_spent
    optimum <- settle_zeros(point, likelihood)
    optimum$curvature <- find_curvature(optimum, likelihood)
    optimum$inner <- point
    onward <- newton_step(point, optimum, likelihood)
    is_converged <- is.null(onward) && !point$is_spent
    if (is_converged || n_spent == 2) {
      break
    }
    if (isTRUE(onward$value > point$value)) {
      point <- onward
    }
  }
  c(optimum, list(origin = origin, is_converged = is_converged))
}
