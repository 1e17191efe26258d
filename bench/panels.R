# Panels against msm.

rates <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), 0)

one_likelihood <- peer("msm", "one likelihood")

e_step <- function() {
  given <- given_panel(state ~ years, "PTNUM", msm::cav, exact = 4)
  times <- time_each(
    function() expected_stats(rates, given, threads = 1),
    function() {
      msm::msm(state ~ years, msm::cav$PTNUM, msm::cav, rates, deathexact = 4, fixedpars = TRUE)
    }
  )
  result("An E step on `cav`", one_likelihood, times[1], times[2], 10)
}

# Nearly every interval has a matrix of its own.
e_step_by_age <- function() {
  likelihood <- function() {
    msm::msm(
      state ~ years, msm::cav$PTNUM, msm::cav, rates,
      deathexact = 4, covariates = ~age, covinits = list(age = rep(0.01, 7)), fixedpars = TRUE
    )
  }
  fit <- likelihood()
  given <- given_fit(fit)
  times <- time_each(function() expected_stats(fit, given, per = "regime", threads = 1), likelihood)
  result("An E step on `cav` by age, per regime", one_likelihood, times[1], times[2], 10)
}

# A panel is laid out once, so its likelihood should cost little more than its intervals'.
panel_likelihood <- function() {
  cav <- msm::cav
  later <- which(duplicated(cav$PTNUM))
  intervals <- given_endpoints(cav$state[later - 1], cav$state[later], diff(cav$years)[later - 1])
  panel <- given_panel(state ~ years, "PTNUM", cav, exact = 4)
  times <- time_each(
    function() log_likelihood(rates, panel, threads = 1),
    function() log_likelihood(rates, intervals, threads = 1),
    rounds = 15
  )
  result("Likelihood of the panel `cav`", "Its intervals", times[1], times[2], 1.2, TRUE)
}

predictions <- function() {
  fit <- function() {
    given <- given_panel(state ~ years, "PTNUM", msm::cav, exact = 4, covariates = ~ dage + sex)
    fit_rates(rates, given, effects = list("1-2" = ~ dage + sex, "1-4" = ~dage), threads = 1)
  }
  fitted <- fit()
  rows <- data.frame(dage = runif(1e4, 10, 60), sex = 0:1)
  times <- withr::with_options(
    list(ctmcbridge.threads = 1), time_each(function() predict(fitted, rows, time = 10), fit)
  )
  result("Predictions for 10,000 distinct rows", "The fit", times[1], times[2], 30, TRUE)
}

check <- function() {
  withr::local_options(ctmcbridge.threads = 1)
  ours <- fit_rates(rates, given_panel(state ~ years, "PTNUM", msm::cav, exact = 4))
  theirs <- msm::msm(state ~ years, msm::cav$PTNUM, msm::cav, rates, deathexact = 4)
  result(
    "The check of a fit to `cav`", peer("msm", "`pearson.msm()`"),
    time_each(function() goodness_of_fit(ours)),
    seconds_once(function() msm::pearson.msm(theirs)), 20
  )
}

if (is_installed("msm")) {
  rbind(e_step(), e_step_by_age(), panel_likelihood(), predictions(), check())
}
