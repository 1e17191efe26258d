# Nonsynonymous and synonymous substitutions for each site of their kind, on each branch.

#' dN and dS on each branch
#'
#' `dn` is the expected number of nonsynonymous substitutions on a branch, given the sequences,
#' divided by the number of nonsynonymous sites. `ds` is the same for synonymous ones.
#'
#' Each codon is three sites. They are shared between the two kinds in the proportion in which the
#' two kinds of substitution would happen under the same model with `omega = 1`, from the codons
#' that the sequences are expected to have had over the tree. codeml does the same from the model's
#' equilibrium frequencies, which real codon usage only approximates.
#'
#' The counts are those of [expected_stats()], so they follow the data on each branch. The ratio
#' `dn / ds` therefore varies among branches even if the model has one `omega`, whereas codeml's
#' table for M0 gives every branch the same ratio. For a fit of M0, the sums over the tree have the
#' ratio `omega`, and are close to codeml's. A short branch has few substitutions, so its ratio says
#' little.
#'
#' The rates must show what `omega = 1` would be. That holds if one nucleotide changes at a time, at
#' a rate that is the product of a factor for that pair of nucleotides, `omega` if the amino acid
#' changes, and optionally the frequency of the new codon. So it holds for [rates_gy()], for the
#' codon models of [fit_rates()] and of phangorn, and for mixtures, partitions and branches that
#' differ in `omega` or in speed. Other rates, such as those of an empirical codon model, are
#' refused. So is an alignment with `variable_only`, whose number of sites is not known.
#'
#' @inheritParams expected_stats
#' @param rates Rates over codons, or a fit or draws of them, in any form that [expected_stats()]
#'   takes.
#' @param given An object from [given_alignment()]. Leave it out to use that of a fit.
#' @param code A whole number: the genetic code, as in [rates_gy()]. A fit of a named codon model,
#'   or from phangorn, brings its own.
#' @return A data frame with a row for each branch, and the columns `edge` (its row of `tree$edge`),
#'   `dn` and `ds`. They are `NA` on a branch whose fitted length is arbitrary, as it is above a
#'   sequence that is all gaps.
#' @seealso [substitution_kinds()], `vignette("alignments")`
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((a:0.2, b:0.2):0.1, c:0.3, d:0.3);")
#' sequences <- c(a = "ATGAAACCC", b = "ATGAGACCA", c = "ATGGAACCG", d = "ATGACACCC")
#' given <- given_alignment(tree, sequences)
#' dn_ds(rates_gy(kappa = 2, omega = 0.5), given)
#' @export
dn_ds <- function(rates, given, code = 1, threads = getOption("ctmcbridge.threads", 2L),
                  n_draws = 200) {
  code <- code_for(rates, if (!missing(code)) code)
  if (is_draws(rates)) {
    means <- mean_over_draws(dn_ds, rates, given, n_draws, code, threads)
    return(replace(means, "edge", list(seq_len(nrow(means)))))
  }
  beside <- with_observations(rates, given)
  given <- beside$given
  check_argument(inherits(given, "ctmc_alignment"), given, "given", "made by `given_alignment()`")
  if (!is.null(given[["variable_only"]])) {
    abort_input(
      "dN and dS are per site, but this alignment has only its variable sites. Give all of them, ",
      "or count the substitutions with `expected_stats(kinds = substitution_kinds(rates))`."
    )
  }
  rates <- read_model(beside$rates, given)
  if (alphabet_of(rates$keys) != "codons") {
    abort_input(
      "dN and dS need rates over codons, as from `rates_gy()` or `fit_rates(\"M0\", given)`, but ",
      "the states are ", show_values(rates$states), "."
    )
  }
  kinds <- label_changes(rates$keys, genetic_code(code), code)
  problem <- list(rates = rates, given = given, resolved = resolve(given, rates))
  question <- new_question("edge", NULL, problem)
  question$kinds <- c("nonsynonymous", "synonymous")
  question$kind_of <- match(kinds, question$kinds, nomatch = 0L)
  limits <- limits(check_count(threads, "threads"))
  jumps <- unname(count_stats(rs_expect, problem, question, limits)$jumps)
  jumps[, given[["arbitrary_edges"]]] <- NA
  n_sites <- 3 * count_by_part(problem$resolved)
  dwell <- count_stats(rs_expect, problem, new_question("regime", NULL, problem), limits)$dwell
  synonymous <- sum(n_sites * synonymous_shares(rates, given, dwell, kinds, code))
  data.frame(
    edge = seq_len(ncol(jumps)), dn = jumps[1, ] / (sum(n_sites) - synonymous),
    ds = jumps[2, ] / synonymous
  )
}

