# The posterior probabilities of the classes of a mixture.

#' The class of each site, subject or bridge
#'
#' Under a mixture, each site, subject or bridge belongs to one class, which is not observed. This
#' gives the probability of each class, given the data.
#'
#' **To report selected sites, pass draws from [sample_rates()].** The probabilities then allow for
#' the uncertainty of the parameters, as codeml's *Bayes empirical Bayes* (BEB) does. With a fit,
#' the parameters are taken as known, which is codeml's *naive empirical Bayes* (NEB). That is too
#' confident where the data say little, as with a few similar sequences.
#'
#' @inheritParams expected_stats
#' @param rates A mixture, as from [rates_gamma()], [rates_gy()] or [rates_mixture()]; a list with
#'   one for each part of a partition; or a fit or draws that have one. Other rates are one class.
#' @return A numeric matrix `[site, class]`, `[subject, class]` or `[bridge, class]`, whose rows sum
#'   to 1. A character on a tree has one row. The classes are in the mixture's order, with its
#'   names. If the parts of a partition have different numbers of classes, a site has 0 for those
#'   that its part lacks. It is an error if the observations are impossible.
#' @seealso [ctmcbridge-sequence-models], `vignette("alignments")`
#' @examples
#' moving <- rbind(well = c(0, 0.3), ill = c(0.2, 0))
#' rates <- rates_mixture(list(movers = moving, stayers = 0 * moving), weights = c(0.8, 0.2))
#' class_probs(rates, given_endpoints("well", c("well", "ill"), time = 5))
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((a:0.2, b:0.2):0.1, c:0.3, d:0.3);")
#' sequences <- c(a = "ATGAAACCC", b = "ATGAGACCA", c = "ATGGAACCG", d = "ATGACACCC")
#' given <- given_alignment(tree, sequences)
#' omega <- c(purifying = 0.1, neutral = 1, positive = 4)
#' probs <- class_probs(rates_gy(2, omega, weights = c(0.6, 0.3, 0.1)), given)
#' probs
#' # The posterior mean of omega at each codon.
#' probs %*% omega
#' @export
class_probs <- function(rates, given, threads = getOption("ctmcbridge.threads", 2L),
                        n_draws = 200) {
  if (is_draws(rates)) {
    return(mean_over_draws(class_probs, rates, given, n_draws, threads))
  }
  problem <- read_problem(rates, given)
  rates <- problem$rates
  resolved <- problem$resolved
  limits <- limits(check_count(threads, "threads"))
  per <- independent_unit(resolved)
  question <- new_question(per, NULL, problem)
  weights <- rates[["weights"]] %||% 1
  n_rows <- prod(question$sizes)
  check_bytes(3 * 8 * n_rows * length(weights))
  priors <- matrix(as.double(resolved[["priors"]]), ncol = length(weights))
  logs <- vapply(seq_along(weights), FUN.VALUE = numeric(n_rows), function(class) {
    own <- if (length(weights) > 1) component_of(rates, class) else rates
    resolved$priors <- if (nrow(priors) > 0) priors[, class]
    values <- rs_log_likelihood(own, resolved, question, limits)
    if (is.character(values) && values != "Interrupted") {
      # A fault in a table is named by its place in the whole mixture.
      checked(rs_log_likelihood(rates, problem$resolved, question, limits), rates, resolved)
    }
    log(weights[class]) + checked(values, own, resolved)
  })
  dim(logs) <- c(n_rows, length(weights))
  top <- logs[cbind(seq_len(n_rows), max.col(logs, "first"))]
  if (any(top == -Inf)) {
    # The expectations say which observation is impossible.
    count_stats(rs_expect, problem, new_question(NULL, NULL), limits)
  }
  probs <- exp(logs - top)
  dimnames(probs) <- c(question$labels %||% list(NULL), list(class = class_names(rates)[]))
  probs / rowSums(probs)
}
