# Profile intervals, which invert the likelihood-ratio test.

# Beyond so many standard errors it does not matter how far.
largest_root <- 10

# The profile interval of coefficient `i`, with any others that are to be `held`. The search is on
# the scale of its link, where the signed root of the deviance is nearly a straight line.
profile_interval <- function(i, fit, level, held = NULL, sides = c(-1, 1)) {
  model <- fit$model
  table <- model$coefficients
  if (table$diagnosis[i] %in% c("fixed", "idle")) {
    return(rep(NA_real_, length(sides)))
  }
  bounds <- list(lower = table$lower[i], upper = table$upper[i])
  model <- with_start(model, fit$given, NULL)
  model$first_lengths <- if ("lengths" %in% model$fitted) fit$given$tree$edge.length
  model$coefficients$is_held[c(i, held)] <- TRUE
  centre <- link(model$coefficients$value[i], bounds)
  error <- sqrt(fit$covariance[i, i]) / inverse_link_slope(centre, bounds)
  target <- stats::qnorm((1 + level) / 2)
  unit <- profile_unit(model, i)
  frame <- environment()
  vapply(sides, FUN.VALUE = 0, function(side) {
    end <- if (side < 0) bounds$lower else bounds$upper
    if (side < 0 && table$value[i] == -Inf) {
      return(end)
    }
    value_at <- function(step) inverse_link(centre + side * step, bounds)
    profile <- new_profile(fit, model, i, frame)
    excess <- function(step, ...) profile(value_at(step), ...) - target
    first <- if (is.na(error)) unit else min(1.1 * target * error, 4 * unit)
    # An estimate that has run off must first come back to where it has an effect.
    far <- 16 * unit + if (is.na(error)) max(-side * centre, 0) else 4 * error
    found <- find_limit(excess, -target, first, far)
    if (!is.null(found$doubt)) {
      warn_of_profile(model, i, side, value_at(found$doubt), is.na(found$step))
    }
    if (isTRUE(found$step == Inf)) end else value_at(found$step)
  })
}

warn_of_profile <- function(model, i, side, value, is_lost) {
  warn(
    "With ", show_values(model$coefficients$name[i]), " held at ", show_values(value), ", the fit ",
    if (is_lost) "is beyond the range of the arithmetic" else "does not converge",
    if (!is_lost && "misclassification" %in% model$fitted) ", or swaps two hidden states",
    ". So the ", if (side < 0) "lower" else "upper", " limit of its profile ",
    if (is_lost) "cannot be told, and is NA." else "may lie further out."
  )
}

# A change in a coefficient that multiplies a rate by about e.
profile_unit <- function(model, i) {
  spread <- if (model$coefficients$scale[i] == "effect") {
    diff(range(model$terms[, col(model$index)[match(i, model$index)] - 1]))
  }
  if (isTRUE(spread > 0)) 1 / spread else 1
}

# A function that gives the root of the deviance, with coefficient `i` at any value, or NA where the
# arithmetic fails. The `model` is the fit's, with that coefficient held. The function follows the
# ridge that it has found so far. If it `is_thorough` it also searches for others, and then says
# whether the fit `is_converged`.
new_profile <- function(fit, model, i, frame) {
  table <- model$coefficients
  known <- list(list(values = table$value))
  # At first the other coefficients follow their regression on this one.
  slopes <- unname(fit$covariance[, i] / fit$covariance[i, i])
  slopes[is.na(slopes)] <- 0
  can_follow <- !(is.finite(table$lower) | is.finite(table$upper) | table$is_held)
  # Other starts are scattered about these. An estimate near 0 would keep them all there.
  model <- with_stated_odds(model)
  function(value, is_thorough = FALSE) {
    places <- vapply(known, function(x) x$values[i], 0)
    near <- known[utils::head(order(abs(places - value)), 2)]
    if (length(near) == 2) {
      slopes <- (near[[2]]$values - near[[1]]$values) / (near[[2]]$values - near[[1]]$values)[i]
    }
    ahead <- near[[1]]
    ahead$values <- ahead$values + can_follow * slopes * (value - ahead$values[i])
    model$coefficients$value[i] <- value
    starts <- c(near, list(ahead))
    refit <- or_null(refit_model(model, fit$given, starts, is_thorough, table$value, frame))
    if (is.null(refit)) {
      return(NA_real_)
    }
    # With two hidden states swapped, the coefficient is another one, so this value is too far.
    if (!is.null(swapped_states(model, refit$values, table$value))) {
      return(structure(largest_root, is_converged = FALSE))
    }
    if (refit$value > fit$log_likelihood + 100 * negligible_gain) {
      abort_higher_peak(refit, table, i, fit$model$coefficients$is_held)
    }
    # What lay further out was on the ridge that has just been left.
    is_stale <- (is_thorough & abs(places - places[1]) > abs(value - places[1])) | places == value
    known <<- c(known[!is_stale], list(refit))
    root <- min(sqrt(2 * max(fit$log_likelihood - refit$value, 0)), largest_root)
    structure(root, is_converged = refit$is_converged)
  }
}

