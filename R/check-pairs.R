# Counts the pairs of states in neighbouring observations, as seen and as a fit expects them.

# The matrices `observed` and `fitted`, by the first state of a pair and the second.
count_pairs <- function(fit) {
  problem <- read_problem(fit)
  given <- problem$given
  rates <- problem$rates
  resolved <- with_nodes(problem$resolved)
  n <- length(rates$states)
  evidence <- matrix(0, n, length(resolved$sizes))
  target <- rep.int(seq_along(resolved$sizes), resolved$sizes)
  evidence[cbind(resolved$states, target)] <- resolved[["weights"]] %||% 1
  data <- list(
    nodes = resolved$nodes, evidence = evidence, weights = rates[["weights"]] %||% 1,
    edge = edge_matrices(rates, resolved$nodes, count_edge_regimes(given))
  )
  data <- c(data, read_sightings(given, rates, evidence))
  pairs <- if (is.null(given[["tree"]])) {
    warn_censored_pairs(given, resolved, n)
    pairs_in_series(data, resolved)
  } else {
    pairs_at_tips(data, resolved, count_parts(given), if (!is.null(given[["variable_only"]])) {
      checked(constant_probs(rates, constant_columns(resolved, rates$states), limits()), rates)
    })
  }
  lapply(pairs, `dimnames<-`, list(data$labels, data$labels))
}

# The outcomes that a code does not allow are always seen, and so are too common among the pairs.
warn_censored_pairs <- function(given, resolved, n) {
  is_set <- if (!is.null(given[["likelihoods"]])) {
    any(rowSums(given$likelihoods > 0) > 1, na.rm = TRUE)
  } else if (inherits(given, "ctmc_panel")) {
    any(!is.na(match_as_written(given$labels, names(given$censor))))
  } else {
    any(resolved$sizes > 1 & resolved$sizes < n)
  }
  if (is_set) {
    warn(
      "Observations that allow several states, as censored ones do, are in no pair. That makes ",
      "those states look too rare. `residuals()` allows for it."
    )
  }
}

# The `labels` of what can be seen, the `emission` probability of each by true state, and for each
# target the one that was `seen`, or NA.
read_sightings <- function(given, rates, evidence) {
  only <- function(x) ifelse(colSums(x > 0) == 1, max.col(t(x), "first"), NA)
  if (is.null(given[["misclassification"]])) {
    return(list(labels = rates$states, emission = diag(nrow(evidence)), seen = only(evidence)))
  }
  seen <- given[["seen"]] %||% rates
  readings <- resolve_readings(given, match_as_written(given$labels, names(given$censor)), rates)
  is_true <- given[["is_true"]] %||% FALSE
  # Where the readings are states, a true one may open a pair.
  allowed <- readings$allowed + if (is.null(given[["seen"]])) readings$known else 0
  list(
    labels = seen$states, emission = readings$errors, seen = rep_len(only(allowed), ncol(evidence)),
    is_true = rep_len(is_true, ncol(evidence))
  )
}

# A function for the `rates` on the edge into a node, without their diagonal, and its `probs`.
edge_matrices <- function(rates, nodes, n_regimes) {
  n <- length(rates$states)
  n_each <- rates[["n_each"]] %||% 1
  tables <- all_entries(rates)
  dim(tables) <- c(n^2, length(tables) / n^2)
  tables[diag(n) == 1, ] <- 0
  limits <- limits()
  function(node, component, part = 1) {
    regime <- if (n_each > 1) (nodes[["regime"]][node] %||% 1) + n_regimes * (part - 1) else 1
    table <- list(states = rates$states, entries = tables[, regime + n_each * (component - 1)])
    probs <- rs_transition_probs(table, nodes$end[node] - nodes$start[node], limits)
    list(rates = matrix(table$entries, n), probs = matrix(checked(probs, table), n))
  }
}

# Each observation is predicted from all that came before it, by a forward filter: the core gives
# only probabilities that are conditional on the later observations too. A jump whose time is known
# ends its interval, so it is expected by its cumulative hazard, and a visit by the states of those
# still there.
pairs_in_series <- function(data, resolved) {
  nodes <- data$nodes
  n <- nrow(data$evidence)
  is_exit <- seq_len(n) %in% resolved[["absorbing"]]
  obstype <- nodes[["obstype"]] %||% rep(1L, length(nodes$parent))
  obstype[obstype == 1 & nodes$evidence %in% resolved[["entries"]]] <- 3L
  seen <- c(NA, data$seen)[nodes$evidence + 1L]
  copies <- resolved[["counts"]][nodes$place] %||% rep(1, length(seen))
  # The last state that was seen before each node, in its own series.
  is_root <- nodes$parent == 0
  last <- c(NA, seen)[c(0, cummax(seq_along(seen) * (is_root | !is.na(seen)))[-length(seen)]) + 1]
  last[is_root] <- NA
  shows_exit <- colSums(data$emission[!is_exit, , drop = FALSE])[seen] == 0
  is_true <- c(FALSE, data[["is_true"]])[nodes$evidence + 1L] %in% TRUE
  is_visit <- obstype == 1 & shows_exit %in% FALSE
  is_timed <- (obstype == 3 & shows_exit) | (obstype == 2 & seen != last)
  counted <- which(!is.na(last) & (is_visit | is_timed))
  size <- length(data$labels)
  observed <- sum_by(as.double(copies[counted]), (last + size * (seen - 1L))[counted], size^2)
  fitted <- matrix(0, size, size)
  for (node in seq_along(seen)) {
    if (is_root[node]) {
      current <- outer(rep(1, n), data$weights)
    } else {
      step <- predict_step(current, data, node, obstype[node], is_exit)
      current <- (obstype[node] != 3) * step$current + (obstype[node] %in% 2:3) * step$entered
    }
    if (!is.na(last[node])) {
      expected <- step$hazard + is_visit[node] * step$visit
      if (!is_true[node] || is.na(seen[node])) expected <- drop(expected %*% data$emission)
      fitted[last[node], ] <- fitted[last[node], ] + copies[node] * expected
    }
    if (nodes$evidence[node] > 0) {
      current <- current * data$evidence[, nodes$evidence[node]]
    }
    current <- current / max(sum(current), .Machine$double.xmin)
  }
  list(observed = matrix(observed, size), fitted = fitted)
}

