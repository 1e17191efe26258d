# The log-posterior of a model in the optimiser's parameters, with its modes and its curvature.

# The result is a likelihood (see `new_likelihood()`) whose points include the `prior`, which is
# from `read_prior()`. A point `is_excluded` where a user's prior is 0. It also has
# * a function for the `variables` at each column of some parameters;
# * about the `seconds` that a `point` takes, and a `sweep` of the Gibbs sampler;
# * its `modes`, the highest first, and the `covariance` that the curvature there gives.
new_posterior <- function(model, given, prior, threads) {
  model <- within_prior(with_start(model, given, NULL), prior)
  posterior <- likelihood <- suppressWarnings(
    model_likelihood(model, given, threads, NULL), "ctmcbridge_warning"
  )
  table <- model$coefficients
  free <- !table$is_held
  bounds <- list(lower = table$lower[free], upper = table$upper[free])
  size <- length(likelihood$start)
  links <- affine_map(function(theta) link(coefficients_at(likelihood, theta)[free], bounds), size)
  is_rate <- table$scale == "log rate"
  variables_at <- function(links) {
    values <- matrix(table$value, nrow(table), NCOL(links), dimnames = list(table$name, NULL))
    values[free, ] <- inverse_link(links, bounds)
    values[is_rate, ] <- exp(values[is_rate, ])
    values
  }
  densities <- list(default_density(model, prior, likelihood, links))
  if (any(prior$covers)) {
    covers <- prior$covers[free]
    densities[[2]] <- own_density(prior, links, variables_at, covers, bounds, is_rate[free])
  }
  posterior$at <- function(theta, ...) {
    point <- likelihood$at(theta, ...)
    for (density in densities[point$value > -Inf]) {
      own <- density(theta)
      point$is_excluded <- isTRUE(own[["is_excluded"]])
      point$value <- point$value + own$value
      point$gradient <- point$gradient + own$gradient
    }
    # A prior keeps each parameter from fading away, and holds about this much.
    point$side <- 0 * theta
    point$information <- point$information + 1
    point
  }
  posterior$variables <- function(thetas) variables_at(links$offset + links$slopes %*% thetas)
  # The fixed part of a point is spent in R.
  e_step <- 3e-7 * length(edge_lengths(given)) + 6e-10 * likelihood$work
  posterior$seconds <- e_step + c(point = 1.2e-4, sweep = 2e-5 + 2e-8 * likelihood$size)
  posterior$modes <- find_modes(posterior)
  posterior$covariance <- covariance_at(posterior$modes[[1]], posterior)
  posterior
}

# The model with the bounds of its arguments' default priors, and starting well inside all bounds.
within_prior <- function(model, prior) {
  table <- model$coefficients
  rows <- which(table$scale == "argument" & !table$is_held & !prior$covers)
  table$upper[rows] <- prior[["upper"]] %||% numeric()
  is_bounded <- !table$is_held & is.finite(table$upper - table$lower)
  margin <- ifelse(seq_len(nrow(table)) %in% rows, 0.01, 1e-9) * (table$upper - table$lower)
  inside <- pmin(pmax(table$value, table$lower + margin), table$upper - margin)
  table$value[is_bounded] <- inside[is_bounded]
  is_odds <- table$scale == "log odds" & !table$is_held
  table$value[is_odds] <- pmin(pmax(table$value[is_odds], -5), 5)
  replace(model, "coefficients", list(table))
}

# The `offset` and the `slopes` of an affine function of so many values.
affine_map <- function(f, size) {
  offset <- unname(f(numeric(size)))
  slopes <- vapply(seq_len(size), function(i) f(replace(numeric(size), i, 1)) - offset, offset)
  list(offset = offset, slopes = matrix(slopes, length(offset)))
}

# A function of the parameters for the `value` and `gradient` of the default priors' log-density.
# `links` is the map to the links of the free coefficients.
default_density <- function(model, prior, likelihood, links) {
  free <- which(!model$coefficients$is_held)
  scale <- replace(model$coefficients$scale, prior$covers, "covered")[free]
  rates <- which(scale == "log rate")
  effects <- which(scale == "effect")
  shares <- c(which(scale == "argument"), which(scale == "log odds"))
  if (length(rates) > 0) {
    level <- function(theta) likelihood$model$levels_at(theta[likelihood$owner == 1])[free[rates]]
    levels <- affine_map(level, length(free))
    links$offset[rates] <- levels$offset
    links$slopes[rates, ] <- levels$slopes
  }
  precision <- (term_spreads(model, free[effects]) / effect_prior_spread)^2
  # The links in one group are the log odds of a Dirichlet distribution, against a last outcome
  # whose own shape is `last`.
  group <- share_groups(model)[free[shares]]
  members <- outer(group, unique(group), "==") + 0
  last <- c(prior[["beta"]], rep(1, ncol(members) - length(prior[["beta"]])))
  totals <- colSums(members) + last
  function(theta) {
    x <- links$offset + c(links$slopes %*% theta)
    expected <- prior[["rate"]] * exp(x[rates])
    value <- sum(prior[["shape"]] * x[rates] - expected, -precision * x[effects]^2 / 2)
    slopes <- 0 * x
    slopes[rates] <- prior[["shape"]] - expected
    slopes[effects] <- -precision * x[effects]
    if (length(shares) > 0) {
      odds <- exp(pmin.int(x[shares], 700))
      sums <- 1 + c(odds %*% members)
      value <- value + sum(pmin.int(x[shares], 700), -totals * log(sums))
      slopes[shares] <- 1 - odds * c(members %*% (totals / sums))
    }
    list(value = if (is.na(value)) -Inf else value, gradient = c(slopes %*% links$slopes))
  }
}

