# The frequencies that a function holds in a model of sequences. Its default ones may surprise, and
# counted ones are degrees of freedom.

# A line of `notes` on the frequencies of some `rates`, if they are the same in the `other` rates
# that a function gives. `n_counted` is the number of values that were counted from the data, unless
# that was `declared`.
held_frequencies <- function(rates, other, given, declared) {
  states <- rates$states
  if (alphabet_of(states) == "other") {
    return(NULL)
  }
  n_parts <- if (isTRUE(rates[["n_each"]] > 1)) count_parts(given) else 1
  by_part <- function(rates) {
    lapply((seq_len(n_parts) - 1) * count_edge_regimes(given) + 1, function(table) {
      or_null(stationary_distribution(table_of(rates, table)))
    })
  }
  freq <- by_part(rates)
  if (any(lengths(freq) == 0) || !are_near(unlist(freq), unlist(or_null(by_part(other()))))) {
    return(NULL)
  }
  is_equal <- are_near(freq[[1]], rep(1 / length(states), length(states)))
  papers <- unname(ctmcbridge::codon_frequencies[as_dna(states)])
  n_counted <- declared %||% if (!is_equal) count_counted(freq, rates, given)
  shown <- paste(states, "=", signif(freq[[1]], 3))
  notes <- if (isTRUE(n_counted > 0)) {
    paste("counted from the data, which adds", n_counted, "degrees of freedom")
  } else if (is_equal) {
    "held equal, and not taken from the data"
  } else if (are_near(freq[[1]], papers / sum(papers))) {
    "held at `codon_frequencies`, which are Hobolth and Stone's and not those of the data"
  } else {
    paste0(
      "held at ", paste(utils::head(shown, 4), collapse = ", "),
      if (length(shown) > 4) " and so on",
      ", and add no degrees of freedom"
    )
  }
  list(notes = paste0("The frequencies were ", notes, "."), n_counted = n_counted)
}

are_near <- function(x, y) length(x) == length(y) && isTRUE(all(abs(x - y) < 1e-8))

# The number of free values in the frequencies `freq` of each part that are those of its own sites
# or of all. As in codeml, those of codons are not counted.
count_counted <- function(freq, rates, given) {
  if (!inherits(given, "ctmc_alignment") || alphabet_of(rates$states) == "codons") {
    return(NULL)
  }
  reading <- alignment_sets(given$alignment, rates)
  is_counted <- function(part, wanted) {
    counted <- or_null(count_frequencies(reading, rates$states, "empirical", wanted))
    are_near(freq[[part]], unname(counted))
  }
  is_whole <- vapply(seq_along(freq), is_counted, NA, TRUE)
  is_own <- vapply(seq_along(freq), function(part) is_counted(part, reading$part == part), NA)
  (any(is_whole) + sum(is_own & !is_whole)) * (length(rates$states) - 1L)
}
