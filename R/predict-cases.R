# What a prediction is for. A *case* is one row of covariates with one time at which to start.

# The result has
# * the `columns`, the `start` and a function for the `place` of all the cases;
# * for `newdata` and any `versus`, the `sides`: matrices of cases, whose columns are each averaged;
# * the columns that are `shown` for each of those.
read_cases <- function(fit, newdata, versus, start, is_average) {
  newdata <- check_newdata(newdata, "newdata")
  if (!is.null(start)) {
    start <- check_prediction_start(start, fit$model, "start")
  }
  tables <- list(newdata = match_newdata(fit, newdata, "newdata"))
  if (!is.null(versus)) {
    tables$versus <- read_versus(fit, versus, tables$newdata, is_average)
  }
  sizes <- vapply(tables, nrow, 0L)
  count <- max(length(start), 1)
  row <- rep(seq_len(sum(sizes)), each = count)
  columns <- tables[[1]]
  if (length(tables) > 1) {
    columns <- Map(join_columns, columns, tables$versus[names(columns)], names(columns))
  }
  cases <- with_starts(fit, as.list(rows_of(columns, row)), rep(start, sum(sizes)), length(row))
  cases$place <- function(bad) {
    side <- 1 + (row[bad[1]] > sizes[1])
    paste0("row ", row[bad[1]] - (side - 1) * sizes[1], " of `", names(tables)[side], "`")
  }
  cases$sides <- lapply(split(seq_along(row), row > sizes[1]), function(own) {
    if (is_average) t(matrix(own, count)) else t(own)
  })
  rows <- if (is_average) rep(1, count) else row[row <= sizes[1]]
  shown <- as.list(if (!is_average) rows_of(newdata, rows))
  shown <- c(shown, if (count > 1) list(start = rep(start, length.out = length(rows))))
  names(shown) <- rev(make.unique(rev(as.character(names(shown)))))
  c(cases, list(shown = as_rows(shown, length(rows))))
}

# A data frame, which has one row and no column for NULL.
check_newdata <- function(newdata, name) {
  is_list <- is_list_of_columns(newdata)
  if (is.null(newdata) || (is_list && length(newdata) == 0)) {
    return(data.frame(row.names = 1L))
  }
  empty <- if (is.list(newdata)) names(newdata)[lengths(newdata) == 0]
  if (length(empty) > 0) {
    abort_input("`", name, "` has no value for ", show_values(empty), ". Give it one row or more.")
  }
  check_argument(is_list || is.data.frame(newdata), newdata, name, "a data frame of covariates")
  as.data.frame(stats::setNames(newdata, as_utf8(names(newdata))), optional = TRUE)
}

# Columns of one value are recycled.
is_list_of_columns <- function(x) {
  is.list(x) && !is.object(x) &&
    all(vapply(x, is.atomic, NA), length(names(x)) == length(x), length(setdiff(lengths(x), 1)) < 2)
}

check_prediction_start <- function(start, model, name) {
  start <- plain_values(start, name)
  is_dated <- inherits(start, "Date")
  is_valid <- (is.numeric(start) || is_dated) && length(start) > 0 && all(is.finite(start))
  check_argument(is_valid, start, name, "finite numbers or dates")
  warn_other_clock(model, is_dated)
  if (is_dated) start else as.double(start)
}

# The name of the column that holds a panel's times, or NULL.
clock_of <- function(given) {
  written <- attr(given, "data")$written$time
  if (!is.null(written)) if (is.character(written)) written else name_of(written)
}

# The columns of the data on which the rates depend.
raw_needs <- function(model) raw_names(model$covariates, needed_covariates(model))

# The columns of some `data` that the fit knows, under its own names for them.
match_newdata <- function(fit, data, name) {
  model <- fit$model
  covariates <- names(model$covariates$frame)
  known <- unique(c(
    raw_names(model$covariates, covariates), covariates,
    names(flat_columns(model$covariates$frame)), intersect("partition", names(model$own)),
    if (!is.null(needed_cuts(model))) c("period", clock_of(fit$given))
  ))
  words <- name_words(paste0("`", name, "`"), "covariate", "column")
  places <- match_names(names(data), known, words, can_omit = TRUE, can_exceed = TRUE)
  names(data)[places[!is.na(places)]] <- known[!is.na(places)]
  unused <- setdiff(names(data), c(known, if (length(covariates) == 1) "covariate"))
  # A column that is lacking gets an error, which says more.
  is_whole <- all(setdiff(raw_needs(model), clock_of(fit$given)) %in% names(data))
  if (length(unused) > 0 && (is_whole || name == "versus")) {
    warn(
      "`", name, "` has ", show_values(unused), ", which the fit has not as a covariate, and ",
      "which makes no difference.", if (!is.null(needed_cuts(model))) " `start` says when to begin."
    )
  }
  data[if (is_whole) setdiff(names(data), unused) else names(data)]
}

