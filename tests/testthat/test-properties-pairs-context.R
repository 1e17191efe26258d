# Rates that depend on the neighbours, on problems that cover every pair of `context_features` in
# `helper-features.R`. The data are drawn forward in plain R.

skip_on_cran()
skip_if_not_installed("ape")

bases <- c("A", "C", "G", "T")
is_transition <- abs(outer(1:4, 1:4, "-")) == 2
base_rates <- with_diagonal(array(0.1 + 0.3 * is_transition, c(4, 4), list(bases, bases)))

# The factor of C to T after a T, on an edge of group `g` in a `period`.
true_factor <- function(has, g = NULL, period = NULL) {
  regime <- 1 + identical(paste(g), "v") + 2 * identical(paste(period), "2")
  if (has("plain_regime")) c(1, 8, 5, 2)[regime] else c(8, 2, 1.5, 5)[regime]
}

# By `[from, to, left, right]`. A fifth neighbour is none. Each type of a spectrum has two.
motif_cells <- function(has) {
  cells <- array(FALSE, c(4, 4, 5, 5))
  others <- seq_len(5 - has("spectrum"))
  cells[2, 4, 4, others] <- TRUE
  cells[3, 1, others, 1] <- !has("one_strand")
  cells
}

true_table <- function(has, factor) c(base_rates * (1 - diag(4))) * factor^motif_cells(has)

# Gillespie's algorithm for a whole sequence of numbers.
evolve_in_blocks <- function(x, table, time, blocks) {
  exits <- apply(table, c(1, 3, 4), sum)
  is_first <- !duplicated(blocks)
  repeat {
    left <- replace(c(5, x[-length(x)]), is_first, 5)
    right <- replace(c(x[-1], 5), c(is_first[-1], TRUE), 5)
    sums <- cumsum(exits[x + 4 * left + 20 * right - 24])
    time <- time - stats::rexp(1, sums[length(x)])
    if (time < 0) {
      return(x)
    }
    site <- 1 + findInterval(stats::runif(1) * sums[length(x)], sums)
    x[site] <- sample.int(4, 1, prob = table[x[site], , left[site], right[site]])
  }
}

as_read <- function(problem, x) {
  letters <- coarsen(problem, bases[x], "R")
  paste(replace(letters, is.na(letters), "N"), collapse = "")
}

simulate_with_context <- function(problem, n = 900) {
  has <- problem$has
  blocks <- (seq_len(n) - 1) %/% (if (has("blocks")) 3 else n)
  table <- function(...) true_table(has, true_factor(has, ...))
  root <- sample.int(4, n, TRUE, if (has("root")) problem$first)
  if (has("endpoints")) {
    time <- c(0.2, 0.5)
    to <- vapply(time, function(t) as_read(problem, evolve_in_blocks(root, table(), t, blocks)), "")
    from <- paste(bases[root], collapse = "")
    return(list(from = from, to = to, time = time, count = if (has("counts")) 2:1))
  }
  tree <- problem$tree
  depth <- ape::node.depth.edgelength(tree)
  if (!has("root")) root <- evolve_in_blocks(root, table(), 1, blocks)
  at_nodes <- replace(list(), 6, list(root))
  for (edge in seq_len(nrow(tree$edge))) {
    ends <- depth[tree$edge[edge, ]]
    times <- diff(c(ends[1], min(max(problem$cut %||% Inf, ends[1]), ends[2]), ends[2]))
    g <- if (has("covariates")) problem$design$g[edge]
    x <- at_nodes[[tree$edge[edge, 1]]]
    for (period in 1:2) x <- evolve_in_blocks(x, table(g, period), times[period], blocks)
    at_nodes[[tree$edge[edge, 2]]] <- x
  }
  sequences <- vapply(at_nodes[1:5], as_read, "", problem = problem)
  list(
    alignment = stats::setNames(sequences, tree$tip.label),
    covariates = edge_covariates(problem, "g"), blocks = if (has("blocks")) blocks
  )
}

