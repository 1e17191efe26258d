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
  expect_input_error(value("A&X"), "tip \"b\" is \"A&X\": a part is \"X\"")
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
