#' Fit rates by maximum likelihood
#'
#' Estimates the rates (transition intensities) of any model from any observations. The fit can be
#' passed as `rates` to every function that takes them, and `given` may then be left out.
#'
#' # Models
#' | `model` | What is estimated |
#' |---|---|
#' | A matrix of starting rates | Each positive rate. A rate of 0 stays 0 |
#' | `"ER"`, `"SYM"`, `"ARD"` | One rate for all jumps, symmetric rates, or all different rates |
#' | `"HKY+G"`, `"M2a"` and so on | A [model of sequences][ctmcbridge-sequence-models] |
#' | A function that returns any `rates` | Its arguments that `start` names |
#'
#' With a matrix, `"ER"`, `"SYM"` or `"ARD"`, the covariates of `given` multiply each rate, as in a
#' proportional hazards model. So do the periods between its `cuts`, and its partition. `effects`
#' chooses which act on which rate. There is no need to centre or scale a covariate. Those three
#' names have every jump between the states in the data, but none out of a panel's `exact` states.
#'
#' A function gives one matrix, or one for each row of [regimes()], or a mixture. It must be
#' smooth between `lower` and `upper`. Its arguments are positive unless `lower` says otherwise, so
#' give `lower = c(beta = -Inf)` for a coefficient `beta` that may be negative.
#'
#' # Starting values
#' They need not be good, or in the right unit of time: the fit first rescales them to suit the
#' data. A likelihood may have several peaks, mostly where the data say little about the histories.
#' A named model, and any small problem of that kind, is therefore fitted from several starts. That
#' makes the highest peak likely, not certain. No fit draws a random number.
#'
#' # What the data cannot tell
#' There is a warning if the fit did not converge, if a parameter runs off without limit, or if
#' the data cannot tell some parameters apart. These get no standard error, and neither does a
#' rate that ends at 0 or a parameter that ends at a bound. Printing the fit names them all.
#'
#' Doubling every rate has the same effect as doubling every branch length. So with `fit_lengths`,
#' use a model whose overall rate is fixed, such as [rates_hky()], or hold one rate with `fixed`.
#' Under reversible rates, only the sum of the two branches at the root of a rooted tree can be
#' estimated. It counts as one parameter, with a warning.
#'
#' # Using a fit with other observations
#' A fit brings its whole model.
#'
#' | The fit has | With other observations |
#' |---|---|
#' | `cuts` | They apply on a panel's own clock, and otherwise from time 0 or from the root |
#' | Covariates | Their values come from `covariates`, or from the columns of a panel's `data` |
#' | A `root` | It is used for tips that state none |
#' | Estimated probabilities | They replace the values that they started from |
#'
#' Where a covariate or a period has no value, as in [rate_matrix()], the fit uses its mean over the
#' fit's own intervals or branches, with a warning. A function gives rates only for the values that
#' occur in the fit's own data. A warning also says if a panel lacks the fit's misclassification.
#'
#' @inheritParams sample_paths
#' @param model A numeric matrix of starting rates, in any form that [rate_matrix()] takes, or a
#'   logical matrix of the jumps that can happen, whose diagonal is ignored; a string that
#'   names a model, as in the table; or a function.
#' @param given An object from [given_endpoints()], [given_panel()], [given_tips()] or
#'   [given_alignment()]: the observations.
#' @param start For a function: a numeric vector of starting values, named by its arguments, or a
#'   named list if an argument is a vector. A model of sequences has its own, which these replace.
#' @param equal For a matrix: `NULL`, or a matrix of labels shaped like it. Rates with the same
#'   label are one parameter, which has that name, and they share their covariates' effects. `NA`
#'   ties a rate to no other, and a rate of 0 stays 0 whatever its label.
#'
#'   Or a list of such matrices. The one called `rates` ties the rates. One that is named for a
#'   term, such as `sex`, says which of that term's effects are equal. Rates that are tied but have
#'   different effects are equal where the covariates are 0.
#' @param lower,upper For a function: numeric vectors of bounds, which `start` must lie strictly
#'   between. Each has one number for all, one for each value, or some that are named as in `start`.
#'   There is a warning if a parameter ends at 0 because `lower` was left at its default.
#' @param fit_lengths `TRUE` or `FALSE`: whether to fit a tree's branch lengths too, starting
#'   from its own. The standard errors allow for them.
#' @param effects For a matrix or a name: `NULL` for every term on every rate, or a list of
#'   one-sided formulas that is named by rate, such as `list("1-2" = ~ age + sex, "1-4" = ~ age)`.
#'   Other rates get no effect. A rate is named by its two states, or by its label in `equal`. The
#'   terms are those of `covariates` in `given`, and `period` and `partition`.
#' @param fixed `NULL`, or a named numeric vector of coefficients to hold at those values. Names and
#'   scale are those of [coef()], so for a matrix `c("1-2" = log(0.25))` holds a rate at 0.25. They
#'   have no standard error, and count in no degrees of freedom.
#' @param fit_misclassification `TRUE` or `FALSE`: whether to estimate the positive entries of a
#'   panel's `misclassification`, starting from them. Otherwise they are held as they are.
#' @param fit_initial `TRUE` or `FALSE`: whether to estimate the positive entries of a panel's
#'   `initial` or of a tree's `root`, starting from them, or from equal ones if there are none.
#' @param code For a named codon model: a whole number, the genetic code, as in [rates_gy()].
#' @return An object of class `ctmc_fit`: see [summary.ctmc_fit()], [predict.ctmc_fit()],
#'   [anova.ctmc_fit()] and [plot.ctmc_fit()]. It is a list of plain data, which includes
#'   * `rates`: the fitted matrix, array `[from, to, regime]` or mixture;
#'   * `given`: the observations, with any fitted branch lengths and probabilities;
#'   * `converged`: `TRUE` or `FALSE`.
#'
#'   It is an error if the observations are impossible at the start.
#' @seealso `vignette("panel-data")`, `vignette("fitting")`
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 10, 40))
#' fit_rates("ARD", given)
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' start <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' given <- given_panel(state ~ years, PTNUM, msm::cav, exact = 4, covariates = ~ dage + sex)
#' fit <- fit_rates(start, given, effects = list("well-mild" = ~ dage + sex, "well-dead" = ~dage))
#' summary(fit)
#'
#' # One effect of sex on both steps of the disease, and a rate that is known.
#' equal <- list(sex = replace(matrix(NA, 4, 4), cbind(1:2, 2:3), "worse"))
#' effects <- list("well-mild" = ~sex, "mild-severe" = ~sex)
#' fit_rates(start, given, equal = equal, effects = effects, fixed = c("mild-dead" = log(0.05)))
#'
#' # The disease never improves, but a visit after the first may misread it.
#' errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
#' given <- given_panel(
#'   state ~ years, PTNUM, msm::cav,
#'   exact = 4, misclassification = errors, obstrue = firstobs
#' )
#' summary(fit_rates(start * upper.tri(start), given, fit_misclassification = TRUE))
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' data(woodmouse, package = "ape")
#' tree <- ape::compute.brlen(ape::nj(ape::dist.dna(woodmouse)), 0.01)
#' given <- given_alignment(tree, woodmouse)
#' fit_rates(rates_hky, given, start = c(kappa = 2), fit_lengths = TRUE)
#' @export
fit_rates <- function(model, given, start = NULL, equal = NULL, lower = 0, upper = Inf,
                      fit_lengths = FALSE, threads = getOption("ctmcbridge.threads", 2L),
                      effects = NULL, fixed = NULL, fit_misclassification = FALSE,
                      fit_initial = FALSE, code = 1) {
  given <- open_given(given)
  threads <- check_count(threads, "threads")
  fitted <- c("misclassification", "initial", "lengths")[c(
    check_flag(fit_misclassification, "fit_misclassification"),
    check_flag(fit_initial, "fit_initial"), check_flag(fit_lengths, "fit_lengths")
  )]
  if (fit_lengths && !is.null(given[["tree"]][["lacks_lengths"]])) {
    given <- change_given(given, list(tree = `$<-`(given$tree, "lacks_lengths", NULL)))
  }
  fixed <- check_fixed(fixed)
  settings <- list(
    start = start, equal = equal, lower = if (!missing(lower)) lower, upper = upper,
    effects = effects, fixed = fixed, code = if (!missing(code)) code
  )
  if (!missing(code) && !is_codon_model(model)) {
    abort_input("`code` is for a named codon model. A function passes it to `rates_gy()` itself.")
  }
  model <- as_model(model, given, settings)
  likelihood <- new_likelihood(model, given, new_parts(fitted, model, given, fixed), threads)
  names <- unlist(lapply(likelihood$blocks, `[[`, "names"))
  words <- name_words("`fixed`", "coefficient")
  match_names(as.character(names(fixed)), names, words, can_omit = TRUE, spellings = NULL)
  if (!fit_initial) {
    warn_no_initial(given, model$read(model$start))
  }
  new_fit(likelihood, find_optimum(likelihood), given, fitted, fixed)
}

