for (case in cases) {
  test_that(paste("the exact values of", case$case, "are right"), {
    log_prob <- log_likelihood(case$rates, case$given)
    expect_lt(abs(log_prob - case$log_prob) / max(1, -case$log_prob), 1e-11)
    stats <- expected_stats(case$rates, case$given)
    expect_lt(abs(sum(stats$jumps) / case$mean_jumps - 1), 1e-11)
    expect_lt(max(abs(stats$dwell - case$dwell)) / case$time, 1e-11)
  })
}

test_that("free ends, sets and each kind of jump agree with expm", {
  skip_if_not_installed("expm")
  rates <- chains$illness_death
  sets <- list(1:4, 3, c(2, 4), 1:3)
  times <- c(2, 0.3, 500, 9)
  given <- given_endpoints(c(1, 2, 1, 3), list(NA, 3, c(4, 2), 1:3), times)
  exact <- Map(
    function(from, set, time) expm_case(rates, from, 1:4 %in% set, time), given$from, sets, times
  )
  each <- expected_stats(rates, given, per_unit = TRUE)
  expect_equal(as.vector(each$jumps), unlist(lapply(exact, `[[`, "jumps")), tolerance = 1e-10)
  expect_equal(as.vector(each$dwell), unlist(lapply(exact, `[[`, "dwell")), tolerance = 1e-10)
  expect_equal(log_likelihood(rates, given), sum(vapply(exact, `[[`, 0, "log_prob")))
  expect_equal(
    expected_stats(rates, given),
    list(jumps = rowSums(each$jumps, dims = 2), dwell = rowSums(each$dwell))
  )
  expect_named(dimnames(each$jumps), c("from", "to", "bridge"))
})

test_that("the hard corner has its exact values", {
  given <- given_endpoints(1, 6, 1)
  stats <- expected_stats(hard_corner, given)
  expect_equal(unname(stats$jumps), (hard_corner > 0) + 0, tolerance = 1e-12)
  expect_equal(unname(stats$dwell) / c(0.2, 0.2, 1e-11, 0.2, 0.2, 0.2), rep(1, 6), tolerance = 1e-5)
  # The fast state only delays the four slow jumps, by 1e-11.
  expect_equal(
    log_likelihood(hard_corner, given), pgamma(1 - 1e-11, 4, 1e-5, log.p = TRUE), tolerance = 1e-13
  )
})

test_that("a slow leak from a fast cycle is not rounded away", {
  rates <- rbind(c(0, 1e15, 1e-3), c(1e15, 0, 3e-3), 0)
  survival <- log_likelihood(rates, given_endpoints(1, list(1:2), 100))
  expect_equal(survival, -0.2, tolerance = 1e-12)
})

test_that("extreme times keep their values", {
  rates <- chains$two_state
  expect_equal(log_likelihood(rates, given_endpoints(1, 2, 1e-300)), log(0.7e-300))
  expect_equal(log_likelihood(rates, given_endpoints(1, 2, 1e200)), log(7 / 9))
  dwell <- expected_stats(rates, given_endpoints(1, 2, 1e-300))$dwell
  expect_equal(unname(dwell) * 1e300, c(0.5, 0.5))
  expect_equal(log_likelihood(one_way(1e6), given_endpoints(1, 1, 1e6)), -1e12)
  expect_limit_error(log_likelihood(rates * 1e10, given_endpoints(1, 2, 1e300)), "range")
})
