# Reads the name of a model of sequences, as IQ-TREE and codeml write it.

# The definition that a `name` stands for (see `model-named-table.R`), or NULL. It may have a
# `doubt` to warn of, and say that the alignment `is_variable_only`.
definition_of <- function(name) {
  if (is_codon_model(name) || name %in% named_models) {
    return(codon_models[[name]])
  }
  words <- strsplit(paste0(name, "+"), "+", fixed = TRUE)[[1]]
  extras <- words[-1]
  kinds <- substr(extras, 1, 1)
  is_known <- grepl("^(F|FO|FQ|I|ASC|G([2-9]|[1-9][0-9])?)$", extras)
  base <- base_model(words[1])
  if (is.null(base) || !all(is_known) || anyDuplicated(kinds) > 0) {
    return(NULL)
  }
  n_classes <- as.integer(substring(c(sub("^G$", "G4", extras[kinds == "G"]), "G1")[1], 2))
  base$is_variable_only <- "ASC" %in% extras
  with_frequencies(with_speeds(base, n_classes, "I" %in% extras), words[1], extras[kinds == "F"])
}

base_model <- function(name) {
  if (name %in% names(protein_models)) {
    return(protein_model(name))
  }
  for (digits in names(nucleotide_models)) {
    side <- Position(function(names) name %in% names, nucleotide_models[[digits]])
    if (!is.na(side)) {
      return(c(
        nucleotide_model(digits, c("equal", "empirical")[side]),
        list(unequal = nucleotide_models[[digits]][[2]][1])
      ))
    }
  }
}

# The `definition` of the model called `base`, with any `suffix` that states its frequencies.
with_frequencies <- function(definition, base, suffix) {
  stated <- unname(c(F = "empirical", FO = "fitted", FQ = "equal")[suffix])
  is_read_both_ways <- base %in% c("TPM2", "TPM3")
  if (length(stated) == 0) {
    definition$doubt <- if (is_read_both_ways) {
      paste0(
        "\"", base, "\" has equal frequencies here, but some versions of IQ-TREE count them. ",
        "Write \"", base, "+FQ\" or \"", base, "+F\" to say which."
      )
    }
  } else if (definition$frequencies == "equal" && stated != "equal" && !is_read_both_ways) {
    definition$doubt <- paste0(
      "\"", base, "\" has equal frequencies, so \"+", suffix, "\" is ignored, as in IQ-TREE. For ",
      "unequal ones, write \"", definition$unequal, "+", suffix, "\"."
    )
  } else {
    definition$frequencies <- stated
  }
  if (definition$frequencies == "fitted") with_fitted_frequencies(definition) else definition
}

# How to get the model of a `name` that is none of ours, if there is a way.
other_way_to <- function(name) {
  ways <- c(
    "[+]R[0-9]*([+]|$)" =
      "For free rates, write a function that gives `rates_mixture()` multiples of one matrix.",
    "^M(1|2|3)$" = "For discrete classes, write a function that gives `rates_gy()` several omegas.",
    "^(GY|MG)" = "IQ-TREE's \"GY+F3X4\" is \"M0\". Write other codon models as functions.",
    "^M[0-9A].*[+]" = "A codon model takes no suffix. Write a function with `rates_gamma()`.",
    "^(MK|JC2|GTR2|ORDERED)" = "For characters, use \"ER\", \"SYM\", \"ARD\" or a matrix.",
    "^UNREST" = "For rates that all differ, use \"ARD\" and hold one with `fixed`.",
    "^(Dayhoff|DCMut|JTTDCMut|mt|cpREV|rtREV|VT|PMB|Blosum62|HIV|FLU|Poisson|Q[.])" =
      "For another matrix of a protein, write a function that gives it to `rates_gtr()`."
  )
  ways[vapply(names(ways), grepl, NA, x = name, ignore.case = TRUE)][1]
}

abort_unknown_name <- function(name) {
  way <- if (length(name) == 1) other_way_to(name)
  abort_input(
    "`model` is ", show_values(name), ", which is not the name of a model here. ",
    if (!is.null(way) && !is.na(way)) paste0(way, " "), "The names are ", show_values(named_models),
    "; and for an alignment, IQ-TREE's for nucleotides, such as \"HKY\" and \"GTR\", and ",
    show_values(names(protein_models)), ", each with \"+F\", \"+I\" or \"+G\" if wanted; and ",
    show_values(names(codon_models), 10), ". See `?\"ctmcbridge-sequence-models\"`."
  )
}
