# Every verb, with every kind of observation and every kind of rates.

skip_on_cran()

givens <- kinds_of_given()
with_cuts <- kinds_of_given(cuts = c(0.08, 0.7))[c(
  "endpoints with covariates", "a panel with covariates", "a misclassified panel", "tips",
  "tips on a painted tree", "a partitioned alignment"
)]
givens[paste(names(with_cuts), "and cuts")] <- with_cuts

by_regime <- function(rates, given) {
  varied <- function(regime) with_diagonal(rates * (1 + (1:16 * regime) %% 7 / 5))
  lapply(stats::setNames(nm = seq_len(nrow(regimes(given)))), varied)
}

kinds_of_rates <- list(
  dense = function(rates, given) rates,
  sparse = function(rates, given) {
    skip_if_not_installed("Matrix")
    as_sparse(rates)
  },
  list = by_regime,
  array = function(rates, given) simplify2array(by_regime(rates, given)),
  mixture = function(rates, given) rates_mixture(list(rates / 3, by_regime(rates, given)), 1:2 / 3),
  gamma = function(rates, given) rates_gamma(rates, 0.8, n = 3, invariant = 0.1)
)

expect_verbs_agree <- function(rates, given) {
  value <- log_likelihood(rates, given)
  expect_true(is.finite(value))
  if (is.null(independent_of(given))) {
    expect_input_error(log_likelihood(rates, given, "edge"), "one likelihood")
  } else {
    expect_equal(sum(log_likelihood(rates, given, independent_of(given))), value)
  }

  total <- expected_stats(rates, given)
  per <- c(unit_of(given), if (inherits(given, "ctmc_alignment")) "site", "regime")
  exact <- expected_stats(rates, given, per = per)
  expect_equal(list(jumps = rowSums(exact$jumps, dims = 2), dwell = rowSums(exact$dwell)), total)
  draws <- seeded(sample_stats(rates, given, 300, per = per))
  expect_means(draws$jumps, exact$jumps, label = "jumps")
  expect_means(draws$dwell, exact$dwell, label = "dwell")
  expect_stats_agree(seeded(sample_stats(rates, given, 1e4)), total)
  is_up <- upper.tri(total$jumps)
  by_kind <- expected_stats(rates, given, kinds = ifelse(is_up, "up", NA))
  expect_equal(as.vector(by_kind$jumps), sum(total$jumps[is_up]))

  paths <- expect_histories_agree(rates, given, 300)
  probs <- state_probs(rates, given, 0.09)
  shares <- rowMeans(aperm(probs, c(2, 1, seq_along(dim(probs))[-(1:2)])))
  expect_frequencies(match(state_at(paths, 0.09)$state, names(shares)), shares)
  sums <- apply(state_probs(rates, given), setdiff(seq_len(length(dim(probs)) - 1), 2), sum)
  expect_equal(range(sums), c(1, 1))
}

for (seen in names(givens)) {
  given <- givens[[seen]]
  base <- rates_for(given)

  for (kind in names(kinds_of_rates)) {
    test_that(paste("the verbs agree on", seen, "with", kind, "rates"), {
      expect_verbs_agree(kinds_of_rates[[kind]](base, given), given)
    })
  }

  test_that(paste("a function that gives any kind of rates is fitted to", seen), {
    for (make in kinds_of_rates) {
      model <- function(speed) make(speed * base, given)
      fit <- quietly(fit_rates(model, given, c(speed = 1), lower = 0.1, upper = 5))
      nearby <- pmin(pmax(coef(fit) * c(1, 0.98, 1.02), 0.1), 5)
      others <- vapply(nearby, function(speed) log_likelihood(model(speed), given), 0)
      expect_equal(c(as.vector(logLik(fit)), log_likelihood(fit)), rep(unname(others[1]), 2))
      expect_gte(others[1], max(others) - negligible_gain)
    }
    expect_verbs_agree(fit, given_fit(fit))
  })

  test_that(paste("a matrix or a named model is fitted to", seen), {
    tied <- matrix("all", 4, 4)
    for (fit in quietly(list(fit_rates("ER", given), fit_rates(base, given, equal = tied)))) {
      expect_equal(log_likelihood(fit), as.vector(logLik(fit)))
      expect_equal(exact_answers(fit, given), exact_answers(fit$rates, given))
    }
    expect_gte(log_likelihood(fit), log_likelihood(with_diagonal((base > 0) / 3), given))
    for (make in kinds_of_rates[c("list", "array", "mixture", "gamma")]) {
      expect_input_error(fit_rates(make(base, given), given), "matrix")
    }
  })

  test_that(paste("rates are drawn for", seen), {
    draw <- function(model, ...) {
      quietly(seeded(sample_rates(model, given, 5, burnin = 2, chains = 2, ...)))
    }
    expect_input_error(draw(function(speed) speed * base), "Fit it first")
    draws <- draw(base, threads = 1)
    expect_identical(dim(draws)[1:2], c(5L, 2L))
    expect_true(all(is.finite(draws), draws[, , seq_len(sum(base > 0))] > 0))
    expect_identical(draw(base, threads = 2), draws)
    for (make in kinds_of_rates[c("list", "array", "mixture", "gamma")]) {
      expect_input_error(draw(make(base, given)), "matrix")
    }
    expect_identical(draw(kinds_of_rates$sparse(base, given)), draws)
  })
}

other_fits <- list(
  msm = function() {
    visits <- transform(kind_visits, state = match(state, rownames(uneven)))
    msm::msm(state ~ time, id, visits, uneven, fixedpars = TRUE)
  },
  phytools = function() {
    phytools::fitMk(five_tips, replace(kind_tips, "e", "A"), fixedQ = uneven)
  },
  phangorn = function() {
    sequences <- do.call(rbind, strsplit(tolower(kind_sequences), ""))
    phangorn::pml(five_tips, phangorn::phyDat(sequences), bf = 1:4 / 10, Q = 1:6, k = 2)
  }
)

for (package in names(other_fits)) {
  test_that(paste("a fit from", package, "serves its own observations and all others"), {
    skip_if_not_installed(package)
    fit <- other_fits[[package]]()
    expect_verbs_agree(fit, given_fit(fit))
    expect_identical(seeded(sample_jumps(fit)), seeded(sample_jumps(fit, given_fit(fit))))
    for (given in givens) {
      if (identical(rates_for(given), uneven)) {
        expect_verbs_agree(fit, given)
      } else {
        expect_input_error(log_likelihood(fit, given), "absorbing")
      }
    }
  })
}
