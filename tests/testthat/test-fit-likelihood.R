# At a point away from the start, the value is the verb's and the gradient is its slope.
expect_slope <- function(model, given, start = NULL, upper = Inf, equal = NULL, lengths = FALSE) {
  model <- if (is.function(model)) {
    function_model(model, given, start, 0, upper)
  } else {
    linear_model(read_ties(model, given, equal), given)
  }
  likelihood <- new_likelihood(model, given, lengths, 1)
  theta <- likelihood$start + 0.3 * sin(seq_along(likelihood$start))
  own <- seq_along(model$start)
  value <- function(theta) {
    if (lengths) given <- with_lengths(given, exp(theta[-own]))
    log_likelihood(model$rates(theta[own]), given)
  }
  slope <- vapply(seq_along(theta), FUN.VALUE = 0, function(i) {
    step <- 1e-5 * (seq_along(theta) == i)
    (value(theta + step) - value(theta - step)) / 2e-5
  })
  point <- likelihood$at(theta)
  testthat::expect_equal(point$value, value(theta))
  testthat::expect_equal(point$gradient, slope, tolerance = 1e-6)
}

two_speeds <- function(rates) {
  function(slow, fast, share) rates_mixture(list(slow * rates, fast * rates), c(share, 1 - share))
}

test_that("the gradient is the likelihood's slope on bridges and panels", {
  mixed <- c(slow = 0.5, fast = 2, share = 0.3)
  expect_slope("SYM", given_endpoints(1:3, list(2, 1:2, NA), c(1, 2, 3), count = 3:5))
  expect_slope("ARD", two_groups())
  unequal <- counted_bridges(two_by_two, time = 1:4)
  expect_slope(two_speeds(1 - diag(2)), unequal, mixed, c(share = 1))
  expect_slope(two_speeds(1 - diag(2)), two_groups(), mixed, c(share = 1))
  by_group <- function(a, b, shape) {
    rates_gamma(list(a * (1 - diag(2)), rbind(c(0, b), c(a, 0))), shape)
  }
  expect_slope(by_group, two_groups(), c(a = 1, b = 0.3, shape = 2))

  expect_slope(cav_start, cav_panel(covariates = ~sex, cuts = 5), equal = col(cav_start))
  expect_slope(two_speeds(cav_start), cav_panel(), mixed, c(share = 1))
  errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
  misread <- cav_panel(misclassification = errors, initial = c(0.9, 0.1, 0, 0))
  expect_slope(cav_start * upper.tri(cav_start), misread)
  expect_slope(two_speeds(cav_start), misread, mixed, c(share = 1))
  visits <- data.frame(time = 0:5, state = c(1, 2, 2, 3, 1, 2), type = c(1, 2, 2, 3, 1, 3))
  expect_slope("ARD", given_panel(state ~ time, data = visits, obstype = "type", cuts = 2.5))
})

test_that("the gradient is the likelihood's slope on trees, with any root and any lengths", {
  tips <- c(a = "x", b = "y", c = "z", d = "x/y", e = NA)
  expect_slope("ARD", given_tips(five_tips, tips, root = "stationary"), lengths = TRUE)
  expect_slope("SYM", given_tips(five_tips, tips, root = "stationary", cuts = 0.25))
  expect_slope("ER", given_tips(five_tips, tips, covariates = 1:7), lengths = TRUE)

  sequences <- seeded(five_sequences(rates_hky(4), 60))
  parted <- given_alignment(five_tips, sequences, partition = rep(1:3, 20))
  expect_slope("ARD", parted, lengths = TRUE)
  model <- function(kappa, odds, shape, invariant) {
    freq <- c(A = 1, odds) / (1 + sum(odds))
    rates_gamma(rates_hky(kappa, freq), shape, invariant = invariant)
  }
  start <- list(kappa = 2, odds = c(C = 1, G = 2, T = 0.5), shape = 0.7, invariant = 0.2)
  expect_slope(model, parted, start, c(invariant = 1), lengths = TRUE)
  codons <- c(a = "ATGAAA", b = "ATGAAG", c = "CTGAGG", d = "ATG---", e = "ATAAAA")
  given <- given_alignment(five_tips, codons)
  expect_slope(rates_gy, given, c(kappa = 2, omega = 0.5), lengths = TRUE)
})

test_that("painted edges and sparse rates have their slopes too", {
  skip_if_not_installed("Matrix")
  sparse <- function(birth, death) population(30, function(k) birth + 0 * k, function(k) death * k)
  expect_slope(sparse, given_endpoints(c(3, 5), c(6, 2), 1), c(birth = 2, death = 0.5))

  painted <- five_tips
  painted$maps <- lapply(five_tips$edge.length, function(x) c(wet = x / 4, dry = 3 * x / 4))
  given <- given_tips(five_tips, c(a = 1, b = 2, c = 1, d = 1, e = 2), covariates = painted)
  expect_slope("ARD", given, lengths = TRUE)
})
