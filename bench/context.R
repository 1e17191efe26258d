# The Gibbs sampler for rates that depend on the neighbours.

source("bench/helpers-context.R")

# A call also draws a start, which counts as one more sweep.
sweeps_of <- function(given, count, threads = 1) {
  rates <- cpg
  list(given, count, threads)
  function() {
    kinds <- substitution_kinds(rates)
    suppressWarnings(
      sample_stats(rates, given, threads = threads, kinds = kinds, burnin = count - 2, thin = 1)
    )
  }
}

sweep_cost <- function(name, target) {
  given <- given_alignment(context_trees[[name]], simulated_sequences(context_trees[[name]], 1e5))
  independent <- function() sample_jumps(cpg$rates, given, threads = 1)
  times <- time_each(sweeps_of(given, 20), sweeps_of(given, 20, 2), independent) / c(20, 20, 1)
  work <- paste("A CpG sweep of 100,000 sites,", name)
  rbind(
    result(work, "One history with no context", times[1], times[3], target, TRUE),
    result(paste0(work, ", two threads"), "One thread", times[2], times[1], 1.6)
  )
}

more_sites <- function() {
  sequences <- simulated_sequences(context_trees$apes, 1e6)
  works <- lapply(c(10, 1), function(copies) {
    long <- stats::setNames(strrep(sequences, copies), names(sequences))
    sweeps_of(given_alignment(context_trees$apes, long), 8, 2)
  })
  times <- do.call(time_each, works)
  bytes <- vapply(works, peak_bytes, 0)
  work <- "CpG sweeps of ten million sites, apes"
  rbind(
    result(work, "A million", times[1], times[2], 12, TRUE),
    memory(work, "A million", bytes[1], bytes[2], 12),
    memory(work, "200 bytes a site", bytes[1], 2e9, 1)
  )
}

# 40 genomes of 200,000 sites with about 400 substitutions. A share of each is unknown, in runs.
outbreak <- function(unknown) {
  tree <- ape::rtree(40)
  tree$edge.length <- tree$edge.length / sum(tree$edge.length) * 0.0017
  sequences <- simulated_sequences(tree, 2e5)
  for (run in seq_len(unknown * 40 * 2e5 / 500)) {
    first <- sample(2e5 - 499, 1)
    substr(sequences[run %% 40 + 1], first, first + 499) <- strrep("N", 500)
  }
  given <- given_alignment(tree, sequences)
  independent <- function() sample_jumps(cpg$rates, given, threads = 1)
  times <- time_each(sweeps_of(given, 200), independent) / c(200, 1)
  work <- paste0("A CpG sweep of 40 genomes, ", 100 * unknown, "% unknown")
  result(work, "One history with no context", times[1], times[2], 1, TRUE)
}

set.seed(1)
rbind(sweep_cost("apes", 4), sweep_cost("mammals", 6), outbreak(0), outbreak(0.05), more_sites())
