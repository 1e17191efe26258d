expect_failure_of <- function(kind) {
  function(code, pattern = NULL) {
    class <- paste0("ctmcbridge_error_", kind)
    error <- testthat::expect_error(code, class = class)
    testthat::expect_s3_class(error, "ctmcbridge_error")
    if (!is.null(pattern)) {
      testthat::expect_match(conditionMessage(error), pattern)
    }
  }
}

expect_input_error <- expect_failure_of("input")
expect_impossible <- expect_failure_of("impossible")
expect_method_error <- expect_failure_of("method")
expect_limit_error <- expect_failure_of("limit")

expect_complaint <- function(code, pattern) {
  testthat::expect_warning(code, pattern, class = "ctmcbridge_warning")
}

# Each of `estimate` is within five standard errors of `exact`. `grain` is what
# one draw can add, which covers events too rare for a normal approximation.
expect_within_error <- function(estimate, exact, error, grain, label) {
  excess <- abs(estimate - exact) - 5 * error - 8 * grain - 1e-9 * abs(exact)
  worst <- which.max(excess)
  testthat::expect(
    all(excess <= 0),
    sprintf("%s: entry %d is %g, not %g.", label, worst, estimate[worst], exact[worst])
  )
}

# `draws` has a column for each draw.
expect_means <- function(draws, exact, scale = 1, label = "mean") {
  draws <- matrix(draws, length(exact))
  n <- ncol(draws)
  mean <- rowMeans(draws)
  error <- sqrt(rowSums((draws - mean)^2)) / n
  expect_within_error(mean, as.vector(exact), error, scale / n, label)
}

expect_frequencies <- function(outcomes, exact, label = "frequency") {
  n <- length(outcomes)
  error <- sqrt(pmax(exact * (1 - exact), 0) / n)
  estimate <- tabulate(outcomes, length(exact)) / n
  expect_within_error(estimate, exact, error, 1 / n, label)
}

expect_stats_agree <- function(stats, exact, time = sum(exact$dwell)) {
  scale <- max(1, sum(exact$jumps))
  expect_means(stats$jumps, exact$jumps, scale, "jumps")
  expect_means(stats$dwell, exact$dwell, time, "dwell")
}

# Every path tiles its interval, and makes only jumps of positive rate. Returns
# the rows that begin and end each path.
expect_valid_paths <- function(paths, rates) {
  first <- which(starts_path(paths))
  later <- seq_len(nrow(paths))[-first]
  state <- as.integer(paths$state)
  testthat::expect_true(all(paths$end >= paths$start))
  testthat::expect_identical(paths$start[later], paths$end[later - 1])
  testthat::expect_true(all(rates[cbind(state[later - 1], state[later])] > 0))
  list(first = first, last = c(first[-1] - 1L, nrow(paths)))
}

# `paths` are draws of one bridge, whose exact values `case` holds.
expect_law <- function(paths, case) {
  ends <- expect_valid_paths(paths, case$rates)
  state <- as.integer(paths$state)
  n <- length(ends$first)
  testthat::expect_identical(paths$draw[ends$first], seq_len(n))
  testthat::expect_true(all(state[ends$first] == case$from & paths$start[ends$first] == 0))
  testthat::expect_true(all(state[ends$last] %in% case$to & paths$end[ends$last] == case$time))

  expect_means(ends$last - ends$first, case$mean_jumps, label = "jumps")
  # The dwell of each state in each path, for the pairs that have any. With so many pairs, sorting
  # is much quicker than `rowsum()`.
  n_states <- nrow(case$rates)
  rows <- order(state, method = "radix")
  last <- which(diff(c((state + n_states * paths$draw)[rows], 0)) != 0)
  dwell <- diff(c(0, cumsum((paths$end - paths$start)[rows])[last]))
  pairs_up_to <- cumsum(tabulate(state[rows[last]], n_states))
  mean_by_state <- function(x) diff(c(0, c(0, cumsum(x))[pairs_up_to + 1])) / n
  mean <- mean_by_state(dwell)
  variance <- pmax(mean_by_state(dwell^2) - mean^2, 0)
  expect_within_error(mean, case$dwell, sqrt(variance / n), case$time / n, "dwell")
  third <- case$time / 3
  at_third <- state[paths$start <= third & third < paths$end]
  expect_frequencies(at_third, case$third)
  # Where states are in a row, their mean shows a shift that no one frequency does.
  expect_means(at_third, sum(seq_len(n_states) * case$third), n_states, "mean state")
}

# Enough paths for five standard errors of the mean jumps to be under 1% of it.
draws_for <- function(case) {
  if (case$mean_jumps > 1000) 500 else if (case$mean_jumps > 20) 1e4 else 3e5
}

# The exact values of a bridge from the package expm, by Van Loan's integrals.
# `weights` are the likelihoods of the end states.
expm_case <- function(rates, from, weights, time) {
  n <- nrow(rates)
  prob <- sum(expm::expm(rates * time)[from, ] * weights)
  block <- rbind(cbind(t(rates), outer(seq_len(n) == from, weights)), cbind(0 * rates, t(rates)))
  integrals <- expm::expm(block * time)[seq_len(n), n + seq_len(n)] / prob
  jumps <- integrals * rates * (1 - diag(n))
  third <- expm::expm(rates * time / 3)[from, ] * expm::expm(rates * 2 * time / 3) %*% weights
  list(
    rates = rates, from = from, to = which(weights > 0), time = time,
    log_prob = log(prob), jumps = jumps, mean_jumps = sum(jumps),
    dwell = diag(integrals), third = as.vector(third) / prob
  )
}

# `code` must run for much longer than the limit, wherever in it that falls due.
expect_stopped_by_time_limit <- function(code) {
  # R's compiler catches errors, so it swallows a time limit that falls due while it runs.
  level <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(level))
  limited <- function() {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    code
  }
  testthat::expect_error(limited(), gettext("reached elapsed time limit", domain = "R"))
}

# From one seed, the three verbs that draw have the same histories. Returns the paths.
expect_histories_agree <- function(rates, given, n) {
  paths <- seeded(sample_paths(rates, given, n))
  jumps <- seeded(sample_jumps(rates, given, n))
  stats <- seeded(sample_stats(rates, given, n))
  later <- which(!starts_path(paths))
  testthat::expect_identical(
    list(jumps$time, jumps$from, jumps$to, jumps$draw),
    list(paths$start[later], paths$state[later - 1], paths$state[later], paths$draw[later])
  )
  # A short stay is the difference of two much longer times.
  again <- path_stats(paths)
  testthat::expect_equal(again$jumps, stats$jumps)
  testthat::expect_lte(max(abs(again$dwell - stats$dwell)), 1e-11 * max(stats$dwell))
  invisible(paths)
}

quietly <- function(code) suppressWarnings(code, classes = "ctmcbridge_warning")
