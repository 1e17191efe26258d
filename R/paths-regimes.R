# Splits the stays of drawn paths where their regime changes.

#' @export
rbind.ctmc_paths <- function(...) {
  parts <- Filter(is.data.frame, list(...))
  differs <- function(name) length(unique(lapply(parts, attr, name, exact = TRUE))) > 1
  # The result has the first part's attributes, which need not be true of the others.
  paths <- rbind.data.frame(...)
  if (differs("given") || differs("is_stacked")) {
    attr(paths, "is_stacked") <- TRUE
  }
  if (differs("absorbing")) {
    attr(paths, "absorbing") <- NULL
  }
  paths
}

# The observations that all of some paths were drawn for, or NULL.
given_of_paths <- function(paths) {
  given <- attr(paths, "given")
  if (!is.null(given) && is.null(attr(paths, "is_stacked"))) open_given(given)
}

# Bridges keep their observations only if those have regimes.
are_plain_bridges <- function(paths) {
  names(paths)[1] == "bridge" && is.null(c(attr(paths, "given"), attr(paths, "is_stacked")))
}

abort_no_regimes <- function() {
  abort_input(
    "`paths` do not hold their regimes. They lose them by `subset()`, or by `rbind()` with paths ",
    "for other observations. Take some of them as `paths[rows, ]`, and pass the results of ",
    "different calls one at a time."
  )
}

# The pieces of each `stay` that lie in one `regime` of `given`, which may be NULL. Each has its
# `state`, its `length`, and the state that it jumps `to` at its end, or 0.
split_stays <- function(paths, is_first, given) {
  pieces <- split_intervals(paths, seq_along(is_first), paths$end, given)
  stay <- pieces$interval
  state <- as.integer(paths$state)
  to <- c(state[-1] * !is_first[-1], 0L)[stay] * c(stay[-1] != stay[-length(stay)], TRUE)
  list(
    stay = stay, regime = pieces$regime, state = state[stay], to = to,
    length = pieces$end - pieces$start
  )
}

# The same for the intervals from the start of some `rows` of the paths to an `end`. A piece has its
# `interval`, `start`, `end` and `regime`. A jump at a change of regime belongs to the earlier one.
split_intervals <- function(paths, rows, end, given) {
  start <- paths$start[rows]
  if (count_regimes(given) == 1) {
    return(
      list(interval = seq_along(rows), start = start, end = end, regime = rep(1L, length(rows)))
    )
  }
  nodes <- given$nodes
  edges <- which(nodes$parent > 0)
  edges <- edges[order(nodes$unit[edges])]
  edges <- lapply(nodes[intersect(c("unit", "start", "regime"), names(nodes))], `[`, edges)
  unit <- unit_of_nodes(paths[[1]][rows], given, unique(edges$unit))
  edge_at <- function(time, can_equal) {
    edge <- last_start_by(edges$unit, edges$start, unit, time, can_equal)
    ifelse(is.na(edge), match(unit, edges$unit), edge)
  }
  last <- edge_at(end, FALSE)
  first <- pmin(edge_at(start, TRUE), last)
  edge <- sequence(last - first + 1L, first)
  interval <- rep.int(seq_along(rows), last - first + 1L)
  part <- if (count_parts(given) > 1) part_of_sites(paths, given)[rows[interval]] else 1L
  regime <- edges[["regime"]][edge] %||% rep(1L, length(edge))
  list(
    interval = interval,
    start = ifelse(edge == first[interval], start[interval], edges$start[edge]),
    end = ifelse(edge == last[interval], end[interval], edges$start[edge + 1L]),
    regime = regime + count_edge_regimes(given) * (part - 1L)
  )
}

# The numbers that the nodes of `given` have for some `units` of paths. The copies of a bridge share
# that of the first, which is among those `known`.
unit_of_nodes <- function(units, given, known) {
  numbers <- if (inherits(given, "ctmc_panel")) {
    match(units, given$subjects)
  } else {
    c(NA, known)[findInterval(units, known) + 1L]
  }
  if (anyNA(numbers)) {
    abort_input(
      "`paths` has ", show_values(units[is.na(numbers)][1]), " in its first column, which is not ",
      "in the observations that they were drawn for."
    )
  }
  numbers
}

part_of_sites <- function(paths, given) {
  states <- read_states(list(levels(paths$state), NULL), nlevels(paths$state))
  reading <- alignment_sets(given$alignment, states)
  count <- reading[["count"]]
  column <- if (is.null(count)) paths$site else findInterval(paths$site - 1, cumsum(count)) + 1L
  reading$part[reading$pattern[column]]
}

# For each time `at` in a group, the last of the `starts` in that group that is before it, or NA.
# The starts are in order of their `groups`, and then of time.
last_start_by <- function(groups, starts, in_group, at, can_equal) {
  is_start <- rep(c(TRUE, FALSE), c(length(starts), length(at)))
  order <- order(c(groups, in_group), c(starts, at), xor(is_start, can_equal), method = "radix")
  found <- replace(order, order, cumsum(is_start[order]))[!is_start]
  replace(found, c(0, groups)[found + 1L] != in_group, NA)
}
