# Regimes: the combinations of covariates, period and partition that may have their own rates.

# `given$regimes` has the columns for the regimes of the edges, which vary fastest.
regime_columns <- function(given) {
  columns <- as.list(given[["regimes"]])
  parts <- given[["alignment"]][["partition"]]
  if (is.null(parts)) {
    return(columns)
  }
  partition <- rep(parts, each = count_edge_regimes(given))
  c(lapply(columns, rep, length(parts)), list(partition = partition))
}

covariate_columns <- function(given) {
  given[["regimes"]][names(given[["regimes"]]) != "period" | is.null(given[["cuts"]])]
}

count_edge_regimes <- function(given) max(lengths(given[["regimes"]]), 1L)

count_parts <- function(given) max(length(given[["alignment"]][["partition"]]), 1L)

count_regimes <- function(given) count_edge_regimes(given) * count_parts(given)

# The name of each regime, if one column gives it. Nothing else shares the result, and numbers
# become text only when it is read, so a further copy would be slow.
regime_labels <- function(given) {
  columns <- regime_columns(given)
  if (length(columns) == 1) as.character(columns[[1]][])
}

# The fields of observations whose rates vary:
# * `nodes`, split at the `cuts`, with a `regime` each;
# * `regimes`, the columns that users see, of which the first varies fastest;
# * `frame`: see `frame_of()`.
#
# The edge into each node has a `row` of the `covariates`, or NA if no rate matters to it. Its
# unit's clock starts at the `offset` on the clock of the cuts. A missing value is a value like any
# other here, since a model may have no use for it.
build_regimes <- function(nodes, covariates, row, cuts, offset = 0) {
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
    distinct <- number_rows(c(flat_columns(rows_of(covariates, rows)), list(nodes$period[edges])))
    nodes$regime[edges] <- distinct$index
    covariates <- rows_of(covariates, rows[distinct$first])
    period <- nodes$period[edges[distinct$first]]
  }
  nodes[c("row", "period")] <- NULL
  frame <- if (!is.null(covariates)) with_levels(covariates)
  for (name in names(Filter(is.factor, frame))) {
    warn_alike(levels(frame[[name]]), paste0("values of `", name, "`"))
  }
  list(
    nodes = nodes, cuts = cuts,
    regimes = c(flat_columns(covariates), if (!is.null(cuts)) list(period = period)),
    frame = if (!is.null(frame)) rows_of(frame, integer())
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

# The line that printing gives to the regimes of the edges, if there are any.
describe_regimes <- function(given) {
  if (!is.null(given[["regimes"]])) {
    regimes <- show_counted(count_edge_regimes(given), "regime")
    paste0(regimes, ", by ", show_values(names(given$regimes)), "\n")
  }
}
