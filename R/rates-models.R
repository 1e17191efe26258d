# The built-in rate matrices: substitution models, and random reversible rates.

#' Substitution models
#'
#' The three models of the paper's section 3 and the general reversible one, each
#' scaled to one expected change per unit time at stationarity.
#'
#' * `rates_hky()` is the nucleotide model of Hasegawa, Kishino and Yano.
#' * `rates_hky_cpg()` is that model for a site followed by G, where every rate
#'   out of C is multiplied by `gamma`.
#' * `rates_gy()` is the codon model of Goldman and Yang. Several values of `omega` give classes
#'   of sites as in codeml's site models: all have the same synonymous rate, and the mean rate over
#'   the classes is 1.
#' * `rates_gtr()` is the general time-reversible model: the rate from one state to
#'   another is their exchangeability times the frequency of the second.
#'
#' @param kappa A number, 0 or more: the ratio of the rates of transitions and
#'   transversions.
#' @param freq A numeric vector of frequencies that sum to 1.
#'   * For nucleotides, four of them. Unless they are equal they must be named
#'     `A`, `G`, `C` and `T`, in any order, because the field uses several.
#'   * For codons, one for each sense codon (61 in the standard code) or all 64,
#'     named by codon unless they are equal. Those of stop codons are not used.
#'     The default is the paper's [codon_frequencies], which may be far from those of your
#'     gene. It serves only codes in which TAA, TAG and TGA are stops.
#'   * For `rates_gtr()`, one for each state, named unless they are equal, or
#'     `NULL` for equal ones.
#' @param gamma A number above 0: the factor on the rates out of C.
#' @param omega A number, 0 or more: the ratio of the rates of nonsynonymous and
#'   synonymous changes (dN/dS). Or a numeric vector of them, for classes of sites.
#' @param weights `NULL` for equal shares, or a numeric vector that sums to 1: the share of the
#'   sites that has each value of `omega`. It is matched by name if both have names.
#' @param code A whole number: one of NCBI's genetic codes, which are 1 to 6, 9 to
#'   16, and 21 to 33. The standard code is 1, and that of vertebrate mitochondria
#'   is 2. These are not the numbers of PAML's `icode`, in which those two are 0 and 1. A codon that
#'   is a stop only at the end of a gene counts as sense.
#' @param exchange The exchangeabilities, each 0 or more. Only their ratios matter.
#'   * For nucleotides, a numeric vector of six, named `AC`, `AG`, `AT`, `CG`, `CT`
#'     and `GT` in any order unless they are equal.
#'   * For any states, such as amino acids, a symmetric numeric matrix with the
#'     states as its names. Its diagonal is not used.
#' @return A rate matrix with named states: A, G, C and T in that order, the sense
#'   codons in alphabetical order, or the states of the matrix `exchange`. With several values of
#'   `omega`, or with `weights`, a mixture as from [rates_mixture()].
#' @inherit ctmcbridge-package references
#' @family rates
#' @examples
#' rates_hky(kappa = 2, freq = c(A = 0.2, G = 0.3, C = 0.3, T = 0.2))
#' rates_hky_cpg(2, c(A = 0.3, G = 0.3, C = 0.2, T = 0.2), gamma = 20)
#' rates_gy(kappa = 2, omega = 0.01, freq = codon_frequencies)[1:4, 1:4]
#' dim(rates_gy(2, 0.1, freq = rep(1 / 60, 60), code = 2))
#' rates_gy(2, c(conserved = 0.05, neutral = 1, selected = 3), weights = c(0.7, 0.25, 0.05))
#' rates_gtr(c(AC = 1, AG = 4, AT = 0.5, CG = 0.8, CT = 5, GT = 1))
#' @export
rates_hky <- function(kappa, freq = rep(1 / 4, 4)) {
  rates_hky_cpg(kappa, freq, gamma = 1)
}

#' @rdname rates_hky
#' @export
rates_hky_cpg <- function(kappa, freq = rep(1 / 4, 4), gamma) {
  freq <- check_frequencies(freq, nucleotides)
  gamma <- check_non_negative(gamma, "gamma", can_be_zero = FALSE)
  speeds <- c(1, 1, gamma, 1)
  stationary <- freq / speeds
  scale_rates(hky_rates(kappa, freq) * speeds, stationary / sum(stationary), nucleotides)
}

