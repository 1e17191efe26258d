# The regimes of each kind of observations: listing them, and dividing them.

#' The regimes of some observations
#'
#' A *regime* is one combination of the covariates, the period between `cuts` and the part of an
#' alignment. Each regime may have its own rates. To give them, pass as `rates` a list of matrices,
#' or an array `[from, to, regime]`, with one for each row of `regimes(given)`. If the regimes
#' differ in only one column, a list with names is matched to that column's values, as in the
#' example. A single matrix is used for every regime.
#'
#' Only combinations that occur in the data are listed, sorted with the first column varying
#' fastest. If there are only `cuts`, every period is listed. A stay that runs from one regime into
#' another is still one row of [sample_paths()].
#'
#' A missing value of a covariate is listed like any other. It is an error only in a model that uses
#' that covariate.
#'
#' A fit gives its own rates in each regime, so `given` may be of new subjects or bridges.
#' Covariates are matched by name, and terms such as `sqrt(age)` are computed from them. A fit from
#' [fit_rates()] also brings its own `cuts`, and takes its covariates from a panel's `data`. It then
#' divides the regimes of `given` further, and `per = "regime"` counts by those finer regimes. For a
#' fit from msm, `given` must have the covariates, and its `pci` among the `cuts`.
#'
#' @param given Observations, as from [given_panel()], or a fit, which gives its own.
#' @return A data frame with a row for each regime. It has a column for each covariate, which is
#'   called `covariate` if it came as a vector or a `simmap`; then `period`, from 1; then
#'   `partition`. With nothing that varies, it has one row and no column.
#' @family observations
#' @examples
#' regimes(given_endpoints("A", "G", time = 1:2, covariates = c("warm", "cold"), cuts = 1.5))
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((human:0.1, chimp:0.1):0.1, gorilla:0.2);")
#' sequences <- c(human = "ATGGCA", chimp = "ATGGCG", gorilla = "ATAGCT")
#' given <- given_alignment(tree, sequences, partition = rep(c("slow", "slow", "fast"), 2))
#' regimes(given)
#' log_likelihood(list(slow = rates_hky(2) / 2, fast = 2 * rates_hky(2)), given)
#' @export
regimes <- function(given) {
  columns <- lapply(regime_columns(open_given_or_fit(given)), `[`)
  structure(
    columns,
    names = as.character(names(columns))[], class = "data.frame"[],
    row.names = c(NA, -max(lengths(columns), 1L))
  )
}

# `given` with its regimes divided further: by some `covariates` with a row for each node, and by
# `cuts` that include its own.
refine_regimes <- function(given, covariates, cuts) {
  if (is.null(given[["nodes"]])) {
    count <- replace(
      numeric(count_bridges(given)), given[["kept"]] %||% TRUE, given[["counts"]] %||% 1
    )
    return(change_given(given, vary_bridges(unclass(given), count, NULL, cuts)))
  }
  nodes <- given$nodes
  own <- covariate_columns(given)
  columns <- c(rows_of(own, nodes[["regime"]]), flat_columns(covariates))
  names(columns) <- make.unique(c("period", names(columns)))[-1]
  row <- if (inherits(given, "ctmc_panel")) covariate_rows(given) else nodes$place
  offset <- if (is.null(given[["tree"]])) 0 else edge_starts(given$tree, nodes)
  change_given(given, build_regimes(
    nodes[names(nodes) != "regime"], if (length(columns) > 0) new_covariates(columns),
    replace(seq_along(row), is.na(row), NA), cuts %||% given[["cuts"]], offset
  ))
}

# The distance from the root at which the edge into each of the `nodes` starts.
edge_starts <- function(tree, nodes) c(0, node_depths(tree)[tree$edge[, 1]])[nodes$unit + 1L]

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
    cuts, edge_starts(tree, nodes)
  )
}

# The stretches of a `simmap` that is painted on `tree`: the `edge` of each, the time at which it
# `end`s there, and its `paint`.
read_painting <- function(painted, tree) {
  own <- tidy_tree(painted)
  edges <- match(tree$edge[, 2], own$edge[, 2])
  is_same <- identical(own$tip.label, tree$tip.label) && nrow(own$edge) == nrow(tree$edge) &&
    !anyNA(edges) && all(own$edge[edges, 1] == tree$edge[, 1])
  if (!is_same) {
    abort_input("`covariates` is painted on another tree. Pass the painted tree as `tree` too.")
  }
  maps <- painted[["maps"]]
  is_map <- function(x) is.numeric(x) && length(names(x)) > 0 && all(is.finite(x) & x >= 0)
  is_valid <- all(is.list(maps), length(maps) == length(edges), vapply(maps, is_map, NA))
  check_argument(is_valid, painted, "covariates", "a simmap with named lengths in all its `maps`")
  maps <- unname(maps[edges])
  totals <- vapply(maps, sum, 0)
  bad <- which(abs(totals - tree$edge.length) > 1e-6 * max(tree$edge.length))[1]
  if (!is.na(bad)) {
    abort_input(
      "The paint on ", name_edge(tree, bad), " has length ", show_values(totals[bad]), ", but the ",
      "edge has length ", show_values(tree$edge.length[bad]), ". Paint the tree after scaling it."
    )
  }
  edge <- rep.int(seq_along(maps), lengths(maps))
  end <- unlist(lapply(maps, cumsum))
  list(edge = edge, end = pmin(unname(end), tree$edge.length[edge]), paint = names(unlist(maps)))
}

# Words the first place in the data that is in one of some `regimes`.
name_in_regimes <- function(given, regimes) {
  nodes <- given$nodes
  node <- which(nodes$regime %in% regimes & nodes$parent > 0)
  if (length(node) == 0) {
    paste("regime", regimes[1])
  } else if (!is.null(given[["tree"]])) {
    name_edge(given$tree, min(nodes$unit[node]))
  } else if (inherits(given, "ctmc_panel")) {
    paste("row", min(covariate_rows(given)[node], na.rm = TRUE), "of `data`")
  } else {
    paste("row", given[["kept"]][nodes$place[node[1]]] %||% nodes$place[node[1]])
  }
}
