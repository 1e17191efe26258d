#' Check and tidy a rate matrix
#'
#' Turns rates as you have them into a clean matrix. Every function that takes
#' `rates` does this itself, so you need it only to see how your rates are read,
#' or to tidy a table once before a loop. Rates are never rescaled.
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
#'   * a fitted `msm` model, whose rates are taken at the means of any
#'     covariates;
#'   * a fit from `phytools::fitMk()`.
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
  columns_to_matrix(tidy_rates(x), is_sparse(x))
}

columns_to_matrix <- function(rates, sparse) {
  n <- length(rates$states)
  from <- c(rates$rows + 1L, seq_len(n))
  to <- c(rep.int(seq_len(n), diff(rates$starts)), seq_len(n))
  values <- c(rates$rates, 0 - rates$exits)
  dimnames <- list(rates$states, rates$states)
  if (sparse) {
    return(Matrix::sparseMatrix(
      i = from, j = to, x = values, dims = c(n, n), dimnames = dimnames
    ))
  }
  clean <- matrix(0, n, n, dimnames = dimnames)
  clean[cbind(from, to)] <- values
  clean
}

is_sparse <- function(x) isS4(x) && methods::is(x, "sparseMatrix")

# The positive rates by column, as the core reads them, with `states` and their
# `exits`.
tidy_rates <- function(x) {
  x <- as_rate_table(x)
  n <- nrow(x)
  if (n != ncol(x) || n == 0) {
    abort_input(
      "The rates must be a square matrix, but have ", show_counted(n, "row"),
      " and ", show_counted(ncol(x), "column"), "."
    )
  }
  sides <- match_sides(rownames(x), colnames(x), n)
  if (is.unsorted(sides$columns)) {
    x <- x[, sides$columns, drop = FALSE]
  }
  cells <- nonzero_cells(x)
  is_diagonal <- cells$from == cells$to
  diagonal <- numeric(n)
  diagonal[cells$from[is_diagonal]] <- cells$rate[is_diagonal]
  cells <- lapply(cells, `[`, !is_diagonal)
  check_off_diagonal(cells, sides$states)
  exits <- sum_by(cells$rate, cells$from, n)
  check_diagonal(diagonal, exits, sum_by(cells$rate, cells$to, n), sides$states)
  structure(
    list(
      starts = c(0L, cumsum(tabulate(cells$to, n))), rows = cells$from - 1L,
      rates = cells$rate, states = sides$states, exits = exits
    ),
    class = "ctmc_columns"
  )
}

# A numeric matrix, or a general sparse one.
as_rate_table <- function(x) {
  if (isS4(x)) {
    check_installed("Matrix", "these rates")
  }
  if (is_sparse(x)) {
    x <- methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix")
    return(methods::as(x, "dMatrix"))
  }
  x <- rates_of_fit(x)
  if (is.data.frame(x)) {
    return(table_to_matrix(x))
  }
  check_argument(
    is.matrix(x) && (is.numeric(x) || is.character(x)), x, "rates",
    "a numeric matrix, a data frame, or a fit from msm or `phytools::fitMk()`"
  )
  if (is.character(x)) {
    x <- array(parse_rates(x), dim(x), dimnames(x))
  }
  unclass(x)
}

rates_of_fit <- function(x) {
  if (inherits(x, "msm")) {
    check_installed("msm", "an msm model")
    msm::qmatrix.msm(x, ci = "none")
  } else if (inherits(x, "msm.est")) {
    unclass(x)$estimates
  } else if (inherits(x, "fitMk")) {
    rates <- c(0, x$rates)[x$index.matrix + 1]
    matrix(rates, length(x$states), dimnames = list(x$states, x$states))
  } else if (isS4(x) && methods::is(x, "Matrix")) {
    Matrix::as.matrix(x)
  } else {
    x
  }
}

nonzero_cells <- function(x) {
  n <- nrow(x)
  if (isS4(x)) {
    kept <- which(x@x != 0 | is.na(x@x))
    to <- rep.int(seq_len(n), diff(x@p))
    return(list(from = x@i[kept] + 1L, to = to[kept], rate = x@x[kept]))
  }
  kept <- which(x != 0 | is.na(x))
  list(
    from = as.integer((kept - 1L) %% n + 1L),
    to = as.integer((kept - 1L) %/% n + 1L),
    rate = as.double(x[kept])
  )
}

# The sum of `x` in each of the groups 1 to `n`.
sum_by <- function(x, group, n) {
  sums <- numeric(n)
  sums[unique(group)] <- rowsum(x, group, reorder = FALSE)
  sums
}

check_off_diagonal <- function(cells, states) {
  bad <- which(!is.finite(cells$rate) | cells$rate < 0)[1]
  if (is.na(bad)) {
    return()
  }
  rate <- cells$rate[bad]
  problem <- if (is.na(rate)) {
    "missing. Give 0 for a jump that cannot happen"
  } else if (is.infinite(rate)) {
    "infinite. Rates must be finite"
  } else {
    paste0("negative (", show_values(rate), "). Only the diagonal may be")
  }
  abort_input(
    "The rate from ", show_values(states[cells$from[bad]]), " to ",
    show_values(states[cells$to[bad]]), " (row ", cells$from[bad],
    ", column ", cells$to[bad], ") is ", problem, "."
  )
}

check_diagonal <- function(diagonal, exits, entries, states) {
  if (all(diagonal == 0, na.rm = TRUE)) {
    return()
  }
  balances <- function(sums, tolerance) {
    is.na(diagonal) | abs(diagonal + sums) <= tolerance * sums
  }
  rounding <- 0.02
  is_off <- !balances(exits, rounding)
  # A nearly symmetric matrix can pass for rounded when it is transposed.
  is_transposed <- all(balances(entries, if (any(is_off)) rounding else 1e-12))
  if (is_transposed && !all(balances(exits, 1e-9))) {
    abort_input(
      "The columns of the rates sum to 0, but the rows do not, so the matrix ",
      "looks transposed. Rows are \"from\" and columns \"to\": use `t()`."
    )
  }
  if (isTRUE(all(diagonal >= 0 & abs(diagonal + exits - 1) <= rounding))) {
    abort_input(
      "The rows sum to 1, so these look like transition probabilities. Give ",
      "rates, whose rows sum to 0."
    )
  }
  if (any(is_off)) {
    bad <- which(is_off)[1]
    abort_input(
      "Row ", bad, " of the rates (state ", show_values(states[bad]),
      ") does not sum to 0: its diagonal is ", show_values(diagonal[bad]),
      " and its other rates sum to ", show_values(exits[bad]), ".\nCorrect ",
      "it, or set the whole diagonal to 0 to have it filled in."
    )
  }
}
