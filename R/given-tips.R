# A character on a tree: reading what is known of its tips, and matching that to the states.

#' The states at the tips of a phylogeny
#'
#' Describes a character on a tree, for stochastic mapping. Each draw is one history of the whole
#' tree. Times are counted from the start of each branch.
#'
#' The tree may have its edges in any order, polytomies, and edges of length 0.
#' A root edge is not used. Every tip needs data and all data need a tip. They are matched by
#' name, apart from quotes and the marks of PAML (`#1`) and HyPhy (`{fg}`). States are matched as in
#' [given_endpoints()].
#'
#' @param tree An object of class `phylo`, as in the ape package. It needs branch lengths, unless
#'   [fit_rates()] is to fit them. ape calls a branch an *edge*, and so do our results.
#' @param states What is known of the tips. `NA` or `"?"` means any state, and
#'   `"a&b"` or `"a/b"` either of two, unless a state has that name. Nucleotides, amino acids and
#'   codons are read as in [given_alignment()]. One of:
#'   * a character, numeric or factor vector, named by tip;
#'   * a data frame or matrix with one column of states;
#'   * a numeric matrix or data frame of likelihoods, with a column for each
#'     state. Columns are matched by name if they have names, and a state with no
#'     column has likelihood 0.
#'
#'   A table has the tips as its row names, or in a column of their own. If an ancestor's state
#'   is known, as from a fossil, add it under its `tree$node.label` or its node number.
#' @param root The prior of the root's state: the string `"equal"` or
#'   `"stationary"`, or a numeric vector of probabilities, which is matched by
#'   name if it has names. If it is left out and the rates are a fit, from
#'   [fit_rates()] or phytools, it is the fit's own prior.
#' @param covariates `NULL`, or what the rates depend on: a vector or data frame with a
#'   value for each row of `tree$edge`, or the tree as a `simmap` from phytools, whose
#'   mapped state may change along a branch. Values that are named go by the tip or node at the end
#'   of their edge. The string `"marks"` takes a factor `mark` from the ends of the tree's labels:
#'   PAML's `#1` for a branch and `$1` for a clade, or HyPhy's `{fg}`. Its first level,
#'   `"background"`, has the other branches. See [regimes()].
#' @param cuts `NULL`, or an increasing numeric vector: the distances from the root at
#'   which the rates change.
#' @return An object of class `ctmc_tips`, to pass as `given`. Results number the branches in a
#'   column or dimension called `edge`, by the rows of `tree$edge`.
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
  tree <- tidy_tree(tree, needs_lengths = !is.null(cuts))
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
  regimes <- tree_regimes(nodes, tree, order_by_edge(covariates, tree), cuts)
  new_given(c(fields, regimes), "ctmc_tips")
}