# The standard deviation of the term of each of some effects, or 1 if it does not vary.
term_spreads <- function(model, rows) {
  if (length(rows) == 0) {
    return(numeric())
  }
  spreads <- sqrt(diag(model$covariance))[col(model$index)[match(rows, model$index)] - 1]
  replace(spreads, spreads == 0, 1)
}

# A label for each coefficient, which the odds of one distribution share.
share_groups <- function(model) {
  table <- model$coefficients
  groups <- as.character(seq_len(nrow(table)))
  for (part in names(model[["odds"]])) {
    odds <- model$odds[[part]]
    groups[table$part == part] <- paste(part, row(odds$logs)[odds$cells])
  }
  groups
}

# As `default_density()`, for a user's function. It `covers` some of the free coefficients, whose
# links add their Jacobians. An error in its differences would cost speed, but not exactness.
own_density <- function(prior, links, variables_at, covers, bounds, is_rate) {
  covered <- which(covers)
  steps <- 1e-5 * sqrt(rowSums(links$slopes^2))[covered]
  shifts <- matrix(0, length(covers), length(covered))
  shifts[cbind(covered, seq_along(covered))] <- steps
  shifts <- cbind(0, shifts, -shifts)
  bounds$lower[is_rate] <- 0
  bounds <- lapply(bounds, function(x) rep(x[covered], ncol(shifts)))
  call <- function(x) {
    value <- prior$own(x)
    if (is.numeric(value) && length(value) == 1) value else stop("it must give one log-density.")
  }
  function(theta) {
    x <- links$offset + c(links$slopes %*% theta) + shifts
    variables <- variables_at(x)
    values <- withCallingHandlers(
      vapply(seq_len(ncol(x)), function(i) call(variables[, i]), 0),
      error = function(error) {
        pass_time_limit(error)
        abort_input(
          "`prior` failed: ", conditionMessage(error), "\nThe variables are ",
          show_values(rownames(variables), 20), "."
        )
      }
    )
    jacobians <- log(inverse_link_slope(c(x[covered, ]), bounds))
    values <- values + colSums(matrix(jacobians, ncol = ncol(x)))
    slopes <- (values[1 + seq_along(steps)] - values[-seq_len(1 + length(steps))]) / (2 * steps)
    slopes[!is.finite(slopes)] <- 0
    list(
      value = if (is.finite(values[1])) values[1] else -Inf,
      is_excluded = identical(values[1], -Inf),
      gradient = c(slopes %*% links$slopes[covered, , drop = FALSE])
    )
  }
}

# An estimate may have run off to where the prior is low, so the search also has a fresh start.
find_modes <- function(posterior) {
  first <- posterior$at(posterior$start, FALSE)
  fresh <- or_null(posterior$at(scaled_start(posterior) %||% posterior$start))
  starts <- Filter(function(point) isTRUE(point$value > -Inf), unique(list(first, fresh)))
  if (length(starts) == 0) {
    values <- posterior$variables(posterior$start)[, 1]
    abort_input(
      "`prior` must be finite where the chains start, at ",
      paste(utils::head(names(values), 8), "=", signif(utils::head(values, 8), 4), collapse = ", "),
      ". It gives a log-density, of variables that are named as in `coef()`."
    )
  }
  modes <- lapply(starts, function(point) maximise(warm_up(point, posterior), posterior, 1e-3))
  values <- vapply(modes, `[[`, 0, "value")
  # A mode that is this much lower may still be wider, and so hold some of the mass.
  modes[order(-values)][seq_len(sum(values > max(values) - 5))]
}

# No direction has a standard deviation above about 3, which would multiply a rate by 20.
covariance_at <- function(mode, posterior) {
  steps <- 1e-4 / sqrt(mode$information)
  curvature <- vapply(seq_along(steps), FUN.VALUE = steps, function(i) {
    moved <- posterior$at(replace(mode$theta, i, mode$theta[i] + steps[i]))
    if (moved$value > -Inf) (mode$gradient - moved$gradient) / steps[i] else 0 * steps
  })
  axes <- eigen((curvature + t(curvature)) / 2, symmetric = TRUE)
  axes$vectors %*% (t(axes$vectors) / pmax(abs(axes$values), 0.1))
}
