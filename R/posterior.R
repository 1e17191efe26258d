#' Draw rates from their posterior
#'
#' Draws the coefficients of any model by Markov chain Monte Carlo, with nothing to tune. Pass the
#' result as `rates`, and histories, probabilities and predictions carry the uncertainty of the
#' rates: see [posterior_rates()].
#'
#' The variables are named as in [coef()]. A rate is on its own scale, and is the rate where every
#' term is 0. All others are on the scale of `coef()`. What a fit holds is constant in the draws,
#' and a rate that it estimated as 0 is drawn like any other. Branch lengths stay at their fitted
#' values.
#'
#' # Priors
#' | Variable | Its default prior |
#' |---|---|
#' | A rate, at the covariates' means | Exponential, whose mean is the best one rate for all jumps |
#' | An effect | Normal about 0, with a standard deviation of 2.5 for one of its term |
#' | Misclassification and initial probabilities | Uniform |
#' | A function's argument | Uniform between `lower` and `upper`. Without both it needs `prior` |
#' | Proportions of sites, and `omega0` | Uniform |
#' | An omega above 1 | Uniform from 1 to 11 |
#' | `p` and `q` of a beta distribution | Uniform up to 2 |
#' | Any other coefficient `x` of a model of sequences | `x / (1 + x)` is uniform |
#'
#' Those of the codon models are the priors of codeml's Bayes empirical Bayes. There is a warning if
#' an estimate that has a standard error lies beyond one. A rate's is as if its jump had been seen
#' once, and does not depend on the unit of time. Few data leave the posterior close to the prior,
#' so give your own if you have one:
#' * `c(shape = 2, rate = 10)` is a gamma prior for every rate, at the covariates' means. Its `rate`
#'   is a time, in the unit of the data. In a list, each may have a value for each rate, by name.
#' * A function gives the log-density of the variables that its arguments name, as in
#'   `function(kappa) dlnorm(kappa, 1, 1.25, log = TRUE)`. The others keep their defaults. It must
#'   be finite at the estimates. It gets a rate as that is drawn, where every term is 0.
#' * A function of `...` alone, or of one argument with a name unlike any variable's, gives the
#'   log-density of all the variables. That one argument gets them as a named vector.
#'
#' # Mixing
#' Free or tied rates with gamma priors are drawn by a Gibbs sampler, which takes turns with the
#' histories, unless the likelihood shows that this would be slow. All else is drawn by Hamiltonian
#' Monte Carlo, which adapts itself in the burn-in. See `vignette("methods")`.
#'
#' Successive draws are correlated. The chains start apart, and there is a warning if
#' * split R-hat is above 1.05 for any variable, so that the chains disagree;
#' * any variable has under 100 effective draws;
#' * over one trajectory in 200 diverged, so that a narrow part of the posterior may be missed;
#' * in over one draw in 40, two hidden states have swapped their meanings, so that each is mostly
#'   read as the other. The uniform prior allows that, and few data cannot rule it out.
#'
#' No check can show a peak that no chain has found. The chains run side by side, on `threads`.
#' Hamiltonian chains do so in forked processes, on Linux outside a graphical console. Elsewhere
#' they take turns, and the threads share each likelihood. The draws are the same either way.
#'
#' @section Rates that depend on the neighbours:
#' With a model from [rates_context()], the variables are its base rates, free or tied by `equal`,
#' and then its factors, named by their patterns. A rate or factor of 0 stays 0, and is no variable.
#' `prior` may not be a function. Under a factor's
#' default prior, `x / (1 + x)` is uniform: it is as likely to be above 10 as below a tenth, and its
#' tails are heavy. A strong factor inflates the best single rate, so here the base rates' default
#' prior has an unknown mean, for which that rate is only a vague guess. A `prior` with one value
#' applies to the factors too. The factors start near the model's values. Any `root` may be used.
#'
#' On a tree with regimes, each has its own factors and all share the base rates. A list as `model`
#' chooses the patterns of each regime. `?rates_context` says what can bias a factor.
#'
#' @inheritParams fit_rates
#' @param model A `ctmc_fit` from [fit_rates()]; a matrix or a string, as that function takes them;
#'   or the result of [rates_context()], or a list of those by regime. A function must be fitted
#'   first.
#' @param given Observations, as for [fit_rates()]. Leave it out to use those of a fit. With others,
#'   the model is that of [update()][update.ctmc_fit], with any fitted lengths.
#' @param n A whole number, 1 or more: the draws to keep from each chain.
#' @param prior `NULL`; a numeric vector or a list with the elements `shape` and `rate`, above 0; or
#'   a function. See below.
#' @param equal `NULL`, or a matrix of labels or a list of them, as for [fit_rates()].
#' @param burnin A whole number, 0 or more: the draws to discard at the start of each chain.
#' @param chains A whole number, 1 or more: the number of independent chains.
#' @return A numeric array `[iteration, chain, variable]` of class `ctmc_draws`, which knows its
#'   model and observations. It prints as a table, which `summary()` gives as a data frame.
#'   `posterior::as_draws()` and `coda::as.mcmc.list()` read it.
#' @seealso `vignette("fitting")`, and [sample_stats()] for a sampler of your own.
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 10, 40))
#' set.seed(1)
#' draws <- sample_rates("ARD", given)
#' draws
#' quantile(draws[, , "1-2"] / draws[, , "2-1"], c(0.025, 0.5, 0.975))
#'
#' prior <- function(`1-2`) dlnorm(`1-2`, log(0.2), 0.1, log = TRUE)
#' sample_rates("ARD", given, n = 500, prior = prior, chains = 2)
#' @export
sample_rates <- function(model, given, n = 1000, prior = NULL, equal = NULL, burnin = 500,
                         chains = 4, threads = getOption("ctmcbridge.threads", 2L)) {
  sweeps <- c(check_count(chains, "chains"), check_count(burnin, "burnin", 0), check_count(n, "n"))
  threads <- check_count(threads, "threads")
  drawn <- if (has_context(model)) {
    draw_context_rates(model, with_observations(model, given)$given, prior, equal, sweeps, threads)
  } else {
    draw_coefficients(state_for_posterior(model, given, equal, threads), prior, sweeps, threads)
  }
  draws <- new_draws(drawn, sweeps)
  warn_unmixed(draws, "Raise `n` and `burnin`, or use fewer parameters, or a firmer `prior`.")
  if ("misclassification" %in% drawn$model[["fitted"]]) warn_swapped_draws(draws, drawn$model)
  if (isTRUE(drawn$n_divergent > prod(sweeps[-2]) / 200)) {
    warn(
      show_count(drawn$n_divergent), " of the ", show_count(prod(sweeps[-2])), " trajectories ",
      "diverged, so the draws may miss a narrow part of the posterior. Raise `burnin`, or give a ",
      "firmer `prior`."
    )
  }
  draws
}

