# The gradient of a function's model, from differences of its rates.

# The step of a central difference: its error from curvature, 1e-9, is about that from rounding in
# a function that is accurate to 1e-13.
difference_step <- 1e-4

# The complete data's log-likelihood is `sum(counts * log(values) - exposures * values)`, where the
# values are rates, weights and priors. Only these are differenced.
score_by_differences <- function(theta, read, given, rates, priors, stats) {
  n <- length(rates$states)
  weights_of <- function(rates) if (length(rates[["weights"]]) > 1) rates$weights
  n_weights <- length(weights_of(rates))
  has_priors <- sets_priors(rates, given)
  entries <- all_entries(rates)
  n_tables <- length(entries) / n^2
  # The layers of regimes that share a table are summed.
  by_table <- function(x, size) {
    if (length(x) == size * n_tables) {
      return(x)
    }
    dim(x) <- c(size, length(x) / size / n_tables, n_tables)
    c(colSums(aperm(x, c(2, 1, 3))))
  }
  cell <- which(is_jump(entries, n))
  dwell <- by_table(stats$dwell, n)
  mass <- if (n_weights > 0) colSums(matrix(stats$roots, ncol = n_weights))
  values <- c(entries[cell], weights_of(rates), if (has_priors) priors)
  counts <- c(by_table(stats$jumps, n^2)[cell], mass, if (has_priors) stats$roots)
  exposures <- c(
    dwell[(cell - 1) %% n + 1 + n * ((cell - 1) %/% n^2)], rep(sum(mass), n_weights),
    if (has_priors) rep(root_exposures(stats$roots, rates), each = n)
  )
  values_at <- function(theta) {
    rates <- read(theta)
    c(all_entries(rates)[cell], weights_of(rates), if (has_priors) root_priors(given, rates))
  }
  relative <- relative_slopes(values_at, theta, values)
  hazard <- exposures * values
  list(
    gradient = c((counts - hazard) %*% relative), information = c(hazard %*% relative^2),
    # Hellinger's, scaled so that a short step has its length squared times the information.
    distance = function(theta) {
      other <- read(theta)
      change <- (sqrt(pmax(all_entries(other), 0)) - sqrt(pmax(entries, 0)))^2 * c(diag(n) == 0)
      by_state <- colSums(aperm(array(change, c(n, n, n_tables)), c(2, 1, 3)))
      weights <- as.double(weights_of(other))
      4 * (
        sum(by_state * dwell) + sum(mass) * sum((sqrt(weights) - sqrt(weights_of(rates) %||% 0))^2)
      )
    }
  )
}

# The number of roots that each prior is for. With a mixture for each part, the priors hold the
# weights of the classes, and so all the classes of a part share its roots.
root_exposures <- function(roots, rates) {
  counts <- colSums(matrix(roots, length(rates$states)))
  n_parts <- length(rates[["by_part"]])
  if (n_parts == 0) counts else rep_len(rowMeans(matrix(counts, n_parts)), length(counts))
}

# The derivatives of the logs of `values` in `theta`, where `values_at` gives them at any other.
relative_slopes <- function(values_at, theta, values = values_at(theta)) {
  relative <- vapply(seq_along(theta), FUN.VALUE = values, function(i) {
    shift <- replace(numeric(length(theta)), i, difference_step)
    (values_at(theta + shift) - values_at(theta - shift)) / (2 * difference_step) / values
  })
  dim(relative) <- c(length(values), length(theta))
  relative[values == 0, ] <- 0
  relative
}

is_jump <- function(entries, n) entries > 0 & c(diag(n) == 0)
