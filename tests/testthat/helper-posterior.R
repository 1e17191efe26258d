# The means of long batches are nearly independent. `exact` has the first two moments.
expect_moments <- function(draws, exact) {
  batches <- rbind(colMeans(matrix(draws, ncol = 100)), colMeans(matrix(draws^2, ncol = 100)))
  errors <- apply(batches, 1, stats::sd) / 10
  testthat::expect_lt(errors[1] / exact[1], 0.0025)
  testthat::expect_lt(max(abs(rowMeans(batches) - exact) / errors), 4)
}

grid_moments <- function(values, log_density) {
  weights <- exp(log_density - max(log_density))
  c(sum(weights * values), sum(weights * values^2)) / sum(weights)
}
