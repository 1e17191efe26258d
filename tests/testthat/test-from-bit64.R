skip_if_not_installed("bit64")

long <- bit64::as.integer64

test_that("long integers are the numbers that they are", {
  expect_identical(states_read(long(2:1)), c("ill", "well"))
  draw <- function(as) seeded(sample_paths(well_ill, given_endpoints(as(1), as(2), as(3)), as(2)))
  expect_identical(draw(long), draw(identity))
  expect_identical(transition_probs(well_ill, long(2)), transition_probs(well_ill, 2))
  expect_identical(state_at(draw(long), long(1)), state_at(draw(long), 1))
  table <- data.frame(a = long(c(0, 2)), b = long(c(3, 0)))
  expect_identical(rate_matrix(table), rate_matrix(cbind(a = c(0, 2), b = c(3, 0))))
  expect_identical(
    tips_value(setNames(long(c(1, 2, NA)), letters[1:3])), tips_value(c(a = 1, b = 2, c = NA))
  )
})

test_that("long subjects stay apart", {
  plain <- data.frame(id = c(1, 1, 2, 2), time = c(0, 1, 0, 2), state = c(1, 2, 2, 2))
  for (ids in list(c("-2", "-1"), c("3000000001", "3000000002"), paste0("900719925474099", 2:3))) {
    visits <- data.frame(lapply(plain, long))
    visits$id <- long(rep(ids, each = 2))
    expect_identical(panel_value(visits), panel_value(plain))
    paths <- sample_paths(well_ill, given_panel(state ~ time, id, visits))
    expect_identical(as.character(unique(paths$subject)), ids)
  }
})