# Chains that move between the two labellings agree, so R-hat shows nothing. Over one draw in 40
# would move a 95% limit.
warn_swapped_draws <- function(draws, model) {
  chosen <- choose_draws(draws, min(400, prod(dim(draws)[1:2])), 0.5)
  swaps <- lapply(chosen$rows, function(row) swapped_states(model, chosen$coefficients_of(row)))
  share <- mean(lengths(swaps) > 0)
  if (share > 1 / 40) {
    where <- paste0(round(100 * share), "% of the draws")
    warn_swapped_states(Find(length, swaps), where, "give a `prior` that keeps their errors small")
  }
}

# The `model` whose coefficients are to be drawn, and its `given`.
state_for_posterior <- function(model, given, equal, threads) {
  if (is.function(model)) {
    abort_input("A function needs its `start` and bounds. Fit it first, and pass the fit.")
  }
  if (!inherits(model, "ctmc_fit")) {
    given <- with_observations(model, given)$given
    return(state_model(list(model = model, equal = equal), given))
  }
  fit <- open_fit(model)
  given <- open_given(if (missing(given)) fit$given else given)
  is_own <- identical(given, fit$given)
  if (is_own && is.null(equal)) {
    return(fit[c("model", "given")])
  }
  is_usable <- is.na(fit$model$coefficients$diagnosis)
  changes <- list(fit_lengths = FALSE, guess = fit$coefficients[is_usable])
  changes$equal <- equal
  stated <- restate_model(fit, if (is_own) given else with_fitted_parts(given, fit), changes)
  if ("lengths" %in% fit$model$fitted && identical(stated$given[["tree"]], fit$given$tree)) {
    stated$model$fitted <- c(stated$model$fitted, "lengths")
    stated$model$started$tree <- fit$model$started$tree
  }
  stated
}

with_held_lengths <- function(model) {
  replace(model, "fitted", list(setdiff(model$fitted, "lengths")))
}

# The variables' `draws`, by iteration, chain and variable, with all else that `new_draws()` takes.
draw_coefficients <- function(stated, prior, sweeps, threads) {
  model <- with_held_lengths(stated$model)
  given <- stated$given
  table <- model$coefficients
  if (all(table$is_held)) {
    abort_input("The model has no coefficient that is free, so there is nothing to draw.")
  }
  check_bytes(24 * prod(sweeps[-2]) * nrow(table))
  if (!"initial" %in% model$fitted) {
    warn_no_initial(given, model$states)
  }
  prior <- read_prior(prior, model, given, threads)
  is_conjugate <- is.null(prior$own) && has_gamma_posterior(model, given)
  posterior <- if (!is_conjugate || nrow(table) < many_rates) {
    new_posterior(model, given, prior, if (can_fork()) max(threads %/% sweeps[1], 1) else threads)
  }
  warn_unfitted_lengths(model, given, posterior)
  drawn <- if (is_conjugate && (is.null(posterior) || is_gibbs_faster(posterior))) {
    draw_by_gibbs(model, given, prior, posterior, sweeps, threads)
  } else {
    draw_by_hamiltonian(posterior, sweeps, threads)
  }
  c(drawn, list(names = table$name, model = stated$model, given = given))
}

# A model of sequences that comes by its name has had no fit to check its lengths.
warn_unfitted_lengths <- function(model, given, posterior) {
  if (!is.null(model[["name"]]) && is.null(model[["rates"]])) {
    mode <- new_rates_maker(model, given)(posterior$variables(posterior$modes[[1]]$theta)[, 1])
    warn_held_lengths(model, given, mode$rates, or_null(suppressMessages(log_likelihood(mode))))
  }
}
