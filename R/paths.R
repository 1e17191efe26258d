# Prints and summarises drawn paths, and checks that they are whole.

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
