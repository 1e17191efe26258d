# The lengths of a tree's edges as parameters of a fit: their gradient and scale, and what they add
# to the standard errors of the rest.

# See `new_likelihood()` for what a part holds. The parameters are the logs of the lengths.
lengths_part <- function(given) {
  start <- log(starting_lengths(given))
  list(
    start = start, kind = rep("length", length(start)), needs = "slopes",
    set = function(changed, theta) {
      changed$nodes <- stretch_nodes(given, exp(theta))
      changed$tree$edge.length <- exp(theta)
      changed
    },
    update = function(resolved, given, rates) replace(resolved, "nodes", list(given$nodes)),
    score = function(theta, stats) {
      # The information on a log-length is its edge's expected jumps, here at the tree's mean rate.
      list(gradient = stats$slopes, information = exp(theta) * sum(stats$jumps) / sum(exp(theta)))
    }
  )
}

# No length starts at 0, from where it could not move.
starting_lengths <- function(given) {
  if (is.null(given[["tree"]])) {
    abort_input("`fit_lengths` needs a tree, as from `given_tips()` or `given_alignment()`.")
  }
  if (!is.null(given[["cuts"]])) {
    abort_input(
      "`fit_lengths` would move the edges across the `cuts`. Give the periods as `covariates` of ",
      "the edges, or keep the lengths."
    )
  }
  lengths <- given$tree$edge.length
  if (all(lengths == 0)) lengths + 0.1 else pmax(lengths, mean(lengths) / 50)
}

# The nodes of a tree whose edges have these `lengths`. A painted edge keeps its proportions.
stretch_nodes <- function(given, lengths) {
  nodes <- given$nodes
  old <- c(0, given$tree$edge.length)[nodes$unit + 1L]
  new <- c(0, lengths)[nodes$unit + 1L]
  is_last <- !duplicated(nodes$unit, fromLast = TRUE)
  old[old == 0] <- 1
  nodes$start <- nodes$start / old * new
  nodes$end <- replace(nodes$end / old, is_last, 1) * new
  nodes
}

# The two edges at the root, if only the sum of their lengths can be told. That is so where the
# rates are reversible and the root has their stationary distribution (Felsenstein's pulley
# principle).
confounded_root_edges <- function(given, rates) {
  nodes <- given$nodes
  edges <- which(given$tree$edge[, 1] == nodes$place[1])
  regimes <- unique(nodes[["regime"]][nodes$unit %in% edges]) %||% 1L
  if (length(edges) != 2 || nodes$evidence[1] != 0 || length(regimes) > 1) {
    return(NULL)
  }
  n <- length(rates$states)
  priors <- array(
    root_priors(given, rates), c(n, count_parts(given), max(length(rates[["weights"]]), 1))
  )
  n_each <- rates[["n_each"]] %||% 1
  tables <- array(all_entries(rates), c(n, n, n_each, dim(priors)[3]))
  is_reversible <- function(part, component) {
    table <- if (n_each > 1) regimes + count_edge_regimes(given) * (part - 1) else 1
    flow <- priors[, part, component] * tables[, , table, component] * (1 - diag(n))
    all(abs(flow - t(flow)) <= 1e-8 * max(flow))
  }
  each <- expand.grid(seq_len(dim(priors)[2]), seq_len(dim(priors)[3]))
  if (all(mapply(is_reversible, each[[1]], each[[2]]))) edges
}

# A fit of lengths, with the edges that it cannot tell apart counted once.
count_root_edges_once <- function(fit, rates) {
  edges <- confounded_root_edges(fit$given, rates)
  if (!is.null(edges)) {
    fit$n_parameters <- fit$n_parameters - 1L
    warn(
      "The rates are reversible, so the data tell only the sum of the lengths of the two edges at ",
      "the root (edges ", edges[1], " and ", edges[2], "), which counts as one parameter. Its ",
      "split is arbitrary, and so are the root's state and the changes on each of the two. Use ",
      "`ape::unroot()` on the tree to be rid of the split."
    )
  }
  fit
}
