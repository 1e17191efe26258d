#' The regimes of some observations
#'
#' A *regime* is one distinct combination of covariates, period and partition. Each may have its
#' own rates: give a verb a list of matrices, or an array `[from, to, regime]`, with one for each
#' row of `regimes(given)`. Where one column tells the regimes apart, the names of that list or
#' of the array's last dimension are matched to its values. One matrix holds in every regime.
#'
#' The regimes are the combinations that some interval or edge has, in sorted order with the first
#' column varying fastest. With `cuts` alone, every period is one. A change of regime does not
#' split a stay in the paths.
#'
#' A fit from msm, or from [fit_rates()] with a matrix or a named model, gives its own rates in
#' each regime, so `given` may be of new subjects or bridges. Covariates are matched by name.
#' `cuts` must be those of the fit, or for msm include its `pci`.
#'
#' @inheritParams fit_rates
#' @return A data frame with a row for each regime. It has a column for each covariate, which is
#'   called `covariate` if it came as a vector or a `simmap`; then `period`, from 1; then
#'   `partition`. With nothing that varies, it has one row and no column.
#' @family observations
#' @examples
#' regimes(given_endpoints("A", "G", time = 1:2, covariates = c("warm", "cold"), cuts = 1.5))
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((human:0.1, chimp:0.1):0.1, gorilla:0.2);")
#' sequences <- c(human = "ATGGCA", chimp = "ATGGCG", gorilla = "ATAGCT")
#' given <- given_alignment(tree, sequences, partition = rep(c("slow", "slow", "fast"), 2))
#' regimes(given)
#' log_likelihood(list(slow = rates_hky(2) / 2, fast = 2 * rates_hky(2)), given)
#' @export
regimes <- function(given) {
  columns <- lapply(regime_columns(open_given(given)), `[`)
  structure(
    columns,
    names = as.character(names(columns))[], class = "data.frame"[],
    row.names = c(NA, -max(lengths(columns), 1L))
  )
}

# `given$regimes` has the columns for the regimes of the edges, which vary fastest.
regime_columns <- function(given) {
  columns <- as.list(given[["regimes"]])
  parts <- given[["alignment"]][["partition"]]
  if (is.null(parts)) {
    return(columns)
  }
  partition <- rep(parts, each = count_edge_regimes(given))
  c(lapply(columns, rep, length(parts)), list(partition = partition))
}

count_edge_regimes <- function(given) max(lengths(given[["regimes"]]), 1L)

count_parts <- function(given) max(length(given[["alignment"]][["partition"]]), 1L)

count_regimes <- function(given) count_edge_regimes(given) * count_parts(given)

# The name of each regime, if one column gives it. Nothing else shares the result, and numbers
# become text only when it is read, so a further copy would be slow.
regime_labels <- function(given) {
  columns <- regime_columns(given)
  if (length(columns) == 1) as.character(columns[[1]][])
}

# The position of each regime among `count` tables that have these `names`, if any.
match_regimes <- function(names, count, given) {
  n <- count_regimes(given)
  if (count != n) {
    abort_input(
      "There are rates for ", show_counted(count, "regime"), ", but `given` has ", show_count(n),
      ". Give one matrix for each row of `regimes(given)`, or one for all. For rates of which ",
      "each history has one, unknown, use `rates_mixture()`."
    )
  }
  labels <- if (!is.null(names) && n > 1) regime_labels(given)
  if (is.null(labels) || identical(names, labels)) {
    return(seq_len(n))
  }
  order <- match(as_utf8(labels), as_utf8(names))
  if (anyNA(order) || anyDuplicated(order) > 0) {
    abort_input(
      "The rates are named ", show_values(names), ", but the regimes are ", show_values(labels),
      ". Make the names agree, or drop them to match by the rows of `regimes(given)`."
    )
  }
  order
}
