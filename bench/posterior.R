# The effective draws that `sample_rates()` gives in a second, for its worst variable, on one
# thread. No peer draws these posteriors, so each is set against the time of its fit.

options(ctmcbridge.threads = 1)

effective_draws <- function(work, fit) {
  fitted <- fit()
  seconds <- seconds_once(function() draws <<- sample_rates(fitted, chains = 2))
  each <- seconds / min(summary(draws)$effective)
  result(paste("100 effective draws,", work), "The fit", 100 * each, time_each(fit), 100, TRUE)
}

panels <- function() {
  allowed <- rbind(c(0, 1, 0, 1), c(1, 0, 1, 1), c(0, 1, 0, 1), 0)
  panel <- function(...) given_panel(state ~ years, "PTNUM", msm::cav, exact = 4, ...)
  effects <- list("1-2" = ~ dage + sex, "1-4" = ~dage)
  with_effects <- function() fit_rates(allowed, panel(covariates = ~ dage + sex), effects = effects)
  rbind(
    effective_draws("`cav`", function() fit_rates(allowed, panel())),
    effective_draws("`cav` with three effects", with_effects)
  )
}

anoles <- function() {
  tree <- get(data("anoletree", package = "phytools", envir = environment()))
  given <- given_tips(tree, phytools::getStates(tree, "tips"))
  effective_draws("SYM on `anoletree`", function() suppressWarnings(fit_rates("SYM", given)))
}

set.seed(1)
draws <- NULL
rbind(if (is_installed("msm")) panels(), if (is_installed("phytools")) anoles())
