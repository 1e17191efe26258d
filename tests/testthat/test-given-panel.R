test_that("the likelihood of cav is msm's", {
  skip_if_not_installed("msm")
  deviance <- function(...) {
    -2 * log_likelihood(cav_rates, given_panel(state ~ years, PTNUM, ...))
  }
  expect_equal(deviance(msm::cav), 4833.0064064, tolerance = 1e-10)
  expect_equal(deviance(msm::cav, exact = 4), 4908.81676836, tolerance = 1e-10)

  censored <- msm::cav
  censored$state[seeded(sample(which(censored$state != 4), 600))] <- 99
  fit <- msm::msm(
    state ~ years, PTNUM,
    data = censored, qmatrix = cav_rates, deathexact = 4, censor = 99,
    censor.states = 1:3, fixedpars = TRUE
  )
  expect_equal(deviance(censored, 4, list("99" = 1:3)), fit$minus2loglik)
})

test_that("EM reaches msm's optimum", {
  skip_if_not_installed("msm")
  given <- given_panel(state ~ years, PTNUM, msm::cav, exact = 4)
  rates <- cav_rates
  for (step in 1:200) {
    stats <- expected_stats(rates, given)
    rates[1:3, ] <- (stats$jumps / stats$dwell)[1:3, ]
    diag(rates) <- 0
  }
  expect_equal(-2 * log_likelihood(rates, given), 3968.798, tolerance = 2e-7)
})

visits <- data.frame(
  who = rep(c("b", "a", "c"), c(5, 3, 1)),
  time = c(10, 11, 11.5, 13, 14, -1, 0, 2, 7),
  state = c(1, 99, NA, 99, 4, 2, 2, 99, 99)
)
panel <- function(data = visits) {
  given_panel(state ~ time, "who", data, exact = 4, censor = list("99" = 1:3))
}

test_that("the states at a subject's visits have their joint law", {
  skip_if_not_installed("expm")
  # The three unknown visits, and the state before death.
  hidden <- as.matrix(expand.grid(1:3, 1:3, 1:3, 1:3))
  steps <- lapply(diff(visits$time[1:5]), function(time) expm::expm(cav_rates * time))
  weights <- apply(hidden, 1, function(states) {
    prod(mapply(`[`, steps, c(1, states[1:3]), states)) * cav_rates[states[4], 4]
  })
  given <- panel(visits[1:5, ])
  expect_equal(log_likelihood(cav_rates, given), log(sum(weights)))
  paths <- seeded(sample_paths(cav_rates, given, 3e5))
  states <- as.integer(state_at(paths, c(11, 11.5, 13, 14 - 1e-12))$state)
  expect_frequencies(1 + 3^(0:3) %*% matrix(states - 1, 4), weights / sum(weights))
})

test_that("a subject's path is one history in the data's time", {
  paths <- seeded(sample_paths(cav_rates, panel(), 200))
  ends <- expect_valid_paths(paths, cav_rates)
  each <- function(x) rep(x, each = 200)
  expect_identical(paths$subject[ends$first], each(c("a", "b", "c")))
  expect_identical(paths$start[ends$first], each(c(-1, 10, 7)))
  expect_identical(paths$end[ends$last], each(c(2, 14, 7)))
  deaths <- paths[paths$state == "4", ]
  expect_identical(c(deaths$start, deaths$end), rep(14, 400))
  expect_true(all(state_at(paths[paths$subject == "a", ], 0)$state == "2"))
  expect_identical(log_likelihood(cav_rates, panel(visits[9, ])), 0)
})

test_that("sampled histories have the expected statistics", {
  exact <- expected_stats(cav_rates, panel())
  for (method in c("auto", "rejection", "direct", "uniformization")) {
    expect_stats_agree(seeded(sample_stats(cav_rates, panel(), 2e5, method)), exact)
  }
  expect_equal(
    path_stats(seeded(sample_paths(cav_rates, panel(), 5000))),
    seeded(sample_stats(cav_rates, panel(), 5000, threads = 1))
  )
  each <- expected_stats(cav_rates, panel(), per_unit = TRUE)
  expect_equal(colSums(each$dwell), c(a = 3, b = 4, c = 0))
  expect_equal(rowSums(each$jumps, dims = 2), exact$jumps)
})

