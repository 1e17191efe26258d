# Alignments against one call of phangorn's `pml()`, with new rates in each of our calls.

data_of <- function(name) get(data(list = name, package = "phangorn", envir = environment()))
joined <- function(x) phangorn::NJ(phangorn::dist.ml(x))

# A function that calls `verb` with rates that it has not seen lately.
with_new_rates <- function(verb, make, given, ..., threads = 1) {
  all_rates <- lapply(1 + seq_len(50) / 1e6, make)
  turn <- 0
  function() {
    turn <<- turn %% length(all_rates) + 1
    verb(all_rates[[turn]], given, ..., threads = threads)
  }
}

likelihood <- function(work, make, given, pml, target) {
  ours <- with_new_rates(log_likelihood, make, given)
  stopifnot(abs(ours() / pml()$logLik - 1) < 1e-5)
  times <- time_each(ours, pml, rounds = 15)
  result(paste("Likelihood,", work), peer("phangorn", "`pml()`"), times[1], times[2], target)
}

nucleotides <- function() {
  x <- data_of("Laurasiatherian")
  tree <- joined(x)
  given <- given_alignment(tree, x)
  freq <- phangorn::baseFreq(x)
  hky <- function(speed) speed * rates_hky(4, setNames(freq, c("A", "C", "G", "T")))
  pml <- function(...) phangorn::pml(tree, x, bf = freq, Q = c(1, 4, 1, 1, 4, 1), ...)
  against_pml <- function(work, target, verb, ...) {
    times <- time_each(with_new_rates(verb, hky, given, ...), pml, rounds = 15)
    work <- paste0(work, ", `Laurasiatherian`")
    result(work, peer("phangorn", "`pml()`"), times[1], times[2], target, TRUE)
  }
  rbind(
    likelihood("`Laurasiatherian`", hky, given, pml, 5),
    likelihood(
      "`Laurasiatherian` with gamma", function(speed) rates_gamma(hky(speed), 0.4), given,
      function() pml(k = 4, shape = 0.4), 5
    ),
    against_pml("Expected totals", 1, expected_stats),
    against_pml(
      "By edge, site and kind", 2, expected_stats,
      per = c("edge", "site"), kinds = substitution_kinds(hky(1))
    ),
    against_pml("One map", 1.5, sample_jumps)
  )
}

of_fit <- function(work, x, tree, target, ...) {
  pml <- function() phangorn::pml(tree, x, ...)
  rates <- rate_matrix(pml())
  likelihood(work, function(speed) speed * rates, given_fit(pml()), pml, target)
}

larger_alphabets <- function() {
  proteins <- data_of("chloroplast")
  x <- data_of("Laurasiatherian")
  triplets <- subset(x, select = 1:3177, site.pattern = FALSE)
  # These are not one reading frame, so stop codons become gaps.
  triplets <- suppressWarnings(phangorn::dna2codon(triplets))
  genes <- subset(data_of("yeast"), select = 1:30000, site.pattern = FALSE)
  rbind(
    of_fit("`chloroplast` proteins", proteins, joined(proteins), 2, model = "LG"),
    of_fit("10,000 `yeast` codons", phangorn::dna2codon(genes), joined(genes), 5),
    of_fit("`Laurasiatherian` read as codons", triplets, joined(x), 5)
  )
}

simulated <- function(n_tips, n_sites) {
  tree <- ape::rtree(n_tips, br = function(n) rexp(n, 20))
  given_alignment(tree, phangorn::simSeq(tree, n_sites))
}

e_step_on <- function(given, threads = 1) {
  rates <- rates_hky(4)
  list(given, threads)
  function() {
    log_likelihood(rates, given, threads = threads)
    expected_stats(rates, given, threads = threads)
  }
}

large <- function() {
  base <- simulated(200, 3000)
  largest <- simulated(2000, 30000)
  works <- lapply(list(base, simulated(200, 30000), simulated(2000, 3000)), e_step_on)
  times <- do.call(time_each, works)
  threads <- time_each(e_step_on(largest, 2), e_step_on(largest))
  work <- "Likelihood and totals, 2,000 tips by 30,000 sites"
  rbind(
    result(paste0(work, ", two threads"), "One thread", threads[1], threads[2], 1.6),
    memory(work, "The target", peak_bytes(e_step_on(largest, 2)), 3e8, 1),
    result("Ten times the sites of an alignment", "3,000", times[2], times[1], 12, TRUE),
    result("Ten times the tips of an alignment", "200", times[3], times[1], 12, TRUE)
  )
}

set.seed(1)
if (is_installed("phangorn")) rbind(nucleotides(), larger_alphabets(), large())
