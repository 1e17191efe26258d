# Names and shapes the core's columns.
#
# data.table changes vectors in place, so no result shares its names or columns
# with another, or with the package. Compiled code keeps one copy of a constant
# such as `c("a", "b")`, so `[]` copies it.

new_paths <- function(columns, rates, given) {
  state <- length(columns) - 2L
  attributes(columns[[state]]) <- list(levels = rates$states[], class = "factor")
  new_rows(columns, given, c("state", "start", "end"), c("ctmc_paths", "data.frame")[])
}

new_jumps <- function(columns, rates, given) {
  for (state in length(columns) - 0:1) {
    attributes(columns[[state]]) <- list(levels = rates$states[], class = "factor")
  }
  new_rows(columns, given, c("time", "from", "to"), "data.frame"[])
}

# The unit, any site and the draw, and then the columns that have these `names`.
new_rows <- function(columns, given, names, class) {
  if (!is.null(given$unit_labels)) {
    columns[[1]] <- given$unit_labels[columns[[1]]]
  }
  attributes(columns) <- list(
    names = c(given$unit_name, if (length(columns) == 6) "site", "draw", names),
    row.names = c(NA, -length(columns[[2]])), class = class
  )
  columns
}

# `question` is from `new_question()`.
new_stats <- function(stats, rates, question) {
  if (!is.null(question[["kinds"]])) {
    return(list(jumps = layered(stats[[1]], list(kind = question$kinds[]), question))[])
  }
  states <- rates$states[]
  stats <- list(
    layered(stats[[1]], list(from = states, to = states), question),
    layered(stats[[2]], list(state = states), question)
  )
  names(stats) <- c("jumps", "dwell")[]
  stats
}

# An array whose first dimensions have these `labels`, or a named vector if there is only one.
layered <- function(values, labels, question) {
  attributes(values) <- if (length(labels) + length(question$sizes) == 1) {
    list(names = labels[[1]])
  } else {
    list(dim = c(lengths(labels, FALSE), question$sizes), dimnames = c(labels, question$labels))
  }
  values
}
