# Finds the states of a named model, which has no rates to give them.

states_in_data <- function(given) {
  hidden <- given[["misclassification"]]
  if (!is.null(given[["likelihoods"]])) {
    hidden <- t(given$likelihoods)
    if (inherits(given, "ctmc_tips")) rownames(hidden) <- given[["labels"]]
  }
  if (!is.null(hidden)) {
    return(rownames(hidden) %||% as.character(seq_len(nrow(hidden))))
  }
  labels <- switch(class(given)[1],
    ctmc_endpoints = c(list(given$starts), as.list(given$ends)),
    ctmc_panel = c(
      list(given$labels[is.na(match_as_written(given$labels, names(given$censor)))]), given$censor
    ),
    ctmc_tips = list(states_at_tips(given$labels)),
    ctmc_alignment = return(states_in_alignment(given$alignment))
  )
  name_states(lapply(labels, function(x) x[!is.na(x)]))
}

# The names of the states for a list of vectors of labels, in order.
name_states <- function(labels) {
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
  labels <- as.character(labels)
  labels[order(if (all(is_numeral(labels))) as.double(labels) else labels, method = "radix")]
}

states_at_tips <- function(labels) {
  if (!is.character(labels)) {
    return(labels)
  }
  is_code <- !is_coded(labels) & grepl("^\\s*[?]\\s*$|[&/]", labels)
  c(labels[!is_code], setdiff(trim(unlist(strsplit(labels[is_code], "[&/]"))), "?"))
}

states_in_alignment <- function(read) {
  letters <- setdiff(read$letters$labels, c(NA, "-", "?"))
  if (!is.null(read$contrast)) {
    colnames(read$contrast)
  } else if (identical(read$alphabet, "amino acids")) {
    residues
  } else if (all(letters %in% names(nucleotide_sets))) {
    nucleotides
  } else if (all(letters %in% c(residues, "B", "J", "Z", "X")) && sum(residues %in% letters) > 12) {
    residues
  } else {
    sort(letters, method = "radix")
  }
}
