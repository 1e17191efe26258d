deviance_at <- function(fit, held) 2 * c(logLik(fit) - logLik(quietly(update(fit, fixed = held))))

test_that("a limit is infinite where the likelihood levels off", {
  for (counts in list(c(6, 4, 4, 6), c(82, 30, 52, 16))) {
    counts <- matrix(counts, 2)
    fit <- quietly(fit_rates("ARD", counted_bridges(counts)))
    # At very high rates the end says nothing of the start.
    level <- sum(colSums(counts) * log(prop.table(colSums(counts))))
    expect_lt(2 * (logLik(fit) - level), 3.84)
    expect_identical(unname(confint(fit, method = "profile")[, 2]), c(Inf, Inf))
  }
  held <- quietly(fit_rates("ARD", counted_bridges(rbind(c(6, 4), c(4, 6))), fixed = c("1-2" = 50)))
  expect_equal(c(logLik(held)), 20 * log(0.5))
})

test_that("a finite limit has a deviance of 3.84 by the closed form", {
  fit <- fit_rates("ARD", counted_bridges(two_by_two))
  for (limit in confint(fit, "1-2", method = "profile")) {
    value <- function(down) two_state_value(two_by_two, exp(limit), exp(down))
    best <- optimize(value, c(-5, 5), maximum = TRUE, tol = 1e-9)$objective
    expect_equal(2 * (c(logLik(fit)) - best), qchisq(0.95, 1), tolerance = 1e-3)
  }
})

test_that("a profile follows the highest ridge in a small cohort", {
  skip_on_cran()
  fit <- fit_rates(illness_death, small_cohort(60, 25))
  limit <- confint(fit, "1-2:x", method = "profile")[2]
  # Another peak is 0.336 lower, and would give a limit of 0.956.
  expect_equal(c(logLik(fit), limit), c(-151.1548, 0.878), tolerance = 1e-4)
  expect_equal(deviance_at(fit, c("1-2:x" = limit)), 3.84, tolerance = 0.005)
  fit <- fit_rates(illness_death, small_cohort(60, 11))
  expect_identical(confint(fit, "1-3:x", method = "profile")[2], Inf)
})

test_that("a higher peak comes with a start that reaches it", {
  fit <- fit_rates("ARD", counted_bridges(two_by_two))
  lower <- fit
  lower$log_likelihood <- fit$log_likelihood - 5
  error <- expect_error(confint(lower, method = "profile"), "update\\(fit, start = c\\(")
  expect_equal(logLik(update(lower, start = error$start)), logLik(fit))
})
