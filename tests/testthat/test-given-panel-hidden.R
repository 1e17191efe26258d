skip_if_not_installed("expm")

states <- c("well", "ill", "dead")
rates <- with_diagonal(matrix(c(0, 0.4, 0, 0.5, 0, 0, 0.1, 0.6, 0), 3))
dimnames(rates) <- list(states, states)
errors <- rbind(c(0.8, 0.2, 0), c(0.3, 0.7, 0), c(0, 0, 1))
visits <- data.frame(time = c(0, 1, 1.5, 3), state = c("well", "ill", "well", "dead"))
panel <- function(..., data = visits) given_panel(state ~ time, data = data, ...)

# The joint probability of one subject's data and each state at each row, by matrices from expm.
# The rates double at `cut`, and `weights` has a row of likelihoods for each visit.
joint_by_matrices <- function(time, type, weights, cut) {
  jumps <- rates - diag(diag(rates))
  steps <- lapply(seq_along(time)[-1], function(i) {
    clock <- diff(time[i - 1:0]) + max(time[i] - max(time[i - 1], cut), 0)
    last <- jumps * (1 + (time[i] > cut))
    free <- expm::expm(rates * clock)
    switch(type[i], free, exp(diag(rates) * clock) * (diag(3) + last), free %*% last)
  })
  before <- weights
  after <- 0 * weights + 1
  for (i in seq_along(steps)) {
    before[i + 1, ] <- before[i, ] %*% steps[[i]] * weights[i + 1, ]
    j <- length(time) - i
    after[j, ] <- steps[[j]] %*% (weights[j + 1, ] * after[j + 1, ])
  }
  before * after
}

test_that("any mix of types, likelihoods and periods has its exact law", {
  withr::local_seed(1)
  by_period <- list(rates, 2 * rates)
  for (case in 1:12) {
    data <- data.frame(time = cumsum(stats::rexp(5, 2)), type = sample(3, 5, TRUE))
    data$seen <- matrix(stats::runif(15), 5)
    initial <- c(0.5, 0.4, 0.1)
    cut <- stats::runif(1, data$time[1], data$time[5])
    given <- quietly(
      given_panel(seen ~ time, data = data, obstype = type, initial = initial, cuts = cut)
    )
    weights <- data$seen * rbind(initial, 1, 1, 1, 1)
    joint <- joint_by_matrices(data$time, data$type, weights, cut)
    expect_equal(log_likelihood(by_period, given), log(sum(joint[1, ])))
    expect_equal(state_probs(by_period, given), joint / rowSums(joint), ignore_attr = TRUE)

    # In a log-rate, the likelihood's slope is the expected jumps less the rate times the dwell.
    exact <- expected_stats(by_period, given, per = "regime")
    nudged <- function(by) {
      log_likelihood(list(rates, 2 * with_diagonal(replace(rates, 4, 0.5 * exp(by)))), given)
    }
    slope <- (nudged(1e-5) - nudged(-1e-5)) / 2e-5
    expect_equal(exact$jumps[[1, 2, 2]] - exact$dwell[[1, 2]], slope, tolerance = 1e-6)
    if (case <= 3) {
      expect_stats_agree(sample_stats(by_period, given, 2e5, per = "regime"), exact)
      paths <- sample_paths(by_period, given, 1e5)
      expect_valid_paths(paths, rates)
      at_third <- paths$state[paths$start <= data$time[3] & data$time[3] < paths$end]
      expect_frequencies(as.integer(at_third), joint[3, ] / sum(joint[3, ]))
    }
  }
})

test_that("misclassification gives each visit the likelihoods of its column", {
  weights <- t(errors[, match(visits$state, states)])
  # The two states that can be misread are equally likely at first.
  joint <- joint_by_matrices(visits$time, c(1, 1, 1, 3), weights, Inf) / 2
  named <- `dimnames<-`(errors, list(states, states))
  forms <- list(errors, errors - diag(diag(errors)), named[3:1, c(2, 3, 1)], as.data.frame(named))
  for (form in forms) {
    given <- panel(exact = "dead", misclassification = form)
    expect_equal(log_likelihood(rates, given), log(sum(joint[1, ])))
  }
  expect_equal(state_probs(rates, given), joint / rowSums(joint), ignore_attr = TRUE)
  expect_output(print(given), "hidden")
  visits$seen <- `colnames<-`(weights, states)[, 3:1]
  given <- given_panel(seen ~ time, data = visits, exact = "dead")
  expect_equal(log_likelihood(rates, given), log(sum(joint[1, ])))
  faultless <- panel(misclassification = diag(3))
  expect_equal(log_likelihood(rates, faultless), log_likelihood(rates, panel()))
})

