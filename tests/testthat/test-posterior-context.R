test_that("the posterior of a rate and a factor is that of all sequences' chain", {
  skip_if_not_installed("expm")
  skip_on_cran()
  from <- c("ACG", "CGT", "TCG", "GAT")
  to <- c("ATG", "CAT", "TCG", "GCT")
  count <- c(3, 2, 4, 2)
  base <- rates_hky(1) * 3
  plain <- sequence_chain(base, 3, function(x) 1)$rates
  cpg <- sequence_chain(base, 3, function(x) grepl("^.CTG|^CGA", x))$rates
  grid <- expand.grid(rate = exp(seq(-6, 1, 0.25)), factor = exp(seq(-4, 7, 0.25)))
  likelihood <- with(grid, mapply(rate, factor, FUN = function(rate, factor) {
    prod(expm::expm(0.5 * rate * (plain + (factor - 1) * cpg))[cbind(from, to)]^count)
  }))
  weights <- with(grid, likelihood * rate * dgamma(rate, 2, 5) * factor * dgamma(factor, 2, 0.4))
  draws <- seeded(sample_rates(
    rates_context(base, c("N[C>T]G" = 3)), given_endpoints(from, to, 0.5, count),
    n = 5e4, chains = 2, equal = matrix("rate", 4, 4),
    prior = list(shape = 2, rate = c("N[C>T]G" = 0.4, rate = 5))
  ))
  expect_identical(dimnames(draws)$variable, c("rate", "N[C>T]G"))
  expect_chain_means(t(matrix(draws, ncol = 2)), colSums(grid * weights) / sum(weights))

  # Under the default priors, each over its guess has a uniform `x / (1 + x)`.
  given <- given_endpoints(from, to, 0.5, count)
  draws <- seeded(sample_rates(
    rates_context(base, c("N[C>T]G" = 3)), given, n = 5e4, chains = 2, equal = matrix("rate", 4, 4)
  ))
  letters_of <- function(x) unlist(strsplit(x, ""))
  sites <- given_endpoints(letters_of(from), letters_of(to), 0.5, rep(count, each = 3))
  guess <- exp(coef(fit_rates("ER", sites))[[1]])
  weights <- with(grid, likelihood * dlogis(log(rate / guess)) * dlogis(log(factor)))
  exact <- colSums(grid / (1 + grid) * weights) / sum(weights)
  expect_chain_means(t(matrix(draws / (1 + draws), ncol = 2)), exact)
})

test_that("the default prior and start do not depend on the unit of time", {
  sequences <- seeded(evolve(cpg_rates, five_rooted, random_sequence(300)))
  draw <- function(unit, ...) {
    tree <- `$<-`(five_rooted, "edge.length", unit * five_rooted$edge.length)
    equal <- substitution_kinds(paper_hky)
    given <- given_alignment(tree, sequences)
    suppressWarnings(seeded(sample_rates(cpg_rates, given, 20, equal = equal, burnin = 0, ...)))
  }
  expect_equal(draw(1000) * rep(c(1000, 1000, 1), each = 80), 1 * draw(1), tolerance = 1e-3)
  expect_message(draw(1, prior = c(shape = 1, rate = 10)), "base rates and the factors alike")
})

apobec <- rates_context(paper_hky, c("T[C>T]N" = 1))
two_hosts <- structure(class = "phylo", list(
  edge = cbind(c(4L, 5L, 5L, 4L), c(5L, 1L, 2L, 3L)), Nnode = 2L, tip.label = letters[1:3],
  edge.length = c(0.02, 0.02, 0.02, 0.001)
))

test_that("each regime has its own factors, which its draws give back to it", {
  skip_on_cran()
  withr::local_seed(1)
  step <- function(x, factor) {
    rates <- rates_context(paper_hky, apobec$factors * factor)
    jumps <- sample_jumps(rates, given_endpoints(x, NA, 0.02))
    paste(replace(strsplit(x, "")[[1]], jumps$site, as.character(jumps$to)), collapse = "")
  }
  root <- random_sequence(20000)
  middle <- step(root, 1)
  sequences <- c(a = step(middle, 20), b = step(middle, 1), c = root)
  hosts <- data.frame(host = c("bat", "human", "bat", "bat"))
  given <- given_alignment(two_hosts, sequences, "equal", covariates = hosts)
  draws <- quietly(sample_rates(apobec, given, 300, burnin = 50, chains = 1))
  factors <- draws[, , c("T[C>T]N:hostbat", "T[C>T]N:hosthuman")]
  limits <- apply(factors, 2, quantile, c(0.001, 0.999))
  expect_true(all(limits[1, ] < c(1, 20) & c(1, 20) < limits[2, ] & limits[2, ] < c(3, 40)))
  rates <- posterior_rates(draws[300, , , drop = FALSE], 1)[[1]]
  expect_equal(rates$human$factors[[1]], draws[300, 1, "T[C>T]N:hosthuman"], ignore_attr = TRUE)
  counts <- sample_stats(draws, n = 2, per = "regime", kinds = substitution_kinds(draws))$jumps
  expect_gt(counts["T[C>T]N", "human", 1], 5 * counts["T[C>T]N", "bat", 1])

  one <- quietly(sample_rates(list(human = apobec, bat = paper_hky), given, 2, burnin = 0))
  expect_identical(dimnames(one)$variable[-(1:12)], "T[C>T]N:hosthuman")
  expect_input_error(sample_rates(list(human = apobec, bat = 2 * paper_hky), given), "share")
})

