# The states that some observations show, for a model that is given by name and so lists none.

states_in_data <- function(given) UseMethod("states_in_data")

#' @export
states_in_data.ctmc_endpoints <- function(given) {
  name_states(c(list(given$starts), as.list(given$ends)))
}

#' @export
states_in_data.ctmc_panel <- function(given) {
  if (is_hidden_panel(given)) {
    by_state <- given[["misclassification"]] %||% t(given$likelihoods)
    return(rownames(by_state) %||% as.character(seq_len(nrow(by_state))))
  }
  is_state <- is.na(match_as_written(given$labels, names(given$censor)))
  name_states(c(list(given$labels[is_state]), given$censor))
}

#' @export
states_in_data.ctmc_tips <- function(given) {
  if (!is.null(given[["likelihoods"]])) {
    return(given[["labels"]] %||% as.character(seq_len(ncol(given$likelihoods))))
  }
  name_states(list(states_at_tips(given$labels)))
}

#' @export
states_in_data.ctmc_alignment <- function(given) states_in_alignment(given$alignment)

# The names of the states for a list of vectors of labels, in order.
name_states <- function(labels) {
  labels <- lapply(labels, function(x) x[!is.na(x)])
  # Beside text, a number is a row of the rates, which a named model has not laid out yet.
  is_text <- vapply(labels, is.character, NA) & lengths(labels) > 0
  labels <- unique(unlist(if (any(is_text)) labels[is_text] else labels, use.names = FALSE))
  if (is.character(labels) && all(is_coded(labels))) {
    words <- word_of(labels)
    labels <- if (all(nzchar(words))) words else code_of(labels)
  }
  if (is.numeric(labels)) {
    return(sprintf("%.15g", sort(labels)))
  }
  labels <- unique(as_utf8(as.character(labels)))
  warn_alike(labels, "states")
  labels[order_labels(if (all(is_numeral(labels))) as.double(labels) else labels)]
}

# The states that a model such as "ER" takes from the labels of tips.
states_at_tips <- function(labels) {
  if (!is.character(labels)) {
    return(labels)
  }
  states <- setdiff(unlist(split_polymorphisms(labels[!is.na(labels)])), "?")
  letters <- upper_case(states)
  codes <- states[!as_dna(letters) %in% nucleotides]
  could_be_dna <- all(letters %in% c(names(nucleotide_bits), "-")) &&
    sum(nucleotides %in% as_dna(letters)) >= 3
  if (could_be_dna && length(codes) > 0) {
    warn(
      "The tips look like nucleotides, but ", show_values(codes), " will be read as states of ",
      "their own. ", choose_states
    )
  }
  states
}

choose_states <- paste(
  "To choose the states, give `model` as a matrix of starting rates with them as its names,",
  "and tie its rates with `equal`."
)

# The states that such a model takes from an alignment. The bulk of the letters decides on the
# alphabet, so that a stray letter is an error at its site and never a state.
states_in_alignment <- function(read) {
  if (!is.null(read$contrast)) {
    return(colnames(read$contrast))
  }
  if (!is.null(read$letters$problem)) {
    abort_input(read$letters$problem)
  }
  counts <- count_letters(read$letters)
  switch(read$alphabet %||% alphabet_of_letters(counts),
    nucleotides = nucleotides,
    "amino acids" = residues,
    states_of_codes(counts)
  )
}

# Ambiguity codes and typing errors are far rarer than one letter in five.
bulk_share <- 0.8

are_bulk <- function(alphabet, counts) {
  sum(counts[names(counts) %in% alphabet]) > bulk_share * sum(counts)
}

alphabet_of_letters <- function(counts) {
  letters <- names(counts)
  if (sum(nucleotides %in% as_dna(letters)) >= 3 && are_bulk(c(nucleotides, "U", "N"), counts)) {
    "nucleotides"
  } else if (sum(residues %in% letters) > 12 && are_bulk(c(residues, "X"), counts)) {
    "amino acids"
  } else if (all(letters %in% names(nucleotide_bits))) {
    warn_doubtful_letters(letters, "nucleotides and their ambiguity codes", "codes for states")
    "nucleotides"
  } else {
    "other"
  }
}

states_of_codes <- function(counts) {
  letters <- names(counts)
  # After 9, morphologists go on with A.
  digits <- c(0:9, if ("9" %in% letters) LETTERS)
  is_state <- if (are_bulk(digits, counts)) {
    letters %in% digits | is_numeral(letters)
  } else if (are_bulk(c(codons, "---", "NNN"), counts)) {
    letters %in% codons
  } else {
    # A sign such as "+" is a state only if it is too common to be a stray.
    is_common <- counts > (1 - bulk_share) * sum(counts)
    grepl("[[:alnum:]]", letters) | (is_common & grepl("[[:graph:]]", letters) & letters != ".")
  }
  letters <- sort_labels(letters[is_state])
  could_be_protein <- all(letters %in% c(residues, names(residue_codes))) &&
    length(letters) > 4 && !identical(letters, LETTERS[seq_along(letters)])
  if (could_be_protein) {
    warn_doubtful_letters(letters, "the only states", "some of the amino acids")
  }
  letters
}

# How often each letter occurs, but for gaps.
count_letters <- function(reading) {
  counts <- count_labels(reading)
  parts <- split_polymorphisms(as.character(reading$labels))
  counts <- vapply(split(rep(counts, lengths(parts)), as.character(unlist(parts))), sum, 0)
  counts[counts > 0 & !names(counts) %in% c("-", "?")]
}

warn_doubtful_letters <- function(letters, reading, other_reading) {
  warn(
    "The letters ", show_values(sort_labels(letters), most = 10), " are read as ",
    reading, ", but could be ", other_reading, ". ", choose_states
  )
}
