# The one step from stored observations to what the core takes. Each kind has its `resolve-*.R`.

# Matches the labels of an open `given` to the states. The result has
# * the stored `nodes` of a forest, or else the bridges;
# * the targets, which say what a node may be: `sizes` of the `states`, with any `weights`;
# * any `priors` of a tree's root, `counts` of its trees, and `n_regimes` of its edges;
# * for an alignment, the reading that suits the rates;
# * `unit_name` and any `unit_labels`;
# * `row_name` and a function `nodes_of_rows`, for the rows of `state_probs()`;
# * two functions of a place that the core may blame: its `name`, and `explain`
#   for why it is impossible, in a pattern of an alignment.
resolve <- function(given, rates) {
  resolved <- switch(class(given)[1],
    ctmc_endpoints = resolve_endpoints(given, rates),
    ctmc_panel = resolve_panel(given, rates),
    ctmc_tips = resolve_tips(given, rates),
    ctmc_alignment = resolve_alignment(given, rates)
  )
  if (!is.null(.subset2(given, "regimes"))) {
    resolved$n_regimes <- count_edge_regimes(given)
  }
  resolved
}

count_units <- function(resolved) {
  if (!is.null(resolved[["counts"]])) {
    sum(resolved$counts)
  } else if (is.null(resolved[["nodes"]])) {
    count_bridges(resolved)
  } else {
    max(resolved$nodes$unit)
  }
}
