# The groups of branches in a named model of codons: their checks and their description.

check_branch_groups <- function(name, definition, given) {
  n_groups <- count_edge_regimes(given)
  if (is.null(definition[["by_regime"]]) && is.null(definition[["n_regimes"]]) && n_groups > 1) {
    abort_input(
      "The model ", show_values(name), " is the same on all branches, but `given` has covariates ",
      "or cuts. Use \"M0\" or \"MA\", or write the model as a function: see `?fit_rates`."
    )
  }
  if (anyNA(given[["regimes"]], recursive = TRUE)) {
    abort_input("Some edges of `given` have a missing covariate, and so are in no group.")
  }
  if (!is.null(definition[["n_regimes"]])) check_foreground(name, given)
}

check_foreground <- function(name, given) {
  n_groups <- count_edge_regimes(given)
  if (n_groups != 2) {
    abort_input(
      "The model ", show_values(name), " needs two groups of branches, but `given` has ", n_groups,
      ". Give `given_alignment()` `covariates` that are `TRUE` on the foreground, or \"marks\" ",
      "for a tree whose labels have one kind of mark."
    )
  }
  labels <- edge_regime_labels(given)
  sizes <- count_group_branches(given)
  is_doubtful <- has_words(given$regimes[[1]]) && labels[1] != "background" &&
    (grepl("^(fg|fore|test|#1$)", labels[1], ignore.case = TRUE) || sizes[2] > sizes[1])
  if (is_doubtful) {
    warn(
      "The foreground is the second group of branches, ", show_values(labels[2]), ", and not ",
      show_values(labels[1]), ". To choose, give `covariates` that are `TRUE` on the foreground."
    )
  }
}

edge_regime_labels <- function(given) {
  do.call(paste, c(unname(flat_columns(given[["regimes"]])), sep = "."))
}

count_group_branches <- function(given) {
  nodes <- given$nodes
  is_edge <- nodes$parent > 0
  regimes <- factor(nodes$regime[is_edge], seq_len(count_edge_regimes(given)))
  unname(lengths(lapply(split(nodes$unit[is_edge], regimes), unique)))
}

describe_groups <- function(definition, given) {
  n <- count_edge_regimes(given)
  if (!is.null(definition[["n_regimes"]])) {
    paste0(
      "The foreground is ", describe_row(as_rows(given$regimes, 2), 2), ", on ",
      show_counted(count_group_branches(given)[2], "edge"), "."
    )
  } else if (n > 1 && n <= 6) {
    sizes <- paste(count_group_branches(given), "in", edge_regime_labels(given), collapse = ", ")
    paste0("Edges: ", sizes, ".")
  }
}
