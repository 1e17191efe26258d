# The lengths of a tree's edges as parameters.

# No length starts at 0, from where it could not move.
starting_lengths <- function(given) {
  if (is.null(given[["tree"]])) {
    abort_input("`fit_lengths` needs a tree, as from `given_tips()` or `given_alignment()`.")
  }
  if (!is.null(given[["cuts"]])) {
    abort_input(
      "`fit_lengths` would move the edges across the `cuts`. Give the periods as `covariates` of ",
      "the edges, or keep the lengths."
    )
  }
  lengths <- given$tree$edge.length
  if (all(lengths == 0)) lengths + 0.1 else pmax(lengths, mean(lengths) / 50)
}

# The nodes of a tree whose edges have these `lengths`. A painted edge keeps its proportions.
stretch_nodes <- function(given, lengths) {
  nodes <- given$nodes
  old <- c(0, given$tree$edge.length)[nodes$unit + 1L]
  new <- c(0, lengths)[nodes$unit + 1L]
  is_last <- !duplicated(nodes$unit, fromLast = TRUE)
  old[old == 0] <- 1
  nodes$start <- nodes$start / old * new
  nodes$end <- replace(nodes$end / old, is_last, 1) * new
  nodes
}

with_lengths <- function(given, lengths) {
  fields <- given[names(given) != "format"]
  fields$nodes <- stretch_nodes(given, lengths)
  fields$tree$edge.length <- lengths
  new_given(fields, class(given)[1])
}
