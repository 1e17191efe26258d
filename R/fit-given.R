# A fit's model, applied to other observations: its cuts, covariates, root and errors.

# `given` with the parts of the fit's model that it lacks.
with_fitted_parts <- function(given, fit) {
  if (identical(given, fit$given)) {
    return(given)
  }
  given <- with_fitted_probabilities(given, fit)
  if (has_own_regimes(given, fit$given)) {
    return(given)
  }
  needs <- needs_of(fit)
  if (!is.null(needs$cuts)) {
    warn_other_clock(isTRUE(fit$given[["is_dated"]]), isTRUE(given[["is_dated"]]), needs$cuts)
  }
  cuts <- if (!all(needs$cuts %in% given[["cuts"]])) sort(union(given[["cuts"]], needs$cuts))
  varying <- regime_variables(given, fit$given, needs$variables)$varying
  if (is.null(cuts) && length(varying) == 0) given else refine_regimes(given, varying, cuts)
}

warn_other_clock <- function(has_dates, is_dated, cuts) {
  if (has_dates != is_dated) {
    warn(
      "The fit's rates change at the ", if (has_dates) "dates " else "times ",
      show_values(if (has_dates) .Date(cuts) else cuts), ", but the times here are ",
      if (is_dated) "dates" else "numbers", ". A date is taken as the days since 1970. Give times ",
      "like the fit's, in `given_panel()` or as `start` in `predict()`."
    )
  }
}

# What a fit's rates depend on: the names of `variables`, any `cuts`, and any `partition`.
needs_of <- function(fit) {
  own <- fit$given
  if (if (is.null(fit[["ties"]])) !varies_by_regime(fit$rates) else length(fit$means) == 0) {
    return(list())
  }
  frame <- frame_of(own)
  # The terms that `effects` left out act on nothing.
  idle <- if (!is.null(fit[["ties"]])) {
    is_used <- colSums(coefficient_index(fit$ties, length(fit$means)) > 0)[-1] > 0
    setdiff(term_labels(own), term_labels(own)[is_used])
  }
  uses <- if (!is.null(frame)) uses_variables(attr(frame, "terms"))
  list(
    variables = if (!is.null(uses)) rownames(uses)[uses %*% (!colnames(uses) %in% idle) > 0],
    cuts = if (!"period" %in% idle) own[["cuts"]],
    partition = if (!"partition" %in% idle) own[["alignment"]][["partition"]]
  )
}

varies_by_regime <- function(x) {
  if (is_mixture(x)) any(vapply(x$rates, varies_by_regime, NA)) else is_rate_set(x)
}

# The variables of the observations `own` that have these `names`, in `given`. Those that have one
# value in each regime are `constant`, by regime. The others are `varying`, by node.
regime_variables <- function(given, own, names) {
  columns <- covariate_columns(given)
  if (length(names) == 0 || (length(columns) == 0 && is.null(attr(given, "data")))) {
    return(list())
  }
  if (!inherits(given, "ctmc_panel")) {
    values <- variables_in(columns, own, names)
    check_complete(values, seq_len(count_edge_regimes(given)), function(i) paste("regime", i))
    return(list(constant = values))
  }
  row <- covariate_rows(given)
  edges <- which(!is.na(row))
  regime <- given$nodes[["regime"]][edges] %||% rep(1L, length(edges))
  data <- attr(given, "data")$columns
  data <- data[names(data) %in% unlist(lapply(variable_calls(frame_of(own))[names], all.vars))]
  # What this panel computed from the whole of its own data is not what the fit means by it.
  columns <- columns[!vapply(as.character(names(columns)), depends_on_other_rows, NA)]
  columns <- c(rows_of(data, row[edges]), rows_of(columns, regime))
  values <- variables_in(columns, own, names)
  check_complete(values, seq_along(edges), function(i) paste("row", row[edges[i]], "of `data`"))
  first <- match(seq_len(count_edge_regimes(given)), regime, nomatch = 1L)
  is_constant <- unlist(Map(identical, rows_of(values, first[regime]), values))
  list(
    constant = as.list(rows_of(values[is_constant], first)),
    varying = if (!all(is_constant)) rows_of(values[!is_constant], match(seq_along(row), edges))
  )
}

