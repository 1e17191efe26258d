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
#' | An earlier fit | Its own model, starting from its estimates: see [update.ctmc_fit()] |
#'
#' `"ER"`, `"SYM"` and `"ARD"` allow a jump between any two states that occur in the data, except
#' out of a panel's `exact` states.
#'
#' A function gives one matrix, or one for each row of [regimes()], or a mixture. It must be
#' smooth between `lower` and `upper`. Its arguments are positive unless `lower` says otherwise, so
#' give `lower = c(beta = -Inf)` for a coefficient `beta` that may be negative.
#'
#' # Effects
#' With a matrix, `"ER"`, `"SYM"` or `"ARD"`, the covariates of `given` multiply each rate, as in a
#' proportional hazards model. So do `period`, the factor of the times between its `cuts`, and its
#' `partition`. By default every term acts on every rate. `effects` gives a rate a formula of its
#' own, with R's usual meaning:
#'
#' | `effects` | Means |
#' |---|---|
#' | `~ sex` | Sex acts on every rate, and nothing else does |
#' | `list("1-2" = ~ age + sex)` | These act on one rate, and the others have no effect |
#' | `list("1-2" = ~ . - age)` | Every term of `given` but one |
#' | `~ sex * period`, `~ sex / age` | An effect that differs by period; a slope for each sex |
#' | `~ as.numeric(period)`, `~ poly(age, 2)` | Terms that are computed from the covariates |
#' | `~ sex + offset(log(dose))` | A term whose coefficient is 1 |
#'
#' A formula may use the variables in the `covariates` of `given`, as they are written there. Each
#' rate keeps its intercept. A covariate that no formula uses may have missing values. There is a
#' warning if no formula mentions `period` or `partition`, where `given` has them. A term that
#' follows each subject's rows, or that fills in missing values, goes in `covariates`. Each level of
#' a factor is compared with the first, even if it is ordered or has contrasts.
#'
#' The coefficient of a rate is its log where every term is 0, so that is where `fixed` holds it.
#' msm holds it at the covariates' means, and there is a warning where the two differ. Otherwise
#' there is no need to centre or scale a covariate.
#'
#' # Starting values
#' They need not be good, or in the right unit of time: the fit first rescales them to suit the
#' data. A likelihood may have several peaks, mostly where the data say little about the histories.
#' So the fit also climbs from these starts, and keeps the highest peak:
#' * any coefficients that `start` names, or the estimates of a fit that is the `model`;
#' * for `"ER"`, `"SYM"`, `"ARD"`, and any small problem whose data say little, scattered starts and
#'   the optimum of a model that it contains: the same with no effects, or `"SYM"` for `"ARD"`;
#' * for a model of sequences, the starts near which it is known to have other peaks, such as `+I`
#'   alone and `+G` alone for `+I+G`.
#'
#' That makes the highest peak likely, not certain. With few sites, fitted branch lengths may have
#' many peaks of nearly one height, as a substitution can lie on either of two neighbouring
#' branches. Those are not searched. No fit draws a random number.
#'
#' # What the data cannot tell
#' There is a warning if the fit did not converge, if a parameter runs off without limit, or if
#' the data cannot tell some parameters apart. These get no standard error, and neither does a
#' rate that ends at 0 or a parameter that ends at a bound. Printing the fit names them all. A
#' covariate with a value far from all its others, such as 9999, gets a warning or an error.
#'
#' With `fit_misclassification`, two states may fit as well or better with their meanings swapped,
#' so that each is mostly read as the other. The other starts lead to such a peak only if that gains
#' over 5 in log-likelihood. The first climb may end at one too, and either way there is a warning.
#' Start the errors where you expect them, as that is what says which state is which.
#'
#' Doubling every rate has the same effect as doubling every branch length. So with `fit_lengths`,
#' use a model whose overall rate is fixed, such as [rates_hky()], or hold one rate with `fixed`.
#' Under reversible rates, only the sum of the two branches at the root of a rooted tree can be
#' estimated. It counts as one parameter, with a warning. The branch above a tip that has no data
#' counts as none.
#'
#' # Using a fit with other observations
#' Every function that takes a fit and a `given` completes that `given` in the same way.
#'
#' | The fit has | With other observations |
#' |---|---|
#' | `cuts` | They apply on a panel's own clock, and otherwise from time 0 or from the root |
#' | Covariates | Their values come from `covariates`, or from the columns of a panel's `data` |
#' | A `root` | It is used on a tree that states none |
#' | `exact` | It is used, with a warning, in a panel that has neither it nor `obstype` |
#' | Estimated probabilities | They replace the values that they started from |
#' | Fitted lengths | They replace the lengths that they started from, on the same tree |
#' | A genetic code | It is used |
#'
#' A warning names any other part that is not used: lengths that differ, or the fit's
#' `misclassification`, `initial`, `obstrue`, `obstype` or `variable_only`.
#'
#' A term means in other data what it meant in the fit's: a spline keeps its knots, and
#' `median(age)` its value. One that follows each subject, such as `ave(state, id, FUN = cummax)`,
#' is computed from the new subjects alone. One that depends on all the rows, such as `rank(age)`,
#' is refused.
#'
#' Where a covariate or a period has no value, as in [rate_matrix()], the fit uses its mean over the
#' fit's own intervals or branches, with a warning. A function gives rates only for the values that
#' occur in the fit's own data.
#'
#' @inheritParams sample_paths
#' @param model A numeric matrix of starting rates, in any form that [rate_matrix()] takes, or a
#'   logical matrix of the jumps that can happen, whose diagonal is ignored; a string that
#'   names a model, as in the table; a function; or a `ctmc_fit`.
#' @param given An object from [given_endpoints()], [given_panel()], [given_tips()] or
#'   [given_alignment()]: the observations. Leave it out to use those of a fit.
#' @param start `NULL`, or a numeric vector of starting values for some coefficients, with the names
#'   and the scale of [coef()]. A function needs one for each argument that is to be fitted, as a
#'   named list if an argument is a vector.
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
#' @param effects For a matrix or a name: `NULL` for every term on every rate, a one-sided formula
#'   for every rate, or a list of them that is named by rate. A rate is named by its two states, as
#'   in `"1-2"`, or by its label in `equal`.
#' @param fixed `NULL`, or a named numeric vector of coefficients to hold at those values. Names and
#'   scale are those of [coef()], so for a matrix `c("1-2" = log(0.25))` holds a rate at 0.25, and
#'   `-Inf` at 0. They have no standard error, and count in no degrees of freedom.
#' @param fit_misclassification `TRUE` or `FALSE`: whether to estimate the positive entries of a
#'   panel's `misclassification`, starting from them. Otherwise they are held as they are.
#' @param fit_initial `TRUE` or `FALSE`: whether to estimate the positive entries of a panel's
#'   `initial` or of a tree's `root`, starting from them, or from equal ones if there are none.
#' @param code For a named codon model: a whole number, NCBI's number of the genetic code, as in
#'   [rates_gy()]. It is not PAML's `icode`.
#' @param counted_df For a function: `NULL`, or a whole number: how many of the values that it holds
#'   were counted from these data, and so add to the degrees of freedom. With `NULL`, frequencies of
#'   nucleotides or amino acids count if they are exactly those of [state_frequencies()].
#' @return An object of class `ctmc_fit`: see [summary.ctmc_fit()], [predict.ctmc_fit()],
#'   [anova.ctmc_fit()], [plot.ctmc_fit()], [update.ctmc_fit()] and [simulate.ctmc_fit()]. It is a
#'   list of plain data, which includes
#'   * `rates`: the fitted matrix, array `[from, to, regime]` or mixture;
#'   * `given`: the observations, with any fitted branch lengths and probabilities;
#'   * `converged`: `TRUE` or `FALSE`.
#'
#'   It keeps a copy of a function and of the objects that this uses. It is an error if the
#'   observations are impossible at the start.
#' @seealso `vignette("panel-data")`, `vignette("fitting")`
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 10, 40))
#' fit_rates("ARD", given)
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' allowed <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' given <- given_panel(state ~ years, PTNUM, msm::cav, exact = 4, covariates = ~ dage + sex)
#' fit <- fit_rates(allowed, given, effects = list("well-mild" = ~ dage + sex, "well-dead" = ~dage))
#' summary(fit)
#'
#' # One effect of sex on both steps of the disease, and a rate that is known.
#' equal <- list(sex = replace(matrix(NA, 4, 4), cbind(1:2, 2:3), "worse"))
#' effects <- list("well-mild" = ~sex, "mild-severe" = ~sex)
#' fit_rates(allowed, given, equal = equal, effects = effects, fixed = c("mild-dead" = log(0.05)))
#'
#' # The disease never improves, but a visit after the first may misread it.
#' errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
#' given <- given_panel(
#'   state ~ years, PTNUM, msm::cav,
#'   exact = 4, misclassification = errors, obstrue = firstobs
#' )
#' summary(fit_rates(allowed * upper.tri(allowed), given, fit_misclassification = TRUE))
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' data(woodmouse, package = "ape")
#' tree <- ape::compute.brlen(ape::nj(ape::dist.dna(woodmouse)), 0.01)
#' given <- given_alignment(tree, woodmouse)
#' fit_rates(rates_hky, given, start = c(kappa = 2), fit_lengths = TRUE)
#' @export
fit_rates <- function(model, given, start = NULL, equal = NULL, lower = 0, upper = Inf,
                      fit_lengths = FALSE, threads = getOption("ctmcbridge.threads", 2L),
                      effects = NULL, fixed = NULL, fit_misclassification = FALSE,
                      fit_initial = FALSE, code = 1, counted_df = NULL) {
  stated <- c(
    start = !missing(start), equal = !missing(equal), lower = !missing(lower),
    upper = !missing(upper), fit_lengths = !missing(fit_lengths), effects = !missing(effects),
    fixed = !missing(fixed), fit_misclassification = !missing(fit_misclassification),
    fit_initial = !missing(fit_initial), code = !missing(code), counted_df = !missing(counted_df)
  )
  arguments <- mget(names(which(stated)), environment())
  threads <- check_count(threads, "threads")
  if (is.object(model) && inherits(model, "ctmc_fit")) {
    return(fit_from(open_fit(model), if (!missing(given)) open_given(given), arguments, threads))
  }
  given <- if (missing(given) && is.object(model)) given_fit(model) else open_given(given)
  fit_model(state_model(c(list(model = model), arguments), given), threads)
}

