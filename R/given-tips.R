#' The states at the tips of a phylogeny
#'
#' Describes a character on a tree, for stochastic mapping. A draw is a joint
#' history of the whole tree. Its times run from the start of each edge.
#'
#' The tree may have its edges in any order, polytomies, and edges of length 0.
#' A root edge is not used. Every tip needs data and all data need a tip, matched
#' exactly by name. States are matched as in [given_endpoints()].
#'
#' @param tree An object of class `phylo`, as in the ape package, with edge
#'   lengths.
#' @param states What is known of the tips. `NA` or `"?"` means any state, and
#'   `"a&b"` or `"a/b"` either of two, unless a state has that name. One of:
#'   * a character, numeric or factor vector, named by tip;
#'   * a data frame or matrix with one column of states;
#'   * a numeric matrix or data frame of likelihoods, with a column for each
#'     state. Columns are matched by name if they have names, and a state with no
#'     column has likelihood 0.
#'
#'   A table has the tips as its row names, or in a column of their own. Further names
#'   give what is known of inner nodes, by `tree$node.label` or by ape's node numbers.
#' @param root The prior of the root's state: the string `"equal"` or
#'   `"stationary"`, or a numeric vector of probabilities, which is matched by
#'   name if it has names. If it is left out and the rates are a fit from
#'   phytools, it is the fit's own prior.
#' @param covariates `NULL`, or what the rates depend on: a vector or data frame with a
#'   value for each row of `tree$edge`, or the tree as a `simmap` from phytools, whose
#'   paint may change within an edge. See [regimes()].
#' @param cuts `NULL`, or an increasing numeric vector: the distances from the root at
#'   which the rates change.
#' @return An object of class `ctmc_tips`, to pass as `given`. In results, its
#'   unit is the `edge`: the row of `tree$edge`.
#' @seealso [ctmcbridge-input], [as_simmap()], `vignette("stochastic-mapping")`
#' @family observations
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((human:1, chimp:1):1, gorilla:2);")
#' given <- given_tips(tree, c(human = "A", chimp = "G", gorilla = "G"))
#' rates <- rates_hky(kappa = 2) / 5
#' log_likelihood(rates, given)
#' sample_paths(rates, given)
#' @export
given_tips <- function(tree, states, root = "equal", covariates = NULL, cuts = NULL) {
  tree <- tidy_tree(tree)
  tips <- read_tips(states, tree)
  root <- if (missing(root)) "unstated" else check_root(root)
  new_tips(tree, tips, root, covariates, cuts)
}

# `tips` is as `read_tips()` gives it. The distinct things that were seen are the targets.
new_tips <- function(tree, tips, root, covariates = NULL, cuts = NULL) {
  fields <- list(tree = tree, root = unname(root), root_states = names(root))
  fields$column <- tips$column
  fields$inner <- if (length(tips$inner) > 0) tips$inner
  seen <- tips$seen
  if (is.matrix(seen)) {
    keys <- do.call(paste, lapply(seq_len(ncol(seen)), function(i) sprintf("%a", seen[, i])))
    index <- match(keys, unique(keys))
    fields$likelihoods <- unname(seen[!duplicated(keys), , drop = FALSE])
    fields$labels <- colnames(seen)
  } else {
    labels <- index_labels(seen)
    index <- labels$index
    fields$labels <- labels$distinct
  }
  known <- c(seq_along(tree$tip.label), tips$inner)
  nodes <- tree_nodes(tree, replace(integer(nrow(tree$edge) + 1), known, index))
  new_given(c(fields, tree_regimes(nodes, tree, covariates, cuts)), "ctmc_tips")
}

#' @export
print.ctmc_tips <- function(x, ...) {
  tips <- open_given(x)
  root <- tips[["root"]]
  cat(
    "A tree with ", show_counted(length(tips$tree$tip.label), "tip"), " and ",
    show_counted(nrow(tips$tree$edge), "edge"), "\n", describe_regimes(tips), "Root: ",
    if (identical(root, "unstated")) "\"equal\", or a fit's own prior" else show_values(root), "\n",
    sep = ""
  )
  invisible(x)
}
