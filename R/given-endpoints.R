# Bridges with known endpoints: reading them, and matching them to the states.

#' Bridges with known endpoints
#'
#' A *bridge* is a path of the chain whose start and end are known. This describes any number of
#' independent bridges, each from time 0 to its `time`. An argument of length 1 is recycled.
#'
#' Text and factors match the states' names. Numbers are row numbers of the
#' rates, unless the states' names are numerals: then they match the names.
#' [ctmcbridge-input] says how other classes are read.
#'
#' @param from A character, factor or numeric vector: the state at the start.
#' @param to The state at the end, as a vector like `from`, where `NA` is a free
#'   end. Or a list of such vectors, each the set of states in which a bridge
#'   may end.
#' @param time A numeric vector: the length of each bridge, 0 or more, in the
#'   unit of the rates.
#' @param count A numeric vector of whole numbers, 0 or more: how many bridges each
#'   row stands for, as in a table of transitions. The bridges are numbered row by row, so
#'   `count = c(3, 2)` gives bridges 1 to 3 and then 4 and 5.
#' @param covariates `NULL`, or a vector or data frame with a value for each row.
#'   Each distinct value may have its own rates: see [regimes()].
#' @param cuts `NULL`, or an increasing numeric vector: the times, from the start of
#'   each bridge, at which the rates change.
#' @return An object of class `ctmc_endpoints`, to pass as `given`. Results number its paths
#'   in a column or dimension called `bridge`.
#' @family observations
#' @examples
#' rates <- rates_hky(kappa = 2)
#' sample_paths(rates, given_endpoints(c("A", "C"), "G", time = c(0.5, 2)))
#'
#' # A free end, and an end in either pyrimidine.
#' sample_paths(rates, given_endpoints("A", list(NA, c("C", "T")), time = 1))
#'
#' # A table of transitions, and rates that triple half way.
#' given <- given_endpoints("A", c("A", "G"), time = 1, count = c(90, 10), cuts = 0.5)
#' expected_stats(list(rates, 3 * rates), given, per = "regime")$dwell
#' @export
given_endpoints <- function(from, to, time, count = 1, covariates = NULL, cuts = NULL) {
  fields <- if (needs_no_reading(from, to, time)) {
    list(from = from, to = to, time = time, starts = from, origin = 1L, ends = to, target = 1L)
  } else {
    read_endpoints(from, to, time)
  }
  if (nargs() > 3) {
    ends <- Filter(length, list(from = names(from), to = names(to), time = names(time)))
    warn_reordered(c(
      utils::head(ends, 1), list(count = names(count), covariates = row_labels(covariates))
    ))
    fields <- vary_bridges(fields, count, covariates, cuts)
  }
  new_given(fields, "ctmc_endpoints")
}

# Whether this is one bridge in bare values, as a sampler's loop gives it millions of times.
needs_no_reading <- function(from, to, time) {
  is_bare <- is.null(c(attributes(from), attributes(to), attributes(time))) &&
    all(length(from) == 1L, length(to) == 1L, length(time) == 1L, is.double(time))
  are_labels <- (is.numeric(from) || is.character(from)) && (is.numeric(to) || is.character(to))
  is_bare && are_labels && all(!is.na(from), is.finite(time), time >= 0)
}

read_endpoints <- function(from, to, time) {
  if (!is.null(names(from)) || !is.null(names(to))) {
    warn_reordered(list(from = names(from), to = names(to), time = names(time)))
  }
  from <- check_labels(from, "from")
  if (anyNA(from)) {
    place <- element_of("from", from)
    abort_input(place(which(is.na(from))[1]), " is NA. A start must be known.")
  }
  is_sets <- is.list(to) && !is.data.frame(to)
  to <- if (is_sets) check_sets(to) else check_labels(to, "to")
  time <- check_durations(time, "time")
  sizes <- c(length(from), length(to), length(time))
  if (min(sizes) == 0 || any(sizes != 1 & sizes != max(sizes))) {
    abort_input(
      "`from`, `to` and `time` must have one length above 0, or length 1, ",
      "but their lengths are ", show_values(sizes), "."
    )
  }
  starts <- index_labels(from)
  ends <- if (is_sets) index_sets(to) else index_labels(to)
  list(
    from = from, to = to, time = time, starts = starts$distinct, origin = starts$index,
    ends = ends$distinct, target = ends$index
  )
}

