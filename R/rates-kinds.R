# Labels substitutions as transitions, transversions, synonymous or nonsynonymous.

#' Kinds of substitution
#'
#' Labels each change between nucleotides as a transition or a transversion, and each change
#' between codons as synonymous or nonsynonymous.
#'
#' For rates from [rates_context()], the label of a substitution is the pattern that it matches, or
#' `"other"`. Each substitution has one label, so one that matches two patterns is counted apart
#' from both, as in `"N[C>T]G & A[N>N]G"`. For transitions and transversions under such rates, use
#' `substitution_kinds(rates$rates)`. In a list by regime, a pattern labels the same substitutions
#' in all, on both strands if any regime has it on both.
#'
#' @param rates Rates whose states are named by nucleotide or by codon, in either letter case
#'   and with T or U: a matrix, a list or array of them, a mixture, a fit, or the result of
#'   [rates_context()].
#' @param code A whole number: the genetic code of the codons, as in [rates_gy()]. A matrix
#'   does not record its code, so give the same one to both. Neither does the fit of a function. A
#'   fit of a named codon model, or from `phangorn::pml()`, brings its own.
#' @return A character matrix with the states as its row and column names and `NA` on its
#'   diagonal, to pass as `kinds`. For [rates_context()], a character array
#'   `[from, to, left, right]`, in which the neighbour `"none"` is the end of a sequence.
#' @seealso `kinds` in [expected_stats()] and [sample_stats()], `vignette("alignments")`
#' @family rates
#' @examples
#' substitution_kinds(rates_hky(kappa = 2))
#' substitution_kinds(rates_gy(kappa = 2, omega = 0.1))[1:4, 1:4]
#' @export
substitution_kinds <- function(rates, code = 1) {
  code <- code_for(rates, if (!missing(code)) code)
  if (is.object(rates)) {
    rates <- fitted_part(rates, "rates") %||% rates
  }
  if (has_context(rates)) {
    return(label_contexts(if (is_context(rates)) list(rates) else rates))
  }
  translation <- genetic_code(code)
  read <- read_rates(first_table(rates))
  key <- list(read$keys, translation)
  kinds <- remember("substitution_kinds", key, label_changes(read$keys, translation, code))
  dimnames(kinds) <- rep(list(read$states[]), 2)
  kinds
}

# The genetic code of some rates: a fit's own, or else the `code` that is stated, or else the
# standard.
code_for <- function(rates, code) {
  own <- if (is.object(rates)) fitted_part(rates, "code")
  if (!is.null(own) && !is.null(code) && !identical(genetic_code(own), genetic_code(code))) {
    abort_input(
      "`code` is ", code, ", but the fit has the genetic code ", own, ". Leave `code` out."
    )
  }
  code %||% own %||% 1
}

label_changes <- function(states, translation, code) {
  alphabet <- alphabet_of(states)
  if (alphabet == "nucleotides") {
    group <- as_dna(states) %in% c("A", "G")
    labels <- c("transversion", "transition")
  } else if (alphabet == "codons") {
    group <- translation[match(as_dna(states), codons)]
    labels <- c("nonsynonymous", "synonymous")
    if (any(group == "*")) {
      abort_input(
        "The rates have states that are stops in genetic code ", code, ": ",
        show_values(states[group == "*"]), ". Give the `code` that they were made with."
      )
    }
  } else {
    abort_input(
      "The states must be nucleotides or codons, but are ", show_values(states),
      ". For other states, write your own matrix of labels as `kinds`."
    )
  }
  kinds <- matrix(labels[1 + outer(group, group, "==")], length(states))
  diag(kinds) <- NA
  kinds
}

label_contexts <- function(contexts) {
  states <- read_context(contexts[[1]])$base$states[]
  matches <- do.call(cbind, lapply(contexts, function(x) read_context(x, states)$matches))
  matches <- t(rowsum(t(matches) + 0, colnames(matches), reorder = FALSE)) > 0
  patterns <- colnames(matches)
  labels <- apply(matches, 1, function(x) paste(patterns[x], collapse = " & "))
  cells <- context_cells()
  labels[labels == ""] <- "other"
  labels[cells$from == cells$to] <- NA
  sides <- c(states, "none")
  array(labels, context_dim, list(from = states, to = states, left = sides, right = sides))
}
