skip_if_not_installed("ctmcd")

test_that("an estimated generator is read with its names", {
  probs <- transition_probs(well_ill, 1)
  expect_equal(rate_matrix(ctmcd::gm(probs, 1, "DA")), well_ill)
  fit <- ctmcd::gm(round(1e5 * probs), 1, "EM", gmguess = unname(well_ill))
  expect_equal(rate_matrix(fit), well_ill, tolerance = 1e-3)
})
