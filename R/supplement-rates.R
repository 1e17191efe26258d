#' The authors' scripts: rate matrices
#'
#' The nucleotide and codon models as the paper's supplement builds them. For new
#' work, use [rates_hky()] and [rates_gy()], which name their states.
#'
#' `GYRate()` finds codons by their position in alphabetical order. The stop
#' codons are numbers 49 and 57, and whichever of 50 and 51 has the smaller
#' frequency (50 on a tie); the other is tyrosine. So the authors' table, which
#' lists TAG before TAC, gives the authors' matrix, and a table in the right
#' order gives the standard genetic code.
#'
#' @inheritParams rates_hky
#' @param frq A numeric vector: the frequencies of A, G, C and T, in that order.
#' @param codon.freq A numeric vector of 64 codon frequencies.
#' @return A numeric matrix without names, scaled to one change per unit time:
#'   4 by 4 from `HKYRate()`, and 61 by 61 from `GYRate()`.
#' @inherit ctmcbridge-package references
#' @family the authors' scripts
#' @examples
#' HKYRate(2, c(0.2, 0.3, 0.3, 0.2))
#' GYRate(2, 0.01, codon.freq)[1:4, 1:4]
#' @name supplement-rates
NULL

#' @rdname supplement-rates
#' @export
HKYRate <- function(kappa, frq) {
  frq <- check_weights(frq, "frq", 4)
  scale_rates(hky_rates(kappa, frq), frq)
}

#' @rdname supplement-rates
#' @export
GYRate <- function(kappa, omega, codon.freq) {
  freq <- check_weights(codon.freq, "codon.freq", 64)
  code <- amino_acids
  if (freq[50] <= freq[51]) {
    code[50:51] <- code[51:50]
  }
  freq <- freq[code != "*"]
  scale_rates(gy_rates(kappa, omega, freq, code), freq)
}