#' @export
print.ctmc_tips <- function(x, ...) {
  check_dots(...)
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

#' @export
from_format_1.ctmc_tips <- function(given) {
  fields <- unclass(given)
  tree <- tidy_tree(fields[["tree"]])
  seen <- fields[["likelihoods"]] %||% fields[["labels"]]
  stopifnot(NROW(seen) == length(tree$tip.label))
  seen <- if (is.matrix(seen)) check_likelihoods(seen) else check_labels(seen, "labels")
  new_tips(tree, list(seen = seen), check_root(fields[["root"]]))
}

# What was `seen`: a label or a row of likelihoods for each tip, and then for the `inner` nodes that
# are named. A table of one column may hold either, and only the rates can tell which, so the name
# of that `column` is kept.
read_tips <- function(states, tree) {
  tip_labels <- tree$tip.label
  table <- if (is.data.frame(states) || (is.character(states) && NCOL(states) > 1)) {
    read_tip_table(as.data.frame(states), tip_labels)
  } else if (is.matrix(states)) {
    list(tips = rownames(states), values = states, column = colnames(states))
  } else {
    list(tips = names(states), values = states)
  }
  node <- match_inner_nodes(table$tips, tree)
  inner <- node[!is.na(node)]
  rows <- match_tips(table$tips, c(tip_labels, table$tips[!is.na(node)]))
  if (!is.null(table$rows)) {
    rows <- table$rows[rows]
  }
  if (NCOL(table$values) == 1) {
    seen <- check_labels(table$values, "states")[rows]
    return(list(seen = seen, inner = inner, column = if (!is.character(table$values)) table$column))
  }
  seen <- plain_values(table$values, "states")[rows, , drop = FALSE]
  place <- function(row) name_node(tree, c(seq_along(tip_labels), inner)[row])
  list(seen = warn_unnamed_traits(check_likelihoods(seen, place = place)), inner = inner)
}

# ape's number for the inner node that each of `names` stands for, by its label or by that number,
# or NA. Where the tips are numerals, another numeral is more likely a tip that the tree lacks.
match_inner_nodes <- function(names, tree) {
  node <- rep(NA_integer_, length(names))
  if (length(names) <= length(tree$tip.label)) {
    return(node)
  }
  names <- as_utf8(names)
  others <- which(is.na(locate_names(names, tree$tip.label, tip_spellings)) & !is_blank(names))
  numbers <- length(tree$tip.label) + seq_len(tree$Nnode)
  labels <- as_utf8(as.character(tree$node.label))[seq_along(numbers)]
  by_label <- numbers[match(names[others], labels)]
  by_number <- numbers[match(names[others], if (!all(is_numeral(tree$tip.label))) numbers)]
  node[others] <- ifelse(is.na(by_label), by_number, by_label)
  is_doubtful <- names[others] %in% labels[duplicated(labels)] | (by_label != by_number) %in% TRUE
  if (any(is_doubtful)) {
    abort_input(
      "`states` names ", show_values(names[others][is_doubtful][1]), ", which may be more than ",
      "one inner node. Give the nodes distinct labels, or remove `tree$node.label` to use numbers."
    )
  }
  twice <- anyDuplicated(node, incomparables = NA)
  if (twice > 0) {
    abort_input("`states` names node ", node[twice], " twice.")
  }
  node
}

warn_unnamed_traits <- function(x) {
  if (is.null(colnames(x)) && max(x) > 1 && all(x == trunc(x))) {
    warn(
      "`states` has several columns of whole numbers, which are taken as likelihoods. If these ",
      "are traits, which is meant? Keep only that one. If not, name the columns by state."
    )
  }
  x
}

# The `tips` that a data frame names, their `rows`, and its `values` as a vector or a matrix.
read_tip_table <- function(table, tip_labels) {
  columns <- as.list(table)
  has_row_names <- .row_names_info(table) > 0 && is.character(attr(table, "row.names"))
  named <- find_tip_column(columns, tip_labels, has_row_names)
  if (length(named) == 1) {
    tips <- tip_text(columns[[named]])
    columns <- drop_fillers(columns[-named])
  } else {
    tips <- tips_in_row_names(table, tip_labels)
  }
  rows <- which(!Reduce(`&`, lapply(columns, is_blank), is_blank(tips))[seq_along(tips)])
  table <- list(tips = tips[rows], rows = rows)
  if (length(columns) == 1) {
    return(c(table, list(values = columns[[1]], column = names(columns))))
  }
  is_quantity <- function(x) (is.numeric(x) || is.logical(x)) && is.null(value_labels(x))
  if (!is.null(tips) && !all(vapply(columns, is_quantity, NA))) {
    abort_input(ask_which_trait(names(columns)))
  }
  c(table, list(values = do.call(cbind, lapply(columns, plain_values, "states"))))
}

# R numbers the rows of a table that has no names, and tips may be called by numerals too.
tips_in_row_names <- function(table, tip_labels, name = "`states`") {
  tips <- rownames(table)
  if (.row_names_info(table) > 0 || identical(tips, tip_labels)) {
    return(tips)
  }
  if (setequal(tips, tip_labels)) {
    warn(
      name, " has no row names, so row 1 is taken as the tip called \"1\", and so on. But the ",
      "tree has its tips in the order ", show_values(tip_labels), ". Name the rows by their tips, ",
      "or give the tips in a column."
    )
    tips
  }
}

# Spreadsheets leave empty columns, and `write.csv()` one of row numbers.
drop_fillers <- function(columns) {
  is_filler <- grepl("^(X|X[.][0-9]+|[.]{3}[0-9]+|V[0-9]+|)$", names(columns))
  is_filler[is_filler] <- vapply(columns[is_filler], function(x) {
    all(is_blank(x) | as.character(x) == seq_along(x))
  }, NA)
  if (all(is_filler)) columns else columns[!is_filler]
}

# The column that names the most tips, if any does. Row names give way only to text that names all.
find_tip_column <- function(columns, tip_labels, has_row_names) {
  if (length(columns) < 2) {
    return(NULL)
  }
  normalised <- normalise_label(bare_tip_label(as_utf8(tip_labels)))
  found <- vapply(columns, function(x) {
    if (!is.atomic(x) || !is.null(dim(x))) {
      return(0)
    }
    text <- unique(tip_text(x))
    is_text <- is.character(x) || is.factor(x)
    n_found <- sum(normalised %in% normalise_label(bare_tip_label(as_utf8(text))))
    is_credible <- n_found == length(normalised) || (is_text && !has_row_names)
    if (is_credible && (is_text || !has_row_names)) n_found + mean(tip_labels %in% text) else 0
  }, 0)
  # Where tips are numerals, row numbers name them too, and stand first.
  best <- which(found > 0 & found == max(found))
  utils::head(best[order(names(columns)[best] %in% c("X", "", "...1"))], 1)
}

tip_text <- function(x) {
  x <- plain_values(x, "states")
  if (is.double(x)) replace(sprintf("%.15g", x), is.na(x), NA) else as.character(x)
}

ask_which_trait <- function(columns) {
  paste0(
    "`states` has the columns ", show_values(columns), ". If these are traits, which is meant? ",
    "Keep only that one, with the tips' names."
  )
}

# The position in the data of each of the tree's tips.
match_tips <- function(tips, labels) {
  words <- name_words(
    "`states`", "tip", "data",
    if_omitted = "Give NA for a tip whose state is not known.",
    place = "in the tree",
    if_unnamed = paste(
      "A table may have them as its row names or in a column. If it is from a file, check that it",
      "was read with the right separator and header."
    )
  )
  match_names(tips, labels, words, unnamed = "refuse", spellings = tip_spellings)
}

#' @export
resolve.ctmc_tips <- function(given, rates) {
  given <- unclass(given)
  tips <- tip_evidence(given, rates, function(i) {
    paste("The state of", name_node(given$tree, min(given$nodes$place[given$nodes$evidence == i])))
  })
  targets <- list(sizes = lengths(tips$sets), states = unlist(tips$sets), weights = tips$weights)
  c(targets, resolve_tree(given, rates))
}

# For each distinct observation, the `sets` of states that it allows, and all their `weights`.
# `place` words where an observation first stands.
tip_evidence <- function(given, rates, place) {
  likelihoods <- given[["likelihoods"]]
  labels <- given[["labels"]]
  if (!is.null(given[["column"]]) && is_likelihood_column(given$column, labels, rates, place)) {
    weights <- t(by_state(cbind(as_likelihoods(labels)), given$column, rates, "`states`"))
    weights[, is.na(labels)] <- 1
  } else if (is.null(likelihoods)) {
    sets <- tip_sets(labels, rates, place)
    return(list(sets = sets, weights = rep(1, sum(lengths(sets)))))
  } else {
    if (!is.null(labels) && all(is.na(locate_states(labels, rates)))) {
      abort_input(
        ask_which_trait(labels), "\nIf they are likelihoods, name them by the states, which are ",
        show_values(rates$states, most = 10), "."
      )
    }
    weights <- t(by_state(likelihoods, labels, rates, "`states`"))
  }
  list(sets = rep(list(seq_along(rates$states)), ncol(weights)), weights = weights)
}

# Logical values have been made labels.
as_likelihoods <- function(labels) {
  if (is.character(labels)) match(labels, c("FALSE", "TRUE")) - 1 else as.double(labels)
}

# Whether the only column of a table is the likelihood of the state that it is named for.
is_likelihood_column <- function(column, labels, rates, place) {
  if (is.na(locate_states(column, rates))) {
    return(FALSE)
  }
  zero <- which(as_likelihoods(labels) == 0)
  if (length(zero) > 0 && is.na(locate_states(as.character(labels[zero[1]]), rates))) {
    abort_input(
      place(zero[1]), " has likelihood 0 in the only column, ", show_values(column), ", so no ",
      "state fits it. Add a column for each other state."
    )
  }
  values <- as_likelihoods(labels[!is.na(labels)])
  if (anyNA(values) || !all(is.finite(values) & values > 0)) {
    return(FALSE)
  }
  are_states <- any(values > 1) && all(values %in% rates$numbers)
  if (are_states) {
    warn(
      "The one column of `states` is named for the state ", show_values(column), ", but its ",
      "values are taken as states. Give a vector for states, or more columns for likelihoods."
    )
  }
  !are_states
}

# The rows of the states that each label allows.
tip_sets <- function(labels, rates, place) {
  rows <- match(labels, rates$keys)
  is_other <- is.character(labels) & is.na(rows) & !is.na(labels)
  if (!any(is_other)) {
    return(row_sets(match_states(labels, rates, place), rates))
  }
  labels <- sort_polymorphisms(labels, is_other, rates)
  sets <- vector("list", length(labels))
  sets[is_other] <- letter_sets(labels[is_other], rates$keys)
  # What is left may be a state in another form, such as a labelled code, or else is an error.
  is_left <- lengths(sets) == 0
  plain <- which(is_left & !is_polymorphism(labels))
  sets[plain] <- row_sets(match_states(labels[plain], rates, function(i) place(plain[i])), rates)
  for (i in setdiff(which(is_left), plain)) {
    part <- function(j) paste0(place(i), " is ", show_values(labels[i]), ": a part")
    sets[[i]] <- match_set(split_polymorphisms(labels[i])[[1]], rates, part)
  }
  sets
}

# `phytools::fitpolyMk()` takes "b+a" for its state "a+b".
sort_polymorphisms <- function(labels, is_unknown, rates) {
  mixed <- which(is_unknown & grepl("+", labels, fixed = TRUE))
  if (length(mixed) == 0) {
    return(labels)
  }
  key <- function(x) {
    vapply(strsplit(x, "+", fixed = TRUE), function(y) paste(sort(y), collapse = "+"), "")
  }
  keys <- key(rates$keys)
  rows <- match(key(labels[mixed]), keys, incomparables = keys[duplicated(keys)])
  replace(labels, mixed[!is.na(rows)], rates$keys[rows[!is.na(rows)]])
}

# `place` words a row.
check_likelihoods <- function(x, name = "states", place = function(row) paste("row", row)) {
  is_valid <- is.matrix(x) && (is.numeric(x) || is.logical(x))
  check_argument(is_valid, x, name, "one column of states, or likelihoods")
  x[rowSums(!is.na(x)) == 0, ] <- 1
  bad <- which(rowSums(!is.finite(x) | x < 0) > 0 | rowSums(x) == 0)
  if (length(bad) > 0) {
    abort_input(
      "The likelihoods of ", place(bad[1]), " are ", show_values(x[bad[1], ]),
      ". They must be finite, 0 or more, and not all 0.",
      if (all(x[bad[1], ] %in% 0)) paste(
        "\nIf they have underflowed, take a matrix `x` of their logs, with `top <- apply(x, 1,",
        "max)`. Give `exp(x - top)`, and add `sum(top, na.rm = TRUE)` to the log-likelihood."
      ),
      if (name == "states" && !is.null(colnames(x))) paste0("\n", ask_which_trait(colnames(x)))
    )
  }
  matrix(as.double(x), nrow(x), dimnames = list(NULL, colnames(x)))
}
