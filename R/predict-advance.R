# Covariates that grow with time during a prediction: which they are, and the steps that follow
# them.

# The growth in a unit of time of each covariate that is to advance, by name.
read_advance <- function(advance, fit, cases, takes_time) {
  needed <- raw_needs(fit$model)
  if (length(advance) == 0 || isFALSE(advance)) {
    warn_held_still(fit$given, needed[is.null(advance) & takes_time])
    return(numeric())
  }
  is_valid <- is.character(advance) ||
    (is.vector(advance, "numeric") && all(is.finite(advance), !is.null(names(advance))))
  check_argument(is_valid, advance, "advance", "names of covariates, or their speeds by name")
  check_argument(takes_time, advance, "advance", "left out where there is no `time`")
  names <- if (is.character(advance)) advance else names(advance)
  words <- name_words("`advance`", "covariate")
  places <- match_names(names, as.character(needed), words, can_omit = TRUE)
  names <- needed[match(seq_along(names), places)]
  warn_held_still(fit$given, setdiff(needed, names), names)
  for (name in names) {
    if (!can_grow(cases$columns[[name]])) {
      abort_input("`", name, "` is to advance, so `newdata` must give the number to start from.")
    }
  }
  if (is.character(advance)) {
    return(vapply(names, speed_of, 0, fit$given))
  }
  Map(warn_other_speed, names, advance, list(fit$given))
  stats::setNames(advance, names)
}

can_grow <- function(x) is.null(dim(x)) && (is.numeric(x) || inherits(x, "Date"))

# How a column of a panel's data has changed since each subject's first row: its `slope` on the
# time, and the share of its squares that this `leaves` unexplained. NULL if there is no such
# column.
growth_in_data <- function(name, given) {
  x <- attr(given, "data")$columns[[name]]
  if (!can_grow(x)) {
    return(NULL)
  }
  rows <- which(!is.na(given$visit_of_row) & is.finite(x))
  rows <- rows[order(given$visit_of_row[rows])]
  # No rate depends on a subject's last row, where simulated data keep another visit's value.
  subject <- given$visits$subject[given$visit_of_row[rows]]
  is_followed <- duplicated(subject, fromLast = TRUE)
  if (anyDuplicated(subject[is_followed]) > 0) rows <- rows[is_followed]
  visit <- given$visit_of_row[rows]
  first <- match(given$visits$subject[visit], given$visits$subject[visit])
  x <- as.double(x[rows]) - as.double(x[rows])[first]
  time <- given$visits$time[visit] - given$visits$time[visit][first]
  slope <- sum(x * time) / sum(time^2)
  leaves <- sum((x - slope * time)^2) / max(sum(x^2), 1e-300)
  if (is.finite(slope)) list(slope = slope, leaves = leaves)
}

# The slope of a column that grew with the time in the data, or else NULL.
steady_growth <- function(name, given) {
  growth <- growth_in_data(name, given)
  if (!is.null(growth) && growth$slope != 0 && growth$leaves < 0.2) growth$slope
}

# A speed in another unit of time is an easy slip.
warn_other_speed <- function(name, speed, given) {
  slope <- steady_growth(name, given)
  x <- attr(given, "data")$columns[[name]]
  time <- given[["visits"]]$time
  growth <- abs(speed) * max(time - time[match(given$visits$subject, given$visits$subject)], 0)
  doubt <- if (!is.null(slope)) {
    if (abs(log(abs(speed / slope))) > log(5)) {
      paste("in the data it grew by about", format(slope, digits = 3))
    }
  } else if (can_grow(x) && growth > 5 * max(abs(as.double(x)), na.rm = TRUE)) {
    paste("that is", format(growth, digits = 3), "over the longest follow-up")
  }
  if (speed != 0 && !is.null(doubt)) {
    warn(
      "`", name, "` is to grow by ", format(speed, digits = 3), " in a unit of time, but ", doubt,
      ". Check the units."
    )
  }
}

warn_held_still <- function(given, names, advancing = NULL) {
  grown <- Filter(function(name) !is.null(steady_growth(name, given)), names)
  if (length(grown) > 0) {
    warn(
      show_values(grown), " changed with time in the data, but is held still in this prediction. ",
      "Give `advance = ", deparse1(c(advancing, grown)), "` to let it grow. To hold it, give ",
      if (is.null(advancing)) "`advance = FALSE`." else "it a speed of 0 there."
    )
  }
}

