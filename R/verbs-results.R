# Calls a routine, and names and shapes its result.
#
# Both happen in one frame, because R would copy a result that two frames hold.
#
# data.table changes vectors in place, so no result shares its names or columns
# with another, or with the package. Compiled code keeps one copy of a constant
# such as `c("a", "b")`, so `[]` copies it.

# A data frame of stays, or else of jumps. `settings` are from `draw_settings()`.
draw_rows <- function(has_stays, rates, given, settings) {
  routine <- if (has_stays) rs_sample_paths else rs_sample_jumps
  rows <- routine(rates, given, settings$n, settings$method, settings$costs, settings$limits)
  if (is.character(rows)) {
    abort_failure(rows, rates, given)
  }
  last <- length(rows)
  for (state in if (has_stays) last - 2L else last - 0:1) {
    attributes(rows[[state]]) <- list(levels = rates$states[], class = "factor")
  }
  if (!is.null(given$unit_labels)) {
    rows[[1]] <- given$unit_labels[rows[[1]]]
  }
  attributes(rows) <- list(
    names = c(
      given$unit_name, if (last == 6) "site", "draw",
      if (has_stays) c("state", "start", "end") else c("time", "from", "to")
    ),
    row.names = c(NA, -length(rows[[2]])), class = c(if (has_stays) "ctmc_paths", "data.frame")
  )
  rows
}

# The arrays that answer a `question` from `new_question()`. `...` goes to the routine.
count_stats <- function(routine, rates, given, question, ...) {
  stats <- routine(rates, given, question, ...)
  if (is.character(stats)) {
    abort_failure(stats, rates, given)
  }
  if (!is.null(question[["kinds"]])) {
    attributes(stats[[1]]) <- layered(list(kind = question$kinds[]), question)
    stats[[2]] <- NULL
  } else {
    states <- rates$states[]
    attributes(stats[[1]]) <- layered(list(from = states, to = states), question)
    attributes(stats[[2]]) <- layered(list(state = states), question)
  }
  names(stats) <- c("jumps", "dwell")[seq_along(stats)]
  stats
}

# The attributes of an array whose first dimensions have these `labels`, or of a named vector if
# there is only one.
layered <- function(labels, question) {
  if (length(labels) + length(question$sizes) == 1) {
    list(names = labels[[1]])
  } else {
    list(dim = c(lengths(labels, FALSE), question$sizes), dimnames = c(labels, question$labels))
  }
}
