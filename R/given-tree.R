# What tips and alignments share: the tree, the prior of its root, and the words for places on it.
# It needs neither ape nor recursion.

# The tree alone, without what other packages have attached to it. One that came with no lengths is
# marked `lacks_lengths`, and has lengths from which a fit can start. So is one with negative
# lengths, by the row of the lowest.
tidy_tree <- function(tree, needs_lengths = TRUE) {
  if (inherits(tree, "multiPhylo")) {
    abort_input(
      "`tree` holds ", show_counted(length(tree), "tree"), ", but must be one tree. Take one with ",
      "`tree[[1]]`, or go through them all with `lapply()`."
    )
  }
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
  tree$tip.label <- without_bytes(tree$tip.label)
  if (anyNA(tree$tip.label)) {
    abort_input(
      "Tip ", which(is.na(tree$tip.label))[1], " of `tree` has no label. ape loses one that has a ",
      "mark after its quotes: put the mark inside them."
    )
  }
  repeated <- unique(tree$tip.label[duplicated(tree$tip.label)])
  if (length(repeated) > 0) {
    abort_input("`tree` has repeated tip labels: ", show_values(repeated), ".")
  }
  structure(lapply(with_checked_lengths(tree, needs_lengths), `[`), class = "phylo")
}

with_checked_lengths <- function(tree, needs_lengths) {
  if (is.null(tree[["edge.length"]])) {
    if (needs_lengths) abort_no_lengths(tree)
    tree[c("edge.length", "lacks_lengths")] <- list(rep(0.1, nrow(tree$edge)), TRUE)
  }
  if (length(tree$edge.length) != nrow(tree$edge)) {
    abort_input(
      "`tree` has ", length(tree$edge.length), " edge lengths for its ",
      nrow(tree$edge), " edges. Every edge needs a length."
    )
  }
  # Neighbour joining gives negative lengths, which can still start a fit.
  lengths <- tree$edge.length
  is_start <- is.numeric(lengths) && !needs_lengths && all(is.finite(lengths)) &&
    min(lengths) < -1e-9 * max(lengths) && max(lengths) > 0
  if (is_start) {
    tree[c("edge.length", "lacks_lengths")] <- list(pmax(lengths, 0), which.min(lengths))
  }
  place <- function(edge) paste("The length of", name_edge(tree, edge))
  advice <- paste0("\n", if_negative)
  tree$edge.length <- check_durations(tree$edge.length, "tree$edge.length", place, advice)
  tree
}

if_negative <- paste(
  "Neighbour joining can give negative lengths. Set them to 0 with",
  "`tree$edge.length <- pmax(tree$edge.length, 0)`, or fit them with `fit_lengths = TRUE`."
)

