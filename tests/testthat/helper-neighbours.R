cpg_rates <- rates_context(paper_hky, c("N[C>T]G" = 10))

# Successive draws are correlated, so the means of 100 batches stand for independent ones.
expect_chain_means <- function(draws, exact, label = "mean") {
  draws <- matrix(draws, length(exact))
  batches <- t(rowsum(t(draws), sort(rep_len(1:100, ncol(draws))))) / (ncol(draws) / 100)
  expect_means(batches, exact, scale = 100 / ncol(draws), label)
}

# The chain on all sequences of `n_sites`, and the `site` that each of its jumps changes.
# `factor_of` takes a jump written as "left from to right", with "." for a missing neighbour.
sequence_chain <- function(base, n_sites, factor_of) {
  letters <- as.matrix(expand.grid(rep(list(rownames(base)), n_sites), stringsAsFactors = FALSE))
  names <- apply(letters, 1, paste, collapse = "")
  rates <- matrix(0, length(names), length(names), dimnames = list(names, names))
  site <- NA * rates
  for (from in seq_along(names)) {
    for (to in which(colSums(t(letters) != letters[from, ]) == 1)) {
      at <- site[from, to] <- which(letters[from, ] != letters[to, ])
      padded <- c(".", letters[from, ], ".")
      jump <- paste0(padded[at], padded[at + 1], letters[to, at], padded[at + 2])
      rates[from, to] <- base[letters[from, at], letters[to, at]] * factor_of(jump)
    }
  }
  list(rates = with_diagonal(rates), site = site)
}

# The sequences at the tips of a tree, simulated forward from a `root` string.
evolve <- function(rates, tree, root) {
  at_nodes <- replace(list(), length(tree$tip.label) + 1, list(strsplit(root, "")[[1]]))
  for (edge in cladewise_order(tree$edge)) {
    letters <- at_nodes[[tree$edge[edge, 1]]]
    given <- given_endpoints(paste(letters, collapse = ""), NA, tree$edge.length[edge])
    jumps <- sample_jumps(rates, given)
    at_nodes[[tree$edge[edge, 2]]] <- replace(letters, jumps$site, as.character(jumps$to))
  }
  `rownames<-`(do.call(rbind, at_nodes[seq_along(tree$tip.label)]), tree$tip.label)
}

random_sequence <- function(n_sites) paste(sample(nucleotides, n_sites, TRUE), collapse = "")

five_rooted <- `$<-`(five_tips, "root.edge", 1)
