# Takes apart rates that are laid out for the core: see `read_model()`.

# Table `index` of any rates, as `read_rates()` gives it, with a function for its `name`.
table_of <- function(rates, index) {
  tables <- rates[["tables"]]
  if (is.null(tables)) {
    return(rates)
  }
  n <- length(rates$states)
  before <- index - 1
  for (table in tables) {
    count <- if (is.null(table$starts)) length(table$entries) / n^2 else 1
    if (before < count) break
    before <- before - count
  }
  if (is.null(table$starts)) {
    table$entries <- `dim<-`(table$entries[before * n^2 + seq_len(n^2)], c(n, n))
  }
  table$states <- rates$states
  table$name <- function() name_table(rates, index)
  table
}

name_table <- function(rates, index) {
  regime <- if (rates$n_each > 1) paste("regime", (index - 1) %% rates$n_each + 1)
  component <- if (rates$is_mixture) paste("component", (index - 1) %/% rates$n_each + 1)
  paste0("In ", paste(c(regime, component, "the rates"), collapse = " of "), ": ")
}

# Every table of some rates as dense entries, one table after another.
all_entries <- function(rates) {
  dense <- function(table) {
    if (is.null(table$starts)) {
      return(table$entries)
    }
    n <- length(rates$states)
    columns <- rep.int(seq_len(n) - 1, diff(table$starts))
    replace(numeric(n^2), table$rows + 1 + n * columns, table$entries)
  }
  unlist(lapply(rates[["tables"]] %||% list(rates), dense), use.names = FALSE)
}

# The rates of one component of a mixture, as a mixture of one.
component_of <- function(rates, component) {
  tables <- rates$tables
  n <- length(rates$states)
  if (length(tables) == 1 && is.null(tables[[1]]$starts)) {
    size <- n^2 * rates$n_each
    tables[[1]]$entries <- tables[[1]]$entries[(component - 1) * size + seq_len(size)]
  } else {
    sizes <- vapply(tables, function(x) if (is.null(x$starts)) length(x$entries) / n^2 else 1, 0)
    tables <- tables[ceiling(cumsum(sizes) / rates$n_each) == component]
  }
  replace(rates, c("tables", "weights"), list(tables, 1))
}
