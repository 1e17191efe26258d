# Fits a fit's model again, with changes.

#' Fit a model again, with changes
#'
#' Repeats the call of [fit_rates()] that made a fit, with some arguments replaced. It needs nothing
#' but the fit, so it also works after [readRDS()] and on a cluster worker.
#'
#' An argument is replaced whole. New `effects` are all the effects, and `.` in them stands for
#' every term of `given`. `NULL` takes an argument back to its default.
#'
#' New observations are taken as they are, so give them the covariates, cuts, `exact` and so on that
#' the model is to have. A warning names those of the fit that they lack. What the model takes from
#' its data, such as counted frequencies and the knots of a spline, it takes from the new data.
#' `"ER"`, `"SYM"` and `"ARD"` keep their states, unless the new data have others. A function
#' that lists its rates without names needs the same [regimes()], in the same order.
#'
#' @param object A `ctmc_fit` from [fit_rates()].
#' @param given `NULL` for the fit's own observations, or others, as from [given_panel()] or
#'   [simulate()][simulate.ctmc_fit].
#' @param ... Named arguments of [fit_rates()], such as `effects`, `equal` and `fixed`.
#' @inheritParams fit_rates
#' @return A `ctmc_fit`. It is an error if the fit is of a function that can no longer run, such as
#'   one that calls code which was compiled in another session.
#' @family fitting
#' @examples
#' given <- given_endpoints(
#'   from = rep(c("well", "well", "ill", "ill"), 2), to = rep(c("well", "ill"), 4), time = 1,
#'   count = c(80, 20, 10, 40, 90, 10, 20, 30),
#'   covariates = data.frame(treated = rep(0:1, each = 4))
#' )
#' fit <- fit_rates("ARD", given)
#' anova(update(fit, effects = list("well-ill" = ~treated)), fit)
#' @importFrom stats update
#' @export
update.ctmc_fit <- function(object, given = NULL, ...,
                            threads = getOption("ctmcbridge.threads", 2L)) {
  fit <- open_fit(object)
  if (inherits(given, "formula")) {
    abort_input("Name a formula as `effects =`, in place of `given`.")
  }
  changes <- list(...)
  wanted <- setdiff(names(formals(fit_rates)), c("given", "threads"))
  words <- name_words("`update()`", "argument", if_unnamed = "Name each as in `fit_rates()`.")
  if (length(changes) > 0) {
    match_names(
      names(changes), wanted, words, unnamed = "refuse", can_omit = TRUE, spellings = NULL
    )
  }
  has_dot <- "." %in% unlist(lapply(c(changes[["effects"]]), all.vars))
  if (has_dot && !is.null(fit$model$arguments[["effects"]])) {
    warn("`.` in `effects` stands for every term of `given`, and not for the fit's own formulas.")
  }
  stated <- restate_model(fit, if (!is.null(given)) open_given(given), changes)
  fit_model(stated, check_count(threads, "threads"))
}

# As `state_model()`, for a fit's own arguments with some `changes`, and its own observations unless
# others are `given`. Fitted lengths start where they started before, or else `from_estimates`.
restate_model <- function(fit, given, changes, from_estimates = FALSE) {
  model <- fit$model
  arguments <- changed_arguments(fit, changes)
  is_own <- is.null(given)
  if (is_own) {
    own <- open_given(fit$given)
    given <- if (length(model$started) > 0) change_given(own, model$started) else own
  } else {
    if (is.null(changes[["model"]])) {
      given <- as_named(given, arguments$model)
      check_same_regimes(given, fit)
    }
    # An estimate may be 0, from where it would not be estimated again.
    parts <- c("misclassification", "initial")
    parts <- parts[vapply(paste0("fit_", parts), function(flag) isTRUE(arguments[[flag]]), NA)]
    for (fields in fitted_fields[intersect(parts, model$fitted)]) {
      if (has_same_fields(given, fit$given, fields)) {
        given <- change_given(given, model$started[fields])
      }
    }
  }
  stated <- state_model(arguments, given)
  if (!is_own) {
    warn_lacking(given, fit)
    if (is.null(changes[["fixed"]])) warn_other_baselines(stated$model, model)
  } else if (from_estimates && "lengths" %in% model$fitted) {
    stated$model$first_lengths <- fit$given$tree$edge.length
  }
  stated
}

