test_that("two rates have the posterior that integration gives", {
  counts <- rbind(c(30, 10), c(8, 20))
  prior <- list(shape = c("2-1" = 5, "1-2" = 2), rate = 3)
  draws <- seeded(sample_rates("ARD", counted_bridges(counts, 0.5), 16000, prior))
  grid <- expand.grid(up = seq(0.005, 6, 0.01), down = seq(0.005, 6, 0.01))
  density <- two_state_value(counts, grid$up, grid$down, 0.5) +
    dgamma(grid$up, 2, 3, log = TRUE) + dgamma(grid$down, 5, 3, log = TRUE)
  expect_moments(draws[, , "1-2"], grid_moments(grid$up, density))
  expect_moments(draws[, , "2-1"], grid_moments(grid$down, density))
})

test_that("a tied rate has its posterior on an alignment, and with exact deaths", {
  skip_on_cran()
  rate <- seq(0.002, 2, 0.004)
  expect_posterior <- function(shape, given, ...) {
    values <- vapply(rate, function(x) log_likelihood(x * shape, given), 0)
    draws <- seeded(sample_rates(shape, given, 6000, c(rate = 4, shape = 3), ...))
    expect_moments(draws, grid_moments(rate, values + dgamma(rate, 3, 4, log = TRUE)))
  }
  given <- given_alignment(five_tips, seeded(five_sequences(rates_hky(1), 30)))
  expect_posterior(1 * (rates_hky(1) > 0), given, equal = matrix(1, 4, 4))

  visits <- data.frame(
    who = rep(1:15, each = 3), time = c(0, 1, 2.5), state = c(1, NA, 3, 1, 1, 2, 1, 2, 3)
  )
  shape <- rbind(c(0, 1, 1), c(1, 0, 1), 0)
  expect_posterior(shape, given_panel(state ~ time, who, visits, exact = 3), equal = shape)
})

test_that("the truth has a uniform rank among the draws", {
  skip_on_cran()
  withr::local_seed(1)
  start <- rbind(c(0, 1, 0), c(1, 0, 1), c(1, 0, 0))
  cells <- cbind(c(1, 2, 2, 3), c(2, 1, 3, 1))
  ranks <- replicate(500, {
    truth <- rgamma(4, 3, 6)
    probs <- transition_probs(replace(start, cells, truth), 1)
    counts <- t(apply(probs, 1, rmultinom, n = 1, size = 8))
    prior <- c(shape = 3, rate = 6)
    draws <- suppressWarnings(sample_rates(start, counted_bridges(counts), 90, prior, NULL, 20, 1))
    rowSums(t(draws[seq(10, 90, 10), 1, ]) < truth)
  })
  for (variable in 1:4) {
    expect_gt(chisq.test(tabulate(ranks[variable, ] + 1, 10))$p.value, 0.001)
  }
  expect_lt(abs(mean(ranks) - 4.5), 0.27)
})

test_that("draws depend on the seed alone, and posterior reads them", {
  draw <- function(...) seeded(sample_rates("ARD", counted_bridges(two_by_two), ...))
  draws <- draw(threads = 1)
  expect_identical(draw(threads = 3), draws)
  expect_identical(dim(draws), c(1000L, 4L, 2L))
  expect_identical(anyDuplicated(draws[1000, , 1]), 0L)
  expect_output(print(draws), "4 chains of 1,000 draws")
  skip_if_not_installed("posterior")
  summary <- posterior::summarise_draws(draws)
  expect_identical(summary$variable, c("1-2", "2-1"))
  expect_lt(max(summary$rhat), 1.02)
})

test_that("a prior that lets rates underflow does no harm", {
  given <- counted_bridges(rbind(c(20, 5), c(0, 20)))
  draws <- seeded(sample_rates("ARD", given, prior = c(shape = 1e-3, rate = 1e-3)))
  expect_true(all(draws[, , 1] > 0) && any(draws[, , 2] == 0))
})