# The rates of a fit in each regime of `given`, which is open, or NULL where only one table will do.
fitted_rates <- function(fit, given) {
  fit <- open_fit(fit)
  is_constant <- !varies_by_regime(fit$rates) && length(fit[["means"]]) == 0
  if (is_constant || identical(given, fit$given)) {
    return(only_table(fit$rates, given))
  }
  if (!is.null(given) && has_own_regimes(given, fit$given)) {
    return(fit$rates)
  }
  setting <- regime_setting(fit, given)
  if (is.null(fit[["ties"]])) {
    only_table(fit$rates, given)
    regimes <- own_regimes(fit, setting)
    # The fit has made any complaint about the names of its rates already.
    return(suppressWarnings(select_regimes(fit$rates, regimes, fit$given)))
  }
  logs <- log_rates_at(fit, terms_at(fit, setting))
  tables <- array(0, c(dim(fit$ties$table), ncol(logs)), dimnames(fit$ties$table))
  tables[places_in_tables(fit$ties, ncol(logs))] <- exp(logs)
  if (ncol(logs) == 1) first_table(tables) else tables
}

# Whether `given` has the very regimes of a fit's `own` observations, which keep no more than those.
has_own_regimes <- function(given, own) {
  is.null(attr(own, "data")) && identical(regime_columns(given), regime_columns(own)) &&
    identical(given[["cuts"]], own[["cuts"]])
}

only_table <- function(rates, given) {
  if (is.null(given) && is_rate_set(rates)) {
    abort_input(
      "This fit has several matrices, but only one will do here. Use `predict()`, or take the ",
      "one that is meant from its `$rates`."
    )
  }
  rates
}

# A *setting* says what a fit's rates depend on in each of `n` regimes: the `variables` of its
# model frame, the `period` between its cuts, and the `partition`. What is not known is left out.
regime_setting <- function(fit, given) {
  needs <- needs_of(fit)
  n <- count_regimes(given)
  columns <- regime_columns(given)
  found <- regime_variables(given, fit$given, needs$variables)
  lost <- setdiff(needs$variables, c(names(found$constant), names(found$varying)))
  if (length(lost) > 0 && length(covariate_columns(given)) > 0) {
    abort_lost_covariates(fit, lost, "`given`", names(given$regimes))
  }
  list(
    n = n, variables = rows_of(found$constant, rep_len(seq_len(count_edge_regimes(given)), n)),
    period = if (!is.null(needs$cuts) && all(needs$cuts %in% given[["cuts"]])) {
      findInterval(c(-Inf, given$cuts)[columns$period], needs$cuts) + 1L
    },
    partition = if (!is.null(needs$partition) && !is.null(columns[["partition"]])) {
      as_in_frame(columns$partition, factor(character(), needs$partition), "partition")
    }
  )
}

abort_lost_covariates <- function(fit, lost, argument, columns) {
  abort_input(
    "The fit needs the covariate `", raw_names(fit$given, lost)[1], "`, but ", argument, " has ",
    if (length(columns) > 0) show_values(columns, most = 10) else "none", ". Add it."
  )
}

# The columns of the data from which the variables of these `names` are computed.
raw_names <- function(given, names) {
  unique(unlist(lapply(variable_calls(frame_of(given))[names], all.vars), use.names = FALSE))
}

# The names of what a `setting` leaves out.
unknown_in <- function(fit, setting) {
  needs <- needs_of(fit)
  c(
    raw_names(fit$given, setdiff(needs$variables, names(setting$variables))),
    if (!is.null(needs$cuts) && is.null(setting$period)) "period",
    if (!is.null(needs$partition) && is.null(setting$partition)) "partition"
  )
}

# The linear terms of a fit in a `setting`, by regime. A term that it leaves out is at its mean.
terms_at <- function(fit, setting) {
  own <- fit$given
  n <- setting$n
  if (length(fit$means) == 0) {
    return(matrix(0, 1, 0))
  }
  frame <- frame_of(own)
  if (!is.null(frame)) {
    frame <- rows_of(frame, rep(NA_integer_, n))
    frame[names(setting$variables)] <- setting$variables
  }
  indicators <- function(x, count) {
    outer(rep_len(as.integer(x %||% NA), n), seq_len(count)[-1], "==")
  }
  terms <- cbind(
    linear_terms(frame), indicators(setting$period, length(own[["cuts"]]) + 1),
    indicators(setting$partition, count_parts(own))
  )
  terms[is.na(terms)] <- fit$means[col(terms)[is.na(terms)]]
  warn_at_means(fit, unknown_in(fit, setting))
  terms
}

warn_at_means <- function(fit, unknown) {
  if (length(unknown) > 0) {
    arbitrary <- arbitrary_rates(fit)
    warn(
      "The fit's rates depend on ", show_values(unknown), ", for which there is no value here, so ",
      "this uses the means in the fit's own data.",
      if (length(arbitrary) > 0) {
        paste0(" At those means, the data do not determine ", show_values(arbitrary), ".")
      },
      "\nTo choose the values, use `predict()`, or observations that have them."
    )
  }
}

