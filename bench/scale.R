# How time and memory grow.

# `make(size)` returns the work. Its inputs are not counted.
tenfold <- function(what, make, size) {
  works <- lapply(c(10, 1) * size, make)
  bytes <- vapply(works, peak_bytes, 0)
  times <- do.call(time_each, works)
  work <- paste("Ten times the", what)
  against <- format(size, big.mark = ",", scientific = FALSE)
  rbind(
    result(work, against, times[1], times[2], 12, TRUE),
    memory(work, against, bytes[1], bytes[2], 12)
  )
}

# The arguments are evaluated now, so that the work can go to another process.
drawing <- function(given, n = 1, rates = models$hky, verb = sample_paths, ...) {
  list(given, n, rates, verb, ...)
  function() verb(rates, given, n, ...)
}

on_tree <- function(n_tips) {
  tree <- ape::rtree(n_tips)
  tips <- setNames(sample(4, n_tips, TRUE), tree$tip.label)
  rates <- models$hky
  function() sample_paths(rates, given_tips(tree, tips), 10)
}

large_sparse <- function(method) {
  rates <- Matrix::bandSparse(1e4, k = c(-1, 1), diagonals = matrix(1, 1e4, 2))
  from <- sample(100:9900, 1000)
  work <- drawing(
    given_endpoints(from, from + sample(-3:3, 1000, TRUE), 2), rates = rates, method = method
  )
  name <- paste0("1,000 bridges on 10,000 states, ", method)
  rbind(
    result(name, "The target", time_each(work, rounds = 3), 1, 1, TRUE),
    memory(name, "The target", peak_bytes(work), 2e8, 1)
  )
}

# A chain on the sizes 0 to n - 1, from its rates as functions of the size.
population <- function(n, birth, death) {
  Matrix::bandSparse(n, k = c(-1, 1), diagonals = list(death(1:(n - 1)), birth(0:(n - 2))))
}

logistic <- function(n) population(n, identity, function(k) k^2 / 20)

solving <- function(verb, rates, given, ...) {
  list(verb, rates, given, ...)
  function() verb(rates, given, ...)
}

within_target <- function(name, work, seconds = 1) {
  result(name, "The target", time_each(work, rounds = 3), seconds, 1, TRUE)
}

# The fastest of these states is left 5 million times in a unit of time.
far_fast_states <- function(to) {
  rates <- logistic(1e4)
  given <- given_endpoints(21, to, 3)
  name <- function(what) paste0("10,000 sizes, 21 to ", if (is.na(to)) "any" else to, ": ", what)
  rbind(
    within_target(name("likelihood"), solving(log_likelihood, rates, given)),
    within_target(name("expectations"), solving(expected_stats, rates, given)),
    within_target(name("100 paths"), solving(sample_paths, rates, given, 100))
  )
}

# An empty population stays empty, so its likelihood takes only the time to read the rates.
more_far_states <- function() {
  works <- lapply(c(1e6, 1e5), function(n) {
    rates <- logistic(n)
    givens <- list(given_endpoints(21, 23, 3), given_endpoints(1, 1, 3))
    lapply(givens, solving, verb = log_likelihood, rates = rates)
  })
  times <- do.call(time_each, c(unlist(works), rounds = 3))
  rbind(
    result("Ten times the far states", "100,000", times[1], times[3], 12, TRUE),
    result("A million sizes, 21 to 23", "Reading them", times[1], times[2], 1.5, TRUE)
  )
}

sizes_on_a_tree <- function() {
  tree <- ape::rcoal(30)
  tips <- setNames(16 + stats::rbinom(30, 10, 0.5), tree$tip.label)
  given <- given_tips(tree, tips, root = replace(numeric(1e4), 21, 1))
  within_target("10,000 sizes, 30 tips: likelihood", solving(log_likelihood, logistic(1e4), given))
}

long_queue <- function() {
  rates <- population(1000, function(k) 90 + 0 * k, function(k) pmin(k, 100))
  work <- solving(log_likelihood, rates, given_endpoints(80, 120, 3000))
  name <- "A queue of 1,000 lengths, 570,000 steps: likelihood"
  rbind(within_target(name, work, 5), memory(name, "The target", peak_bytes(work), 1e8, 1))
}

large_chains <- function() {
  rbind(
    large_sparse("uniformization"), large_sparse("rejection"),
    far_fast_states(23), far_fast_states(81), far_fast_states(NA), more_far_states(),
    if (is_installed("ape")) sizes_on_a_tree(), long_queue()
  )
}

peak_over_result <- function(name, work) {
  memory(name, "The result", peak_bytes(work), 28 * nrow(work()), 1.5)
}

many_draws <- function(name) {
  case <- cases[[name]]
  work <- drawing(given_endpoints(case$from, case$to, case$time), 5e6, case$rates)
  peak_over_result(paste0("5 million paths, `", name, "`"), work)
}

many_bridges <- function(n) drawing(random_bridges(models$hky, n))

set.seed(1)
long_stats <- function(time) peak_bytes(drawing(given_endpoints(1, 2, time), verb = sample_stats))
rbind(
  memory("`sample_stats`, 1e8 jumps", "1e6 jumps", long_stats(1e8), long_stats(1e6), 1.5),
  many_draws("hky_change"), many_draws("gy_ttt"),
  peak_over_result("2 million bridges, one path each", many_bridges(2e6)),
  tenfold("draws", function(n) drawing(given_endpoints(1, 2, 1), n), 1e6),
  tenfold("jumps", function(time) drawing(given_endpoints(1, 2, time), 2e4), 100),
  tenfold("bridges", many_bridges, 2e5),
  if (is_installed("ape")) tenfold("tips", on_tree, 1e4),
  if (is_installed("Matrix")) large_chains()
)
