#' Examine a fit
#'
#' A fit from [fit_rates()] has the usual methods, so that [AIC()] and [BIC()] work too.
#'
#' | The model | Its coefficients |
#' |---|---|
#' | A matrix or a name | The log of each rate where every covariate is 0, named as in `"1-2"` |
#' | With covariates | Then the log hazard ratio for a unit of each term, as in `"1-2:age"` |
#' | A function | Its arguments |
#' | `fit_misclassification` | Log odds against the right reading, as in `"misclassification:1-2"` |
#' | `fit_initial` | Log odds against the first possible state, as in `"initial:2"` |
#'
#' The summary has the rates themselves, at the covariates' means, and the hazard ratios and
#' probabilities.
#'
#' Standard errors are from the observed information. Wald intervals are symmetric on the scale of
#' the log, or of the logit between two bounds, so they stay within the bounds. A profile interval
#' holds the values that a likelihood-ratio test would not reject. It takes about ten more fits for
#' each coefficient, and is better where the data say little. It reaches `-Inf` or `Inf`, or a
#' bound, if the data set no limit on that side.
#'
#' A rate that is estimated as 0 has no Wald interval. The summary gives it the upper limit of its
#' profile interval, with any effects on it held at 0, unless the model has over 50 parameters.
#'
#' @param object,x A `ctmc_fit` from [fit_rates()].
#' @param parm A character or numeric vector: the coefficients that are wanted, if not all.
#' @param level A number between 0 and 1: the confidence level.
#' @param ... Not used.
#' @param method The string `"wald"` or `"profile"`: the kind of interval.
#' @return `summary()`: a list with the data frames `rates` and `hazard_ratios`, or for a function
#'   `parameters`. If they were estimated, it also has `misclassification`, whose row `"1-2"` is the
#'   probability that state 1 is read as 2, and `initial`. Each has the columns `estimate`, `lower`
#'   and `upper`. A named model with classes of sites also has their table, as `classes`.
#'
#'   `coef()`: a named numeric vector. `vcov()` and `confint()`: numeric matrices, with `NA` for a
#'   coefficient that is fixed or has no standard error.
#'
#'   `logLik()`: the log-likelihood, whose `df` counts all that was estimated, branch lengths too.
#'   `nobs()`: the number of bridges, intervals between visits, tips or sites. Those that show
#'   nothing, such as a visit with no state, are not counted.
#' @seealso [predict.ctmc_fit()], [anova.ctmc_fit()]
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
  fit <- open_fit(object)
  limits <- confint.ctmc_fit(fit, level = level)
  table <- data.frame(estimate = fit$coefficients, lower = limits[, 1], upper = limits[, 2])
  table <- table[seq_len(count_own_coefficients(fit)), ]
  tables <- if (is.null(fit[["ties"]])) {
    c(list(parameters = table), fit[names(fit) == "classes"])
  } else {
    rates <- with_limits_of_zeros(wald_table(fit$at_means, level, exp), fit, level)
    list(rates = rates, hazard_ratios = exp(table[-seq_along(fit$ties$names), ]))
  }
  probabilities <- lapply(fitted_probabilities(fit), wald_table, level, stats::plogis)
  notes <- list(level = level, heading = describe_fit(fit), notes = describe_diagnostics(fit))
  structure(c(tables, probabilities, notes), class = "summary.ctmc_fit")
}

# Intervals from an `estimate` and its `error`, on a scale that has this `inverse`.
wald_table <- function(x, level, inverse) {
  margin <- x[, "error"] * stats::qnorm((1 + level) / 2)
  data.frame(
    estimate = inverse(x[, 1]), lower = inverse(x[, 1] - margin), upper = inverse(x[, 1] + margin),
    row.names = rownames(x)
  )
}

# The tables of logits, for the probabilities that were estimated.
fitted_probabilities <- function(fit) fit[intersect(c("misclassification", "initial"), names(fit))]

#' @export
print.summary.ctmc_fit <- function(x, ...) {
  writeLines(x$heading)
  titles <- c(
    parameters = "Parameters", hazard_ratios = "Hazard ratios",
    rates = if (NROW(x$hazard_ratios) > 0) "Rates at the covariates' means" else "Rates",
    misclassification = "Probabilities of each true state's readings",
    initial = "Probabilities of the first state"
  )
  for (name in intersect(names(x), names(titles))) {
    if (nrow(x[[name]]) > 0) {
      cat("\n", titles[[name]], ", with ", 100 * x$level, "% intervals:\n", sep = "")
      table <- as.matrix(x[[name]])
      print_figures(table, (table[, "upper"] - table[, "lower"]) / abs(table[, "estimate"]))
    }
  }
  print_classes(x[["classes"]])
  print_notes(x$notes)
  invisible(x)
}

print_classes <- function(classes) {
  if (!is.null(classes)) {
    cat("\nClasses of sites:\n")
    print_figures(as.matrix(classes, rownames.force = TRUE))
  }
}

