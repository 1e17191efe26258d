# Reads rates that are more than one table: one for each regime, or a mixture.

is_rate_set <- function(x) is_mixture(x) || is_by_regime(x) || length(dim(x)) == 3

# With `is_ordered`, the tables were made for the regimes of `given`, and need no names.
read_rate_set <- function(x, given, is_ordered = FALSE) {
  if (has_context(x)) {
    rate_parts(Find(is_context, x))
  }
  if (is.null(given)) {
    abort_input(
      "These rates are ", if (is_mixture(x)) "a mixture" else "one matrix for each regime",
      ", but only one matrix will do here. Pass the one that is meant."
    )
  }
  if (is_by_part(x, given)) {
    return(read_mixtures_by_part(x, given, is_ordered))
  }
  mixture <- if (is_mixture(x)) open_mixture(x) else list(rates = list(x), weights = 1)
  if (is_mixture(x) && is.matrix(mixture$rates[[1]]) && are_alike(mixture$rates)) {
    tables <- list(read_stack(stack_of(mixture$rates)))
    n_each <- 1L
  } else {
    components <- lapply(mixture$rates, read_component, given, is_ordered)
    is_single <- !vapply(mixture$rates, is_rate_set, NA)
    n_each <- if (all(is_single)) 1L else count_regimes(given)
    components[is_single] <- lapply(components[is_single], rep, n_each)
    tables <- unlist(components, recursive = FALSE, use.names = FALSE)
    tables <- lapply(tables, in_order_of, tables[[1]]$states)
  }
  rates <- tables[[1]]
  rates[c("entries", "starts", "rows")] <- NULL
  c(rates, list(
    tables = tables, n_each = n_each, weights = mixture$weights, roots = mixture$roots,
    is_mixture = is_mixture(x), as_given = x
  ))
}

# A list of tables: one, or one for each regime in turn.
read_component <- function(x, given, is_ordered) {
  if (!is_rate_set(x)) {
    return(list(read_as_written(x)))
  }
  if (is.list(x)) {
    check_component(x, "rates")
    x <- x[position_of_regimes(names(x), length(x), given, is_ordered || length(unique(x)) == 1)]
    if (!are_alike(x)) {
      return(lapply(x, read_as_written))
    }
    x <- stack_of(x)
  } else {
    x <- plain_values(x, "rates")
    check_argument(is.numeric(x), x, "rates", "a numeric array `[from, to, regime]`")
    # Our own results call this dimension "regime".
    is_ordered <- is_ordered || identical(names(dimnames(x))[3], "regime")
    order <- position_of_regimes(
      dimnames(x)[[3]], dim(x)[3], given, is_ordered || isTRUE(all(x == c(x[, , 1])))
    )
    x <- unclass(if (identical(order, seq_len(dim(x)[3]))) x else x[, , order, drop = FALSE])
    storage.mode(x) <- "double"
  }
  list(read_stack(x))
}

# The position of each regime of `given` among `count` tables. Their `names` may be the values of
# any one column of `regimes(given)`, the values of all joined by ":", or its row numbers. Without
# names, words are in no natural order, which matters unless the tables are `in_any_order` the same.
position_of_regimes <- function(names, count, given, in_any_order) {
  columns <- regime_columns(given)
  by_name <- if (length(names) > 0 && length(columns) > 0) locate_regimes(names, columns)
  if (!is.null(by_name)) {
    return(by_name)
  }
  n <- count_regimes(given)
  if (count != n) {
    abort_input(
      "There are rates for ", show_counted(count, "regime"), ", but `given` has ", show_count(n),
      ". Give one matrix for each row of `regimes(given)`, or one for all. For rates of which ",
      "each history has one, unknown, use `rates_mixture()`."
    )
  }
  if (length(columns) > 0) check_places(names, columns, in_any_order)
  seq_len(n)
}

# Tables are about to go by place to the regimes, as their `names` are not those of the `columns`.
check_places <- function(names, columns, in_any_order) {
  if (is.null(names)) {
    if (any(vapply(columns, has_words, NA)) && !in_any_order) complain_of_regimes(names, columns)
  } else if (!is_numbered(names, "")) {
    complain_of_regimes(names, columns)
  } else if (!in_any_order) {
    warn_numbers_as_rows(names, columns)
  }
}

