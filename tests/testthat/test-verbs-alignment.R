skip_if_not_installed("ape")
skip_if_not_installed("expm")

# Unrooted, with a polytomy and an edge of length 0.
small_tree <- ape::read.tree(text = "((a:0.3,b:0.9,c:0.05):0.4,(d:0.7,e:0):0.2,f:1.5);")
small_sequences <- c(
  a = "AAGCTARA", b = "AAGTTC-A", c = "AAACTGNA", d = "AAGCYTCA", e = "AAGATTCA", f = "AATC?ACA"
)
small <- given_alignment(small_tree, small_sequences)
hky_freq <- stationary_probs(paper_hky)

expect_values <- function(actual, expected) {
  expect_equal(as.vector(actual), as.vector(expected), tolerance = 1e-11)
}

expect_enumerated <- function(rates, given, exact) {
  expect_values(log_likelihood(rates, given, per = "site"), log(exact$likelihood))
  expect_values(log_likelihood(rates, given), sum(log(exact$likelihood)))
  expect_values(state_probs(rates, given), exact$laws)
  kinds <- substitution_kinds(paper_hky)
  by_kind <- apply(exact$jumps, 3:4, function(jumps) tapply(jumps, kinds, sum))
  dimensions <- c(edge = 1, site = 2)
  for (per in list(NULL, "edge", "site", c("edge", "site"), c("site", "edge"))) {
    stats <- expected_stats(rates, given, per = per)
    expect_values(stats$jumps, apply(exact$jumps, c(1, 2, 2 + dimensions[per]), sum))
    expect_values(stats$dwell, apply(exact$dwell, c(1, 1 + dimensions[per]), sum))
    expect_values(
      expected_stats(rates, given, per = per, kinds = kinds)$jumps,
      apply(by_kind, c(1, 1 + dimensions[per]), sum)
    )
  }
}

# Enough draws for five standard errors of the jumps at each site to be under 1% of all.
expect_drawn <- function(rates, given, exact, method = "auto", n = 12000) {
  stats <- seeded(sample_stats(rates, given, n, method, per = c("edge", "site")), 2)
  expect_means(stats$jumps, exact$jumps, label = "jumps")
  expect_means(stats$dwell, exact$dwell, label = "dwell")
  expect_means(colSums(stats$jumps, dims = 4), sum(exact$jumps), label = "all jumps")
}

plain_exact <- enumerated_sites(small, list(function(site) paper_hky), 1, hky_freq)

test_that("likelihoods, node laws and counts are those of enumeration", {
  expect_enumerated(paper_hky, small, plain_exact)
})

test_that("draws have the counts of enumeration, by every method", {
  skip_on_cran()
  for (method in method_names) {
    expect_drawn(paper_hky, small, plain_exact, method)
  }
})

test_that("a mixture gives each site one component", {
  rates <- rates_gamma(paper_hky, 0.6, n = 2, invariant = 0.3)
  components <- lapply(rates$rates, function(component) function(site) component)
  exact <- enumerated_sites(small, components, rates$weights, hky_freq)
  expect_enumerated(rates, small, exact)
  expect_drawn(rates, small, exact)
  by_component <- expected_stats(rates, small, per = c("regime", "site"))$dwell
  expect_values(colSums(by_component), exact$share * sum(small_tree$edge.length))
  drawn <- colSums(seeded(sample_stats(rates, small, 4000, per = c("regime", "site")))$dwell) > 0
  expect_true(all(colSums(drawn) == 1))
  expect_means(drawn, exact$share)
})

test_that("each part of a partition has its own rates and root", {
  part <- c("x", "y", "y", "x", "x", "y", "x", "y")
  rates <- list(y = 3 * paper_hky, x = paper_hky / 2)
  given <- given_alignment(small_tree, small_sequences, partition = part)
  exact <- enumerated_sites(given, list(function(site) rates[[part[site]]]), 1, hky_freq)
  expect_enumerated(rates, given, exact)
  expect_drawn(rates, given, exact)
  expect_identical(regimes(given), data.frame(partition = c("x", "y")))
  jumps <- expected_stats(simplify2array(rates), given, per = "regime")$jumps
  expect_values(jumps[, , "y"], apply(exact$jumps[, , , part == "y"], 1:2, sum))

  rates$x <- rates_hky(5, c(A = 0.7, G = 0.1, C = 0.1, T = 0.1))[4:1, 4:1]
  alone <- lapply(rates, log_likelihood, small, per = "site")
  expect_values(log_likelihood(rates, given, per = "site"), ifelse(part == "x", alone$x, alone$y))
})

