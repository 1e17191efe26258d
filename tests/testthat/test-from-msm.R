skip_if_not_installed("msm")

cav <- msm::cav[msm::cav$PTNUM < 100060, ]
given <- given_panel(state ~ years, PTNUM, cav)
fit_cav <- function(..., qmatrix = cav_rates) {
  arguments <- list(state ~ years, quote(PTNUM), cav, qmatrix = qmatrix, fixedpars = TRUE, ...)
  do.call(msm::msm, arguments)
}

test_that("fits and their estimates give their rates", {
  fit <- fit_cav()
  expect_equal(unname(rate_matrix(fit)), cav_rates)
  expect_equal(rate_matrix(msm::qmatrix.msm(fit, ci = "none")), rate_matrix(fit))
  expect_equal(rate_matrix(msm::qmatrix.msm(fit)), rate_matrix(fit))
  expect_silent(expect_equal(-2 * log_likelihood(fit, given), fit$minus2loglik))
  expect_input_error(rate_matrix(msm::pmatrix.msm(fit)), "probabilities")
})

test_that("numerals in text are the rows of a fit", {
  levelled <- given_panel(factor(state, 4:1) ~ years, PTNUM, cav)
  fit <- fit_cav()
  named <- fit_cav(qmatrix = `dimnames<-`(cav_rates, rep(list(c("w", "m", "s", "d")), 2)))
  for (rates in list(fit, named, rate_matrix(fit))) {
    expect_equal(-2 * log_likelihood(rates, levelled), fit$minus2loglik)
  }
})

test_that("a part of the model that is left out is named", {
  errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
  outcomes <- list(msm::hmmNorm(1, 1), msm::hmmNorm(2, 1), msm::hmmNorm(3, 1), msm::hmmIdent(4))
  fits <- list(
    "times 5 .`pci`.\\.\n" = fit_cav(pci = 5), "covariates ..sex" = fit_cav(covariates = ~sex),
    "`ematrix`" = fit_cav(ematrix = errors), "phases" = fit_cav(phase.states = 1),
    "`hmodel`" = fit_cav(hmodel = outcomes)
  )
  for (part in names(fits)) {
    expect_complaint(log_likelihood(fits[[part]], given), part)
    expect_complaint(transition_probs(fits[[part]], 1), part)
    expect_silent(rate_matrix(msm::qmatrix.msm(fits[[part]])))
  }
})

test_that("a panel must say what the fit knew of its times", {
  fit <- fit_cav(deathexact = 4)
  expect_complaint(log_likelihood(fit, given), "`deathexact`")
  exact <- given_panel(state ~ years, PTNUM, cav, exact = 4)
  expect_silent(expect_equal(-2 * log_likelihood(fit, exact), fit$minus2loglik))
  expect_silent(sample_paths(fit, given_endpoints(1, 2, 1)))
  jumps <- suppressWarnings(fit_cav(exacttimes = TRUE, qmatrix = cav_rates + 0.1 * (1:4 < 4)))
  expect_complaint(log_likelihood(jumps, exact), "`exacttimes`")
})