# Rates named "1" and "2" may be those of other groups than 2 and 3. Beside codes that count from 0,
# as those of a yes and a no do, they are row numbers.
warn_numbers_as_rows <- function(names, columns) {
  labels <- joined_labels(columns)
  shared <- intersect(names, labels)
  if (length(shared) > 0 && !setequal(labels, seq_along(labels) - 1)) {
    warn(
      "The rates are named ", show_values(names), ", which are read as row numbers, though ",
      show_values(shared[1]), " is also a label. They go by place to the regimes ",
      show_values(labels), ". If that is meant, name them by those labels."
    )
  }
}

# Names that do not fit the labels of one column are an error. Beside several columns, or one
# regime, they may be a user's own names for rates that are in the right order.
complain_of_regimes <- function(names, columns) {
  labels <- joined_labels(columns)
  way_out <- "Name the matrices by those labels, or by `rownames(regimes(given))`."
  if (is.null(names) || (length(columns) == 1 && length(labels) > 1)) {
    words <- name_words("`rates`", "regime", "matrix", if_unnamed = way_out)
    match_names(names, labels, words, length(labels), unnamed = "warn")
  } else {
    warn(
      "The rates are named ", show_values(names), ", but are matched by place to the regimes ",
      show_values(labels), ". ", way_out
    )
  }
}

joined_labels <- function(columns) do.call(paste, c(unname(columns), sep = ":"))

# Numerals count as words if they sort as words do, with "10" before "2".
has_words <- function(x) {
  (is.character(x) || is.factor(x)) &&
    (!all(is_numeral(unique(x))) || is.unsorted(as.numeric(as.character(sort(unique(x))))))
}

# The position of each regime by the one reading that `names` fit, or NULL if they fit none.
locate_regimes <- function(names, columns) {
  readings <- lapply(columns, as.character)
  readings <- c(readings, if (length(columns) > 1) list(joined_labels(readings)))
  if (identical(names, readings[[length(readings)]])) {
    return(seq_along(names))
  }
  # Row numbers are not the values of one column among several, though those may be 1, 2 and so on.
  if (length(columns) > 1 && is_numbered(names, "") && length(names) == length(columns[[1]])) {
    return(seq_along(names))
  }
  found <- lapply(readings, function(labels) {
    wanted <- unique(labels)
    match(match(labels, wanted), locate_names(names, wanted))
  })
  found <- unique(unname(Filter(function(x) !anyNA(x) && !anyDuplicated(names), found)))
  if (length(found) > 1) {
    abort_input(
      "The names of the rates, ", show_values(names), ", fit more than one column of ",
      "`regimes(given)`. Give a matrix for each of ", show_values(joined_labels(columns)), "."
    )
  }
  if (length(found) == 1) found[[1]]
}

stack_of <- function(tables) {
  first <- tables[[1]]
  entries <- unlist(tables, use.names = FALSE)
  attributes(entries) <- list(dim = c(dim(first), length(tables)), dimnames = dimnames(first))
  entries
}

# As `read_table()`, for an array of doubles `[from, to, table]`.
read_stack <- function(x) {
  size <- dim(x)
  table <- if (size[1] == size[2] && size[1] > 0) read_states(dimnames(x)[1:2], size[1])
  table <- table %||% read_table(first_table(x))
  table$entries <- if (is.null(table$columns)) x else x[, table$columns, , drop = FALSE]
  table
}

# Whether a list is of plain matrices with the same names, which are quicker to read as one array.
are_alike <- function(x) {
  !is.object(x[[1]]) && all(vapply(x, is.double, NA)) && length(unique(lapply(x, attributes))) == 1
}

# A table with its states in this order.
in_order_of <- function(table, states) {
  if (identical(table$states, states)) {
    return(table)
  }
  rows <- match(seq_along(states), locate_names(table$keys, states))
  if (length(states) != length(table$states) || anyNA(rows)) {
    abort_input(
      "All the rates must have the same states, but some have ", show_values(states),
      " and others ", show_values(table$states), "."
    )
  }
  if (length(dim(table$entries)) == 3) {
    return(list(entries = table$entries[rows, rows, , drop = FALSE]))
  }
  read_table(as_rate_table(rates_to_matrix(table)[rows, rows, drop = FALSE]))
}

class_names <- function(rates) {
  if (is.null(rates[["by_part"]])) {
    return(if (isTRUE(rates[["is_mixture"]])) names(rates$as_given$rates))
  }
  names <- unique(lapply(rates$by_part, class_names))
  if (length(names) == 1) names[[1]]
}