test_that("stiff rates, which take wide numbers, are as exact", {
  rates <- paper_hky
  rates["A", "G"] <- rates["G", "A"] <- 400
  rates <- with_diagonal(rates)
  exact <- enumerated_sites(small, list(function(site) rates), 1, stationary_probs(rates))
  expect_enumerated(rates, small, exact)
  expect_drawn(rates, small, exact, n = 500)
})

test_that("chains too stiff or too large for whole matrices have the same draws", {
  tree <- ape::read.tree(text = "(((a:0.2,b:0.3):0.3,c:0.1):0.3,d:0.2);")
  tips <- c(a = "A", b = "A", c = "G", d = "G")
  exact <- enumerated_site(tree, outer(nucleotides, tips, "=="), paper_hky, hky_freq)$jumps
  # The further states are never reached: they change only how the nodes are drawn.
  for (case in list(c(states = 6, rate = 2000), c(states = 300, rate = 1))) {
    n <- case[["states"]]
    rates <- matrix(0, n, n, dimnames = rep(list(c(nucleotides, paste0("x", 5:n))), 2))
    rates[1:4, 1:4] <- paper_hky
    rates[cbind(5:6, 6:5)] <- case[["rate"]]
    rates <- with_diagonal(rates)
    kinds <- rates * NA
    kinds[1:4, 1:4] <- 1:4
    given <- given_tips(tree, tips, root = c(unname(hky_freq), numeric(n - 4)))
    # A large chain is walked only while there are fewer draws than pairs of states.
    draw <- function() sample_stats(rates, given, 5e4, per = "edge", kinds = kinds)$jumps
    drawn <- seeded(replicate(6, draw()))
    expect_means(drawn, apply(exact, c(1, 3), sum))
    expect_means(colSums(drawn, dims = 2), sum(exact))
  }
})

test_that("drawn nodes have their exact laws, and equal sites are drawn independently", {
  n <- 20000
  at_start <- state_at(seeded(sample_paths(paper_hky, small, n)), 0)
  is_in <- function(edge, site) {
    outer(1:4, as.integer(at_start$state[at_start$edge == edge & at_start$site == site]), "==")
  }
  for (edge in c(1, 2, 6)) {
    for (site in 3:7) {
      expect_means(is_in(edge, site), plain_exact$laws[small_tree$edge[edge, 1], , site])
    }
  }
  expect_means(is_in(1, 1)[1, ] & is_in(1, 2)[1, ], plain_exact$laws[7, 1, 1]^2)
})

test_that("one seed gives the same histories to all three verbs and any threads", {
  rates <- rates_gamma(paper_hky, 1)
  draw <- function(verb, threads) seeded(verb(rates, small, 9000, threads = threads))
  paths <- draw(sample_paths, 1)
  ends <- expect_valid_paths(paths, paper_hky)
  expect_named(paths, c("edge", "site", "draw", "state", "start", "end"))
  expect_false(is.unsorted(order(paths$edge, paths$site, paths$draw)))
  expect_identical(paths$end[ends$last], rep(small_tree$edge.length, each = 8 * 9000))
  later <- seq_len(nrow(paths))[-ends$first]
  jumps <- data.frame(
    paths[later, 1:3],
    time = paths$start[later], from = paths$state[later - 1], to = paths$state[later],
    row.names = NULL
  )
  expect_identical(draw(sample_jumps, 3), jumps)
  expect_equal(draw(sample_stats, 2), path_stats(paths))
  expect_identical(draw(sample_stats, 1), draw(sample_stats, 3))
})

test_that("one site's history goes to phytools", {
  paths <- seeded(sample_paths(paper_hky, small, 2))
  expect_input_error(as_simmap(paths), "one site")
  map <- as_simmap(paths[paths$site == 6 & paths$draw == 2, ])
  expect_equal(unname(rowSums(map$mapped.edge)), small_tree$edge.length)
  at_tips <- vapply(map$maps[match(1:6, map$edge[, 2])], function(x) names(x)[length(x)], "")
  expect_identical(at_tips, unname(substr(small_sequences, 6, 6)))
  expect_equal(as.vector(map$logL), log(plain_exact$likelihood[6]))
})

