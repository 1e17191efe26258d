# The model that is a user's function, whose arguments are its coefficients.
#
# Beside what `model.R` lists, it has the `layout` of the arguments as a list, and the `regimes` of
# its data as `read_model()` needs them. It has the function as `fun` until it is fitted. Then it
# has its `code` as bytes, and its `rates` and their `slopes` at the estimates.

#' @export
as_model.function <- function(model, given, arguments) {
  expected <- "left out, as a function has its own"
  check_argument(is.null(arguments$equal), arguments$equal, "equal", paste(expected, "ties"))
  check_argument(
    is.null(arguments$effects), arguments$effects, "effects", paste(expected, "effects")
  )
  # An argument that is held needs no start, and so neither does a function with none.
  names <- names(formals(args(model)))
  start <- arguments$start
  held <- as.list(arguments$fixed[names(arguments$fixed) %in% names & arguments$fixed > -Inf])
  if (length(held) > 0 || length(start) + length(names) == 0) {
    start <- replace(as.list(start), names(held), held)
  }
  start <- check_start(start, model)
  values <- unlist(start)
  check_few_coefficients(length(values))
  owner <- rep(names(start), lengths(start))
  # A `lower` of NULL is the default bound of 0, which the user may not have meant.
  lower <- read_bound(arguments$lower, "lower", values, owner)
  upper <- read_bound(arguments$upper, "upper", values, owner)
  table <- new_coefficients(
    names(values), "argument", values, replace(lower, is.na(lower), 0),
    replace(upper, is.na(upper), Inf)
  )
  rates <- withCallingHandlers(do.call(model, start), simpleError = function(error) {
    pass_time_limit(error)
    abort_input("`model` failed at its `start`: ", conditionMessage(error))
  })
  read <- function_model(given, read_model(rates, given), table, start)
  read[c("fun", "is_default", "n_counted")] <- list(model, is.na(lower), arguments$counted_df)
  read
}

# `rates` are those of the function at any values, from `read_model()`.
function_model <- function(given, rates, coefficients, layout) {
  model <- new_model("ctmc_function_model", given, rates, coefficients)
  model$layout <- layout
  model$regimes <- list(
    regimes = given[["regimes"]], alignment = list(partition = given[["alignment"]][["partition"]])
  )
  if (varies_by_regime(rates[["as_given"]])) {
    model$needs <- names(model$own)
  }
  model
}

varies_by_regime <- function(x) {
  if (is_mixture(x)) any(vapply(x$rates, varies_by_regime, NA)) else is_rate_set(x)
}

# A named list of numeric vectors.
check_start <- function(start, model) {
  defaults <- formals(args(model))
  is_required <- as.character(defaults) == "" & names(defaults) != "..."
  if (!any(is_required) && (identical(start, list()) || identical(start, numeric()))) {
    return(list())
  }
  is_values <- function(x) is.numeric(x) && all(!is.object(x), length(x) > 0, is.finite(x))
  labels <- names(start)
  is_valid <- is.vector(start) && length(labels) > 0 &&
    all(!is_blank(labels), !duplicated(labels), vapply(start, is_values, NA))
  expected <- "finite numbers or a list of them, named once each by arguments of `model`"
  check_argument(is_valid, start, "start", expected)
  if (!"..." %in% names(defaults)) {
    words <- name_words("`start`", "argument")
    places <- match_names(labels, as.character(names(defaults)), words, can_omit = TRUE)
    names(start) <- names(defaults)[match(seq_along(start), places)]
  }
  lapply(start, `+`, 0)
}

# A bound for each of the `values`, whose arguments are their `owner`, or NA where none is named.
read_bound <- function(bound, name, values, owner) {
  if (is.null(bound)) {
    return(rep(NA_real_, length(values)))
  }
  is_valid <- is.numeric(bound) && !anyNA(bound) &&
    (!is.null(names(bound)) || length(bound) %in% c(1, length(values)))
  expected <- "one number, one for each value in `start`, or numbers named as in `start`"
  check_argument(is_valid, bound, name, expected)
  if (is.null(names(bound))) {
    return(rep_len(as.double(bound), length(values)))
  }
  wanted <- unique(c(names(values), owner))
  words <- name_words(paste0("`", name, "`"), "parameter")
  bound <- as.double(bound)[match_names(names(bound), wanted, words, can_omit = TRUE)]
  own <- bound[match(names(values), wanted)]
  ifelse(is.na(own), bound[match(owner, wanted)], own)
}

# The `model` at these `values`, which are laid out as its `start` is.
call_with <- function(model, start, values) do.call(model, laid_out_as(start, values))

laid_out_as <- function(start, values) {
  before <- cumsum(lengths(start)) - lengths(start)
  Map(function(x, before) replace(x, TRUE, values[before + seq_along(x)]), start, before)
}

model_function <- function(model) UseMethod("model_function")

#' @export
model_function.ctmc_function_model <- function(model) {
  if (!is.null(model[["fun"]])) {
    return(model$fun)
  }
  fun <- if (is.raw(model[["code"]])) unserialize(model$code)
  if (!gives_own_rates(fun, model)) {
    abort_input(
      "This needs the fit's function, which ",
      if (is.null(fun)) {
        "the earlier version that saved the fit did not keep."
      } else {
        "no longer gives its rates. It may use compiled code, or a package that has changed."
      },
      " Give the function to `fit_rates()` again, with `given_fit(fit)`, and start from ",
      "`coef(fit)`."
    )
  }
  fun
}