# The log of each of a fit's rates (rows) at each row of linear `terms` (columns).
log_rates_at <- function(fit, terms) {
  index <- coefficient_index(fit$ties, ncol(terms))
  coefficients <- matrix(c(0, fit$coefficients)[index + 1], nrow(index))
  coefficients[, 1] + tcrossprod(coefficients[, -1, drop = FALSE], terms)
}

# A function gave its rates for the regimes of its own data only. This finds those of a `setting`.
own_regimes <- function(fit, setting) {
  unknown <- unknown_in(fit, setting)
  if (length(unknown) > 0) {
    abort_input(
      "This fit is of a function whose rates depend on ", show_values(unknown), ", for which ",
      "there is no value here. Give the values, as `covariates` or as `newdata` in `predict()`."
    )
  }
  columns <- c(flat_columns(setting$variables), period = list(setting$period))
  columns <- c(columns, partition = list(setting$partition))
  columns <- columns[lengths(columns) > 0]
  key <- function(columns) {
    text <- lapply(columns, function(x) if (is.numeric(x)) sprintf("%.11g", x + 0) else x)
    do.call(paste, c(unname(text), sep = "\r"))
  }
  regimes <- match(key(columns), key(regime_columns(fit$given)[names(columns)]))
  if (anyNA(regimes)) {
    values <- vapply(columns, function(x) show_values(x[is.na(regimes)][1]), "")
    abort_input(
      "This fit is of a function, which gave no rates for ",
      paste(names(columns), "=", values, collapse = ", "), ". For other regimes than those of ",
      "`regimes(given_fit(fit))`, fit a matrix with `effects`, or compute the rates from `coef()`."
    )
  }
  regimes
}

# Some `regimes` of rates that were given for the observations `own`.
select_regimes <- function(rates, regimes, own) {
  if (is_mixture(rates)) {
    rates$rates <- lapply(rates$rates, select_regimes, regimes, own)
    rates
  } else if (is_by_regime(rates)) {
    unname(rates[position_of_regimes(names(rates), length(rates), own, TRUE)[regimes]])
  } else if (is_rate_set(rates)) {
    regimes <- position_of_regimes(dimnames(rates)[[3]], dim(rates)[3], own, TRUE)[regimes]
    array(rates[, , regimes], c(dim(rates)[1:2], length(regimes)), dimnames(rates)[1:2])
  } else {
    rates
  }
}

#' @export
given_fit.ctmc_fit <- function(fit) open_fit(fit)$given

#' @export
rate_parts.ctmc_fit <- function(x, given = NULL) rate_parts(fitted_rates(x, given))

#' @export
fitted_part.ctmc_fit <- function(x, part) {
  fit <- open_fit(x)
  switch(part, rates = fit$rates, code = fit[["code"]], cuts = fit$given[["cuts"]])
}

#' @export
complete_given.ctmc_fit <- function(rates, given) with_fitted_parts(given, open_fit(rates))

# `given` with the root, misclassification and initial probabilities of a fit, where it has said
# nothing of them, or has only the values from which the fit started.
with_fitted_probabilities <- function(given, fit) {
  own <- fit$given
  is_start <- function(field) {
    field %in% names(fit[["started"]]) && identical(given[[field]], fit$started[[field]])
  }
  if (!is.null(given[["tree"]]) && !is.null(own[["tree"]])) {
    is_taken <- identical(given$root, "unstated") || is_start("root")
    fields <- if (is_taken && !identical(own$root, given$root)) c("root", "root_states")
  } else if (inherits(given, "ctmc_panel") && inherits(own, "ctmc_panel")) {
    fields <- Filter(is_start, c("misclassification", "initial"))
    warn_other_errors(given, fit, fields)
  } else {
    return(given)
  }
  if (length(fields) == 0) given else change_given(given, unclass(own)[fields])
}

warn_other_errors <- function(given, fit, taken) {
  own <- fit$given
  is_other <- function(field) {
    is_fitted <- field %in% names(fit[["started"]])
    is_same <- isTRUE(all.equal(unname(given[[field]]), unname(own[[field]])))
    !is.null(own[[field]]) && !field %in% taken && !is_same && (
      is_fitted || is.null(given[[field]])
    )
  }
  # Where the states are seen, `initial` does not bear on the histories.
  fields <- c(
    if (is.null(given[["likelihoods"]])) "misclassification", if (is_hidden_panel(given)) "initial"
  )
  other <- Filter(is_other, fields)
  if (length(other) > 0) {
    warn(
      "This panel is used as it is, without the fit's own `", paste(other, collapse = "` and `"),
      "`. To use ", if (length(other) > 1) "them" else "it", ", pass ",
      paste0("`", other, " = fit$given$", other, "`", collapse = " and "), " to `given_panel()`."
    )
  }
}