test_that("an impossible site is named", {
  tree <- ape::read.tree(text = "((a:0,b:0):1,c:1);")
  given <- given_alignment(tree, c(a = "AAACA", b = "AAAGA", c = "ACACA"))
  for (rates in list(paper_hky, rates_gamma(paper_hky, 1, invariant = 0.1))) {
    expect_identical(which(log_likelihood(rates, given, per = "site") == -Inf), 4L)
    expect_identical(log_likelihood(rates, given), -Inf)
    for (verb in list(expected_stats, state_probs, sample_jumps, sample_paths, sample_stats)) {
      expect_impossible(verb(rates, given), "Site 4 .*\"a\", \"b\" are at distance 0")
    }
  }
})

test_that("scaling keeps 10,000 tips from underflow", {
  skip_on_cran()
  tips <- paste0("t", 1:10000)
  letters <- seeded(matrix(sample(c("A", "C", "G", "T"), 3e4, TRUE), 1e4, dimnames = list(tips)))
  star <- ape::stree(10000, tip.label = tips)
  star$edge.length <- rep(0.3, 10000)
  logs <- log(transition_probs(paper_hky, 0.3))
  by_root <- apply(letters, 2, function(site) log(hky_freq) + rowSums(logs[, site]))
  exact <- apply(by_root, 2, function(x) max(x) + log(sum(exp(x - max(x)))))
  expect_values(log_likelihood(paper_hky, given_alignment(star, letters), per = "site"), exact)

  tree <- seeded(ape::rtree(10000, tip.label = tips))
  given <- given_alignment(tree, letters)
  exact <- pruned_sites(tree, tip_likelihoods(given$alignment, paper_hky), paper_hky, hky_freq)
  expect_values(log_likelihood(paper_hky, given, per = "site"), exact)
  expect_values(sum(expected_stats(paper_hky, given)$dwell), 3 * sum(tree$edge.length))
})

test_that("Laurasiatherian has its known values", {
  x <- phangorn_data("Laurasiatherian")
  given <- given_alignment(phangorn::NJ(phangorn::dist.ml(x)), x)
  rates <- rates_hky(4, stats::setNames(phangorn::baseFreq(x), c("A", "C", "G", "T")))
  expect_equal(log_likelihood(rates, given), -51982.2712421, tolerance = 1e-11)
  expect_equal(log_likelihood(rates_gamma(rates, 0.4), given), -46207.7277, tolerance = 1e-8)
  kinds <- substitution_kinds(rates)
  exact <- c(transition = 7452.40575, transversion = 3052.54215)
  expect_equal(expected_stats(rates, given, kinds = kinds), list(jumps = exact), tolerance = 1e-8)
  expect_means(seeded(sample_stats(rates, given, 200, kinds = kinds))$jumps, exact)
  by_site <- function(threads) expected_stats(rates, given, per = "site", threads = threads)
  expect_identical(by_site(1), by_site(2))
})

test_that("a pml fit brings its data", {
  x <- phangorn_data("chloroplast")
  fit <- phangorn::pml(phangorn::NJ(phangorn::dist.ml(x)), x, model = "LG")
  expect_equal(log_likelihood(fit), -76562.1068431, tolerance = 1e-11)
  given <- given_fit(fit)
  expect_equal(given$tree$edge.length, fit$tree$edge.length)
  expect_length(log_likelihood(fit, given, per = "site"), sum(attr(x, "weight")))
  expect_equal(given$root, unname(fit$bf), tolerance = 1e-5)
  expect_input_error(log_likelihood(paper_hky), "Pass `given`")
})

test_that("codons have the likelihood of plain pruning, and draws their expected counts", {
  sequences <- c(
    a = "ATGGCAAAACTN", b = "ATGGCGAGATTA", c = "ATGACG---CTG", d = "ATGGCTAARCTA",
    e = "ATGGCTAAGCTA", f = "CTGTCAAAACTT"
  )
  rates <- rates_gy(2, 0.4)
  given <- given_alignment(small_tree, sequences)
  tips <- tip_likelihoods(given$alignment, rates)
  exact <- pruned_sites(small_tree, tips, rates, stationary_probs(rates))
  expect_values(log_likelihood(rates, given, per = "site"), exact)
  kinds <- substitution_kinds(rates)
  counts <- expected_stats(rates, given, per = c("edge", "site"), kinds = kinds)$jumps
  all_jumps <- expected_stats(rates, given, per = c("edge", "site"))$jumps
  expect_values(counts, apply(all_jumps, 3:4, function(jumps) tapply(jumps, kinds, sum)))
  drawn <- seeded(sample_stats(rates, given, 30000, per = c("edge", "site"), kinds = kinds))$jumps
  expect_means(drawn, counts)
  expect_means(colSums(drawn, dims = 3), sum(counts))
})
