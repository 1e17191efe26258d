skip_if_not_installed("haven")

coded <- haven::labelled(c(2, 1, 1), c(ill = 1, well = 2))
worded <- c("well", "ill", "ill")

test_that("a labelled code is the state that its label names, in every argument", {
  expect_identical(states_read(coded), worded)
  expect_identical(states_read(unclass(coded)), worded)
  texts <- haven::labelled(c("W", "I", "I"), c(ill = "I", well = "W"))
  expect_identical(states_read(texts), worded)
  value <- function(to) log_likelihood(well_ill, given_endpoints("well", to, 1))
  expect_identical(value(coded), value(worded))
  expect_identical(value(list(coded[1], coded[2])), value(worded[1:2]))
  visits <- function(state) list2DF(list(id = rep(1, 3), time = 0:2, state = state))
  expect_identical(panel_value(visits(coded)), panel_value(visits(worded)))
  expected <- tips_value(setNames(worded, letters[1:3]))
  expect_identical(tips_value(setNames(coded, letters[1:3])), expected)
  expect_identical(tips_value(list2DF(list(tip = letters[1:3], x = coded))), expected)
})

test_that("codes serve where the labels are not the states", {
  expect_silent(expect_identical(states_read(coded, unname(well_ill)), c("2", "1", "1")))
  other <- haven::labelled(c(2, 1), c(healthy = 1, sick = 2))
  expect_complaint(read <- states_read(other), "\"sick\", which is not a state.*\"ill\"")
  expect_identical(read, c("ill", "well"))
  expect_identical(states_read(haven::labelled(c(2, 1), c(well = 1))), c("ill", "well"))
  expect_input_error(states_read(haven::labelled(2:1, c(Ill = 1, Well = 2))), "mean \"well\"")
  expect_input_error(states_read(haven::labelled(2:1, c(ill = 1))), "from.1.` is \".2.\"")
})

test_that("a code that is declared missing is missing, unless it is a censoring code", {
  visits <- data.frame(id = 1, time = 0:2, state = c("well", NA, "ill"))
  expected <- panel_value(visits)
  labels <- c(ill = 1, well = 2, refused = 9)
  for (state in list(
    haven::labelled_spss(c(2, 9, 1), labels, na_values = 9),
    haven::labelled_spss(c(2, -1, 1), labels, na_range = c(-Inf, 0)),
    haven::labelled(c(2, haven::tagged_na("a"), 1), c(labels, lost = haven::tagged_na("a")))
  )) {
    visits$state <- state
    expect_identical(panel_value(visits), expected)
  }
  expected <- panel_value(data.frame(id = 1, time = 0:2, state = worded))
  visits$state <- haven::labelled_spss(c(2, 9, 1), labels, na_values = 9)
  expect_identical(panel_value(visits, censor = list("9" = "ill")), expected)
  expect_identical(panel_value(visits, censor = list(refused = "ill")), expected)
  expect_input_error(panel_value(visits, censor = list("9" = 1)), "by name")

  unknown <- haven::labelled_spss(c(0, 99, 2), na_values = 99)
  expect_input_error(given_endpoints(1, 2, unknown), "time.2.` is NA")
  visits$months <- unknown
  expect_input_error(given_panel(state ~ months / 12, id, visits), "time in row 2")
  expect_input_error(given_panel(state ~ time, months, visits), "subject in row 2")
})

test_that("a labelled death is an exact entry", {
  rates <- rbind(alive = c(0, 0.5), dead = 0)
  visits <- data.frame(id = 1, time = c(0, 4, 5))
  visits$state <- haven::labelled(c(1, 0, NA), c(dead = 0, alive = 1))
  expect_equal(panel_value(visits, exact = "dead", rates = rates), log(0.5) - 2)
})
