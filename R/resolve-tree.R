# What tips and alignments share: the prior of the root, and the words for places on the tree.

resolve_tree <- function(given, rates) {
  tree <- given$tree
  edge_to <- function(node) match(node, tree$edge[, 2])
  list(
    nodes = given$nodes, priors = root_priors(given, rates), unit_name = "edge", row_name = "node",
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

# The prior in each part of the data, under each component of the rates in turn.
root_priors <- function(given, rates) {
  n <- length(rates$states)
  root <- given[["root"]]
  prior <- if (is.numeric(root)) {
    by_state(t(root), given$root_states, rates, "`root`")
  } else {
    switch(root,
      unstated = rates[["root"]] %||% rep(1 / n, n),
      equal = rep(1 / n, n),
      stationary = if (is.null(rates[["tables"]])) stationary_law(rates)
    )
  }
  if (is.null(prior)) {
    return(stationary_priors(given, rates))
  }
  rep.int(prior, count_parts(given) * max(length(rates[["weights"]]), 1L))
}

stationary_priors <- function(given, rates) {
  owners <- rates[["roots"]] %||% seq_along(rates$weights)
  n_parts <- count_parts(given)
  laws <- vector("list", length(owners))
  for (owner in unique(owners)) {
    laws[[owner]] <- if (rates$n_each == 1) {
      rep.int(stationary_law(table_of(rates, owner)), n_parts)
    } else {
      tables <- matrix((owner - 1) * rates$n_each + seq_len(rates$n_each), ncol = n_parts)
      apply(tables, 2, shared_law, rates)
    }
  }
  unlist(laws[owners], use.names = FALSE)
}

# The one stationary law of some tables.
shared_law <- function(tables, rates) {
  law <- stationary_law(table_of(rates, tables[1]))
  for (table in tables[-1]) {
    if (any(abs(stationary_law(table_of(rates, table)) - law) > 1e-9 * law)) {
      abort_input(
        "The regimes on this tree have different stationary laws, so its root has none of its ",
        "own. Give `root`, as probabilities or as \"equal\"."
      )
    }
  }
  law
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
