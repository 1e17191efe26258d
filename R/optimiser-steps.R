# Climbs from a point to the nearest optimum, by the limited-memory quasi-Newton method of `optim()`
# (L-BFGS-B), whose step is linear in the parameters. For a *point*, see `new_likelihood()`.

# The gain of log-likelihood in one step at which to stop. The fine tolerance leaves an estimate
# within about 0.001 standard errors, and the rough one is enough to rank optima.
fine_tolerance <- 1e-7
rough_tolerance <- 1e-4
# One run of the method moves no parameter further than this. Its coordinates are then chosen anew.
longest_move <- 8

# The best point seen, which says whether it `is_spent`: still moving when the steps ran out.
maximise <- function(point, likelihood, tolerance) {
  point$is_spent <- FALSE
  if (point$value == -Inf || length(point$theta) == 0) {
    return(point)
  }
  # With many lengths, what is left to gain is spread over them all.
  tolerance <- max(tolerance, fine_tolerance * sum(likelihood$kind == "length") / 10)
  for (run in 1:10) {
    point <- quasi_newton(point, likelihood, tolerance)
    if (!point$is_spent) break
  }
  point
}

quasi_newton <- function(origin, likelihood, tolerance) {
  map <- new_coordinates(origin, likelihood)
  best <- last <- c(origin[names(origin) != "x"], list(x = map$start))
  visit <- function(x) {
    if (!identical(x, last$x)) {
      last <<- if (anyNA(x)) list(value = -Inf) else likelihood$at(map$theta(x), least = best$value)
      last$x <<- x
      if (last$value > best$value) best <<- last
    }
    last
  }
  # The offset makes the method's relative tolerance an absolute one.
  offset <- 1e4
  # The method takes no infinite value, and a huge one would make its next step tiny.
  floor <- origin$value - 10 * (1 + sum((origin$gradient * map$slopes(map$start))^2))
  result <- stats::optim(
    map$start, function(x) origin$value - max(visit(x)$value, floor) - offset,
    function(x) if (visit(x)$value > floor) -last$gradient * map$slopes(x) else 0 * x,
    method = "L-BFGS-B", lower = map$lower, upper = map$upper,
    control = list(lmm = 20, maxit = 300, factr = tolerance / offset / .Machine$double.eps)
  )
  is_at_edge <- any(best$x >= map$upper | best$x <= map$lower)
  best$is_spent <- (result$convergence == 1 || is_at_edge) && best$value > origin$value + tolerance
  best
}

# Coordinates in which whole histories would hold an information of about 1 on each parameter. They
# have a `start`, a `lower` and an `upper` bound, and functions for `theta` and its `slopes`.
#
# A log would have to run to infinity to reach a rate of 0. So where a point's `side` says that a
# parameter fades in one direction, its coordinate is twice the root of its expected jumps. That
# turns back into a log where there are more jumps than the data could tell of.
new_coordinates <- function(point, likelihood) {
  most <- likelihood$most_information
  scale <- sqrt(pmin.int(point$information, most) + 0.1)
  rooted <- which(point$side != 0 & point$information > 0)
  side <- 2 * point$side[rooted]
  unit <- 2 * sqrt(most)
  root_of <- function(information) unit * asinh(sqrt(information / most))
  # The tiny number keeps logs and quotients finite at 0.
  tiny <- 1e-7
  roots <- root_of(point$information[rooted])
  log_root <- function(x) log(sinh((abs(x) + tiny) / unit))
  shift <- point$theta[rooted] - side * log_root(roots)
  upper <- longest_move * scale
  upper[rooted] <- root_of(pmax.int(point$information[rooted], 0.01) * exp(longest_move))
  list(
    start = replace(numeric(length(scale)), rooted, roots), lower = -upper, upper = upper,
    theta = function(x) {
      replace(point$theta + x / scale, rooted, shift + side * log_root(x[rooted]))
    },
    slopes = function(x) {
      x <- x[rooted]
      replace(1 / scale, rooted, side * sign(x) / unit / tanh((abs(x) + tiny) / unit))
    }
  )
}
