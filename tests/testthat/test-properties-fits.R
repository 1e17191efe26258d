# A small random panel, in any `unit` of time, with the rates that it was drawn from.
random_panel <- function(seed) {
  withr::local_seed(seed)
  n <- sample(2:4, 1)
  rates <- matrix(rexp(n^2, 3) * (runif(n^2) < 0.7), n) * (1 - diag(n))
  rates[cbind(1:(n - 1), 2:n)] <- rexp(n - 1, 2) + 0.1
  visits <- data.frame(
    id = rep(1:60, each = 4), time = c(replicate(60, cumsum(runif(4, 0.2, 1.5))))
  )
  visits$state <- sample(n, 240, replace = TRUE)
  for (row in which(duplicated(visits$id))) {
    probs <- transition_probs(rates, diff(visits$time[row - 1:0]))[visits$state[row - 1], ]
    visits$state[row] <- sample(n, 1, prob = probs)
  }
  visits$x <- rep(rnorm(60), each = 4)
  list(
    rates = rates,
    given = function(unit, ...) given_panel(state ~ I(unit * time), "id", visits, ...)
  )
}

test_that("the unit of time rescales every fit and posterior, and changes nothing else", {
  skip_on_cran()
  for (seed in 1:6) {
    problem <- random_panel(seed)
    allowed <- 1 * (problem$rates > 0)
    speeds <- function(up, down) allowed * ifelse(upper.tri(allowed), up, down)
    answers <- function(unit) {
      given <- problem$given(unit)
      fits <- suppressWarnings(list(
        fit_rates(allowed, given), fit_rates("SYM", given),
        fit_rates(speeds, given, c(up = 1, down = 1)),
        fit_rates(allowed, problem$given(unit, covariates = ~x, cuts = 2 * unit), equal = allowed)
      ))
      draws <- suppressWarnings(seeded(sample_rates(allowed, given, 50, burnin = 0, chains = 2)))
      list(
        values = vapply(fits, logLik, 0), converged = vapply(fits, `[[`, NA, "converged"),
        rates = unit * unlist(lapply(fits, `[[`, "rates")), errors = sqrt(diag(vcov(fits[[4]]))),
        mean = unit * mean(draws)
      )
    }
    expected <- answers(1)
    for (unit in c(1e-3, 1e4)) {
      found <- answers(unit)
      expect_equal(found$values, expected$values, tolerance = 1e-6)
      expect_equal(found[2:4], expected[2:4], tolerance = 2e-3)
      # Rounding soon parts two Markov chains.
      expect_equal(found$mean, expected$mean, tolerance = 0.15)
    }
  }
})