test_that("a spectrum with no effect of the neighbours shows none, and its plot has intervals", {
  skip_on_cran()
  withr::local_seed(1)
  withr::local_pdf(NULL)
  from <- random_sequence(20000)
  truth <- rates_context(paper_hky, "spectrum")
  to <- evolve(truth, `$<-`(two_hosts, "edge.length", c(0, 0.05, 0, 0)), from)["a", ]
  given <- given_endpoints(from, paste(to, collapse = ""), 0.05)
  shown <- plot(quietly(sample_rates(truth, given, 300, burnin = 50, chains = 1)))
  exact <- plot(truth)
  expect_identical(shown$type, names(exact))
  expect_gt(mean(shown$lower < exact & exact < shown$upper), 0.88)
  expect_lt(median(shown$upper / shown$lower), 5)
})

test_that("insertions, and a motif that is being lost, are reported", {
  skip_on_cran()
  withr::local_seed(1)
  tree <- `$<-`(two_hosts, "edge.length", c(0.05, 0.1, 0.1, 0.15))
  rates <- rates_context(paper_hky, c("T[C>T]N" = 10))
  sequences <- evolve(rates, tree, random_sequence(10000))
  warnings <- function(...) {
    given <- given_alignment(tree, ...)
    outcome_of(sample_rates(rates, given, 30, burnin = 30, chains = 1))$warnings
  }
  expect_match(warnings(sequences), "pair (TC|GA) has been growing rarer", all = FALSE)
  expect_false(any(grepl("growing|gap", warnings(sequences, "equal"))))
  sequences[2:3, seq(1, 10000, 30)] <- "-"
  expect_match(warnings(sequences, "equal"), "insertions", all = FALSE)
})

test_that("draws bring their root to other observations, and refuse other regimes", {
  sequences <- c(a = "ACGTCG", b = "ATGTCG", c = "ACGTCA")
  given <- function(...) given_alignment(two_hosts, sequences, ...)
  few <- function(...) quietly(seeded(sample_rates(apobec, given(...), 2, burnin = 0)))
  draws <- few(root = c(A = 0.7, C = 0.1, G = 0.1, T = 0.1))
  expect_identical(seeded(sample_jumps(draws, given())), seeded(sample_jumps(draws)))
  found <- outcome_of(sample_rates(apobec, given(cuts = 0.01), 2, burnin = 0))
  expect_false(any(grepl("effects", found$warnings)))
  expect_input_error(sample_jumps(found$value, given(cuts = 0.03)), "the same `cuts`")
  expect_input_error(few(covariates = c(NA, 1, 1, 1)), "lack a covariate")
  paths <- sample_paths(draws)
  expect_identical(as_simmap(paths[paths$site == 1, ])$logL, NA_real_)
})

test_that("a spectrum for each strand has every change in every context once", {
  matches <- read_context(rates_context(paper_hky, "spectrum", both_strands = FALSE))$matches
  expect_identical(tabulate(rowSums(matches)), 192L)
})

test_that("draws match regimes by value, and say what their data cannot tell", {
  skip_if_not_installed("ape")
  sequences <- seeded(evolve(cpg_rates, five_rooted, random_sequence(60)))
  with_groups <- function(groups, ...) {
    given_alignment(five_rooted, sequences, covariates = rep_len(groups, nrow(five_tips$edge)), ...)
  }
  draw <- function(given) sample_rates(cpg_rates, given, 2, burnin = 1, chains = 1)
  draws <- quietly(draw(with_groups(1:2)))
  for (groups in list(0:1, 2:3, c("cow", "pig"))) {
    expect_input_error(sample_stats(draws, with_groups(groups)), "no factors for the regime")
  }
  bare <- list(shape = c("N[C>T]G" = 100), rate = c("N[C>T]G" = 10))
  expect_input_error(sample_rates(cpg_rates, with_groups(1:2), prior = bare), "covariate1")
  first_warning <- function(...) outcome_of(draw(given_alignment(five_rooted, ...)))$warnings[1]
  expect_match(first_warning(sequences, cuts = 99), "No time")
  expect_match(first_warning(sequences, blocks = rep(1:3, 20)), "none has a neighbour")
})
