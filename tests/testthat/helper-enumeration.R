# Exact values on a small tree, by listing every assignment of states to its nodes.

# The `likelihood`, the `laws` [node, state], and `jumps` [from, to, edge] and `dwell` [state,
# edge] of one site. `tips` is a matrix [state, tip], and `rates` a matrix or one for each edge.
enumerated_site <- function(tree, tips, rates, root) {
  n <- nrow(tips)
  edges <- seq_len(nrow(tree$edge))
  on_edge <- function(edge) unname(if (is.list(rates)) rates[[edge]] else rates)
  allowed <- c(apply(tips > 0, 2, which, simplify = FALSE), rep(list(seq_len(n)), tree$Nnode))
  states <- as.matrix(expand.grid(allowed))
  joint <- root[states[, ncol(tips) + 1]]
  for (tip in seq_len(ncol(tips))) {
    joint <- joint * tips[states[, tip], tip]
  }
  probs <- lapply(edges, function(edge) expm::expm(on_edge(edge) * tree$edge.length[edge]))
  for (edge in edges) {
    joint <- joint * probs[[edge]][states[, tree$edge[edge, ]]]
  }
  law <- joint / max(sum(joint), 1e-300)
  integrals <- vapply(edges, FUN.VALUE = diag(n), function(edge) {
    ends <- states[, tree$edge[edge, ]]
    pairs <- matrix(sum_by(law, ends[, 1] + n * (ends[, 2] - 1), n^2), n)
    back <- t(on_edge(edge))
    block <- rbind(cbind(back, ifelse(pairs > 0, pairs / probs[[edge]], 0)), cbind(0 * back, back))
    expm::expm(block * tree$edge.length[edge])[seq_len(n), n + seq_len(n)]
  })
  list(
    likelihood = sum(joint), laws = t(apply(states, 2, function(node) sum_by(law, node, n))),
    jumps = integrals * vapply(edges, function(edge) on_edge(edge) * (1 - diag(n)), diag(n)),
    dwell = apply(integrals, 3, diag)
  )
}

# The same with a last dimension for the sites, under a mixture of `components`, each a function
# of the site that gives its rates. `share` [component, site] is the posterior of each.
enumerated_sites <- function(given, components, weights, root) {
  tips <- tip_likelihoods(given$alignment, components[[1]](1))
  sites <- lapply(seq_len(ncol(tips[[1]])), function(site) {
    column <- sapply(tips, function(tip) tip[, site])
    each <- lapply(components, function(rates) {
      enumerated_site(given$tree, column, rates(site), root)
    })
    joint <- weights * vapply(each, `[[`, 0, "likelihood")
    mean_of <- function(name) {
      parts <- Map(function(part, share) share * part[[name]], each, joint / sum(joint))
      Reduce(`+`, parts[joint > 0])
    }
    c(
      list(likelihood = sum(joint), share = joint / sum(joint)),
      lapply(c(laws = "laws", jumps = "jumps", dwell = "dwell"), mean_of)
    )
  })
  lapply(stats::setNames(nm = names(sites[[1]])), function(name) {
    unname(simplify2array(lapply(sites, `[[`, name)))
  })
}
