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
  expect_identical(fit$model$coefficients$diagnosis, c("bound", NA))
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
  expect_input_error(fit_rates(up_down, given, c(up = 1, dawn = 1)), "not arguments: \"dawn\"")
  expect_input_error(fit_rates(up_down, given, c(up = 0, down = 1)), "`up` starts at 0")
  expect_input_error(
    fit_rates(up_down, given, start, lower = c(upp = 0)), "not parameters: \"upp\""
  )
  expect_input_error(fit_rates(up_down, given, start, upper = 2:4), "`upper` must be")
  expect_input_error(fit_rates(up_down, given, start, equal = diag(2)), "`equal` must be left out")
  expect_input_error(fit_rates(function(x) x, given, c(x = 1)), "`rates` must be")
  fussy <- function(x) if (x < 0.9) stop("too low") else up_down(x, x)
  expect_input_error(fit_rates(fussy, given, c(x = 1)), "failed at x = 0.*too low")
  growing <- function(x) x * (1 - diag(2 + (x < 0.9)))
  expect_input_error(fit_rates(growing, given, c(x = 1)), "the same states")
})

test_that("a start that is far off, or near 0, ends at the same peak", {
  model <- function(worse, better, death, ratio) {
    rbind(
      c(0, worse, 0, death), c(better, 0, worse, death * ratio), c(0, better, 0, death * ratio^2), 0
    )
  }
  for (size in c(1e-6, 1e-3, 12, 1000)) {
    fit <- fit_rates(model, cav_panel(), c(worse = size, better = size, death = size, ratio = 1))
    expect_equal(c(-2 * logLik(fit), fit$converged), c(4028.38506, 1), tolerance = 1e-7)
  }
  by_sex <- function(q, beta) {
    lapply(
      0:1, function(sex) t(replace(t(cav_start), t(cav_start) > 0, q * exp(sex * c(beta, 0 * 1:6))))
    )
  }
  fit_from <- function(beta, ...) {
    fit_rates(by_sex, cav_panel(covariates = ~sex), list(q = rep(0.1, 7), beta = beta), ...)
  }
  for (beta in c(1e-6, 1e-3)) {
    limits <- confint(fit_from(beta, lower = c(beta = -Inf)), "beta")
    expect_equal(c(limits), c(-1.1175, -0.1651), tolerance = 1e-3)
  }
  expect_complaint(fit_from(0.1), "default lower bound")
})

test_that("frequencies that cannot keep their sum get advice that works", {
  given <- given_alignment(gene_tree, gene)
  start <- list(kappa = 2, freq = c(A = 0.25, C = 0.25, G = 0.25, T = 0.25))
  lopsided <- given_alignment(gene_tree, chartr("C", "A", gene))
  expect_input_error(fit_rates(rates_hky, lopsided, start), "ratios to the last")
  ratios <- function(kappa, f) rates_hky(kappa, c(f, T = 1) / (1 + sum(f)))
  expect_true(fit_rates(ratios, given, list(kappa = 2, f = c(A = 1, C = 1, G = 1)))$converged)
})
