cav_misread <- function(...) {
  cav_panel(misclassification = rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0), ...)
}

# Everyone starts well or with probability `ill` ill, the rate is 0.1, and 15% of readings are
# wrong.
misread_visits <- function(n, ill = 0) {
  visits <- expand.grid(time = 0:3, id = seq_len(n))
  onset <- ifelse(runif(n) < ill, -1, rexp(n, 0.1))
  true <- 1 + (visits$time > onset[visits$id])
  cbind(visits, state = ifelse(runif(nrow(visits)) < 0.15, 3 - true, true))
}

test_that("misclassification is estimated as msm estimates it", {
  given <- cav_misread(obstrue = "firstobs")
  fit <- fit_rates(cav_start * upper.tri(cav_start), given, fit_misclassification = TRUE)
  expect_equal(c(-2 * logLik(fit), attr(logLik(fit), "df")), c(3933.7379, 9), tolerance = 1e-7)
  rates <- c(0.089630, 0.041356, 0.258644, 0.033309, 0.307595)
  expect_equal(summary(fit)$rates$estimate, rates, tolerance = 2e-4)
  errors <- summary(fit)$misclassification[c("1-2", "2-1", "2-3", "3-2"), ]
  expect_equal(errors$estimate, c(0.026905, 0.174901, 0.063178, 0.115069), tolerance = 2e-4)
  expect_equal(unlist(errors[1, -1], use.names = FALSE), c(0.015831, 0.045367), tolerance = 1e-3)
  expect_equal(fit$given$misclassification[[2, 1]], errors$estimate[2])
  expect_equal(log_likelihood(fit), c(logLik(fit)))
  expect_equal(log_likelihood(fit, given), c(logLik(fit)))
})

test_that("hidden states with no `initial` draw a warning, and it can be estimated", {
  visits <- seeded(misread_visits(4000, ill = 0.2))
  given <- given_panel(state ~ time, id, visits, misclassification = 0.1 * (1 - diag(2)))
  expect_complaint(fit_rates(one_way(1), given), "no `initial`")
  fit <- fit_rates(one_way(1), given, fit_misclassification = TRUE, fit_initial = TRUE)
  tables <- summary(fit, level = 0.999)
  tables <- rbind(tables$rates, tables$misclassification[c("1-2", "2-1"), ], tables$initial["2", ])
  truth <- c(0.1, 0.15, 0.15, 0.2)
  expect_true(all(tables$lower < truth & truth < tables$upper & tables$upper < 1.6 * truth))
})

test_that("the first state's probabilities are the observed shares where the states are seen", {
  visits <- data.frame(
    id = rep(1:10, each = 2), time = 0:1, state = c(1, 1, 1, 2, 2, 2, 1, 1, 1, 2)
  )
  fit <- fit_rates(one_way(1), given_panel(state ~ time, id, visits), fit_initial = TRUE)
  expect_equal(unname(fit$given$initial), c(0.8, 0.2), tolerance = 1e-4)
  expect_input_error(fit_rates("ER", two_groups(), fit_initial = TRUE), "a panel or a tree")
  expect_input_error(fit_rates("ER", two_groups(), fit_misclassification = TRUE), "needs a panel")
})

test_that("held odds that come to have another baseline give a warning", {
  visits <- data.frame(id = rep(1:20, each = 3), time = 0:2, state = seeded(sample(3, 60, TRUE)))
  panel <- function(first) {
    errors <- matrix(c(first, 0.1, 0.2, 0.7), 2, byrow = TRUE)
    given_panel(state ~ time, "id", visits, misclassification = errors, initial = c(0.5, 0.5))
  }
  held <- c("misclassification:1-3" = -1)
  given <- panel(c(0.6, 0.3, 0.1))
  fit <- quietly(fit_rates(1 - diag(2), given, fixed = held, fit_misclassification = TRUE))
  warns <- function(...) any(grepl("against .1-1.*1-2", outcome_of(update(fit, ...))$warnings))
  expect_true(warns(panel(c(0.3, 0.6, 0.1))))
  expect_false(warns(panel(c(0.5, 0.3, 0.2))))
  expect_false(warns(panel(c(0.3, 0.6, 0.1)), fixed = held))
})