#' @rdname rates_hky
#' @export
rates_gy <- function(kappa, omega, freq = ctmcbridge::codon_frequencies, code = 1, weights = NULL) {
  translation <- genetic_code(code)
  is_sense <- translation != "*"
  if (missing(freq) && any(is_sense & amino_acids == "*")) {
    abort_input(
      "Genetic code ", code, " needs `freq`, because the default has none for its codons ",
      show_values(codons[is_sense & amino_acids == "*"]), "."
    )
  }
  states <- codons[is_sense]
  freq <- if (length(freq) == 64) {
    check_frequencies(freq, codons)[is_sense]
  } else {
    check_frequencies(freq, states, paste(unique(c(length(states), 64)), collapse = " or "))
  }
  if (length(omega) > 1 || !is.null(weights)) {
    return(omega_classes(kappa, omega, weights, freq, translation))
  }
  scale_rates(gy_rates(kappa, omega, freq, translation), freq / sum(freq), states)
}

# The mixture whose classes share one synonymous rate, and together change once per unit time.
omega_classes <- function(kappa, omega, weights, freq, translation) {
  values <- check_weights(omega, "omega", max(length(omega), 1), "finite")
  weights <- check_mixture_weights(weights, omega, "omega")
  values <- stats::setNames(values, names(omega))[weights > 0]
  weights <- weights[weights > 0]
  synonymous <- gy_rates(kappa, 0, freq, translation)
  nonsynonymous <- gy_rates(kappa, 1, freq, translation) - synonymous
  distribution <- freq / sum(freq)
  change <- mean_rate(synonymous + sum(weights * values) * nonsynonymous, distribution)
  classes <- lapply(values, function(omega) {
    finish_rates((synonymous + omega * nonsynonymous) / change, codons[translation != "*"])
  })
  # With omega = 0 no amino acid changes, so that class has no stationary distribution of its own.
  new_mixture(classes, weights, rep(unname(which.max(values)), length(values)))
}

#' @rdname rates_hky
#' @export
rates_gtr <- function(exchange, freq = NULL) {
  exchange <- if (is.matrix(exchange)) check_exchange(exchange) else exchange_of_pairs(exchange)
  states <- dimnames(exchange)[[1]]
  n <- length(states)
  freq <- if (is.null(freq)) rep(1 / n, n) else check_frequencies(freq, states)
  scale_rates(exchange * rep(freq, each = n), freq / sum(freq), states)
}

# The unscaled rates off the diagonal.
hky_rates <- function(kappa, freq) {
  k <- check_non_negative(kappa, "kappa")
  rates <- c(0, k, 1, 1, k, 0, 1, 1, 1, 1, 0, k, 1, 1, k, 0) * rep(freq, each = 4)
  dim(rates) <- c(4L, 4L)
  rates
}

# `freq` is for the codons that `code` does not make stops.
gy_rates <- function(kappa, omega, freq, code) {
  is_sense <- code != "*"
  kept <- which(is_sense[codon_changes$from] & is_sense[codon_changes$to])
  from <- codon_changes$from[kept]
  to <- codon_changes$to[kept]
  exchange <- c(1, check_non_negative(kappa, "kappa"))[1L + codon_changes$is_transition[kept]] *
    c(check_non_negative(omega, "omega"), 1)[1L + (code[from] == code[to])]
  row <- cumsum(is_sense)
  n <- length(freq)
  rates <- numeric(n * n)
  rates[row[from] + n * (row[to] - 1L)] <- exchange * freq[row[to]]
  dim(rates) <- c(n, n)
  rates
}

exchange_of_pairs <- function(exchange) {
  pairs <- c("AC", "AG", "AT", "CG", "CT", "GT")
  values <- check_weights(exchange, "exchange", 6, "a symmetric matrix or 6")
  values <- order_by_name(values, names(exchange), pairs, "`exchange`", "pair")
  exchange_of_pairs_in(values)
}

# The symmetric matrix of the `values` of AC, AG, AT, CG, CT and GT.
exchange_of_pairs_in <- function(values) {
  exchange <- c(values, 0)[c(7, 2, 1, 3, 2, 7, 4, 6, 1, 4, 7, 5, 3, 6, 5, 7)]
  attributes(exchange) <- list(dim = c(4L, 4L), dimnames = list(nucleotides, nucleotides))
  exchange
}

