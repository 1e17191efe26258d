# The methods by which broom, mice and others read a fit.

#' A fit as data frames, for broom and mice
#'
#' These are methods for the generics of the generics package, which broom also has. With them,
#' `mice::pool()` combines fits to imputed data.
#'
#' @param x A `ctmc_fit` from [fit_rates()].
#' @param conf.int `TRUE` or `FALSE`: whether to add Wald intervals.
#' @param conf.level A number between 0 and 1: their level.
#' @param exponentiate `TRUE` or `FALSE`: whether to give the estimates and intervals as rates,
#'   hazard ratios and odds. It is an error for the arguments of a function, which are not logs.
#' @param ... Not used. There is a complaint if any are given.
#' @return `tidy()`: a data frame with a row for each coefficient, and the columns `term`,
#'   `estimate`, `std.error`, `statistic` and `p.value`, and with `conf.int` also `conf.low` and
#'   `conf.high`.
#'
#'   `glance()`: a data frame of one row, with the columns `df`, `logLik`, `AIC`, `BIC`, `deviance`,
#'   `df.residual`, `nobs` and `converged`.
#' @family fitting
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 10, 40))
#' fit <- fit_rates("ARD", given)
#' generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
#' generics::glance(fit)
#' @exportS3Method generics::tidy
tidy.ctmc_fit <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  # mice asks for the fixed, parametric effects, which are all that there are.
  check_dots(..., .idle = c("effects", "parametric"))
  fit <- open_fit(x)
  tests <- unname(wald_tests(fit))
  table <- data.frame(
    term = fit$model$coefficients$name, estimate = tests[, 1], std.error = tests[, 2],
    statistic = tests[, 3], p.value = tests[, 4]
  )
  if (check_flag(conf.int, "conf.int")) {
    limits <- unname(confint.ctmc_fit(fit, level = conf.level))
    table[c("conf.low", "conf.high")] <- list(limits[, 1], limits[, 2])
  }
  if (check_flag(exponentiate, "exponentiate")) {
    if (any(fit$model$coefficients$scale == "argument")) {
      abort_input(
        "`exponentiate` is for logs, but this fit's coefficients are a function's arguments."
      )
    }
    logs <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[logs] <- exp(table[logs])
  }
  table
}

#' @rdname tidy.ctmc_fit
#' @exportS3Method generics::glance
glance.ctmc_fit <- function(x, ...) {
  check_dots(...)
  value <- logLik.ctmc_fit(x)
  df <- attr(value, "df")
  data.frame(
    df = df, logLik = c(value), AIC = stats::AIC(value), BIC = stats::BIC(value),
    deviance = -2 * c(value), df.residual = attr(value, "nobs") - df, nobs = attr(value, "nobs"),
    converged = x$converged
  )
}
