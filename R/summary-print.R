# Prints a fit and its summary.

#' @rdname summary.ctmc_fit
#' @export
print.ctmc_fit <- function(x, digits = 4, ...) {
  check_dots(...)
  digits <- check_digits(digits)
  fit <- open_fit(x)
  writeLines(c(describe_fit(fit), ""))
  print_estimates(fit$model, fit, digits)
  probabilities <- fitted_probabilities(fit)
  for (name in names(probabilities)) {
    cat("\nProbabilities in `", name, "`:\n", sep = "")
    logits <- probabilities[[name]]
    print_figures(stats::setNames(stats::plogis(logits[, 1]), rownames(logits)), digits)
  }
  print_notes(describe_diagnoses(fit$model))
  invisible(x)
}

check_digits <- function(digits) min(check_count(digits %||% 4, "digits"), 17L)

print_estimates <- function(model, fit, digits) UseMethod("print_estimates")

#' @export
print_estimates.ctmc_linear_model <- function(model, fit, digits) {
  at_means <- fit$derived$at_means
  rates <- stats::setNames(exp(at_means[, "estimate"]), rownames(at_means))
  index <- effects_by_group(model)
  is_used <- colSums(!is.na(index)) > 0
  if (length(model$needs) == 0) {
    return(print_figures(rates, digits))
  }
  cat("Rates at the covariates' means", if (any(is_used)) ", and hazard ratios", ":\n", sep = "")
  logs <- array(fit$coefficients[index], dim(index), list(NULL, colnames(model$terms)))
  logs <- logs[, is_used, drop = FALSE]
  print_figures(cbind(rate = rates, exp(logs)), digits, cbind(1, abs(logs)), missing = "")
}

#' @export
print_estimates.ctmc_function_model <- function(model, fit, digits) {
  own <- fit$coefficients[model$coefficients$part == "rates"]
  if (length(own) > 0) {
    print_figures(own, digits)
  }
  print_classes(site_classes(model), digits)
}

#' @export
print.summary.ctmc_fit <- function(x, digits = 4, ...) {
  check_dots(...)
  digits <- check_digits(digits)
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
      print_figures(table, digits, (table[, "upper"] - table[, "lower"]) / abs(table[, "estimate"]))
    }
  }
  print_classes(x[["classes"]], digits)
  if (NROW(x[["coefficients"]]) > 0) {
    cat("\nCoefficients, with Wald tests against 0:\n")
    print_figures(x$coefficients, digits)
  }
  print_notes(x$notes)
  invisible(x)
}

print_classes <- function(classes, digits) {
  if (!is.null(classes)) {
    cat("\nClasses of sites:\n")
    print_figures(as.matrix(classes, rownames.force = TRUE), digits)
  }
}

describe_fit <- function(fit) {
  model <- fit$model
  size <- count_observations(fit$given, model$states)
  n_free <- sum(!model$coefficients$is_held)
  n_lengths <- fit$n_parameters - n_free - model[["n_counted"]] %||% 0
  c(
    paste0(
      "A fit of ", if (!is.null(model[["name"]])) paste0(model$name, ": "),
      show_counted(n_free, "parameter"),
      if (n_lengths > 0) paste(" and", show_counted(n_lengths, "branch length")), " to ",
      show_counted(size, names(size)), if (!fit$converged) ", which did NOT converge"
    ),
    sprintf(
      "Log-likelihood %.4f, AIC %.2f", fit$log_likelihood,
      2 * (fit$n_parameters - fit$log_likelihood)
    ),
    strwrap(model[["notes"]])
  )
}

# Each number has its own `digits`, as one may be far smaller than the others. It has more if those
# would not show two digits of a relative `change`, as in a hazard ratio of 1.00003.
print_figures <- function(x, digits, change = Inf, missing = "NA") {
  needed <- ifelse(is.finite(log(change)), pmin(2 - floor(log10(change)) - (digits < 4), 12), 0)
  text <- sprintf("%.*g", as.integer(rep_len(pmax(needed, digits), length(x))), x)
  print(replace(replace(x, TRUE, text), is.na(x), missing), quote = FALSE, right = TRUE)
}

print_notes <- function(notes) {
  if (length(notes) > 0) {
    writeLines(c("", "These have no standard error.", strwrap(notes, exdent = 2)))
  }
}