changed_arguments <- function(fit, changes) {
  model <- fit$model
  arguments <- model[["arguments"]] %||% stored_arguments(fit)
  arguments$kept_guess <- if (!is.null(model[["arguments"]])) arguments[["guess"]]
  # A function's arguments keep their layout, if `start` names its coefficients.
  start <- changes[["start"]]
  is_by_coefficient <- is.numeric(start) && is.null(changes[["model"]]) &&
    length(names(start)) > 0 && all(names(start) %in% model$coefficients$name)
  names(changes)[names(changes) == "start" & is_by_coefficient] <- "values"
  if ("start" %in% names(changes)) arguments[c("guess", "kept_guess")] <- NULL
  if (!is.null(changes[["model"]]) && !is_codon_model(changes$model)) arguments$code <- NULL
  arguments[names(changes)] <- changes
  arguments <- arguments[lengths(arguments) > 0 | vapply(arguments, is.list, NA)]
  arguments$model <- arguments[["model"]] %||% model_function(model)
  arguments$states <- model$states$states
  arguments
}

# A function that does not name its rates gives them in the order of the fit's own regimes.
check_same_regimes <- function(given, fit) {
  goes_by_place <- function(rates) {
    if (is_mixture(rates)) {
      return(any(vapply(rates$rates, goes_by_place, NA)))
    }
    is_rate_set(rates) && is.null(if (is.list(rates)) names(rates) else dimnames(rates)[[3]])
  }
  written <- function(given) unname(lapply(regime_columns(given), as.character))
  if (goes_by_place(fit$model[["rates"]]) && !identical(written(given), written(fit$given))) {
    abort_input(
      "The fit's function lists its rates in the order of `regimes(fit)`, but `regimes(given)` ",
      "has other rows or another order. Give the covariates the same levels, or fit a function ",
      "that is written for these regimes."
    )
  }
}

warn_lacking <- function(given, fit) {
  own <- fit$given
  covariates <- setdiff(needed_covariates(fit$model), names(frame_of(given)))
  codes <- setdiff(names(own[["censor"]]), names(given[["censor"]]))
  lacking <- c(
    if (length(covariates) > 0 && is.null(frame_of(given))) "covariates" else covariates,
    if (any(codes %in% as.character(given[["labels"]]))) "censor",
    if (!is.null(needed_cuts(fit$model)) && is.null(given[["cuts"]])) "cuts",
    if (needs_partition(fit$model) && count_parts(given) == 1) "partition",
    if (lacks_root(given, own)) "root", lacking_parts(given, fit)
  )
  if (length(lacking) > 0) {
    warn(
      "`given` has no `", paste(lacking, collapse = "` or `"), "`, which the fit's own had, so ",
      "this is a fit of another model. To keep the model, state `given` as the fit's was."
    )
  }
}

# `fit_rates()` with a fit as its `model`, which starts from that fit's estimates.
fit_from <- function(fit, given, arguments, threads) {
  # An estimate that is arbitrary may be far out, where other data would leave it.
  diagnosis <- fit$model$coefficients$diagnosis
  is_used <- is.na(diagnosis) | (is.null(given) & !diagnosis %in% "fixed")
  guess <- list(guess = fit$coefficients[is_used])
  stated <- tryCatch(
    restate_model(fit, given, c(arguments, guess), from_estimates = TRUE),
    ctmcbridge_error_input = identity
  )
  if (inherits(stated, "error")) {
    problem <- stated
    rates <- or_null(rate_matrix(fit)) %||% stop(problem)
    stated <- state_model(c(list(model = rates), arguments), given %||% open_given(fit$given))
    warn(
      "The fit only gives the starting rates, without its ties, effects and held values. With ",
      "those, this would be an error: ", conditionMessage(problem)
    )
  }
  fit_model(stated, threads)
}
