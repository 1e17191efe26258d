# Matches the labels that users give to the states of a chain.

# What the names of a table of rates say: the `states`, the same in UTF-8 as `keys`, the `numbers`
# that stand for them, the order of the `columns` if it is not that of the rows, whether the
# states' own order may surprise, and whether a number `has_two_readings`, as a row and as a name.
read_states <- function(dimnames, n) {
  remember("states", list(dimnames, n), name_rows(dimnames[[1]], dimnames[[2]], n))
}

name_rows <- function(rows, columns, n) {
  sides <- match_sides(rows, columns, n)
  states <- sides$states
  is_named <- !is.null(rows) || !is.null(columns)
  read <- list(
    states = states, keys = if (is_named) as_utf8(states) else states,
    numbers = if (is_named && all(is_numeral(states))) as.numeric(states) else seq_len(n),
    columns = if (is.unsorted(sides$columns)) sides$columns
  )
  read$has_odd_order <- is_named && has_odd_order(states, read$numbers)
  read$has_two_readings <- is_named && any(as_numbers(read$keys) != read$numbers, na.rm = TRUE)
  read
}

# Labels as a plain vector of text or of numbers, which nothing else shares. For `kept`, see
# `coded_labels()`.
check_labels <- function(x, name, kept = NULL) {
  if (is.character(x)) {
    x <- without_bytes(x)
  }
  if (is.null(attributes(x)) && (is.character(x) || is.numeric(x))) {
    return(x[])
  }
  if (has_codes(x)) coded_labels(x, kept) else plain_labels(x, name)
}

plain_labels <- function(x, name) {
  if (inherits(x, "integer64")) {
    x <- plain_values(x, name)
  }
  if (is.character(x) || (is.numeric(x) && !isS4(x))) {
    return(as.vector(x)[])
  }
  check_argument(is.factor(x) || is.logical(x), x, name, "states, as names or row numbers")
  if (is.logical(x) && all(is.na(x))) as.vector(x)[] else as.character(x)
}

# The position of each label among `values`, as far as that can be told without the rates.
match_as_written <- function(labels, values) {
  if (length(values) == 0) {
    return(rep(NA_integer_, length(labels)))
  }
  if (!is.character(labels)) {
    numbers <- if (is.character(values)) as_numbers(values) else values
    return(match(labels, numbers, incomparables = NA))
  }
  found <- match(labels, values)
  if (anyNA(found) && !all(validUTF8(c(labels, values)), l10n_info()[["UTF-8"]])) {
    labels <- as_utf8(labels)
    values <- as_utf8(as.character(values))
    found <- match(labels, values)
  }
  if (!any(startsWith(labels, "["), na.rm = TRUE)) {
    return(found)
  }
  for (part in list(word_of, code_of)) {
    coded <- which(is.na(found) & is_coded(labels))
    found[coded] <- match(part(labels[coded]), values)
  }
  found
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
  if (anyNA(rows) && is.character(labels)) {
    rows <- match_text(labels, rows, rates, place)
  }
  bad <- if (anyNA(rows)) which(is.na(rows) & (!is.na(labels) | is.nan(labels)))
  if (length(bad) > 0) {
    abort_not_state(place(bad[1]), labels[bad[1]], state_hint(labels[bad[1]], rates), rates)
  }
  if (rates$has_two_readings && is.numeric(labels)) {
    warn_two_readings(labels, rows, rates, place)
  }
  rows
}

# A number is a row unless all the names are numerals. But it may have been meant as a name where
# only some are, and as a row where the rates are msm's.
warn_two_readings <- function(labels, rows, rates, place) {
  as_names <- as_numbers(rates$keys)
  is_doubtful <- if (!has_own_numerals(rates)) {
    match(labels, as_names, incomparables = NA) != rows | as_names[rows] != labels
  } else if (all(labels %in% c(NA, seq_along(as_names)))) {
    labels != rows
  }
  i <- which(is_doubtful %in% TRUE)[1]
  if (!is.na(i)) {
    warn(
      place(i), " is the number ", show_values(labels[i]), ", which is read as the state ",
      show_values(rates$states[rows[i]]), ", in row ", rows[i], " of the rates. A number could be ",
      "a row or a name here. Give the states' names as text: `as.character(x)` if the numbers are ",
      "names, or `states[x]` if they are rows.\nThe states are ", show_values(rates$states), "."
    )
  }
}

abort_not_state <- function(place, label, hint, rates) {
  abort_input(
    place, " is ", show_values(label), ", which is not a state.", hint,
    "\nThe states are ", show_values(rates$states, most = 10), "."
  )
}

