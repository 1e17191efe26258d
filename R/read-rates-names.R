# Pairs the names of the rows of a table of rates with those of its columns.

# The names of the states, and which column belongs to each.
match_sides <- function(rows, columns, n) {
  if (is_numbered(columns, "V")) {
    columns <- NULL
  }
  if (is.null(rows) && is.null(columns)) {
    # R spells out these numerals only when they are used, which a large chain seldom needs.
    return(list(states = as.character(seq_len(n)), columns = seq_len(n)))
  }
  check_state_names(rows, "row")
  check_state_names(columns, "column")
  states <- as.vector(rows %||% columns)[]
  states[!validEnc(states)] <- as_utf8(states[!validEnc(states)])
  if (is.null(rows) || is.null(columns) || identical(rows, columns)) {
    return(list(states = states, columns = seq_len(n)))
  }
  matched <- match_headers(states, columns)
  if (anyNA(matched)) {
    return(match_one_side(states, columns, lost = states[is.na(matched)][1]))
  }
  list(states = states, columns = matched)
}

is_numbered <- function(names, prefix) identical(names, paste0(prefix, seq_along(names)))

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

# Tries the names as they are, then as R's readers would have changed them.
match_headers <- function(states, columns) {
  states <- as_utf8(states)
  columns <- as_utf8(columns)
  # Which characters `make.names()` keeps depends on the locale.
  skeleton <- function(x) sub("^X", "", gsub("[^A-Za-z0-9]", "", x, perl = TRUE))
  attempts <- list(
    function() match(states, columns),
    function() match(make.names(states), columns),
    function() match(skeleton(states), skeleton(columns))
  )
  for (attempt in attempts) {
    matched <- attempt()
    matched[matched %in% matched[duplicated(matched)]] <- NA
    if (!anyNA(matched)) {
      return(matched)
    }
  }
  # Names that R had to number to keep apart can only be told by their order.
  is_in_order <- identical(make.names(states, unique = TRUE), columns)
  if (is_in_order) seq_along(states) else matched
}

check_state_names <- function(names, side) {
  blank <- which(is.na(names) | !nzchar(names))
  if (length(blank) > 0) {
    abort_input("The name of ", side, " ", blank[1], " of the rates is missing.")
  }
  repeated <- anyDuplicated(as_utf8(as.character(names)))
  if (repeated > 0) {
    abort_input(
      "The state name ", show_values(names[repeated]), " is repeated, in ",
      side, " ", repeated, " of the rates. Each state needs a name of its own."
    )
  }
}
