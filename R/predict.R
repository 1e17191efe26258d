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
#'   warning. A model that is a function takes only values that occurred in its data.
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
  schedule <- new_schedule(fit, newdata, check_prediction_start(start, fit), max(time, 0))
  rates <- rates_near(fit, schedule$setting)
  quantity <- switch(type,
    rates = rate_quantity(rates),
    sojourn = sojourn_quantity(rates),
    path_quantity(type, rates, schedule, time)
  )
  intervals <- delta_intervals(quantity, rates, level)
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

check_prediction_start <- function(start, fit) {
  start <- plain_values(start, "start")
  is_dated <- inherits(start, "Date")
  is_valid <- (is.numeric(start) || is_dated) && length(start) == 1 && is.finite(start)
  check_argument(is_valid, start, "start", "one finite number or date")
  cuts <- needs_of(fit)$cuts
  if (!is.null(cuts)) {
    warn_other_clock(isTRUE(fit$given[["is_dated"]]), is_dated, cuts)
  }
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
  as.data.frame(newdata, optional = TRUE)
}

# Columns of one value are recycled.
is_list_of_columns <- function(x) {
  is.list(x) && !is.object(x) &&
    all(vapply(x, is.atomic, NA), length(names(x)) == length(x), length(setdiff(lengths(x), 1)) < 2)
}

# The regimes that predictions pass through in a `span` of time: each of the `n_rows` of `newdata`,
# which vary fastest, in each period. It has their `setting`, and the `cuts` counted from `start`.
new_schedule <- function(fit, newdata, start, span) {
  needs <- needs_of(fit)
  n_rows <- nrow(newdata)
  variables <- if (length(needs$variables) > 0 && ncol(newdata) > 0) {
    variables_in(as.list(newdata), fit$given, needs$variables)
  }
  lost <- setdiff(needs$variables, names(variables))
  if (length(lost) > 0 && ncol(newdata) > 0) {
    abort_lost_covariates(fit, lost, "`newdata`", names(newdata))
  }
  usable <- c(raw_names(fit$given, names(frame_of(fit$given))), needs$partition)
  if (ncol(newdata) > 0 && length(usable) == 0) {
    warn("The fit has no covariates, so `newdata` makes no difference.")
  }
  partition <- if (!is.null(needs$partition) && !is.null(newdata[["partition"]])) {
    as_in_frame(newdata$partition, factor(character(), needs$partition), "partition")
  }
  place <- function(row) paste("row", row, "of `newdata`")
  check_complete(c(variables, partition = list(partition)[length(partition) > 0]), 1:n_rows, place)
  cuts <- needs$cuts[needs$cuts > start & needs$cuts - start < span]
  row <- rep(seq_len(n_rows), length(cuts) + 1)
  period <- if (!is.null(needs$cuts)) findInterval(c(start, cuts), needs$cuts) + 1L
  list(n_rows = n_rows, cuts = cuts - start, setting = list(
    n = length(row), variables = rows_of(variables, row), period = rep(period, each = n_rows),
    partition = partition[row]
  ))
}

# A fit's rates in the regimes of a `setting`, and near them. It has
# * the `states`, the `cells` of a table that may be positive, and `n_classes`;
# * `at`, which takes a shift of the coefficients and gives the `values[cell, regime, class]` and
#   the `weights` of the classes;
# * the `loadings` of the coefficients: see `find_loadings()`;
# * `unsure`: the names of the coefficients that act here and have no standard error.
rates_near <- function(fit, setting) {
  near <- if (is.null(fit[["ties"]])) function_near(fit, setting) else linear_near(fit, setting)
  is_unsure <- !is.na(fit$trouble) & !fit$trouble %in% c("fixed", "idle") & near$is_acting
  c(near, list(
    states = fit_states(fit)$states, loadings = fit[["loadings"]] %||% stored_loadings(fit),
    unsure = names(fit$coefficients)[is_unsure]
  ))
}

