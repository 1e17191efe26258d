# The rates of fits and estimates from msm.

#' @export
rate_parts.msm <- function(x, given = NULL) {
  check_installed("msm", "an msm model")
  parameters <- msm_parameters(x)
  design <- msm_design(x, given)
  new_rate_parts(
    msm_rates(x, parameters, design$x),
    left_out = c(design$left_out, msm_left_out(x)), is_numbered = TRUE,
    only_table = "msm::qmatrix.msm(fit)"
  )
}

# With intervals this is a list. Without, it is a matrix from msm 1.8 on.
#' @export
rate_parts.msm.est <- function(x, given = NULL) {
  x <- unclass(x)
  new_rate_parts(if (is.list(x)) x$estimates else x, is_numbered = TRUE)
}

# The rates at each row of the uncentred linear terms `x`: a matrix for one row, else an array.
msm_rates <- function(fit, parameters, x) {
  log_rates <- parameters[names(parameters) == "qbase"]
  if (ncol(x) > 0) {
    effects <- matrix(parameters[names(parameters) == "qcov"], length(log_rates))
    log_rates <- log_rates + effects %*% (t(x) - if (fit$center) fit$qcmodel$covmeans else 0)
  }
  # msm numbers its rates by row.
  is_free <- fit$qmodel$imatrix == 1
  cells <- which(is_free)[order(row(is_free)[is_free])]
  rates <- matrix(0, length(is_free), nrow(x))
  rates[cells, ] <- exp(log_rates)
  # msm matches columns to rows by place, whatever their names.
  array(rates, c(dim(is_free), if (nrow(x) > 1) nrow(x)), rep(list(rownames(is_free)), 2))
}

# All the parameters on the scale of msm's optimiser, named by kind.
msm_parameters <- function(fit) {
  layout <- fit$paramdata
  is_whole <- is.numeric(layout$params) && length(layout$params) == length(layout$plabs)
  check_argument(is_whole, fit, "fit", "a whole fit by `msm::msm()`")
  stats::setNames(layout$params, layout$plabs)
}

# The linear terms `x` of a fit in each regime of `given`, and what of them is `left_out` there.
# Those are at their means.
msm_design <- function(fit, given) {
  means <- as.double(fit$qcmodel$covmeans)
  if (fit$qcmodel$ncovs == 0) {
    return(list(x = matrix(0, 1, 0)))
  }
  terms <- stats::terms(fit$covariates)
  if (attr(terms, "intercept") == 0) {
    abort_input(
      "The formula of this msm fit has no intercept. msm then multiplies the log of each baseline ",
      "rate by the first covariate, which is seldom meant. Fit it again without `0 +` or `- 1`."
    )
  }
  variables <- msm_variables(fit)
  columns <- regime_columns(given)
  own <- as.list(covariate_columns(given))
  own$period <- own[[period_covariate]] %||% own[["period"]]
  own <- c(lapply(own, rep, count_parts(given)), columns[names(columns) == "partition"])
  values <- Map(msm_covariate, variables, names(variables), list(fit), list(own), list(given))
  is_lost <- vapply(values, is.null, NA)
  if (any(is_lost) && !all(is_lost)) {
    abort_input(
      "The fit's rates depend on ", show_values(names(variables)[is_lost]), ", but the covariates ",
      "of `given` are ", show_values(names(columns)), ". Add what is missing to `covariates`."
    )
  }
  left_out <- c(covariates = if (any(is_lost)) {
    paste0("the effects of its covariates (", show_values(names(variables)), ")")
  })
  if (length(fit$pci) > 0) {
    values["timeperiod"] <- list(msm_periods(fit, given[["cuts"]], columns[["period"]]))
    left_out <- c(periods = if (is.null(values[["timeperiod"]])) {
      paste0("its changes of rates at the times ", show_values(fit$pci), " (`pci`)")
    }, left_out)
  }
  is_lost <- vapply(values, is.null, NA)
  if (all(is_lost)) {
    return(list(x = t(means), left_out = left_out))
  }
  n <- count_regimes(given)
  values[is_lost] <- lapply(names(values)[is_lost], function(name) rep(fit$data$mf[[name]][1], n))
  frame <- structure(values, class = "data.frame", row.names = c(NA, -n), terms = terms)
  x <- stats::model.matrix(terms, msm_levels(frame, fit), attr(fit$data$mm.cov, "contrasts"))
  is_mean <- colSums(attr(terms, "factors")[is_lost, , drop = FALSE])[attr(x, "assign")] > 0
  x <- x[, fit$qcmodel$covlabels, drop = FALSE]
  x[, is_mean] <- rep(means[is_mean], each = n)
  list(x = x, left_out = left_out)
}

# The expressions that the rates depend on, by name. msm adds one of its own for `pci`.
msm_variables <- function(fit) {
  variables <- variables_of(stats::terms(fit$covariates))
  variables[length(fit$pci) == 0 | names(variables) != "timeperiod"]
}

