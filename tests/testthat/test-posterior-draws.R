given <- counted_bridges(rbind(c(8, 3), c(2, 5)))
draws <- seeded(sample_rates("ARD", given, n = 400, chains = 2))
each <- lapply(seq_len(800), function(i) {
  matrix(c(0, matrix(draws, 800)[i, 2:1], 0), 2)
})
bridge <- given_endpoints(1, 2, 3)

test_that("exact verbs give the mean over the draws", {
  mean_of <- function(f) Reduce(`+`, lapply(each, f)) / 800
  expect_equal(
    expected_stats(draws, bridge, n_draws = 800)$jumps,
    mean_of(function(rates) expected_stats(rates, bridge)$jumps)
  )
  tips <- given_tips(three_tips, c(a = 1, b = 2, c = NA))
  expect_equal(
    state_probs(draws, tips, n_draws = 5000), mean_of(function(rates) state_probs(rates, tips))
  )
  expect_input_error(log_likelihood(draws), "posterior_rates")
})

test_that("each history has a draw of its own", {
  # Chains of rates that are far apart show which one each history had.
  apart <- replace(draws, TRUE, rep(c(1e-6, 50), each = 400))
  free <- given_endpoints(1, NA, 1, count = 3)
  jumps <- colSums(seeded(sample_stats(apart, free, n = 10))$jumps, dims = 2)
  expect_identical(unname(jumps > 50), rep(c(FALSE, TRUE), each = 5))
  expect_histories_agree(draws, given, 7)
  moved <- vapply(simulate(apart, 4, 1), function(x) {
    with(observed_data(x), any(from != to))
  }, NA)
  expect_identical(unname(moved), c(FALSE, FALSE, TRUE, TRUE))
  rates <- posterior_rates(draws, 800)
  expect_equal(vapply(rates, `[`, 0, 1, 2), c(draws[, , "1-2"]))
})

test_that("predictions are the posterior's quantiles", {
  moved <- vapply(each, function(rates) transition_probs(rates, 2)[1, 2], 0)
  found <- predict(draws, time = 2, level = 0.8)[2, c("estimate", "lower", "upper")]
  expect_equal(unname(unlist(found)), sort(moved)[c(400, 80, 721)])
})

test_that("draws are saved whole, stay an array, and are read by coda", {
  saved <- unserialize(serialize(draws, NULL))
  expect_identical(seeded(sample_paths(saved, n = 3)), seeded(sample_paths(draws, n = 3)))
  expect_s3_class(draws[1:10, , , drop = FALSE], "ctmc_draws")
  expect_false(inherits(2 * draws, "ctmc_draws"))
  expect_identical(dim(draws[, , "1-2"]), c(400L, 2L))
  expect_input_error(sample_paths(replace(draws, 1, NA)))
  expect_equal(summary(draws)["2-1", "median"], median(draws[, , "2-1"]))
  skip_if_not_installed("coda")
  expect_equal(c(coda::as.mcmc.list(draws)[[2]][, "2-1"]), draws[, 2, "2-1"])
})

test_that("draws bring the fitted lengths, and their own probabilities, to other observations", {
  few <- function(fit, ...) quietly(seeded(sample_rates(fit, ..., n = 10, burnin = 10, chains = 1)))
  sequences <- given_alignment(gene_tree, selected_gene)
  fit <- fit_rates("K80", sequences, fit_lengths = TRUE)
  shorter <- given_alignment(gene_tree, substr(selected_gene, 1, 60))
  for (drawn in list(few(fit), few(fit, shorter))) {
    expect_equal(sum(expected_stats(drawn, sequences)$dwell), 90 * sum(fit$given$tree$edge.length))
  }

  visits <- data.frame(id = rep(1:12, each = 4), time = 0:3, state = seeded(sample(2, 48, TRUE)))
  panel <- function(rows, errors) {
    data <- visits[rows, ]
    given_panel(state ~ time, "id", data, misclassification = errors, initial = c(0.5, 0.5))
  }
  first <- rbind(c(0.9, 0.1), c(0.1, 0.9))
  fit <- quietly(fit_rates(one_way(1), panel(1:48, first), fit_misclassification = TRUE))
  drawn <- few(fit)
  for (errors in list(first, fit$given$misclassification)) {
    expect_silent(probs <- state_probs(drawn, panel(45:48, errors)))
    expect_equal(unname(probs), unname(state_probs(drawn)[45:48, ]))
  }
})
