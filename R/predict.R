# Predictions from a fit or from a posterior: their arguments, and the shape of the result.

#' Predict from a fit, with intervals
#'
#' Gives the rates, transition probabilities, lengths of stay, numbers of entries or chances of
#' passage that a fit implies, at chosen values of its covariates.
#'
#' | `type` | Gives | In msm |
#' |---|---|---|
#' | `"rates"` | The rates (intensities) that hold at `start` | `qmatrix.msm()` |
#' | `"sojourn"` | The mean length of one stay in `from`, at those rates | `sojourn.msm()` |
#' | `"probs"` | The chance of being in `to` after that `time`, given `from` | `pmatrix.msm()` |
#' | `"dwell"` | The expected total time in `to` during that `time` | `totlos.msm()` |
#' | `"jumps"` | The expected number of entries into `to` | `envisits.msm()` |
#' | `"passage"` | The probability of having been in `to` by then | `ppass.msm()` |
#'
#' A life expectancy is `"dwell"` with `time = Inf`. Predictions run across the fit's `cuts`. They
#' are of the true states, where these are hidden. For a mixture they are averaged over its classes.
#'
#' # Age and other clocks
#' `start` says when a prediction begins. So does a column of `newdata` that is named as a panel's
#' time is, or else a column `period`, which begins where that period does. If the panel's time is
#' also a covariate, `start` may give its value. There is a warning if the rates depend on time and
#' the prediction begins before the data do.
#'
#' A covariate stays as it is, unless `advance` names it. It then grows smoothly from its value in
#' `newdata`, and the result is accurate to four digits, or three with draws. There is a warning if
#' `advance` leaves out a covariate that grew with time in the data. With `advance`, `time = Inf`
#' needs every path to end.
#'
#' **The fit itself holds a covariate from one visit to the next.** With visits every four years, it
#' takes a subject as two years younger than they are, on average, and so overstates the rates at
#' each age. Where visits are far apart, use `cuts`, or add rows between them whose state is `NA`.
#' Where every jump is seen, those rows must repeat the state.
#'
#' # Intervals
#' For a fit they come from the delta method, on the scale of the log or the logit. So they stay in
#' range, and no random number is drawn. A difference stays on its own scale. There is a warning if
#' a prediction rests on a rate that has no standard error, such as one estimated as 0. The interval
#' then takes that rate as known, or is `NA` if the prediction itself is arbitrary.
#'
#' For draws from [sample_rates()], the estimate is the posterior's median and the interval is
#' between its quantiles. Each is one draw's value, so it may differ a little from `summary()`'s.
#' Either kind of interval takes the rows of `newdata` as known.
#'
#' @param object A `ctmc_fit` from [fit_rates()], or a `ctmc_draws` from [sample_rates()].
#' @param newdata `NULL`, or a data frame or named list with the covariates as they were in the
#'   data: `age` for a term `sqrt(age)`. Each row gets its own predictions. For an alignment in
#'   parts, it has the column `partition`. With `NULL`, any covariates are at their means, with a
#'   warning. A model that is a function takes only values that occurred in its data. Any other
#'   column is copied to the result, with a warning that it makes no difference.
#' @param type A string from the table. The default is `"probs"` if there is a `time`, and
#'   otherwise `"rates"`.
#' @param time For all but `"rates"` and `"sojourn"`: a numeric vector of lengths of time, counted
#'   from `start`. It may hold `Inf`.
#' @param start A numeric vector, or dates if the fit's times were dates: when the predictions
#'   begin.
#' @param level A number between 0 and 1: the level of the intervals.
#' @param ... Must be empty.
#' @param advance `NULL`; a character vector of the covariates that grow as time passes; or `FALSE`
#'   to hold them all. Each grows by 1 in a unit of time, unless the data show another exact speed.
#'   One that never changed within a subject needs its speed stated. For that, give a named
#'   numeric vector, such as `c(age = 1 / 12)`.
#' @param to `NULL` for each state; a vector of some states; or a named list of sets of states,
#'   which each count as one, as in `list(alive = c("well", "ill"))`. A jump within a set is no
#'   entry.
#' @param average `TRUE` or `FALSE`: whether to give the mean over the rows of `newdata`.
#' @param versus `NULL`, or a data frame or named list of other covariates. The result is then the
#'   prediction for `newdata` less that for `versus`. It has one row, or one for each of `newdata`,
#'   from which it takes any column that it lacks. With `average` it may have any number of rows.
#' @param n_draws A whole number, used only with draws: the most of them to use.
#' @return A data frame of class `ctmc_prediction`, which has a [plot()][plot.ctmc_prediction]
#'   method. Its columns are those of `newdata`, unless they are averaged over; then `start`, if
#'   there are several; then `time` and the factors `from` and `to`, where they apply; then
#'   `estimate`, `lower` and `upper`. `"rates"` has a row for each jump that can happen, and
#'   `"sojourn"` one for each state that can be left.
#' @family fitting
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' allowed <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' given <- given_panel(state ~ years, PTNUM, msm::cav, exact = 4, covariates = ~ dage + age)
#' fit <- fit_rates(allowed, given, effects = list("well-mild" = ~dage, "well-dead" = ~age))
#' patients <- data.frame(dage = c(20, 50), age = 55)
#' predict(fit, patients, "sojourn")
#' subset(predict(fit, patients, "passage", 10, advance = "age", to = "severe"), from == "well")
#'
#' # Life expectancy, and what it loses with the older donor.
#' alive <- list(alive = c("well", "mild", "severe"))
#' years <- function(...) {
#'   all <- predict(fit, type = "dwell", time = Inf, advance = "age", to = alive, ...)
#'   subset(all, from == "well")
#' }
#' years(patients)
#' years(patients[2, ], versus = list(dage = 20))
#' @importFrom stats predict
#' @export
predict.ctmc_fit <- function(object, newdata = NULL, type = if (is.null(time)) "rates" else "probs",
                             time = NULL, start = 0, level = 0.95, ..., advance = NULL, to = NULL,
                             average = FALSE, versus = NULL, n_draws = 1000) {
  if (...length() > 0) {
    abort_input(
      "`predict()` has no argument `", c(...names(), "...")[1], "`. Covariates go in `newdata`, ",
      "as in `data.frame(age = 50)`."
    )
  }
  fit <- if (is_draws(object)) fit_of_draws(object) else open_fit(object)
  type <- check_choice(type, "type", c("rates", "sojourn", path_types))
  check_level(level)
  time <- check_prediction_times(time, type)
  average <- check_flag(average, "average")
  cases <- read_cases(fit, newdata, versus, if (!missing(start)) start, average)
  speeds <- read_advance(advance, fit, cases, type %in% path_types)
  sets <- read_sets(to, fit$model$states, type)
  near <- function(setting) rates_near(fit$model, setting, is_exact = is_draws(object))
  distinct <- distinct_cases(fit$model, cases, speeds)
  quantity <- if (type %in% path_types) {
    path_quantity(type, near, distinct, time, sets, fit[["outer_shifts"]])
  } else {
    rate_quantity(type, near(distinct$setting_at(seq_along(distinct$start), 0)), sets)
  }
  quantity <- over_cases(quantity, distinct$index, cases)
  intervals <- if (is_draws(object)) {
    credible_intervals(quantity, object, fit, level, check_count(n_draws, "n_draws"))
  } else {
    delta_intervals(quantity, fit, level)
  }
  new_prediction(cases, quantity$labels, intervals, type)
}

