#' Bridges with known endpoints
#'
#' Describes any number of independent bridges, each from time 0 to its `time`.
#' An argument of length 1 is recycled.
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
#' @return An object of class `ctmc_endpoints`, to pass as `given`. In results,
#'   its unit is the `bridge`.
#' @family observations
#' @examples
#' rates <- rates_hky(kappa = 2)
#' sample_paths(rates, given_endpoints(c("A", "C"), "G", time = c(0.5, 2)))
#'
#' # A free end, and an end in either pyrimidine.
#' sample_paths(rates, given_endpoints("A", list(NA, c("C", "T")), time = 1))
#' @export
given_endpoints <- function(from, to, time) {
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
  fields <- list(
    from = from, to = to, time = time, starts = starts$distinct, origin = starts$index,
    ends = ends$distinct, target = ends$index
  )
  new_given(fields, "ctmc_endpoints")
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

resolve_endpoints <- function(given, rates) {
  given <- unclass(given)
  starts <- match_states(given$starts, rates, first_use("from", given$origin))
  if (is.list(given$ends)) {
    sets <- lapply(seq_along(given$ends), function(i) {
      place <- function(j) paste0("A state in `to[[", match(i, given$target), "]]`")
      match_set(given$ends[[i]], rates, place)
    })
  } else {
    sets <- match_states(given$ends, rates, first_use("to", given$target))
    if (anyNA(sets)) {
      sets <- row_sets(sets, rates)
    }
  }
  of_bridge <- function(column, i) column[min(i, length(column))]
  name <- function(i) {
    paste0(
      "bridge ", i, " (from ", show_values(rates$states[starts[of_bridge(given$origin, i)]]),
      " to ", show_values(rates$states[sets[[of_bridge(given$target, i)]]]), " in time ",
      show_values(of_bridge(given$time, i)), ")"
    )
  }
  list(
    starts = starts, origin = given$origin, target = given$target, time = given$time,
    sizes = lengths(sets), states = if (is.list(sets)) unlist(sets) else sets,
    unit_name = "bridge", row_name = "bridge", name = name,
    explain = function(i, pattern) {
      paste0("No path can make ", name(i), why_impossible(of_bridge(given$time, i)))
    }
  )
}

# Resolved observations as a forest, also if they are bridges.
with_nodes <- function(resolved) {
  if (!is.null(resolved[["nodes"]])) {
    return(resolved)
  }
  bridge <- seq_len(count_bridges(resolved))
  by_node <- function(start, end) c(rbind(rep_len(start, length(bridge)), end))
  resolved$nodes <- new_nodes(
    parent = by_node(0L, 2L * bridge - 1L),
    evidence = by_node(length(resolved$sizes) + resolved$origin, resolved$target),
    place = by_node(bridge, bridge), unit = by_node(0L, bridge),
    start = numeric(2 * length(bridge)), end = by_node(0, resolved$time)
  )
  resolved$sizes <- c(resolved$sizes, rep(1L, length(resolved$starts)))
  resolved$states <- c(resolved$states, resolved$starts)
  resolved$nodes_of_rows <- function(nodes) last_at_places(nodes, length(bridge))
  resolved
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
print.ctmc_endpoints <- function(x, ...) {
  fields <- unclass(open_given(x))[c("from", "to", "time")]
  count <- max(lengths(fields))
  cat("Endpoints of ", show_counted(count, "bridge"), "\n", sep = "")
  shown <- lapply(fields, rep_len, min(count, 6))
  shown$to <- vapply(shown$to, paste, "", collapse = " or ", USE.NAMES = FALSE)
  print(as.data.frame(shown))
  invisible(x)
}