test_that("what is seen need not be states, and each reading counts", {
  test <- rbind(c(neg = 0.7, weak = 0.2, pos = 0.1, gone = 0), c(0.1, 0.3, 0.6, 0), c(0, 0, 0, 1))
  data <- data.frame(time = c(0, 1, 1, 2, 3), state = c("neg", "pos", "pos", "some", NA))
  given <- panel(data = data, misclassification = test, censor = list(some = c("weak", "pos")))
  weights <- rbind(test[, 1], test[, 3], test[, 3], test[, 2] + test[, 3], 1)
  joint <- joint_by_matrices(data$time, rep(1, 5), weights, Inf) / 2
  expect_equal(log_likelihood(rates, given), log(sum(joint[1, ])))
})

test_that("a first state is conditioned on, unless it has a law", {
  initial <- c(ill = 0.25, well = 0.75)
  expect_equal(
    log_likelihood(rates, panel(initial = initial)), log(0.75) + log_likelihood(rates, panel())
  )
  only <- function(...) {
    log_likelihood(rates, panel(data = visits[1, ], misclassification = errors, ...))
  }
  expect_equal(only(), log(0.5 * 0.8 + 0.5 * 0.3))
  expect_equal(only(obstrue = TRUE), 0)
  expect_equal(only(initial = initial), log(0.75 * 0.8 + 0.25 * 0.3))
  given <- panel(initial = c(0, 1, 0))
  expect_equal(log_likelihood(rates, given), -Inf)
  expect_impossible(sample_paths(rates, given), "row 1")
})

test_that("types are words or numbers, in a column or not", {
  visits$how <- factor(c(NA, "jump", "visit", "entry"))
  expected <- log_likelihood(rates, panel(obstype = c(1, 2, 1, 3)))
  for (given in list(panel(obstype = how, data = visits), panel(obstype = "how", data = visits))) {
    expect_equal(log_likelihood(rates, given), expected)
  }
  expect_equal(log_likelihood(rates, panel(obstype = c(1, 2, 1, 1), exact = "dead")), expected)
  paths <- sample_paths(rates, panel(obstype = "jump"))
  expect_equal(paths$start, visits$time)
  expect_equal(as.character(paths$state), visits$state)
})

test_that("msm's data have msm's likelihoods", {
  skip_if_not_installed("msm")
  onward <- rbind(c(0, 0.148, 0, 0.0171), c(0, 0, 0.202, 0.081), c(0, 0, 0, 0.126), 0)
  given <- given_panel(
    state ~ years, PTNUM, msm::cav, 4,
    misclassification = cav_errors, initial = c(1, 0, 0, 0)
  )
  expect_equal(-2 * log_likelihood(onward, given), 4296.9155996, tolerance = 1e-10)
  onward <- one_way(c(0.01, 0.07, 0.07, 0.03))
  onward[1:3, 5] <- c(0.002, 0.01, 0.02)
  given <- given_panel(state ~ time, ptnum, msm::bos, obstype = 2)
  expect_equal(-2 * log_likelihood(with_diagonal(onward), given), 3057.8578192, tolerance = 1e-10)
})

