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

test_that("a fit is plain data, and keeps of its function's place only what the function uses", {
  model <- local({
    ballast <- weights <- seeded(runif(1e5))
    function(rate) {
      weights <- 1 - diag(2)
      rate * weights
    }
  })
  fit <- fit_rates(model, counted_bridges(two_by_two), c(rate = 1))
  bytes <- serialize(fit, NULL)
  expect_lt(length(bytes), 10000)
  expect_identical(unserialize(bytes), fit)
  expect_identical(log_likelihood(unserialize(bytes)), log_likelihood(fit))
  expect_output(print(summary(fit)), "Parameters, with")
  expect_input_error(coef(replace(fit, "format", 99)), "later version")
  expect_input_error(log_likelihood(replace(fit, "rates", NULL)), "has been changed")
})

test_that("stray arguments do not vanish", {
  fit <- fit_rates("ARD", counted_bridges(two_by_two))
  expect_identical(confint(fit, 1, 0.9, "profile"), confint(fit, 1, 0.9, method = "profile"))
  expect_input_error(confint(fit, methd = "profile"), "Did you mean `method`")
  expect_input_error(summary(fit, levle = 0.9), "Did you mean `level`")
  for (method in c(coef, vcov, logLik, nobs, summary, confint, fitted, simulate)) {
    expect_complaint(method(fit, robust = TRUE), "`robust` is not used")
  }
  expect_no_warning(vcov(fit, complete = FALSE))
  expect_output(print(fit, digits = 2), "\n0.28 0.42 ")
  expect_output(print(summary(fit), digits = 7), format(exp(coef(fit))[[1]], digits = 7))
})

test_that("a summary tests each coefficient, and broom's generics read a fit", {
  fit <- fit_rates("ARD", two_groups(), fixed = c("2-1:x" = 0))
  z <- coef(fit) / sqrt(diag(vcov(fit)))
  expect_equal(coef(summary(fit))[, 3:4], cbind(z, 2 * pnorm(-abs(z))), ignore_attr = TRUE)
  expect_output(print(summary(fit)), "Std. Error")
  skip_if_not_installed("generics")
  table <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.9, exponentiate = TRUE)
  expect_equal(table$conf.high, unname(exp(confint(fit, level = 0.9)[, 2])))
  expect_equal(table$statistic, unname(z))
  expect_equal(
    unlist(generics::glance(fit)[c("df", "AIC", "nobs")]), c(df = 3, AIC = AIC(fit), nobs = 300)
  )
})

test_that("residuals are the scores of the log-rates, by subject", {
  fit <- fit_rates(cav_start, cav_panel(covariates = ~sex), effects = list("1-2" = ~sex))
  faster <- function(step) {
    rates <- fit$rates
    rates[2, 3, ] <- rates[2, 3, ] * exp(step)
    log_likelihood(rates * c(1 - diag(4)), fit$given, "subject")
  }
  expect_equal(residuals(fit)[, "2-3"], (faster(1e-5) - faster(-1e-5)) / 2e-5, tolerance = 1e-6)
  expect_equal(
    unname(colSums(fitted(fit))), t(expected_stats(fit)$jumps)[t(cav_start) > 0], tolerance = 1e-3
  )
  expect_equal(model.frame(fit), msm::cav, ignore_attr = TRUE)
})
