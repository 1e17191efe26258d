cav_start <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), 0)

cav_panel <- function(...) {
  testthat::skip_if_not_installed("msm")
  given_panel(state ~ years, "PTNUM", msm::cav, exact = 4, ...)
}

# Bridges from a table of counts by start and end.
counted_bridges <- function(counts, time = 1, ...) {
  given_endpoints(c(row(counts)), c(col(counts)), time, count = c(counts), ...)
}

# Two states have a closed form: the log-likelihood of such a table, at any rates up and down.
two_state_value <- function(counts, up, down, time = 1) {
  moved <- -expm1(-(up + down) * time) / (up + down)
  counts[1, 1] * log1p(-up * moved) + counts[1, 2] * log(up * moved) +
    counts[2, 1] * log(down * moved) + counts[2, 2] * log1p(-down * moved)
}

# The rates up and down that reproduce such a table.
two_state_rates <- function(counts, time = 1) {
  moved <- c(counts[1, 2], counts[2, 1]) / rowSums(counts)
  -log1p(-sum(moved)) / time * moved / sum(moved)
}

two_by_two <- rbind(c(80, 20), c(15, 35))

# Two groups of bridges, of which the second has the value `x`.
two_groups <- function(first = two_by_two, second = rbind(c(60, 30), c(10, 50)), x = c(0, 1)) {
  given_endpoints(
    rep(1:2, 4), rep(c(1, 1, 2, 2), 2), 1,
    count = c(first, second), covariates = data.frame(x = rep(x, each = 4))
  )
}

five_tips <- structure(class = "phylo", list(
  edge = cbind(c(6L, 7L, 7L, 6L, 8L, 8L, 6L), c(7L, 1L, 2L, 8L, 3L, 4L, 5L)), Nnode = 3L,
  tip.label = letters[1:5], edge.length = c(0.2, 0.1, 0.3, 0.15, 0.25, 0.1, 0.4)
))

# Sequences drawn on `five_tips`, with `rates` whose stationary law is equal.
five_sequences <- function(rates, n_sites) {
  states <- matrix(sample(4, n_sites, replace = TRUE), n_sites, 8)
  for (edge in 1:7) {
    sums <- t(apply(transition_probs(rates, five_tips$edge.length[edge]), 1, cumsum))
    above <- states[, five_tips$edge[edge, 1]]
    states[, five_tips$edge[edge, 2]] <- 1 + rowSums(stats::runif(n_sites) > sums[above, 1:3])
  }
  matrix(rownames(rates)[t(states[, 1:5])], 5, dimnames = list(letters[1:5], NULL))
}

illness_death <- rbind(c(0, 0.15, 0.05), c(0.1, 0, 0.2), 0)

# Visits every two years, until a death is seen. Neither covariate has an effect.
small_cohort <- function(n, seed) {
  withr::local_seed(seed)
  probs <- transition_probs(illness_death, 2)
  states <- matrix(sample(2, n, TRUE, c(0.8, 0.2)), n, 5)
  for (k in 2:5) states[, k] <- vapply(states[, k - 1], \(a) sample(3, 1, prob = probs[a, ]), 1L)
  visits <- data.frame(
    id = rep(1:n, each = 5), t = 0:4 * 2, state = c(t(states)),
    x = rep(rbinom(n, 1, 0.5), each = 5), bmi = rep(round(rnorm(n, 27, 4)), each = 5)
  )
  visits <- visits[!(visits$state == 3 & duplicated(visits[c("id", "state")])), ]
  given_panel(state ~ t, "id", visits, covariates = ~ x + bmi)
}

from_first <- function(prediction) prediction[as.integer(prediction$from) == 1, ]

limits_of <- function(prediction) unname(as.matrix(prediction[c("estimate", "lower", "upper")]))

# Simulated on `gene_tree`, with omegas of 0.1, 1 and 6.
selected_gene <- local({
  halves <- c(
    "AGAGACCGTTTTTGGACATTACGTGTGTACTGGGGCTCTAACGCC",
    "GCTTCGCTCAAGTCGGGGGAATTAGGGTCAGGTTCACCTTCGACG",
    "AGGTACCGTTTTTGGACATTACGTGGGGATTGGTCCTCTACCGCC",
    "GTTTCGCTCAAGTCGACGGAATTGGGGTCAGGTTCACCAACGACA",
    "AGGAACAGTATTTGGACGTTACCCGAGTATTGGGACTCTTTCGCC",
    "ACTTCGTTGAAGTCGATCGAGTTAGGGTCAGGTTCATCAGTAACG",
    "AGGGGCAGTGTTTGGACATTATTTGGGTATTGGGCCTCTTCGGCC",
    "GTTTCGCTGAAGTCGTCCGGTTTAGGGGCAGGTTCATCAGGAACT",
    "AGGGACAGTTTTTGGACATTACGCGAGTATTGGATCTCTGTCGCC",
    "ACTTCGCTCAAGTCGCCAGAATCAGGGTCAGGTTCATCACCGACG"
  )
  c(tapply(halves, gl(5, 2, labels = letters[1:5]), paste, collapse = ""))
})
