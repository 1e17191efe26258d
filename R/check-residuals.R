# The jumps that a fit expects of each unit, and how far the data depart from them.

#' Fitted jumps and residuals
#'
#' `fitted()` gives the jumps of each kind that the rates lead one to expect of each bridge, subject
#' or branch: each rate times the time that was spent in its state. `residuals()` gives the jumps
#' that happened, less those. The jumps and the times are expectations given the data, as from
#' [expected_stats()].
#'
#' Under the true model a residual has mean 0, whatever is hidden or censored. So a trend of the
#' residuals against a covariate suggests an effect that the model lacks.
#'
#' @param object A `ctmc_fit` from [fit_rates()]. One with `variable_only` is refused.
#' @param ... Not used. There is a complaint if any are given.
#' @return `fitted()` and `residuals()`: a numeric matrix with a row for each bridge, subject or
#'   edge, and a column for each jump that can happen, named as in `"well-ill"`.
#'
#'   `model.frame()`: the fit's [observed_data()], as a data frame.
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2, 2), c(1, 2, 1, 2, 2), time = 1)
#' residuals(fit_rates("ER", given))
#' @importFrom stats fitted model.frame residuals
#' @export
residuals.ctmc_fit <- function(object, ...) {
  check_dots(...)
  jumps <- jumps_by_unit(object)
  jumps$observed - jumps$fitted
}

#' @rdname residuals.ctmc_fit
#' @export
fitted.ctmc_fit <- function(object, ...) {
  check_dots(...)
  jumps_by_unit(object)$fitted
}

#' @rdname residuals.ctmc_fit
#' @param formula A `ctmc_fit`, under the name that R's generic gives it.
#' @export
model.frame.ctmc_fit <- function(formula, ...) {
  check_dots(...)
  data <- observed_data(formula)
  if (is.null(dim(data))) data.frame(state = data) else as.data.frame(data)
}

# The matrices `[unit, jump]` of the jumps that were `observed`, and that are `fitted`.
jumps_by_unit <- function(fit) {
  problem <- read_problem(fit)
  if (!is.null(problem$given[["variable_only"]])) {
    abort_input(
      "Sites that were chosen because they vary have more jumps than their rates give, so they ",
      "have no residuals. Fit all the sites, or use `expected_stats()`."
    )
  }
  rates <- problem$rates
  n <- length(rates$states)
  unit <- problem$resolved$unit_name
  question <- new_question(c(unit, "regime"), NULL, problem)
  stats <- count_stats(rs_expect, problem, question, limits(getOption("ctmcbridge.threads", 2L)))
  tables <- matrix(all_entries(rates), n^2)
  cells <- which(rowSums(array(is_jump(tables, n), dim(tables))) > 0)
  cells <- cells[order((cells - 1) %% n)]
  # A class's one table may serve all its regimes.
  table <- rep(seq_len(ncol(tables)), each = question$sizes[2] / ncol(tables))
  n_units <- question$sizes[1]
  fitted <- vapply(cells, FUN.VALUE = numeric(n_units), function(cell) {
    matrix(stats$dwell[(cell - 1) %% n + 1, , ], n_units) %*% tables[cell, table]
  })
  observed <- t(matrix(rowSums(stats$jumps, dims = 3), n^2)[cells, , drop = FALSE])
  labels <- c(question$labels[1], list(jump = jump_names(rates$states, cells)))
  lapply(list(observed = observed, fitted = fitted), array, c(n_units, length(cells)), labels)
}
