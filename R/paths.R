# What all that uses drawn paths shares: which rows make a path, and the checks that it is whole.

check_path_times <- function(time, may_be_dates) {
  time <- plain_values(time, "time")
  if (inherits(time, "Date") && !may_be_dates) {
    abort_input("`time` is a date, but the times of these paths are numbers. Give a number.")
  }
  is_valid <- (is.numeric(time) || inherits(time, "Date")) &&
    length(time) > 0 && !anyNA(time)
  check_argument(is_valid, time, "time", "numbers, with none missing")
  as.double(time)
}

# The columns that tell one path from another.
path_keys <- function(paths) c(names(paths)[1], if (has_sites(paths)) "site", "draw")

has_sites <- function(paths) names(paths)[1] == "edge" && "site" %in% names(paths)[2]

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

# The sum of `x` in each of the groups 1 to `n`.
sum_by <- function(x, group, n) {
  sums <- numeric(n)
  sums[unique(group)] <- rowsum(x, group, reorder = FALSE)
  sums
}
