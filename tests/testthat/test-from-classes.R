expect_refused_as_time <- function(span) {
  cause <- "plain number in the unit of the rates"
  expect_input_error(given_endpoints(1, 2, span), cause)
  expect_input_error(transition_probs(well_ill, span), cause)
  expect_input_error(state_at(sample_paths(well_ill, given_endpoints(1, 2, 1)), span), cause)
  visits <- data.frame(id = 1, state = 1:2)
  visits$time <- rep(span, 2)
  expect_input_error(panel_value(visits), cause)
  tree <- three_tips
  tree$edge.length <- rep(span, 4)
  expect_input_error(given_tips(tree, c(a = 1, b = 1, c = 1)), cause)
}

test_that("a difftime is not a time", {
  expect_refused_as_time(as.difftime(1, units = "weeks"))
})

test_that("a span from lubridate is not a time, until it is converted", {
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("lubridate")
  expect_refused_as_time(lubridate::years(1))
  expect_refused_as_time(lubridate::dyears(1))
  expect_refused_as_time(lubridate::interval("2020-01-01", "2021-01-01"))
  visits <- data.frame(state = 1:2, span = lubridate::years(0:1))
  expect_identical(
    log_likelihood(well_ill, given_panel(state ~ as.numeric(span, "years"), data = visits)),
    log_likelihood(well_ill, given_endpoints(1, 2, 1))
  )
})

test_that("a quantity from units is not a time", {
  skip_if_not_installed("units")
  expect_refused_as_time(units::as_units(1, "h"))
})

test_that("a time of day from data.table is not a time", {
  skip_if_not_installed("data.table")
  expect_refused_as_time(data.table::as.ITime("01:00"))
})

test_that("a date is a time only for paths that have dates", {
  day <- as.Date("2020-01-01")
  expect_input_error(state_at(sample_paths(well_ill, given_endpoints(1, 2, 1)), day), "a date")
  draw <- function(time) {
    sample_paths(well_ill, given_panel(state ~ time, data = data.frame(state = 2:1, time)))
  }
  expect_input_error(state_at(draw(0:1), day), "a date")
  expect_identical(as.character(state_at(draw(day + 0:1), day)$state), "ill")
})
