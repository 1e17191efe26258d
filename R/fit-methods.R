#' Examine a fit
#'
#' A fit from [fit_rates()] has the usual methods, so that [AIC()] and [BIC()] work too.
#'
#' For a matrix or a named model, the coefficients are the logs of the rates where every covariate
#' is 0, named as in `"1-2"`, and then the effects on them, named as in `"1-2:age"`. The summary
#' has the rates themselves, at the covariates' means, and the hazard ratio for a unit of each
#' term. For a function, the coefficients are its arguments.
#'
#' Standard errors are from the observed information. Intervals are Wald's on the scale of the log,
#' or of the logit between two bounds, so they stay within the bounds.
#'
#' @param object,x A `ctmc_fit` from [fit_rates()].
#' @param parm A character or numeric vector: the coefficients that are wanted, if not all.
#' @param level A number between 0 and 1: the confidence level.
#' @param ... Not used.
#' @return `summary()`: a list with the data frames `rates` and `hazard_ratios`, or for a function
#'   `parameters`. Each has the columns `estimate`, `lower` and `upper`.
#'
#'   `coef()`: a named numeric vector. `vcov()` and `confint()`: numeric matrices, with `NA` for a
#'   coefficient that has no standard error.
#'
#'   `logLik()`: the log-likelihood, whose `df` counts every parameter and any fitted length.
#'   `nobs()`: the number of bridges, of intervals between visits, of tips or of sites.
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
#' AIC(fit)
#' @export
summary.ctmc_fit <- function(object, level = 0.95, ...) {
  fit <- open_fit(object)
  limits <- confint.ctmc_fit(fit, level = level)
  table <- data.frame(estimate = fit$coefficients, lower = limits[, 1], upper = limits[, 2])
  tables <- if (is.null(fit[["ties"]])) {
    list(parameters = table)
  } else {
    logs <- fit$at_means
    margin <- logs[, "error"] * stats::qnorm((1 + level) / 2)
    rates <- data.frame(
      estimate = logs[, 1], lower = logs[, 1] - margin, upper = logs[, 1] + margin,
      row.names = rownames(logs)
    )
    list(rates = exp(rates), hazard_ratios = exp(table[-seq_len(nrow(logs)), ]))
  }
  notes <- list(level = level, heading = describe_fit(fit), notes = describe_troubles(fit))
  structure(c(tables, notes), class = "summary.ctmc_fit")
}

#' @export
print.summary.ctmc_fit <- function(x, ...) {
  writeLines(x$heading)
  titles <- c(
    parameters = "Parameters", hazard_ratios = "Hazard ratios",
    rates = if (NROW(x$hazard_ratios) > 0) "Rates at the covariates' means" else "Rates"
  )
  for (name in intersect(names(x), names(titles))) {
    if (nrow(x[[name]]) > 0) {
      cat("\n", titles[[name]], ", with ", 100 * x$level, "% intervals:\n", sep = "")
      print_figures(as.matrix(x[[name]]))
    }
  }
  print_notes(x$notes)
  invisible(x)
}

#' @rdname summary.ctmc_fit
#' @export
print.ctmc_fit <- function(x, ...) {
  fit <- open_fit(x)
  writeLines(c(describe_fit(fit), ""))
  if (is.null(fit[["ties"]])) {
    print_figures(fit$coefficients)
  } else {
    size <- length(fit$ties$names)
    table <- exp(cbind(fit$at_means[, "estimate"], matrix(fit$coefficients[-seq_len(size)], size)))
    dimnames(table) <- list(fit$ties$names, c("rate", names(fit$means)))
    if (ncol(table) > 1) {
      writeLines("Rates at the covariates' means, and hazard ratios:")
    }
    print_figures(if (ncol(table) > 1) table else stats::setNames(c(table), rownames(table)))
  }
  print_notes(describe_troubles(fit))
  invisible(x)
}

describe_fit <- function(fit) {
  size <- count_observations(fit)
  n_lengths <- fit$n_parameters - length(fit$coefficients)
  c(
    paste0(
      "A fit of ", show_counted(length(fit$coefficients), "parameter"),
      if (n_lengths > 0) paste(" and", show_counted(n_lengths, "edge length")), " to ",
      show_counted(size, names(size)), if (!fit$converged) ", which did NOT converge"
    ),
    sprintf("Log-likelihood %.4f, AIC %.2f", fit$log_likelihood, stats::AIC(fit))
  )
}

# Each number has its own four digits, as one may be far smaller than the others.
print_figures <- function(x) {
  print(formatC(x, digits = 4, format = "g"), quote = FALSE, right = TRUE)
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
confint.ctmc_fit <- function(object, parm, level = 0.95, ...) {
  fit <- open_fit(object)
  check_argument(is_number(level) && level > 0 && level < 1, level, "level", "between 0 and 1")
  values <- fit$coefficients
  bounds <- fit[["bounds"]] %||% list(lower = rep(-Inf, length(values)), upper = Inf)
  bounds$upper <- rep_len(bounds$upper, length(values))
  line <- to_line(values, bounds)
  margin <- stats::qnorm((1 + level) / 2) * sqrt(diag(fit$covariance)) / line_slope(line, bounds)
  limits <- cbind(from_line(line - margin, bounds), from_line(line + margin, bounds))
  percents <- format(50 + c(-50, 50) * level, trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(limits) <- list(names(values), paste(percents, "%"))
  if (missing(parm)) {
    return(limits)
  }
  is_valid <- is.atomic(parm) &&
    all(if (is.numeric(parm)) abs(parm) %in% seq_along(values) else parm %in% names(values))
  check_argument(is_valid, parm, "parm", paste("some of", show_values(names(values))))
  limits[if (is.numeric(parm)) parm else as.character(parm), , drop = FALSE]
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
nobs.ctmc_fit <- function(object, ...) unname(count_observations(open_fit(object)))

# The number is named for what it counts.
count_observations <- function(fit) {
  given <- fit$given
  switch(class(given)[1],
    ctmc_endpoints = c(bridge = sum(given[["counts"]] %||% count_bridges(given))),
    ctmc_panel = c(interval = length(given$visits$row) - length(given$subjects)),
    ctmc_tips = c(tip = length(given$tree$tip.label)),
    ctmc_alignment = {
      rates <- read_rates(first_table(rate_parts(fit$rates)$table))
      c(site = length(alignment_sets(given$alignment, rates)$pattern))
    }
  )
}
