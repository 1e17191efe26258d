#' Examine a fit
#'
#' A fit from [fit_rates()] has the usual methods, so that [AIC()] and [BIC()] work too.
#'
#' | The model | Its coefficients |
#' |---|---|
#' | A matrix, `"ER"`, `"SYM"`, `"ARD"` | Each log-rate where all terms are 0, as in `"1-2"` |
#' | With covariates | Then the log hazard ratio for a unit of each term, as in `"1-2:age"` |
#' | A function, or a model of sequences | Its arguments, on their own scale |
#' | `fit_misclassification` | Log odds against the right reading, as in `"misclassification:1-2"` |
#' | `fit_initial` | Log odds against the first possible state, as in `"initial:2"` |
#'
#' Where the readings are not the states, or the right one is impossible, the log odds are against
#' the reading that is likeliest in the panel's `misclassification`. That one has no coefficient.
#'
#' The summary has the rates themselves, at the covariates' means, and the hazard ratios and
#' probabilities.
#'
#' Standard errors are from the observed information. Wald intervals are symmetric on the scale of
#' the log, or of the logit between two bounds, so they stay within the bounds. A profile interval
#' holds the values that a likelihood-ratio test would not reject. It takes some dozens of fits for
#' each coefficient, and is better where the data say little. It reaches `-Inf` or `Inf`, or a
#' bound, if the likelihood levels off before the test would reject. A limit is `NA`, with a
#' warning, if the arithmetic fails before either. If the profile finds a higher peak than the
#' fit's, the error gives the call of [update()] that reaches it.
#'
#' States that misclassification tells apart keep their meanings in a profile. Other states or
#' classes that could swap their names at no cost may do so, and an interval then spans both.
#'
#' A rate that is estimated as 0 has no Wald interval. The summary gives it the upper limit of its
#' profile interval, with any effects on it held at 0, unless the model has over 50 parameters.
#'
#' @param object,x A `ctmc_fit` from [fit_rates()].
#' @param parm A character or numeric vector: the coefficients that are wanted, if not all.
#' @param level A number between 0 and 1: the confidence level.
#' @param digits A whole number: the least significant digits to print.
#' @param ... Not used. There is a complaint if any are given.
#' @param method The string `"wald"` or `"profile"`: the kind of interval.
#' @return `summary()`: a list with the data frames `rates` and `hazard_ratios`, or for a function
#'   `parameters`. If they were estimated, it also has `misclassification`, whose row `"1-2"` is the
#'   probability that state 1 is read as 2, and `initial`. Each has the columns `estimate`, `lower`
#'   and `upper`. A named model with classes of sites also has their table, as `classes`.
#'   `coef()` of the summary is a matrix of the estimates, their standard errors, and the z and p
#'   of Wald tests against 0.
#'
#'   `coef()`: a named numeric vector. `vcov()` and `confint()`: numeric matrices, with `NA` for a
#'   coefficient that is fixed or has no standard error.
#'
#'   `logLik()`: the log-likelihood, whose `df` counts all that was estimated, branch lengths too.
#'   `deviance()` is -2 times it.
#'   `nobs()`: the number of bridges, intervals between visits, tips or sites. Those that show
#'   nothing, such as a visit with no state, are not counted.
#' @seealso [predict.ctmc_fit()], [anova.ctmc_fit()], [residuals.ctmc_fit()], [tidy.ctmc_fit()]
#' @family fitting
#' @examples
#' given <- given_endpoints(
#'   from = rep(c("well", "well", "ill", "ill"), 2), to = rep(c("well", "ill"), 4), time = 1,
#'   count = c(80, 20, 10, 40, 90, 10, 20, 30),
#'   covariates = data.frame(treated = rep(0:1, each = 4))
#' )
#' fit <- fit_rates("ARD", given)
#' summary(fit)
#' confint(fit)
#' confint(fit, "well-ill:treated", method = "profile")
#' AIC(fit)
#' @export
summary.ctmc_fit <- function(object, level = 0.95, ...) {
  check_dots(...)
  fit <- open_fit(object)
  limits <- confint.ctmc_fit(fit, level = level)
  table <- data.frame(estimate = fit$coefficients, lower = limits[, 1], upper = limits[, 2])
  tables <- summary_tables(fit$model, fit, table, level)
  probabilities <- lapply(fitted_probabilities(fit), wald_table, level, stats::plogis)
  notes <- list(
    coefficients = wald_tests(fit), level = level, heading = describe_fit(fit),
    notes = describe_diagnoses(fit$model)
  )
  structure(c(tables, probabilities, notes), class = "summary.ctmc_fit")
}

