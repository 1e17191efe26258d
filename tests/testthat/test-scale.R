# No result depends on the unit of time, and no mix of rates is too absurd.

drifting <- rbind(c(0, 1, 0.1), c(0.1, 0, 2), c(1.5, 0.2, 0))
# Powers of two scale without rounding.
speeds <- 2^c(-1021, -1000, -537, -300, 300, 512, 1000, 1015)

expect_alike <- function(actual, expected, label = NULL) {
  expect_identical(all.equal(actual, expected, tolerance = 1e-9), TRUE, label = label)
}

test_that("direct sampling keeps its law where a squared rate would overflow", {
  for (speed in c(1e154, 10^-161.5)) {
    stats <- seeded(sample_stats(drifting * speed, given_endpoints(1, 2, 2 / speed), 2e5, "direct"))
    expect_means(colSums(stats$jumps, dims = 2), 2.969226)
  }
})

# Rates with few bits, which stay exact as subnormal numbers.
coarse_chains <- list(
  drifting = round(drifting * 16) / 32,
  reversible = rbind(c(0, 1, 2), c(1, 0, 4), c(2, 4, 0)) / 8,
  sticky = rbind(c(0, 1, 0), c(48, 0, 48), c(1, 0, 0)) / 64,
  absorbing = rbind(c(0, 3, 1), c(2, 0, 2), 0) / 8
)

test_that("every sampler draws the same paths in any unit of time", {
  for (rates in coarse_chains) {
    for (method in c(method_names, "bisection")) {
      draw <- function(speed, n) {
        given <- given_endpoints(c(1, 1, 2, 2), list(2, 1, NA, c(1, 3)), c(1.5, 1, 1.75, 0.5) / speed)
        paths <- seeded(sample_by(rates * speed, given, n, method))
        list(paths$state, paths$end * speed)
      }
      for (n in c(1, 300)) {
        plain <- draw(1, n)
        for (speed in speeds) {
          expect_alike(draw(speed, n), plain, paste(method, speed))
        }
      }
    }
  }
})

test_that("subnormal rates keep their law", {
  speed <- 2^-1025
  rates <- coarse_chains$drifting * 2
  for (to in c(2, NA)) {
    exact <- expected_stats(rates, given_endpoints(1, to, 0.4))
    given <- given_endpoints(1, to, 0.4 / speed)
    expect_equal(expected_stats(rates * speed, given)$jumps, exact$jumps)
    for (method in c(samplers, "bisection")) {
      stats <- path_stats(seeded(sample_by(rates * speed, given, 2e4, method)))
      expect_stats_agree(list(jumps = stats$jumps, dwell = stats$dwell * speed), exact)
    }
  }
  # A uniform share of the smallest doubles would be rounded to a few values.
  smallest <- rbind(c(0, 1, 2) * 5e-324, 0, 0)
  paths <- seeded(sample_paths(smallest, given_endpoints(1, list(2:3), 1), 1e4, "rejection"))
  expect_frequencies(as.integer(paths$state[paths$end == 1]), c(0, 1, 2) / 3)
})

test_that("the authors' samplers draw the same paths in any unit of time", {
  rates <- with_diagonal(coarse_chains$drifting)
  for (sampler in c(DirectSampl, UniformSampl, RejectSampl)) {
    draw <- function(speed) {
      paths <- seeded(replicate(20, sampler(1, 2, rates * speed, 1.5 / speed), simplify = FALSE))
      lapply(paths, function(path) list(path$St, path$Tm * speed))
    }
    for (speed in speeds) expect_alike(draw(speed), draw(1))
  }
})

test_that("every exact routine gives the same in any unit of time", {
  for (rates in coarse_chains) {
    for (time in c(2^-600, 2^-8, 1, 2^6, 2^40)) {
      exact <- function(speed) {
        given <- given_endpoints(1, list(3, NA, 2:3), time / speed)
        stats <- expected_stats(rates * speed, given, per_unit = TRUE)
        list(
          log_likelihood(rates * speed, given), stats$jumps, stats$dwell / (time / speed),
          log(transition_probs(rates * speed, time / speed)), stationary_probs(rates * speed),
          sampler_costs(rates * speed, given, 100)
        )
      }
      plain <- exact(1)
      for (speed in speeds[abs(log2(time) - log2(speeds)) < 1023.5]) {
        expect_alike(exact(speed), plain, paste(time, speed))
      }
    }
  }
})

test_that("rates may be further apart than the range of doubles", {
  rates <- one_way(c(1e-300, 1e100, 5e-324))
  given <- given_endpoints(1, 4, 2)
  expect_equal(log_likelihood(rates, given), log(1e-300) + log(5e-324) + log(2))
  expect_equal(unname(expected_stats(rates, given)$dwell), c(1, 1e-100, 1, 0) * c(2, 3, 2, 0) / 3 +
    c(0, 0, 0, 2 / 3))
  expect_means(seeded(sample_stats(rates, given, 2000))$dwell[1, ], 2 / 3)
  swap <- rbind(c(0, 1e-300), c(1e100, 0))
  expect_equal(unname(stationary_probs(swap)), c(1, 0))
  expect_equal(log_likelihood(swap, given_endpoints(1, 2, 1)), -400 * log(10))
})

test_that("a probability below all range is -Inf, and gives no path", {
  given <- given_endpoints(1, 1, 1)
  expect_identical(log_likelihood(one_way(1e100), given), -Inf)
  expect_error(expected_stats(one_way(1e100), given), class = "ctmcbridge_error")
  expect_error(sample_paths(one_way(1e100), given), class = "ctmcbridge_error")
})