# The `model` that these `arguments` of `fit_rates()` state, and the `given` that it is fitted to.
state_model <- function(arguments, given) {
  parts <- c("misclassification", "initial", "lengths")
  flags <- paste0("fit_", parts)
  is_fitted <- function(flag) flag %in% names(arguments) && check_flag(arguments[[flag]], flag)
  fitted <- parts[vapply(flags, is_fitted, NA)]
  started <- started_fields(given, fitted)
  if (is.null(given[["variable_only"]])) {
    given <- as_named(given, arguments$model)
    started <- c(started, list(variable_only = NULL)[!is.null(given[["variable_only"]])])
  }
  if ("lengths" %in% fitted && !is.null(given[["tree"]][["lacks_lengths"]])) {
    given <- change_given(given, list(tree = `$<-`(given$tree, "lacks_lengths", NULL)))
  }
  arguments$fixed <- check_fixed(arguments$fixed)
  if (!is.null(arguments$counted_df)) {
    arguments$counted_df <- check_count(arguments$counted_df, "counted_df", least = 0)
  }
  if (!is.null(arguments$code) && !is_codon_model(arguments$model)) {
    abort_input("`code` is for a named codon model. A function passes it to `rates_gy()` itself.")
  }
  arguments <- with_named_start(arguments)
  model <- as_model(arguments$model, given, arguments)
  for (part in setdiff(fitted, "lengths")) {
    model <- add_odds(model, given, part)
  }
  model <- with_start(model, given, arguments$guess, "The fit", can_exceed = TRUE)
  model <- with_start(model, given, arguments$values, "`start`")
  model <- with_values(model, arguments$fixed, "`fixed`", is_held = TRUE)
  warn_held_at_one(model$coefficients, arguments)
  warn_of_meanings(model, given, arguments)
  model[c("fitted", "started", "arguments")] <- list(
    fitted, started, kept_arguments(arguments, model)
  )
  list(model = model, given = given)
}

