# Starts and units for the arguments of a function, which do not depend on the unit of time.

# For a function model: the logs of the rates that are positive in its `form`, at any parameters.
log_rates_of <- function(read, form) {
  cells <- which(is_jump(all_entries(form), length(form$states)))
  function(theta) log(pmax(all_entries(read(theta))[cells], 1e-300))
}

# The number of the states that can be left, over all the tables.
count_exits <- function(rates) {
  n <- length(rates$states)
  cells <- which(is_jump(all_entries(rates), n)) - 1
  length(unique(cells %% n + n * (cells %/% n^2)))
}

# The parameters nearest to `theta` at which all the rates are multiplied alike, to suit the data.
# It is NULL for a model whose scale is fixed, such as `rates_hky()`.
scale_arguments <- function(theta, logs_at, read, given) {
  logs <- logs_at(theta)
  if (length(theta) == 0 || length(logs) == 0) {
    return(NULL)
  }
  # The parameters must be able to make most of a common change, in the fast rates above all.
  weights <- sqrt(exp(logs - max(logs)))
  slopes <- forward_slopes(logs_at, theta, logs) * weights
  if (sum((slopes %*% least_squares(slopes, weights))^2) < sum(weights^2) / 2) {
    return(NULL)
  }
  exit <- sum(exp(logs)) / count_exits(read(theta))
  approach(theta, logs_at, logs + log(typical_exit_rate(given) / exit))
}

# Gauss-Newton steps from `theta` that bring `logs_at` near a `target`. It is only a start, so a
# step that gains under 1% is the last.
approach <- function(theta, logs_at, target) {
  logs <- logs_at(theta)
  for (step in 1:30) {
    move <- least_squares(forward_slopes(logs_at, theta, logs), target - logs)
    misfit <- sum((target - logs)^2)
    for (length in 2^-(0:10)) {
      trial <- or_null(logs_at(theta + length * move))
      is_better <- length(trial) > 0 && isTRUE(sum((target - trial)^2) < misfit)
      if (is_better) break
    }
    if (!is_better) break
    theta <- theta + length * move
    logs <- trial
    if (sum((target - logs)^2) > 0.99 * misfit || max(abs(target - logs)) < 1e-6) break
  }
  theta
}

forward_slopes <- function(f, theta, value) {
  slope <- function(i) (f(replace(theta, i, theta[i] + difference_step)) - value) / difference_step
  matrix(vapply(seq_along(theta), slope, value), length(value))
}

# The small ridge leaves a parameter where it is if it moves no rate.
least_squares <- function(x, y) {
  if (!all(is.finite(x))) {
    return(numeric(ncol(x)))
  }
  squares <- crossprod(x)
  c(solve(squares + diag(1e-8 * (diag(squares) + 1), ncol(x)), crossprod(x, y), tol = 0))
}

# The unit of an argument with no bound: a change in it that moves some rate by a factor of about e.
# `read` gives the rates at any value of it.
unit_of_argument <- function(read, start) {
  logs <- function(x) {
    rates <- read(x)
    log(c(abs(all_entries(rates)), rates[["weights"]]) + 1e-300)
  }
  before <- logs(start)
  change <- function(step) max(abs(logs(start + step) - before), abs(logs(start - step) - before))
  # Covariates and rates come in units of 1e-12 to 1e12.
  power <- bisect(function(power) change(2^power), 1, -40, 40, 7)
  if (is.na(power)) max(abs(start), 1) else 2^power
}
