# Gives the edges of any forest their regimes.

# The fields of observations whose rates vary:
# * `nodes`, split at the `cuts`, with a `regime` each;
# * `regimes`, the columns that users see, of which the first varies fastest;
# * `effects`, with a row for each regime and a column for each linear term.
#
# The edge into each node has a `row` of the `covariates`, or NA if no rate matters to it, and
# `place` words a row. Its unit's clock starts at the `offset` on the clock of the cuts.
build_regimes <- function(nodes, covariates, row, place, cuts, offset = 0) {
  if (is.null(covariates) && is.null(cuts)) {
    return(list(nodes = nodes))
  }
  if (!is.null(cuts) && "period" %in% names(covariates)) {
    abort_input("A covariate is called `period`, as is the column for `cuts`. Rename it.")
  }
  nodes$row <- replace(row, nodes$parent == 0, NA)
  nodes <- split_at_cuts(nodes, cuts, offset)
  edges <- which(!is.na(nodes$row))
  nodes$regime <- rep(1L, length(nodes$row))
  if (is.null(covariates)) {
    nodes$regime[edges] <- nodes$period[edges]
    period <- seq_len(length(cuts) + 1)
  } else {
    rows <- nodes$row[edges]
    check_complete(covariates, rows, place)
    distinct <- number_rows(c(flat_columns(rows_of(covariates, rows)), list(nodes$period[edges])))
    nodes$regime[edges] <- distinct$index
    covariates <- rows_of(covariates, rows[distinct$first])
    period <- nodes$period[edges[distinct$first]]
  }
  later <- seq_along(cuts) + 1L
  periods <- outer(period, stats::setNames(later, sprintf("period%d", later)), "==") + 0
  nodes[c("row", "period")] <- NULL
  list(
    nodes = nodes, cuts = cuts, effects = cbind(linear_terms(covariates), periods),
    regimes = c(flat_columns(covariates), if (!is.null(cuts)) list(period = period))
  )
}

# The nodes with one more at each cut inside an edge, and the `period` of every edge.
split_at_cuts <- function(nodes, cuts, offset) {
  cuts <- as.double(cuts)
  offset <- rep_len(offset, length(nodes$parent))
  before <- findInterval(offset + nodes$start, cuts)
  inside <- pmax(findInterval(offset + nodes$end, cuts, left.open = TRUE) - before, 0L)
  nodes$period <- before + inside + 1L
  if (all(inside == 0)) {
    return(nodes)
  }
  check_bytes(200 * sum(as.double(inside)))
  node <- rep.int(seq_along(inside), inside)
  cut <- sequence(inside, before + 1L)
  time <- pmin(pmax(cuts[cut] - offset[node], nodes$start[node]), nodes$end[node])
  split <- split_nodes(nodes, node, time)
  split$nodes$period[split$added] <- cut
  split$nodes
}

# The `index` of each row among the distinct rows of some columns, and the `first` row of each.
number_rows <- function(columns) {
  order <- do.call(order, c(rev(unname(columns)), method = "radix"))
  differs <- lapply(columns, function(x) unclass(x)[order[-1]] != unclass(x)[order[-length(order)]])
  is_new <- c(TRUE, Reduce(`|`, differs))
  list(index = replace(order, order, cumsum(is_new)), first = order[is_new])
}

# The model matrix without its intercept, with treatment contrasts whatever the options say.
linear_terms <- function(frame) {
  if (is.null(frame)) {
    return(NULL)
  }
  terms <- attr(frame, "terms")
  is_kind <- !vapply(frame, is.numeric, NA)
  frame[is_kind] <- lapply(frame[is_kind], function(x) {
    factor(x, as.character(sort(unique(x), method = "radix")))
  })
  # A factor with one level has no contrast, and so neither has a term that holds it.
  is_constant <- vapply(frame, nlevels, 0L) == 1
  frame[is_constant] <- 0
  n_levels <- vapply(frame, nlevels, 0L)
  check_bytes(8 * nrow(frame) * sum(as.double(n_levels)))
  contrasts <- lapply(frame[n_levels > 0], function(x) "contr.treatment")
  x <- stats::model.matrix(terms, frame, contrasts.arg = if (length(contrasts) > 0) contrasts)
  is_live <- colSums(attr(terms, "factors")[is_constant, , drop = FALSE]) == 0
  `rownames<-`(x[, c(FALSE, is_live)[attr(x, "assign") + 1], drop = FALSE], NULL)
}

# `build_regimes()` for the `nodes` of a tree, from the user's arguments.
tree_regimes <- function(nodes, tree, covariates, cuts) {
  cuts <- check_cuts(cuts)
  nodes$row <- nodes$unit
  edge <- seq_len(nrow(tree$edge))
  if (inherits(covariates, "phylo")) {
    painting <- read_painting(covariates, tree)
    edge <- painting$edge
    is_last <- !duplicated(edge, fromLast = TRUE)
    nodes$row <- c(NA, which(is_last))[nodes$unit + 1L]
    split <- split_nodes(nodes, match(edge[!is_last], nodes$unit), painting$end[!is_last])
    nodes <- split$nodes
    nodes$row[split$added] <- which(!is_last)
    covariates <- painting$paint
  }
  build_regimes(
    nodes[names(nodes) != "row"], table_covariates(covariates, length(edge), "edge"), nodes$row,
    function(row) name_edge(tree, edge[row]), cuts,
    c(0, node_depths(tree)[tree$edge[, 1]])[nodes$unit + 1L]
  )
}

# The line that printing gives to the regimes of the edges, if there are any.
describe_regimes <- function(given) {
  if (!is.null(given[["regimes"]])) {
    regimes <- show_counted(count_edge_regimes(given), "regime")
    paste0(regimes, ", by ", show_values(names(given$regimes)), "\n")
  }
}
