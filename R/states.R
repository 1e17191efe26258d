# Matches the labels that users give to the states of a chain.

# What the names of a table of rates say: the `states`, the same in UTF-8 as
# `keys`, the `numbers` that stand for them, and the order of the `columns` if
# it is not that of the rows.
#
# A loop changes the rates and keeps their names, so the last answer is kept.
read_states <- function(dimnames, n) {
  last <- stored$last_states
  if (identical(last$dimnames, dimnames) && length(last$read$states) == n) {
    return(last$read)
  }
  sides <- match_sides(dimnames[[1]], dimnames[[2]], n)
  states <- sides$states[]
  is_named <- !is.null(dimnames[[1]]) || !is.null(dimnames[[2]])
  read <- list(
    states = states, keys = if (is_named) as_utf8(states) else states,
    numbers = if (is_named && all(is_numeral(states))) as.numeric(states) else seq_len(n),
    columns = if (is.unsorted(sides$columns)) sides$columns
  )
  stored$last_states <- list(dimnames = dimnames[], read = read)
  read
}

# Labels as a plain vector of text or of numbers, which nothing else shares.
check_labels <- function(x, name) {
  if (is.character(x) || is.numeric(x)) {
    return(as.vector(x)[])
  }
  check_argument(is.factor(x) || is.logical(x), x, name, "states, as names or row numbers")
  if (is.logical(x) && all(is.na(x))) as.vector(x)[] else as.character(x)
}

# The `distinct` labels, with text in UTF-8, and the `index` of each label there.
index_labels <- function(labels) {
  distinct <- if (length(labels) == 1) labels else unique(labels)
  list(
    distinct = if (is.character(labels)) as_utf8(distinct) else distinct,
    index = if (length(labels) == 1) 1L else match(labels, distinct)
  )
}

# The row of each label, or NA for NA. `place` words the position of a bad one.
match_states <- function(labels, rates, place) {
  rows <- match(labels, if (is.character(labels)) rates$keys else rates$numbers)
  if (!anyNA(rows)) {
    return(rows)
  }
  if (is.character(labels)) {
    rows <- match(as_utf8(labels), rates$keys)
  }
  bad <- which(is.na(rows) & (!is.na(labels) | is.nan(labels)))
  if (length(bad) > 0) {
    label <- labels[bad[1]]
    abort_input(
      place(bad[1]), " is ", show_values(label), ", which is not a state.",
      state_hint(label, rates$states, is.character(labels) || has_own_numerals(rates)),
      "\nThe states are ", show_values(rates$states, most = 10), "."
    )
  }
  rows
}

has_own_numerals <- function(rates) any(rates$numbers != seq_along(rates$numbers))

state_hint <- function(label, states, by_name) {
  if (!by_name) {
    paste0(" A number is a row of the rates, from 1 to ", length(states), ".")
  } else if (!is.character(label)) {
    NULL
  } else if (!nzchar(trim(as_utf8(label)))) {
    " Use NA for a state that is not known."
  } else if (is_numeral(label) && !any(is_numeral(states))) {
    " Text and factors match names: give a row as a number."
  } else {
    did_you_mean(label, states)
  }
}

# The rows of a set of labels, in order. NA stands for every state.
match_set <- function(labels, rates, place) {
  rows <- match_states(labels, rates, place)
  if (anyNA(rows)) seq_along(rates$states) else sort.int(unique(rows))
}

# The sets of `rows`, each of which is one state or NA for every state.
row_sets <- function(rows, rates) {
  replace(as.list(rows), is.na(rows), list(seq_along(rates$states)))
}
