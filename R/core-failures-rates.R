# Words what the core found wrong with the numbers in a table of rates.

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
