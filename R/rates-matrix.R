# Reads rates in any form. The core checks the numbers as it takes them.

#' Check and tidy a rate matrix
#'
#' Turns one table of rates, or transition intensities, into a clean matrix. Every function
#' that takes `rates` does this itself, so you need it only to see how your rates
#' are read, to take the matrix of a fit, or to tidy a table once before a loop.
#' Rates are never rescaled. A mixture, or a list with a matrix for each regime,
#' is an error here: pass it as it is to [sample_paths()] and the like.
#'
#' Only the rates off the diagonal are used: the diagonal is always set to minus their
#' row sums. The diagonal that you give may be all zero, or `NA`. Otherwise each row should sum to
#' 0. One that is off by over 1e-4 of its rates, and by more than the rounding of the table's digits
#' explains, gets a warning. Beyond 2% it is an error. A negative rate that is under 1e-13 of the
#' largest, as a matrix logarithm leaves, is read as 0.
#'
#' Rows that sum to less than 0 may be meant: such a chain is *killed* at the rate that is missing,
#' as in a phase-type lifetime. Name a state for that as `absorbing`. A bridge to any other state is
#' then a path that has survived. See `vignette("models")`.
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
#' @param absorbing `NULL`, or a string: the name of a state to add as the last. It takes what each
#'   row lacks of summing to 0, if that is over 1e-14 of the row's rates. It is never left.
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
#'
#' rate_matrix(rbind(young = c(-3, 2), old = c(0, -1)), absorbing = "dead")
#' @export
rate_matrix <- function(x, absorbing = NULL) {
  rates_to_matrix(if (is.null(absorbing)) read_rates(x) else with_absorbing(x, absorbing))
}

with_absorbing <- function(x, name) {
  is_valid <- is.character(name) && length(name) == 1 && !is_blank(name)
  check_argument(is_valid, name, "absorbing", "one string, the name of a new state")
  rates <- read_as_written(x)
  if (trim(as_utf8(name)) %in% rates$keys) {
    abort_input("`absorbing` is ", show_values(name), ", which is a state already. Name a new one.")
  }
  killing <- checked(rs_killing_rates(rates, limits()), rates)
  n <- length(killing)
  if (is.null(rates$starts)) {
    table <- `diag<-`(unname(rbind(cbind(rates$entries, killing), 0)), 0)
  } else {
    from <- c(rates$rows + 1L, seq_len(n))
    to <- rep.int(seq_len(n + 1), c(diff(rates$starts), n))
    entries <- replace(c(rates$entries, killing), from == to, 0)
    table <- Matrix::sparseMatrix(from, to, x = entries, dims = c(n, n) + 1)
  }
  read_rates(`dimnames<-`(table, rep(list(c(rates$states, unname(name))), 2)))
}

exit_rates <- function(rates) checked(rs_exits(rates, limits()), rates)

rates_to_matrix <- function(rates) {
  diagonal <- 0 - exit_rates(rates)
  n <- length(diagonal)
  dimnames <- rep(list(rates$states[]), 2)
  if (is.null(rates$starts)) {
    # The core has read any negative rate as 0. Adding 0 turns -0 into 0.
    clean <- matrix(replace(rates$entries, rates$entries < 0, 0) + 0, n, n, dimnames = dimnames)
    clean[seq.int(1, by = n + 1, length.out = n)] <- diagonal
    return(clean)
  }
  to <- rep.int(seq_len(n), diff(rates$starts))
  kept <- which(rates$rows + 1L != to & rates$entries > 0)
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

# The one reader of rates. `given` is open, or NULL where only one table will do. Several
# come as `tables`, a list of what `read_table()` gives, whose dense `entries` may hold several in
# turn. They are by component, with `n_each` for each, and with the `weights` and `roots` of the
# mixture.
read_model <- function(x, given) {
  rates <- read_as_written(x, given)
  imbalance <- rs_slight_imbalance(rates)
  if (!is.null(imbalance)) {
    warn(describe_table_failure(imbalance, rates), "\nHere the diagonal is not used.")
  }
  rates
}

# The same, with no look at the diagonal.
read_as_written <- function(x, given = NULL) {
  size <- dim(x)
  if (!is.object(x) && is.double(x) && length(size) == 2) {
    return(read_table(x, size))
  }
  parts <- if (is.object(x)) unclass(rate_parts(x, given)) else list(table = x)
  rates <- if (is_rate_set(parts$table)) {
    read_rate_set(parts$table, given, is_ordered = is.object(x) && !is_mixture(x))
  } else {
    read_table(as_rate_table(parts$table))
  }
  if (isTRUE(parts$is_numbered) && has_own_numerals(rates)) {
    rates$has_two_readings <- TRUE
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