# For text of which some is missing, or is not a state's very name and so has no `rows`.
match_text <- function(labels, rows, rates, place) {
  if (any(rates$keys == "NA") && anyNA(labels) && !"NA" %in% labels) {
    warn(
      place(which(is.na(labels))[1]), " is missing, and may be any state. But a state is called ",
      "\"NA\", which R's readers turn into a missing value unless they get `na.strings = \"\"`."
    )
  }
  lost <- which(is.na(rows) & !is.na(labels))
  if (length(lost) == 0) {
    return(rows)
  }
  labels <- as_utf8(labels)
  rows <- match(labels, rates$keys)
  lost <- lost[is.na(rows[lost])]
  if (is_numbered_chain(rates)) {
    rows[lost] <- match(labels[lost], seq_along(rates$states))
  }
  coded <- lost[is_coded(labels[lost])]
  replace(rows, coded, match_coded(labels[coded], rates, function(i) place(coded[i])))
}

# Whether a row's number names its state even in text, as in msm.
is_numbered_chain <- function(rates) {
  is_numbered(rates$keys, "State ") || is_numbered(rates$keys, "") ||
    (isTRUE(rates[["is_numbered"]]) && !any(is_numeral(rates$keys)))
}

# The row that each name of a column or of a value stands for, or NA.
locate_states <- function(names, rates) locate_names(names, rates$keys, state_spellings(rates))

state_spellings <- function(rates) {
  row_numbers <- function(names, wanted) list(names, as.character(seq_along(wanted)))
  c(header_spellings, if (is_numbered_chain(rates)) row_numbers)
}

has_own_numerals <- function(rates) any(rates$numbers != seq_along(rates$numbers))

state_hint <- function(label, rates) {
  states <- rates$states
  if (!is.character(label)) {
    number_state_hint(label, rates)
  } else if (!nzchar(trim(as_utf8(label)))) {
    " Use NA for a state that is not known."
  } else if (label %in% c("TRUE", "FALSE") && substr(label, 1, 1) %in% states) {
    " R's readers turn T and F into logical values unless they get `colClasses = \"character\"`."
  } else if (is_numeral(label) && !any(is_numeral(states))) {
    " Text and factors match names: give a row as a number."
  } else {
    did_you_mean(label, states)
  }
}

number_state_hint <- function(number, rates) {
  n <- length(rates$states)
  if (!has_own_numerals(rates)) {
    paste0(
      " A number is a row of the rates, from 1 to ", n, ".",
      if (rates$has_two_readings) " For the states' names, give text, as from `as.character()`."
    )
  } else if (number %in% seq_len(n)) {
    " The states' names are numerals, so a number is a name. For rows, give `states[x]`."
  }
}

# The rows of a set of labels, in order. NA stands for every state.
match_set <- function(labels, rates, place) {
  rows <- match_states(labels, rates, place)
  if (anyNA(rows)) {
    return(seq_along(rates$states))
  }
  if (is.unsorted(rows, strictly = TRUE)) sort.int(unique(rows)) else rows
}

# The sets of `rows`, each of which is one state or NA for every state.
row_sets <- function(rows, rates) {
  replace(as.list(rows), is.na(rows), list(seq_along(rates$states)))
}

# `x` with one column for each state, in their order. `labels` name its columns, and a state that
# they leave out gets 0.
by_state <- function(x, labels, rates, name) {
  columns <- match_state_names(labels, ncol(x), rates, name, any(x != x[, 1]), can_omit = TRUE)
  if (is.null(labels)) {
    return(x)
  }
  ordered <- matrix(0, nrow(x), length(columns))
  ordered[, !is.na(columns)] <- x[, columns[!is.na(columns)]]
  ordered
}

# Users know the order of states that they named. But the field has several orders of nucleotides
# and codons, and numerals suggest an order of their own.
match_state_names <- function(labels, size, rates, name, has_order, can_omit = FALSE) {
  coded <- which(is_coded(labels) & !labels %in% rates$keys)
  if (length(coded) > 0) {
    place <- function(i) paste("A name in", name)
    labels[coded] <- rates$keys[match_coded(labels[coded], rates, place)]
  }
  match_names(
    labels, rates$keys, name_words(name, "state"), size,
    unnamed = if (rates$has_odd_order && has_order) "warn" else "place",
    can_omit = can_omit, spellings = state_spellings(rates)
  )
}

# A square matrix of labels, with both sides in the order of the states if either has names.
by_state_pair <- function(x, rates, name) {
  if (is.null(rownames(x)) && is.null(colnames(x))) {
    return(x)
  }
  order <- function(names) match_state_names(names, nrow(x), rates, name, TRUE)
  x[order(rownames(x) %||% colnames(x)), order(colnames(x) %||% rownames(x)), drop = FALSE]
}

# The complaint about a matrix of labels with no names, whose order matters if the columns of `x`
# differ.
warn_by_place <- function(x, rates, name) {
  invisible(match_state_names(NULL, length(rates$keys), rates, name, any(x != x[, 1])))
}

has_odd_order <- function(states, numbers) {
  is_sequence <- length(states) >= 4 &&
    all(grepl("^([ACGTU]|[ACGTU]{3})$", states, ignore.case = TRUE, useBytes = TRUE))
  is.unsorted(if (is_sequence) order_labels(states) else numbers)
}

jump_names <- function(states, cells) {
  n <- length(states)
  paste(states[(cells - 1) %% n + 1], states[(cells - 1) %/% n + 1], sep = "-")
}
