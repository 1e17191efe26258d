# Opens a fit of any format. Formats 2 and 3 have no model, but either `ties` and `means`, or the
# `bounds` of a function's arguments. Format 1 has no fits.

open_fit <- function(fit) {
  if (!is.list(fit) || !is_number(fit[["format"]])) {
    abort_changed()
  }
  check_format(fit, "The fit")
  if (is.null(fit[["rates"]]) || !is.numeric(fit[["coefficients"]]) || !is.list(fit[["given"]])) {
    abort_changed()
  }
  if (fit$format < 4) {
    return(suppressMessages(suppressWarnings(with_stored_model(unclass(fit)))))
  }
  if (!is.list(fit[["model"]])) {
    abort_changed()
  }
  fit
}

with_stored_model <- function(fit) {
  given <- open_given(fit$given)
  is_held <- fit$trouble %in% "fixed"
  fitted <- fit[["fitted"]] %||% "lengths"[fit$n_parameters > sum(!is_held)]
  # The lengths that a fit started from were not kept.
  started <- c(fit[["started"]], started_fields(given, intersect(fitted, "lengths")))
  model <- (if (is.null(fit[["ties"]])) stored_function_model else stored_linear_model)(fit, given)
  for (part in setdiff(fitted, "lengths")) {
    model <- add_odds(model, replace(given, names(started), started), part)
  }
  model$coefficients[c("name", "is_held")] <- list(as.character(names(fit$coefficients)), is_held)
  model <- with_estimates(model, fit$coefficients, fit$trouble, fit[["at_means"]])
  model[c("fitted", "started")] <- list(fitted, started)
  kept <- c("coefficients", "covariance", "log_likelihood", "n_parameters", "converged", "rates")
  structure(class = "ctmc_fit", c(fit[kept], list(
    loadings = fit[["loadings"]] %||% stored_loadings(fit), given = given, model = model,
    derived = fit[intersect(c("at_means", "misclassification", "initial"), names(fit))],
    format = current_format
  )))
}

# Format 2 has only a covariance, with NA for what has no standard error. One that the data do not
# determine counts as uncertain by a factor of e^30.
stored_loadings <- function(fit) {
  axes <- eigen(replace(fit$covariance, is.na(fit$covariance), 0), symmetric = TRUE)
  list(
    errors = axes$vectors * rep(sqrt(pmax(axes$values, 0)), each = nrow(axes$vectors)),
    flat = diag(30, nrow(axes$vectors))[, fit$trouble %in% c("far", "confounded"), drop = FALSE]
  )
}

# These fits chose among the columns of one model matrix, of every term. If its terms are lost, each
# column stands for itself, and the `problem` bars the model from other data.
stored_linear_model <- function(fit, given) {
  problem <- tryCatch(is.list(frame_of(given)), ctmcbridge_error = conditionMessage)
  if (is.character(problem)) {
    columns <- as.data.frame(given$effects)[seq_len(ncol(given$effects) - length(given[["cuts"]]))]
    given$frame <- rows_of(new_covariates(columns), integer())
    given$regimes[names(columns)] <- columns
  }
  ties <- fit$ties[c("table", "cells", "variable", "names")]
  ties$start <- rep(1, length(ties$names))
  model <- linear_model(ties, given)
  model$index <- fit$ties[["index"]] %||% model$index
  is_used <- colSums(model$index)[-1] > 0
  model$needs <- needs_of_terms(model, attr(model$terms, "term")[is_used])
  model$coefficients <- rows_of(
    model$coefficients, pmin(seq_len(max(model$index)), nrow(model$coefficients))
  )
  model$problem <- if (is.character(problem)) problem
  model
}

stored_function_model <- function(fit, given) {
  values <- fit$coefficients[seq_along(fit$bounds$lower)]
  if (is.null(fit[["name"]])) {
    table <- new_coefficients(names(values), "argument", values, fit$bounds$lower, fit$bounds$upper)
    given$frame <- tryCatch(frame_of(given), ctmcbridge_error = function(error) {
      rows_of(with_levels(new_covariates(covariate_columns(given))), integer())
    })
    model <- function_model(
      given, read_model(fit$rates, given), table, fit[["start"]] %||% as.list(values)
    )
    model[c("code", "notes")] <- list(fit[["model"]], fit[["notes"]])
  } else {
    model <- sequence_model(fit$name, given, list(code = fit[["code"]]))
    model$coefficients[c("lower", "upper")] <- fit$bounds[c("lower", "upper")]
  }
  model[c("layout", "rates", "slopes")] <- list(
    laid_out_as(model$layout, unname(values)), fit$rates, fit[["slopes"]]
  )
  model
}

# The arguments of `fit_rates()` that state a stored model, and a `guess` that is its estimates.
stored_arguments <- function(fit) {
  model <- fit$model
  table <- model$coefficients
  flags <- stats::setNames(
    as.list(rep(TRUE, length(model$fitted))), sprintf("fit_%s", model$fitted)
  )
  arguments <- c(flags, list(
    fixed = fit$coefficients[table$is_held], guess = fit$coefficients[is.na(table$diagnosis)]
  ))
  own <- table$part == "rates"
  if (!is.null(model[["name"]])) {
    return(c(arguments, list(model = model$name, code = model$genetic_code)))
  }
  if (is.null(model[["ties"]])) {
    return(
      c(arguments, list(start = model$layout, lower = table$lower[own], upper = table$upper[own]))
    )
  }
  c(arguments, stored_linear_arguments(model, change_given(fit$given, model$started)))
}

stored_linear_arguments <- function(model, given) {
  ties <- model$ties
  jumps <- jump_names(rownames(ties$table), ties$cells)
  names <- model$coefficients$name
  as_labels <- function(index, suffix = "") {
    labels <- c(NA, substring(names, 1, nchar(names) - nchar(suffix)))[index + 1]
    is_alone <- !index %in% index[duplicated(index)] & (labels == jumps) %in% TRUE
    replace(
      array(NA, dim(ties$table), dimnames(ties$table)), ties$cells, replace(labels, is_alone, NA)
    )
  }
  term <- attr(model$terms, "term")
  acts <- model$index[, -1, drop = FALSE] > 0
  effects <- lapply(seq_along(jumps), function(cell) {
    stats::reformulate(c("1", unique(term[acts[cell, ]])), env = globalenv())
  })
  arguments <- list(
    model = ties$table, effects = if (!all(acts)) stats::setNames(effects, jumps),
    equal = list(rates = as_labels(model$index[, 1]))
  )
  by_term <- lapply(stats::setNames(match(unique(term), term), unique(term)), function(column) {
    as_labels(model$index[, 1 + column], paste0(":", colnames(model$terms)[column]))
  })
  for (equal in list(arguments$equal, c(arguments$equal, by_term))) {
    arguments$equal <- equal
    again <- or_null(as_model(ties$table, given, arguments))
    if (identical(again$coefficients$name, names[model$coefficients$part == "rates"])) {
      return(arguments)
    }
  }
  abort_input(
    "This fit was saved by an earlier version, whose `effects` chose columns that no formula ",
    "gives now. State the model to `fit_rates()` again, with `given_fit(fit)`."
  )
}