abort_no_lengths <- function(tree) {
  if (is.numeric(tree[["lacks_lengths"]])) {
    edge <- name_edge(tree, tree$lacks_lengths)
    abort_input("The length of ", edge, " is negative. ", if_negative)
  }
  abort_input(
    "`tree` has no branch lengths. Set `tree$edge.length`, or fit them with ",
    "`fit_rates(fit_lengths = TRUE)` and go on with that fit."
  )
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

# Covariates in the order of `tree$edge`. A name stands for the edge that leads to the tip or the
# inner node of that label or number.
order_by_edge <- function(covariates, tree) {
  if (identical(covariates, "marks")) {
    return(marks_of_edges(tree))
  }
  if (length(covariates) == 1 && is.atomic(covariates) && nrow(tree$edge) > 1) {
    warn(
      "`covariates` has one value, ", show_values(covariates), ", which goes to every edge. To ",
      "set some branches apart, give a value for each row of `tree$edge`, or \"marks\". If all ",
      "are meant, give a data frame with one row."
    )
  }
  names <- if (!inherits(covariates, "phylo")) row_labels(covariates)
  if (length(names) == 0 || is_numbered(names, "")) {
    return(covariates)
  }
  if (length(names) == nrow(tree$edge)) order_by_names(covariates, names, tree) else covariates
}

order_by_names <- function(covariates, names, tree) {
  rows <- rows_of_edges(names, tree)
  if (all(rows == seq_along(rows), na.rm = TRUE)) {
    return(covariates)
  }
  take <- function(i) if (is.null(dim(covariates))) covariates[i] else covariates[i, , drop = FALSE]
  # Values that name no node can go to the other edges only if their order does not matter.
  spare <- setdiff(seq_along(names), rows)
  if (anyDuplicated(names[!is_blank(names)]) == 0 && NROW(unique(take(spare))) <= 1) {
    return(take(replace(rows, is.na(rows), spare)))
  }
  edge <- which(rows != seq_along(rows))[1]
  warn(
    "`covariates` goes by the rows of `tree$edge`, so ", name_edge(tree, edge), " gets the value ",
    "named ", show_values(names[edge]), ". To match by name, name every value by the tip or node ",
    "at the end of its edge. To match by place, drop the names."
  )
  covariates
}

# The position in `names` of the end of each edge, or NA. Numbers may be those of anything, so they
# count only beside labels, or if they are just those of the ends.
rows_of_edges <- function(names, tree) {
  ends <- tree$edge[, 2]
  labels <- c(tree$tip.label, as.character(tree$node.label))[ends]
  labels[is_blank(labels) | labels %in% labels[duplicated(labels)]] <- NA
  rows <- match(seq_along(ends), locate_names(replace(names, is.na(names), ""), labels, list()))
  if (any(!is.na(rows)) || setequal(names, ends)) {
    by_number <- match(ends, replace(names, rows[!is.na(rows)], NA))
    rows[is.na(rows)] <- by_number[is.na(rows)]
  }
  rows
}

check_root <- function(root) {
  if (is.character(root)) {
    return(check_choice(root, "root", c("equal", "stationary")))
  }
  check_distribution(root, "root", "\"equal\", \"stationary\" or probabilities that sum to 1")
}

resolve_tree <- function(given, rates) {
  tree <- given$tree
  if (!is.null(tree[["lacks_lengths"]])) {
    abort_no_lengths(tree)
  }
  edge_to <- function(node) match(node, tree$edge[, 2])
  list(
    nodes = given$nodes, priors = root_priors(given, rates), n_regimes = count_edge_regimes(given),
    unit_name = "edge", row_name = "node",
    nodes_of_rows = function(nodes) last_at_places(nodes, nrow(tree$edge) + 1),
    name = function(node) name_edge(tree, edge_to(node)),
    explain = function(node, pattern) {
      if (is.null(given$inner)) {
        return(explain_edge(tree, edge_to(node)))
      }
      paste0(
        "No history along ", name_edge(tree, edge_to(node)), " agrees with the root's prior, the ",
        "tips and the states given for the nodes ", show_values(given$inner), "."
      )
    }
  )
}

# The conflict is among the tips below the edge's start, or with the root.
explain_edge <- function(tree, edge) {
  node <- tree$edge[edge, 1]
  tips_below <- function(usable) {
    edges <- tree$edge[usable & tree$edge[, 2] != node, , drop = FALSE]
    highest <- highest_ancestors(edges, nrow(tree$edge) + 1)
    tree$tip.label[highest[seq_along(tree$tip.label)] == node]
  }
  touching <- tips_below(tree$edge.length == 0)
  if (tree$edge.length[edge] == 0 && length(touching) > 1) {
    return(paste0(
      "The tips ", show_values(touching), " are at distance 0 from each ",
      "other, but no one state fits them at ", name_edge(tree, edge), "."
    ))
  }
  paste0(
    "No state of node ", node, " can lead along ", name_edge(tree, edge),
    " and agree with the root's prior and all the tips: ",
    show_values(tips_below(TRUE)), " lie below it."
  )
}

# For each node, the sum of `x` over it and all the nodes below it.
clade_sums <- function(tree, x) {
  parent <- tree$edge[, 1]
  child <- tree$edge[, 2]
  for (edge in rev(cladewise_order(tree$edge))) {
    x[parent[edge]] <- x[parent[edge]] + x[child[edge]]
  }
  x
}

# The tips' names without their marks, unless those tell some apart.
bare_tips <- function(tree) {
  labels <- bare_tip_label(as_utf8(tree$tip.label))
  if (anyDuplicated(labels) > 0) tree$tip.label else labels
}

# For each edge, a number that stands for the tips below it, however the tree is written: the sum of
# a scrambled whole number for each tip. The attribute `all` is that of all the tips.
clade_keys <- function(tree) {
  rank <- order(order_labels(bare_tips(tree)))
  keys <- floor(2^32 * ((1e4 * sin(rank)) %% 1))
  structure(clade_sums(tree, c(keys, numeric(tree$Nnode)))[tree$edge[, 2]], all = sum(keys))
}
