# Predictions from a fit, with intervals by the delta method.

#' Predict from a fit, with confidence intervals
#'
#' Gives the rates, transition probabilities, lengths of stay or mean sojourn times that a fit
#' implies, at chosen values of its covariates.
#'
#' | `type` | Gives | In msm |
#' |---|---|---|
#' | `"rates"` | The rates (intensities) that hold at `start` | `qmatrix.msm()` |
#' | `"probs"` | The probability of going from `from` to `to` in that `time` | `pmatrix.msm()` |
#' | `"dwell"` | The expected total time in `to` during that `time`, given `from` | `totlos.msm()` |
#' | `"sojourn"` | The mean length of one stay in `from`, at those rates | `sojourn.msm()` |
#'
#' Probabilities and lengths of stay run across the fit's `cuts`, with the covariates held
#' constant. They are of the true states, where these are hidden. For a mixture they are averaged
#' over its classes.
#'
#' The intervals come from the delta method, on the scale of the log or the logit. So they stay in
#' range, and no random number is drawn. There is a warning if a prediction rests on a rate that has
#' no standard error, such as one estimated as 0. The interval then takes that rate as known, or is
#' `NA` if the prediction itself is arbitrary.
#'
#' @param object A `ctmc_fit` from [fit_rates()].
#' @param newdata `NULL`, or a data frame or named list with the covariates as they were in the
#'   data: `age` for a term `sqrt(age)`. Each row gets its own predictions. For an alignment in
#'   parts, it has the column `partition`. With `NULL`, any covariates are at their means, with a
#'   warning. A model that is a function takes only values that occurred in its data. Any other
#'   column is copied to the result, with a warning that it makes no difference.
#' @param type A string from the table. The default is `"probs"` if there is a `time`, and
#'   otherwise `"rates"`.
#' @param time For `"probs"` and `"dwell"`: a numeric vector of lengths of time, counted from
#'   `start`. For `"dwell"` it may hold `Inf`.
#' @param start A number, or a `Date` if the fit's times were dates: when the prediction begins, on
#'   the clock of the fit's `cuts`.
#' @param level A number between 0 and 1: the confidence level.
#' @param ... Must be empty.
#' @return A data frame of class `ctmc_prediction`, which has a [plot()][plot.ctmc_prediction]
#'   method. Its columns are those of `newdata`; then `time` and the factors `from` and `to`, where
#'   they apply; then `estimate`, `lower` and `upper`. `"rates"` has a row for each jump that can
#'   happen, and `"sojourn"` one for each state that can be left.
#' @family fitting
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' start <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' given <- given_panel(state ~ years, PTNUM, msm::cav, exact = 4, covariates = ~dage)
#' fit <- fit_rates(start, given, effects = list("well-mild" = ~dage, "well-dead" = ~dage))
#' donors <- data.frame(dage = c(20, 50))
#' predict(fit, donors, "sojourn")
#' subset(predict(fit, donors, "probs", time = 10), from == "well")
#' subset(predict(fit, donors, "dwell", time = Inf), from == "well")
#' @importFrom stats predict
#' @export
predict.ctmc_fit <- function(object, newdata = NULL, type = if (is.null(time)) "rates" else "probs",
                             time = NULL, start = 0, level = 0.95, ...) {
  fit <- open_fit(object)
  if (...length() > 0) {
    abort_input(
      "`predict()` takes `newdata`, `type`, `time`, `start` and `level`, and no more. Covariates ",
      "go in `newdata`, as in `data.frame(age = 50)`."
    )
  }
  type <- check_choice(type, "type", c("rates", "probs", "dwell", "sojourn"))
  check_level(level)
  time <- check_prediction_times(time, type)
  newdata <- check_newdata(newdata)
  model <- fit$model
  schedule <- new_schedule(model, newdata, check_prediction_start(start, model), max(time, 0))
  rates <- c(rates_near(model, schedule$setting), states = list(model$states$states))
  quantity <- switch(type,
    rates = rate_quantity(rates),
    sojourn = sojourn_quantity(rates),
    path_quantity(type, rates, schedule, time)
  )
  intervals <- delta_intervals(quantity, rates, fit, level)
  each <- nrow(quantity$labels)
  rows <- rep(seq_len(nrow(newdata)), each = each)
  own <- c(lapply(quantity$labels, rep, nrow(newdata)), intervals)
  names(newdata) <- make.unique(c(names(own), names(newdata)))[-seq_along(own)]
  structure(
    c(unclass(rows_of(newdata, rows)), own),
    class = c("ctmc_prediction", "data.frame")[], row.names = c(NA, -length(rows)), type = type
  )
}

check_prediction_times <- function(time, type) {
  if (!type %in% c("probs", "dwell")) {
    expected <- paste0("left out for \"", type, "\", which are those that hold at `start`")
    return(check_argument(is.null(time), time, "time", expected))
  }
  check_argument(length(time) > 0, time, "time", paste0("the lengths of time for \"", type, "\""))
  time <- plain_values(time, "time")
  is_endless <- type == "dwell" & time %in% Inf & is.numeric(time)
  finite <- if (any(is_endless)) replace(time, is_endless, 0) else time
  replace(check_durations(finite, "time"), is_endless, Inf)
}

