#' Paths on a tree as phytools' stochastic maps
#'
#' Gives what `phytools::make.simmap()` returns, so that its `plot()`,
#' `describe.simmap()` and `densityMap()` work. It does not need phytools.
#'
#' @param paths A `ctmc_paths` data frame that [sample_paths()] drew for
#'   [given_tips()]. It may be cut down to some of its draws.
#' @return For one draw, a tree of class `simmap`, with the fields `maps`,
#'   `mapped.edge`, `Q` and `logL`. For more, a list of them of class
#'   `multiSimmap`. The edges keep their order.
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
  if (!inherits(given, "ctmc_tips") || is.null(paths$edge)) {
    abort_input(
      "`paths` must be drawn for `given_tips()`. To keep only some draws, ",
      "use `paths[paths$draw <= 10, ]`: `subset()` drops the tree."
    )
  }
  draws <- sort(unique(paths$draw))
  stays <- list(
    edge = as.integer(paths$edge), draw = match(paths$draw, draws),
    state = as.integer(paths$state), length = paths$end - paths$start,
    labels = levels(paths$state)
  )
  template <- simmap_template(given, attr(paths, "rates"), stays$labels)
  maps <- rs_simmaps(stays, template, length(draws))
  is_whole <- !is_malformed(maps) && isTRUE(all.equal(
    sum(stays$length), length(draws) * sum(given$tree$edge.length),
    tolerance = 1e-12
  ))
  resume_if_interrupted(maps)
  if (!is_whole) {
    abort_input("`paths` must hold the whole path of every edge in each draw.")
  }
  maps <- checked(maps)
  if (length(maps) == 1) {
    return(maps[[1]])
  }
  structure(maps, class = c("multiSimmap", "multiPhylo"))
}

# What all the maps share. The core fills in its last two fields.
simmap_template <- function(given, rates, states) {
  edge <- given$tree$edge
  rates <- as.matrix(rates)
  fields <- list(
    Q = rates,
    # The rates were given, so none was estimated.
    logL = structure(log_likelihood(rates, given), df = 0L),
    maps = vector("list", nrow(edge)),
    mapped.edge = matrix(
      0, nrow(edge), length(states),
      dimnames = list(paste(edge[, 1], edge[, 2], sep = ","), states)
    )
  )
  structure(
    c(unclass(given$tree), fields),
    class = c("simmap", "phylo"),
    order = if (is_cladewise(edge)) "cladewise",
    map.order = "right-to-left"
  )
}
