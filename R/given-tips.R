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
  given <- list(tree = tree, root = check_root(root))
  if (NCOL(states) == 1) {
    given$labels <- check_labels(states, "states")[rows]
  } else {
    given$likelihoods <- check_likelihoods(states[rows, , drop = FALSE])
  }
  structure(given, class = c("ctmc_tips", "ctmc_given"))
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
  states <- rates$states
  tree <- given$tree
  n_tips <- length(tree$tip.label)
  every <- seq_along(states)
  # The targets are the root's prior, no knowledge, and then those of the tips.
  if (is.null(given$likelihoods)) {
    place <- function(i) paste("The state of tip", show_values(tree$tip.label[i]))
    rows <- match_states(given$labels, states, place)
    seen <- unique(rows[!is.na(rows)])
    evidence <- 2L + match(rows, seen, nomatch = 0L)
    sets <- as.list(seen)
    weights <- rep(1, length(seen))
  } else {
    by_tip <- t(by_state(given$likelihoods, states, "`states`"))
    keys <- do.call(paste, lapply(every, function(i) sprintf("%a", by_tip[i, ])))
    is_first <- !duplicated(keys)
    evidence <- 2L + match(keys, keys[is_first])
    sets <- rep(list(every), sum(is_first))
    weights <- by_tip[, is_first]
  }
  # Only the root has no edge, and so keeps these values.
  n_nodes <- n_tips + tree$Nnode
  by_node <- function(values, zero) replace(rep(zero, n_nodes), tree$edge[, 2], values)
  parent <- by_node(tree$edge[, 1], 0L)
  edge <- by_node(seq_len(nrow(tree$edge)), 0L)
  structure(
    list(
      parent = parent,
      evidence = c(evidence, 1L + (parent[-seq_len(n_tips)] != 0L)),
      unit = edge, start = numeric(n_nodes), end = by_node(tree$edge.length, 0),
      targets = new_targets(
        c(list(every, every), sets),
        c(root_prior(given$root, rates), rep(1, length(states)), weights)
      ),
      unit_name = "edge", name = function(node) name_edge(tree, edge[node]),
      explain = function(node) explain_edge(tree, edge[node])
    ),
    class = "ctmc_forest"
  )
}

root_prior <- function(root, rates) {
  n <- length(rates$states)
  if (identical(root, "equal")) {
    rep(1 / n, n)
  } else if (identical(root, "stationary")) {
    checked(rs_stationary_probs(rates))
  } else {
    by_state(t(root), rates$states, "`root`")
  }
}

# `x` with one column for each state, in their order.
by_state <- function(x, states, name) {
  if (is.null(colnames(x))) {
    if (ncol(x) != length(states)) {
      abort_input(
        name, " has values for ", show_counted(ncol(x), "state"), ", but the ",
        "rates have ", length(states), ". Name them by state."
      )
    }
    return(x)
  }
  rows <- match_states(colnames(x), states, function(i) paste("A name in", name))
  if (anyNA(rows) || anyDuplicated(rows) > 0) {
    abort_input(name, " must name each state once: ", show_values(colnames(x)), ".")
  }
  ordered <- matrix(0, nrow(x), length(states))
  ordered[, rows] <- x
  ordered
}

#' @export
print.ctmc_tips <- function(x, ...) {
  cat(
    "A tree with ", show_counted(length(x$tree$tip.label), "tip"), " and ",
    show_counted(nrow(x$tree$edge), "edge"), "\nRoot: ", show_values(x$root),
    "\n",
    sep = ""
  )
  invisible(x)
}