speed_of <- function(name, given) {
  growth <- growth_in_data(name, given)
  if (is.null(growth) || (abs(growth$slope - 1) < 0.1 && growth$leaves > 1e-8)) {
    return(1)
  }
  if (growth$slope == 0 || growth$leaves > 1e-4) {
    abort_input(
      "`", name, "` ", if (growth$slope == 0) "never changed" else "did not grow evenly",
      " within a subject in the data, so its speed is not known. If it is to grow all the same, ",
      "give its growth in a unit of time, as in `advance = c(", name, " = ",
      format(steady_growth(name, given) %||% 1, digits = 3), ")`. An age in years grows by ",
      "1 / 365.25 if the times are days or dates."
    )
  }
  growth$slope
}

# The most by which the log of a rate changes along one of the first steps.
largest_step_change <- 0.1

# Some `pieces` (see `cut_pieces()`), halved until the rates change little along each. A sudden
# change is so located to about a millionth. Fast rates soon forget all but the last moments before
# a time that is asked for, so the steps also shorten there. `rates_in` gives an array
# `[cell, regime, version]` for a setting.
follow_changes <- function(pieces, distinct, rates_in) {
  is_open <- pieces$end > pieces$from
  for (round in 1:20) {
    open <- which(is_open)
    if (length(open) == 0) break
    length <- (pieces$end - pieces$from)[open]
    times <- pieces$from[open] + outer(length, c(1e-9, 0.5, 1 - 1e-9))
    rates <- rates_in(distinct$setting_at(rep(pieces$case[open], 3), c(times)))
    rates <- array(aperm(rates, c(2, 1, 3)), c(length(open), 3, length(rates) / length(times)))
    largest <- function(x) do.call(pmax, c(split(x, col(x)), na.rm = TRUE))
    change <- function(a, b) matrix(abs(log(rates[, a, ] / rates[, b, ])), length(open))
    is_last <- pieces$end[open] %in% pieces$stops
    is_open[open] <- (largest(change(1, 2) + change(2, 3)) > largest_step_change) %in% TRUE |
      (is_last & length * largest(matrix(rates[, 3, ], length(open))) > 1) |
      # A spline may return to its value at the three times.
      round < 3
    pieces <- halve_pieces(pieces, is_open)
    is_open <- rep(is_open, 1 + is_open)
  }
  pieces
}

halve_pieces <- function(pieces, which = TRUE) {
  which <- rep_len(which, length(pieces$case))
  check_bytes(2000 * sum(1 + which))
  index <- rep(seq_along(which), 1 + which)
  middle <- (pieces$from + pieces$end)[which] / 2
  pieces[c("case", "from", "end")] <- lapply(pieces[c("case", "from", "end")], `[`, index)
  second <- cumsum(1 + which)[which]
  pieces$end[second - 1] <- pieces$from[second] <- middle
  pieces
}

# The factors that take some values from their `first` steps to their limit, by Richardson's
# extrapolation of their logs. `values_on` gives them for any pieces, each in a column with its
# like.
step_corrections <- function(first, pieces, values_on) {
  last <- limit <- first
  for (round in 1:8) {
    pieces <- halve_pieces(pieces)
    values <- values_on(pieces)
    ratios <- values / last
    better <- values * replace(ratios, !is.finite(log(ratios)), 1)^(1 / 3)
    finite <- replace(better, better == Inf, 0)
    scale <- pmax(finite, 1e-4 * rep(colSums(finite), each = nrow(finite)))
    if (round > 1 && !any(abs(better - limit) > 3e-5 * scale, na.rm = TRUE)) {
      return(replace(better / first, !is.finite(better / first), 1))
    }
    last <- values
    limit <- better
  }
  abort("limit", "The rates change too fast for `advance` to follow. Predict a shorter `time`.")
}

# A time by which next to nothing is left to happen, from the `horizon` on. `left_at` gives the
# largest probability of a state that can be left.
settled_time <- function(horizon, distinct, near, left_at) {
  cases <- seq_along(distinct$start)
  rates_at <- function(time) near(distinct$setting_at(cases, time))$centre
  first <- rates_at(horizon)
  change_at <- function(time) max(abs(log(rates_at(time) / first)), 0, na.rm = TRUE)
  span <- 10 / max(first, 1e-300)
  while (span > 0 && !isTRUE(or_null(change_at(horizon + span)) < 3)) span <- span / 2
  for (round in 1:60) {
    if (left_at(horizon + span) < 1e-9) {
      return(horizon + span)
    }
    span <- 1.4 * span
    if (change_at(horizon + span) > 100) break
  }
  abort_input(
    "With `advance`, `time = Inf` needs every path to end in a state that cannot be left, and ",
    "under these rates some go on, or a rate runs off to 0 or infinity. Check the speeds, or give ",
    "a finite `time`."
  )
}
