# The headers in inst/include, through the small package in fixtures/linker.

skip_on_cran()

folder <- withr::local_tempdir()
sources <- withr::local_tempdir()
file.copy(test_path("fixtures", "linker"), sources, recursive = TRUE)
installed <- withr::with_envvar(
  c(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = ""),
  system2(
    file.path(R.home("bin"), "R"),
    c("CMD INSTALL -l", shQuote(folder), shQuote(file.path(sources, "linker"))),
    stdout = TRUE, stderr = TRUE
  )
)
package <- "linker"
loadNamespace(package, lib.loc = folder)
withr::defer(unloadNamespace(package))

linked <- function(name, ...) .Call(name, ..., PACKAGE = package)

# The states count from 0.
c_draw <- function(rates, from, to, time, method = 0, seed = NULL, max_bytes = NULL) {
  linked("c_draw", rates, method, from, to, time, seed, max_bytes)
}

test_that("the headers compile with no warning", {
  expect_false(any(grepl("warning", installed)))
})

test_that("C and C++ draw R's path from R's seed", {
  for (case in cases[c("hky_change", "gy_ttt", "stiff", "rare")]) {
    expected <- seeded(bridge_sampler(case$rates)(case$from, case$to, case$time))
    expected$state <- expected$state - 1L
    ends <- c(case$from, case$to) - 1
    expect_identical(seeded(c_draw(case$rates, ends[1], ends[2], case$time)), expected)
    in_cpp <- seeded(linked("cpp_draw", case$rates, 0, ends[1], ends[2], case$time, 1))
    expect_identical(in_cpp, expected)
  }
  free <- seeded(bridge_sampler(paper_cpg)(1, NA, 5))
  expect_identical(seeded(c_draw(paper_cpg, 0, NA, 5))$time, free$time)
})

test_that("threads with counters for seeds draw the distribution, and leave R's generator alone", {
  case <- cases$cpg_into_c
  draw <- function(n_threads) {
    linked("cpp_threads", case$rates, case$from - 1, case$to - 1, case$time, 3e5, n_threads)
  }
  after <- seeded(list(paths = draw(2), next_number = runif(1)))
  expect_identical(after, list(paths = draw(1), next_number = seeded(runif(1))))
  start <- after$paths$time
  end <- c(start[-1], 0)
  paths <- data.frame(
    bridge = 1L, draw = cumsum(start == 0), state = after$paths$state + 1L,
    start = start, end = replace(end, end == 0, case$time)
  )
  expect_law(paths, case)
})

test_that("a failure is a status with a message", {
  expect_status <- function(result, status, pattern) {
    expect_identical(result$status, status)
    expect_match(result$message, pattern)
  }
  expect_status(c_draw(-paper_cpg, 0, 1, 1), 1L, "from state 1 to 0 is negative")
  expect_status(c_draw(t(paper_cpg), 0, 1, 1), 1L, "Transpose")
  expect_status(c_draw(rbind(c(-101.5, 100), c(100, -100)), 0, 1, 1), 1L, "absorbing.* to 0[.]$")
  expect_status(c_draw(paper_cpg, 0, 4, 1), 1L, "`to` is 4, but the states are 0 to 3")
  expect_status(c_draw(paper_cpg, -1, 1, 1), 1L, "`from` is -1")
  expect_status(c_draw(paper_cpg, 0, 1, NaN), 1L, "The time is NaN")
  expect_status(c_draw(paper_cpg, 0, 1, 1, method = 4), 1L, "from 0 to 3")
  expect_status(c_draw(one_way(1), 1, 0, 1), 2L, "No path")
  expect_status(c_draw(chains$gy, 0, 60, 1e-3, method = 1), 3L, "too rare")
  expect_status(c_draw(paper_cpg, 0, 1, 1e4, seed = 1, max_bytes = 1e3), 4L, "over the limit")
  expect_status(linked("cpp_draw", one_way(1), 0, 1, 0, 1, 1), 2L, "From state 1 to 0")
  expect_identical(linked("c_misuse"), rep(1L, 7))
})

test_that("a time limit ends a long draw with a status, and no long jump", {
  withr::defer(setTimeLimit())
  utils::capture.output(type = "message", {
    setTimeLimit(elapsed = 0.2, transient = TRUE)
    result <- c_draw(paper_hky, 0, 1, 1e8)
  })
  expect_identical(result$status, 5L)
})

test_that("densities are those of R, and what is no path has none", {
  density <- function(state, time) linked("cpp_density", uneven, state, time, 2)
  path <- list(state = c(1L, 3L, 2L), time = c(0, 0.5, 1.5))
  expect_equal(
    density(path$state - 1L, path$time),
    c(path_log_density(uneven, path, 2), log(transition_probs(uneven, 2)[1, 2]), 0)
  )
  expect_identical(density(c(0L, -1L), c(0, 1)), 1L)
  expect_identical(density(0:1, c(0, 3)), 1L)
  expect_identical(density(0:1, 0), 1L)
  expect_identical(density(integer(), numeric()), 1L)
})

test_that("a header of an earlier version works, and one of a later version is refused", {
  has_version <- vapply(0:3, function(version) linked("c_has_version", version), NA)
  expect_identical(has_version, c(FALSE, TRUE, TRUE, FALSE))
  expect_length(c_draw(uneven, 0, 1, 50, seed = 7)$time, linked("c_draw_by_version_1", uneven))
})
