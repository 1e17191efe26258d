# Different ways to say one thing give one answer.

givens <- kinds_of_given()
with_cuts <- seeded(kinds_of_given(cuts = sort(c(0.5, runif(2, 0, 0.4)))))

random_rates_for <- function(given) with_diagonal(rates_for(given) * exp(stats::rnorm(16)))

for (seed in seq_along(givens)) {
  seen <- names(givens)[seed]
  given <- givens[[seed]]
  rates <- seeded(random_rates_for(given), seed)
  answers <- exact_answers(rates, given)
  n_regimes <- nrow(regimes(given))

  test_that(paste("equal regimes, and a mixture of one matrix, are that matrix on", seen), {
    repeated <- rep(list(rates), n_regimes)
    for (same in list(
      repeated, simplify2array(repeated), rates_mixture(list(rates)), rates_gamma(rates, 2, n = 1),
      rates_mixture(list(rates, repeated), c(0.3, 0.7))
    )) {
      expect_equal(exact_answers(same, given), answers, tolerance = 1e-11)
    }
    skip_if_not_installed("Matrix")
    expect_equal(exact_answers(as_sparse(rates), given), answers, tolerance = 1e-11)
  })

  test_that(paste("a cut changes nothing when the rates do not, on", seen), {
    cut <- with_cuts[[seed]]
    repeated <- rep(list(rates), nrow(regimes(cut)))
    expect_equal(exact_answers(rates, cut), answers, tolerance = 1e-11)
    expect_equal(exact_answers(repeated, cut), answers, tolerance = 1e-11)
    paths <- seeded(sample_paths(repeated, cut, 2000))
    expect_valid_paths(paths, rates)
    expect_stats_agree(path_stats(paths), expected_stats(rates, given))
  })

  test_that(paste("the gradient is the likelihood's slope on", seen), {
    # In a log-rate, it is the expected jumps less the rate times the expected dwell.
    stats <- expected_stats(rates, given)
    direction <- seeded(matrix(stats::rnorm(16), 4), seed) * (rates > 0)
    value <- function(step) log_likelihood(with_diagonal(rates * exp(step * direction)), given)
    expect_equal(
      sum(direction * (stats$jumps - rates * stats$dwell)), (value(1e-5) - value(-1e-5)) / 2e-5,
      tolerance = 1e-6
    )
  })

  test_that(paste("threads change no draw on", seen), {
    mixture <- rates_gamma(rates, 1, n = 2)
    draw <- function(threads) {
      seeded(list(
        sample_paths(mixture, with_cuts[[seed]], 5000, threads = threads),
        sample_stats(rates, given, 2e4, threads = threads)
      ))
    }
    expect_true(identical(draw(1), draw(2)))
  })
}

test_that("threads change no exact value and no fit on data that need them", {
  withr::local_seed(1)
  states <- sample(rownames(uneven), 6000, TRUE)
  ends <- ifelse(runif(6000) < 0.5, states, rev(states))
  visits <- data.frame(id = 1:6000, time = c(0 * 1:6000, runif(6000)), state = c(states, ends))
  for (given in list(
    given_endpoints(states, ends, runif(6000), cuts = 0.5),
    given_panel(state ~ time, "id", visits, cuts = 0.5),
    given_alignment(five_tips, five_sequences(4 * rates_hky(2), 6000), partition = rep(1:3, 2000))
  )) {
    answers <- function(threads) {
      withr::local_options(ctmcbridge.threads = threads)
      model <- function(speed) speed * uneven
      list(exact_answers(rates_gamma(uneven, 1, 2), given), fit_rates(model, given, c(speed = 1)))
    }
    expect_true(identical(answers(1), answers(2)))
  }
})

test_that("a tree's tips are an alignment of one site", {
  for (seed in 1:10) {
    withr::local_seed(seed)
    tips <- stats::setNames(sample(c(rownames(uneven), "?"), 5, TRUE), letters[1:5])
    root <- list("equal", "stationary", 1:4 / 10)[[seed %% 3 + 1]]
    cuts <- if (seed %% 2 == 0) 0.25
    single <- given_tips(five_tips, tips, root, cuts = cuts)
    site <- given_alignment(five_tips, tips, root, cuts = cuts)
    rates <- random_rates_for(single)
    rates <- if (is.null(cuts)) rates_gamma(rates, 0.5) else list(rates, 3 * rates)
    values <- function(given) unlist(exact_answers(rates, given), use.names = FALSE)
    expect_equal(values(site), values(single), tolerance = 1e-12)
    expect_stats_agree(sample_stats(rates, site, 2e4), expected_stats(rates, single))
  }
})

test_that("a counted row is that many rows, and two visits are a bridge", {
  count <- c(3, 0, 1, 2)
  from <- rep(c("A", "C", "G", "T"), count)
  to <- rep(c("C", "C", "T", "A"), count)
  time <- rep(c(1, 0.5, 2, 1), count)
  rates <- rates_gamma(uneven, 0.5)
  answers <- exact_answers(rates, given_endpoints(from, to, time))
  expect_equal(exact_answers(rates, givens[["counted endpoints"]]), answers)
  visits <- data.frame(id = 1:6, time = c(0 * time, time), state = c(from, to))
  panel <- given_panel(state ~ time, "id", visits)
  expect_equal(exact_answers(rates, panel)[-3], answers[-3], ignore_attr = TRUE)
})
