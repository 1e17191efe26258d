# The frequencies of the states in an alignment.

#' Frequencies of the states in an alignment
#'
#' Counts the frequencies that a substitution model takes as `freq`.
#'
#' | `type` | Gives the frequencies of | From |
#' |---|---|---|
#' | `"empirical"` | The nucleotides, amino acids or other states of the alignment | Their counts |
#' | `"F1x4"` | The sense codons | The frequencies of the four nucleotides |
#' | `"F3x4"` | The sense codons | Those frequencies at each of the three positions of a codon |
#'
#' For `"F1x4"` and `"F3x4"`, a codon's frequency is the product of those of its three nucleotides.
#' Stop codons are dropped and the rest are scaled to sum to 1, as in codeml.
#'
#' Gaps count for nothing. An ambiguous letter is shared among the states that it allows, in
#' proportion to their frequencies. Each column counts as often as its `count`, and all the parts of
#' a partition are counted together.
#'
#' @param given An object from [given_alignment()].
#' @param type A string: `"empirical"`, `"F1x4"` or `"F3x4"`.
#' @param code A whole number: the genetic code, as in [rates_gy()].
#' @return A numeric vector that sums to 1, named by state.
#' @family rates
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' data(woodmouse, package = "ape")
#' tree <- ape::compute.brlen(ape::nj(ape::dist.dna(woodmouse)), 0.01)
#' given <- given_alignment(tree, woodmouse[, 1:963])
#' state_frequencies(given)
#' rates <- rates_gy(kappa = 10, omega = 0.1, state_frequencies(given, "F3x4", code = 2), code = 2)
#' @export
state_frequencies <- function(given, type = "empirical", code = 1) {
  given <- open_given(given)
  check_argument(inherits(given, "ctmc_alignment"), given, "given", "made by `given_alignment()`")
  type <- check_choice(type, "type", c("empirical", "F1x4", "F3x4"))
  states <- codons[genetic_code(code) != "*"]
  if (type == "empirical") {
    states <- states_in_alignment(given$alignment)
    alphabet <- alphabet_of(states)
    if (alphabet != "other") states <- upper_case(states)
    if (alphabet == "nucleotides") states <- c("A", "C", "G", "T")
  }
  count_frequencies(alignment_sets(given$alignment, list(keys = states)), states, type)
}

# `reading` is from `alignment_sets()` for these `states`. Only the `wanted` patterns count.
count_frequencies <- function(reading, states, type, wanted = TRUE) {
  counts <- count_labels(reading, wanted)
  allows <- label_indicators(reading, states)
  if (type == "empirical") {
    return(stats::setNames(share_counts(counts, allows), states))
  }
  bases <- lapply(1:3, function(at) outer(substr(states, at, at), nucleotides, "=="))
  # As in codeml, an ambiguous letter allows its nucleotides even if they would make a stop.
  is_spelt <- are_triplets(reading$labels) & reading$sizes < length(states)
  allows <- Map(bases, 1:3, f = function(base, at) {
    allowed <- allows %*% base > 0
    bits <- nucleotide_bits[chartr("?!~-", "NNNN", substr(reading$labels[is_spelt], at, at))]
    allowed[is_spelt, ] <- outer(bits, nucleotide_bits[nucleotides], bitwAnd) > 0
    allowed
  })
  by_position <- if (type == "F3x4") {
    lapply(allows, share_counts, counts = counts)
  } else {
    rep(list(share_counts(rep(counts, 3), do.call(rbind, allows))), 3)
  }
  freq <- drop(Reduce(`*`, Map(`%*%`, bases, by_position)))
  stats::setNames(freq / sum(freq), states)
}

# The frequencies that make the `counts` of some labels most likely, by EM. `allows[label, state]`
# says what each label stands for.
share_counts <- function(counts, allows) {
  is_telling <- counts > 0 & rowSums(allows) < max(ncol(allows), 2)
  if (!any(is_telling)) {
    abort_input("The alignment, or a part of it, has only gaps, so it gives no frequencies.")
  }
  shares <- counts[is_telling] / sum(counts[is_telling])
  allows <- allows[is_telling, , drop = FALSE] + 0
  freq <- rep(1 / ncol(allows), ncol(allows))
  for (step in 1:1000) {
    last <- freq
    freq <- freq * drop((shares / drop(allows %*% freq)) %*% allows)
    if (max(abs(freq - last)) < 1e-14) break
  }
  freq
}
