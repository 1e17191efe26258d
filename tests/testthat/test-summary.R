test_that("a fit has the usual methods", {
  fit <- fit_rates("ARD", two_groups())
  expect_equal(nobs(fit), 300)
  expect_equal(c(AIC(fit), BIC(fit)), -2 * log_likelihood(fit) + 4 * c(2, log(300)))
  expect_equal(confint(fit, level = 0.9), confint.default(fit, level = 0.9))
  expect_equal(confint(fit, "2-1:x"), confint(fit)[4, , drop = FALSE])
  expect_input_error(confint(fit, "x"), "`parm` must be")
  expect_input_error(summary(fit, level = 95), "between 0 and 1")

  summary <- summary(fit)
  expect_equal(unname(as.matrix(summary$hazard_ratios[-1])), unname(exp(confint(fit)[3:4, ])))
  centred <- fit_rates("ARD", two_groups(x = c(-1, 1)))
  expect_equal(summary$rates$upper, unname(exp(confint(centred)[1:2, 2])), tolerance = 1e-3)
  expect_output(print(summary), "Hazard ratios, with 95% intervals")
  expect_output(print(fit), "4 parameters to 300 bridges")
  expect_output(print(summary(fit_rates("ER", counted_bridges(two_by_two)))), "Rates, with.*rate")
  expect_equal(nobs(fit_rates("ER", cav_panel())), 2224)
})

test_that("a fit is plain data, and keeps nothing of its function", {
  model <- local({
    ballast <- seeded(runif(1e5))
    function(rate) rate * (1 - diag(2)) + 0 * ballast[1]
  })
  fit <- fit_rates(model, counted_bridges(two_by_two), c(rate = 1))
  bytes <- serialize(fit, NULL)
  expect_lt(length(bytes), 5000)
  expect_identical(log_likelihood(unserialize(bytes)), log_likelihood(fit))
  expect_output(print(summary(fit)), "Parameters, with")
  expect_input_error(coef(replace(fit, "format", 99)), "later version")
  expect_input_error(log_likelihood(replace(fit, "rates", NULL)), "has been changed")
})
