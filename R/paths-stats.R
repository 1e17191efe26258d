# The statistics of drawn paths, and their states at given times.

#' Statistics and states of drawn paths
#'
#' `path_stats()` counts the jumps and the time in each state. `state_at()` looks
#' up the state of every path at given times.
#'
#' A path ends at its unit's last observation, so a subject who has died has no state at later
#' times. For the share of subjects in each state, use `keep_absorbed = TRUE`. That and
#' `per = "regime"` read attributes of `paths`, which `paths[rows, ]` keeps but `subset()` drops.
#'
#' @param paths A `ctmc_paths` data frame from [sample_paths()]. It may be cut
#'   down to some of its paths.
#' @param per `NULL` for totals, or a character vector of what to count separately, as in
#'   [sample_stats()], but for `"context"`. Paths do not say which class of a mixture they were
#'   drawn in, so `"regime"` does not separate those.
#' @param time A numeric vector of times, or of dates for a panel with dates. Or a data frame that
#'   gives units their own times, with the columns `time` and the unit: `bridge`, `subject` or
#'   `edge`.
#' @param keep_absorbed `TRUE` or `FALSE`: whether a path that ends in an absorbing state stays
#'   there afterwards. Such a state is one that cannot be left in any regime or class.
#' @return `path_stats()`: as [sample_stats()], a list of the arrays
#'   `jumps[from, to, draw]` and `dwell[state, draw]`, with the draws that are
#'   present in increasing order. The dimensions in `per` stand before the draw, and all others are
#'   summed. They have the subjects that are present, and every bridge, edge and site up to the last
#'   that is.
#'
#'   `state_at()`: a data frame with a row for each path and each of its times, and the
#'   columns of the unit, any `site`, `draw`, `time` and `state`. At the time of a jump, the
#'   state is the new one. It is `NA` outside the path's interval.
#' @family paths
#' @examples
#' set.seed(1)
#' paths <- sample_paths(rates_hky(2), given_endpoints("A", c("G", "T"), 1), n = 1000)
#' rowMeans(path_stats(paths, per = "bridge")$dwell, dims = 2)
#' table(state_at(paths, time = 0.5)$state)
#' head(state_at(paths, data.frame(bridge = 1:2, time = c(0.1, 0.9))))
#' @export
path_stats <- function(paths, per = NULL) {
  is_first <- first_stays(paths)
  states <- levels(paths$state)[]
  n <- length(states)
  draws <- sort(unique(paths$draw))
  labels <- if (names(paths)[1] == "subject") unique(paths$subject)
  unit <- if (is.null(labels)) paths[[1]] else match(paths$subject, labels)
  site <- if (has_sites(paths)) paths$site
  given <- if ("regime" %in% per && !are_plain_bridges(paths)) {
    given_of_paths(paths) %||% abort_no_regimes()
  }
  resolved <- list(
    unit_name = names(paths)[1], unit_labels = labels, counts = max(unit), count = max(site, 0)
  )
  question <- new_question(per, NULL, list(given = given, resolved = resolved), length(draws))
  strides <- question$layers
  cells <- n^2 * strides[5]
  if (12 * cells > max_bytes() || cells >= 2^31) {
    abort_limit("OverLimit", 12 * cells)
  }
  pieces <- split_stays(paths, is_first, given)
  layer <- strides[1] * (unit - 1) + strides[2] * ((site %||% 1) - 1) +
    strides[4] * (match(paths$draw, draws) - 1)
  layer <- layer[pieces$stay] + strides[3] * (pieces$regime - 1)
  jumps <- tabulate((pieces$state + n * (pieces$to - 1 + n * layer))[pieces$to > 0], cells)
  dwell <- sum_by(pieces$length, pieces$state + n * layer, n * strides[5])
  list(
    jumps = `attributes<-`(as.double(jumps), layered(list(from = states, to = states), question)),
    dwell = `attributes<-`(dwell, layered(list(state = states), question))
  )
}

#' @rdname path_stats
#' @export
state_at <- function(paths, time, keep_absorbed = FALSE) {
  is_first <- first_stays(paths)
  keep_absorbed <- check_flag(keep_absorbed, "keep_absorbed")
  first <- which(is_first)
  asked <- times_of_paths(time, paths, first)
  stay <- last_start_by(cumsum(is_first), paths$start, asked$path, asked$time, can_equal = TRUE)
  state <- paths$state[stay]
  is_after <- !is.na(stay) & asked$time > paths$end[stay]
  if (keep_absorbed && any(is_after)) {
    is_after <- is_after & !state %in% absorbing_states(paths)
  }
  list2DF(c(
    lapply(unclass(paths)[path_keys(paths)], `[`, first[asked$path]),
    list(time = asked$time, state = replace(state, is_after, NA))
  ))
}

# Each `time` that is asked for, and its `path`. The paths start in the rows `first`.
times_of_paths <- function(time, paths, first) {
  unit <- names(paths)[1]
  may_be_dates <- unit == "subject" && !isFALSE(attr(paths, "given")[["is_dated"]])
  if (!is.data.frame(time)) {
    time <- check_path_times(time, may_be_dates)
    check_bytes(60 * length(time) * length(first))
    return(list(path = rep(seq_along(first), each = length(time)), time = rep(time, length(first))))
  }
  words <- name_words("`time`", "column", if_omitted = "It needs the units and their times.")
  table <- as.list(time)[match_names(names(time), c(unit, "time"), words, unnamed = "refuse")]
  time <- check_path_times(table[[2]], may_be_dates)
  units <- unique(paths[[1]][first])
  of_row <- match(plain_values(table[[1]], "time"), units)
  if (anyNA(of_row)) {
    abort_input(
      "`time` has the ", unit, " ", show_values(table[[1]][is.na(of_row)][1]),
      ", which has no path."
    )
  }
  of_path <- match(paths[[1]][first], units)
  counts <- tabulate(of_row, length(units))
  check_bytes(60 * sum(as.double(counts[of_path])))
  rows <- sequence(counts[of_path], (cumsum(counts) - counts + 1L)[of_path])
  list(path = rep.int(seq_along(first), counts[of_path]), time = time[order(of_row)[rows]])
}

absorbing_states <- function(paths) {
  states <- attr(paths, "absorbing")
  if (is.null(states)) {
    warn(
      "`paths` name no absorbing state, so none is kept. Either the rates have none, or the paths ",
      "have lost their attributes, as by `subset()`, or an earlier version drew them."
    )
  } else if (!all(states %in% levels(paths$state))) {
    warn(
      "The absorbing state ", show_values(setdiff(states, levels(paths$state))), " is no longer ",
      "among those of `paths`. If it was renamed, it is not kept: rename the result instead."
    )
  }
  states
}