# The `arguments` with the coefficients that `start` names as `values`. Only a function's own
# arguments stay in `start`.
with_named_start <- function(arguments) {
  start <- arguments[["start"]]
  if (length(start) == 0) {
    return(arguments)
  }
  expected <- "numbers that are named as in `coef()`"
  check_argument(is.atomic(start) || is.list(start), start, "start", expected)
  is_value <- grepl("^(misclassification|initial):", names(start) %||% character(length(start))) |
    !is.function(arguments$model)
  if (any(is_value)) {
    values <- if (is.list(start) && !is.object(start)) unlist(start[is_value]) else start[is_value]
    is_valid <- is.vector(values, "numeric") && all(values < Inf) && !is.null(names(values))
    check_argument(is_valid, start, "start", expected)
    arguments[c("start", "values")] <- list(start[!is_value], values)
  }
  arguments
}

check_fixed <- function(fixed) {
  if (is.null(fixed) || identical(fixed, list()) || identical(fixed, numeric())) {
    return(NULL)
  }
  values <- if (is.list(fixed) && !is.object(fixed)) unlist(fixed) else fixed
  is_valid <- is.vector(values, "numeric") && all(values < Inf) && !is.null(names(values))
  expected <- "numbers that are named as in `coef()`, like `c(\"1-2\" = log(0.25))`"
  check_argument(is_valid, fixed, "fixed", expected)
  stats::setNames(as.double(values), names(values))
}

