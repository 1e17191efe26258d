test_that("tied rates are one parameter, under their label", {
  given <- counted_bridges(rbind(c(50, 10, 5), c(8, 40, 12), c(0, 0, 9)))
  start <- rbind(c(0, 1, 1), c(1, 0, 1), 0)
  equal <- rbind(c(NA, NA, "death"), c(NA, NA, "death"), NA)
  fit <- fit_rates(start, given, equal = equal)
  expect_named(coef(fit), c("1-2", "death", "2-1"))
  # With one rate of death, survival is exponential.
  expect_equal(unname(rate_matrix(fit)[1:2, 3]), rep(-log(108 / 125), 2), tolerance = 1e-3)
  reversed <- `dimnames<-`(equal[3:1, 3:1], list(3:1, 3:1))
  expect_identical(coef(fit_rates(start, given, equal = reversed)), coef(fit))

  expect_input_error(fit_rates(start, given, equal = diag(2)), "3 rows and columns")
  expect_input_error(fit_rates(start, given, equal = 0 * start), "Use NA")
  expect_equal(unname(coef(fit_rates(start, given, equal = col(start)))), unname(coef(fit)))
  expect_input_error(fit_rates("ER", given, equal = equal), "left out")
  expect_input_error(fit_rates(0 * start, given), "no positive rate")
})

test_that("a named model is over the states in the data", {
  states <- function(given) rownames(read_ties("ARD", given, NULL)$table)
  expect_identical(states(given_endpoints(c(10, 0), c(2, NA), 1)), c("0", "2", "10"))
  expect_identical(states(given_endpoints("10", list(c("9", "11")), 1)), c("9", "10", "11"))
  tips <- c(a = "x", b = "?", c = "y/z", d = NA, e = "w & x")
  expect_identical(states(given_tips(five_tips, tips)), c("w", "x", "y", "z"))
  likelihoods <- matrix(1:10 / 10, 5, dimnames = list(letters[1:5], c("wet", "dry")))
  expect_identical(states(given_tips(five_tips, likelihoods)), c("wet", "dry"))
  letters_of <- function(...) given_alignment(five_tips, stats::setNames(c(...), letters[1:5]))
  expect_complaint(found <- states(letters_of("AC", "AN", "A-", "AC", "RC")), "could be codes")
  expect_setequal(found, c("A", "C", "G", "T"))
  expect_identical(states(letters_of("01", "0?", "21", "00", "01")), c("0", "1", "2"))

  visits <- data.frame(time = 1:4, state = c("well", "alive", "well", "dead"))
  given <- given_panel(
    state ~ time,
    data = visits, exact = "dead", censor = list(alive = c("well", "ill"))
  )
  names <- read_ties("ARD", given, NULL)$names
  expect_identical(names, c("ill-dead", "ill-well", "well-dead", "well-ill"))
  expect_identical(read_ties("SYM", given_endpoints(1:2, 3, 1), NULL)$names, c("1-2", "1-3", "2-3"))
  expect_input_error(fit_rates("ER", given_endpoints(1, 1, 1)), "show 1 state")
})