# The value of one variable in each regime, or NULL if the regimes' `columns` do not give it.
msm_covariate <- function(variable, name, fit, columns, given) {
  own <- fit$data$mf[[name]]
  terms <- attr(fit$data$mf, "terms")
  written <- names(variables_of(terms))
  # A term such as `scale(age)` depends on the data, and this call has the fit's own centre.
  call <- as.list(attr(terms, "predvars"))[-1][[match(name, written)]] %||% variable
  is_of_all_rows <- depends_on_other_rows(deparse1(call), environment(terms))
  data <- attr(given, "data")$columns
  if (name %in% names(columns)) {
    if (!identical(call, variable) && !all(signif(columns[[name]], 10) %in% signif(own, 10))) {
      abort_input(
        "`", name, "` depends on the data, and is not here what it was in the fit. Give ",
        "`covariates` the plain ", show_values(all.vars(variable)), "."
      )
    }
    if (all(is_of_all_rows, !is.null(data)) && !is_msm_data(variable, name, fit, data)) {
      warn(
        "`", name, "` depends on all the rows of the data. Here it is computed from this panel's ",
        "own rows, which are not the fit's. To keep its meaning, make it a column of both tables."
      )
    }
    return(columns[[name]])
  }
  needed <- all.vars(variable)
  if (length(unique(unlist(lapply(msm_variables(fit), all.vars)))) == 1) {
    names(columns)[names(columns) == "covariate"] <- needed
  }
  if (!all(needed %in% names(columns))) {
    return(NULL)
  }
  if (is_of_all_rows) {
    call <- fix_msm_term(call, name, fit, data)
  }
  eval(call, columns, environment(terms))
}

# An msm fit keeps a term such as `age - mean(age)`, but not that mean. Only its own `data` give it.
fix_msm_term <- function(call, name, fit, data) {
  scope <- environment(attr(fit$data$mf, "terms"))
  fixed <- if (is_msm_data(call, name, fit, data)) {
    columns <- data[intersect(all.vars(call), names(data))]
    on_error(suppressWarnings(with_summaries(call, columns, scope)))
  }
  if (!is.call(fixed) || depends_on_other_rows(deparse1(fixed), scope)) {
    abort_input(
      "The fit's term `", name, "` depends on all the rows of its data, and msm does not keep ",
      "what it took from them. Leave out `given` to use the fit's own data. For other data, make ",
      "the term a column of the data and fit again."
    )
  }
  fixed
}

# Whether the `call` of a term gives the fit's own values in these `data`.
is_msm_data <- function(call, name, fit, data) {
  frame <- fit$data$mf
  own <- frame[[name]][(frame[["(pci.imp)"]] %||% 0) != 1]
  value <- on_error(eval(call, data, environment(attr(frame, "terms"))), function(error) 0)
  !is.null(data) && isTRUE(all.equal(sort(as.vector(value)), sort(as.vector(own))))
}

# The name that a fit's covariate `period` has among regimes, where the `cuts` take that name.
period_covariate <- "period.1"

# The `frame` with the types and levels that its columns had in the fit.
msm_levels <- function(frame, fit) {
  for (name in names(frame)) {
    own <- fit$data$mf[[name]]
    x <- frame[[name]]
    levels <- if (is.logical(own)) c("FALSE", "TRUE") else if (!is.numeric(own)) {
      levels(as.factor(own))
    }
    value <- if (is.null(levels)) x else factor(as.character(x), levels)
    bad <- if (is.null(levels)) !is.numeric(x) | !is.finite(x) else is.na(value)
    if (any(bad)) {
      abort_input(
        "The covariate `", name, "` is ", show_values(x[bad][1]), " in `given`, but in the fit it ",
        "is ", if (is.null(levels)) "a finite number" else paste("one of", show_values(levels)), "."
      )
    }
    frame[[name]] <- value
  }
  frame
}

# msm's name for each `period` between the `cuts`, if these include its own.
msm_periods <- function(fit, cuts, period) {
  if (all(fit$pci %in% cuts)) {
    levels(fit$data$mf$timeperiod)[findInterval(c(-Inf, cuts)[period], sort(fit$pci)) + 1]
  }
}

# What the fit knows of its observations. `warn_left_out()` names what a `given` lacks of this.
msm_left_out <- function(fit) {
  # msm fits phases and misclassification as hidden states.
  has_phases <- length(fit$qmodel$phase.states) > 0
  is_misclassified <- isTRUE(fit$emodel$misc)
  is_hidden <- isTRUE(fit$hmodel$hidden)
  obstype <- fit$data$mf[["(obstype)"]]
  c(
    hidden = if (has_phases) {
      "the phases within its states (`phase.states`)"
    } else if (is_misclassified) {
      "its misclassification of states (`ematrix`)"
    } else if (is_hidden) {
      "the outcomes of its hidden states (`hmodel`)"
    },
    initial = if (is_hidden) "its initial probabilities (`initprobs`), which is `initial`",
    obstype = if (2 %in% obstype) "its exact times of jumps (`exacttimes` or `obstype`)",
    exact = if (3 %in% obstype) {
      "its exact times of entry (`deathexact`), which `given_panel()` takes as `exact`"
    },
    weights = if (msm_has_weights(fit)) "the weights of its subjects (`subject.weights`)"
  )
}

msm_has_weights <- function(fit) any(fit$data[["subject.weights"]] != 1)

#' @export
fitted_part.msm <- function(x, part) {
  if (part == "constraints") {
    anyDuplicated(x$qmodel$constr) > 0 || any(x$paramdata$plabs[x$paramdata$fixedpars] == "qbase")
  }
}
