# Columns from SPSS, Stata and SAS, whose codes have labels and may be declared missing.

is_declared_missing <- function(x) {
  codes <- as.vector(unclass(x))
  range <- attr(x, "na_range", exact = TRUE)
  is_missing <- is.na(codes) | codes %in% attr(x, "na_values", exact = TRUE)
  if (is.null(range)) is_missing else is_missing | (codes >= range[1] & codes <= range[2])
}

# sjlabelled and foreign keep them on a vector with no class.
value_labels <- function(x) {
  labels <- attr(x, "labels", exact = TRUE) %||% attr(x, "value.labels", exact = TRUE)
  if (!is.factor(x) && !is.null(names(labels))) labels
}

has_codes <- function(x) {
  is.atomic(x) && (inherits(x, "haven_labelled") || !is.null(value_labels(x)))
}

# Only the rates can tell whether a code or its label names the state, so both are kept, as
# haven shows them: "[2] well". Codes and labels in `kept` are not missing, even if declared so.
coded_labels <- function(x, kept = NULL) {
  codes <- as.vector(unclass(x))
  labels <- value_labels(x)
  distinct <- unique(codes)
  words <- as_utf8(as.character(names(labels)))[match(distinct, labels)]
  coded <- paste0("[", distinct, "]", ifelse(is.na(words), "", paste0(" ", words)))
  is_kept <- !is.na(distinct) & !is.na(match_as_written(coded, kept))
  index <- match(codes, distinct)
  replace(coded[index], is_declared_missing(x) & !is_kept[index], NA)
}

is_coded <- function(labels) grepl("^\\[[^]]*\\]( |$)", labels, useBytes = TRUE)

code_of <- function(labels) sub("^\\[([^]]*)\\].*", "\\1", labels)

word_of <- function(labels) sub("^\\[[^]]*\\] ?", "", labels)

# The rows of coded labels: by their words if these are all states, and else by their codes,
# unless a word says otherwise.
match_coded <- function(labels, rates, place) {
  words <- word_of(labels)
  by_word <- match(words, rates$keys)
  if (!anyNA(by_word)) {
    return(by_word)
  }
  codes <- code_of(labels)
  by_code <- match(codes, rates$keys)
  by_code[is.na(by_code)] <- match(as_numbers(codes[is.na(by_code)]), rates$numbers)
  by_normalised <- match(normalise_label(words), normalise_label(rates$keys))
  by_normalised[!is.na(by_word)] <- by_word[!is.na(by_word)]
  is_contrary <- any(by_normalised != by_code, na.rm = TRUE)
  bad <- which(is.na(by_word) & (is_contrary | is.na(by_code)))[1]
  if (!is.na(bad)) {
    abort_not_state(place(bad), labels[bad], did_you_mean(words[bad], rates$states), rates)
  }
  is_guess <- nzchar(words) & is.na(by_normalised) & !codes %in% rates$keys
  if (any(is_guess) && !is_numbered_chain(rates) && !has_own_numerals(rates)) {
    i <- which(is_guess)[1]
    warn(
      place(i), " has the label ", show_values(words[i]), ", which is not a state. Its code is ",
      "taken as a row of the rates, which gives ", show_values(rates$states[by_code[i]]),
      ".\nName the states as the labels do, or drop the labels with `haven::zap_labels()`."
    )
  }
  by_code
}
