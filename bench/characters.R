# One character on a tree, against castor and phytools.

anoles <- function() {
  tree <- get(data("anoletree", package = "phytools", envir = environment()))
  tips <- phytools::getStates(tree, "tips")
  rates <- matrix(0.0231, 6, 6, dimnames = rep(list(sort(unique(tips))), 2))
  diag(rates) <- -5 * 0.0231
  list(tree = tree, tips = tips, rates = rates, given = given_tips(tree, tips))
}

# castor has no call for a likelihood alone. This is its cheapest that gives one.
likelihood <- function(data) {
  states <- match(data$tips[data$tree$tip.label], rownames(data$rates))
  asr <- getExportedValue("castor", "asr_mk_model")
  theirs <- function() {
    asr(
      data$tree, states, 6,
      transition_matrix = data$rates, include_ancestral_likelihoods = FALSE, root_prior = "flat",
      check_input = FALSE
    )$loglikelihood
  }
  ours <- function() log_likelihood(data$rates, data$given, threads = 1)
  stopifnot(abs(ours() / theirs() - 1) < 1e-4)
  times <- time_each(ours, theirs, rounds = 15)
  result("Likelihood, `anoletree`", "castor", times[1], times[2], 1)
}

maps <- function(data) {
  times <- time_each(
    function() as_simmap(sample_paths(data$rates, data$given, 1000, threads = 1)),
    function() with(data, phytools::make.simmap(tree, tips, Q = rates, nsim = 10, message = FALSE)),
    rounds = 5
  ) / c(1000, 10)
  result("A map of 1,000 on `anoletree`", "`make.simmap()`", times[1], times[2], 1000)
}

if (is_installed("phytools")) {
  rbind(if (is_installed("castor")) likelihood(anoles()), maps(anoles()))
}
