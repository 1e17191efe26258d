# Reads rates in any form. The core checks the numbers as it takes them.

# The one reader of rates. `given` is open, or NULL where only one table will do. Several
# come as `tables`, a list of what `read_table()` gives, whose dense `entries` may hold several in
# turn. They are by component, with `n_each` for each, and with the `weights` and `roots` of the
# mixture.
read_model <- function(x, given) {
  size <- dim(x)
  if (!is.object(x) && is.double(x) && length(size) == 2) {
    return(read_table(x, size))
  }
  parts <- if (is.object(x)) unclass(rate_parts(x, given)) else list(table = x)
  rates <- if (is_rate_set(parts$table)) {
    read_rate_set(parts$table, given)
  } else {
    read_table(as_rate_table(parts$table))
  }
  if (length(parts) > 1) warn_left_out(c(rates, parts[-1]), given) else rates
}

# Reads one table of rates. It gives the table's `entries` by column, with their
# `starts` and `rows` if it is sparse, what `read_states()` gives, and what else a
# fit carries (see `new_rate_parts()`).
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

is_sparse <- function(x) isS4(x) && methods::is(x, "sparseMatrix")

dense_table <- function(x) {
  if (isS4(x) && methods::is(x, "Matrix")) Matrix::as.matrix(x) else plain_values(x, "rates")
}

# The matrix alone, of a fit or of anything else.
bare_table <- function(x) dense_table(rate_parts(x)$table)
