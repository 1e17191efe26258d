skip_if_not_installed("ape")

newick <- function(text) ape::read.tree(text = text)
tree <- newick("((a:0.5,b:1,c:0.2):0.4,((d:0.3,e:0):0,f:1.5):0.7);")
tips <- c(a = 1, b = 3, c = NA, d = 2, e = 3, f = 1)
rates <- with_diagonal(rbind(c(0, 1, 0.3), c(0.2, 0, 2), c(0.6, 0.1, 0)))
root <- c(0.2, 0.5, 0.3)

# Every assignment of states to the nodes, with its joint probability.
enumerate <- function(tree, likelihoods) {
  allowed <- c(apply(likelihoods > 0, 1, which, simplify = FALSE), rep(list(1:3), tree$Nnode))
  states <- as.matrix(expand.grid(allowed))
  weights <- root[states[, nrow(likelihoods) + 1]]
  for (edge in seq_len(nrow(tree$edge))) {
    weights <- weights * expm::expm(rates * tree$edge.length[edge])[states[, tree$edge[edge, ]]]
  }
  for (tip in seq_len(nrow(likelihoods))) {
    weights <- weights * likelihoods[tip, states[, tip]]
  }
  list(states = states, weights = weights)
}

test_that("node states have their joint law, by enumeration", {
  skip_on_cran()
  skip_if_not_installed("expm")
  certain <- t(vapply(tips, function(tip) as.double(is.na(tip) | 1:3 == tip), root))
  vague <- replace(certain, c(2, 8), c(0.4, 3))
  for (data in list(list(tips, certain), list(vague, vague))) {
    exact <- enumerate(tree, data[[2]])
    given <- given_tips(tree, data[[1]], root)
    expect_equal(log_likelihood(rates, given), log(sum(exact$weights)))

    n <- 2e5
    paths <- seeded(sample_paths(rates, given, n))
    ends <- expect_valid_paths(paths, rates)
    expect_identical(paths$end[ends$last], rep(tree$edge.length, each = n))
    starts <- matrix(as.integer(paths$state[ends$first]), n)
    nodes <- matrix(0L, n, 10)
    nodes[, tree$edge[, 1]] <- starts
    nodes[, tree$edge[, 2]] <- as.integer(paths$state[ends$last])
    expect_identical(nodes[, tree$edge[, 1]], starts)
    outcomes <- match(nodes %*% 4^(1:10), exact$states %*% 4^(1:10))
    expect_false(anyNA(outcomes))
    expect_frequencies(outcomes, unname(exact$weights / sum(exact$weights)))
    for (method in c("auto", "rejection", "direct")) {
      expect_stats_agree(
        seeded(sample_stats(rates, given, 1e5, method)), expected_stats(rates, given)
      )
    }
  }
})

test_that("expected jumps are the likelihood's derivatives", {
  given <- given_tips(tree, tips, root)
  stats <- expected_stats(rates, given)
  for (cell in which(rates > 0)) {
    at <- function(step) {
      log_likelihood(with_diagonal(replace(rates, cell, rates[cell] * exp(step))), given)
    }
    score <- stats$jumps[cell] - rates[cell] * stats$dwell[[row(rates)[cell]]]
    expect_equal((at(1e-5) - at(-1e-5)) / 2e-5, score, tolerance = 1e-7)
  }
  each <- expected_stats(rates, given, per_unit = TRUE)
  expect_equal(colSums(each$dwell), tree$edge.length)
  expect_named(dimnames(each$dwell), c("state", "edge"))
})

