# Profile intervals, which invert the likelihood-ratio test.

# The profile interval of coefficient `i`, with any others that are to be `held`. The search is on
# the scale of its link, where the signed root of the deviance is nearly a straight line.
profile_interval <- function(i, fit, level, held = NULL, sides = c(-1, 1)) {
  model <- fit$model
  table <- model$coefficients
  if (table$diagnosis[i] %in% c("fixed", "idle")) {
    return(rep(NA_real_, length(sides)))
  }
  bounds <- list(lower = table$lower[i], upper = table$upper[i])
  model$coefficients$value <- profile_start(fit)
  model$coefficients$is_held[c(i, held)] <- TRUE
  centre <- link(model$coefficients$value[i], bounds)
  error <- sqrt(fit$covariance[i, i]) / inverse_link_slope(centre, bounds)
  target <- stats::qnorm((1 + level) / 2)
  frame <- environment()
  vapply(sides, FUN.VALUE = 0, function(side) {
    end <- if (side < 0) bounds$lower else bounds$upper
    if (side < 0 && table$value[i] == -Inf) {
      return(end)
    }
    excess <- new_profile(fit, model, i, frame)
    at <- function(step) excess(inverse_link(centre + side * step, bounds)) - target
    step <- find_crossing(at, -target, if (is.na(error)) profile_unit(model, i) else target * error)
    if (is.na(step)) end else inverse_link(centre + side * step, bounds)
  })
}

# The coefficients, with the estimates at minus infinity brought to where they do not yet matter.
profile_start <- function(fit) {
  table <- fit$model$coefficients
  size <- unname(count_observations(fit$given, fit$model$states))
  small <- 1e-2 * few_jumps / size *
    ifelse(table$scale == "log rate", typical_exit_rate(fit$given), 1)
  ifelse(table$value == -Inf & !table$is_held, log(small), table$value)
}

# A change in a coefficient that multiplies a rate by about e.
profile_unit <- function(model, i) {
  spread <- if (model$coefficients$scale[i] == "effect") {
    stats::sd(model$terms[, col(model$index)[match(i, model$index)] - 1])
  }
  if (isTRUE(spread > 0)) 1 / spread else 1
}

# A function that gives the root of the deviance, with coefficient `i` at any value. The `model` is
# the fit's, with that coefficient held.
new_profile <- function(fit, model, i, frame) {
  table <- model$coefficients
  start <- table$value
  # The other coefficients start from the nearest value so far, and follow their regression on it.
  slopes <- unname(fit$covariance[, i] / fit$covariance[i, i])
  slopes[is.na(slopes) | is.finite(table$lower) | is.finite(table$upper) | table$is_held] <- 0
  known <- list(start)
  function(value) {
    near <- known[[which.min(vapply(known, function(x) abs(x[i] - value), 0))]]
    model$coefficients$value <- replace(near + slopes * (value - near[i]), i, value)
    refit <- refit_model(model, fit$given, frame)
    if (refit$value > fit$log_likelihood + 100 * negligible_gain) {
      abort_input(
        "The log-likelihood is higher, at ", show_values(refit$value), ", with ",
        show_values(table$name[i]), " at ", show_values(value), ", so the fit is not at its ",
        "highest peak. Fit again from a start with that value."
      )
    }
    if (refit$value > -Inf) {
      known <<- c(known, list(ifelse(refit$coefficients == -Inf, start, refit$coefficients)))
    }
    # Beyond 10 standard errors it does not matter how far.
    min(sqrt(2 * max(fit$log_likelihood - refit$value, 0)), 10)
  }
}

# The best `value` and `coefficients` of a model near its present ones.
refit_model <- function(model, given, frame) {
  likelihood <- model_likelihood(model, given, getOption("ctmcbridge.threads", 2L), frame)
  point <- likelihood$at(likelihood$start)
  if (point$value == -Inf) {
    return(point)
  }
  optimum <- find_local_optimum(warm_up(point, likelihood), likelihood)
  coefficients <- unlist(lapply(report_blocks(likelihood, optimum), `[[`, "coefficients"))
  list(value = optimum$value, coefficients = unname(coefficients))
}

# The step at which a function `f` that rises from `at_zero` crosses 0, or NA if it does not. The
# steps grow from the `first`, and if 64 times that is not enough, the data set no limit.
find_crossing <- function(f, at_zero, first) {
  low <- c(step = 0, value = at_zero)
  for (step in first * c(1.1, 2, 4, 8, 12, 16, 24, 32, 48, 64)) {
    value <- f(step)
    if (value >= 0) {
      root <- stats::uniroot(
        f, c(low[[1]], step),
        f.lower = low[[2]], f.upper = value, tol = 1e-4 * min(first, step - low[[1]])
      )
      return(root$root)
    }
    low <- c(step, value)
  }
  NA_real_
}

# A summary's table of `rates`, with the profile's upper limit for those at 0.
with_limits_of_zeros <- function(rates, fit, level) {
  if (fit$n_parameters > 50) {
    return(rates)
  }
  model <- fit$model
  diagnosis <- model$coefficients$diagnosis
  index <- model$index[rate_groups(model)$first, , drop = FALSE]
  for (row in which(diagnosis[index[, 1]] %in% "zero")) {
    rate <- index[row, 1]
    idle <- intersect(effects_by_group(model)[row, ], which(diagnosis == "idle"))
    limit <- or_null(profile_interval(rate, fit, level, idle, 1)) %||% NA
    values <- with_offsets(model, replace(model$coefficients$value, rate, limit))
    rates[row, c("lower", "upper")] <- c(0, exp(log_rates(index, values, t(model$means))[row]))
  }
  rates
}
