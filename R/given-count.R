# Counts the observations that show something.

# The number of the observations that show something. It is named for what it counts.
count_observations <- function(given, rates) UseMethod("count_observations")

#' @export
count_observations.ctmc_endpoints <- function(given, rates) {
  rows <- given[["kept"]] %||% seq_len(count_bridges(given))
  target <- rep_len(given$target, count_bridges(given))[rows]
  c(bridge = sum(is_informative_target(given, rates)[target] * given[["counts"]] %||% 1L))
}

# The intervals that end in an observation. msm's rows at its cuts are none.
#' @export
count_observations.ctmc_panel <- function(given, rates) {
  visits <- given$visits
  is_seen <- is_informative_target(given, rates)[visits$label + length(given$labels)]
  is_seen[given[["unseen"]]] <- FALSE
  c(interval = sum(is_seen & duplicated(visits$subject)))
}

#' @export
count_observations.ctmc_tips <- function(given, rates) {
  targets <- given$nodes$evidence[given$nodes$place <= length(given$tree$tip.label)]
  c(tip = sum(is_informative_target(given, rates)[targets]))
}

#' @export
count_observations.ctmc_alignment <- function(given, rates) {
  is_known <- known_cells(given, rates)
  c(site = sum(attr(is_known, "count")[rowSums(is_known) > 0]))
}

# Whether each target of `resolve()` makes some state likelier than another.
is_informative_target <- function(given, rates) {
  given$root <- "equal"
  # The fit has made any complaint already, and its data may name the states by their rows.
  resolved <- suppressWarnings(resolve(given, c(rates, is_numbered = TRUE)))
  weights <- resolved[["weights"]] %||% rep(1, length(resolved$states))
  target <- rep.int(seq_along(resolved$sizes), resolved$sizes)
  is_uneven <- abs(weights - weights[match(target, target)]) > 1e-12 * weights
  resolved$sizes < length(rates$states) | seq_along(resolved$sizes) %in% target[is_uneven]
}

# Whether each node of a tree shows something, by ape's numbers.
informative_nodes <- function(given, rates) {
  nodes <- given$nodes
  if (inherits(given, "ctmc_tips")) {
    is_seen <- c(FALSE, is_informative_target(given, rates))[nodes$evidence + 1L]
    return(is_seen[last_at_places(nodes, nrow(given$tree$edge) + 1)])
  }
  c(colSums(known_cells(given, rates)) > 0, logical(given$tree$Nnode))
}

# Whether each cell `[pattern, tip]` of an alignment rules out some state. The attribute `count` has
# the sites of each pattern.
known_cells <- function(given, rates) {
  # The fit has said already if it drops a stop codon.
  reading <- alignment_sets(given$alignment, rates)
  is_known <- (reading$sizes < length(rates$states))[as.integer(reading$codes)]
  structure(is_known, dim = dim(reading$codes), count = count_by_pattern(reading))
}
