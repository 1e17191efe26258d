# Checks and describes trees, without ape and without recursion.

# The tree alone, without what other packages have attached to it.
tidy_tree <- function(tree) {
  check_argument(
    inherits(tree, "phylo") && is.list(tree), tree, "tree",
    "one tree of class \"phylo\""
  )
  fields <- c("edge", "Nnode", "tip.label", "edge.length", "node.label", "root.edge")
  tree <- unclass(tree)[intersect(fields, names(tree))]
  if (!is_tree(tree)) {
    abort_input(
      "`tree$edge` does not join the tips and nodes of `tree` into one tree. ",
      "`ape::checkValidPhylo()` may show why."
    )
  }
  storage.mode(tree$edge) <- "integer"
  repeated <- unique(tree$tip.label[duplicated(tree$tip.label)])
  if (length(repeated) > 0) {
    abort_input("`tree` has repeated tip labels: ", show_values(repeated), ".")
  }
  if (length(tree$edge.length) != nrow(tree$edge)) {
    abort_input(
      "`tree` has ", length(tree$edge.length), " edge lengths for its ",
      nrow(tree$edge), " edges. Every edge needs a length."
    )
  }
  place <- function(edge) paste("The length of", name_edge(tree, edge))
  tree$edge.length <- check_durations(tree$edge.length, "tree$edge.length", place, paste(
    "\nNeighbour joining can give negative lengths. Set them to 0 with",
    "`tree$edge.length <- pmax(tree$edge.length, 0)`, or fit them with `phangorn::nnls.tree()`."
  ))
  structure(lapply(tree, `[`), class = "phylo")
}

is_tree <- function(tree) {
  edge <- tree[["edge"]]
  n_tips <- length(tree$tip.label)
  has_parts <- all(is.character(tree$tip.label), n_tips > 0, is.numeric(edge)) &&
    is_number(tree$Nnode) &&
    identical(as.double(dim(edge)), c(n_tips + tree$Nnode - 1, 2))
  if (!has_parts) {
    return(FALSE)
  }
  nodes <- seq_len(nrow(edge) + 1)
  root <- setdiff(nodes, edge[, 2])
  all(length(root) == 1, root > n_tips, setequal(edge[, 1], nodes[-seq_len(n_tips)])) &&
    all(highest_ancestors(edge, length(nodes)) == root)
}

# For each node, the highest that these edges lead up to. Each pass doubles the
# distance that is covered.
highest_ancestors <- function(edge, n_nodes) {
  above <- replace(seq_len(n_nodes), edge[, 2], edge[, 1])
  for (pass in seq_len(ceiling(log2(n_nodes)))) {
    above <- above[above]
  }
  above
}

# The distance of each node from the root, by the same doubling.
node_depths <- function(tree) {
  n_nodes <- nrow(tree$edge) + 1
  above <- replace(seq_len(n_nodes), tree$edge[, 2], tree$edge[, 1])
  depth <- replace(numeric(n_nodes), tree$edge[, 2], tree$edge.length)
  for (pass in seq_len(ceiling(log2(n_nodes)))) {
    depth <- depth + depth[above]
    above <- above[above]
  }
  depth
}

name_node <- function(tree, node) {
  is_tip <- node <= length(tree$tip.label)
  if (is_tip) paste("tip", show_values(tree$tip.label[node])) else paste("node", node)
}

name_edge <- function(tree, edge) {
  paste0("edge ", edge, " (to ", name_node(tree, tree$edge[edge, 2]), ")")
}

# The rows of `edge` in the order of a walk from the root that finishes each clade before the
# next. Sisters keep their order. Doubling counts the moves that are left after each.
cladewise_order <- function(edge) {
  following <- following_moves(edge)
  left <- as.integer(following != seq_along(following))
  for (pass in seq_len(ceiling(log2(length(following))))) {
    left <- left + left[following]
    following <- following[following]
  }
  order(left[seq_len(nrow(edge))], decreasing = TRUE)
}

# The move after each in that walk. Of n edges, move i goes down edge i and move n + i comes back
# up it. The last move stays at the root.
following_moves <- function(edge) {
  n <- nrow(edge)
  last <- 2L * n + 1L
  sisters <- order(edge[, 1])
  parent <- edge[sisters, 1]
  leaving <- replace(rep(last, n + 1), edge[, 2], n + seq_len(n))
  on_arrival <- replace(leaving, rev(parent), rev(sisters))
  elder <- which(parent[-1] == parent[-n])
  following <- c(on_arrival[edge[, 2]], leaving[edge[, 1]], last)
  replace(following, n + sisters[elder], sisters[elder + 1])
}