wald_tests <- function(fit) {
  errors <- sqrt(diag(fit$covariance))
  z <- fit$coefficients / errors
  cbind(
    Estimate = fit$coefficients, "Std. Error" = errors, "z value" = z,
    "Pr(>|z|)" = 2 * stats::pnorm(-abs(z))
  )
}

# The tables of the rates' own coefficients, from a `table` of all with their intervals.
summary_tables <- function(model, fit, table, level) UseMethod("summary_tables")

#' @export
summary_tables.ctmc_linear_model <- function(model, fit, table, level) {
  list(
    rates = with_limits_of_zeros(wald_table(fit$derived$at_means, level, exp), fit, level),
    hazard_ratios = exp(table[model$coefficients$scale == "effect", ])
  )
}

#' @export
summary_tables.ctmc_function_model <- function(model, fit, table, level) {
  tables <- list(parameters = table[model$coefficients$part == "rates", ])
  tables$classes <- site_classes(model)
  tables
}

# The tables of logits, for the probabilities that were estimated.
fitted_probabilities <- function(fit) fit$derived[names(fit$derived) != "at_means"]

# Intervals from an `estimate` and its `error`, on a scale that has this `inverse`.
wald_table <- function(x, level, inverse) {
  margin <- x[, "error"] * stats::qnorm((1 + level) / 2)
  data.frame(
    estimate = inverse(x[, 1]), lower = inverse(x[, 1] - margin), upper = inverse(x[, 1] + margin),
    row.names = rownames(x)
  )
}

#' @rdname summary.ctmc_fit
#' @export
coef.ctmc_fit <- function(object, ...) {
  check_dots(..., .idle = "complete")
  open_fit(object)$coefficients[]
}

#' @rdname summary.ctmc_fit
#' @export
vcov.ctmc_fit <- function(object, ...) {
  check_dots(..., .idle = "complete")
  open_fit(object)$covariance[]
}

#' @rdname summary.ctmc_fit
#' @export
confint.ctmc_fit <- function(object, parm, level = 0.95, method = "wald", ...) {
  check_dots(...)
  fit <- open_fit(object)
  check_level(level)
  table <- fit$model$coefficients
  rows <- seq_len(nrow(table))
  if (!missing(parm)) {
    found <- if (is.numeric(parm)) {
      abs(parm)
    } else {
      if (is.atomic(parm)) locate_names(parm, table$name)
    }
    is_valid <- is.atomic(parm) && all(found %in% rows) &&
      (!is.numeric(parm) || length(unique(sign(parm))) < 2)
    check_argument(is_valid, parm, "parm", paste("some of", show_values(table$name, 20)))
    rows <- if (is.numeric(parm)) rows[parm] else found
  }
  limits <- if (check_choice(method, "method", c("wald", "profile")) == "profile") {
    t(vapply(rows, profile_interval, numeric(2), fit, level))
  } else {
    bounds <- rows_of(table, rows)
    # A fixed value may lie outside its bounds.
    x <- suppressWarnings(link(bounds$value, bounds))
    errors <- sqrt(diag(fit$covariance))[rows] / inverse_link_slope(x, bounds)
    margin <- stats::qnorm((1 + level) / 2) * errors
    cbind(inverse_link(x - margin, bounds), inverse_link(x + margin, bounds))
  }
  percents <- format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3)
  limits <- matrix(
    as.double(limits), ncol = 2, dimnames = list(table$name[rows], paste(percents, "%"))
  )
  replace(limits, is.na(limits), NA)
}

#' @rdname summary.ctmc_fit
#' @export
logLik.ctmc_fit <- function(object, ...) {
  check_dots(...)
  fit <- open_fit(object)
  structure(fit$log_likelihood, df = fit$n_parameters, nobs = nobs.ctmc_fit(fit), class = "logLik")
}

#' @rdname summary.ctmc_fit
#' @export
deviance.ctmc_fit <- function(object, ...) {
  check_dots(...)
  -2 * open_fit(object)$log_likelihood
}

#' @rdname summary.ctmc_fit
#' @importFrom stats coef confint deviance logLik nobs vcov
#' @export
nobs.ctmc_fit <- function(object, ...) {
  check_dots(..., .idle = "use.fallback")
  fit <- open_fit(object)
  unname(count_observations(fit$given, fit$model$states))
}
