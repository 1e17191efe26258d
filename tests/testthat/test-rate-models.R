test_that("the paper's models are the reference chains", {
  expect_equal(unname(paper_hky), chains$hky, tolerance = 1e-14)
  expect_equal(unname(paper_cpg), chains$hky_cpg, tolerance = 1e-14)
  codon <- rates_gy(2, 0.01, codon_frequencies)
  expect_equal(unname(codon), chains$gy, tolerance = 1e-14)
  expect_identical(rownames(codon)[c(1:3, 61)], c("AAA", "AAC", "AAG", "TTT"))
})

test_that("frequencies are matched by name", {
  expect_equal(rates_hky(2, c(A = 0.2, C = 0.3, T = 0.2, G = 0.3)), paper_hky)
  sense <- rev(codon_frequencies[codon_frequencies > 0])
  expect_equal(rates_gy(2, 0.01, sense), rates_gy(2, 0.01))
  expect_input_error(rates_hky(2, c(0.2, 0.3, 0.3, 0.2)), "must be named")
  expect_input_error(rates_hky(2, c(A = 0.2, G = 0.3, C = 0.3, U = 0.2)), "\"T\"")
  expect_input_error(rates_hky(2, c(A = 2, G = 3, C = 3, T = 2)), "sum to 1")
  expect_input_error(rates_gy(2, 1, rep(0.25, 4)), "61 or 64")
  expect_input_error(rates_hky(-1), "`kappa`")
  expect_input_error(rates_hky(2, c(A = 1, G = 0, C = 0, T = 0)), "no changes")
})

test_that("random rates are reversible, scaled, and follow a pattern", {
  for (rates in seeded(list(rates_random(7), rates_random(61, chains$gy)))) {
    law <- stationary_probs(rates)
    expect_equal(law * rates, t(law * rates))
    expect_equal(-sum(law * diag(rates)), 1)
  }
  expect_identical(unname(rates > 0), chains$gy > 0)
  expect_input_error(rates_random(3, diag(2)), "`pattern`")
  expect_input_error(rates_random(1), "`n_states`")
})
