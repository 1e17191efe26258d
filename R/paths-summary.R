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
