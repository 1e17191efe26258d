#' Check and tidy a rate matrix
#'
#' Turns one table of rates, as you have it, into a clean matrix. Every function
#' that takes `rates` does this itself, so you need it only to see how your rates
#' are read, to take the matrix of a fit, or to tidy a table once before a loop.
#' Rates are never rescaled. A mixture, or a list with a matrix for each regime,
#' is an error here: pass it to a verb as it is.
#'
#' The rates off the diagonal decide: the diagonal is always set to minus their
#' row sums. The diagonal that you give may be all zero, or `NA`, or off by the
#' rounding of a printed table (up to 2% of the row's rates). Anything further
#' off is an error, since it suggests a transposed matrix or probabilities.
#'
#' Names may be on one side only. With names on both, columns are matched to
#' rows by name, also where R has changed a name, as from `0` to `X0`. States
#' with no names are called `"1"`, `"2"` and so on.
#'
#' @param x The rates, with rows as "from" and columns as "to". One of:
#'   * a numeric matrix;
#'   * a dense or sparse `Matrix`;
#'   * a data frame, with the states' names as row names or in its first column;
#'   * a fit from [fit_rates()], which gives its rates at the covariates' means;
#'   * another fit or generator that [ctmcbridge-input] lists, if it has one matrix.
#'     The result is that matrix alone, without a prior for the root. A warning
#'     names any other part of the model that is left out.
#' @return A square numeric matrix whose rows sum to 0, with the states as its
#'   row and column names. A sparse `Matrix` stays sparse.
#' @family rates
#' @examples
#' table <- read.csv(text = "
#' from,well,ill,dead
#' well,    ,0.3,0.05
#' ill,  0.2,   ,0.4
#' dead,   0,  0,
#' ")
#' rate_matrix(table)
#' @export
rate_matrix <- function(x) {
  rates_to_matrix(read_rates(x))
}

exit_rates <- function(rates) checked(rs_exits(rates, limits()), rates)

rates_to_matrix <- function(rates) {
  diagonal <- 0 - exit_rates(rates)
  n <- length(diagonal)
  dimnames <- rep(list(rates$states[]), 2)
  if (is.null(rates$starts)) {
    # Adding 0 turns -0 into 0.
    clean <- matrix(rates$entries + 0, n, n, dimnames = dimnames)
    clean[seq.int(1, by = n + 1, length.out = n)] <- diagonal
    return(clean)
  }
  to <- rep.int(seq_len(n), diff(rates$starts))
  kept <- which(rates$rows + 1L != to & rates$entries != 0)
  Matrix::sparseMatrix(
    i = c(rates$rows[kept] + 1L, seq_len(n)), j = c(to[kept], seq_len(n)),
    x = c(rates$entries[kept], diagonal), dims = c(n, n), dimnames = dimnames
  )
}

# What `read_model()` needs to give these rates again, with no second complaint.
rates_to_keep <- function(rates) {
  table <- rates[["as_given"]] %||% rates_to_matrix(rates)
  if (is.null(rates[["root"]]) && is.null(rates[["is_numbered"]])) {
    return(table)
  }
  new_rate_parts(table, root = rates[["root"]], is_numbered = rates[["is_numbered"]])
}
