# Warns of data that would bias the factors of rates that depend on the neighbours. `resolved` is
# from `resolve_sequences()`, for an alignment.

# `ape::root()` resolves a root by a branch of length 0, and RAxML gives an unrooted tree a root
# edge of that length.
warn_no_root <- function(tree) {
  root <- setdiff(tree$edge[, 1], tree$edge[, 2])
  at_root <- tree$edge[, 1] == root
  is_inner <- tree$edge[, 2] > length(tree$tip.label)
  has_three <- sum(at_root) > 2 || any(at_root & is_inner & tree$edge.length == 0)
  if (has_three && !isTRUE(tree[["root.edge"]] > 0)) {
    warn(
      "The tree has no root, or one with a branch of length 0. Rates that depend on the ",
      "neighbours are not reversible, and its node ", root, " would be taken as the ancestor. Put ",
      "the root part of the way along the outgroup's branch, as `vignette(\"context\")` does. If ",
      "that node is the ancestor, say so with `tree$root.edge <- 1`."
    )
  }
}

warn_nothing_to_count <- function(resolved) {
  is_known <- function(column) any(resolved$sizes[as.integer(resolved$codes[, column])] == 1)
  if (is.na(Position(is_known, seq_len(ncol(resolved$codes))))) {
    warn(
      "The root's letters are counted from the data, which have none, so all are equally likely. ",
      "Give `root`, such as `stationary_probs()` of the base rates."
    )
  }
}

# A few sites may all vary by chance. An unknown letter can make a variable site look constant.
warn_few_constant_columns <- function(resolved) {
  n_sites <- length(resolved$pattern)
  n_constant <- sum(resolved$pattern %in% constant_patterns(resolved, nucleotides)[, 1])
  if (n_sites >= 30 && n_constant < n_sites / 20) {
    warn(
      if (n_constant == 0) "No" else "Hardly any", " column of the alignment is constant. If it ",
      "has only the variable sites, they are not each other's neighbours, and the factors will be ",
      "wrong. Give every column of the genome."
    )
  }
}

warn_no_neighbours <- function(blocks) {
  if (length(blocks) > 3 && !anyDuplicated(blocks)) {
    warn(
      "Each site is in another block than the last, so none has a neighbour and no factor can ",
      "act. `blocks` labels stretches of the genome, such as genes, and not positions in a codon."
    )
  }
}

# A column that is an insertion in a few sequences parts two neighbours in all the others.
warn_insertions <- function(resolved) {
  is_gap <- resolved$labels == "-"
  n_gaps <- 0
  for (tip in seq_len(ncol(resolved$codes))) {
    n_gaps <- n_gaps + is_gap[as.integer(resolved$codes[, tip])]
  }
  is_insertion <- (n_gaps >= ncol(resolved$codes) / 2)[resolved$pattern]
  n_runs <- sum(diff(is_insertion) == 1)
  if (n_runs > max(10, sum(!is_insertion) / 100)) {
    warn(
      "In ", show_count(n_runs), " places, half or more of the sequences have a gap. A gap is ",
      "read as an unknown letter, which parts the neighbours on its two sides, and so brings the ",
      "factors toward 1. Drop the columns that are insertions."
    )
  }
}

# The root is counted from the tips, which is wrong if the rates are still making some pair of
# letters rarer. `table` has the rates by `[from, to, left, right, regime]`.
warn_drifting_pairs <- function(resolved, table, given, states) {
  letter <- ifelse(resolved$sizes == 1, resolved$states[cumsum(resolved$sizes)], NA)
  tips <- unique(round(seq(1, ncol(resolved$codes), length.out = 4)))
  triplets <- Reduce(`+`, lapply(tips, function(tip) {
    x <- letter[as.integer(resolved$codes[, tip])][resolved$pattern]
    tabulate(x + 4 * (c(NA, x[-length(x)]) - 1) + 16 * (c(x[-1], NA) - 1), 64)
  })) / length(tips)
  dim(triplets) <- c(4, 4, 4)
  # The time in each regime from the root to a tip, on average.
  nodes <- given$nodes
  n_tips <- length(given$tree$tip.label)
  below <- clade_sums(given$tree, rep(1:0, c(n_tips, given$tree$Nnode)))[given$tree$edge[, 2]]
  times <- c(0, below / n_tips)[nodes$unit + 1] * (nodes$end - nodes$start)
  regime <- nodes[["regime"]] %||% 1
  times <- vapply(seq_len(dim(table)[5]), function(i) sum(times[regime == i]), 0)
  rates <- array(matrix(table, prod(context_dim)) %*% times, context_dim)[, , 1:4, 1:4]
  change <- change_of_pairs(rates, triplets)
  pairs <- apply(triplets, 2:1, sum)
  # Only a pair that the factors themselves remove is a motif.
  plain <- array(apply(rates, 1:2, stats::median), dim(rates))
  is_motif <- change - change_of_pairs(plain, triplets) < -0.08 * pairs
  shares <- -change / (pairs + 1) * (is_motif & -change > 2 * sqrt(pairs + 1))
  worst <- which.max(shares)
  if (shares[worst] > 0.08) {
    warn(
      "Under these rates, the pair ", paste(states[arrayInd(worst, c(4, 4))], collapse = ""),
      " has been growing rarer since the root, by ",
      round(100 * shares[worst]), "% or more. But the root's pairs are ",
      "counted from the tips, which biases the factors. If the ancestor's sites were independent, ",
      "give its frequencies as `root`."
    )
  }
}

# The net gain of each pair `[first, second]`, from `triplets[letter, left, right]` under these
# `rates`.
change_of_pairs <- function(rates, triplets) {
  flows <- sweep(rates, c(1, 3, 4), triplets, "*")
  gains <- apply(flows, 2:4, sum) - apply(flows, c(1, 3, 4), sum)
  apply(gains, 2:1, sum) + apply(gains, c(1, 3), sum)
}
