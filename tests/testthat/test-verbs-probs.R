test_that("transition probabilities agree with expm", {
  skip_if_not_installed("expm")
  for (rates in chains[c("hky_cpg", "gy", "cycle", "pure_birth", "illness_death")]) {
    for (time in c(0, 0.01, 3, 400)) {
      expect_equal(
        unname(transition_probs(rates, time)), expm::expm(rates * time), tolerance = 1e-11
      )
    }
  }
  expect_identical(dimnames(transition_probs(paper_hky, 1)), dimnames(paper_hky))
  expect_input_error(transition_probs(paper_hky, -1), "`time`")
})

test_that("tiny transition probabilities keep their relative accuracy", {
  probs <- transition_probs(one_way(rep(1, 100)), 0.1)[1, 1:100]
  expect_equal(unname(probs) / dpois(0:99, 0.1), rep(1, 100), tolerance = 1e-11)
})

test_that("the stationary law is right", {
  expect_equal(stationary_probs(paper_cpg), c(A = 0.3, G = 0.3, C = 0.01, T = 0.2) / 0.81)
  speeds <- 10^c(-9, 0, 9, 3, 1)
  law <- stationary_probs(chains$cycle * speeds)
  expect_equal(unname(law) * speeds * sum(1 / speeds), rep(1, 5))
  order <- c(2, 4, 1, 3)
  expect_equal(unname(stationary_probs(cav_rates[order, order])), c(0, 1, 0, 0))
  expect_input_error(stationary_probs(rbind(c(0, 1, 1), 0, 0)), "more than one")
})
