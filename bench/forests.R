# Panels and trees against msm and phytools.

e_step <- function() {
  rates <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), 0)
  given <- given_panel(state ~ years, "PTNUM", msm::cav, exact = 4)
  times <- time_each(
    function() expected_stats(rates, given),
    function() {
      msm::msm(state ~ years, msm::cav$PTNUM, msm::cav, rates, deathexact = 4, fixedpars = TRUE)
    }
  )
  result("An E step on `cav`", "msm's likelihood", times[1], times[2], 10)
}

# Nearly every interval has a matrix of its own.
e_step_by_age <- function() {
  rates <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), 0)
  likelihood <- function() {
    msm::msm(
      state ~ years, msm::cav$PTNUM, msm::cav, rates,
      deathexact = 4, covariates = ~age, covinits = list(age = rep(0.01, 7)), fixedpars = TRUE
    )
  }
  fit <- likelihood()
  given <- given_fit(fit)
  times <- time_each(function() expected_stats(fit, given, per = "regime", threads = 1), likelihood)
  result("An E step on `cav` by age, per regime", "msm's likelihood", times[1], times[2], 10)
}

maps <- function() {
  tree <- get(data("anoletree", package = "phytools", envir = environment()))
  tips <- phytools::getStates(tree, "tips")
  rates <- matrix(0.0231, 6, 6, dimnames = rep(list(sort(unique(tips))), 2))
  diag(rates) <- -5 * 0.0231
  times <- time_each(
    function() as_simmap(sample_paths(rates, given_tips(tree, tips), 1000)),
    function() phytools::make.simmap(tree, tips, Q = rates, nsim = 10, message = FALSE),
    rounds = 5
  ) / c(1000, 10)
  result("A map of 1,000 on `anoletree`", "`make.simmap`", times[1], times[2], 1000)
}

rbind(
  if (is_installed("msm")) rbind(e_step(), e_step_by_age()),
  if (is_installed("phytools")) maps()
)
