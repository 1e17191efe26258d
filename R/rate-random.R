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
  check_bytes(32 * n^2)
  pattern <- bare_table(pattern) %||% matrix(TRUE, n, n)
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