test_that("untidy visits give the same histories", {
  draw <- function(data) seeded(sample_paths(cav_rates, panel(data), 5))[1:5]
  expected <- draw(visits)
  expect_identical(draw(visits[c(9, 2, 7, 5, 1, 8, 3, 6, 4), ]), expected)
  expect_identical(draw(visits[c(1:9, 1, 5, 7), ]), expected)
  expect_identical(draw(rbind(visits, list("", NA, NA), list("a", -5, NA))), expected)
  expect_identical(draw(transform(visits, time = .Date(time))), expected)
  expect_identical(draw(transform(visits, state = as.character(state))), expected)
  expect_identical(draw(transform(visits, state = factor(state, c(7, 99, 4:1)))), expected)
  expect_identical(
    log_likelihood(cav_rates, given_panel(state ~ time, data = visits[6:7, ])),
    log_likelihood(cav_rates, given_endpoints(2, 2, 1))
  )
})

test_that("impossible visits are named", {
  draw <- function(state, time = seq_along(state), rates = cav_rates) {
    sample_paths(rates, given_panel(state ~ time, who, data.frame(state, time, who = "p")))
  }
  expect_impossible(draw(c(1, 2, 3), c(0, 1, 1)), "row 2 .subject \"p\".*row 3.*no time")
  expect_impossible(draw(c(1, 4, 2)), "row 2.*row 3")
  expect_impossible(draw(c(3, NA, NA, 1), rates = one_way(1:2)), "subject \"p\"")
  late <- rbind(visits, list("b", 15, 1))
  expect_input_error(log_likelihood(cav_rates, panel(late)), "row 10 .subject \"b\"")
})

test_that("bad panels are named", {
  refuses <- function(data, pattern) {
    expect_input_error(log_likelihood(cav_rates, panel(data)), pattern)
  }
  refuses(within(visits, state[7] <- 5), "row 7 .subject \"a\". is 5")
  refuses(within(visits, time[3] <- NA), "row 3")
  refuses(within(visits, who[4] <- NA), "row 4")
  for (twin in c("b ", "B", "b.")) {
    expect_warning(
      panel(within(visits, who[4] <- twin)), "differ only", class = "ctmcbridge_warning"
    )
  }
  refuses(within(visits, state <- NA), "Every state")
  refuses(within(visits, time <- as.Date("15/01/2020") + time), "format")
  refuses(read.csv(text = "who;time;state\na;0;1"), "separator")
  refuses(within(visits, time <- sub(".", ",", time, fixed = TRUE)), "decimal comma")
  refuses(within(visits, time <- .POSIXct(time)), "Date")
  refuses(setNames(visits, c("who", "Time", "state")), "Did you mean \"Time\"")
  refuses(visits[0, ], "no rows")
  with_options <- function(...) {
    log_likelihood(cav_rates, given_panel(state ~ time, who, visits[6:7, ], ...))
  }
  expect_input_error(with_options(exact = 3), "absorbing")
  expect_input_error(with_options(censor = list(1:3)), "named by code")
  expect_input_error(with_options(censor = list("2" = 1:3)), "is a state")
  expect_input_error(with_options(censor = list("99" = 7)), "code \"99\"")
  expect_input_error(given_panel(~time, who, visits), "`formula`")
  expect_input_error(given_panel(state ~ time, visits), "`data`")
})

test_that("a panel prints", {
  expect_output(print(panel()), "9 visits of 3 subjects.*4.*99")
})

test_that("a jump's row that leaves open whether the state changed is reported", {
  jumps <- function(state, ...) {
    given_panel(state ~ time, data = data.frame(state, time = 0:2), obstype = "jump", ...)
  }
  sets <- list(alive = c("well", "ill"), dead = c("war", "plague"))
  expect_complaint(jumps(c("well", "ill", "alive"), censor = sets), "row 3 .* leaves open")
  expect_complaint(jumps(c("well", "ill", "alive"), censor = list(alive = 1:2)), "leaves open")
  expect_complaint(jumps(c(1, 2, 99), censor = list("99" = sets$alive)), "leaves open")
  expect_complaint(jumps(c("well", NA, "ill")), "row 2 .* leaves open")
  expect_complaint(jumps(c(1, 2, 1), misclassification = 0.1 * (1 - diag(2))), "leaves open")
  expect_silent(jumps(c("well", "ill", "dead"), censor = sets))
  expect_silent(jumps(c("well", "ill", "ill")))
})

test_that("survival's special terms are not taken for covariates in silence", {
  visits <- data.frame(id = rep(1:2, each = 2), time = 0:1, state = 1)
  cluster <- identity
  expect_complaint(given_panel(state ~ time, id, visits, covariates = ~ cluster(id)), "ordinary")
  expect_complaint(given_panel(state ~ time, id, visits, covariates = ~ (1 | id)), "ordinary")
})