# The best log-likelihood's `value` from the best of some `starts`, with the coefficients' `values`
# and any `lengths` there. Each start has those two fields too. Hidden states keep the meanings
# that they have at the `estimates`.
refit_model <- function(model, given, starts, is_thorough, estimates, frame) {
  likelihood <- model_likelihood(model, given, getOption("ctmcbridge.threads", 2L), frame)
  is_held <- model$coefficients$is_held
  thetas <- unique(lapply(starts, function(start) {
    values <- replace(start$values, is_held, model$coefficients$value[is_held])
    parameters_at(likelihood, model, values, start[["lengths"]])
  }))
  point <- likelihood$at(thetas[[which.max(vapply(thetas, likelihood$value, 0))]], FALSE)
  if (is_thorough) {
    # A new fit would begin here, so the search tries this as it would a user's start.
    likelihood$start <- scaled_start(likelihood) %||% likelihood$start
    is_allowed <- unless_swapped(model, likelihood, estimates, Inf)
    optimum <- find_optimum(likelihood, point, is_allowed = is_allowed)
    point <- c(optimum$inner, optimum["is_converged"])
  } else {
    point <- climb(warm_up(point, likelihood), likelihood, 10 * fine_tolerance)
  }
  list(
    value = point$value, values = coefficients_at(likelihood, point$theta),
    lengths = point$theta[likelihood$kind == "length"], is_converged = point[["is_converged"]]
  )
}

abort_higher_peak <- function(refit, table, i, is_held) {
  start <- stats::setNames(refit$values, table$name)[!is_held]
  written <- paste(deparse(signif(start, 6), 500), collapse = "")
  error <- tryCatch(ctmcbridge_error = identity, abort_input(
    "The log-likelihood is higher, at ", show_values(refit$value), ", with ",
    show_values(table$name[i]), " at ", show_values(refit$values[i]), ", so the fit is not at its ",
    "highest peak. To reach that one, use\n",
    if (nchar(written) < 700) {
      paste0("update(fit, start = ", written, ")")
    } else {
      "update(fit, start = tryCatch(confint(fit, method = \"profile\"), error = \\(e) e$start))"
    }
  ))
  error$start <- start
  stop(error)
}

# The `step` at which a function `f` that rises from `at_zero` crosses 0. It is infinite if `f` has
# levelled off by the step that is `far`, and NA if `f` fails first. A `doubt` is a step at which
# `f` could not be trusted. See `new_profile()`.
find_limit <- function(f, at_zero, first, far) {
  low <- c(step = 0, value = at_zero)
  step <- first
  for (round in 1:60) {
    value <- c(f(step))
    if (isTRUE(value >= 0)) {
      step <- find_crossing(f, low, c(step, value))
    }
    if (!isTRUE(value < 0)) {
      # A higher ridge, or a better start, may pass here.
      value <- f(step, is_thorough = TRUE)
      if (is.na(value)) break
      if (value > -0.003) {
        is_sure <- attr(value, "is_converged") & value < 0.1
        return(list(step = step, doubt = if (!is_sure) step))
      }
      further <- first / 2 + step / 4
    } else if (step > far && value < low[[2]] + 0.002 - low[[2]] / 100) {
      return(list(step = Inf))
    } else {
      further <- step
    }
    low <- c(step, value)
    step <- step + further
  }
  list(step = NA_real_, doubt = step)
}

# `low` and `high` each have a step and the value of `f` there.
find_crossing <- function(f, low, high) {
  # A failure counts as too far, and a root that is near enough ends the search.
  rounded <- function(step) {
    value <- c(f(step))
    if (is.na(value)) largest_root else value * (abs(value) > 1e-4)
  }
  stats::uniroot(
    rounded, c(low[[1]], high[[1]]),
    f.lower = low[[2]], f.upper = high[[2]], tol = 1e-5 * (high[[1]] - low[[1]])
  )$root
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
