# The gradient of a function's model, from differences of its rates.

# The step of a central difference: its error from curvature, 1e-9, is about that from rounding in
# a function that is accurate to 1e-13.
difference_step <- 1e-4

# How a fit evaluates a model's function. The result has
# * `read`, which gives the rates at some values of the coefficients, as the core takes them;
# * `tally`, which takes those rates, their priors and an E step. The complete data's log-likelihood
#   is `sum(counts * log(values) - exposures * values)`, where the values are rates, weights and
#   priors. It gives the `counts`, the `exposures`, and a function for the `values` at each column
#   of a matrix of coefficients.
new_evaluator <- function(model, given) UseMethod("new_evaluator")

#' @export
new_evaluator.ctmc_function_model <- function(model, given) {
  fun <- model_function(model)
  form <- NULL
  read <- function(values) {
    # Reading the model has made any complaint about the way in which the rates are given.
    suppressWarnings(classes = "ctmcbridge_warning", {
      rates <- withCallingHandlers(
        call_with(fun, model$layout, values),
        error = function(error) abort_at(values, error)
      )
      rates <- check_same_form(read_model(rates, given), form)
    })
    form <<- form %||% rates
    rates
  }
  list(
    read = function(values) without_negligible_rates(read(values)),
    tally = function(rates, priors, stats) tally_entries(read, given, rates, stats)
  )
}

tally_entries <- function(read, given, rates, stats) {
  n <- length(rates$states)
  weights_of <- function(rates) if (length(rates[["weights"]]) > 1) rates$weights
  n_weights <- length(weights_of(rates))
  has_priors <- sets_priors(rates, given)
  entries <- all_entries(rates)
  n_tables <- length(entries) / n^2
  cell <- which(is_jump(entries, n))
  dwell <- sum_by_table(stats$dwell, n, n_tables)
  mass <- if (n_weights > 0) colSums(matrix(stats$roots, ncol = n_weights))
  values_at <- function(values) {
    rates <- read(values)
    c(all_entries(rates)[cell], weights_of(rates), if (has_priors) root_priors(given, rates))
  }
  list(
    counts = c(sum_by_table(stats$jumps, n^2, n_tables)[cell], mass, if (has_priors) stats$roots),
    exposures = c(
      dwell[(cell - 1) %% n + 1 + n * ((cell - 1) %/% n^2)], rep(sum(mass), n_weights),
      if (has_priors) rep(root_exposures(stats$roots, rates), each = n)
    ),
    values = function(points) matrix(apply(points, 2, values_at), ncol = ncol(points))
  )
}

# The layers of an E step that have this `size`, summed over the regimes that share a table.
sum_by_table <- function(x, size, n_tables) {
  if (length(x) == size * n_tables) {
    return(x)
  }
  dim(x) <- c(size, length(x) / size / n_tables, n_tables)
  c(colSums(aperm(x, c(2, 1, 3))))
}

# The number of roots that each prior is for. With a mixture for each part, the priors hold the
# weights of the classes, and so all the classes of a part share its roots.
root_exposures <- function(roots, rates) {
  counts <- colSums(matrix(roots, length(rates$states)))
  n_parts <- length(rates[["by_part"]])
  if (n_parts == 0) counts else rep_len(rowMeans(matrix(counts, n_parts)), length(counts))
}

# A class of a mixture may have rates of 1e-50, which no data tell from 0, but which need
# extended-range numbers and take twenty times as long. So a rate under 1e-12 of the same one in
# another class is 0 in the search. `x` has a column for each class.
is_negligible <- function(x) {
  is_small <- x > 0 & x < 1e-12 * max(x)
  if (isTRUE(any(is_small))) is_small & x < 1e-12 * x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
}

without_negligible_rates <- function(rates) {
  n_classes <- length(rates[["weights"]])
  if (n_classes < 2 || !all(vapply(rates$tables, function(x) is.null(x$starts), NA))) {
    return(rates)
  }
  entries <- all_entries(rates)
  is_dropped <- is_negligible(matrix(entries, ncol = n_classes))
  if (isTRUE(any(is_dropped))) {
    entries[is_dropped | entries < 0] <- 0
    rates[c("tables", "is_rounded")] <- list(list(list(entries = entries)), TRUE)
  }
  rates
}

# The score at `theta` from a `tally`. `points_at` turns each column of parameters into one of
# coefficients. A parameter can fade only toward one of its `bounds`.
score_by_differences <- function(theta, tally, points_at, bounds) {
  n <- length(theta)
  steps <- diag(difference_step, n)
  values <- tally$values(points_at(theta + cbind(matrix(0, n, 1), steps, -steps)))
  centre <- values[, 1]
  per_value <- replace(1 / centre, centre == 0, 0)
  up <- (values[, 1 + seq_len(n), drop = FALSE] - centre) * per_value
  down <- (values[, 1 + n + seq_len(n), drop = FALSE] - centre) * per_value
  relative <- (up - down) / (2 * difference_step)
  hazard <- tally$exposures * centre
  information <- c(hazard %*% relative^2)
  # The slope of the log of the information, which is 1 for the log of a rate.
  growth <- c(hazard %*% (relative * (2 * (up + down) / difference_step^2 - relative^2))) /
    (information + 1e-300)
  gradient <- c((tally$counts - hazard) %*% relative)
  # It is 2 near a bound at which the rates are not 0, where the slope fades as a rate would.
  is_near_bound <- abs(abs(growth) - 2) < 0.5 & information < 0.1
  growth[is_near_bound] <- sign(growth[is_near_bound])
  information[is_near_bound] <- pmax.int(information, abs(gradient))[is_near_bound]
  list(
    gradient = gradient, information = information,
    side = (abs(growth - 1) < 0.5 & bounds$lower > -Inf) -
      (abs(growth + 1) < 0.5 & bounds$upper < Inf),
    # Hellinger's, scaled so that a short step has its length squared times the information.
    distance = function(theta) {
      other <- tally$values(points_at(matrix(theta)))
      4 * sum(tally$exposures * (sqrt(pmax(other, 0)) - sqrt(centre))^2)
    }
  )
}

is_jump <- function(entries, n) entries > 0 & c(diag(n) == 0)
