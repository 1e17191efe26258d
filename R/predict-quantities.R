# What `predict()` can give, each on the scale of its interval.
#
# Each is a list, which has
# * the `labels` of its values for one row of `newdata`;
# * its `link`: a function that gives all the values on the scale of the log or the logit, from the
#   rates that `rates_near()` gives at some coefficients;
# * the `inverse` of that scale, and a function for which values `is_unknown`: with no interval.

rate_quantity <- function(rates) {
  check_one_class(rates)
  ends <- arrayInd(rates$cells, rep(length(rates$states), 2))
  states <- factor(rates$states, rates$states)
  list(
    labels = data.frame(from = states[ends[, 1]], to = states[ends[, 2]]),
    link = function(at) log(c(at$values)), inverse = exp, is_unknown = is.infinite
  )
}

sojourn_quantity <- function(rates) {
  check_one_class(rates)
  from <- (rates$cells - 1) %% length(rates$states) + 1
  list(
    labels = data.frame(from = factor(rates$states, rates$states)[sort(unique(from))]),
    link = function(at) -log(c(rowsum(matrix(at$values, length(from)), from))),
    inverse = exp, is_unknown = is.infinite
  )
}

check_one_class <- function(rates) {
  if (rates$n_classes > 1) {
    abort_input(
      "The fit is a mixture, whose classes each have their own rates and sojourns. They are in ",
      "`fit$rates`. `type = \"probs\"` and `\"dwell\"` average over the classes."
    )
  }
}

# The probability of each state, or the time in it, along paths with free ends. A finite span is
# shared out among the states, so each share has a logit.
path_quantity <- function(type, rates, schedule, time) {
  n <- length(rates$states)
  states <- factor(rates$states, rates$states)
  labels <- expand.grid(to = states, from = states, time = time, KEEP.OUT.ATTRS = FALSE)[3:1]
  span <- if (type == "dwell") rep(labels$time, schedule$n_rows) else 1
  is_endless <- span == Inf
  # An endless span is followed to the last cut, after which the rates stay the same.
  ends <- expand.grid(
    from = rates$states, time = replace(time, time == Inf, max(schedule$cuts, 0)),
    row = seq_len(schedule$n_rows), stringsAsFactors = FALSE
  )
  given <- given_endpoints(
    ends$from, NA, ends$time,
    covariates = if (schedule$n_rows > 1) ends["row"], cuts = schedule$cuts
  )
  columns <- regime_columns(given)
  regimes <- columns[["row"]] %||% 1 + schedule$n_rows * (columns[["period"]] %||% 1 - 1)
  of_class <- function(values) {
    tables <- matrix(0, n^2, ncol(values))
    tables[rates$cells, ] <- values
    dim(tables) <- c(n, n, ncol(values))
    own <- tables[, , regimes, drop = FALSE]
    dimnames(own) <- list(from = rates$states, to = rates$states, regime = NULL)
    probs <- if (type == "probs" || any(is_endless)) t(state_probs(own, given))
    if (type == "probs") {
      return(probs)
    }
    dwell <- expected_stats(own, given, per = "bridge", kinds = NULL)$dwell
    for (bridge in which(matrix(is_endless, n)[1, ])) {
      last <- tables[, , ends$row[bridge] + schedule$n_rows * length(schedule$cuts)]
      dwell[, bridge] <- dwell[, bridge] + endless_dwell(probs[, bridge], matrix(last, n))
    }
    dwell
  }
  list(
    labels = labels, is_unknown = function(value) FALSE,
    link = function(at) {
      by_class <- lapply(seq_along(at$weights), function(class) {
        at$weights[class] * of_class(matrix(at$values[, , class], length(rates$cells)))
      })
      values <- Reduce(`+`, by_class)
      # Summing the others keeps the logit accurate where a share is nearly 1.
      others <- (1 - diag(n)) %*% replace(values, is_endless, 1)
      c(ifelse(values == 0, -Inf, log(values) - replace(log(others), is_endless, 0)))
    },
    inverse = function(x) ifelse(rep_len(is_endless, length(x)), exp(x), span * stats::plogis(x))
  )
}

# The expected time in each state for ever, from a distribution `start`, under a `table` of rates
# with 0 on its diagonal. It is infinite in a state that is reached and then always returned to.
endless_dwell <- function(start, table) {
  reaches <- table > 0 | diag(nrow(table)) > 0
  for (doubling in seq_len(ceiling(log2(nrow(table))))) {
    reaches <- reaches %*% reaches > 0
  }
  is_transient <- rowSums(reaches & !t(reaches)) > 0
  dwell <- ifelse(c(start %*% reaches) > 0, Inf, 0)
  if (any(is_transient)) {
    leaving <- (diag(rowSums(table), nrow(table)) - table)[is_transient, is_transient, drop = FALSE]
    finite <- pmax(solve(t(leaving), start[is_transient], tol = 0), 0)
    dwell[is_transient] <- finite * (dwell[is_transient] > 0)
  }
  dwell
}
