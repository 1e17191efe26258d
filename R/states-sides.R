# Reads the names of the states from the two sides of a table of rates.

# The names of the states, and which column belongs to each.
match_sides <- function(rows, columns, n) {
  if (is_numbered(columns, "V")) {
    columns <- NULL
  }
  if (is.null(rows) && is.null(columns)) {
    # R spells out these numerals only when they are used, which a large chain seldom needs.
    return(list(states = as.character(seq_len(n)), columns = seq_len(n)))
  }
  rows <- fill_blank_names(rows, columns)
  columns <- fill_blank_names(columns, rows)
  check_state_names(rows, "row")
  check_state_names(columns, "column")
  states <- as.vector(rows %||% columns)[]
  states[!validEnc(states)] <- as_utf8(states[!validEnc(states)])
  if (is.null(rows) || is.null(columns) || identical(rows, columns)) {
    return(list(states = states, columns = seq_len(n)))
  }
  matched <- match(seq_len(n), locate_names(columns, states, column_spellings))
  if (anyNA(matched)) {
    return(match_one_side(states, columns, lost = states[is.na(matched)][1]))
  }
  list(states = states, columns = matched)
}

# The sides may disagree only if R has numbered one, which says nothing of order.
match_one_side <- function(rows, columns, lost) {
  if (is_numbered(rows, "") && !any(grepl("^X?[0-9]+$", columns))) {
    return(match_sides(NULL, columns, length(rows)))
  }
  is_made_up <- is_numbered(columns, "X") || is_numbered(columns, "")
  if (is_made_up && !any(is_numeral(rows))) {
    return(match_sides(rows, NULL, length(rows)))
  }
  abort_input(
    "The rates have a row ", show_values(lost), " but no such column.",
    did_you_mean(lost, columns), "\nThe columns are ",
    show_values(columns, most = 10), "."
  )
}

# `rbind()` leaves a row of zeros with no name. The other side names it, if the two agree so far.
fill_blank_names <- function(names, others) {
  is_blank <- is.na(names) | !nzchar(names)
  is_fillable <- any(is_blank) && !is.null(others) &&
    identical(locate_names(others, replace(names, is_blank, others[is_blank])), seq_along(names))
  if (is_fillable) replace(names, is_blank, others[is_blank]) else names
}

check_state_names <- function(names, side) {
  blank <- which(is.na(names) | !nzchar(names))
  if (length(blank) > 0) {
    abort_input("The name of ", side, " ", blank[1], " of the rates is missing. Name each.")
  }
  repeated <- anyDuplicated(as_utf8(as.character(names)))
  if (repeated > 0) {
    abort_input(
      "The state name ", show_values(names[repeated]), " is repeated, in ",
      side, " ", repeated, " of the rates. Each state needs a name of its own."
    )
  }
}
