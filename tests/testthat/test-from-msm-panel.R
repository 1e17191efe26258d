skip_if_not_installed("msm")

cav <- few_patients()
any_jump <- cav_rates + 0.1 * (1:4 < 4)

test_that("covariates are read whole, centred or not, with factors and constraints", {
  effects <- list(age = 1:7 / 200, army = -3:3 / 5, `age:army` = 7:1 / 900)
  for (center in c(TRUE, FALSE)) {
    expect_fit_whole(fit_cav(covariates = ~ age * arm, covinits = effects, center = center))
  }
  expect_fit_whole(n = 5000, fit_cav(
    covariates = ~ factor(sex) + age, covinits = list(`factor(sex)1` = 1:7 / 5), deathexact = 4,
    constraint = list(`factor(sex)1` = c(1, 1, -1, 2, 2, 3, -3)), qconstraint = c(1, 1, 2:6)
  ))
  by_rate <- list(`1-2` = ~sex, `2-3` = ~age)
  expect_fit_whole(fit_cav(covariates = by_rate, covinits = list(sex = 1, age = 0.02)))
  fit <- fit_cav(covariates = ~sex, deathexact = 4, fixedpars = FALSE, hessian = FALSE)
  expect_fit_whole(fit)
  expect_equal(regimes(given_fit(fit)), data.frame(sex = 0:1))
})

test_that("periods are read whole, with msm's rule that nobody is dead at a cut", {
  effects <- list(`timeperiod[3,8)` = 1:7 / 5, `timeperiod[8,Inf)` = -(1:7) / 5)
  expect_fit_whole(fit_cav(pci = c(3, 8), covinits = effects), n = 5000)
  fit <- fit_cav(pci = c(3, 8), covariates = ~sex, covinits = effects, deathexact = 4)
  expect_fit_whole(fit)
  expect_named(regimes(given_fit(fit)), c("sex", "period"))
})

test_that("the types of observation and censoring are read whole", {
  expect_fit_whole(fit_cav(exacttimes = TRUE, qmatrix = any_jump), n = 5000)
  cav$type <- ifelse(cav$state == 4, 3, 1 + seq_len(nrow(cav)) %% 2)
  expect_fit_whole(fit_cav(obstype = type, data = cav, qmatrix = any_jump), n = 5000)
  cav$state[seq(1, 200, 7)] <- 99
  cav$state[which(cav$state == 2)[1:5]] <- 98
  sets <- list(1:3, 2:3)
  for (states in list(NULL, c("w", "m", "s", "d"), c(4, 0, 1, 2))) {
    named <- `dimnames<-`(cav_rates, list(states, states))
    fit <- fit_cav(
      data = cav, qmatrix = named, censor = 99:98, censor.states = sets, deathexact = 4
    )
    expect_fit_whole(fit)
  }
  expect_fit_whole(fit, n = 5000)
})

test_that("rows are those of the model frame, in any order of subjects", {
  cav <- cav[order(-cav$PTNUM), ]
  cav$age[c(2, 30)] <- NA
  effects <- list(age = 1:7 / 99)
  fit <- fit_cav(data = cav, covariates = ~age, ematrix = cav_errors, covinits = effects)
  expect_fit_whole(fit)
  expect_equal(state_probs(fit), msm::viterbi.msm(fit)$pstate, ignore_attr = TRUE)
})

test_that("a second row in an absorbing state is no second entry", {
  again <- transform(cav[cav$state == 4, ][1, ], years = years + 1)
  cav <- rbind(cav, again)
  cav <- cav[order(cav$PTNUM), ]
  expect_fit_whole(fit_cav(data = cav, deathexact = 4))
  hidden <- fit_cav(data = cav, deathexact = 4, ematrix = cav_errors)
  expect_input_error(given_fit(hidden), "subject 100002.*followed by a visit")
})

test_that("what cannot be read whole is refused by name", {
  expect_input_error(given_fit(fit_cav(obstype = 3)), "in the state of the row before")
  fit <- fit_cav()
  fit$data$subject.weights <- c(2, 1)
  expect_input_error(given_fit(fit), "subject.weights")
  expect_complaint(log_likelihood(fit, given_panel(state ~ years, PTNUM, cav)), "subject.weights")
  fit$data <- NULL
  expect_input_error(given_fit(fit), "that has its `data`")
})