gives_own_rates <- function(fun, model) {
  numbers <- function(rates) {
    rates <- read_model(rates, model$regimes)
    c(all_entries(rates)[diag(length(rates$states)) == 0], rates[["weights"]])
  }
  on_error(
    suppressWarnings({
      own <- numbers(model$rates)
      other <- numbers(do.call(fun, model$layout))
      length(own) == length(other) && isTRUE(all(abs(other - own) <= 1e-8 * abs(own)))
    }),
    function(error) FALSE
  )
}

#' @export
rates_at.ctmc_function_model <- function(model, setting, values = model$coefficients$value) {
  values <- values[model$coefficients$part == "rates"]
  rates <- if (identical(values, as.double(unlist(model$layout)))) model[["rates"]]
  rates <- rates %||% call_with(model_function(model), model$layout, values)
  if (identical(setting, model$own) || !varies_by_regime(rates)) {
    return(rates)
  }
  # The fit has made any complaint about the names of its rates already.
  suppressWarnings(select_regimes(rates, own_regimes(model, setting), model$regimes))
}

# For the delta method the logs of the rates and weights are taken as linear in the coefficients. So
# a fit predicts even where its function cannot run.
#' @export
rates_near.ctmc_function_model <- function(model, setting, is_exact = FALSE) {
  if (is.null(model[["slopes"]]) && !is_exact) {
    abort_input(
      "This fit of a function was saved by an earlier version, which did not keep how the rates ",
      "depend on the parameters. Fit it again, starting from its `coef()`."
    )
  }
  is_own <- model$coefficients$part == "rates"
  fun <- if (is_exact) model_function(model)
  read <- function(shift) {
    values <- (model$coefficients$value + shift)[is_own]
    rates <- if (is_exact) call_with(fun, model$layout, values) else model$rates
    suppressWarnings(read_model(rates, model$regimes))
  }
  rates <- read(0)
  if (!is.null(rates[["by_part"]])) {
    abort_input(
      "This fit has its own classes or states in each part, which `predict()` does not take. ",
      "They are in `fit$rates`, or `posterior_rates()` of draws. Pass one to `expected_stats()`."
    )
  }
  n <- length(rates$states)
  regimes <- own_regimes(model, setting)
  jumps <- model[["slopes"]]$cells %||% which(is_jump(all_entries(rates), n))
  cells <- unique((jumps - 1) %% n^2 + 1)
  cells <- cells[order((cells - 1) %% n, cells)]
  at <- function(shift) {
    if (is_exact) rates <- read(shift)
    entries <- all_entries(rates)
    weights <- rates[["weights"]] %||% 1
    if (!is_exact) {
      factors <- exp(c(model$slopes$jacobian %*% rep_len(shift, length(is_own))[is_own]))
      entries[jumps] <- entries[jumps] * factors[seq_along(jumps)]
      weights <- weights * factors[length(jumps) + seq_along(weights)]
    }
    dim(entries) <- c(n^2, length(entries) / n^2 / length(weights), length(weights))
    list(values = entries[cells, regimes, , drop = FALSE], weights = weights / sum(weights))
  }
  list(cells = cells, is_acting = is_own, at = at, centre = at(0)$values)
}

# A function gives its rates for the regimes of its own data only. This finds those of a `setting`.
own_regimes <- function(model, setting) {
  unknown <- unknown_in(model, setting)
  if (length(unknown) > 0) {
    abort_input(
      "The rates of this fit depend on ", show_values(unknown), ", for which ",
      "there is no value here. Give the values, as `covariates` or as `newdata` in `predict()`."
    )
  }
  key <- function(setting) {
    text <- lapply(unname(flat_columns(setting[model$needs])), function(x) {
      if (is.numeric(x)) sprintf("%.11g", x + 0) else x
    })
    do.call(paste, c(list(character(nrow(setting))), text, sep = "\r"))
  }
  regimes <- match(key(setting), key(model$own))
  if (anyNA(regimes)) {
    abort_input(
      "The model of this fit gave no rates for ",
      describe_row(setting, which(is.na(regimes))[1]), ". For other regimes than those of ",
      "`regimes(fit)`, fit a matrix with `effects`, such as `~ as.numeric(period) + sex` for a ",
      "rate that grows exponentially. Or compute the rates from `coef()`, and pass them to ",
      "`expected_stats()` with `given_endpoints(from, NA, time, cuts = )`."
    )
  }
  regimes
}

# Some `regimes` of rates that were given for the observations `own`.
select_regimes <- function(rates, regimes, own) {
  if (is_mixture(rates)) {
    rates$rates <- lapply(rates$rates, select_regimes, regimes, own)
    rates
  } else if (is_by_part(rates, own)) {
    size <- count_edge_regimes(own)
    part <- ceiling(regimes / size)
    lapply(unique(part), function(i) {
      within <- (regimes[part == i] - 1) %% size + 1
      select_regimes(in_order_of_parts(rates, own, TRUE)[[i]], within, one_part_of(own))
    })
  } else if (is_by_regime(rates)) {
    unname(rates[position_of_regimes(names(rates), length(rates), own, TRUE)[regimes]])
  } else if (is_rate_set(rates)) {
    regimes <- position_of_regimes(dimnames(rates)[[3]], dim(rates)[3], own, TRUE)[regimes]
    array(rates[, , regimes], c(dim(rates)[1:2], length(regimes)), dimnames(rates)[1:2])
  } else {
    rates
  }
}