test_that("bad evidence is refused where it stands", {
  expect_input_error(panel(obstype = c(1, 1, 4, 1)), "`obstype\\[3\\]` is 4")
  expect_input_error(panel(obstype = 1:2), "one for each row")
  expect_input_error(panel(obstype = c(1, NA, 1, 1)), "missing in row 2")
  expect_input_error(panel(obstype = Time), "Did you mean \"time\"")
  tied <- transform(visits, time = c(0, 1, 1, 3), id = "ann")
  expect_input_error(panel(subject = id, data = tied, obstype = 2), "one time.*\"ann\"")
  expect_impossible(sample_paths(rates, panel(subject = id, data = tied, obstype = 1)), "\"ann\"")
  only_if_ill <- with_diagonal(replace(rates, 7, 0))
  expect_impossible(sample_paths(only_if_ill, panel(obstype = 2)), "in one jump")
  expect_input_error(panel(misclassification = t(errors)), "Row 1 .* sums to 1.1")
  expect_input_error(panel(misclassification = -errors), "probabilities")
  expect_input_error(panel(initial = c(1, 1, 0)), "sum to 1")
  value <- function(...) log_likelihood(rates, panel(...))
  expect_input_error(value(misclassification = cbind(errors, 0)), "row 1.*the columns of")
  expect_input_error(value(misclassification = diag(2)), "2 states")
  expect_input_error(value(misclassification = rbind(well = 1:0, ill = 0:1)), "no row for \"dead\"")
  expect_input_error(value(misclassification = errors[c(1, 2, 2), ], exact = "dead"), "confuses")
  visits$seen <- cbind(1, c(1, 1, -1, 1), 1)
  expect_input_error(given_panel(seen ~ time, data = visits), "likelihoods of row 3")
  expect_input_error(given_panel(seen ~ time, data = visits, censor = list(a = 1)), "`censor`")
})

test_that("a plot shows what was seen over the true states", {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  dots <- function(given) {
    plot(sample_paths(rates, given, 3), colours = c("red", "green", "blue"))
    calls <- lapply(grDevices::recordPlot()[[1]], `[[`, 2)
    points <- Filter(function(call) call[[1]]$name == "C_plotXY", calls)
    Filter(function(call) identical(call[[2]]$x, visits$time), points)
  }
  drawn <- dots(panel(misclassification = errors))[[1]]
  expect_true(list(c("red", "green", "red", "blue")) %in% drawn[-1])
  expect_length(dots(panel()), 0)
})

test_that("with `initial`, a history starts at its first row, even with no reading there", {
  rates <- rbind(c(0, 1), c(0.1, 0))
  data <- data.frame(time = c(0, 2, 3))
  data$seen <- rbind(NA, c(0.5, 0.1), c(0.2, 0.4))
  given <- given_panel(seen ~ time, data = data, initial = c(1, 0))
  expect_equal(log_likelihood(rates, given), -2.778359, tolerance = 1e-6)
  expect_equal(state_probs(rates, given)[[2, 1]], 0.495434, tolerance = 1e-6)
  expect_identical(min(sample_paths(rates, given)$start), 0)
  data <- data.frame(time = c(0, 1.2), state = c(NA, 3))
  lifetime <- given_panel(state ~ time, data = data, exact = 3, initial = c(0.3, 0.7, 0))
  phases <- rbind(c(0, 1, 0.2), c(0.3, 0, 2), 0)
  expect_equal(log_likelihood(phases, lifetime), -1.402229, tolerance = 1e-6)
})

test_that("likelihoods that underflow get a way out that works", {
  x <- cbind(dnorm(c(0, 45), log = TRUE), dnorm(c(0, 45), 1, log = TRUE))
  panel <- function(seen) {
    given_panel(seen ~ time, data = data.frame(time = 0:1), initial = c(0.5, 0.5))
  }
  expect_input_error(panel(exp(x)), "exp\\(x - top\\)")
  top <- apply(x, 1, max)
  value <- log_likelihood(rbind(0:1, c(2, 0)), panel(exp(x - top))) + sum(top)
  expect_equal(value, -971.14898, tolerance = 1e-8)
})

test_that("the columns of misclassification are found under the names that R's readers gave them", {
  data <- data.frame(time = 0:3, state = c(0, 1, 1, 2))
  value <- function(text) {
    errors <- read.csv(text = text, row.names = 1)
    given <- panel(data = data, misclassification = errors, initial = c(a = 1))
    log_likelihood(`dimnames<-`(1 - diag(2), list(c("a", "b"), NULL)), given)
  }
  expect_equal(value("s,2,0,1\na,.1,.7,.2\nb,.6,.1,.3"), value("s,0,1,2\na,.7,.2,.1\nb,.1,.3,.6"))
  square <- read.csv(text = "s,2,1\n1,.1,0\n2,0,.2", row.names = 1)
  data$state <- c(1, 2, 2, 1)
  by <- function(errors) log_likelihood(1 - diag(2), panel(data = data, misclassification = errors))
  expect_equal(by(square), by(rbind(c(0.9, 0.1), c(0.2, 0.8))))
})
