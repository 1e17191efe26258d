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
#' @param states What is known of the tips. `NA` means any state. One of:
#'   * a character, numeric or factor vector, named by tip;
#'   * a data frame or matrix with one column, and the tips as row names;
#'   * a numeric matrix of likelihoods, with the tips as row names and a column
#'     for each state. Columns are matched by name if they have names, and a
#'     state with no column has likelihood 0.
#' @param root The prior of the root's state: the string `"equal"` or
#'   `"stationary"`, or a numeric vector of probabilities, which is matched by
#'   name if it has names.
#' @return An object of class `ctmc_tips`, to pass as `given`. In results, its
#'   unit is the `edge`: the row of `tree$edge`.
#' @seealso [as_simmap()], `vignette("stochastic-mapping")`
#' @family observations
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((human:1, chimp:1):1, gorilla:2);")
#' given <- given_tips(tree, c(human = "A", chimp = "G", gorilla = "G"))
#' rates <- rates_hky(kappa = 2) / 5
#' log_likelihood(rates, given)
#' sample_paths(rates, given)
#' @export
given_tips <- function(tree, states, root = "equal") {
  tree <- tidy_tree(tree)
  if (is.data.frame(states)) {
    is_named <- .row_names_info(states) > 0 ||
      setequal(rownames(states), tree$tip.label)
    tips <- if (is_named) rownames(states)
    states <- if (ncol(states) == 1) states[[1]] else as.matrix(states)
  } else {
    tips <- if (is.matrix(states)) rownames(states) else names(states)
  }
  rows <- match_tips(tips, tree$tip.label)
  root <- check_root(root)
  seen <- if (NCOL(states) == 1) {
    check_labels(states, "states")[rows]
  } else {
    check_likelihoods(states[rows, , drop = FALSE])
  }
  new_tips(tree, seen, root)
}

# `seen` has a label or a row of likelihoods for each tip. The targets are the
# root's prior, no knowledge, and then the distinct ones of those.
new_tips <- function(tree, seen, root) {
  fields <- list(tree = tree, root = unname(root), root_states = names(root))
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
  # Only the root has no edge, and so keeps these values.
  n_nodes <- length(index) + tree$Nnode
  by_node <- function(values, zero) replace(rep(zero, n_nodes), tree$edge[, 2], values)
  parent <- by_node(tree$edge[, 1], 0L)
  fields$nodes <- list(
    parent = parent, evidence = c(2L + index, 1L + (parent[-seq_along(index)] != 0L)),
    unit = by_node(seq_len(nrow(tree$edge)), 0L), start = numeric(n_nodes),
    end = by_node(tree$edge.length, 0)
  )
  new_given(fields, "ctmc_tips")
}

# The position in the data of each of the tree's tips.
match_tips <- function(tips, labels) {
  if (is.null(tips)) {
    abort_input("`states` must have the tips as its names or row names.")
  }
  tips <- as_utf8(tips)
  labels <- as_utf8(labels)
  if (anyDuplicated(tips) > 0) {
    repeated <- unique(tips[duplicated(tips)])
    abort_input("`states` has repeated tips: ", show_values(repeated), ".")
  }
  rows <- match(labels, tips)
  unused <- setdiff(tips, labels)
  if (anyNA(rows)) {
    lost <- labels[is.na(rows)]
    hint <- did_you_mean(lost[1], unused)
    abort_input(
      "`states` has no data for these tips: ", show_values(lost), ".",
      if (is.null(hint)) {
        " Give NA for a tip whose state is not known."
      } else {
        paste0(hint, " Names must agree in case, spaces and underscores.")
      }
    )
  }
  if (length(unused) > 0) {
    abort_input(
      "`states` has data for tips that are not in the tree: ",
      show_values(unused), ". Drop them."
    )
  }
  rows
}

check_likelihoods <- function(x) {
  is_valid <- is.matrix(x) && (is.numeric(x) || is.logical(x))
  check_argument(is_valid, x, "states", "one column of states, or likelihoods")
  x[rowSums(!is.na(x)) == 0, ] <- 1
  bad <- which(rowSums(!is.finite(x) | x < 0) > 0 | rowSums(x) == 0)
  if (length(bad) > 0) {
    abort_input(
      "The likelihoods of tip ", show_values(rownames(x)[bad[1]]), " are ",
      show_values(x[bad[1], ]), ". They must be finite, 0 or more, and not ",
      "all 0."
    )
  }
  matrix(as.double(x), nrow(x), dimnames = list(NULL, colnames(x)))
}

check_root <- function(root) {
  if (is.character(root)) {
    return(check_choice(root, "root", c("equal", "stationary")))
  }
  is_valid <- is.numeric(root) && all(is.finite(root) & root >= 0) &&
    abs(sum(root) - 1) < 1e-6
  expected <- "\"equal\", \"stationary\" or probabilities that sum to 1"
  check_argument(is_valid, root, "root", expected)
  stats::setNames(as.double(root), names(root))
}

resolve_tips <- function(given, rates) {
  given <- unclass(given)
  every <- seq_along(rates$states)
  if (is.null(given$likelihoods)) {
    place <- function(i) {
      tip <- given$tree$tip.label[match(2L + i, given$nodes$evidence)]
      paste("The state of tip", show_values(tip))
    }
    sets <- row_sets(match_states(given$labels, rates, place), rates)
    weights <- rep(1, sum(lengths(sets)))
  } else {
    weights <- t(by_state(given$likelihoods, given$labels, rates, "`states`"))
    sets <- rep(list(every), ncol(weights))
  }
  edge <- given$nodes$unit
  list(
    nodes = given$nodes, sizes = c(length(every), length(every), lengths(sets)),
    states = c(every, every, unlist(sets)),
    weights = c(root_prior(given, rates), rep(1, length(every)), weights),
    unit_name = "edge", name = function(node) name_edge(given$tree, edge[node]),
    explain = function(node) explain_edge(given$tree, edge[node])
  )
}

root_prior <- function(given, rates) {
  n <- length(rates$states)
  if (is.numeric(given[["root"]])) {
    by_state(t(given[["root"]]), given$root_states, rates, "`root`")
  } else if (given[["root"]] == "equal") {
    rep(1 / n, n)
  } else {
    stationary_law(rates)
  }
}

# `x` with one column for each state, in their order. `labels` name its columns.
by_state <- function(x, labels, rates, name) {
  n <- length(rates$states)
  if (is.null(labels)) {
    if (ncol(x) != n) {
      abort_input(
        name, " has values for ", show_counted(ncol(x), "state"), ", but the ",
        "rates have ", n, ". Name them by state."
      )
    }
    return(x)
  }
  rows <- match_states(labels, rates, function(i) paste("A name in", name))
  if (anyNA(rows) || anyDuplicated(rows) > 0) {
    abort_input(name, " must name each state once: ", show_values(labels), ".")
  }
  ordered <- matrix(0, nrow(x), n)
  ordered[, rows] <- x
  ordered
}

#' @export
print.ctmc_tips <- function(x, ...) {
  tips <- open_given(x)
  cat(
    "A tree with ", show_counted(length(tips$tree$tip.label), "tip"), " and ",
    show_counted(nrow(tips$tree$edge), "edge"), "\nRoot: ", show_values(tips[["root"]]),
    "\n",
    sep = ""
  )
  invisible(x)
}
