test_that("jumps that are all seen are counted, and the test is then like Pearson's", {
  withr::local_seed(1)
  death <- rexp(3000, 0.3)
  visits <- data.frame(
    id = rep(1:3000, each = 2), time = c(rbind(0, pmin(death, 4))),
    state = c(rbind(1, 1 + (death < 4)))
  )
  fit <- fit_rates(one_way(1), given_panel(state ~ time, "id", visits, exact = 2))
  check <- goodness_of_fit(fit, 1.5)
  at_risk <- c(sum(pmin(death, 1.5)), sum(pmax(pmin(death, 4) - 1.5, 0)))
  observed <- c(sum(death < 1.5), sum(death > 1.5 & death < 4))
  fitted <- at_risk * sum(observed) / sum(at_risk)
  expect_named(check$table, c("group", "from", "to", "observed", "fitted"))
  expect_identical(levels(check$table$group), c("to 1.5", "from 1.5"))
  expect_equal(check$table$observed, observed)
  expect_equal(check$table$fitted, fitted, tolerance = 1e-4)
  expect_equal(check$df, 1)
  by_period <- given_panel(state ~ time, "id", visits, exact = 2, cuts = 1.5)
  by_period <- quietly(goodness_of_fit(update(fit, by_period, effects = ~1), ~period))
  expect_equal(by_period$statistic, check$statistic, tolerance = 1e-3)
  expect_equal(check$statistic, sum((observed - fitted)^2 / fitted), tolerance = 0.02)
})

test_that("with one term to test, the statistic is near the likelihood ratio's", {
  groups <- two_groups(10 * two_by_two, rbind(c(770, 230), c(160, 340)))
  plain <- fit_rates("ARD", groups, effects = ~1)
  check <- goodness_of_fit(plain, ~x)
  expect_equal(sum(check$table$observed), sum(expected_stats(plain)$jumps))
  gain <- anova(plain, fit_rates("ARD", groups))
  expect_equal(check$p_value, gain[2, ncol(gain)], tolerance = 0.5)
  expect_complaint(
    expect_identical(goodness_of_fit(fit_rates("ARD", groups), ~x)$p_value, NA_real_),
    "nothing to test"
  )
})

test_that("a rate of death that grows with age is found, at any unit of time", {
  skip_if_not_installed("survival")
  patients <- survival::mgus2
  check <- function(unit) {
    visits <- with(patients, data.frame(
      id = rep(id, each = 2), age = c(rbind(age, age + futime / 12)) * unit,
      state = c(rbind(1, 1 + death))
    ))
    given <- given_panel(state ~ age, "id", visits, exact = 2)
    goodness_of_fit(fit_rates(one_way(1), given), c(65, 75, 85) * unit)
  }
  years <- check(1)
  expect_lt(years$p_value, 1e-20)
  expect_false(is.unsorted(years$table$observed / years$table$fitted))
  expect_equal(check(365)$statistic, years$statistic, tolerance = 1e-3)
  expect_output(print(years), "from 85")
})

test_that("a check says what it cannot use", {
  fit <- fit_rates("ER", counted_bridges(two_by_two))
  expect_input_error(goodness_of_fit(fit$rates), "fit_rates")
  expect_input_error(goodness_of_fit(fit, "sex"), "formula")
  expect_input_error(goodness_of_fit(fit, ~sex), "sex")
  expect_input_error(goodness_of_fit(fit, c(2, 1)))
})

test_that("the z of a rare jump that is mostly hidden is seldom large under the true model", {
  skip_on_cran()
  withr::local_seed(1)
  rates <- rbind(c(0, 0.17, 0.006), c(0.19, 0, 0.1), 0)
  visits <- data.frame(id = rep(1:300, each = 7), time = 0:6, state = rep(1:2, each = 7))
  cohorts <- simulate(given_panel(state ~ time, "id", visits, exact = 3), 40, rates = rates)
  check <- function(given) quietly(goodness_of_fit(fit_rates(rates, given)))$terms
  terms <- do.call(rbind, lapply(cohorts, check))
  is_outside <- abs(terms$observed - terms$fitted) > 2 * terms$error
  expect_lt(mean(is_outside[terms$kind == "1-3"]), 0.06)
  expect_gt(mean(is_outside), 0.015)
})