test_that("bad arguments are refused", {
  given <- counted_bridges(two_by_two)
  expect_input_error(sample_rates(rates_hky, given), "Fit it first")
  expect_input_error(sample_rates("ER", given, prior = c(1, 1)), "named by `shape` and `rate`")
  expect_input_error(sample_rates("ER", given, prior = c(shape = 0, rate = 1)), "prior\\$shape")
  expect_input_error(sample_rates("ER", given, chains = 0), "`chains`")
  expect_limit_error(sample_rates("ER", given, n = 2e9, chains = 2e9), "memory")
})

test_that("a long run can be interrupted", {
  given <- counted_bridges(two_by_two)
  for (threads in 1:2) {
    expect_stopped_by_time_limit(sample_rates("ER", given, burnin = 2e9, threads = threads))
  }
})

test_that("the chains start round the optimum, whatever the model's own rates", {
  counts <- rbind(c(80, 20), c(10, 40))
  draws <- seeded(sample_rates(1 - diag(2), counted_bridges(counts, 365), burnin = 0))
  expect_equal(365 * unname(apply(draws[, , 1], 2, median)), rep(0.255, 4), tolerance = 0.05)
  fit <- fit_rates("ARD", counted_bridges(counts, 365))
  expect_equal(c(seeded(sample_rates(fit, burnin = 0))), c(draws), tolerance = 1e-3)
})

test_that("the default prior is exponential, with the mean of the best common rate", {
  given <- counted_bridges(rbind(c(8, 2), c(1, 5)), 365)
  prior <- c(shape = 1, rate = exp(-coef(fit_rates("ER", given))[["rate"]]))
  expect_equal(
    seeded(sample_rates("ARD", given)), seeded(sample_rates("ARD", given, prior = prior)),
    tolerance = 1e-3
  )
})

test_that("chains that have not mixed are reported", {
  given <- counted_bridges(rbind(c(500, 500), c(500, 500)))
  vague <- c(shape = 1, rate = 0.01)
  expect_complaint(seeded(sample_rates("ARD", given, 10, vague, burnin = 0)), "Raise `n`")
})

test_that("a fit keeps its ties, what it holds, and its rates at 0", {
  counts <- rbind(c(80, 30), c(20, 20))
  given <- counted_bridges(counts)
  prior <- c(shape = 2, rate = 3)
  draw <- function(fit) seeded(sample_rates(fit, n = 30000, prior = prior))
  rate <- seq(0.002, 3, 0.004)
  expect_posterior <- function(draws, up, down) {
    density <- two_state_value(counts, up, down) + dgamma(rate, 2, 3, log = TRUE)
    expect_moments(draws, grid_moments(rate, density))
  }
  expect_posterior(draw(fit_rates("ER", given)), rate, rate)
  draws <- draw(fit_rates("ARD", given, fixed = c("1-2" = log(0.3))))
  expect_equal(range(draws[, , "1-2"]), c(0.3, 0.3))
  expect_posterior(draws[, , "2-1"], 0.3, rate)
  never_back <- counted_bridges(rbind(c(80, 20), c(0, 50)))
  expect_true(all(draw(fit_rates("ARD", never_back))[, , "2-1"] > 0))
  expect_true(all(draw(fit_rates("ARD", never_back, fixed = c("2-1" = -Inf)))[, , "2-1"] == 0))
})

test_that("a prior's names are matched, and what it leaves out has the default", {
  draw <- function(rate) {
    prior <- list(shape = 1, rate = rate)
    apply(
      seeded(sample_rates("ARD", counted_bridges(rbind(c(80, 20), c(30, 20))), 300, prior)), 3,
      median
    )
  }
  expect_input_error(draw(c("1->2" = 1000)), "not variables: \"1->2\"")
  expect_equal(draw(c("1-2" = 1000))[["2-1"]], 0.73, tolerance = 0.1)
  expect_complaint(expect_identical(draw(c(median = 2)), draw(2)), "used for all")
})