test_that("every form of the data gives the same likelihood", {
  value <- function(states = tips, prior = root, phylo = tree, q = rates) {
    log_likelihood(q, given_tips(phylo, states, prior))
  }
  expected <- value()
  shuffled <- tree
  order <- seeded(sample(nrow(tree$edge)))
  shuffled$edge <- tree$edge[order, ]
  shuffled$edge.length <- tree$edge.length[order]
  expect_equal(value(phylo = shuffled), expected)
  expect_equal(value(rev(tips)), expected)
  expect_equal(value(factor(tips, 3:1)), expected)
  expect_equal(value(data.frame(tips)), expected)
  expect_equal(value(cbind(tips)), expected)
  expect_equal(value(`colnames<-`(outer(tips, 3:1, "=="), 3:1)), expected)
  expect_equal(value(prior = c("3" = 0.3, "1" = 0.2, "2" = 0.5)), expected)
  expect_equal(value(tips - 1, q = `rownames<-`(rates, 0:2)), expected)
  expect_equal(value(prior = "equal"), value(prior = rep(1 / 3, 3)))
  expect_equal(value(prior = "stationary"), value(prior = stationary_probs(rates)))
})

test_that("hard trees get their histories", {
  check <- function(text, states, q) {
    given <- given_tips(newick(text), states)
    expect_valid_paths(seeded(sample_paths(q, given, 100)), q)
    expect_stats_agree(seeded(sample_stats(q, given, 2e4)), expected_stats(q, given))
    sum(expected_stats(q, given)$jumps)
  }
  expect_equal(check("(a:1e-9,b:0);", c(a = 1, b = 2), rates), 1, tolerance = 1e-8)
  expect_gt(check("((a:1,b:1):1,c:2);", c(a = 2, b = 2, c = 2), rates), 0)
  expect_gt(check("((a:1,b:1):1,c:2);", c(a = 1, b = 12, c = 10), one_way(rep(1, 11))), 19.9)
  expect_gt(check("((a:1,b:1):1,c:2);", c(a = 1, b = 3, c = 2), one_way(c(1e-8, 100))), 2.9)
  expect_gt(check("((a:1,b:1):1,c:2);", c(a = 1, b = 6, c = 4), hard_corner), 7.9)
})

test_that("a deep ladder and a wide star keep their likelihood", {
  n <- 20000
  ladder <- ape::stree(n, "left")
  ladder$edge.length <- rep(1e3, nrow(ladder$edge))
  states <- setNames(rep(1:2, n / 2), ladder$tip.label)
  given <- given_tips(ladder, states)
  expect_equal(log_likelihood(chains$two_state, given), n / 2 * log(2 / 9 * 7 / 9))

  # Only the root's state that the first half of the tips made unlikely, by far
  # more than a double can hold, can explain the last tip.
  star <- ape::stree(n)
  star$edge.length <- rep(1e-3, n)
  given <- given_tips(star, replace(states, seq_len(n), c(rep(2, n - 1), 1)))
  exact <- log(0.5) - 1e-3 + (n - 1) * log(-expm1(-1e-3))
  expect_equal(log_likelihood(one_way(1), given), exact)
  expect_equal(sum(sample_stats(one_way(1), given)$jumps), n - 1)
})

test_that("impossible tips are named", {
  given <- given_tips(newick("((a:0,b:0):1,c:1);"), c(a = 1, b = 2, c = 1))
  expect_impossible(sample_paths(rates, given), "\"a\", \"b\" are at distance 0")
  expect_impossible(expected_stats(rates, given), "\"a\", \"b\"")
  expect_identical(log_likelihood(rates, given), -Inf)
  given <- given_tips(newick("((a:1,b:1):1,c:1);"), c(a = 1, b = 2, c = 2), c(0, 1))
  expect_impossible(sample_paths(one_way(1), given), "edge 1")
})

test_that("bad trees and data are named", {
  refuses <- function(pattern, phylo = tree, states = tips, prior = "equal") {
    expect_input_error(log_likelihood(rates, given_tips(phylo, states, prior)), pattern)
  }
  changed <- function(...) utils::modifyList(tree, list(...))
  refuses("no data.*\"f\"", states = tips[-6])
  refuses("not in the tree: \"g\"", states = c(tips, g = 1))
  refuses("repeated tips: \"a\"", states = c(tips, a = 1))
  refuses("names", states = unname(tips))
  refuses("tip \"b\" is 4", states = replace(tips, 2, 4))
  refuses("tip \"a\"", states = outer(tips, 2:4, "=="))
  refuses("repeated tip labels: \"a\"", changed(tip.label = letters[c(1:5, 1)]))
  refuses("Did you mean \"H sapiens\"", newick("(H_sapiens:1,b:1);"), c("H sapiens" = 1, b = 1))
  refuses("no branch lengths", changed(edge.length = NULL))
  refuses("edge 2 .* is negative", changed(edge.length = replace(tree$edge.length, 2, -1)))
  refuses("one tree", changed(edge = replace(tree$edge, 1, 8)))
  refuses("one tree", c(tree, tree))
  refuses("sum to 1", prior = c(1, 1, 1))
  refuses("2 states", prior = c(0.5, 0.5))
  refuses("`root`", prior = "flat")
})

