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
#'   * a fit from [fit_rates()], which gives its rates at the covariates' means;
#'   * a fit or generator from msm, phytools, ape, ctmcd or markovchain, as
#'     listed in [ctmcbridge-input]. The result is its matrix alone, without a
#'     prior for the root.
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

# Reads one table of rates. It gives the table's `entries` by column, with their
# `starts` and `rows` if it is sparse, what `read_states()` gives, and what else a
# fit carries (see `new_rate_parts()`). The core checks the numbers as it takes them.
read_rates <- function(x) read_model(x, NULL)

read_table <- function(x, size = dim(x)) {
  if (size[1] != size[2] || size[1] == 0) {
    abort_input(
      "The rates must be a square matrix, but have ", show_counted(size[1], "row"),
      " and ", show_counted(size[2], "column"), "."
    )
  }
  rates <- read_states(dimnames(x), size[1])
  if (!is.null(rates$columns)) {
    x <- x[, rates$columns, drop = FALSE]
  }
  if (isS4(x)) {
    rates <- c(rates, list(entries = x@x, starts = x@p, rows = x@i))
  } else {
    rates$entries <- x
  }
  rates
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

is_sparse <- function(x) isS4(x) && methods::is(x, "sparseMatrix")

# A matrix of doubles, or a general sparse one.
as_rate_table <- function(x) {
  if (isS4(x)) {
    check_installed("Matrix", "these rates")
  }
  if (is_sparse(x)) {
    x <- methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix")
    return(methods::as(x, "dMatrix"))
  }
  if (is.data.frame(x)) {
    return(table_to_matrix(x))
  }
  x <- dense_table(x)
  check_argument(
    is.matrix(x) && (is.numeric(x) || is.character(x)), x, "rates",
    "a numeric matrix, a data frame, or a fit that `?\"ctmcbridge-input\"` lists"
  )
  if (is.character(x)) {
    x <- array(parse_rates(x), dim(x), dimnames(x))
  }
  array(as.double(x), dim(x), dimnames(x))
}

dense_table <- function(x) {
  if (isS4(x) && methods::is(x, "Matrix")) Matrix::as.matrix(x) else plain_values(x, "rates")
}

# The table alone, for where only its pattern matters.
rates_of_fit <- function(x) dense_table(rate_parts(x)$table)

# Words what the core found wrong with the numbers, in `row`.
abort_table <- function(cause, rates, row, value) {
  state <- function(row) show_values(rates$states[row])
  # The core counts rows through all the tables.
  rates <- table_of(rates, (row - 1) %/% length(rates$states) + 1)
  row <- (row - 1) %% length(rates$states) + 1
  refuse <- function(...) abort_input(if (!is.null(rates[["name"]])) rates$name(), ...)
  switch(as.vector(cause),
    BadRate = refuse(
      "The rate from ", state(row), " to ", state(value), " (row ", row, ", column ",
      value, ") is ", rate_problem(table_entry(rates, row, value)), "."
    ),
    Transposed = refuse(
      "The columns of the rates sum to 0, but the rows do not, so the matrix ",
      "looks transposed. Rows are \"from\" and columns \"to\": use `t()`."
    ),
    Probabilities = refuse(
      "The rows sum to 1, so these look like transition probabilities. Give ",
      "rates, whose rows sum to 0."
    ),
    Unbalanced = refuse(
      "Row ", row, " of the rates (state ", state(row), ") does not sum to 0: its ",
      "diagonal is ", show_values(table_entry(rates, row, row)), " and its other rates sum to ",
      show_values(value), ".\nCorrect it, or set the whole diagonal to 0 to have it filled in."
    )
  )
}

table_entry <- function(rates, row, column) {
  if (is.null(rates$starts)) {
    return(rates$entries[[row, column]])
  }
  cells <- rates$starts[column] + seq_len(diff(rates$starts[column + 0:1]))
  sum(rates$entries[cells[rates$rows[cells] == row - 1]])
}

rate_problem <- function(rate) {
  if (is.nan(rate)) {
    paste(
      "NaN, as from 0 / 0. In an M step, `jumps / dwell` gives that for a state that is never",
      "visited. Keep that state's earlier rates, or set them to 0"
    )
  } else if (is.na(rate)) {
    "missing. Give 0 for a jump that cannot happen"
  } else if (is.infinite(rate)) {
    "infinite. Rates must be finite"
  } else {
    paste0("negative (", show_values(rate), "). Only the diagonal may be")
  }
}
