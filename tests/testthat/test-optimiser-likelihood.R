# At a point away from the start, the value is the verb's and the gradient is its slope.
expect_slope <- function(model, given, start = NULL, upper = Inf, ..., fitted = NULL) {
  flags <- stats::setNames(as.list(rep(TRUE, length(fitted))), sprintf("fit_%s", fitted))
  arguments <- c(list(model = model, start = start, upper = upper, ...), flags)
  model <- suppressWarnings(state_model(arguments, given), "ctmcbridge_warning")$model
  likelihood <- model_likelihood(model, given, 1)
  theta <- likelihood$start + 0.3 * sin(seq_along(likelihood$start))
  value <- function(theta) {
    point <- list(theta = theta, origin = theta, information = 1 + 0 * theta)
    values <- unlist(lapply(report_blocks(likelihood, point), `[[`, "coefficients"))
    changed <- set_parts(given, likelihood$blocks[-1], split(theta, likelihood$owner)[-1])
    log_likelihood(new_rate_parts(rates_at(model, model$own, values)), change_given(changed, NULL))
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
  expect_slope("ARD", given_tips(five_tips, tips, root = "stationary"), fitted = "lengths")
  expect_slope("SYM", given_tips(five_tips, tips, root = "stationary", cuts = 0.25))
  expect_slope("ER", given_tips(five_tips, tips, covariates = 1:7), fitted = "lengths")

  sequences <- seeded(five_sequences(rates_hky(4), 60))
  parted <- given_alignment(five_tips, sequences, partition = rep(1:3, 20))
  expect_slope("ARD", parted, fitted = "lengths")
  model <- function(kappa, odds, shape, invariant) {
    freq <- c(A = 1, odds) / (1 + sum(odds))
    rates_gamma(rates_hky(kappa, freq), shape, invariant = invariant)
  }
  start <- list(kappa = 2, odds = c(C = 1, G = 2, T = 0.5), shape = 0.7, invariant = 0.2)
  expect_slope(model, parted, start, c(invariant = 1), fitted = "lengths")
  codons <- c(a = "ATGAAA", b = "ATGAAG", c = "CTGAGG", d = "ATG---", e = "ATAAAA")
  given <- given_alignment(five_tips, codons)
  expect_slope(rates_gy, given, c(kappa = 2, omega = 0.5), fitted = "lengths")
})

test_that("painted edges and sparse rates have their slopes too", {
  skip_if_not_installed("Matrix")
  sparse <- function(birth, death) population(30, function(k) birth + 0 * k, function(k) death * k)
  expect_slope(sparse, given_endpoints(c(3, 5), c(6, 2), 1), c(birth = 2, death = 0.5))

  painted <- five_tips
  painted$maps <- lapply(five_tips$edge.length, function(x) c(wet = x / 4, dry = 3 * x / 4))
  given <- given_tips(five_tips, c(a = 1, b = 2, c = 1, d = 1, e = 2), covariates = painted)
  expect_slope("ARD", given, fitted = "lengths")
})

test_that("chosen, tied and fixed effects have their slopes", {
  given <- cav_panel(covariates = ~ sex + dage, cuts = 5)
  effects <- list("1-2" = ~ dage + sex + period, "2-3" = ~sex, "3-4" = ~dage)
  expect_slope(cav_start, given, effects = effects, fixed = c("2-4" = -3, "1-2:dage" = 0.02))
  expect_slope(cav_start, given, effects = effects, equal = list(rates = col(cav_start)))
  expect_slope(cav_start, given, equal = list(sex = row(cav_start), dage = col(cav_start)))
  effects <- list("1-2" = ~ sex / dage + offset(log(dage + 1)), "2-3" = ~ sex * period)
  expect_slope(cav_start, given, effects = effects, equal = col(cav_start))
})

test_that("misclassification and the first state's probabilities have their slopes", {
  skip_if_not_installed("msm")
  errors <- rbind(c(0, 0.1, 0.02, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
  both <- c("misclassification", "initial")
  data <- msm::cav[1:400, ]
  data$state[seq(3, 400, 17)] <- c(99, NA)
  data <- data[-(9:11), ]
  misread <- function(...) {
    censor <- list("99" = 1:2)
    given_panel(state ~ years, PTNUM, data, 4, censor, misclassification = errors, ...)
  }
  expect_slope(cav_start, misread(initial = c(0.7, 0.2, 0.1, 0)), fitted = both)
  expect_slope(cav_start, misread(obstrue = firstobs, cuts = 3), fitted = both[1])
  mixed <- c(slow = 0.5, fast = 2, share = 0.3)
  expect_slope(two_speeds(cav_start), misread(), mixed, c(share = 1), fitted = both)
  tips <- given_tips(five_tips, c(a = "x", b = "y", c = "z", d = "x/y", e = NA), root = "equal")
  expect_slope("SYM", tips, fitted = c("initial", "lengths"))
})

test_that("counts, variable sites and a mixture for each part have their slopes", {
  sequences <- seeded(five_sequences(rates_hky(4), 60))
  is_variable <- apply(sequences, 2, function(x) any(x != x[1]))
  parts <- rep(c("p", "q"), 30)
  counted <- given_alignment(five_tips, sequences, partition = parts, count = rep(0:4, 12))
  expect_slope("HKY+I+G", counted, fitted = "lengths")
  snps <- sequences[, is_variable]
  snps <- given_alignment(five_tips, snps, partition = parts[is_variable], variable_only = TRUE)
  expect_slope("GTR+G", snps, fitted = "lengths")
  expect_slope("ARD", snps, fitted = "lengths")
  no_g <- function(kappa) rates_hky(kappa, c(A = 0.3, C = 0.3, G = 0, T = 0.4))
  without_g <- sequences[, is_variable & colSums(sequences == "G") == 0]
  snps <- given_alignment(five_tips, without_g, variable_only = TRUE)
  expect_slope(no_g, snps, c(kappa = 2), fitted = "lengths")
  uneven_classes <- function(a, b) list(p = rates_gamma(rates_hky(2), a, 3), q = b * rates_hky(2))
  expect_slope(uneven_classes, counted, c(a = 1, b = 2))
  sequences[, parts == "p"] <- chartr("CT", "AG", sequences[, parts == "p"])
  own_states <- function(a, b) {
    list(p = a * rates_hky(2)[1:2, 1:2] * (1 - diag(2)), q = rates_hky(b))
  }
  expect_slope(
    own_states, given_alignment(five_tips, sequences, partition = parts), c(a = 1, b = 2)
  )
})
