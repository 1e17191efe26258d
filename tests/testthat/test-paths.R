paths <- structure(
  data.frame(
    bridge = c(1L, 1L, 1L, 1L, 2L, 2L, 2L), draw = c(1L, 1L, 1L, 2L, 1L, 1L, 2L),
    state = factor(c("a", "b", "a", "a", "b", "a", "b"), c("a", "b", "c")),
    start = c(0, 1, 3, 0, 0, 0.5, 0), end = c(1, 3, 4, 4, 0.5, 2, 2)
  ),
  class = c("ctmc_paths", "data.frame")
)

test_that("statistics count jumps within paths only", {
  stats <- path_stats(paths)
  expect_identical(unname(stats$dwell), cbind(c(3.5, 2.5, 0), c(4, 2, 0)))
  expect_identical(unname(stats$jumps[, , 1]), rbind(c(0, 1, 0), c(2, 0, 0), 0))
  expect_identical(sum(stats$jumps[, , 2]), 0)
  expect_identical(path_stats(paths[paths$draw == 2, ])$dwell[, 1], stats$dwell[, 2])
})

test_that("the state at a jump is the new one, and NA outside a path", {
  states <- state_at(paths, c(1, 4))
  expect_named(states, c("bridge", "draw", "time", "state"))
  expect_identical(as.character(states$state), c("b", "a", "a", "a", "a", NA, "b", NA))
  expect_input_error(state_at(paths, NA), "`time`")
})

test_that("paths that were taken apart are refused", {
  expect_input_error(path_stats(paths[-2, ]), "Row 2")
  expect_input_error(path_stats(paths[order(paths$start), ]), "together")
  expect_input_error(state_at(paths[-5], 1), "columns")
  expect_input_error(plot(paths[0, ]), "some rows")
})

test_that("paths print and summarise", {
  expect_output(print(paths, n = 2), "4 paths .2 bridges, 2 draws. with 7 stays.*5 more rows")
  expect_output(print(paths[c("start", "end")]), "start end")
  summary <- summary(paths)
  expect_equal(summary$states$share, c(7.5, 4.5, 0) / 12)
  expect_equal(summary$states$entries, c(2, 1, 0) / 4)
  expect_equal(summary$jumps[["Mean"]], 0.75)
  expect_output(print(summary), "Jumps in a path")
})

# The text that a plot writes.
plotted_text <- function(...) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, plot(...), compress = FALSE, useKerning = FALSE)
  lines <- grep(") Tj", readLines(file, warn = FALSE), fixed = TRUE, value = TRUE, useBytes = TRUE)
  sub(".*[(](.*)[)] Tj", "\\1", lines)
}

test_that("plots have a legend that stays short", {
  expect_true(all(c("a", "b", "c", "Bridge", "Mine") %in% plotted_text(paths, main = "Mine")))
  codons <- seeded(sample_paths(rates_gy(2, 1), given_endpoints("AAA", "TTT", 3), 1000))
  for (type in c("lanes", "shares")) {
    text <- plotted_text(codons, type)
    expect_true(all(c("AAA", "TTT", "others") %in% text))
    expect_identical(sum(text %in% levels(codons$state)), 12L)
  }
  expect_true("50 of 1,000 paths" %in% plotted_text(codons))
  expect_input_error(plot(paths, colours = "red"), "`colours`")
})

test_that("a panel's plot names its subjects and marks its visits", {
  visits <- data.frame(
    id = c("p", "p", "q", "q"), day = .Date(c(0, 9, 2, 5)), state = c(1, 4, 2, 1)
  )
  histories <- sample_paths(cav_rates, given_panel(state ~ day, id, visits, exact = 4), 3)
  expect_true(all(c("p", "q", "Subject", "visit") %in% plotted_text(histories)))
})

site_paths <- structure(
  data.frame(
    edge = c(1L, 1L, 1L, 1L, 2L, 2L, 2L), site = c(7L, 8L, 8L, 9L, 7L, 8L, 9L), draw = 1L,
    state = factor(c("a", "b", "a", "b", "b", "a", "a")),
    start = c(0, 0, 1, 0, 0, 0, 0), end = c(4, 1, 4, 4, 2, 2, 2)
  ),
  class = c("ctmc_paths", "data.frame")
)

test_that("each site has its own path on an edge", {
  expect_output(print(site_paths), "6 paths .2 edges, 3 sites, 1 draw. with 7 stays")
  expect_output(print(site_paths[site_paths$site == 8, ]), "2 paths .2 edges, 1 site, 1 draw")
  expect_output(print(site_paths[c(1, NA), ]), "^ +edge site")
  summary <- summary(site_paths)
  expect_identical(summary$counts, c(units = 2L, draws = 1L, paths = 6L, stays = 7L, sites = 3L))
  expect_equal(summary$states$entries, c(1, 0) / 6)
  expect_output(print(summary), "3 sites")
  stats <- path_stats(site_paths)
  expect_identical(c(stats$jumps, stats$dwell), c(0, 1, 0, 0, 11, 7))
  states <- state_at(site_paths, 3)
  expect_identical(states$site, c(7:9, 7:9))
  expect_identical(as.character(states$state), c("a", "a", "b", NA, NA, NA))
  expect_input_error(path_stats(site_paths[-2]), "Row 2")
  expect_input_error(path_stats(site_paths[c(1:7, 1), ]), "Row 8")
})

test_that("lanes of several sites are labelled by site", {
  expect_true(all(c("Edge, site", "1, 7", "2, 9") %in% plotted_text(site_paths)))
  expect_true(all(c("Site", "7", "9") %in% plotted_text(site_paths[site_paths$edge == 1, ])))
  expect_true("Edge" %in% plotted_text(site_paths[site_paths$site == 8, ]))
})

test_that("the dead stay dead if asked, and each subject may have its own times", {
  visits <- data.frame(id = c("x", "x", "y", "y"), t = c(0, 1, 2, 5), state = c(1, 3, 1, 1))
  paths <- seeded(sample_paths(one_way(1:2), given_panel(state ~ t, id, visits, exact = 3), 2))
  states <- function(...) as.integer(state_at(...)$state)
  expect_identical(states(paths, 4), c(NA, NA, 1L, 1L))
  expect_identical(states(paths[paths$draw == 1, ], c(-1, 4, 6), TRUE), c(NA, 3L, 3L, NA, 1L, NA))
  own <- data.frame(time = c(5, 1, 0), subject = c("y", "x", "x"))
  expect_identical(as.list(state_at(paths, own))[1:3], list(
    subject = rep(c("x", "y"), c(4, 2)), draw = c(1L, 1L, 2L, 2L, 1L, 2L),
    time = c(1, 0, 1, 0, 5, 5)
  ))
  expect_identical(states(paths, own), c(3L, 1L, 3L, 1L, 1L, 1L))
  expect_input_error(
    state_at(paths, data.frame(subject = "z", time = 1)), "\"z\", which has no path"
  )
  expect_input_error(state_at(paths, data.frame(id = "x", time = 1)), "\"id\"")
  expect_complaint(state_at(subset(paths, draw == 1), 4, TRUE), "no absorbing state")
  expect_input_error(path_stats(paths, "edge"), "`per`")
})
