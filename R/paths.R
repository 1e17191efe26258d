# Uses drawn paths: their statistics, states and summary, and the checks that they are whole.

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

#' Print and summarise paths
#'
#' `print()` shows the first stays. `summary()` gives the number of jumps in a
#' path, and how the paths use each state.
#'
#' @param x,object A `ctmc_paths` data frame from [sample_paths()].
#' @param n A whole number: the most rows to show.
#' @param ... Further arguments, passed on to print a data frame.
#' @return `print()` returns `x`, invisibly. `summary()` returns a list of class
#'   `summary.ctmc_paths`, with
#'   * `unit`, the name of the unit column;
#'   * `counts`, the numbers of `units`, `draws`, `paths` and `stays`, and for an
#'     alignment of `sites`, each of which has its own path on each edge;
#'   * `jumps`, the [summary()] of the jumps in a path;
#'   * `states`, a data frame with each `state`, its `share` of all the time, and
#'     the mean `dwell` in it and `entries` into it in one path.
#' @family paths
#' @examples
#' set.seed(1)
#' paths <- sample_paths(rates_hky(2), given_endpoints("A", "G", 1), n = 1000)
#' print(paths, n = 4)
#' summary(paths)
#' @export
summary.ctmc_paths <- function(object, ...) {
  if (!has_path_columns(object)) {
    return(NextMethod())
  }
  check_dots(...)
  is_first <- first_stays(object)
  n_paths <- sum(is_first)
  state <- as.integer(object$state)
  n <- nlevels(object$state)
  dwell <- sum_by(object$end - object$start, state, n)
  structure(
    list(
      unit = names(object)[1],
      counts = path_counts(object, is_first),
      jumps = summary(tabulate(cumsum(is_first)) - 1L),
      states = data.frame(
        state = levels(object$state)[],
        share = if (sum(dwell) > 0) dwell / sum(dwell) else NA_real_,
        dwell = dwell / n_paths,
        entries = tabulate(state[!is_first], n) / n_paths
      )
    ),
    class = "summary.ctmc_paths"
  )
}

#' @rdname summary.ctmc_paths
#' @export
print.ctmc_paths <- function(x, n = 10, ...) {
  n <- if (identical(n, Inf)) nrow(x) else check_count(n, "n")
  if (has_path_columns(x) && nrow(x) > 0 && !anyNA(unclass(x)[path_keys(x)], TRUE)) {
    cat(describe_counts(path_counts(x, starts_path(x)), names(x)[1]))
  }
  print(as.data.frame(utils::head(x, n)), ...)
  if (nrow(x) > n) {
    cat("... and ", show_counted(nrow(x) - n, "more row"), "\n", sep = "")
  }
  invisible(x)
}

#' @export
print.summary.ctmc_paths <- function(x, ...) {
  check_dots(...)
  cat(describe_counts(x$counts, x$unit), "\nJumps in a path:\n", sep = "")
  print(x$jumps)
  most <- 12
  states <- x$states
  if (nrow(states) > most) {
    states <- states[order(-states$share)[seq_len(most)], ]
  }
  cat("\nShare of the time, and mean dwell and entries in a path:\n")
  states[-1] <- lapply(states[-1], formatC, digits = 3, format = "g", flag = "#")
  print(states, row.names = FALSE)
  if (nrow(x$states) > most) {
    cat("... and ", show_counted(nrow(x$states) - most, "rarer state"), "\n", sep = "")
  }
  invisible(x)
}

path_counts <- function(paths, is_first) {
  c(
    units = length(unique(paths[[1]][is_first])),
    draws = length(unique(paths$draw[is_first])),
    paths = sum(is_first), stays = nrow(paths),
    sites = if (has_sites(paths)) length(unique(paths$site[is_first]))
  )
}

describe_counts <- function(counts, unit) {
  paste0(
    show_counted(counts[["paths"]], "path"), " (",
    show_counted(counts[["units"]], unit), ", ",
    if ("sites" %in% names(counts)) paste0(show_counted(counts[["sites"]], "site"), ", "),
    show_counted(counts[["draws"]], "draw"), ") with ",
    show_counted(counts[["stays"]], "stay"), "\n"
  )
}

# The columns that tell one path from another.
path_keys <- function(paths) c(names(paths)[1], if (has_sites(paths)) "site", "draw")

has_sites <- function(paths) names(paths)[1] != "subject" && "site" %in% names(paths)[2]

has_path_columns <- function(x) {
  is.data.frame(x) && names(x)[1] %in% c("bridge", "subject", "edge") &&
    all(c("draw", "state", "start", "end") %in% names(x)) &&
    all(is.factor(x$state), is.numeric(x$start), is.numeric(x$end))
}

check_path_columns <- function(paths) {
  expected <- "a result of `sample_paths()` with all its columns"
  check_argument(has_path_columns(paths), paths, "paths", expected)
  columns <- unclass(paths)[c(path_keys(paths), "state", "start", "end")]
  if (nrow(paths) == 0 || anyNA(lapply(columns, unclass), recursive = TRUE)) {
    abort_input("`paths` must have some rows, and no missing values.")
  }
}

# Whether each row is of another path than the row before.
starts_path <- function(paths) {
  differs <- function(x) x[-1] != x[-length(x)]
  c(TRUE, Reduce(`|`, lapply(unclass(paths)[path_keys(paths)], function(x) differs(unclass(x)))))
}

# As `starts_path()`, after checking that no path has been taken apart.
first_stays <- function(paths) {
  check_path_columns(paths)
  is_first <- starts_path(paths)
  later <- which(!is_first)
  gap <- later[paths$start[later] != paths$end[later - 1L]]
  if (length(gap) == 0) {
    keys <- 0
    for (column in unclass(paths)[path_keys(paths)]) {
      values <- column[is_first]
      keys <- match(keys, keys) + as.double(length(values)) * match(values, values)
    }
    gap <- which(is_first)[anyDuplicated(keys)]
  }
  if (length(gap) > 0) {
    abort_input(
      "Row ", gap[1], " of `paths` does not follow on from the rest of its ",
      "path. Keep the rows of each path together, whole and in order."
    )
  }
  is_first
}