#' @rdname predict.ctmc_fit
#' @export
predict.ctmc_draws <- predict.ctmc_fit

path_types <- c("probs", "dwell", "jumps", "passage")

# A fit with the model of some draws. Its coefficients that act linearly are at their means, which
# are finite. Its `outer_shifts` lead to a draw in each tail of each effect.
fit_of_draws <- function(draws) {
  chosen <- choose_draws(draws, min(200, prod(dim(draws)[1:2])), 0.5)
  fit <- chosen$rates_of(1)
  if (!inherits(fit, "ctmc_fit")) {
    abort_input("Rates that depend on the neighbours have no exact predictions. Draw histories.")
  }
  table <- fit$model$coefficients
  is_linear <- !table$is_held & table$scale != "argument"
  values <- matrix(vapply(chosen$rows, chosen$coefficients_of, table$value), nrow(table))
  values <- replace(values, values == -Inf, -700)
  means <- rowMeans(values)
  fit$model$coefficients$value[is_linear] <- means[is_linear]
  tails <- ceiling(c(0.02, 0.98) * ncol(values))
  outer <- lapply(which(is_linear & table$scale == "effect"), function(i) order(values[i, ])[tails])
  fit$outer_shifts <- lapply(unique(unlist(outer)), function(i) (values[, i] - means) * is_linear)
  fit
}

check_prediction_times <- function(time, type) {
  if (!type %in% path_types) {
    expected <- paste0("left out for \"", type, "\", which are those that hold at `start`")
    return(check_argument(is.null(time), time, "time", expected))
  }
  check_argument(length(time) > 0, time, "time", paste0("the lengths of time for \"", type, "\""))
  time <- plain_values(time, "time")
  is_endless <- time %in% Inf & is.numeric(time)
  finite <- if (any(is_endless)) replace(time, is_endless, 0) else time
  replace(check_durations(finite, "time"), is_endless, Inf)
}

# A logical matrix `[set, state]`, with the names of both.
read_sets <- function(to, states, type) {
  names <- states$states
  if (is.null(to)) {
    return(`dimnames<-`(diag(length(names)) == 1, list(names, names)))
  }
  check_argument(type != "sojourn", to, "to", "left out for \"sojourn\", which is of one state")
  is_valid <- length(to) > 0 && all(lengths(to) > 0) && !anyNA(to, recursive = TRUE) &&
    (is.atomic(to) || (is.list(to) && all(vapply(to, is.atomic, NA))))
  check_argument(is_valid, to, "to", "some states, or a named list of sets of states")
  rows <- lapply(as.list(to), function(x) {
    unique(match_states(check_labels(x, "to"), states, function(i) "`to`"))
  })
  labels <- vapply(rows, function(x) paste(names[x], collapse = " or "), "")
  is_named <- !is_blank(names(to) %||% character(length(to)))
  labels[is_named] <- names(to)[is_named]
  check_argument(anyDuplicated(labels) == 0, unname(labels), "to", "sets with different names")
  sets <- matrix(FALSE, length(rows), length(names), dimnames = list(unname(labels), names))
  replace(sets, cbind(rep(seq_along(rows), lengths(rows)), unlist(rows)), TRUE)
}

# `labels` are those of the values for one row of the `cases`' `shown` columns.
new_prediction <- function(cases, labels, intervals, type) {
  shown <- cases$shown
  rows <- rep(seq_len(nrow(shown)), each = nrow(labels))
  own <- c(lapply(labels, rep, nrow(shown)), intervals)
  names(shown) <- make.unique(c(names(own), names(shown)))[-seq_along(own)]
  structure(
    c(unclass(rows_of(shown, rows)), own),
    class = c("ctmc_prediction", "data.frame")[], row.names = c(NA, -length(rows)), type = type,
    is_difference = if (length(cases$sides) > 1) TRUE
  )
}
