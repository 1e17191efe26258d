test_that("every way to give a state gives the same paths", {
  draw <- function(rates, from, to) {
    as.integer(seeded(sample_paths(rates, given_endpoints(from, to, 1), 20))$state)
  }
  expected <- draw(paper_hky, "G", c("T", NA, "A"))
  expect_identical(draw(paper_hky, 2, c(4, NA, 1)), expected)
  expect_identical(draw(paper_hky, 2L, c(4L, NA, 1L)), expected)
  expect_identical(draw(paper_hky, factor("G"), factor(c("T", NA, "A"))), expected)
  expect_identical(draw(unname(paper_hky), "2", c("4", NA, "1")), expected)
  numerals <- `dimnames<-`(paper_hky, rep(list(c("3", "0", "1", "2")), 2))
  expect_identical(draw(numerals, 0, c(2, NA, 3)), expected)
  expect_input_error(draw(numerals, 0, 4), "`to` is 4")
})

test_that("bad endpoints are named with their place", {
  draw <- function(...) sample_paths(paper_hky, given_endpoints(...))
  expect_input_error(draw("A", c("G", "X"), 1), "`to\\[2\\]` is \"X\"")
  expect_input_error(draw("A", list("G", c("C", "X")), 1), "to\\[\\[2\\]\\]")
  expect_input_error(draw("A", list(character()), 1), "empty")
  for (row in c(0, 5, 1.5, Inf, NaN)) {
    expect_input_error(draw(1, row, 1), "from 1 to 4")
  }
  expect_input_error(draw(NA, "G", 1), "must be known")
  expect_input_error(draw(list("A"), "G", 1), "`from`")
  expect_input_error(draw(1:2, 1:3, 1), "2, 3, 1")
  expect_input_error(draw(character(), "G", 1), "length")
  for (time in list(-1, NA, NaN, Inf, "1", c(1, -1), NULL, Sys.Date() - Sys.Date())) {
    expect_input_error(draw("A", "G", time), "`time")
  }
})

test_that("a near miss gets a hint, and text stays text", {
  draw <- function(from) sample_paths(paper_hky, given_endpoints(from, "G", 1))
  expect_input_error(draw(" a"), "Did you mean \"A\"")
  expect_input_error(draw("%s%n{1+1}"), "%s%n\\{1\\+1\\}")
  rates <- `rownames<-`(one_way(1), c("%s%n{1+1}", "b"))
  expect_impossible(sample_paths(rates, given_endpoints(2, 1, 1)), "%s%n\\{1\\+1\\}")
})

test_that("endpoints print", {
  expect_output(print(given_endpoints("A", list(c("C", "T"), NA), 1)), "2 bridges.*C or T")
})

test_that("one bridge in bare values is stored as any other is", {
  for (ends in list(list("A", "G"), list(2L, NA_real_), list(1, "T"))) {
    bare <- given_endpoints(ends[[1]], ends[[2]], 0.5)
    expect_identical(bare, given_endpoints(ends[[1]], ends[[2]], c(named = 0.5)))
  }
})
