test_that("a path's density is the product of its rates and its survival", {
  path <- list(state = c("A", "G", "T"), time = c(0, 0.25, 1))
  exact <- log(uneven["A", "G"] * uneven["G", "T"]) +
    sum(diag(uneven)[path$state] * c(0.25, 0.75, 1))
  bridged <- exact - log_likelihood(uneven, given_endpoints("A", "T", 2))
  draw <- bridge_sampler(uneven)
  forms <- list(path, rev(path), as.data.frame(path), list(state = c(1L, 3L, 4L), time = path$time))
  for (rates in list(uneven, uneven[4:1, 4:1], draw, unserialize(serialize(draw, NULL)))) {
    for (form in forms[seq_len(4 - identical(rates, uneven[4:1, 4:1]))]) {
      expect_equal(path_log_density(rates, form, 2), exact)
      expect_equal(path_log_density(rates, form, 2, given_ends = TRUE), bridged)
    }
  }
  back <- list(state = 2:1, time = c(0, 1))
  for (rates in list(one_way(1), bridge_sampler(one_way(1)), rates_gamma(one_way(1), 1))) {
    expect_identical(path_log_density(rates, back, 2, given_ends = TRUE), -Inf)
    expect_identical(path_log_density(rates, list(state = 1, time = 0), 0, given_ends = TRUE), 0)
  }
})

test_that("what is not a path is refused", {
  for (rates in list(uneven, bridge_sampler(uneven))) {
    density <- function(state, at, ...) path_log_density(rates, list(state = state, time = at), ...)
    expect_input_error(density(1:2, c(0, 1)), "`time`")
    expect_input_error(density(1:2, c(0, 1), 0.5), "Stay 2")
    expect_input_error(density(c(1, 1), c(0, 1), 2), "same state")
    expect_input_error(density(1:2, c(0.5, 1), 2), "starts at time 0")
    expect_input_error(density(1:3, c(0, 1), 2), "for each `time`")
    expect_input_error(density(c("A", "Z"), c(0, 1), 2), "\"Z\"")
    expect_input_error(density(1:2, c(0, 1), 2, NA), "`given_ends`")
  }
  paths <- seeded(sample_paths(uneven, given_tips(five_tips, kind_tips)))
  expect_input_error(path_log_density(uneven, paths, 1), "NULL")
  expect_input_error(path_log_density(rates_gamma(uneven, 1), paths), "share one class")
  expect_input_error(path_log_density(cpg_rates, paths), "neighbours")
  expect_input_error(path_log_density(list(uneven, uneven), subset(paths, edge > 1)), "`subset")
})

test_that("the sampler's densities agree with those of data frames on hard bridges", {
  for (case in Filter(function(case) case$mean_jumps < 1000, cases)) {
    draw <- bridge_sampler(case$rates)
    path <- seeded(draw(case$from, case$to, case$time))
    for (rates in list(draw, case$rates)) {
      both <- vapply(
        c(FALSE, TRUE), path_log_density, 0, rates = rates, paths = path, time = case$time
      )
      expect_lt(abs(both[1] - both[2] - case$log_prob), 1e-10 * max(1, abs(both)))
    }
  }
})

scaled <- function(rates, given, by) {
  varied <- function(regime) {
    with_diagonal(rates * (1 + (1:16 * regime) %% 7 / 5) * (1 + by * sin(1:16 + regime)))
  }
  lapply(stats::setNames(nm = seq_len(nrow(regimes(given)))), varied)
}

givens <- c(kinds_of_given(), kinds_of_given(cuts = c(0.08, 0.7)))
for (i in seq_along(givens)) {
  test_that(paste("the mean importance weight is a ratio of likelihoods for", names(givens)[i]), {
    skip_on_cran()
    given <- givens[[i]]
    # The root's prior is no part of a path's density, so it must not change with the rates.
    if (identical(given[["root"]], "stationary")) given <- change_given(given, list(root = "equal"))
    for (is_mixed in c(FALSE, if (is.null(given[["tree"]])) TRUE)) {
      rates <- lapply(c(0, 0.15), function(by) {
        own <- scaled(rates_for(given), given, by)
        classes <- list(own, (2 + by) * rates_for(given))
        if (is_mixed) rates_mixture(classes, c(0.3 + by, 0.7 - by)) else own
      })
      paths <- seeded(sample_paths(rates[[1]], given, 1e4))
      logs <- path_log_density(rates[[2]], paths) - path_log_density(rates[[1]], paths)
      weights <- exp(rowsum(logs, paths$draw[starts_path(paths)]))
      expect_means(
        weights, exp(log_likelihood(rates[[2]], given) - log_likelihood(rates[[1]], given))
      )
      if (!is_mixed) {
        per <- c("regime", unit_of(given), if (has_sites(paths)) "site")
        expect_equal(
          path_stats(seeded(sample_paths(rates[[1]], given, 3)), per),
          seeded(sample_stats(rates[[1]], given, 3, per = per))
        )
      }
    }
  })
}

test_that("given its ends, a path's density is less their likelihood", {
  visits <- data.frame(
    id = rep(1:3, each = 2), t = c(0, 2, 0.5, 1, 0, 3), s = c("A", "T", "C", "C", "G", "A")
  )
  givens <- c(
    kinds_of_given(cuts = 0.7)[c("counted endpoints", "endpoints with covariates")],
    list(given_panel(s ~ t, id, visits, exact = "T", cuts = 0.7))
  )
  for (given in givens) {
    own <- scaled(rates_for(given), given, 0)
    for (rates in list(own[[1]], own, rates_mixture(list(own, own[[2]] / 3), 1:2 / 3))) {
      paths <- seeded(sample_paths(rates, given, 2))
      expect_equal(
        path_log_density(rates, paths) - path_log_density(rates, paths, given_ends = TRUE),
        rep(unname(log_likelihood(rates, given, unit_of(given))), each = 2)
      )
    }
  }
})

test_that("stacked paths keep their regimes only if they share them", {
  rates <- list(warm = uneven, cold = 5 * uneven)
  draw <- function(covariates, number) {
    paths <- sample_paths(rates, given_endpoints("A", "C", 1, covariates = covariates))
    paths$draw <- number
    paths
  }
  one <- seeded(draw(names(rates), 1L))
  two <- seeded(draw(names(rates), 2L), 2)
  expect_identical(path_log_density(rates, rbind(one, two))[3:4], path_log_density(rates, two))
  stacked <- rbind(rbind(one, draw(c("cold", "warm"), 3L)), two)
  expect_input_error(path_log_density(rates, stacked), "`rbind")
  expect_input_error(path_stats(stacked, "regime"), "`rbind")
  expect_length(path_log_density(uneven, stacked), 6)
})

test_that("a last stay that is lost to rounding is no exact entry", {
  rates <- rbind(c(0, 1), c(1e9, 0))
  for (obstype in c(1, 3)) {
    visits <- data.frame(t = 1.7e9 + 0:1, s = 1:2)
    given <- given_panel(s ~ t, data = visits, obstype = rep(obstype, 2))
    paths <- seeded(sample_paths(rates, given, 5))
    expect_equal(
      path_log_density(rates, paths) - path_log_density(rates, paths, given_ends = TRUE),
      rep(log_likelihood(rates, given), 5)
    )
  }
})