# From the `current` probabilities by state and component at an edge's start: that at its end, or
# just after a jump that is `entered` there; the `hazard` of timed jumps; and the distribution of
# the state at a `visit`.
predict_step <- function(current, data, node, obstype, is_exit) {
  before <- entered <- current
  hazard <- 0
  length <- data$nodes$end[node] - data$nodes$start[node]
  is_held <- obstype %in% c(2, held)
  for (component in seq_len(ncol(current))) {
    edge <- data$edge(node, component)
    if (is_held) {
      hazard <- hazard + length * drop(current[, component] %*% edge$rates)
      current[, component] <- current[, component] * exp(-length * rowSums(edge$rates))
    } else {
      current[, component] <- current[, component] %*% edge$probs
    }
    entered[, component] <- current[, component] %*% edge$rates
  }
  present <- rowSums(current) * !is_exit
  gone <- pmax(rowSums(current - before), 0) * is_exit
  if (!is_held && sum(gone) > 0 && sum(present) > 0) {
    hazard <- log1p(sum(gone) / sum(present)) * gone / sum(gone)
  }
  visit <- present / max(sum(present), .Machine$double.xmin)
  list(current = current, entered = entered, hazard = hazard, visit = visit)
}

# The pairs are tips that follow each other round the tree, at sites where both are known. Their
# order means nothing, so the counts are gathered above the diagonal. If the sites are known to
# vary, `constant` has the probability of each constant column, by state and part.
pairs_at_tips <- function(data, resolved, n_parts, constant) {
  nodes <- data$nodes
  n <- nrow(data$evidence)
  tips <- setdiff(seq_along(nodes$parent), nodes$parent)
  part <- resolved[["part"]] %||% 1L
  copies <- if (is.null(resolved[["pattern"]])) 1L else count_by_pattern(resolved)
  seen <- vapply(nodes$evidence[tips], FUN.VALUE = numeric(length(part)), function(evidence) {
    c(NA, data$seen)[1 + if (evidence < 0) as.integer(resolved$codes[, -evidence]) else evidence]
  })
  dim(seen) <- c(length(part), length(tips))
  first <- seen[, -length(tips), drop = FALSE]
  cell <- first + n * (seen[, -1, drop = FALSE] - 1)
  known <- which(!is.na(cell))
  observed <- matrix(sum_by(as.double(copies[row(cell)[known]]), cell[known], n^2), n)
  sites <- rowsum(copies * !is.na(cell), part)
  priors <- array(resolved$priors, c(n, n_parts, length(data$weights)))
  fitted <- 0
  if (!is.null(constant)) {
    sites <- sites / (1 - colSums(constant))
    fitted <- -diag(c(constant %*% rowSums(sites)), n)
  }
  for (component in seq_along(data$weights)) {
    for (i in sort(unique(part))) {
      probs <- function(node) data$edge(node, component, i)$probs
      counts <- data$weights[component] * sites[as.character(i), ]
      fitted <- fitted + join_neighbours(nodes$parent, probs, priors[, i, component], counts)
    }
  }
  fold <- function(x) (x + t(x) * upper.tri(x)) * !lower.tri(x)
  list(observed = fold(observed), fitted = fold(fitted))
}

# The sum of the joint distributions of each tip and the next, each times one of the `counts`.
join_neighbours <- function(parent, probs, prior, counts) {
  n <- length(prior)
  probs <- c(list(NULL), lapply(seq_along(parent)[-1], probs))
  marginals <- matrix(prior, length(parent), n, byrow = TRUE)
  for (node in seq_along(parent)[-1]) {
    marginals[node, ] <- marginals[parent[node], ] %*% probs[[node]]
  }
  down_to <- function(tip, top) {
    path <- probs[[tip]]
    while (parent[tip] != top) {
      tip <- parent[tip]
      path <- probs[[tip]] %*% path
    }
    path
  }
  tips <- setdiff(seq_along(parent), parent)
  sum <- matrix(0, n, n)
  for (i in seq_along(counts)) {
    # In preorder, the node after a tip hangs from its common ancestor with the next tip.
    top <- parent[tips[i] + 1]
    joint <- crossprod(down_to(tips[i], top) * marginals[top, ], down_to(tips[i + 1], top))
    sum <- sum + counts[i] * joint
  }
  sum
}
