two_rates <- function(up, down) rbind(c(0, up), c(down, 0))

few_counts <- rbind(c(30, 10), c(8, 20))

test_that("bounded arguments, and one with a prior of its own, have the posterior of a grid", {
  skip_on_cran()
  given <- counted_bridges(few_counts, 0.5)
  start <- c(up = 1, down = 1)
  fit <- fit_rates(two_rates, given, start, lower = c(up = 0.5), upper = c(up = 1.5))
  prior <- function(down) dlnorm(down, 0, 0.3, log = TRUE)
  draws <- seeded(sample_rates(fit, n = 7000, prior = prior, chains = 2))
  grid <- expand.grid(up = seq(0.5025, 1.5, 0.005), down = seq(0.005, 4, 0.01))
  density <- two_state_value(few_counts, grid$up, grid$down, 0.5) + prior(grid$down)
  expect_moments(draws[, , "up"], grid_moments(grid$up, density))
  expect_moments(draws[, , "down"], grid_moments(grid$down, density))
})

test_that("a rate and an effect have the posterior of a grid, with priors at the mean", {
  skip_on_cran()
  second <- rbind(c(12, 8), c(6, 9))
  fit <- fit_rates("ER", two_groups(few_counts, second, x = c(0, 3)))
  draws <- seeded(sample_rates(fit, n = 10000, prior = c(shape = 6, rate = 10), chains = 2))
  x <- rep(c(0, 3), c(sum(few_counts), sum(second)))
  grid <- expand.grid(level = seq(0.005, 3, 0.005), effect = seq(-1, 2, 0.01))
  at <- function(value) grid$level * exp(grid$effect * (value - mean(x)))
  density <- two_state_value(few_counts, at(0), at(0)) + two_state_value(second, at(3), at(3)) +
    dgamma(grid$level, 6, 10, log = TRUE) + dnorm(grid$effect, 0, 2.5 / sd(x), log = TRUE)
  expect_moments(draws[, , "rate"], grid_moments(at(0), density))
  expect_moments(1 + draws[, , "rate:x"], grid_moments(1 + grid$effect, density))
})

test_that("a rate that was estimated as 0 has its posterior", {
  skip_on_cran()
  counts <- rbind(c(30, 10), c(0, 20))
  fit <- fit_rates("ARD", counted_bridges(counts))
  draws <- seeded(sample_rates(fit, n = 2000, prior = function(x) -sum(x), chains = 2))
  grid <- expand.grid(up = seq(0.0025, 2, 0.005), down = seq(0.0005, 1, 0.001))
  density <- two_state_value(counts, grid$up, grid$down) - grid$up - grid$down
  expect_moments(1 + draws[, , "2-1"], grid_moments(1 + grid$down, density))
})

test_that("fitted probabilities are uniform where the data say nothing of them", {
  skip_on_cran()
  visits <- data.frame(id = 1, time = 0:1, state = c(NA, 1))
  given <- given_panel(state ~ time, "id", visits, initial = c(0.2, 0.3, 0.5))
  fit <- quietly(fit_rates(1 - diag(3), given, equal = matrix("all", 3, 3), fixed = c(all = 4),
    fit_initial = TRUE
  ))
  draws <- seeded(sample_rates(fit, n = 2000, chains = 1))
  odds <- exp(draws[, 1, startsWith(dimnames(draws)[[3]], "initial")])
  first <- 1 / (1 + rowSums(odds))
  expect_gt(ks.test(unique(first[seq(1, 2000, 3)]), "pbeta", 1, 2)$p.value, 0.001)
})

test_that("the chains repeat for a seed on any number of threads, and can be stopped", {
  fit <- fit_rates("ARD", two_groups())
  draw <- function(...) seeded(sample_rates(fit, n = 250, burnin = 150, chains = 2, ...))
  expect_identical(draw(threads = 2), draw(threads = 1))
  expect_stopped_by_time_limit(sample_rates(fit, burnin = 2e9, threads = 1))
})

test_that("a prior that cannot serve is an error", {
  fit <- fit_rates(two_rates, counted_bridges(few_counts), c(up = 1, down = 1))
  draw <- function(prior) seeded(sample_rates(fit, n = 300, prior = prior, chains = 1))
  expect_input_error(draw(NULL), "no default prior for \"up\"")
  expect_input_error(draw(function(up, dwn) 0), "dwn")
  expect_input_error(draw(function(x) x[["sideways"]]), "`prior` failed")
  expect_input_error(draw(function(up, down) -Inf), "must be finite")
  expect_input_error(draw(function(up, down) c(up, down)), "one log-density")
  expect_input_error(draw(c(shape = 1, rate = 1)), "Give a function")
  expect_input_error(draw(function(up, ...) 0), "not clear")
})

test_that("a prior that is 0 beyond some values has its posterior, at a small cost", {
  skip_on_cran()
  n_calls <- 0
  prior <- function(rate) {
    n_calls <<- n_calls + 1
    dunif(rate, 0.6, 1, log = TRUE)
  }
  given <- counted_bridges(few_counts, 0.5)
  expect_silent(draws <- seeded(sample_rates("ER", given, 14000, prior, chains = 1)))
  expect_lt(n_calls, 20 * 14000)
  rate <- seq(0.6005, 1, 0.001)
  expect_moments(draws, grid_moments(rate, two_state_value(few_counts, rate, rate, 0.5)))
})

test_that("trajectories that diverge are reported", {
  cliff <- function(rate) -1e5 * (rate > 0.8)
  found <- outcome_of(seeded(
    sample_rates("ER", counted_bridges(few_counts, 0.5), 100, cliff, burnin = 0, chains = 1)
  ))
  expect_match(found$warnings, "diverged", all = FALSE)
})
