plotted <- function(fit) {
  withr::local_pdf(NULL)
  plot(fit, main = "A title")
}

test_that("bridges are expected given their starts", {
  fit <- fit_rates("ER", counted_bridges(two_by_two))
  pairs <- plotted(fit)
  expect_equal(pairs$observed, c(t(two_by_two)))
  expect_equal(pairs$fitted, c(t(rowSums(two_by_two) * transition_probs(fit, 1))))
  saturated <- plotted(fit_rates("ARD", two_groups()))
  expect_equal(saturated$fitted, saturated$observed, tolerance = 1e-3)
  blind <- suppressWarnings(fit_rates(1 - diag(2), given_endpoints(1, NA, 1)))
  expect_input_error(plotted(blind), "nothing to plot")
})

test_that("a panel's pairs agree with a true model, also with deaths and a mixture", {
  withr::local_seed(1)
  rates <- rbind(c(0, 0.4, 0.05), c(0.3, 0, 0.2), 0)
  model <- function(speed) rates_gamma(speed * rates, 0.5, n = 2)
  paths <- sample_paths(model(1), given_endpoints(1, NA, 3, count = 3000))
  visits <- do.call(rbind, lapply(0:3, function(time) {
    stays <- paths[paths$state != 3 & paths$start <= time & time <= paths$end, ]
    data.frame(who = stays$bridge, time = time, state = as.integer(stays$state))
  }))
  deaths <- paths[paths$state == 3, ]
  visits <- rbind(visits, data.frame(who = deaths$bridge, time = deaths$start, state = 3))
  fit <- fit_rates(model, given_panel(state ~ time, who, visits, exact = 3), c(speed = 1))
  pairs <- plotted(fit)
  expect_equal(sum(pairs$observed), nrow(visits) - 3000)
  expect_lt(max(abs(sqrt(pairs$observed) - sqrt(pairs$fitted))), 1.5)
})

test_that("neighbouring tips are expected by their distance", {
  sequences <- seeded(five_sequences(rates_hky(4), 100))
  sequences["e", 1:40] <- "-"
  fit <- fit_rates(rates_hky, given_alignment(five_tips, sequences), c(kappa = 1))
  pairs <- plotted(fit)
  stays <- vapply(c(0.4, 0.9, 0.35, 0.65), function(time) transition_probs(fit, time)[1, 1], 0)
  is_same <- pairs$from == pairs$to
  expect_equal(sum(pairs$fitted[is_same]), sum(c(100, 100, 100, 60) * stays))
  expect_equal(sum(pairs$observed[is_same]), sum(sequences[-1, ] == sequences[-5, ]))
  expect_equal(colSums(pairs[3:4]), c(observed = 360, fitted = 360))
})

test_that("with misclassification, the pairs are of what was seen", {
  withr::local_seed(1)
  rates <- rbind(well = c(0, 0.3), ill = 0)
  errors <- rbind(well = c(low = 0.7, mid = 0.2, high = 0.1), ill = c(0.1, 0.3, 0.6))
  visits <- data.frame(who = rep(1:1000, each = 3), time = 0:2 * 2)
  true <- 1 + (visits$time > rep(rexp(1000, 0.3), each = 3))
  visits$seen <- vapply(true, function(i) sample(colnames(errors), 1, prob = errors[i, ]), "")
  given <- given_panel(seen ~ time, who, visits, misclassification = errors, initial = c(1, 0))
  fit <- fit_rates(rates, given)
  expect_true(findInterval(log(0.3), confint(fit, level = 0.999)) == 1)
  pairs <- plotted(fit)
  expect_identical(levels(pairs$from), colnames(errors))
  expect_equal(colSums(pairs[3:4]), c(observed = 2000, fitted = 2000))
  expect_lt(max(abs(sqrt(pairs$observed) - sqrt(pairs$fitted))), 1.5)
})

test_that("jumps at known times are expected by their hazard", {
  visits <- data.frame(time = c(0, 1, 3, 4, 8), state = c(1, 2, 1, 2, 2))
  fit <- fit_rates("ARD", given_panel(state ~ time, data = visits, obstype = "jump"))
  expect_equal(exp(coef(fit)), c("1-2" = 2 / 2, "2-1" = 1 / 6), tolerance = 1e-3)
  expect_equal(diag(vcov(fit)), c("1-2" = 1 / 2, "2-1" = 1), tolerance = 1e-3)
  expect_equal(unname(as.matrix(plotted(fit)[3:4])), matrix(2:1, 2, 2), tolerance = 1e-3)
})

test_that("variable sites are expected given that they vary, and censoring gets a warning", {
  sequences <- seeded(five_sequences(rates_hky(1) / 5, 6000))
  snps <- sequences[, apply(sequences, 2, function(site) any(site != site[1]))]
  pairs <- plotted(fit_rates("ER", given_alignment(five_tips, snps, variable_only = TRUE)))
  expect_equal(sum(pairs$fitted), sum(pairs$observed))
  expect_lt(max(abs(sqrt(pairs$observed) - sqrt(pairs$fitted))), 2)
  vague <- given_endpoints(1, list(1, 1:2, 2, 3), 1, count = c(9, 5, 3, 2))
  expect_complaint(plotted(fit_rates("ER", vague)), "censored")
})
