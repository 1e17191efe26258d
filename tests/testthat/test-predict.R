test_that("predictions on cav are msm's", {
  plain <- fit_rates(cav_start, cav_panel())
  sojourns <- rbind(c(5.8698, 5.2560, 6.5554), c(1.6448, 1.4107, 1.9177), c(2.2881, 1.8089, 2.8943))
  expect_equal(limits_of(predict(plain, type = "sojourn")), sojourns, tolerance = 2e-4)
  probs <- from_first(predict(plain, time = 10))
  expect_named(probs, c("time", "from", "to", "estimate", "lower", "upper"))
  expect_equal(probs$estimate, c(0.309423, 0.097501, 0.087871, 0.505205), tolerance = 1e-4)
  expect_equal(probs$lower, c(0.272316, 0.077308, 0.065774, 0.465148), tolerance = 0.03)
  dwell <- from_first(predict(plain, type = "dwell", time = c(10, Inf)))$estimate
  expect_equal(
    dwell, c(5.6025, 1.1722, 0.71775, 2.5075, 8.8163, 2.2299, 1.7478, Inf), tolerance = 1e-4
  )

  effects <- list("1-2" = ~ dage + sex, "1-4" = ~dage)
  chosen <- fit_rates(cav_start, cav_panel(covariates = ~ dage + sex), effects = effects)
  there <- function(...) from_first(predict(chosen, data.frame(dage = 40, sex = 1), ...))
  rates <- rbind(c(0.095200, 0.059021, 0.153555), c(0.056141, 0.043680, 0.072157))
  expect_equal(limits_of(there("rates")), rates, tolerance = 2e-4)
  expect_equal(c(limits_of(there("sojourn"))), c(6.6076, 4.8444, 9.0125), tolerance = 2e-4)
  expect_equal(
    there("probs", 5)$estimate, c(0.544488, 0.106102, 0.068937, 0.280473), tolerance = 1e-4
  )
  expect_equal(there("dwell", 10)$estimate, c(5.81061, 0.89667, 0.54423, 2.74849), tolerance = 1e-4)
})

test_that("an interval is the delta method's, across cuts and for each row", {
  skip_if_not_installed("expm")
  equal <- list(rates = col(cav_start))
  fit <- fit_rates(cav_start, cav_panel(covariates = ~ sqrt(dage), cuts = 5), equal = equal)
  logit_dead <- function(coefficients, dage) {
    rates <- function(late) {
      logs <- matrix(coefficients, 4) %*% c(1, sqrt(dage), late)
      with_diagonal((cav_start > 0) * exp(logs)[match(col(cav_start), c(2, 4, 1, 3))])
    }
    qlogis((expm::expm(2 * rates(0)) %*% expm::expm(3 * rates(1)))[1, 4])
  }
  predicted <- predict(fit, data.frame(dage = c(20, 50)), time = 5, start = 3)
  for (dage in c(20, 50)) {
    slopes <- apply(1e-5 * diag(12), 1, function(step) {
      (logit_dead(coef(fit) + step, dage) - logit_dead(coef(fit) - step, dage)) / 2e-5
    })
    margin <- qnorm(0.975) * sqrt(c(slopes %*% vcov(fit) %*% slopes))
    row <- predicted[predicted$dage == dage & predicted$from == 1 & predicted$to == 4, ]
    exact <- plogis(logit_dead(coef(fit), dage) + c(0, -1, 1) * margin)
    expect_equal(c(limits_of(row)), exact, tolerance = 1e-6)
  }
  at <- function(type, ...) predict(fit, list(dage = 20), type, ...)$estimate
  expect_equal(at("dwell", Inf)[1:3], at("dwell", 2000)[1:3])
  expect_equal(at("probs", 0), c(diag(4)))
  expect_equal(at("rates", start = 5)[1] / at("rates")[1], exp(coef(fit)[["2:period2"]]))
})

