# The one reading of what a tip or a site of an alignment holds: a state, a letter that stands for
# several, or a list of them.

# A polymorphism, such as "a&b" or "a/b", as its parts. ape reads a NEXUS file's {01} as "0/1".
split_polymorphisms <- function(labels) {
  bracketed <- grep("^([{][[:alnum:] ,]+[}]|[(][[:alnum:] ,]+[)])$", labels)
  # The space keeps an empty last part.
  parts <- lapply(strsplit(paste0(labels, " "), "[&/]"), trim)
  parts[bracketed] <- lapply(gsub("^.|.$", "", labels[bracketed]), function(inside) {
    strsplit(trim(inside), if (grepl("[ ,]", inside)) "[ ,]+" else "")[[1]]
  })
  is_whole <- !is_polymorphism(labels) & !seq_along(labels) %in% bracketed & trim(labels) != "?"
  replace(parts, is_whole, labels[is_whole])
}

is_polymorphism <- function(labels) grepl("[&/]", labels) & !is_coded(labels)

# The rows of the states that each of the text `labels` allows, or NULL if it cannot be read. A
# state's own name comes first. A gap means any state only in `sequences`, since "-" may be the name
# of a trait.
letter_sets <- function(labels, states, are_sequences = FALSE) {
  alphabet <- alphabet_of(states)
  are_sequences <- are_sequences || alphabet != "other"
  keys <- if (are_sequences) upper_case(states) else states
  unknown <- if (alphabet != "other") unknown_letters else c("?", if (are_sequences) "-")
  meanings <- c(
    stats::setNames(as.list(seq_along(states)), keys), ambiguity_codes(alphabet, states),
    lapply(stats::setNames(nm = unknown), function(x) seq_along(states))
  )
  if (are_sequences) {
    labels <- upper_case(labels)
  }
  parts <- split_polymorphisms(labels)
  is_name <- labels %in% keys
  parts[is_name] <- labels[is_name]
  flat <- unlist(parts)
  sets <- meanings[match(flat, names(meanings))]
  if (alphabet == "codons") {
    is_triplet <- lengths(sets) == 0 & are_triplets(flat)
    sets[is_triplet] <- codon_sets(flat[is_triplet], states)
  }
  lapply(unname(split(unname(sets), rep(seq_along(parts), lengths(parts)))), function(sets) {
    if (length(sets) == 1) sets[[1]] else if (all(lengths(sets) > 0)) sort(unique(unlist(sets)))
  })
}

# The rows that each letter of an alphabet stands for.
ambiguity_codes <- function(alphabet, states) {
  switch(alphabet,
    nucleotides = {
      bits <- nucleotide_bits[as_dna(states)]
      lapply(nucleotide_bits, function(letter) which(bitwAnd(bits, letter) > 0))
    },
    "amino acids" = lapply(residue_codes, function(set) which(upper_case(states) %in% set))
  )
}

are_triplets <- function(labels) {
  grepl(paste0("^[-?!~", paste(names(nucleotide_bits), collapse = ""), "]{3}$"), labels)
}

# The rows of the codons that each triplet allows. A stop allows none.
codon_sets <- function(triplets, states) {
  triplets <- chartr("?!~-", "NNNN", triplets)
  states <- as_dna(states)
  allowed <- TRUE
  for (at in 1:3) {
    bits <- function(x) unname(nucleotide_bits[substr(x, at, at)])
    allowed <- allowed & outer(bits(states), bits(triplets), bitwAnd) > 0
  }
  unname(split(row(allowed)[allowed], factor(col(allowed)[allowed], seq_along(triplets))))
}