test_that("tips print", {
  expect_output(print(given_tips(tree, tips)), "6 tips and 9 edges")
})

tips <- c(a = "well", b = "ill", c = "ill")
expected <- tips_value(tips)

test_that("a table may name its tips in any column", {
  table <- data.frame(species = c("c", "a", "b"), health = c("ill", "well", "ill"))
  saved <- "\"\",species,health,\n1,c,ill,\n2,a,well,\n3,b,ill,\n,,,"
  for (states in list(
    table, table[2:1], table[3:1, ], as.matrix(table), data.frame(lapply(table, factor)),
    `rownames<-`(table, table$species), transform(table, health = c(2, 1, 2)),
    data.frame(ill = c(1, 0, 1), species = table$species, well = c(0, 1, 0)), read.csv(text = saved)
  )) {
    expect_silent(expect_identical(tips_value(states), expected))
  }
  numbered <- utils::modifyList(three_tips, list(tip.label = c("1", "2", "3")))
  expect_identical(tips_value(transform(table, species = c(3, 1, 2)), tree = numbered), expected)
  expect_input_error(tips_value(table[-1, ]), "no data for these tips: \"c\"")
  expect_input_error(tips_value(transform(table, species = toupper(species))), "mean \"A\"")
})

test_that("a table of two traits asks which is meant", {
  for (traits in list(
    data.frame(health = tips, diet = "fish"), cbind(health = tips, diet = "fish"),
    data.frame(tip = names(tips), health = c(1, 2, 2), diet = 1),
    data.frame(tip = names(tips), health = c(0, 1, 1), diet = 0)
  )) {
    expect_input_error(tips_value(traits), "\"health\", \"diet\".*which is meant")
  }
  expect_complaint(tips_value(cbind(c(a = 1, b = 2, c = 2), 1)), "which is meant")
})

test_that("one column that is named for a state is that state alone", {
  ill <- tips_value(c(a = "ill", b = "ill", c = "ill"))
  expect_identical(tips_value(cbind(ill = c(a = 1, b = 1, c = 1))), ill)
  expect_identical(tips_value(data.frame(tip = names(tips), ill = TRUE)), ill)
  expect_equal(
    tips_value(cbind(ill = c(a = 0.5, b = 1, c = NA))),
    tips_value(c(a = "ill", b = "ill", c = NA)) + log(0.5)
  )
  expect_input_error(tips_value(cbind(ill = c(a = 1, b = 0, c = 1))), "\"b\" has likelihood 0")
  expect_complaint(value <- tips_value(cbind(ill = c(a = 1, b = 2, c = 2))), "taken as states")
  expect_identical(value, expected)
})

test_that("columns of likelihoods may have the names that R's readers give them", {
  table <- read.csv(text = "tip,1,0\na,0,1\nb,1,0\nc,1,0")
  expect_identical(tips_value(table, rates = `dimnames<-`(well_ill, list(0:1, 0:1))), expected)
})

test_that("codes for an uncertain tip are read, unless they are states", {
  value <- function(code, rates = paper_hky) {
    tips_value(c(a = "A", b = code, c = "C"), rates = rates)
  }
  expect_equal(value("?"), value(NA))
  for (code in c("A&T", "T/A", "A & T")) {
    expect_equal(exp(value(code)), exp(value("A")) + exp(value("T")))
  }
  odd <- `dimnames<-`(paper_hky, rep(list(c("A", "?", "C", "A/C")), 2))
  expect_identical(c(value("?", odd), value("A/C", odd)), c(value("G"), value("T")))
  expect_input_error(value("A&Z"), "tip \"b\" is \"A&Z\": a part is \"Z\"")
  expect_input_error(value("A&"), "a part")
})