# Where lengths are fitted, a rate of 1 sets their unit.
warn_held_at_one <- function(table, arguments) {
  names <- table$name[table$is_held & table$scale == "log rate" & table$value %in% 0]
  if (length(names) > 0 && !isTRUE(arguments$fit_lengths)) {
    warn(
      "`fixed` holds the log of ", show_values(names), " at 0, which is a rate of 1. For a rate ",
      "of 0, give `-Inf`."
    )
  }
}

# The fields of observations that change when each part is fitted.
fitted_fields <- list(
  misclassification = "misclassification", initial = c("initial", "root", "root_states"),
  lengths = c("tree", "nodes", "arbitrary_edges")
)

started_fields <- function(given, fitted) {
  fields <- unlist(fitted_fields[fitted], use.names = FALSE)
  lapply(stats::setNames(nm = as.character(fields)), function(field) given[[field]])
}

# The `arguments` as plain data. The model keeps a function itself.
kept_arguments <- function(arguments, model) {
  if (!is.character(arguments$model) || !is.null(dim(arguments$model))) {
    arguments$model <- model[["ties"]]$table
  }
  columns <- c(names(model$own), names(model$covariates$columns))
  if (is.list(arguments$effects)) {
    arguments$effects <- lapply(arguments$effects, portable_formula, columns)
  } else if (!is.null(arguments$effects)) {
    arguments$effects <- portable_formula(arguments$effects, columns)
  }
  # A later model may lack some of the coefficients that `start` named.
  arguments$guess <- arguments[["values"]] %||% arguments[["kept_guess"]]
  arguments[!names(arguments) %in% c("values", "kept_guess", "states")]
}

fit_model <- function(stated, threads) {
  likelihood <- model_likelihood(stated$model, stated$given, threads)
  if (!"initial" %in% stated$model$fitted) {
    warn_no_initial(stated$given, stated$model$states)
  }
  contained <- contained_optima(stated, likelihood, threads)
  is_allowed <- unless_swapped(stated$model, likelihood)
  with_outliers_named(stated$model, {
    optimum <- find_optimum(likelihood, contained = contained, is_allowed = is_allowed)
    new_fit(stated$model, stated$given, likelihood, optimum)
  })
}

# A function that gives the parameters of a `likelihood` at the optimum of the next smaller model.
contained_optima <- function(stated, likelihood, threads) {
  function() {
    model <- contained_model(stated$model, stated$given)
    if (is.null(model)) {
      return(list())
    }
    own <- model_likelihood(model, stated$given, threads)
    contained <- contained_optima(list(model = model, given = stated$given), own, threads)
    theta <- or_null(find_optimum(own, contained = contained))$inner$theta
    if (is.null(theta)) {
      return(list())
    }
    values <- own$model$values_at(theta[own$owner == 1])
    # The smaller model holds some effects, or else has one rate for several.
    if (ncol(model$index) == 1) {
      values <- replace(values, stated$model$index, values[model$index])
    }
    list(c(likelihood$model$theta_at(values), theta[own$owner > 1]))
  }
}
