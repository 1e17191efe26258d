test_that("states that R's readers have changed are noticed", {
  regions <- `dimnames<-`(well_ill, rep(list(c("NA", "SA")), 2))
  read <- function(...) read.csv(text = "tip,region\na,NA\nb,SA\nc,SA", ...)
  expect_complaint(tips_value(read(), rates = regions), "tip \"a\".*na.strings")
  expect_silent(tips_value(read(na.strings = ""), rates = regions))
  expect_input_error(states_read(read.csv(text = "x\nT")$x, paper_hky), "colClasses")
})

test_that("endpoints that are named in different orders are noticed", {
  from <- c(ann = 1, bo = 2)
  expect_complaint(given_endpoints(from, rev(from), 1), "`from` and `to`.*by place")
  expect_complaint(given_endpoints(1, from, rev(from)), "`to` and `time`")
  expect_silent(given_endpoints(from, from, c(x = 1, y = 2)))
})
