# Simulates a character or an alignment, forward from the root of its tree.

#' @export
new_simulator.ctmc_tips <- function(given, rates, resolved) {
  if (!is.null(given[["likelihoods"]]) || any(resolved$weights != 1)) {
    abort_unknown_design("the tips have likelihoods, and not states")
  }
  allows <- t(label_indicators(resolved, rates$states))
  labels <- c(given$labels, labels_of_states(given$labels, allows, rates))
  known <- known_nodes(given)
  old <- given$nodes$evidence[known]
  resolved$nodes$evidence[] <- 0L
  function() {
    state <- draw_nodes(rates, resolved, given$tree, given$nodes$place[known])[1, ]
    new <- index_labels(
      labels[ifelse(allows[cbind(state, old)], old, length(given$labels) + state)]
    )
    nodes <- given$nodes
    nodes$evidence[known] <- new$index
    change_given(given, list(nodes = nodes, labels = new$distinct, column = NULL))
  }
}

# The state of each site (rows) at some `nodes` (columns), by ape's numbers.
draw_nodes <- function(rates, resolved, tree, nodes) {
  stays <- draw_forward(rates, resolved)
  is_first <- starts_path(stays)
  state <- as.integer(stays$state)
  ends <- matrix(state[c(is_first[-1], TRUE)], ncol = nrow(tree$edge))
  root <- matrix(state[is_first], ncol = nrow(tree$edge))[, cladewise_order(tree$edge)[1]]
  cbind(ends, root)[, match(nodes, tree$edge[, 2], nrow(tree$edge) + 1), drop = FALSE]
}

# A call draws about this many paths at a time, so that its memory does not grow with the sites.
paths_at_once <- 2e6

#' @export
new_simulator.ctmc_alignment <- function(given, rates, resolved) {
  read <- given$alignment
  n <- length(rates$states)
  is_codons <- alphabet_of(rates$keys) == "codons"
  check_bytes(50 * count_sites(resolved) * length(read$tips))
  pattern <- site_patterns(resolved)
  part <- resolved$part[pattern]
  old <- array(as.integer(resolved$codes), dim(resolved$codes))[pattern, , drop = FALSE]
  allows <- rbind(label_indicators(resolved, rates$states), diag(n) == 1)
  letters <- c(letters_of(read, resolved$labels, is_codons), rates$states)
  # The codes of these sites, which may repeat, with new states in them.
  draw_sites <- function(sites) {
    gaps <- replace(resolved, c("codes", "sizes", "states", "part", "pattern"), list(
      matrix(1L, max(part), ncol(old)), n, seq_len(n), seq_len(max(part)), part[sites]
    ))
    gaps$count <- NULL
    state <- draw_nodes(rates, gaps, given$tree, seq_along(read$tips))
    codes <- old[sites, , drop = FALSE]
    is_changed <- !allows[cbind(c(codes), c(state))]
    replace(codes, is_changed, length(resolved$labels) + state[is_changed])
  }
  batch <- ceiling(paths_at_once / nrow(given$tree$edge))
  function() {
    codes <- old
    if (is.null(given[["variable_only"]])) {
      for (sites in split(seq_along(part), (seq_along(part) - 1) %/% batch)) {
        codes[sites, ] <- draw_sites(sites)
      }
    } else {
      codes <- draw_variable_sites(codes, draw_sites, allows, batch)
    }
    cells <- spell_out(codes, letters, read, is_codons)
    partition <- if (!is.null(read$partition)) factor(read$partition[part], read$partition)
    new <- read_alignment(cells, read$tips, rep(partition, each = ncol(cells) / length(part)))
    new$alphabet <- if (isTRUE(read$alphabet %in% c("nucleotides", "amino acids"))) read$alphabet
    new$allows_stops <- read[["allows_stops"]]
    blocks <- if (length(given[["blocks"]]) == ncol(cells)) given$blocks
    change_given(given, list(alignment = new, blocks = blocks))
  }
}

# `codes[site, tip]` with each site drawn until no one state is allowed at all its tips.
draw_variable_sites <- function(codes, draw_sites, allows, batch) {
  waiting <- seq_len(nrow(codes))
  tries <- 2
  spent <- 0
  while (length(waiting) > 0) {
    sites <- rep_len(waiting, min(tries * length(waiting), batch))
    drawn <- draw_sites(sites)
    shared <- Reduce(
      function(x, tip) x & allows[drawn[, tip], , drop = FALSE], seq_len(ncol(drawn)), TRUE
    )
    taken <- which(rowSums(shared) == 0)
    taken <- taken[!duplicated(sites[taken])]
    codes[sites[taken], ] <- drawn[taken, ]
    waiting <- setdiff(waiting, sites[taken])
    tries <- min(2 * tries, batch)
    spent <- spent + length(sites) / batch * paths_at_once
    # A path costs as much as about a thousand multiplications.
    if (1e3 * spent > max_work()) {
      abort(
        "limit", "With these rates and branch lengths, too few sites vary to draw ", nrow(codes),
        " that do. Check their units, or raise `options(ctmcbridge.max_work = )`."
      )
    }
  }
  codes
}
