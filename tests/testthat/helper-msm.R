cav_errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)

# The first patients of `cav`, with a factor.
few_patients <- function() {
  cav <- msm::cav[msm::cav$PTNUM < 100060, ]
  cav$arm <- c("x", "y", "z")[cav$PTNUM %% 3 + 1]
  cav
}

# An msm fit at its starting values. Arguments are as for `msm()`, which evaluates some in `data`.
fit_cav <- function(..., formula = state ~ years, data = few_patients(), qmatrix = cav_rates,
                    fixedpars = TRUE) {
  call <- bquote(
    msm::msm(.(formula), PTNUM, .(data), .(qmatrix), fixedpars = .(fixedpars), ..(dots)),
    list(
      formula = formula, data = data, qmatrix = qmatrix, fixedpars = fixedpars,
      dots = as.list(substitute(list(...)))[-1]
    ),
    splice = TRUE
  )
  suppressWarnings(eval(call, parent.frame()))
}

# The fit has its own likelihood, with no complaint, and draws agree with exact expectations.
expect_fit_whole <- function(fit, n = 0) {
  testthat::expect_silent(deviance <- -2 * log_likelihood(fit))
  testthat::expect_true(is.finite(deviance))
  testthat::expect_equal(deviance, fit$minus2loglik, tolerance = 1e-9)
  if (n > 0) {
    stats <- seeded(sample_stats(fit, n = n))
    exact <- expected_stats(fit)
    expect_means(stats$jumps, exact$jumps, label = "jumps")
    expect_means(stats$dwell, exact$dwell, label = "dwell")
  }
}