# For each part, the share of its sites that are synonymous. `dwell` is by state and regime. The
# classes of a mixture are averaged first, because one with omega = 0 does not show the frequencies
# of the codons.
synonymous_shares <- function(rates, given, dwell, kinds, code) {
  n <- length(rates$states)
  n_parts <- count_parts(given)
  n_on_edges <- count_edge_regimes(given)
  weights <- weights_by_part(rates, n_parts)
  dwell <- apply(array(dwell, c(n, n_on_edges, n_parts, ncol(weights))), c(1, 3), sum)
  # One table may serve every regime.
  entries <- array(all_entries(rates), c(n^2, rates[["n_each"]] %||% 1L, ncol(weights)))
  shares <- vapply(seq_len(n_on_edges * n_parts), FUN.VALUE = 0, function(regime) {
    part <- ceiling(regime / n_on_edges)
    average <- matrix(matrix(entries[, min(regime, ncol(entries)), ], n^2) %*% weights[part, ], n)
    neutral_share(average, dwell[, part], as_dna(rates$keys), kinds == "synonymous")
  })
  if (anyNA(shares)) {
    abort_input(
      "These rates do not show what the same model would be with omega = 1, so the synonymous ",
      "sites cannot be counted. Check that `code` (", code, ") is the one that they were made ",
      "with, and that omega is above 0. For models that `?dn_ds` does not list, count the ",
      "substitutions with `expected_stats(per = \"edge\", kinds = substitution_kinds(rates))`."
    )
  }
  shares <- matrix(shares, ncol = n_parts)
  if (any(abs(t(shares) - shares[1, ]) > 1e-6)) {
    abort_input(
      "The branches differ in more than omega and speed, so they do not agree on the number of ",
      "synonymous sites. Give them the same `kappa` and frequencies, or count the substitutions ",
      "with `expected_stats(per = \"edge\", kinds = substitution_kinds(rates))`."
    )
  }
  shares[1, ]
}

# The share of synonymous substitutions if omega were 1 and the `states` were held for these times
# of `dwell`. It is NA if the `rates` do not tell it.
neutral_share <- function(rates, dwell, states, is_synonymous) {
  diag(rates) <- 0
  change <- nucleotide_changes(states)
  freq <- tryCatch(stationary_distribution(read_rates(rates)), ctmcbridge_error = function(e) NULL)
  if (is.null(freq) || any(rates[is.na(change)] > 0)) {
    return(NA_real_)
  }
  usage <- if (any(dwell > 0)) dwell else freq
  # Goldman and Yang's rates have the frequency of the new codon as a factor. Muse and Gaut's do
  # not.
  for (target in list(freq[col(rates)], rep(1, length(rates)))) {
    cells <- which(!is.na(change) & target > 0)
    neutral <- without_omega(rates[cells] / target[cells], change[cells], is_synonymous[cells])
    if (!is.null(neutral)) {
      substitutions <- usage[row(rates)[cells]] * neutral * target[cells]
      return(sum(substitutions[is_synonymous[cells]]) / sum(substitutions))
    }
  }
  NA_real_
}

# For codons that differ in one nucleotide, a number for the pair of nucleotides. Otherwise NA.
nucleotide_changes <- function(states) {
  n_differences <- change <- 0
  for (position in 1:3) {
    base <- match(substr(states, position, position), nucleotides)
    differs <- outer(base, base, "!=")
    n_differences <- n_differences + differs
    change <- change + differs * outer(base, 4 * base, "+")
  }
  replace(change, n_differences != 1, NA)
}

# If each of `values` is a factor for its `change`, times one omega unless it `is_synonymous`, those
# factors. Otherwise NULL.
without_omega <- function(values, change, is_synonymous) {
  factor_among <- function(is_kind) values[is_kind][match(change, change[is_kind])]
  factors <- factor_among(is_synonymous)
  omega <- (values / factors)[which(!is_synonymous & factors > 0)[1]]
  factors[is.na(factors)] <- factor_among(!is_synonymous)[is.na(factors)] / omega
  expected <- factors * ifelse(is_synonymous, 1, omega)
  if (isTRUE(all(abs(values - expected) <= 1e-6 * expected))) factors
}
