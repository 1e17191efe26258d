# Starts for the optimiser that depend neither on the unit of time nor on luck. `bench/optima.R`
# shows what is lost without each kind.

# Most likelihoods with several optima have data that hold under this share of what whole histories
# would tell about some parameter, or have fewer jumps than this for each of a few parameters.
weak_share <- 0.05
few_jumps_each <- 20
# Scattered starts are cheap if their E steps have fewer multiplications than this.
cheap_work <- 2e4

first_point <- function(likelihood) {
  scaled <- scaled_start(likelihood)
  scaled <- if (!is.null(scaled)) or_null(likelihood$at(scaled))
  if (is.null(scaled) || scaled$value == -Inf) {
    return(warm_up(likelihood$at(likelihood$start, FALSE), likelihood))
  }
  warm_up(scaled, likelihood)
}

# Where the lengths are fitted, they set the scale.
scaled_start <- function(likelihood) {
  if (!"length" %in% likelihood$kind) {
    with_model_at(likelihood, or_null(likelihood$model$scaled_start()))
  }
}

# All the parameters, with those of the model at `theta`. NULL for NULL.
with_model_at <- function(likelihood, theta, others = likelihood$start) {
  if (!is.null(theta)) replace(others, likelihood$owner == 1, theta)
}

# The best point that other starts lead to, after the first has led to an `optimum`.
best_rival <- function(likelihood, optimum, contained, is_allowed) {
  model <- likelihood$model
  is_cheap <- likelihood$work <= cheap_work && sum(likelihood$kind != "length") <= 60
  is_weak <- says_little(optimum, likelihood, is_cheap)
  fewest <- max(model[["n_starts"]] %||% 0, 8 * (is_weak & is_cheap))
  best <- list(value = -Inf)
  peaks <- optimum$value
  try_start <- function(start) {
    point <- or_null(chase(likelihood$at(start), likelihood, max(peaks[1], best$value)))
    value <- if (!is.null(point) && is_allowed(point, optimum)) point$value else -Inf
    if (value > best$value) best <<- point
    if (all(value > peaks[1] - 3, abs(value - peaks) > 0.05)) peaks <<- c(peaks, value)
  }
  # A user's start is followed to its own peak, even if another start looked better.
  lapply(list(likelihood$start)[isTRUE(model[["has_start"]])], try_start)
  lapply(rival_starts(likelihood, optimum), try_start)
  if (!is_weak && fewest == 0) {
    return(best)
  }
  is_worth_trying <- function(start) is_cheap || likelihood$value(start) > optimum$value
  lapply(Filter(is_worth_trying, contained_starts(contained)), try_start)
  centre <- scaled_start(likelihood) %||% likelihood$start
  # The more peaks there are so far, the likelier is another.
  count <- 0
  while (count < fewest + is_cheap * min(6 * (length(peaks) - 1), 18)) {
    count <- count + 1
    lapply(scattered_start(centre, likelihood, count), try_start)
  }
  best
}

says_little <- function(optimum, likelihood, is_cheap) {
  has_few_jumps <- is_cheap && sum(likelihood$kind != "length") <= 30 &&
    sum(optimum$information - few_jumps_each) < 0
  !optimum$is_converged || least_share(optimum) < weak_share || has_few_jumps
}

# Climbs from a start for as long as its steps may still close the gap to the best `value` so far.
chase <- function(point, likelihood, value) {
  point <- warm_up(point, likelihood)
  repeat {
    gap <- value - point$value
    tolerance <- max(rough_tolerance, gap / 300)
    point <- maximise(point, likelihood, tolerance)
    if (!isTRUE(value - point$value < gap / 2) || tolerance == rough_tolerance) {
      return(point)
    }
  }
}

contained_starts <- function(contained) contained()

# The starts at which a model itself expects other peaks, with all else as at the `optimum`.
rival_starts <- function(likelihood, optimum) {
  suggest <- likelihood$model[["rival_starts"]] %||% function(theta) list()
  theta <- optimum$inner$theta
  lapply(suggest(theta[likelihood$owner == 1]), with_model_at, likelihood = likelihood, theta)
}

# The least share of the information in whole histories that the data hold on any parameter, of
# those that matter.
least_share <- function(optimum) {
  curvature <- optimum$curvature
  variances <- c(curvature$axes^2 %*% (1 / pmax(curvature$values, flat_share)))
  information <- optimum$information[curvature$free]
  min(1 / (variances * information)[information > 1], 1)
}

# A list of start `i` of those that are scattered about a `centre`, by a factor of about 4 in each
# parameter and up to 20 in all together. A sequence of low discrepancy stands in for random
# numbers. One parameter alone is tried lower and higher, and then no more.
scattered_start <- function(centre, likelihood, i) {
  moving <- which(likelihood$kind != "length")
  j <- seq_along(moving)
  if (length(moving) <= 1) {
    return(list(replace(centre, moving, centre[moving] + 2.5 * (-1)^i))[i <= 2 * length(moving)])
  }
  uniform <- (j^2 * sqrt(2) + j * i * (sqrt(5) - 1) / 2 + i * sqrt(3)) %% 1
  is_level <- likelihood$kind[moving] %in% c("rate", "argument")
  shift <- c(0, 1.5, -1, 3)[i %% 4 + 1] * is_level + 1.5 * stats::qnorm(uniform)
  list(replace(centre, moving, centre[moving] + shift))
}