check_prediction_start <- function(start, model) {
  start <- plain_values(start, "start")
  is_dated <- inherits(start, "Date")
  is_valid <- (is.numeric(start) || is_dated) && length(start) == 1 && is.finite(start)
  check_argument(is_valid, start, "start", "one finite number or date")
  warn_other_clock(model, is_dated)
  as.double(start)
}

# A data frame, which has one row and no column for NULL.
check_newdata <- function(newdata) {
  is_list <- is_list_of_columns(newdata)
  if (is.null(newdata) || (is_list && length(newdata) == 0)) {
    return(data.frame(row.names = 1L))
  }
  is_valid <- (is_list || is.data.frame(newdata)) && all(lengths(newdata) > 0)
  check_argument(is_valid, newdata, "newdata", "a data frame of covariates, with one row or more")
  as.data.frame(stats::setNames(newdata, as_utf8(names(newdata))), optional = TRUE)
}

# Columns of one value are recycled.
is_list_of_columns <- function(x) {
  is.list(x) && !is.object(x) &&
    all(vapply(x, is.atomic, NA), length(names(x)) == length(x), length(setdiff(lengths(x), 1)) < 2)
}

# The regimes that predictions pass through in a `span` of time: each of the `n_rows` of `newdata`,
# which vary fastest, in each period. It has their `setting`, and the `cuts` counted from `start`.
new_schedule <- function(model, newdata, start, span) {
  n_rows <- nrow(newdata)
  columns <- match_newdata(model, newdata)
  place <- function(bad) paste("row", bad[1], "of `newdata`")
  values <- if (length(columns) > 0 && length(needed_covariates(model)) > 0) {
    covariates_in(model, columns, seq_len(n_rows), "`newdata`", place)
  }
  if (needs_partition(model) && !is.null(columns[["partition"]])) {
    values$partition <- as_in_frame(columns$partition, model$own$partition, "partition")
    check_complete(values["partition"], place)
  }
  cuts <- needed_cuts(model)
  cuts <- cuts[cuts > start & cuts - start < span]
  row <- rep(seq_len(n_rows), length(cuts) + 1)
  setting <- as.list(rows_of(values, row))
  if (!is.null(needed_cuts(model))) {
    setting$period <- rep(period_at(model, c(start, cuts)), each = n_rows)
  }
  list(n_rows = n_rows, cuts = cuts - start, setting = as_rows(setting, length(row)))
}

# The columns of `newdata`, under the names that the model has for them.
match_newdata <- function(model, newdata) {
  columns <- as.list(newdata)
  covariates <- names(model$covariates$frame)
  known <- unique(c(
    raw_names(model$covariates, covariates), covariates,
    names(flat_columns(model$covariates$frame)),
    intersect("partition", names(model$own))
  ))
  words <- name_words("`newdata`", "covariate", "column")
  places <- match_names(names(columns), known, words, can_omit = TRUE, can_exceed = TRUE)
  names(columns)[places[!is.na(places)]] <- known[!is.na(places)]
  unused <- setdiff(names(columns), c(known, if (length(covariates) == 1) "covariate"))
  # A column that is lacking gets an error, which says more.
  is_whole <- all(raw_names(model$covariates, needed_covariates(model)) %in% names(columns))
  if (length(unused) > 0 && is_whole) {
    warn(
      "`newdata` has ", show_values(unused), ", which the fit has not as a covariate, and which ",
      "makes no difference.", if (!is.null(needed_cuts(model))) " `start` says when to begin."
    )
  }
  columns
}

# The `estimate`, `lower` and `upper` of a `quantity`: see `rate_quantity()`.
delta_intervals <- function(quantity, rates, fit, level) {
  zero <- numeric(length(fit$coefficients))
  centre <- rates$at(zero)
  value <- quantity$link(centre)
  # No step moves the log of a rate by much more than `difference_step`.
  slope <- function(direction) {
    logs <- abs(log(unlist(rates$at(direction * 1e-3)) / unlist(centre)))
    reach <- 1e3 * max(logs[is.finite(logs)], 0)
    if (reach < 1e-9) {
      return(numeric(length(value)))
    }
    step <- difference_step / reach
    at <- function(step) quantity$link(rates$at(step * direction))
    replace((at(step) - at(-step)) / (2 * step), !is.finite(value), 0)
  }
  variances <- lapply(fit$loadings, function(axes) {
    Reduce(
      function(sum, axis) sum + slope(axes[, axis])^2, seq_len(ncol(axes)), 0 * seq_along(value)
    )
  })
  # A standard error of 1e-6 is rounding in the differences.
  is_arbitrary <- variances$flat > pmax(variances$errors, 1e-12)
  margin <- replace(stats::qnorm((1 + level) / 2) * sqrt(variances$errors), is_arbitrary, NA)
  margin[quantity$is_unknown(value)] <- NA
  table <- fit$model$coefficients
  unsure <- table$name[rates$is_acting & !table$diagnosis %in% c(NA, "fixed", "idle")]
  if (length(unsure) > 0) {
    warn(
      "These predictions rest on ", show_values(unsure), ", for which the fit has no ",
      "standard error. The intervals take ", if (length(unsure) > 1) "them" else "it",
      " as known", if (anyNA(margin)) ", or are NA where there can be none",
      ". `confint(method = \"profile\")` shows what the data allow."
    )
  }
  lapply(list(estimate = value, lower = value - margin, upper = value + margin), quantity$inverse)
}
