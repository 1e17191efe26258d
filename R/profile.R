# Profile intervals, which invert the likelihood-ratio test.

# The profile interval of coefficient `i`, with any others that are to be `held`. The search is on
# the scale of its link, where the signed root of the deviance is nearly a straight line.
profile_interval <- function(i, fit, level, held = NULL, sides = c(-1, 1)) {
  if (fit$trouble[i] %in% c("fixed", "idle")) {
    return(rep(NA_real_, length(sides)))
  }
  bounds <- lapply(bounds_of(fit), `[`, i)
  start <- profile_start(fit)
  centre <- unname(link(start[i], bounds))
  error <- sqrt(fit$covariance[i, i]) / inverse_link_slope(centre, bounds)
  target <- stats::qnorm((1 + level) / 2)
  frame <- environment()
  vapply(sides, FUN.VALUE = 0, function(side) {
    end <- if (side < 0) bounds$lower else bounds$upper
    if (side < 0 && fit$coefficients[i] == -Inf) {
      return(end)
    }
    excess <- new_profile(fit, i, start, held, frame)
    at <- function(step) excess(inverse_link(centre + side * step, bounds)) - target
    step <- find_crossing(at, -target, if (is.na(error)) profile_unit(fit, i) else target * error)
    if (is.na(step)) end else inverse_link(centre + side * step, bounds)
  })
}

# The coefficients, with those at minus infinity brought to where they do not yet matter.
profile_start <- function(fit) {
  start <- fit$coefficients
  is_rate <- seq_along(start) <= length(fit[["ties"]]$names)
  small <- log(
    1e-2 * few_jumps / unname(count_observations(fit$given, fit_states(fit))) * ifelse(is_rate, typical_exit_rate(fit$given), 1)
  )
  ifelse(start == -Inf, small, start)
}

# A change in a coefficient that multiplies a rate by about e.
profile_unit <- function(fit, i) {
  index <- if (!is.null(fit[["ties"]])) coefficient_index(fit$ties, length(fit$means))
  term <- col(index %||% matrix(0))[match(i, index)] - 1
  if (is.na(term) || term == 0) {
    return(1)
  }
  spread <- stats::sd(regime_terms(fit$given)[, term])
  if (isTRUE(spread > 0)) 1 / spread else 1
}

# A function that gives the root of the deviance, with coefficient `i` held at any value.
new_profile <- function(fit, i, start, held, frame) {
  names <- names(fit$coefficients)
  held <- c(fit$coefficients[fit$trouble %in% "fixed"], held)
  # The other coefficients start from the nearest value so far, and follow their regression on it.
  slopes <- fit$covariance[, i] / fit$covariance[i, i]
  slopes[is.na(slopes) | is.finite(bounds_of(fit)$lower) | is.finite(bounds_of(fit)$upper)] <- 0
  known <- list(start)
  function(value) {
    near <- known[[which.min(vapply(known, function(x) abs(x[i] - value), 0))]]
    fixed <- c(held, stats::setNames(value, names[i]))
    refit <- refit_at(fit, fixed, near + slopes * (value - near[i]), frame)
    if (refit$value > fit$log_likelihood + 100 * negligible_gain) {
      abort_input(
        "The log-likelihood is higher, at ", show_values(refit$value), ", with ",
        show_values(names[i]), " at ", show_values(value), ", so the fit is not at its highest ",
        "peak. Fit again from a start with that value."
      )
    }
    if (refit$value > -Inf) {
      known <<- c(known, list(ifelse(refit$coefficients == -Inf, start, refit$coefficients)))
    }
    # Beyond 10 standard errors it does not matter how far.
    min(sqrt(2 * max(fit$log_likelihood - refit$value, 0)), 10)
  }
}

# The best `value` and `coefficients` of a fit's model with some `fixed`, from a `start` for all.
refit_at <- function(fit, fixed, start, frame) {
  given <- fit$given
  own <- seq_len(count_own_coefficients(fit))
  model <- if (is.null(fit[["ties"]])) {
    bounds <- fit$bounds
    function_model(
      unpack_function(fit), given, laid_out_as(fit$start, start[own]),
      bounds$lower, bounds$upper, fixed
    )
  } else {
    ties <- fit$ties
    ties$index <- coefficient_index(ties, length(fit$means))
    ties$coefficient_names <- names(fit$coefficients)[own]
    ties$start <- rep(1, length(ties$names))
    linear_model(ties, given, fixed, unname(start[own]))
  }
  # The starting probabilities say which are estimated: an estimate may be 0.
  given[names(fit[["started"]])] <- fit[["started"]]
  has_lengths <- fit$n_parameters > sum(!fit$trouble %in% "fixed")
  parts <- suppressWarnings(
    new_parts(fit[["fitted"]] %||% "lengths"[has_lengths], model, given, fixed)
  )
  for (i in which(lengths(lapply(parts, `[[`, "names")) > 0)) {
    parts[[i]]$start <- unname(parts[[i]]$parameters(start[parts[[i]]$names]))
  }
  likelihood <- new_likelihood(model, given, parts, getOption("ctmcbridge.threads", 2L), frame)
  point <- likelihood$at(likelihood$start)
  if (point$value == -Inf) {
    return(point)
  }
  optimum <- find_local_optimum(warm_up(point, likelihood), likelihood)
  coefficients <- unlist(lapply(report_blocks(likelihood, optimum), `[[`, "coefficients"))
  list(value = optimum$value, coefficients = stats::setNames(coefficients, names(start)))
}

unpack_function <- function(fit) {
  model <- if (is.raw(fit[["model"]])) unserialize(fit$model)
  value <- tryCatch(
    suppressWarnings(log_likelihood(call_with(model, fit$start, fit$coefficients), fit$given)),
    error = function(error) NA
  )
  if (!isTRUE(abs(value - fit$log_likelihood) < negligible_gain)) {
    abort_input(
      "A profile needs the fit's function, which the fit could not keep: it uses a large object ",
      "or a package that is not attached, or the fit is from an earlier version. Fit again with ",
      "`fixed` at several values, and compare those fits to this one with `anova()`."
    )
  }
  model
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
  index <- coefficient_index(fit$ties, length(fit$means))
  index <- index[rate_groups(fit$ties, length(fit$means))$first, , drop = FALSE]
  for (row in which(fit$trouble[index[, 1]] %in% "zero")) {
    effects <- index[row, -1]
    held <- fit$coefficients[effects[effects > 0]]
    is_idle <- fit$trouble[names(held)] %in% "idle"
    limit <- or_null(profile_interval(index[row, 1], fit, level, held[is_idle], 1)) %||% NA
    rates[row, c("lower", "upper")] <- c(0, exp(limit + sum(held * fit$means[effects > 0])))
  }
  rates
}
