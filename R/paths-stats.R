#' Statistics and states of drawn paths
#'
#' `path_stats()` counts the jumps and the time in each state. `state_at()` looks
#' up the state of every path at given times.
#'
#' @param paths A `ctmc_paths` data frame from [sample_paths()]. It may be cut
#'   down to some of its paths.
#' @param time A numeric vector of times, or of dates for a panel with dates.
#' @return `path_stats()`: as [sample_stats()], a list of the arrays
#'   `jumps[from, to, draw]` and `dwell[state, draw]`, with the draws that are
#'   present in increasing order. They are sums over the units, and over any sites.
#'
#'   `state_at()`: a data frame with a row for each path and time, and the
#'   columns of the unit, any `site`, `draw`, `time` and `state`. At the time of a jump, the
#'   state is the new one. It is `NA` outside the path's interval.
#' @family paths
#' @examples
#' set.seed(1)
#' paths <- sample_paths(rates_hky(2), given_endpoints("A", "G", 1), n = 1000)
#' rowMeans(path_stats(paths)$dwell)
#' table(state_at(paths, time = 0.5)$state)
#' @export
path_stats <- function(paths) {
  later <- which(!first_stays(paths))
  states <- levels(paths$state)[]
  n <- length(states)
  draws <- sort(unique(paths$draw))
  cells <- n^2 * length(draws)
  if (12 * cells > max_bytes() || cells >= 2^31) {
    abort_limit("OverLimit", 12 * cells)
  }
  state <- as.integer(paths$state)
  column <- state + n * (match(paths$draw, draws) - 1L)
  jumps <- tabulate(state[later - 1L] + n * (column[later] - 1L), cells)
  dwell <- sum_by(paths$end - paths$start, column, n * length(draws))
  list(
    jumps = array(
      as.double(jumps), c(n, n, length(draws)),
      list(from = states, to = states, draw = NULL)
    ),
    dwell = array(dwell, c(n, length(draws)), list(state = states, draw = NULL))
  )
}

#' @rdname path_stats
#' @export
state_at <- function(paths, time) {
  is_first <- first_stays(paths)
  is_undated <- names(paths)[1] != "subject" || isFALSE(attr(paths, "given")[["is_dated"]])
  time <- check_path_times(time, !is_undated)
  first <- which(is_first)
  path <- cumsum(is_first)
  is_last <- c(is_first[-1], TRUE)
  stay_at <- function(at) {
    stays <- which(paths$start <= at & (at < paths$end | (is_last & at == paths$end)))
    replace(rep(NA_integer_, length(first)), path[stays], stays)
  }
  stays <- t(vapply(time, stay_at, integer(length(first))))
  rows <- rep(first, each = length(time))
  list2DF(c(
    lapply(unclass(paths)[path_keys(paths)], `[`, rows),
    list(time = rep(time, length(first)), state = paths$state[as.vector(stays)])
  ))
}