test_that("a function predicts what the same matrix model does", {
  model <- function(a, b, c, d) list(rbind(c(0, a), c(b, 0)), rbind(c(0, c), c(d, 0)))
  own <- fit_rates(model, two_groups(), c(a = 1, b = 1, c = 1, d = 1))
  linear <- fit_rates("ARD", two_groups())
  for (type in list("rates", "sojourn", list("probs", 1:2), list("dwell", c(1, Inf)))) {
    answer <- function(fit) do.call(predict, c(list(fit, data.frame(x = 1:0)), type))
    expect_equal(answer(own), answer(linear), tolerance = 1e-3)
  }
  expect_input_error(predict(own, data.frame(x = 0.5)), "gave no rates for x = 0.5")
})

test_that("a mixture predicts the mean over its classes", {
  model <- function(rate, share) rates_mixture(list(one_way(rate), one_way(0)), c(share, 1 - share))
  given <- given_endpoints(1, c(1, 2, 1, 2), c(1, 1, 9, 9), count = c(70, 30, 40, 60))
  fit <- fit_rates(model, given, c(rate = 1, share = 0.5), upper = c(share = 1))
  moved <- predict(fit, time = c(1, 9))[c(2, 6), ]
  expect_equal(moved$estimate, c(0.3, 0.6), tolerance = 1e-3)
  expect_equal(moved$upper[1], plogis(qlogis(0.3) + qnorm(0.975) / sqrt(21)), tolerance = 1e-3)
  expect_input_error(predict(fit), "mixture")
})

test_that("a prediction says what it lacks", {
  fit <- fit_rates("ARD", two_groups())
  expect_complaint(predict(fit), "uses the means")
  expect_input_error(predict(fit, data.frame(y = 1)), "needs the covariate `x`")
  expect_input_error(predict(fit, data.frame(x = NA)), "row 1 of `newdata`")
  expect_input_error(predict(fit, list(x = 1), "probs"), "`time`")
  expect_input_error(predict(fit, list(x = 1), "rates", 2), "left out")
  expect_input_error(predict(fit, x = 1), "go in `newdata`")
  never_back <- fit_rates("ARD", counted_bridges(rbind(c(80, 20), c(0, 50))))
  expect_complaint(rates <- predict(never_back), "rest on \"2-1\"")
  expect_identical(is.na(rates$upper), c(FALSE, TRUE))
  noise <- suppressWarnings(fit_rates("ARD", counted_bridges(matrix(50, 2, 2))))
  expect_complaint(probs <- predict(noise, time = 0.01), "no standard error")
  expect_true(all(is.na(probs$upper)))
})

test_that("every kind of prediction is plotted", {
  withr::local_pdf(NULL)
  fit <- fit_rates("ARD", two_groups())
  for (type in list("rates", "sojourn", list("probs", 0:5), list("dwell", Inf))) {
    prediction <- do.call(predict, c(list(fit, data.frame(x = 0:1)), type))
    panels <- 0
    setHook("plot.new", function() panels <<- panels + 1)
    plot(prediction, from = 2)
    setHook("plot.new", NULL, "replace")
    expect_identical(panels, 2)
  }
  one <- predict(fit, data.frame(x = 0), "dwell", 0:5)
  plot(one, from = 2)
  expect_true(all(par("usr")[c(2, 4)] / c(5, max(one$upper[one$from == 2])) - 1.15 < 0.15))
  expect_true(all(par("usr")[c(2, 4)] >= c(5, max(one$upper[one$from == 2]))))
  expect_identical(par("mfrow"), c(1L, 1L))
  expect_input_error(plot(prediction, from = "dead"), "not a state")
})

test_that("the columns of `newdata` are matched by name, or get a complaint", {
  given <- given_endpoints(
    1, c(1, 2, 1, 2), 1, c(9, 2, 7, 3), data.frame("a b" = gl(2, 2), check.names = FALSE)
  )
  fit <- fit_rates("ER", given)
  expect_equal(predict(fit, data.frame("a b" = 2))$estimate, rep(fit$rates[1, 2, 2], 2))
  expect_complaint(predict(fit, list("a b" = 2, age = 50)), "\"age\", which .* makes no difference")
  expect_input_error(predict(fit, list("a b" = 2, "a b" = 1)), "repeated")
})