read_versus <- function(fit, versus, newdata, is_average) {
  versus <- match_newdata(fit, check_newdata(versus, "versus"), "versus")
  lacking <- setdiff(names(newdata), names(versus))
  extra <- intersect(setdiff(names(versus), names(newdata)), c(
    raw_needs(fit$model), "partition", "period", clock_of(fit$given)
  ))
  if (length(extra) > 0) {
    abort_input("`versus` has ", show_values(extra), ", so `newdata` needs that too.")
  }
  if (is_average && length(lacking) == 0) {
    return(versus)
  }
  if (!nrow(versus) %in% c(1, nrow(newdata))) {
    abort_input(
      "`versus` has ", nrow(versus), " rows and `newdata` has ", nrow(newdata), ". Give it one ",
      "row, or one for each.", if (is_average) " With any other number it needs all the columns."
    )
  }
  versus <- rows_of(versus, rep_len(seq_len(nrow(versus)), nrow(newdata)))
  as_rows(c(versus, newdata[lacking]), nrow(newdata))
}

# The `columns` and the `start` of so many cases, each of which may give the other.
with_starts <- function(fit, columns, start, count) {
  model <- fit$model
  clock <- clock_of(fit$given)
  is_covariate <- isTRUE(clock %in% raw_needs(model))
  own <- start_in_columns(fit, columns, if (is_covariate || !is.null(needed_cuts(model))) clock)
  if (!is.null(own) && !all(own$agrees(as.double(start)))) {
    warn(
      "`start` and the column `", own$name, "` disagree. The periods go by `start`",
      if (is_covariate) ", and the covariate by the column", ". Give only one of them."
    )
  }
  start <- start %||% own$start
  is_covariate <- is_covariate & !is.null(start)
  if (is_covariate) {
    columns[[clock]] <- columns[[clock]] %||% start
  }
  if (is.null(start)) {
    warn_other_clock(model, FALSE)
  }
  if (!is.null(needed_cuts(model)) || is_covariate) {
    warn_before_data(min(as.double(start %||% 0)), first_time(fit$given), model$is_dated)
  }
  list(columns = columns, start = rep_len(as.double(start %||% 0), count))
}

first_time <- function(given) if (inherits(given, "ctmc_panel")) min(given$visits$time) else 0

# The `name` of the column that says when to begin, its `start`, and whether another `agrees` with
# it.
start_in_columns <- function(fit, columns, clock) {
  model <- fit$model
  own <- NULL
  if (!is.null(needed_cuts(model)) && !is.null(columns[["period"]])) {
    period <- as_in_frame(columns$period, model$own$period, "period")
    check_argument(!anyNA(period), columns$period, "period", "periods, with none missing")
    first <- min(first_time(fit$given), model$cuts[1] - 1e-9 * max(abs(model$cuts)) - 1e-300)
    agrees <- function(start) period_at(model, start) == period
    own <- list(name = "period", start = c(first, model$cuts)[period], agrees = agrees)
  }
  if (!is.null(clock) && !is.null(columns[[clock]])) {
    time <- check_prediction_start(columns[[clock]], model, clock)
    if (!is.null(own) && !all(own$agrees(as.double(time)))) {
      abort_input("The columns `", clock, "` and `period` disagree. Give only one of them.")
    }
    own <- list(name = clock, start = time, agrees = function(start) start == as.double(time))
  }
  own
}

warn_before_data <- function(start, first, is_dated) {
  if (start < first - 1e-8 * abs(first) - 1e-200) {
    show <- function(time) show_values(if (is_dated) .Date(time) else time)
    warn(
      "The prediction begins at ", show(start), ", but the rates depend on time and the data ",
      "begin at ", show(first), ". Give `start`, if another time is meant."
    )
  }
}

# The distinct ones of some `cases`. The result has the `index` of each case among them, their
# `start`, the model's `cuts`, whether any covariate `is_advancing`, and a function for the
# `setting_at` some cases and times since their starts. That takes the period from its last
# argument.
distinct_cases <- function(model, cases, speeds) {
  count <- length(cases$start)
  columns <- cases$columns
  is_stated <- length(setdiff(names(columns), "period")) > 0
  values <- if (is_stated && length(needed_covariates(model)) > 0) {
    covariates_in(model, columns, seq_len(count), "`newdata`", cases$place)
  }
  if (needs_partition(model) && !is.null(columns[["partition"]])) {
    values$partition <- as_in_frame(columns$partition, model$own$partition, "partition")
    check_complete(values["partition"], cases$place)
  }
  cuts <- needed_cuts(model)
  is_moved <- function(name) any(raw_names(model$covariates, name) %in% names(speeds))
  moving <- Filter(is_moved, intersect(names(values), needed_covariates(model)))
  raw <- columns[raw_names(model$covariates, moving)]
  start <- if (is.null(cuts)) numeric(count) else cases$start
  distinct <- number_rows(c(flat_columns(values), flat_columns(raw), list(start)))
  setting_at <- function(case, time, time_of_period = time) {
    rows <- distinct$first[case]
    setting <- as.list(rows_of(values, rows))
    if (length(moving) > 0) {
      grown <- as.list(rows_of(raw, rows))
      grown[names(speeds)] <- Map(function(x, speed) x + speed * time, grown[names(speeds)], speeds)
      grown <- variables_in(model$covariates, grown, moving)
      setting[moving] <- Map(as_in_frame, grown, model$own[moving], moving)
      check_complete(setting[moving], function(bad) paste(cases$place(rows[bad]), "as it advances"))
    }
    setting$period <- period_at(model, start[rows] + time_of_period)
    as_rows(setting, length(rows))
  }
  list(
    index = distinct$index, start = start[distinct$first], cuts = cuts, setting_at = setting_at,
    is_advancing = length(moving) > 0
  )
}