# Adds the `counts` of the rows that have any bridge, which are those `kept` if some have none.
# Only bridges with regimes need `nodes`.
vary_bridges <- function(fields, count, covariates, cuts) {
  n <- count_bridges(fields)
  if (n == 1) {
    n <- max(length(count), NROW(covariates), 1)
    fields$time <- rep(fields$time, n)
  }
  count <- check_counts(count, n)
  covariates <- table_covariates(covariates, n, "bridge")
  cuts <- check_cuts(cuts)
  if (!is.null(covariates) || !is.null(cuts)) {
    nodes <- bridge_nodes(fields, length(fields$ends), count)
    fields <- c(fields, build_regimes(nodes, covariates, nodes$place, cuts))
    nodes <- lapply(fields$nodes, `[`, count[fields$nodes$place] > 0)
    nodes$parent <- (seq_along(nodes$parent) - 1L) * (nodes$parent > 0)
    nodes$place <- cumsum(count > 0)[nodes$place]
    fields$nodes <- nodes
  }
  fields$counts <- if (any(count != 1)) as.integer(count[count > 0])
  fields$kept <- if (any(count == 0)) which(count > 0)
  fields
}

check_counts <- function(count, n) {
  count <- plain_values(count, "count")
  check_argument(is.numeric(count) && length(count) > 0, count, "count", "whole numbers")
  bad <- which(!is.finite(count) | count < 0 | count != trunc(count))[1]
  if (!is.na(bad)) {
    abort_input(
      element_of("count", count)(bad), " is ", show_values(as.vector(count)[bad]),
      ", but a count of bridges must be a whole number, 0 or more."
    )
  }
  if (length(count) != 1 && length(count) != n) {
    abort_input("`count` has ", length(count), " values for ", n, " rows. Give one for each.")
  }
  count <- rep_len(as.double(count), n)
  if (sum(count) == 0 || sum(count) >= 2^31) {
    abort_input("`count` must sum to from 1 to 2,147,483,647, not ", show_count(sum(count)), ".")
  }
  count
}

# The names of a vector, or those of a table's rows unless R made them up.
row_labels <- function(x) {
  if (!is.data.frame(x)) {
    if (is.matrix(x)) rownames(x) else names(x)
  } else if (is.character(attr(x, "row.names"))) {
    rownames(x)
  }
}

# `names` holds those of each argument.
warn_reordered <- function(names) {
  names <- names[lengths(names) > 1]
  is_reordered <- vapply(names, function(x) {
    !anyDuplicated(x) && setequal(x, names[[1]]) && !identical(x, names[[1]])
  }, NA)
  if (any(is_reordered)) {
    warn(
      "`", names(names)[1], "` and `", names(which(is_reordered))[1], "` have the same names in ",
      "different orders, but are paired by place. Put them in one order, or drop the names."
    )
  }
}

check_sets <- function(to) {
  empty <- which(lengths(to) == 0)
  if (length(empty) > 0) {
    abort_input("`to[[", empty[1], "]]` is empty. Use NA for a free end.")
  }
  lapply(unname(to), check_labels, "to")
}

index_sets <- function(sets) {
  distinct <- unique(sets)
  # `match()` compares lists as text, which cannot tell 1 from "1".
  key <- function(sets) paste(vapply(sets, typeof, ""), sets)
  list(distinct = distinct, index = match(key(sets), key(distinct)))
}

#' @export
print.ctmc_endpoints <- function(x, ...) {
  check_dots(...)
  given <- unclass(open_given(x))
  n <- count_bridges(given)
  fields <- given[c("from", "to", "time")]
  if (!is.null(given$counts)) {
    fields$count <- replace(integer(n), given$kept %||% seq_len(n), given$counts)
  }
  bridges <- show_counted(sum(given$counts %||% n), "bridge")
  cat("Endpoints of ", bridges, "\n", describe_regimes(given), sep = "")
  shown <- lapply(fields, rep_len, min(n, 6))
  shown$to <- vapply(shown$to, paste, "", collapse = " or ", USE.NAMES = FALSE)
  print(as.data.frame(shown))
  invisible(x)
}

#' @export
resolve.ctmc_endpoints <- function(given, rates) {
  given <- unclass(given)
  starts <- match(given$starts, if (is.character(given$starts)) rates$keys else rates$numbers)
  sets <- if (!is.list(given$ends)) {
    match(given$ends, if (is.character(given$ends)) rates$keys else rates$numbers)
  }
  sizes <- rep.int(1L, length(sets))
  if (is.null(sets) || anyNA(c(starts, sets)) || rates$has_two_readings) {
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
  if (is.null(given$nodes)) {
    return(resolved)
  }
  c(with_nodes(resolved, given$nodes), n_regimes = count_edge_regimes(given))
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

#' @export
from_format_1.ctmc_endpoints <- function(given) {
  given_endpoints(given[["from"]], given[["to"]], given[["time"]])
}
