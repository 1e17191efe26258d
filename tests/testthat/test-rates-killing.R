# Rows that do not sum to 0. The exact values are from the package expm.

leaky <- rbind(c(-101.5, 100, 0), c(100, -101, 1), c(0, 1, -1))

test_that("a row that is slightly off gets one warning, however the rates come", {
  given <- given_endpoints(1, 2, 1, covariates = 1:2)
  clean <- with_diagonal(leaky)
  forms <- list(
    leaky, as.data.frame(leaky), as_sparse(leaky), list(clean, leaky),
    list(clean, as_sparse(leaky)),
    simplify2array(list(clean, leaky))
  )
  for (rates in forms) {
    warnings <- capture_warnings(value <- log_likelihood(rates, given))
    expect_length(warnings, 1)
    expect_match(warnings, "Row 1 .*absorbing = ")
    expect_equal(value, log_likelihood(clean, given))
  }
  expect_complaint(transition_probs(rbind(c(-1010, 1000), c(1001, -1001)), 1), "absorbing")
  expect_complaint(log_likelihood(rates_gamma(leaky, 1), given), "absorbing")
  expect_complaint(rate_matrix(`diag<-`(leaky, c(-99, -101, -1))), "No `absorbing` state")
  expect_input_error(rate_matrix(rbind(c(-3, 2), c(1, -2))), "absorbing = ")
  draw <- bridge_sampler(clean)
  expect_complaint(path <- seeded(draw(1, 3, 1, leaky)), "absorbing")
  expect_identical(path, seeded(draw(1, 3, 1)))
})

test_that("rounding is no imbalance, and a negative rate of its size is 0", {
  for (seed in 1:50) {
    rates <- seeded(rates_random(5), seed) * 10^(seed %% 7 - 3)
    expect_silent(rate_matrix(signif(rates, 3)))
    expect_silent(rate_matrix(round(rates, 7 - seed %% 7)))
  }
  noisy <- rbind(c(-1, 1, -1e-16), c(1, -2, 1), c(-2e-17, 0, 1e-17))
  for (rates in list(noisy, as_sparse(noisy))) {
    expect_identical(unname(as.matrix(rate_matrix(rates))), zapsmall(noisy))
  }
  expect_identical(
    seeded(bridge_sampler(noisy)(1, 3, 1)), seeded(bridge_sampler(zapsmall(noisy))(1, 3, 1))
  )
  expect_input_error(rate_matrix(replace(noisy, 7, -1e-9)), "from \"1\" to \"3\" .* negative")
})

test_that("an absorbing state takes what the rows lack", {
  killed <- function(x) rate_matrix(x, absorbing = "killed")
  expect_equal(
    transition_probs(killed(leaky[1:2, 1:2] + diag(0:1)), 2)[1, 2], 0.1121912, tolerance = 1e-6
  )
  expect_equal(
    transition_probs(killed(rbind(c(-3, 2), c(1, -2))), 1)[1, 2], 0.2330425, tolerance = 1e-6
  )
  expect_equal(
    expected_stats(killed(leaky), given_endpoints(1, 3, 1))$dwell[[3]], 0.5176396, tolerance = 1e-6
  )
  expect_identical(as.matrix(killed(as_sparse(leaky))), killed(leaky))
  expect_identical(killed(matrix(-2))[1, ], c("1" = -2, killed = 2))
  expect_identical(killed(rbind(c(-1e10, 1e10), c(0, -1e-6)))[2, 3], 1e-6)
  expect_equal(killed(rbind(c(-1e6 - 1e-5, 1e6), c(1e6, -1e6)))[1, 3] / 1e-5, 1, tolerance = 1e-4)
  expect_input_error(
    path_log_density(list(paper_hky, paper_hky), list(state = 1, time = 0), 1), "One path"
  )
  expect_identical(unname(killed(paper_hky)[, 5]), numeric(5))
  expect_input_error(killed(leaky * (1 - diag(3))), "No `absorbing` state")
  expect_input_error(killed(t(paper_cpg)), "transposed")
  expect_input_error(rate_matrix(paper_hky, "A"), "a state already")
  expect_input_error(rate_matrix(leaky, TRUE), "`absorbing`")
})

test_that("two of the authors' samplers draw a killed chain, and the third refuses", {
  for (sampler in list(UniformSampl, DirectSampl)) {
    dwell <- seeded(
      replicate(2e4, with(sampler(1, 3, leaky, 1), sum(diff(Tm)[St[-length(St)] == 3])))
    )
    expect_means(dwell, 0.5176396)
    expect_identical(
      seeded(sampler(1, 3, as.data.frame(leaky), 1))[1:2], seeded(sampler(1, 3, leaky, 1))[1:2]
    )
    expect_input_error(sampler(1, 4, leaky, 1), "`EndSt`")
  }
  expect_input_error(RejectSampl(1, 3, leaky, 1), "absorbing")
  expect_complaint(SimpleFrwdSampl(1, leaky, 1), "absorbing")
  expect_input_error(RejectSampl(1, 3, leaky, 1), "absorbing")
})

test_that("the logarithm of an absorbing chain's probabilities gives its rates", {
  skip_if_not_installed("expm")
  for (seed in 1:100) {
    rates <- seeded(rates_random(5), seed) * c(1, 1, 1, 1, 0)
    expect_equal(unname(rate_matrix(expm::logm(expm::expm(rates)))), unname(rates))
  }
})

test_that("a model to fit is not taken for one without its killing", {
  given <- counted_bridges(two_by_two)
  expect_complaint(fit_rates(rbind(c(-3, 1), c(2, -2)), given), "absorbing")
  expect_silent(fit_rates(rbind(c(1, 1), c(2, 1)) / 10, given))
})

test_that("a known jump out of a set gets a warning, and a lifetime allows moves within it", {
  visits <- data.frame(t = c(0, 0.3, 1.5), s = c("O", "shut", "O"))
  panel <- function(...) given_panel(s ~ t, data = visits, censor = list(shut = c("C1", "C2")), ...)
  expect_complaint(panel(obstype = "jump"), "no move within")
  expect_silent(panel(obstype = c(1, 2, 3)))
  rates <- rate_matrix(rbind(C1 = c(-5, 5), C2 = c(3, -5)), absorbing = "O")
  shut <- given_panel(s ~ t, data = data.frame(t = c(0.3, 1.5), s = c("C2", "O")), exact = "O")
  expect_equal(dexp(0.3, 4, log = TRUE) + log_likelihood(rates, shut), -1.166034, tolerance = 1e-6)
})

test_that("an absorbing state that was renamed is not lost in silence", {
  paths <- seeded(sample_paths(one_way(1), given_endpoints(1, 2, 1)))
  levels(paths$state) <- c("alive", "dead")
  expect_complaint(state_at(paths, 5, keep_absorbed = TRUE), "renamed")
})

test_that("a killing rate in a digit that no rate has is not taken for rounding", {
  rates <- with_diagonal(rbind(c(0, 0.6, 0.2), c(0.9, 0, 0.7), c(0.3, 0.8, 0)))
  for (killing in c(0.01, 0.001)) {
    expect_complaint(rate_matrix(rates - diag(killing, 3)), "diagonal is not used")
  }
})
