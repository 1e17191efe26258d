# Matches the labels of bridges to the states, and words their places.

resolve_endpoints <- function(given, rates) {
  given <- unclass(given)
  starts <- match(given$starts, if (is.character(given$starts)) rates$keys else rates$numbers)
  sets <- if (!is.list(given$ends)) {
    match(given$ends, if (is.character(given$ends)) rates$keys else rates$numbers)
  }
  sizes <- rep.int(1L, length(sets))
  if (is.null(sets) || anyNA(c(starts, sets))) {
    starts <- match_states(given$starts, rates, first_use("from", given$origin))
    sets <- end_sets(given, rates)
    sizes <- lengths(sets)
  }
  resolved <- list(
    starts = starts, origin = given$origin, target = given$target, time = given$time,
    sizes = sizes, states = if (is.list(sets)) unlist(sets) else sets,
    unit_name = "bridge", row_name = "bridge",
    name = function(i) name_bridge(given, i, rates$states, starts, sets),
    explain = function(i, pattern) {
      why <- why_impossible(of_bridge(given, "time", i))
      paste0("No path can make ", name_bridge(given, i, rates$states, starts, sets), why)
    }
  )
  if (!is.null(given$counts)) {
    resolved <- with_counts(resolved, given)
  }
  if (is.null(given$nodes)) resolved else with_nodes(resolved, given$nodes)
}

with_counts <- function(resolved, given) {
  resolved$counts <- given$counts
  for (column in if (!is.null(given$kept)) c("origin", "target", "time")) {
    resolved[[column]] <- given[[column]][pmin(given$kept, length(given[[column]]))]
  }
  resolved
}

# The rows that each distinct end may be.
end_sets <- function(given, rates) {
  if (!is.list(given$ends)) {
    return(row_sets(match_states(given$ends, rates, first_use("to", given$target)), rates))
  }
  lapply(seq_along(given$ends), function(i) {
    place <- function(j) paste0("A state in `to[[", match(i, given$target), "]]`")
    match_set(given$ends[[i]], rates, place)
  })
}

# Places in the core pass over the rows that have no bridge.
of_bridge <- function(given, column, i) {
  given[[column]][min(given$kept[i] %||% i, length(given[[column]]))]
}

name_bridge <- function(given, i, states, starts, sets) {
  paste0(
    if (is.null(given$counts)) "bridge " else "the bridges of row ", given$kept[i] %||% i,
    " (from ", show_values(states[starts[of_bridge(given, "origin", i)]]),
    " to ", show_values(states[sets[[of_bridge(given, "target", i)]]]), " in time ",
    show_values(of_bridge(given, "time", i)), ")"
  )
}

# Resolved observations as a forest, also if they are bridges.
with_nodes <- function(resolved, nodes = bridge_nodes(resolved, length(resolved$sizes))) {
  if (!is.null(resolved[["nodes"]])) {
    return(resolved)
  }
  resolved$nodes <- nodes
  resolved$sizes <- c(resolved$sizes, rep(1L, length(resolved$starts)))
  resolved$states <- c(resolved$states, resolved$starts)
  resolved$nodes_of_rows <- function(nodes) last_at_places(nodes, count_bridges(resolved))
  resolved
}

# Each bridge is a tree of one edge. The targets of the starts follow the `n_ends` of the ends.
bridge_nodes <- function(bridges, n_ends, count = bridges[["counts"]] %||% 1) {
  row <- seq_len(count_bridges(bridges))
  count <- rep_len(count, length(row))
  first_copy <- cumsum(count) - pmax(count - 1, 0)
  by_node <- function(start, end) c(rbind(rep_len(start, length(row)), end))
  new_nodes(
    parent = by_node(0L, 2L * row - 1L),
    evidence = by_node(n_ends + bridges$origin, bridges$target),
    place = by_node(row, row), unit = by_node(0L, as.integer(first_copy)),
    start = numeric(2 * length(row)), end = by_node(0, bridges$time)
  )
}

# Words where a distinct label first stands in the argument `name`.
first_use <- function(name, index) function(i) element_of(name, index)(match(i, index))

count_bridges <- function(given) max(lengths(given[c("origin", "target", "time")]))

why_impossible <- function(time) {
  if (time == 0) {
    ": no state can change in no time."
  } else {
    ": no sequence of positive rates leads there."
  }
}
