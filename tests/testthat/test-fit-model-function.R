up_down <- function(up, down) rbind(c(0, up), c(down, 0))

test_that("a function has the matrix's optimum and errors, within any bounds", {
  given <- counted_bridges(two_by_two)
  best <- two_state_rates(two_by_two)
  covariance <- unname(vcov(fit_rates("ARD", given))) * outer(best, best)
  start <- c(up = 0.5, down = 1)
  fits <- list(
    fit_rates(up_down, given, start),
    fit_rates(up_down, given, start, lower = c(down = 0.1), upper = c(2, 3)),
    fit_rates(function(x) up_down(x[["a"]], x[["b"]]), given, list(x = c(a = 1, b = 2)))
  )
  for (fit in fits) {
    expect_equal(unname(coef(fit)), best, tolerance = 1e-3)
    expect_equal(unname(vcov(fit)), covariance, tolerance = 2e-3)
  }
  expect_named(coef(fits[[3]]), c("x.a", "x.b"))
  limits <- exp(confint(fit_rates("ARD", given)))
  expect_equal(unname(confint(fits[[1]])), unname(limits), tolerance = 1e-3)

  signed <- function(up, down) up_down(exp(up), -down)
  fit <- fit_rates(signed, given, c(up = 0, down = -3), lower = -Inf, upper = c(down = 0))
  expect_equal(unname(coef(fit)), c(log(best[1]), -best[2]), tolerance = 1e-3)
  expect_equal(vcov(fit)[2, 2], covariance[2, 2], tolerance = 2e-3)
})

test_that("a parameter at a bound, or with no effect, has no standard error", {
  given <- counted_bridges(two_by_two)
  expect_no_warning(fit <- fit_rates(up_down, given, c(up = 0.1, down = 1), upper = c(up = 0.2)))
  expect_equal(coef(fit)[["up"]], 0.2, tolerance = 1e-5)
  expect_identical(fit$trouble, c(up = "bound", down = NA))
  product <- function(a, b, down) up_down(a * b, down)
  expect_complaint(fit <- fit_rates(product, given, c(a = 1, b = 1, down = 1)), "\"a\", \"b\"\\.")
  plain <- fit_rates(up_down, given, c(up = 1, down = 1))
  expect_equal(vcov(fit)[3, 3], vcov(plain)[2, 2], tolerance = 2e-3)
  idle <- function(rate, unused) up_down(rate, rate)
  expect_complaint(fit_rates(idle, given, c(rate = 1, unused = 1)), "data: \"unused\"")
})

test_that("a mixture leaves the saddle where its components are equal", {
  times <- c(0.2, 1, 5)
  moved <- round(1000 * (0.4 * -expm1(-0.1 * times) + 0.6 * -expm1(-2 * times)))
  given <- given_endpoints(1, rep(1:2, each = 3), rep(times, 2), count = c(1000 - moved, moved))
  model <- function(a, b, w) rates_mixture(list(up_down(a, 0), up_down(b, 0)), c(w, 1 - w))
  fit <- fit_rates(model, given, c(a = 1, b = 1, w = 0.5), upper = c(w = 1))
  expect_equal(sort(unname(coef(fit)[1:2])), c(0.1, 2), tolerance = 0.02)
})

test_that("bad starts, bounds and functions are refused", {
  given <- counted_bridges(two_by_two)
  start <- c(up = 1, down = 1)
  for (bad in list(NULL, c(1, 1), c(up = NA, down = 1), c(up = 1, up = 2), list(up = "1"))) {
    expect_input_error(fit_rates(up_down, given, bad), "`start` must be")
  }
  expect_input_error(fit_rates(up_down, given, c(up = 1, dawn = 1)), "names \"dawn\"")
  expect_input_error(fit_rates(up_down, given, c(up = 0, down = 1)), "`up` starts at 0")
  expect_input_error(fit_rates(up_down, given, start, lower = c(upp = 0)), "`lower` must be")
  expect_input_error(fit_rates(up_down, given, start, upper = 2:4), "`upper` must be")
  expect_input_error(fit_rates(up_down, given, start, equal = diag(2)), "`equal` must be left out")
  expect_input_error(fit_rates(function(x) x, given, c(x = 1)), "`rates` must be")
  fussy <- function(x) if (x < 0.9) stop("too low") else up_down(x, x)
  expect_input_error(fit_rates(fussy, given, c(x = 1)), "failed at x = 0.*too low")
  growing <- function(x) x * (1 - diag(2 + (x < 0.9)))
  expect_input_error(fit_rates(growing, given, c(x = 1)), "the same states")
})
