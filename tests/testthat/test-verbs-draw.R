test_that("paths have their documented shape", {
  paths <- seeded(sample_paths(paper_hky, given_endpoints("A", c("G", "C"), 1:2), 3))
  expect_s3_class(paths, c("ctmc_paths", "data.frame"), exact = TRUE)
  expect_identical(
    vapply(paths, class, ""),
    c(bridge = "integer", draw = "integer", state = "factor", start = "numeric", end = "numeric")
  )
  expect_identical(levels(paths$state), c("A", "G", "C", "T"))
  ends <- expect_valid_paths(paths, paper_hky)
  expect_identical(paths$bridge[ends$last], rep(1:2, each = 3))
  expect_identical(paths$draw[ends$last], rep(1:3, 2))
  expect_identical(as.character(paths$state[ends$last]), rep(c("G", "C"), each = 3))
  expect_identical(paths$end[ends$last], rep(c(1, 2), each = 3))
})

mixed <- seeded(given_endpoints(
  sample(4, 300, TRUE), sample(c(1:4, NA), 300, TRUE), runif(300, 0.1, 3)
))

test_that("the result does not depend on the threads", {
  for (method in c("auto", "rejection", "direct", "uniformization")) {
    for (verb in list(sample_paths, sample_stats)) {
      for (job in list(list(mixed, 100), list(given_endpoints(4, 3, 2), 5e4))) {
        draw <- function(threads) seeded(verb(paper_cpg, job[[1]], job[[2]], method, threads))
        expect_identical(draw(2), draw(1))
      }
    }
  }
})

test_that("calls follow R's seed", {
  twice <- seeded(replicate(2, sample_paths(paper_hky, mixed), simplify = FALSE))
  expect_false(identical(twice[[1]], twice[[2]]))
  expect_identical(seeded(sample_paths(paper_hky, mixed)), twice[[1]])
})

test_that("statistics are those of the paths with the same seed", {
  for (n in c(1, 7, 2000)) {
    expect_equal(
      seeded(sample_stats(paper_cpg, mixed, n)),
      path_stats(seeded(sample_paths(paper_cpg, mixed, n)))
    )
  }
})

test_that("an attempt too long to keep is drawn again the same", {
  given <- given_endpoints("A", "G", 3e4)
  paths <- seeded(sample_paths(paper_hky, given, 5, "rejection"))
  ends <- expect_valid_paths(paths, paper_hky)
  expect_true(all(paths$state[ends$last] == "G"))
  expect_equal(ends$last - ends$first, rep(3e4, 5), tolerance = 0.02)
})

test_that("a path that cannot move is one stay", {
  for (method in c("auto", "rejection", "direct", "uniformization")) {
    paths <- sample_paths(hard_corner, given_endpoints(c(2, 6), c(2, 6), c(0, 5)), 1, method)
    expect_identical(as.list(paths[c("start", "end")]), list(start = c(0, 0), end = c(0, 5)))
    expect_identical(nrow(sample_paths(matrix(0), given_endpoints(1, 1, 2), 2, method)), 2L)
  }
})

test_that("impossible endpoints are named", {
  for (method in c("auto", "rejection", "direct", "uniformization")) {
    given <- given_endpoints(c(1, 4), 2, 1)
    expect_impossible(sample_paths(cav_rates, given, method = method), "bridge 2")
    expect_impossible(sample_stats(cav_rates, given_endpoints(1, 2, 0), method = method), "no time")
  }
  expect_impossible(expected_stats(cav_rates, given), "bridge 2")
  expect_identical(log_likelihood(cav_rates, given), -Inf)
})

test_that("a sampler refuses what it cannot do exactly", {
  refuses <- function(name, method, pattern, n = 1) {
    case <- cases[[name]]
    expect_method_error(sample_paths(case$rates, case$given, n, method), pattern)
  }
  refuses("rare", "rejection", "2.6e-32")
  refuses("probability_underflows", "rejection", "e-352")
  refuses("gy_ttt", "rejection", "1.4e-06", n = 2e4)
  refuses("stiff", "uniformization", "50,000,000 steps")
  for (name in c("no_eigenbasis", "short_time_three_changes", "rare")) {
    refuses(name, "direct", "eigenbasis")
  }
  through_all <- given_endpoints(1, 301, 10)
  expect_method_error(sample_paths(one_way(1:300), through_all, 1, "direct"), "256")
})

test_that("a fast cycle that the paths avoid traps no sampler", {
  rates <- rbind(c(0, 1, 1e-3, 0), 0, c(0, 0, 0, 1e11), c(0, 0, 1e11, 0))
  given <- given_endpoints(1, 2, 1)
  expect_method_error(sample_paths(rates, given, 1000, "rejection"), "each attempt")
  expect_identical(as.integer(sample_paths(rates, given, 1000)$state), rep(1:2, 1000))
})

test_that("rejection works at an acceptance just above 1e-5", {
  rates <- rbind(c(0, 1, 1.1e-5), 0, 0)
  paths <- seeded(sample_paths(rates, given_endpoints(1, 3, 1), 20, "rejection"))
  expect_identical(as.integer(paths$state), rep(c(1L, 3L), 20))
})

test_that("bad arguments are named", {
  given <- given_endpoints("A", "G", 1)
  for (n in list(0, -1, 1.5, NA, Inf, 1:2, "1", 2^31, NULL, TRUE, factor(2))) {
    expect_input_error(sample_paths(paper_hky, given, n), "`n`")
  }
  for (method in list("bisection", "Auto", NA, 1, c("auto", "direct"))) {
    expect_input_error(sample_stats(paper_hky, given, method = method), "`method`")
  }
  expect_input_error(sample_paths(paper_hky, given, threads = 0), "`threads`")
  expect_input_error(expected_stats(paper_hky, given, NA), "`per_unit`")
  expect_input_error(sample_paths(paper_hky, list("A", "G", 1)), "`given`")
  expect_input_error(log_likelihood(given, paper_hky), "`rates`")
})

test_that("an error names the function that the user called", {
  error <- tryCatch(sample_paths(paper_hky, given_endpoints("A", "X", 1)), error = identity)
  expect_identical(conditionCall(error), quote(sample_paths()))
  error <- tryCatch(sample_paths(paper_hky, given_endpoints("A", "G", -1)), error = identity)
  expect_identical(conditionCall(error), quote(given_endpoints()))
})