# Reads the argument `model`, with the `settings` that are the other arguments of `fit_rates()`. A
# model has
# * the `names` of its coefficients, with those that are fixed;
# * the `start` of its free parameters, and the `kind` of each: "rate", "effect" or "argument";
# * functions that give a `scaled_start` and a `neutral_start`, or NULL, and perhaps the `n_starts`
#   to try besides;
# * `is_by_regime`, if it has several tables;
# * functions of the parameters: `rates` as a user has them, `read` as the core takes them, and
#   which of them `is_idle` because a rate is 0;
# * `score`, which turns an E step into the `gradient` and the `information`, and for arguments a
#   function for the `distance` to other values;
# * `report`: see `new_fit()`.
as_model <- function(model, given, settings) UseMethod("as_model")

check_fixed <- function(fixed) {
  if (is.null(fixed) || identical(fixed, list()) || identical(fixed, numeric())) {
    return(NULL)
  }
  values <- if (is.list(fixed) && !is.object(fixed)) unlist(fixed) else fixed
  is_valid <- is.vector(values, "numeric") && all(is.finite(values)) && !is.null(names(values))
  expected <- "finite numbers that are named as in `coef()`, like `c(\"1-2\" = log(0.25))`"
  check_argument(is_valid, fixed, "fixed", expected)
  stats::setNames(as.double(values), names(values))
}

