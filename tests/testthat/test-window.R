# Large chains whose far states are the fast ones. Each is checked against a short
# cut of itself, which is solved whole.

skip_if_not_installed("Matrix")

logistic <- function(n) population(n, function(k) k, function(k) k^2 / 20)
crowded <- logistic(10000)
# The mean number of jumps, and the mean over time of the state.
summarise_paths <- function(paths) {
  rbind(tabulate(paths$draw) - 1, rowsum(as.integer(paths$state) * (paths$end - paths$start), paths$draw)[, 1])
}

exact_summary <- function(rates, from, weights, time) {
  case <- expm_case(with_diagonal(as.matrix(rates)), from, weights, time)
  c(case$mean_jumps, sum(seq_along(case$dwell) * case$dwell))
}

test_that("paths in a window have the law of the whole chain", {
  skip_if_not_installed("expm")
  ends <- list(23, c(10, 30), NA, 40:10000)
  for (end in ends) {
    exact <- exact_summary(logistic(120), 21, is.na(end[1]) | 1:120 %in% end, 1)
    for (method in c("auto", "uniformization", if (length(end) < 3) "rejection")) {
      paths <- seeded(sample_paths(crowded, given_endpoints(21, list(end), 1), 10000, method))
      last <- expect_valid_paths(paths, as.matrix(logistic(120)))$last
      expect_true(is.na(end[1]) || all(as.integer(paths$state[last]) %in% end))
      expect_means(summarise_paths(paths), exact, label = method)
    }
  }
})

test_that("a window far from the first state gives the chain's own states", {
  # The fast states lie on both sides, and each path is the mirror of another.
  away <- function(k) 1 + ((k - 5000) / 30)^4
  rates <- population(10001, function(k) away(k) * (k <= 5000) + (k > 5000), function(k) {
    away(k) * (k >= 5000) + (k < 5000)
  })
  for (method in c("auto", "uniformization", "rejection", "bisection")) {
    paths <- seeded(sample_by(rates, given_endpoints(4996, 5006, 10), 2000, method))
    state <- as.integer(paths$state)
    expect_true(all(abs(diff(state)[diff(paths$draw) == 0]) == 1))
    expect_true(all(state[paths$start == 0] == 4996, state[paths$end == 10] == 5006))
    expect_means(summarise_paths(paths)[2, ], 50010)
  }
})

test_that("rare ends and free ends are drawn", {
  given <- given_endpoints(21, c(23, 81, NA), 3)
  paths <- seeded(sample_paths(crowded, given, 100))
  last <- as.integer(paths$state[paths$end == 3])
  expect_identical(last[1:200], rep(c(23L, 81L), each = 100))
  exact <- expected_stats(logistic(200), given, per_unit = TRUE)
  jumps <- matrix(rle(paths$draw)$lengths - 1, 3, byrow = TRUE)
  expect_means(jumps, colSums(exact$jumps, dims = 2))
  expect_identical(paths, seeded(sample_paths(crowded, given, 100, threads = 1)))
  expect_impossible(sample_paths(crowded, given_endpoints(c(21, 1), 23, 3)), "bridge 2")
})

test_that("the costs are those of the window", {
  table <- sampler_costs(crowded, given_endpoints(21, 23, 3), 100)
  expect_equal(table$acceptance[1], exp(-2.69139897116))
  expect_lt(table$cost[table$best], 0.1)
})
