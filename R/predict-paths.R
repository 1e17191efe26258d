# What is expected of paths with free ends, from each state, under rates that change from piece to
# piece of time.

# The *pieces* of each distinct case, in order, up to the last of some `stops`: their `case`, and
# the times since its start that they run `from` and `end` at. They end at each stop and each cut.
cut_pieces <- function(distinct, stops) {
  cuts <- outer(as.double(distinct$cuts), distinct$start, "-")
  is_inside <- cuts > 0 & cuts < max(stops)
  check_bytes(2000 * (length(stops) * ncol(cuts) + sum(is_inside)))
  case <- c(rep(seq_len(ncol(cuts)), each = length(stops)), col(cuts)[is_inside])
  end <- c(rep(stops, ncol(cuts)), cuts[is_inside])
  order <- order(case, end)
  case <- case[order]
  end <- end[order]
  list(case = case, from = c(0, end[-length(end)]) * duplicated(case), end = end, stops = stops)
}

# The `setting` of the regimes of some pieces, and the `regime` of each. Then come those that hold
# for ever after the `last` piece of each case.
regimes_of_pieces <- function(pieces, distinct, is_endless) {
  cases <- if (is_endless) seq_along(distinct$start)
  middle <- (pieces$from + pieces$end) / 2
  setting <- distinct$setting_at(
    c(pieces$case, cases), c(middle, 0 * cases + max(pieces$stops)), c(middle, cases + Inf)
  )
  rows <- number_rows(c(flat_columns(setting), list(numeric(nrow(setting)))))
  own <- seq_along(middle)
  list(setting = rows_of(setting, rows$first), regime = rows$index[own], last = rows$index[-own])
}

# A function that takes the `rates[cell, regime]` of these `cells` and one `statistic`: "probs",
# "dwell" or "jumps". It gives a matrix with a row for each state, or for each pair of states, and a
# column for each starting state, stop and case. If there are `last` regimes, the last stop is
# endless.
new_follower <- function(pieces, regimes, states, cells) {
  n <- length(states)
  size <- c(length(pieces$stops), n, max(pieces$case))
  lengths <- rep(tabulate(pieces$case), each = n) + 1L
  piece <- sequence(lengths, rep(match(seq_len(size[3]), pieces$case), each = n) - 1L)
  path <- rep(seq_along(lengths), lengths)
  is_edge <- duplicated(path)
  piece[!is_edge] <- 1L
  stop <- findInterval(pieces$end, pieces$stops, left.open = TRUE) + 1L
  unit <- (stop[piece] + size[1] * (path - 1L)) * is_edge
  nodes <- new_nodes(
    (seq_along(path) - 1L) * is_edge, ((path - 1L) %% n + 1L) * !is_edge, path, unit,
    pieces$from[piece], pieces$end[piece]
  )
  nodes$regime <- regimes$regime[piece]
  resolved <- list(
    nodes = nodes, sizes = rep(1L, n), states = seq_len(n), n_regimes = nrow(regimes$setting)
  )
  ends <- which(is_edge & !duplicated(unit, fromLast = TRUE))
  threads <- check_count(getOption("ctmcbridge.threads", 2L), "threads")
  is_endless <- length(regimes$last) > 0
  by_stop <- function(x) array(x, c(length(x) / prod(size), size))
  function(rates, statistic) {
    if (!all(is.finite(rates))) abort_limit("OutOfRange")
    entries <- matrix(0, n^2, ncol(rates))
    entries[cells, ] <- rates
    read <- list(states = states, tables = list(list(entries = entries)), weights = 1)
    read[c("n_each", "is_mixture")] <- list(ncol(rates), FALSE)
    if (is_endless && identical(pieces$stops, 0)) {
      values <- endless_values(diag(n), entries[, regimes$last, drop = FALSE], statistic)
      return(matrix(values, ncol = prod(size)))
    }
    probs <- if (statistic == "probs" || is_endless) by_stop(probe(read, resolved, ends, threads))
    values <- probs
    if (statistic != "probs") {
      question <- list(layers = c(1, 0, 0, 0, prod(size)))
      stats <- checked(rs_expect(read, resolved, question, limits(threads)), read)
      values <- by_stop(stats[[1 + (statistic == "dwell")]])
      for (i in seq_len(size[1])[-1]) values[, i, , ] <- values[, i, , ] + values[, i - 1, , ]
    }
    if (is_endless) {
      rest <- endless_values(probs[, size[1], , ], entries[, regimes$last, drop = FALSE], statistic)
      values[, size[1], , ] <- rest + if (statistic == "probs") 0 else c(values[, size[1], , ])
    }
    matrix(aperm(values, c(1, 3, 2, 4)), nrow(values))
  }
}

