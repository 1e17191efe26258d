#' The paper's codon frequencies
#'
#' The frequencies that Hobolth and Stone use in their codon example.
#'
#' @format A numeric vector of 64 frequencies, named by codon in alphabetical
#'   order. The three stop codons have frequency 0.
#' @source The supplement to Hobolth and Stone (2009),
#'   \doi{10.1214/09-AOAS247SUPP}.
#' @family rates
#' @examples
#' codon_frequencies[c("AAG", "GAG", "GGG")]
"codon_frequencies"

#' The authors' scripts: the codon table
#'
#' The table that `GY.R` reads, for [GYRate()]. It lists TAG before TAC, as the
#' authors' does. [codon_frequencies] has the same numbers in alphabetical order.
#'
#' @format `codon.mat` is a data frame with 64 rows and the columns `cdn` (the
#'   codon), `aa` (its amino acid, or `"Stp"`) and `frq`. `codon.freq` is that
#'   last column, a numeric vector.
#' @inherit codon_frequencies source
#' @family the authors' scripts
#' @examples
#' codon.mat[49:52, ]
#' sum(codon.freq)
"codon.mat"

#' @rdname codon.mat
#' @format NULL
"codon.freq"
