#' Paths on a tree as phytools' stochastic maps
#'
#' Gives what `phytools::make.simmap()` returns, so that its `plot()`,
#' `describe.simmap()` and `densityMap()` work. It does not need phytools.
#'
#' @param paths A `ctmc_paths` data frame that [sample_paths()] drew for
#'   [given_tips()], or the rows of one site of those for [given_alignment()]. It
#'   may be cut down to some of its draws.
#' @return For one draw, a tree of class `simmap`, with the fields `maps`,
#'   `mapped.edge`, `logL` and, if the rates are one matrix, `Q`. Under [rates_context()], `logL` is
#'   `NA` and `Q` has no factors. For more draws, a list of
#'   them of class `multiSimmap`. The edges are in ape's cladewise order, on which phytools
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
  rates <- attr(paths, "rates_by_draw")[sort(unique(paths$draw))] %||% list(attr(paths, "rates"))
  # Any doubt about the rates was raised when the paths were drawn.
  templates <- suppressWarnings(
    lapply(rates, simmap_template, tree = tree, given = given, site = site), "ctmcbridge_warning"
  )
  if (isTRUE(attr(paths, "has_context"))) {
    templates <- lapply(templates, replace, "logL", NA_real_)
  }
  maps <- Map(edge_maps(stays, tree), edge_dwells(stays, tree), templates, f = fill_map)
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

# The `length`, `state`, `edge` and `draw` of each stay, with the edges put in this `order`, and
# its `path` among all edges and draws. `later` are the stays that follow a jump.
check_histories <- function(paths, tree, order) {
  n_edges <- nrow(tree$edge)
  draws <- sort(unique(paths$draw))
  n_paths <- as.double(n_edges) * length(draws)
  check_bytes(n_paths * (100 + 8 * nlevels(paths$state)))
  is_whole <- is.numeric(paths$edge) && min(paths$edge) == 1 && max(paths$edge) == n_edges
  if (is_whole) {
    stays <- list(
      length = paths$end - paths$start, state = as.integer(paths$state),
      edge = order(order)[paths$edge], draw = match(paths$draw, draws)
    )
    path <- stays$edge + n_edges * (stays$draw - 1L)
    later <- which(path == c(0L, path[-length(path)]))
    total <- length(draws) * sum(tree$edge.length)
    is_whole <- length(path) - length(later) == n_paths && min(tabulate(path, n_paths)) > 0 &&
      abs(sum(stays$length) - total) <= (1e-12 + 2e-16 * length(path)) * total
  }
  if (!is_whole) {
    abort_input("`paths` must hold the whole path of every edge in each draw.")
  }
  c(stays, list(path = path, later = later, states = levels(paths$state), n_draws = length(draws)))
}

# For each draw, a list with the named lengths of the stays on each edge.
edge_maps <- function(stays, tree) {
  n_edges <- nrow(tree$edge)
  # Most edges hold no jump. All such paths in one state share a vector.
  group <- stays$edge + n_edges * (stays$state - 1L)
  still <- which(tabulate(group) > 0)
  group <- replace(integer(max(still)), still, seq_along(still))[group]
  moving <- sort(unique(c(stays$later - 1L, stays$later)), method = "radix")
  group[moving] <- length(still) + cumsum(diff(c(0L, stays$path[moving])) != 0)
  lengths <- c(tree$edge.length[(still - 1L) %% n_edges + 1L], stays$length[moving])
  names(lengths) <- stays$states[c((still - 1L) %/% n_edges + 1L, stays$state[moving])]
  vectors <- split_by(lengths, c(seq_along(still), group[moving]))
  of_path <- matrix(0L, n_edges, stays$n_draws)
  of_path[stays$path] <- group
  lapply(seq_len(stays$n_draws), function(draw) vectors[of_path[, draw]])
}

# For each draw, the matrix of the time on each edge in each state.
edge_dwells <- function(stays, tree) {
  n_edges <- nrow(tree$edge)
  size <- n_edges * length(stays$states)
  cell <- stays$edge + n_edges * (stays$state - 1L) + as.double(size) * (stays$draw - 1L)
  dwell <- matrix(0, size, stays$n_draws)
  dwell[cell] <- stays$length
  # Only a path with two jumps can come back to a state.
  returning <- stays$later[c(FALSE, diff(stays$later) == 1L)]
  returning <- unique(c(returning - 2L, returning - 1L, returning))
  dwell[unique(cell[returning])] <- rowsum(stays$length[returning], cell[returning], FALSE)
  shape <- list(
    dim = c(n_edges, length(stays$states)),
    dimnames = list(paste(tree$edge[, 1], tree$edge[, 2], sep = ","), stays$states[])
  )
  lapply(seq_len(stays$n_draws), function(draw) `attributes<-`(dwell[, draw], shape))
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
