skip_on_cran()

misread_panel <- function(data, errors = c(0.1, 0.1), ill = 0.3) {
  errors <- rbind(c(0, errors[1]), c(errors[2], 0))
  given_panel(state ~ time, "id", data, misclassification = errors, initial = c(1 - ill, ill))
}

# Two states whose names can be swapped at no cost in likelihood.
symmetric_fit <- function(n, seed, errors = c(0.1, 0.1)) {
  visits <- misread_panel(data.frame(id = rep(1:n, each = 5), time = 0:4, state = 1), errors)
  data <- observed_data(simulate(visits, seed = seed, rates = rbind(c(0, 0.4), c(0.1, 0)))[[1]])
  fit_rates(1 - diag(2), misread_panel(data), fit_misclassification = TRUE, fit_initial = TRUE)
}

# The deviance with one of the two rates or two errors held, and both errors below a half.
deviance_with <- function(fit, i, held) {
  data <- observed_data(fit$given)
  value <- function(x) {
    x <- append(x, held, i - 1)
    -log_likelihood(rbind(c(0, x[1]), c(x[2], 0)), misread_panel(data, x[3:4], x[5]))
  }
  best <- nlminb(rep(0.2, 4), value, lower = 1e-8, upper = c(5, 5, 0.5, 0.5, 0.99)[-i])
  2 * (c(logLik(fit)) + best$objective)
}

test_that("hidden states keep their meanings in the profile of a rate", {
  fit <- expect_silent(symmetric_fit(60, 5))
  for (limit in confint(fit, "1-2", method = "profile")) {
    expect_equal(deviance_with(fit, 1, exp(limit)), qchisq(0.95, 1), tolerance = 0.005)
  }
})

test_that("the profile of an error does not step over to the swapped peak", {
  fit <- symmetric_fit(40, 7, c(0.15, 0.2))
  limit <- expect_silent(confint(fit, "misclassification:1-2", method = "profile"))[2]
  expect_equal(deviance_with(fit, 3, plogis(limit)), qchisq(0.95, 1), tolerance = 0.005)
})

three_misread_states <- function(seed) {
  rates <- rbind(c(0, 0.3, 0), c(0.15, 0, 0.25), c(0, 0.2, 0))
  errors <- rbind(c(0, 0.15, 0.05), c(0.15, 0, 0.2), c(0.05, 0.2, 0))
  visits <- data.frame(id = rep(1:50, each = 6), time = 0:5, state = 1)
  given <- given_panel(state ~ time, "id", visits, misclassification = errors, initial = 3:1 / 6)
  given <- simulate(given, seed = seed, rates = rates)[[1]]
  quietly(fit_rates(rates, given, fit_misclassification = TRUE, fit_initial = TRUE))
}

test_that("a fit swaps its states only for a large gain, and then says so", {
  # A peak that swaps the first two states is a little higher.
  expect_identical(max.col(three_misread_states(4)$given$misclassification), 1:3)
  found <- outcome_of(update(three_misread_states(10), fixed = c("1-2" = -1.82)))
  expect_false(identical(max.col(found$value$given$misclassification), 1:3))
  expect_match(found$warnings, "have swapped", all = FALSE)
  fit <- symmetric_fit(60, 5)
  mirrored <- c("misclassification:1-2" = -coef(fit)[["misclassification:2-1"]])
  expect_complaint(swapped <- update(fit, fixed = mirrored), "\"1\" and \"2\" seem to have")
  expect_equal(c(logLik(swapped)), c(logLik(fit)), tolerance = 1e-6)
})

test_that("a profile finds the ridge that a new fit would, though some errors are near 0", {
  fit <- three_misread_states(18)
  held <- quietly(update(fit, fixed = c("1-2" = confint(fit, "1-2", method = "profile")[1])))
  expect_equal(2 * c(logLik(fit) - logLik(held)), qchisq(0.95, 1), tolerance = 0.005)
})

test_that("where the errors do not tell the states apart, their own readings do", {
  data <- observed_data(symmetric_fit(60, 5)$given)
  flat <- misread_panel(data, c(0.5, 0.5))
  held <- c("misclassification:1-2" = 2, "misclassification:2-1" = 2)
  expect_complaint(fit_rates(1 - diag(2), flat, fixed = held, fit_misclassification = TRUE), "swap")
})

test_that("draws say if their states swap, which a firm prior prevents", {
  fit <- quietly(symmetric_fit(8, 1, c(0.15, 0.2)))
  draw <- function(...) {
    outcome_of(seeded(sample_rates(fit, n = 200, burnin = 100, chains = 1, ...)))
  }
  share <- function(draws) mean(draws[, , 3] + draws[, , 4] > 0)
  found <- draw()
  expect_gt(share(found$value), 0.1)
  expect_match(found$warnings, paste0(round(100 * share(found$value)), "% of the"), all = FALSE)
  small <- function(...) sum(dnorm(c(...)[3:4], -2, 0.5, log = TRUE), -abs(c(...)[-(3:4)]))
  found <- draw(prior = small)
  expect_identical(share(found$value), 0)
  expect_false(any(grepl("swapped", found$warnings)))
})
