# What all observations share: their stored format, and the generics that each kind implements in
# its own file.

# The checksum lets a verb trust all that `given_*()` has worked out.
new_given <- function(fields, class) {
  fields$format <- current_format
  class(fields) <- c(class, "ctmc_given")
  attr(fields, "checksum") <- rs_checksum(fields)
  fields
}

# Returns `given` in a format that the verbs read, if it is whole.
open_given <- function(given) {
  if (missing(given)) {
    abort_input("`given` is missing. Give the observations, as from `given_panel()`.")
  }
  is_whole <- rs_is_whole(given, current_format)
  if (is.logical(is_whole) && is_whole) {
    return(given)
  }
  checked(is_whole)
  if (is.matrix(given)) {
    abort_input(
      "`given` is a matrix. The `rates` come first, and then the observations.\nFor a table `x` ",
      "of counts, give `given_endpoints(c(row(x)), c(col(x)), time, count = c(x))`."
    )
  }
  check_argument(
    is.list(given) && inherits(given, "ctmc_given"), given, "given",
    "made by `given_endpoints()`, `given_panel()`, `given_tips()` or `given_alignment()`"
  )
  check_format(given, "`given`")
  if (!is.null(attr(given, "checksum", exact = TRUE)) || !is.null(given[["format"]])) {
    abort_changed()
  }
  migrate_given(given)
}

# Format 1 holds the tidied input alone, with no checksum. So it is checked and laid out again, and
# whatever goes wrong means that it was changed.
migrate_given <- function(given) {
  changed <- function(condition) abort_changed()
  tryCatch(on_error(from_format_1(given), changed), warning = changed)
}

from_format_1 <- function(given) UseMethod("from_format_1")

# Matches the labels of an open `given` to the states. The result has
# * the stored `nodes` of a forest, or else the bridges;
# * the targets, which say what a node may be: `sizes` of the `states`, with any `weights`;
# * any `priors` of a tree's root, `counts` of its trees, and `n_regimes` of its edges;
# * for an alignment, the reading that suits the rates;
# * `unit_name` and any `unit_labels`;
# * `row_name` and a function `nodes_of_rows`, for the rows of `state_probs()`;
# * two functions of a place that the core may blame: its `name`, and `explain`
#   for why it is impossible, in a pattern of an alignment.
resolve <- function(given, rates) UseMethod("resolve")

count_units <- function(resolved) {
  if (!is.null(resolved[["counts"]])) {
    sum(resolved$counts)
  } else if (is.null(resolved[["nodes"]])) {
    count_bridges(resolved)
  } else {
    max(resolved$nodes$unit)
  }
}

# `evidence` has a value for each of ape's node numbers.
tree_nodes <- function(tree, evidence) {
  edges <- cladewise_order(tree$edge)
  place <- c(tree$edge[edges[1], 1], tree$edge[edges, 2])
  new_nodes(
    c(0L, match(tree$edge[edges, 1], place)), evidence[place], place, c(0L, edges),
    numeric(length(place)), c(0, tree$edge.length[edges])
  )
}

# `given` with other values in some `fields`.
change_given <- function(given, fields) {
  changed <- unclass(given)
  changed[names(fields)] <- fields
  new_given(changed, class(given)[1])
}