check_exchange <- function(exchange) {
  is_valid <- is.numeric(exchange) && nrow(exchange) == ncol(exchange) &&
    length(unlist(dimnames(exchange))) > 0
  check_argument(is_valid, exchange, "exchange", "a square numeric matrix with named states")
  read <- read_states(dimnames(exchange), nrow(exchange))
  exchange <- matrix(
    as.double(exchange[, read$columns %||% TRUE]), nrow(exchange),
    dimnames = list(read$keys, read$keys)
  )
  diag(exchange) <- 0
  mirror <- t(exchange)
  is_bad <- !is.finite(exchange + mirror) | exchange < 0 | abs(exchange - mirror) > 1e-10 * mirror
  if (any(is_bad)) {
    cell <- which(is_bad, arr.ind = TRUE)[1, , drop = FALSE]
    abort_input(
      "`exchange` must be symmetric, finite and 0 or more, but has ", show_values(exchange[cell]),
      " and ", show_values(mirror[cell]), " between the states ", show_values(read$keys[cell]), "."
    )
  }
  exchange
}

# The rates with one change per unit time from this `distribution`. A fit may call this in every
# step, so these functions avoid `diag<-` and `rowSums()`.
scale_rates <- function(rates, distribution, states = NULL) {
  n <- length(distribution)
  rates[seq.int(1L, by = n + 1L, length.out = n)] <- 0
  finish_rates(rates / mean_rate(rates, distribution), states)
}

# For `rates` with 0 on the diagonal.
mean_rate <- function(rates, distribution) {
  n <- length(distribution)
  change <- sum(distribution * .rowSums(rates, n, n))
  if (!is.finite(change) || change == 0) {
    abort_input("These parameters give no changes, so they cannot be scaled.")
  }
  change
}

finish_rates <- function(rates, states) {
  n <- nrow(rates)
  rates[seq.int(1L, by = n + 1L, length.out = n)] <- -.rowSums(rates, n, n)
  dimnames(rates) <- if (!is.null(states)) rep(list(states[]), 2)
  rates
}

# The frequencies in the order of `states`.
check_frequencies <- function(freq, states, count = length(states)) {
  values <- check_weights(freq, "freq", length(states), count)
  if (abs(sum(values) - 1) > 0.011) {
    abort_input("`freq` must sum to 1, not ", show_values(sum(values)), ".")
  }
  order_by_name(values, names(freq), states, "`freq`", "state")
}

# `values` in the order of `wanted`. They need their `labels` only if they differ.
order_by_name <- function(values, labels, wanted, name, noun) {
  words <- name_words(name, noun, if_unnamed = "Programs use several orders, so none is assumed.")
  unnamed <- if (any(values != values[1])) "refuse" else "place"
  values[match_names(labels, wanted, words, length(values), unnamed, spellings = letter_spellings)]
}

#' Random reversible rates
#'
#' Draws rates as the paper's section 4.4.1 does: a symmetric matrix \eqn{S} of
#' standard exponentials, a stationary distribution \eqn{\pi} from the flat Dirichlet
#' distribution, and \eqn{Q_{ij} = S_{ij} \pi_j}. They are scaled to one
#' expected change per unit time.
#'
#' @param n_states A whole number, 2 or more.
#' @param pattern `NULL`, or a logical or numeric matrix with `n_states` rows
#'   and columns. Rates are positive only where it is not zero. Its names become
#'   the states' names. If it is not symmetric, the chain is not reversible, and
#'   the scaling holds for a start drawn from \eqn{\pi}.
#' @return A rate matrix.
#' @family rates
#' @examples
#' set.seed(1)
#' rates_random(3)
#' codon_shaped <- rates_random(61, pattern = rates_gy(2, 0.01))
#' @export
rates_random <- function(n_states, pattern = NULL) {
  n <- check_count(n_states, "n_states", least = 2)
  check_bytes(32 * n^2)
  pattern <- bare_table(pattern) %||% matrix(TRUE, n, n)
  is_valid <- identical(dim(pattern), c(n, n)) && !anyNA(pattern) &&
    (is.logical(pattern) || is.numeric(pattern))
  expected <- paste("a logical or numeric matrix with", n, "rows and columns")
  check_argument(is_valid, pattern, "pattern", expected)
  exchange <- matrix(0, n, n)
  exchange[lower.tri(exchange)] <- stats::rexp(choose(n, 2))
  probs <- stats::rexp(n)
  rates <- (exchange + t(exchange)) * (pattern != 0) * rep(probs, each = n)
  states <- rownames(pattern) %||% colnames(pattern) %||% seq_len(n)
  scale_rates(rates, probs / sum(probs), states)
}