#' @rdname summary.ctmc_fit
#' @export
print.ctmc_fit <- function(x, ...) {
  fit <- open_fit(x)
  writeLines(c(describe_fit(fit), ""))
  if (!is.null(fit[["ties"]])) {
    print_rates(fit)
  } else if (count_own_coefficients(fit) > 0) {
    print_figures(fit$coefficients[seq_len(count_own_coefficients(fit))])
  }
  print_classes(fit[["classes"]])
  for (name in names(fitted_probabilities(fit))) {
    cat("\nProbabilities in `", name, "`:\n", sep = "")
    print_figures(stats::setNames(stats::plogis(fit[[name]][, 1]), rownames(fit[[name]])))
  }
  print_notes(describe_diagnostics(fit))
  invisible(x)
}

print_rates <- function(fit) {
  rates <- stats::setNames(exp(fit$at_means[, "estimate"]), rownames(fit$at_means))
  index <- coefficient_index(fit$ties, length(fit$means))
  index <- index[rate_groups(fit$ties, length(fit$means))$first, -1, drop = FALSE]
  is_used <- colSums(index) > 0
  if (!any(is_used)) {
    return(print_figures(rates))
  }
  writeLines("Rates at the covariates' means, and hazard ratios:")
  logs <- matrix(c(NA, fit$coefficients)[index + 1], nrow(index))[, is_used, drop = FALSE]
  colnames(logs) <- names(fit$means)[is_used]
  print_figures(cbind(rate = rates, exp(logs)), cbind(1, abs(logs)), missing = "")
}

describe_fit <- function(fit) {
  size <- count_observations(fit$given, fit_states(fit))
  n_free <- sum(!fit$trouble %in% "fixed")
  n_lengths <- fit$n_parameters - n_free - fit[["n_frequencies"]] %||% 0
  c(
    paste0(
      "A fit of ", if (!is.null(fit[["name"]])) paste0(fit$name, ": "),
      show_counted(n_free, "parameter"),
      if (n_lengths > 0) paste(" and", show_counted(n_lengths, "branch length")), " to ",
      show_counted(size, names(size)), if (!fit$converged) ", which did NOT converge"
    ),
    sprintf(
      "Log-likelihood %.4f, AIC %.2f", fit$log_likelihood,
      2 * (fit$n_parameters - fit$log_likelihood)
    ),
    strwrap(fit[["notes"]])
  )
}

# Each number has its own four digits, as one may be far smaller than the others. It has more if
# those would not show two digits of a relative `change`, as in a hazard ratio of 1.00003.
print_figures <- function(x, change = 1, missing = "NA") {
  digits <- ifelse(is.finite(log(change)), pmin(pmax(2 - floor(log10(change)), 4), 12), 4)
  text <- replace(x, TRUE, sprintf("%.*g", as.integer(rep_len(digits, length(x))), x))
  print(replace(text, is.na(x), missing), quote = FALSE, right = TRUE)
}

print_notes <- function(notes) {
  if (length(notes) > 0) {
    writeLines(c("", "These have no standard error.", strwrap(notes, exdent = 2)))
  }
}

#' @rdname summary.ctmc_fit
#' @export
coef.ctmc_fit <- function(object, ...) open_fit(object)$coefficients[]

#' @rdname summary.ctmc_fit
#' @export
vcov.ctmc_fit <- function(object, ...) open_fit(object)$covariance[]

#' @rdname summary.ctmc_fit
#' @export
confint.ctmc_fit <- function(object, parm, level = 0.95, ..., method = "wald") {
  fit <- open_fit(object)
  check_level(level)
  values <- fit$coefficients
  rows <- seq_along(values)
  if (!missing(parm)) {
    is_valid <- is.atomic(parm) && if (is.numeric(parm)) {
      all(abs(parm) %in% rows) && length(unique(sign(parm))) < 2
    } else {
      all(parm %in% names(values))
    }
    check_argument(is_valid, parm, "parm", paste("some of", show_values(names(values), 20)))
    rows <- if (is.numeric(parm)) rows[parm] else match(parm, names(values))
  }
  limits <- if (check_choice(method, "method", c("wald", "profile")) == "profile") {
    t(vapply(rows, profile_interval, numeric(2), fit, level))
  } else {
    bounds <- lapply(bounds_of(fit), `[`, rows)
    # A fixed value may lie outside its bounds.
    x <- suppressWarnings(link(values[rows], bounds))
    errors <- sqrt(diag(fit$covariance))[rows] / inverse_link_slope(x, bounds)
    margin <- stats::qnorm((1 + level) / 2) * errors
    cbind(inverse_link(x - margin, bounds), inverse_link(x + margin, bounds))
  }
  percents <- format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3)
  limits <- matrix(
    as.double(limits), ncol = 2, dimnames = list(names(values)[rows], paste(percents, "%"))
  )
  replace(limits, is.na(limits), NA)
}

#' @rdname summary.ctmc_fit
#' @export
logLik.ctmc_fit <- function(object, ...) {
  fit <- open_fit(object)
  structure(fit$log_likelihood, df = fit$n_parameters, nobs = nobs.ctmc_fit(fit), class = "logLik")
}

#' @rdname summary.ctmc_fit
#' @importFrom stats coef confint logLik nobs vcov
#' @export
nobs.ctmc_fit <- function(object, ...) {
  fit <- open_fit(object)
  unname(count_observations(fit$given, fit_states(fit)))
}
