# One character on a tree, against castor and phytools.

anoles <- function() {
  tree <- get(data("anoletree", package = "phytools", envir = environment()))
  tips <- phytools::getStates(tree, "tips")
  rates <- matrix(0.0231, 6, 6, dimnames = rep(list(sort(unique(tips))), 2))
  diag(rates) <- -5 * 0.0231
  list(tree = tree, tips = tips, rates = rates, given = given_tips(tree, tips))
}

# castor's cheapest call for a likelihood is that for ancestral states, without them.
against_castor <- function(data, work, verb) {
  states <- match(data$tips[data$tree$tip.label], rownames(data$rates))
  reconstruct <- getExportedValue("castor", "asr_mk_model")
  has_states <- identical(verb, state_probs)
  theirs <- function() {
    reconstruct(
      data$tree, states, 6,
      transition_matrix = data$rates, include_ancestral_likelihoods = has_states,
      root_prior = "flat", check_input = FALSE
    )
  }
  stopifnot(abs(log_likelihood(data$rates, data$given) / theirs()$loglikelihood - 1) < 1e-4)
  times <- time_each(function() verb(data$rates, data$given, threads = 1), theirs, rounds = 15)
  result(paste0(work, ", `anoletree`"), peer("castor", "`asr_mk_model()`"), times[1], times[2], 1)
}

by_castor <- function(data) {
  rbind(
    against_castor(data, "Likelihood", log_likelihood),
    against_castor(data, "Ancestral states", state_probs)
  )
}

maps <- function(data) {
  times <- time_each(
    function() as_simmap(sample_paths(data$rates, data$given, 1000, threads = 1)),
    function() {
      phytools::make.simmap(data$tree, data$tips, Q = data$rates, nsim = 10, message = FALSE)
    },
    rounds = 5
  ) / c(1000, 10)
  against <- peer("phytools", "`make.simmap()`")
  result("A map of 1,000 on `anoletree`", against, times[1], times[2], 1000)
}

# Both draw the one rate with their default burn-in, and phytools keeps every 100th of its steps.
maps_over_rates <- function(data) {
  ours <- function() {
    as_simmap(sample_paths(sample_rates("ER", data$given, threads = 1), n = 100, threads = 1))
  }
  # One map takes 1,100 steps, and 100 take 11,000.
  theirs <- 10 * seconds_once(function() {
    phytools::make.simmap(data$tree, data$tips, "ER", 1, Q = "mcmc", message = FALSE)
  })
  result(
    "100 maps of `anoletree` with their rates drawn", peer("phytools", "`Q = \"mcmc\"`"),
    time_each(ours), theirs, 1000
  )
}

if (is_installed("phytools")) {
  rbind(if (is_installed("castor")) by_castor(anoles()), maps(anoles()), maps_over_rates(anoles()))
}
