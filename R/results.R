# Names and shapes the core's columns.
#
# data.table changes vectors in place, so no result shares its names or columns
# with another, or with the package. Compiled code keeps one copy of a constant
# such as `c("a", "b")`, so `[]` copies it.

new_paths <- function(columns, rates, given) {
  attributes(columns[[3]]) <- list(levels = rates$states[], class = "factor")
  if (!is.null(given$unit_labels)) {
    columns[[1]] <- given$unit_labels[columns[[1]]]
  }
  attributes(columns) <- list(
    names = c(given$unit_name, "draw", "state", "start", "end"),
    row.names = c(NA, -length(columns[[2]])), class = c("ctmc_paths", "data.frame")[]
  )
  columns
}

# `layers` is NULL, or a named list with the names, if any, of the last dimension.
new_stats <- function(stats, rates, layers = NULL) {
  states <- rates$states[]
  n <- length(states)
  count <- if (!is.null(layers)) length(stats[[2]]) %/% n
  attributes(stats[[1]]) <- list(
    dim = c(n, n, count), dimnames = c(list(from = states, to = states), layers)
  )
  attributes(stats[[2]]) <- if (is.null(layers)) {
    list(names = states)
  } else {
    list(dim = c(n, count), dimnames = c(list(state = states), layers))
  }
  names(stats) <- c("jumps", "dwell")[]
  stats
}
