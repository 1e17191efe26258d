# One bridge at a time, from R and from C++, against ECctmc's fastest function for each job.

source("bench/helpers-ecctmc.R")

# `ours` and each of `theirs` draw `n[1]` and `n[2]` paths.
compare <- function(work, rates, ours, theirs, n, target) {
  times <- do.call(time_each, c(ours, theirs, rounds = 15))
  best <- names(which.min(times[-1]))
  work <- paste0("One draw ", work, ", ", nrow(rates), " states")
  result(work, peer("ECctmc", best), times[1] / n[1], times[best][1] / n[2], target)
}

sizes_for <- function(rates) c(5000, if (nrow(rates) > 4) 100 else 5000)

from_r <- function(case, is_kept, target) {
  from <- case$from
  to <- case$to
  time <- case$time
  rates <- case$rates
  n <- sizes_for(rates)
  draw <- bridge_sampler(rates)
  # Nothing is kept of rates that are passed to a draw, so the same ones cost as new ones do.
  ours <- if (is_kept) {
    function() for (i in seq_len(n[1])) draw(from, to, time)
  } else {
    function() for (i in seq_len(n[1])) draw(from, to, time, rates)
  }
  work <- paste("from R,", if (is_kept) "the rates kept" else "new rates")
  compare(work, rates, ours, if (has_peer) ecctmc_loops(case, n[2], is_kept), n, target)
}

all_different <- function(rates) {
  n <- sizes_for(rates)
  bridges <- unclass(random_bridges(rates, n[1]))
  from <- bridges$from
  to <- bridges$to
  time <- bridges$time
  draw <- bridge_sampler(rates)
  ours <- function() for (i in seq_len(n[1])) draw(from[i], to[i], time[i])
  theirs <- if (has_peer) ecctmc_sweeps(rates, bridges, n[2])
  compare("from R, other ends and time in each", rates, ours, theirs, n, 1.1)
}

with_density <- function(case) {
  draw <- bridge_sampler(case$rates)
  from <- case$from
  to <- case$to
  time <- case$time
  times <- time_each(
    function() for (i in 1:5000) path_log_density(draw, draw(from, to, time), time, TRUE),
    function() for (i in 1:5000) draw(from, to, time),
    rounds = 15
  ) / 5000
  work <- paste("One draw from R and its density,", nrow(case$rates), "states")
  result(work, "the draw alone", times[1], times[2], 2.5, at_most = TRUE)
}

compiled <- new.env()

from_cpp <- function(case, is_kept, target) {
  n <- sizes_for(case$rates)
  probs <- transition_probs(case$rates, case$time)
  loop <- function(method) {
    force(method)
    function() {
      compiled$their_loop(case$rates, probs, case$from, case$to, case$time, n[2], method)
    }
  }
  ours <- function() compiled$our_loop(case$rates, case$from, case$to, case$time, n[1], is_kept)
  methods <- c("sample_path_mr", if (is_kept) "sample_path_unif3" else "sample_path_unif")
  work <- paste("from C++,", if (is_kept) "the rates kept" else "new rates")
  compare(work, case$rates, ours, Map(loop, methods), n, target)
}

set.seed(1)
each <- cases[c("hky_change", "gy_aac")]
rows <- c(
  Map(from_r, each, TRUE, c(1.1, 20)), Map(from_r, each, FALSE, c(1.1, 10)),
  lapply(models[c("hky", "gy")], all_different), lapply(each, with_density)
)
if (has_peer) {
  Rcpp::sourceCpp("bench/single.cpp", env = compiled)
  rows <- c(rows, Map(from_cpp, each, TRUE, c(15, 200)), Map(from_cpp, each, FALSE, c(3, 20)))
}
do.call(rbind, unname(rows))