# The rates that a user would write for these `factors`, one for each regime.
stated_rates <- function(has, factors) {
  rates <- lapply(seq_along(factors), function(regime) {
    order <- if (has("other_order")) order(1:4 != regime + 1) else 1:4
    own <- c("T[C>T]N" = factors[regime])
    if (has("spectrum")) {
      own <- rates_context(base_rates, "spectrum", !has("one_strand"))$factors
      own[startsWith(names(own), "T[C>T]")] <- factors[regime]
    }
    base <- base_rates[order, order]
    if (has("plain_regime") && regime == 1) base else rates_context(base, own, !has("one_strand"))
  })
  if (length(rates) == 1) rates[[1]] else rates
}

# Under the true rates, the jumps are on average the rates times the time at risk.
check_scores <- function(has, rates, factors, given) {
  stats <- quietly(sample_stats(rates, given, 10, per = c("context", "regime")))
  sides <- c(bases, "none")
  for (regime in seq_along(factors)) {
    jumps <- rowMeans(stats$jumps[bases, bases, sides, sides, regime, ], dims = 4)
    dwell <- rowMeans(stats$dwell[bases, sides, sides, regime, ], dims = 3)
    expected <- sweep(true_table(has, factors[regime]), c(1, 3, 4), dwell, "*")
    sums <- rowsum(cbind(c(jumps), c(expected)), c(motif_cells(has)))
    expect_lt(max(abs(sums[, 1] - sums[, 2]) / sqrt(sums[, 2] + 1)), 4)
    expect_equal(sum(dwell[, "none", ]) / sum(dwell), if (has("blocks")) 1 / 3 else 1 / 900)
  }
  sum(stats$dwell) / 10 / 900
}

check_context_draws <- function(problem, data, factors, given) {
  has <- problem$has
  kinds <- array(ifelse(is_transition, "C-T", "other"), c(4, 4), list(bases, bases))
  draws <- quietly(sample_rates(
    stated_rates(has, 1 + 0 * factors), given, 40,
    equal = if (has("ties")) kinds, burnin = 30, chains = 1
  ))
  columns <- if (length(factors) > 1) regimes(given)
  suffixes <- do.call(paste0, c("", unname(Map(paste0, ":", names(columns), columns))))
  for (regime in setdiff(seq_along(factors), 1[has("plain_regime")])) {
    name <- paste0("T[C>T]", if (has("spectrum")) bases else "N", suffixes[regime])
    logs <- log(draws[, 1, "C-T"]) + rowMeans(log(matrix(draws[, 1, name], 40)))
    expect_lt(abs(mean(logs) - log(0.4 * factors[regime])), 5 * stats::sd(logs))
  }
  last <- unserialize(serialize(draws, NULL))[40, , , drop = FALSE]
  expected <- quietly(seeded({
    rates <- posterior_rates(last, 1)[[1]]
    sample_stats(rates, given, burnin = 2)
  }))
  bare <- problem_given(problem, data, "root")
  expect_identical(quietly(seeded(sample_stats(last, burnin = 2))), expected)
  expect_identical(quietly(seeded(sample_stats(last, bare, burnin = 2))), expected)
  last
}

withr::local_options(ctmcbridge.threads = 1)
sets <- seeded(covering_sets(context_features))

for (i in seq_along(sets)) {
  test_that(paste0("context ", i, " is honoured: ", paste(sets[[i]], collapse = ", ")), {
    withr::local_seed(i)
    problem <- new_problem(setdiff(sets[[i]], "matrix"))
    has <- problem$has
    if (has("alignment")) problem$tree$root.edge <- 1
    data <- Filter(length, simulate_with_context(problem))
    given <- problem_given(problem, data)
    regimes <- own_regimes(given)
    factors <- vapply(seq_len(nrow(regimes)), FUN.VALUE = 0, function(row) {
      true_factor(has, regimes[["g"]][row], regimes[["period"]][row])
    })
    rates <- stated_rates(has, factors)
    total <- sum(problem$tree$edge.length, data$time * data$count %||% 1)
    expect_equal(check_scores(has, rates, factors, given), total)
    quietly(expect_histories_agree(rates, given, 2))
    last <- check_context_draws(problem, data, factors, given)
    for (verb in verbs[!startsWith(names(verbs), "sample_")]) {
      expect_match(outcome_of(verb$call(rates, given))$error, "neighbour|given_alignment")
      expect_match(outcome_of(verb$call(last, given))$error, "neighbour|given_alignment|many draws")
    }
    expect_error(fit_rates(rates, given), class = "ctmcbridge_error")
  })
}