# The `statistic` for ever after, from the `probs[state, start, case]` under the
# `tables[cell, case]`.
endless_values <- function(probs, tables, statistic) {
  n <- sqrt(nrow(tables))
  probs <- array(probs, c(n, n, ncol(tables)))
  values <- array(0, c(if (statistic == "jumps") n^2 else n, n, ncol(tables)))
  is_open <- tables[rowSums(tables > 0) %% ncol(tables) > 0, , drop = FALSE] > 0
  alike <- number_rows(c(split(is_open, row(is_open)), list(numeric(ncol(tables)))))$index
  for (cases in split(seq_along(alike), alike)) {
    rates <- array(t(tables[, cases, drop = FALSE]), c(length(cases), n, n))
    start <- aperm(probs[, , cases, drop = FALSE], 3:1)
    long_run <- lapply(long_run_of(rates), batch_product, a = start)
    long_run$dwell[long_run$probs > 0] <- Inf
    own <- if (statistic == "probs") long_run$probs else long_run$dwell
    if (statistic == "jumps") {
      rates <- matrix(rates, length(cases))[rep(seq_along(cases), n), , drop = FALSE]
      own <- replace(c(own) * rates, rates == 0, 0)
    }
    values[, , cases] <- aperm(array(own, c(length(cases), n, nrow(values))), 3:1)
  }
  c(values)
}

# For `rates[case, from, to]` that are 0 in the same places, two arrays like them: the limit of the
# `probs`, and the `dwell` in states that are left for good.
long_run_of <- function(rates) {
  n <- ncol(rates)
  reaches <- matrix(rates[1, , ] > 0, n) | diag(n) > 0
  for (doubling in seq_len(ceiling(log2(n)))) {
    reaches <- reaches %*% reaches > 0
  }
  is_transient <- rowSums(reaches & !t(reaches)) > 0
  # With one state of each closed class taken out, every other is left for good.
  firsts <- which(!is_transient & max.col(reaches, "first") == seq_len(n))
  others <- setdiff(seq_len(n), firsts)
  leaving <- -rates
  leaving[rep(diag(n) == 1, each = nrow(rates))] <- rowSums(rates, dims = 2)
  dwell <- probs <- 0 * rates
  dwell[, others, others] <- pmax(batch_inverse(leaving[, others, others, drop = FALSE]), 0)
  arrivals <- batch_product(dwell, rates)
  excursions <- batch_product(rates, dwell)
  for (first in firsts) {
    stationary <- matrix(excursions[, first, ], ncol = n)
    stationary[, first] <- 1
    arrivals[, first, first] <- 1
    stationary <- stationary / rowSums(stationary)
    probs <- probs + c(arrivals[, , first]) * c(stationary[, rep(seq_len(n), each = n)])
  }
  dwell[, , !is_transient] <- 0
  list(probs = probs, dwell = dwell)
}

# The products and the inverses of many small matrices, as arrays `[case, row, column]`. A loop over
# the cases would take a hundred times as long.
batch_product <- function(a, b) {
  n <- ncol(a)
  product <- 0 * a
  for (k in seq_len(n)) {
    product <- product + c(a[, , k]) * c(b[, rep(k, n), ])
  }
  product
}

# No pivoting is needed, as the diagonals dominate.
batch_inverse <- function(a) {
  n <- ncol(a)
  for (k in seq_len(n)) {
    column <- matrix(a[, , k], ncol = n)
    a[, , k] <- rep(seq_len(n) == k, each = nrow(a))
    row <- matrix(a[, k, ], ncol = n) / column[, k]
    a <- a - c(column) * c(row[, rep(seq_len(n), each = n)])
    a[, k, ] <- row
  }
  a
}
