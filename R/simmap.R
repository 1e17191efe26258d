#' Paths on a tree as phytools' stochastic maps
#'
#' Gives what `phytools::make.simmap()` returns, so that its `plot()`,
#' `describe.simmap()` and `densityMap()` work. It does not need phytools.
#'
#' @param paths A `ctmc_paths` data frame that [sample_paths()] drew for
#'   [given_tips()], or the rows of one site of those for [given_alignment()]. It
#'   may be cut down to some of its draws.
#' @return For one draw, a tree of class `simmap`, with the fields `maps`,
#'   `mapped.edge`, `logL` and, if the rates are one matrix, `Q`.
#'   For more, a list of them of class
#'   `multiSimmap`. The edges are in ape's cladewise order, on which phytools
#'   relies. They keep their order if the tree had that one, and nodes always
#'   keep their numbers.
#' @family paths
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((human:1, chimp:1):1, gorilla:2);")
#' given <- given_tips(tree, c(human = "A", chimp = "G", gorilla = "G"))
#' map <- as_simmap(sample_paths(rates_hky(kappa = 2) / 5, given))
#' map$mapped.edge
#' @export
as_simmap <- function(paths) {
  check_path_columns(paths)
  given <- attr(paths, "given")
  if (!inherits(given, c("ctmc_tips", "ctmc_alignment")) || is.null(paths$edge)) {
    abort_input(
      "`paths` must be drawn for `given_tips()` or `given_alignment()`. To keep only some draws, ",
      "use `paths[paths$draw <= 10, ]`: `subset()` drops the tree."
    )
  }
  site <- if (inherits(given, "ctmc_alignment")) unique(paths[["site"]])
  if (inherits(given, "ctmc_alignment") && length(site) != 1) {
    abort_input("A map is of one site. Choose it, as in `paths[paths$site == 10, ]`.")
  }
  given <- open_given(given)
  tree <- lapply(given$tree, `[`)
  order <- cladewise_order(tree$edge)
  stays <- check_histories(paths, tree, order)
  tree$edge <- tree$edge[order, , drop = FALSE]
  tree$edge.length <- tree$edge.length[order]
  template <- simmap_template(tree, given, attr(paths, "rates"), site)
  maps <- Map(edge_maps(stays, tree), edge_dwells(stays, tree), list(template), f = fill_map)
  if (length(maps) == 1) {
    return(maps[[1]])
  }
  structure(maps, class = c("multiSimmap", "multiPhylo"))
}

fill_map <- function(maps, dwells, map) {
  map$maps <- maps
  map$mapped.edge <- dwells
  map
}

# The `length` and `state` of each stay, and its `path` among all edges and draws, with the edges
# put in this `order`.
check_histories <- function(paths, tree, order) {
  n_edges <- nrow(tree$edge)
  draws <- sort(unique(paths$draw))
  n_paths <- as.double(n_edges) * length(draws)
  bytes <- n_paths * (100 + 8 * nlevels(paths$state))
  if (bytes > max_bytes()) {
    abort_limit("OverLimit", bytes)
  }
  is_whole <- is.numeric(paths$edge) && identical(range(paths$edge) + 0, c(1, n_edges))
  if (is_whole) {
    path <- order(order)[paths$edge] + n_edges * (match(paths$draw, draws) - 1L)
    lengths <- paths$end - paths$start
    is_whole <- all(tabulate(path[c(TRUE, diff(path) != 0)], n_paths) == 1) &&
      isTRUE(all.equal(sum(lengths), length(draws) * sum(tree$edge.length), tolerance = 1e-12))
  }
  if (!is_whole) {
    abort_input("`paths` must hold the whole path of every edge in each draw.")
  }
  list(
    length = lengths, state = as.integer(paths$state), states = levels(paths$state),
    path = path, n_draws = length(draws), has_jumps = tabulate(path, n_paths)[path] > 1
  )
}

# For each draw, a list with the named lengths of the stays on each edge.
edge_maps <- function(stays, tree) {
  n_edges <- nrow(tree$edge)
  # Most edges hold no jump. All such paths in one state share a vector.
  edge_state <- (stays$path - 1L) %% n_edges + as.double(n_edges) * stays$state
  key <- replace(edge_state, stays$has_jumps, -stays$path[stays$has_jumps])
  is_new <- !duplicated(key)
  group <- match(key, key[is_new])
  kept <- which(is_new | stays$has_jumps)
  vectors <- split_by(
    stats::setNames(stays$length[kept], stays$states[stays$state[kept]]), group[kept]
  )
  of_path <- replace(integer(n_edges * stays$n_draws), stays$path, group)
  split_by(vectors[of_path], rep(seq_len(stays$n_draws), each = n_edges))
}

# For each draw, the matrix of the time on each edge in each state.
edge_dwells <- function(stays, tree) {
  n_edges <- nrow(tree$edge)
  size <- n_edges * length(stays$states)
  path <- stays$path - 1L
  cell <- path %% n_edges + n_edges * (stays$state - 1) + as.double(size) * (path %/% n_edges) + 1
  dwell <- replace(numeric(size * stays$n_draws), cell, stays$length)
  cell <- cell[stays$has_jumps]
  dwell[unique(cell)] <- rowsum(stays$length[stays$has_jumps], cell, reorder = FALSE)
  shape <- list(
    dim = c(n_edges, length(stays$states)),
    dimnames = list(paste(tree$edge[, 1], tree$edge[, 2], sep = ","), stays$states[])
  )
  lapply(seq_len(stays$n_draws) - 1, function(before) {
    `attributes<-`(dwell[(size * before + 1):(size * (before + 1))], shape)
  })
}

# `split()` by groups that are numbered from 1, without its search for levels.
split_by <- function(x, group) {
  unname(split(x, structure(group, levels = as.character(seq_len(max(group))), class = "factor")))
}

# What all the maps share.
simmap_template <- function(tree, given, rates, site) {
  read <- read_model(rates, given)
  fields <- if (is.null(read[["tables"]])) list(Q = as.matrix(rates_to_matrix(read)))
  log_likelihood <- log_likelihood(rates, given, if (!is.null(site)) "site")
  # The rates were given, so none was estimated.
  fields$logL <- structure(log_likelihood[site %||% 1], df = 0L)
  structure(
    c(tree, fields),
    class = c("simmap", "phylo"), order = "cladewise", map.order = "right-to-left"
  )
}
