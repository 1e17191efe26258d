# How all observations are laid out, as the nodes of a forest.

# Each tree's nodes stand together, in preorder. A node has
# * its `parent`, or 0 for a root;
# * its `evidence`: a target of `resolve()`, 0 for any state, or minus a sequence's number;
# * its `place` in the data: a bridge, a visit, or ape's number for a node;
# * the `unit` of the edge into it, and that edge's `start` and `end` on the unit's clock.
#
# It may also have that edge's `regime`, and its `obstype`: msm's 1 to 3, or `held`.
new_nodes <- function(parent, evidence, place, unit, start, end) {
  list(parent = parent, evidence = evidence, place = place, unit = unit, start = start, end = end)
}

# The `obstype` of an edge along which the state stays as it is.
held <- 4L

# Puts a node with nothing observed at each `time`, on the edge into each `node`. The result has
# the new `nodes`, and the numbers that the `old` ones and the `added` ones have there.
split_nodes <- function(nodes, node, time) {
  n <- length(nodes$parent)
  origin <- c(node, seq_len(n))
  order <- order(origin, c(time, rep(Inf, n)), method = "radix")
  number <- order(order)
  old <- number[length(node) + seq_len(n)]
  added <- number[seq_along(node)]
  split <- lapply(nodes, `[`, origin[order])
  split$parent <- c(0L, old)[split$parent + 1L]
  split$parent[added + 1L] <- added
  split$end[added] <- time
  split$start[added + 1L] <- time
  split$evidence[added] <- 0L
  if (!is.null(split$obstype)) {
    split$obstype[added] <- ifelse(split$obstype[added] %in% c(2L, held), held, 1L)
  }
  list(nodes = split, old = old, added = added)
}

# The last node at each of the places from 1 to `n`.
last_at_places <- function(nodes, n) replace(integer(n), nodes$place, seq_along(nodes$place))

# The length of every edge of the forest, or of each row of bridges.
edge_lengths <- function(given) {
  nodes <- given[["nodes"]]
  if (is.null(nodes)) given$time else (nodes$end - nodes$start)[nodes$parent > 0]
}

is_hidden_panel <- function(given) {
  !is.null(given[["misclassification"]]) || !is.null(given[["likelihoods"]])
}
