test_that("entries and first passage on cav are msm's", {
  fit <- fit_rates(cav_start, cav_panel())
  rates <- rate_matrix(fit)
  peer <- msm::msm(
    state ~ years, PTNUM, msm::cav, unname(rates) * (1 - diag(4)), deathexact = 4, fixedpars = TRUE
  )
  for (time in c(5, Inf)) {
    entries <- from_first(predict(fit, type = "jumps", time = time))$estimate
    theirs <- unname(msm::envisits.msm(peer, tot = min(time, 500)))
    expect_equal(entries, theirs, tolerance = 1e-4)
  }
  passage <- matrix(predict(fit, type = "passage", time = 5)$estimate, 4, byrow = TRUE)
  expect_equal(passage, unname(msm::ppass.msm(qmatrix = rates, tot = 5)))
  expect_equal(from_first(predict(fit, time = Inf))$estimate, c(0, 0, 0, 1))
})

test_that("a set of states counts as one", {
  fit <- fit_rates(cav_start, cav_panel())
  first <- function(...) from_first(predict(fit, ..., to = list(ill = 2:3)))$estimate
  rates <- rate_matrix(fit)
  stays <- solve(-rates[1:3, 1:3])[1, ]
  expect_equal(first(type = "dwell", time = Inf), sum(stays[2:3]))
  expect_equal(first(type = "jumps", time = Inf), stays[[1]] * rates[1, 2])
  expect_equal(first(type = "passage", time = Inf), -rates[1, 2] / rates[1, 1])
  expect_input_error(predict(fit, time = 1, to = list(ill = 2:5)), "not a state")
})

test_that("averages and differences have the delta method's intervals", {
  fit <- fit_rates("ER", two_groups())
  moved <- function(values, x) -expm1(-4 * exp(values[[1]] + values[[2]] * x)) / 2
  exact <- function(f, link = identity, inverse = identity) {
    slopes <- apply(1e-6 * diag(2), 1, function(step) {
      (link(f(coef(fit) + step)) - link(f(coef(fit) - step))) / 2e-6
    })
    margin <- qnorm(0.975) * sqrt(c(slopes %*% vcov(fit) %*% slopes))
    inverse(link(f(coef(fit))) + c(0, -1, 1) * margin)
  }
  found <- function(...) c(limits_of(from_first(predict(fit, ..., time = 2, to = 2))))
  x <- c(0, 1, 1, 0.3)
  expect_equal(
    found(data.frame(x = x), average = TRUE),
    exact(function(values) mean(moved(values, x)), qlogis, plogis),
    tolerance = 1e-5
  )
  expect_equal(
    found(data.frame(x = x), versus = list(x = 0), average = TRUE),
    exact(function(values) mean(moved(values, x)) - moved(values, 0)),
    tolerance = 1e-5
  )
  expect_input_error(found(data.frame(x = x), versus = data.frame(x = 0:1)), "one for each")
})