test_that("values with no names are not matched to nucleotides without a word", {
  value <- function(...) tips_value(c(a = "A", b = "G", c = "C"), ..., rates = paper_hky)
  prior <- c(A = 0.1, G = 0.2, C = 0.3, T = 0.4)
  expect_complaint(by_place <- value(unname(prior)), "`root`.*\"A\", \"G\", \"C\", \"T\"")
  expect_identical(by_place, value(rev(prior)))
  expect_identical(by_place, value(t(rev(prior))))
  expect_silent(value(rep(0.25, 4)))
  expect_silent(tips_value(tips, c(0.2, 0.8)))
  likelihoods <- `rownames<-`(diag(4)[1:3, ], names(tips))
  expect_complaint(tips_value(likelihoods, rates = paper_hky), "`states` has no names")
})

test_that("a length that rounding made negative is 0", {
  value <- function(length) {
    tips_value(tips, tree = utils::modifyList(three_tips, list(edge.length = c(length, 1:3))))
  }
  expect_identical(value(-2e-14), value(0))
  expect_input_error(value(-1e-5), "edge 1.*Neighbour joining.*pmax")
  expect_identical(given_endpoints(1, 1, c(1, 0.3 - 0.1 - 0.2)), given_endpoints(1, 1, c(1, 0)))
  expect_input_error(given_endpoints(1, 1, c(1e12, -1)), "is -1")
})

test_that("further names give the states of inner nodes", {
  skip_if_not_installed("ape")
  tree <- ape::read.tree(text = "((x:1, y:2)inner:0.5, z:3)top;")
  tips <- c(x = "well", y = "ill", z = "ill")
  step <- function(time) transition_probs(well_ill, time)
  below <- step(1)[2, 1] * step(2)[2, 2]
  expected <- log(mean(step(0.5)[, 2] * step(3)[, 2]) * below)
  value <- function(states, tree) log_likelihood(well_ill, given_tips(tree, states))
  expect_equal(value(c(inner = "ill", tips), tree), expected)
  expect_equal(value(c(tips, `5` = "ill", top = NA), tree), expected)
  weights <- rbind(x = 1:0, y = 0:1, z = 0:1, inner = 0:1, top = c(0.2, 0.6))
  expect_equal(value(weights, tree), log(mean(c(0.2, 0.6) * step(0.5)[, 2] * step(3)[, 2]) * below))
  given <- given_tips(tree, c(tips, inner = "ill", top = "well"))
  expect_equal(unname(state_probs(well_ill, given)[4:5, ]), diag(2))
  paths <- sample_paths(well_ill, given, 20)
  expect_equal(as.integer(paths$state[paths$start == 0]), rep(c(1, 2, 2, 1), each = 20))
  expect_impossible(sample_paths(well_ill * c(1, 0), given), "given for the nodes 5, 4")
  expect_input_error(value(c(tips, inner = "gone"), tree), "state of node 5")
  expect_input_error(value(c(tips, inner = "ill", `5` = "ill"), tree), "node 5 twice")
  expect_input_error(value(c(tips, `6` = "ill"), tree), "not in the tree")
  for (labels in list(c("5", "5"), c("5", "a"))) {
    tree$node.label <- labels
    expect_input_error(value(c(tips, `5` = "ill"), tree), "more than one inner node")
  }
})

test_that("row numbers are not taken in silence for tips that are numerals", {
  numbered <- function(labels) `$<-`(three_tips, "tip.label", labels)
  traits <- data.frame(trait = c("a", "b", "b"))
  expect_complaint(given_tips(numbered(c("3", "1", "2")), traits), "order \"3\", \"1\", \"2\"")
  expect_silent(given_tips(numbered(c("1", "2", "3")), traits))
  expect_silent(given_tips(numbered(c("3", "1", "2")), cbind(traits, tip = 1:3)))
})