# The parts of the observations that are `fitted`: see `new_likelihood()`.
new_parts <- function(fitted, model, given, fixed) {
  lapply(fitted, function(part) {
    switch(part,
      misclassification = misclassification_part(given, model$read(model$start), fixed),
      initial = initial_part(given, model$read(model$start), fixed),
      lengths = lengths_part(given)
    )
  })
}

# The `report` of a model or a part, from its own share of the optimum, has
# * its `coefficients`, their `jacobian` in its parameters, and the diagnosis of each `if_flat`;
# * any `derived` tables for a summary, each of `values` with their `jacobian`;
# * whatever else is to be `kept` in the fit.
new_fit <- function(likelihood, optimum, given, fitted, fixed) {
  owner <- likelihood$owner
  reports <- report_blocks(likelihood, optimum)
  gather <- function(field) do.call(c, lapply(reports, `[[`, field))
  loadings <- find_loadings(optimum$curvature, do.call(rbind, lapply(reports, `[[`, "jacobian")))
  names <- as.character(unlist(lapply(likelihood$blocks, `[[`, "names")))
  diagnosis <- ifelse(is.na(standard_errors(loadings)), gather("if_flat"), NA_character_)
  tables <- lapply(gather("derived"), function(table) {
    errors <- standard_errors(find_loadings(optimum$curvature, table$jacobian))
    cbind(estimate = table$values, error = errors)
  })
  theta <- split(optimum$theta, factor(owner, seq_along(likelihood$blocks)))
  fit <- list(
    coefficients = stats::setNames(gather("coefficients"), names),
    covariance = `dimnames<-`(find_covariance(loadings), list(names, names)), loadings = loadings,
    trouble = stats::setNames(replace(diagnosis, names %in% names(fixed), "fixed"), names),
    log_likelihood = optimum$value, n_parameters = length(optimum$theta),
    converged = optimum$is_converged, rates = likelihood$model$rates(theta[[1]]), given = given,
    fitted = fitted, format = current_format
  )
  if (length(fitted) > 0) {
    fit$given <- change_given(set_parts(given, likelihood$blocks[-1], theta[-1]), NULL)
    fields <- c(
      intersect(fitted, c("misclassification", "initial")),
      if ("initial" %in% fitted) c("root", "root_states")
    )
    fit$started <- lapply(stats::setNames(nm = fields), function(field) given[[field]])
  }
  fit <- structure(c(fit, tables, gather("kept")), class = "ctmc_fit")
  fit$n_parameters <- fit$n_parameters + fit[["n_frequencies"]] %||% 0L
  warn_of_diagnostics(fit, names[which(reports[[1]]$is_at_default %||% FALSE)])
  if ("lengths" %in% fitted) count_root_edges_once(fit, likelihood$model$read(theta[[1]])) else fit
}

# The reports of the blocks that have coefficients, with Jacobians in all their parameters.
report_blocks <- function(likelihood, optimum) {
  owner <- likelihood$owner[likelihood$kind != "length"]
  reported <- which(lengths(lapply(likelihood$blocks, `[[`, "report")) > 0)
  lapply(reported, function(block) {
    widen <- function(x) {
      wide <- matrix(0, nrow(x), length(owner))
      wide[, owner == block] <- x
      wide
    }
    point <- lapply(optimum[c("theta", "origin", "information")], `[`, likelihood$owner == block)
    report <- likelihood$blocks[[block]]$report(c(point, distance = optimum$distance))
    report$jacobian <- widen(report$jacobian)
    report$derived <- lapply(report$derived, function(table) {
      replace(table, "jacobian", list(widen(table$jacobian)))
    })
    report
  })
}

open_fit <- function(fit) {
  if (!is.list(fit) || !is_number(fit[["format"]])) {
    abort_changed()
  }
  check_format(fit, "The fit")
  if (is.null(fit[["rates"]]) || !is.numeric(fit[["coefficients"]]) || !is.list(fit[["given"]])) {
    abort_changed()
  }
  fit
}

# The states of a fit, as `read_rates()` gives them.
fit_states <- function(fit) read_rates(first_table(rate_parts(fit$rates)$table))

# The `lower` and `upper` bounds of all the coefficients.
bounds_of <- function(fit) {
  pad <- function(x, value) c(x, rep(value, length(fit$coefficients) - length(x)))
  list(lower = pad(fit[["bounds"]]$lower, -Inf), upper = pad(fit[["bounds"]]$upper, Inf))
}

# The coefficients of the rates come before those of any probabilities.
count_own_coefficients <- function(fit) {
  if (is.null(fit[["ties"]])) {
    length(fit$bounds$lower)
  } else {
    max(coefficient_index(fit$ties, length(fit$means)))
  }
}
