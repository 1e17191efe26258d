# Matches the labels that users give to the states of a chain.

# Labels as a plain vector of text or of numbers.
check_labels <- function(x, name) {
  is_valid <- is.character(x) || is.factor(x) || is.numeric(x) || is.logical(x)
  check_argument(is_valid, x, name, "states, as names or row numbers")
  if (is.factor(x) || (is.logical(x) && !all(is.na(x)))) {
    return(as.character(x))
  }
  as.vector(x)
}

# The row of each label, or NA for NA. `place` words the position of a bad one.
match_states <- function(labels, states, place) {
  by_name <- is.character(labels) || all(is_numeral(states))
  rows <- if (is.character(labels)) {
    distinct <- unique(labels)
    match(as_utf8(distinct), as_utf8(states))[match(labels, distinct)]
  } else {
    match(labels, if (by_name) as.numeric(states) else seq_along(states))
  }
  bad <- if (anyNA(rows)) which(is.na(rows) & (!is.na(labels) | is.nan(labels)))
  if (length(bad) > 0) {
    label <- labels[bad[1]]
    abort_input(
      place(bad[1]), " is ", show_values(label), ", which is not a state.",
      state_hint(label, states, by_name),
      "\nThe states are ", show_values(states, most = 10), "."
    )
  }
  rows
}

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
match_set <- function(labels, states, place) {
  rows <- match_states(labels, states, place)
  if (anyNA(rows)) seq_along(states) else sort.int(unique(rows))
}
