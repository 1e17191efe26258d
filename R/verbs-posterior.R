# The verbs under the draws of a posterior: each is called for some of the draws, and the results
# are joined or averaged.

is_draws <- function(x) inherits(x, "ctmc_draws")

# `n` of the draws, evenly spread from an `offset` between 0 and 1. The result has their distinct
# `rows`, the `counts` of those, and functions for the `rates_of` and the `coefficients_of` a row.
# Another will `complete` other observations with what was fitted, such as the lengths.
choose_draws <- function(draws, n, offset) UseMethod("choose_draws")

# A list with the value of `f(rates, given, count)` at each distinct one of those draws.
over_draws <- function(draws, given, n, offset, f) {
  chosen <- choose_draws(draws, n, offset)
  own <- given_fit(draws)
  is_own <- missing(given) || identical(given, own)
  at <- function(row, count) {
    rates <- chosen$rates_of(row)
    if (is_own) given <- if (inherits(rates, "ctmc_fit")) rates$given else own
    f(rates, given, count)
  }
  said <- character()
  once <- function(condition) {
    if (conditionMessage(condition) %in% said) {
      tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
    said <<- c(said, conditionMessage(condition))
  }
  withCallingHandlers(ctmcbridge_warning = once, ctmcbridge_message = once, {
    if (!is_own) given <- chosen$complete(given)
    Map(at, chosen$rows, chosen$counts)
  })
}

# The mean of an exact `verb` over some draws. Its result is an array, or a list of them.
mean_over_draws <- function(verb, draws, given, n_draws, ...) {
  n_draws <- min(check_count(n_draws, "n_draws"), prod(dim(draws)[1:2]))
  add <- function(x, y) if (is.list(x)) replace(x, TRUE, Map(`+`, x, y)) else x + y
  sum <- NULL
  over_draws(draws, given, n_draws, 0.5, function(rates, given, count) {
    value <- verb(rates, given, ...)
    sum <<- if (is.null(sum)) value else add(sum, value)
    NULL
  })
  if (is.list(sum)) replace(sum, TRUE, lapply(sum, `/`, n_draws)) else sum / n_draws
}

# The results of a `verb` that draws `n` histories in all. The `first` has them as its `counts`.
sample_over_draws <- function(verb, draws, given, n, ...) {
  n <- check_count(n, "n")
  counts <- integer()
  first <- NULL
  results <- over_draws(draws, given, n, stats::runif(1), function(rates, given, count) {
    result <- verb(rates, given, count, ...)
    if (is.null(first)) {
      first <<- with_observations(rates, given)$given
      check_bytes(8 * sum(lengths(result)) / count * n)
    }
    counts <<- c(counts, count)
    result
  })
  if (is.data.frame(results[[1]])) join_rows(results, counts, first) else join_stats(results, n)
}

# The rows of all the draws, in the order of one call.
join_rows <- function(results, counts, given) {
  names <- names(results[[1]])
  columns <- lapply(stats::setNames(nm = names), function(name) {
    do.call(c, lapply(results, .subset2, name))
  })
  columns$draw <- columns$draw + rep(as.integer(cumsum(counts) - counts), vapply(results, nrow, 0L))
  unit <- if (names[1] == "subject") match(columns$subject, given$subjects) else columns[[1]]
  order <- do.call(order, c(list(unit), columns[names == "site"], method = "radix"))
  rows <- lapply(columns, `[`, order)
  attributes(rows) <- replace(attributes(results[[1]]), "row.names", list(c(NA, -length(order))))
  if (!is.null(attr(rows, "rates"))) {
    attr(rows, "rates") <- NULL
    attr(rows, "rates_by_draw") <- rep(lapply(results, attr, "rates"), counts)
  }
  rows
}

join_stats <- function(results, n) {
  lapply(stats::setNames(nm = names(results[[1]])), function(name) {
    first <- results[[1]][[name]]
    values <- unlist(lapply(results, `[[`, name), use.names = FALSE)
    array(values, replace(dim(first), length(dim(first)), n), dimnames(first))
  })
}