linear_near <- function(fit, setting) {
  terms <- terms_at(fit, setting)
  terms <- terms[rep_len(seq_len(nrow(terms)), setting$n), , drop = FALSE]
  logs <- log_rates_at(fit, terms)
  index <- coefficient_index(fit$ties, ncol(terms))
  list(
    cells = fit$ties$cells, n_classes = 1,
    is_acting = seq_along(fit$coefficients) %in% index[, c(TRUE, colSums(terms != 0) > 0)],
    at = function(shift) {
      values <- exp(logs + log_rates_at(list(ties = fit$ties, coefficients = shift), terms))
      list(values = array(values, c(dim(logs), 1)), weights = 1)
    }
  )
}

# The logs of the rates and weights are taken as linear in the coefficients, as the delta method
# needs only their slopes.
function_near <- function(fit, setting) {
  if (is.null(fit[["slopes"]])) {
    abort_input(
      "This fit of a function was saved by an earlier version, which did not keep how the rates ",
      "depend on the parameters. Fit it again, starting from its `coef()`."
    )
  }
  rates <- suppressWarnings(read_model(fit$rates, fit$given))
  if (!is.null(rates[["by_part"]])) {
    abort_input(
      "This fit has a mixture for each part, which `predict()` does not take. They are in ",
      "`fit$rates`: pass one to `state_probs()` or `expected_stats()`."
    )
  }
  weights <- rates[["weights"]] %||% 1
  entries <- all_entries(rates)
  size <- length(rates$states)^2
  regimes <- if (varies_by_regime(fit$rates)) own_regimes(fit, setting) else rep(1, setting$n)
  jumps <- fit$slopes$cells
  cells <- unique((jumps - 1) %% size + 1)
  cells <- cells[order((cells - 1) %% length(rates$states), cells)]
  own <- seq_len(ncol(fit$slopes$jacobian))
  list(
    cells = cells, n_classes = length(weights), is_acting = seq_along(fit$coefficients) %in% own,
    at = function(shift) {
      factors <- exp(c(fit$slopes$jacobian %*% shift[own]))
      values <- replace(0 * entries, jumps, entries[jumps] * factors[seq_along(jumps)])
      dim(values) <- c(size, length(values) / size / length(weights), length(weights))
      weights <- weights * factors[length(jumps) + seq_along(weights)]
      list(values = values[cells, regimes, , drop = FALSE], weights = weights / sum(weights))
    }
  )
}

# Fits of format 2 have only a covariance, with NA for what has no standard error. One that the
# data do not determine counts as uncertain by a factor of e^30.
stored_loadings <- function(fit) {
  axes <- eigen(replace(fit$covariance, is.na(fit$covariance), 0), symmetric = TRUE)
  list(
    errors = axes$vectors * rep(sqrt(pmax(axes$values, 0)), each = nrow(axes$vectors)),
    flat = diag(30, nrow(axes$vectors))[, fit$trouble %in% c("far", "confounded"), drop = FALSE]
  )
}

# The `estimate`, `lower` and `upper` of a `quantity`: see `rate_quantity()`.
delta_intervals <- function(quantity, rates, level) {
  zero <- numeric(nrow(rates$loadings$errors))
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
  variances <- lapply(rates$loadings, function(axes) {
    Reduce(
      function(sum, axis) sum + slope(axes[, axis])^2, seq_len(ncol(axes)), 0 * seq_along(value)
    )
  })
  # A standard error of 1e-6 is rounding in the differences.
  is_arbitrary <- variances$flat > pmax(variances$errors, 1e-12)
  margin <- replace(stats::qnorm((1 + level) / 2) * sqrt(variances$errors), is_arbitrary, NA)
  margin[quantity$is_unknown(value)] <- NA
  if (length(rates$unsure) > 0) {
    warn(
      "These predictions rest on ", show_values(rates$unsure), ", for which the fit has no ",
      "standard error. The intervals take ", if (length(rates$unsure) > 1) "them" else "it",
      " as known", if (anyNA(margin)) ", or are NA where there can be none",
      ". `confint(method = \"profile\")` shows what the data allow."
    )
  }
  lapply(list(estimate = value, lower = value - margin, upper = value + margin), quantity$inverse)
}
