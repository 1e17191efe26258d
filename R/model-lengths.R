# The lengths of a tree's edges as parameters of a fit: their gradient and scale, and which of
# them the data cannot tell.

# The block of the logs of the lengths: see `new_likelihood()`.
lengths_block <- function(given, model) {
  start <- log(starting_lengths(given))
  if (!is.null(model[["first_lengths"]])) {
    start <- log(pmax(model$first_lengths, 1e-9 * exp(start)))
  }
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

# The edges whose lengths the data cannot tell: those that are `arbitrary`, and `pairs` of which
# only the sum can be told. A pair meets at a node with no other data. At the root, that
# takes reversible rates and their stationary distribution (Felsenstein's pulley principle).
undetermined_lengths <- function(given, rates) {
  tree <- given$tree
  edge <- tree$edge
  is_seen <- informative_nodes(given, rates)
  is_told <- has_data_below(tree, is_seen)
  regime <- function(edges) unique(given$nodes[["regime"]][given$nodes$unit %in% edges]) %||% 1L
  is_pulley <- function(edges) {
    length(regime(edges)) == 1 && is_reversible(given, rates, regime(edges))
  }
  top <- given$nodes$place[1]
  repeat {
    at_top <- which(edge[, 1] == top & is_told)
    if (any(length(at_top) != 1, is_seen[top]) || !is_pulley(at_top)) break
    is_told[at_top] <- FALSE
    top <- edge[at_top, 2]
  }
  is_only <- is_told & (tabulate(edge[is_told, 1], length(is_seen)) == 1 & !is_seen)[edge[, 1]]
  lower <- which(is_only & edge[, 1] != top)
  pairs <- Filter(
    function(x) length(regime(x)) == 1, Map(c, match(edge[lower, 1], edge[, 2]), lower)
  )
  if (all(length(at_top) == 2, !is_seen[top]) && is_pulley(at_top)) {
    pairs <- c(list(at_top), pairs)
  }
  list(arbitrary = which(!is_told), pairs = pairs)
}

has_data_below <- function(tree, is_seen) {
  if (all(is_seen[seq_along(tree$tip.label)])) {
    return(rep(TRUE, nrow(tree$edge)))
  }
  clade_sums(tree, as.double(is_seen))[tree$edge[, 2]] > 0
}

# Whether the rates in one `regime` of the edges are reversible at the root's prior.
is_reversible <- function(given, rates, regime) {
  n <- length(rates$states)
  priors <- array(
    root_priors(given, rates), c(n, count_parts(given), max(length(rates[["weights"]]), 1))
  )
  n_each <- rates[["n_each"]] %||% 1
  tables <- array(all_entries(rates), c(n, n, n_each, dim(priors)[3]))
  is_balanced <- function(part, component) {
    table <- if (n_each > 1) regime + count_edge_regimes(given) * (part - 1) else 1
    flow <- priors[, part, component] * tables[, , table, component] * (1 - diag(n))
    all(abs(flow - t(flow)) <= 1e-8 * max(flow))
  }
  each <- expand.grid(seq_len(dim(priors)[2]), seq_len(dim(priors)[3]))
  all(mapply(is_balanced, each[[1]], each[[2]]))
}

warn_undetermined_lengths <- function(undetermined, tree) {
  arbitrary <- undetermined$arbitrary
  if (length(arbitrary) > 0) {
    warn(
      "The data say nothing of the length of ", name_edge(tree, arbitrary[1]),
      if (length(arbitrary) > 1) paste(" and", length(arbitrary) - 1, "more"),
      ", so the changes there are arbitrary. Drop the tips that have no data."
    )
  }
  if (length(undetermined$pairs) > 0) {
    edges <- undetermined$pairs[[1]]
    is_root <- tree$edge[edges[1], 1] == tree$edge[edges[2], 1]
    warn(
      if (is_root) "The rates are reversible, so the" else "The", " data tell only the sum of the ",
      "lengths of the two edges at ", if (is_root) "the root" else "a node with no other data",
      " (edges ", edges[1], " and ", edges[2], "), which counts as one parameter. Its split is ",
      "arbitrary, and so are the state between them and the changes on each of the two.",
      if (is_root) " Use `ape::unroot()` on the tree to be rid of the split."
    )
  }
}

# A model whose overall rate is fixed cannot make up for lengths in another unit, as those per
# nucleotide are for a codon model. `rates` have the log-likelihood `value`. Where the unit is far
# off they are distorted, and the `model`'s starting rates show more.
warn_held_lengths <- function(model, given, rates, value) {
  if (!inherits(given, "ctmc_alignment") || !is.null(model[["ties"]])) {
    return(invisible())
  }
  gain_at <- function(log_multiple, rates) {
    nodes <- stretch_nodes(given, exp(log_multiple) * given$tree$edge.length)
    stretched <- change_given(given, list(nodes = nodes))
    max(or_null(suppressMessages(log_likelihood(rates, stretched))) - value, -1e300)
  }
  trials <- list(
    list(rates = rates, logs = c(-0.2, 0.2)),
    list(rates = or_null(rates_at(model, model$own)), logs = c(-8, -6, -4, -2, 2, 4))
  )
  best <- list(objective = 5)
  for (trial in trials) {
    gains <- vapply(trial$logs, gain_at, 0, trial$rates)
    if (max(gains) > 0) {
      around <- trial$logs[which.max(gains)] + c(-2, 2)
      found <- stats::optimize(gain_at, around, trial$rates, maximum = TRUE, tol = 0.02)
      if (found$objective > best$objective) best <- found
    }
  }
  if (!is.null(best[["maximum"]])) {
    warn(
      "The branch lengths were held, but ", signif(exp(best$maximum), 2), " times those lengths ",
      "would raise the log-likelihood by ", show_count(round(best$objective)), " or more. They ",
      "should be in substitutions for each site, or for each codon under a codon model. Fit them, ",
      "with `fit_rates(fit_lengths = TRUE)`."
    )
  }
}
