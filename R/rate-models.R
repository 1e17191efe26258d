#' Substitution models
#'
#' The three models of the paper's section 3, each scaled to one expected change
#' per unit time at stationarity.
#'
#' * `rates_hky()` is the nucleotide model of Hasegawa, Kishino and Yano.
#' * `rates_hky_cpg()` is that model for a site followed by G, where every rate
#'   out of C is multiplied by `gamma`.
#' * `rates_gy()` is the codon model of Goldman and Yang, with the standard
#'   genetic code.
#'
#' @param kappa A number, 0 or more: the ratio of the rates of transitions and
#'   transversions.
#' @param freq A numeric vector of frequencies that sum to 1.
#'   * For nucleotides, four of them. Unless they are equal they must be named
#'     `A`, `G`, `C` and `T`, in any order, because the field uses several.
#'   * For codons, 61 or 64 of them, named by codon unless they are equal. Those
#'     of the three stop codons are not used.
#' @param gamma A number above 0: the factor on the rates out of C.
#' @param omega A number, 0 or more: the ratio of the rates of nonsynonymous and
#'   synonymous changes.
#' @return A rate matrix with named states: A, G, C and T in that order, or the
#'   61 sense codons in alphabetical order.
#' @inherit ctmcbridge-package references
#' @family rates
#' @examples
#' rates_hky(kappa = 2, freq = c(A = 0.2, G = 0.3, C = 0.3, T = 0.2))
#' rates_hky_cpg(2, c(A = 0.3, G = 0.3, C = 0.2, T = 0.2), gamma = 20)
#' rates_gy(kappa = 2, omega = 0.01, freq = codon_frequencies)[1:4, 1:4]
#' @export
rates_hky <- function(kappa, freq = rep(1 / 4, 4)) {
  rates_hky_cpg(kappa, freq, gamma = 1)
}

#' @rdname rates_hky
#' @export
rates_hky_cpg <- function(kappa, freq = rep(1 / 4, 4), gamma) {
  freq <- check_frequencies(freq, nucleotides)
  gamma <- check_amount(gamma, "gamma", can_be_zero = FALSE)
  speeds <- c(1, 1, gamma, 1)
  law <- freq / speeds
  scale_rates(hky_rates(kappa, freq) * speeds, law / sum(law), nucleotides)
}

#' @rdname rates_hky
#' @export
rates_gy <- function(kappa, omega, freq = ctmcbridge::codon_frequencies) {
  is_sense <- amino_acids != "*"
  freq <- if (length(freq) == 64) {
    check_frequencies(freq, codons)[is_sense]
  } else {
    check_frequencies(freq, codons[is_sense], "61 or 64")
  }
  rates <- gy_rates(kappa, omega, freq, amino_acids)
  scale_rates(rates, freq / sum(freq), codons[is_sense])
}

#' Random reversible rates
#'
#' Draws rates as the paper's section 4.4.1 does: a symmetric matrix \eqn{S} of
#' standard exponentials, a stationary law \eqn{\pi} from the flat Dirichlet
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
  if (32 * n^2 > max_bytes()) {
    abort_limit("OverLimit", 32 * n^2)
  }
  pattern <- rates_of_fit(pattern) %||% matrix(TRUE, n, n)
  is_valid <- identical(dim(pattern), c(n, n)) && !anyNA(pattern) &&
    (is.logical(pattern) || is.numeric(pattern))
  expected <- paste("a logical or numeric matrix with", n, "rows and columns")
  check_argument(is_valid, pattern, "pattern", expected)
  exchange <- matrix(0, n, n)
  exchange[lower.tri(exchange)] <- stats::rexp(choose(n, 2))
  law <- stats::rexp(n)
  rates <- (exchange + t(exchange)) * (pattern != 0) * rep(law, each = n)
  states <- rownames(pattern) %||% colnames(pattern) %||% seq_len(n)
  scale_rates(rates, law / sum(law), states)
}

nucleotides <- c("A", "G", "C", "T")

codons <- local({
  bases <- c("A", "C", "G", "T")
  paste0(rep(bases, each = 16), rep(bases, each = 4), bases)
})

# The standard genetic code, in the order of `codons`. A star is a stop.
amino_acids <- strsplit(
  "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF", ""
)[[1]]

# For each pair of codons: is it one transition apart, or one transversion?
codon_changes <- local({
  differences <- 0
  transitions <- 0
  for (position in 1:3) {
    base <- substr(codons, position, position)
    is_purine <- base %in% c("A", "G")
    differs <- outer(base, base, "!=")
    differences <- differences + differs
    transitions <- transitions + (differs & outer(is_purine, is_purine, "=="))
  }
  list(
    transition = differences == 1 & transitions == 1,
    transversion = differences == 1 & transitions == 0
  )
})

# The unscaled rates off the diagonal.
hky_rates <- function(kappa, freq) {
  exchange <- matrix(1, 4, 4)
  exchange[cbind(1:4, c(2, 1, 4, 3))] <- check_amount(kappa, "kappa")
  exchange * rep(freq, each = 4)
}

# `freq` is for the codons that `code` does not make stops.
gy_rates <- function(kappa, omega, freq, code) {
  exchange <- codon_changes$transversion +
    check_amount(kappa, "kappa") * codon_changes$transition
  is_silent <- outer(code, code, "==")
  exchange[!is_silent] <- check_amount(omega, "omega") * exchange[!is_silent]
  exchange[code != "*", code != "*"] * rep(freq, each = length(freq))
}

scale_rates <- function(rates, law, states = NULL) {
  diag(rates) <- 0
  change <- sum(law * rowSums(rates))
  if (!is.finite(change) || change == 0) {
    abort_input("These parameters give no changes, so they cannot be scaled.")
  }
  rates <- rates / change
  diag(rates) <- -rowSums(rates)
  dimnames(rates) <- if (!is.null(states)) rep(list(states[]), 2)
  rates
}

check_weights <- function(x, name, size, count = size) {
  is_valid <- is.numeric(x) && length(x) == size && all(is.finite(x) & x >= 0)
  check_argument(is_valid, x, name, paste(count, "numbers, each 0 or more"))
  as.double(x)
}

# The frequencies in the order of `states`.
check_frequencies <- function(freq, states, count = length(states)) {
  values <- check_weights(freq, "freq", length(states), count)
  if (abs(sum(values) - 1) > 0.011) {
    abort_input("`freq` must sum to 1, not ", show_values(sum(values)), ".")
  }
  if (is.null(names(freq))) {
    if (any(values != values[1])) {
      abort_input(
        "Unequal frequencies must be named, because the field uses several ",
        "orders. Name `freq` by ", show_values(states, most = 4), "."
      )
    }
    return(values)
  }
  positions <- match(states, toupper(as_utf8(names(freq))))
  if (anyNA(positions)) {
    lost <- states[is.na(positions)]
    abort_input("`freq` has no frequency named ", show_values(lost), ".")
  }
  values[positions]
}
