fitted_value <- function(...) c(logLik(quietly(fit_rates(...))))

test_that("a small cohort's fit is as high as any that holds a coefficient", {
  given <- small_cohort(60, 15)
  expect_gt(fitted_value(illness_death, given), -152.824)
  expect_gt(fitted_value(illness_death, given, start = c("1-3:x" = -1.9)), -152.824)
})

test_that("+I+G reaches IQ-TREE's optimum, and those of the models that it contains", {
  skip_if_not_installed("phangorn")
  on_nj_tree <- function(sequences) {
    tree <- ape::nj(ape::dist.dna(sequences))
    tree$edge.length <- pmax(tree$edge.length, 0)
    given_alignment(tree, sequences)
  }
  mice <- on_nj_tree(get(data("woodmouse", package = "ape", envir = environment())))
  expect_gt(fitted_value("HKY+I+G", mice, fit_lengths = TRUE), -1744.399)
  flu <- ape::read.FASTA(system.file("extdata/trees/H3N2_NA_20.fasta", package = "phangorn"))
  flu <- on_nj_tree(as.matrix(stats::setNames(flu, paste0("t", seq_along(flu)))))
  values <- vapply(c("GTR+I+G", "GTR+I", "GTR+G"), fitted_value, 0, flu, fit_lengths = TRUE)
  expect_gt(values[[1]], max(values[-1], -3107.415) - 1e-3)
})

test_that("ARD ends no lower than SYM, nor that than ER", {
  skip_if_not_installed("ape")
  withr::local_seed(1)
  for (i in 1:5) {
    tree <- ape::rtree(25)
    given <- given_tips(tree, stats::setNames(sample(rep_len(1:3, 25)), tree$tip.label))
    expect_gt(min(diff(vapply(c("ER", "SYM", "ARD"), fitted_value, 0, given))), -1e-3)
  }
})

test_that("a start may name any coefficient, and no other", {
  given <- two_groups()
  fit <- fit_rates("ARD", given)
  expect_equal(coef(fit_rates("ARD", given, start = c("1-2:x" = 2))), coef(fit), tolerance = 1e-3)
  expect_equal(coef(update(fit, start = c("2-1" = -Inf))), coef(fit), tolerance = 1e-3)
  expect_input_error(fit_rates("ARD", given, start = c("1-2:y" = 2)), "1-2:y")
  expect_input_error(fit_rates("ARD", given, start = c("1-2:x" = -Inf)), "finite")
  stated <- restate_model(fit, NULL, list(guess = coef(fit)))
  likelihood <- model_likelihood(stated$model, stated$given, 1)
  expect_equal(likelihood$value(likelihood$start), c(logLik(fit)))
})

test_that("a rate may end at 0 in one period among many", {
  withr::local_seed(1)
  given <- given_endpoints(1, rbinom(300, 1, 0.3) + 1, runif(300, 0, 2), cuts = 1:12 / 6.5)
  fit <- quietly(fit_rates(rbind(c(0, 1), 0), given))
  expect_true(fit$converged)
  # The cumulative hazard that fits best is the isotonic regression, of which this is a coarser one.
  data <- observed_data(given)
  shares <- stats::isoreg(data$time, data$to == 2)
  is_changed <- shares$y[shares$ord]
  expect_lt(logLik(fit), sum(dbinom(is_changed, 1, shares$yf, log = TRUE)) + 1e-6)
  expect_gt(logLik(fit), logLik(quietly(update(fit, effects = ~ as.numeric(period)))))
})

test_that("a covariate that is far out, or of an extreme scale, is named", {
  visits <- observed_data(small_cohort(300, 1))
  visits$bmi[6] <- 99999
  panel <- function(covariates) given_panel(state ~ t, "id", visits, covariates = covariates)
  found <- outcome_of(fit_rates(illness_death, panel(~bmi)))
  expect_match(c(found$error, found$warnings)[1], "`bmi` has the value 99999")
  expect_input_error(fit_rates(illness_death, panel(~ I(x * 1e160))), "I\\(x \\* 1e\\+160\\)")
  expect_input_error(fit_rates(illness_death, panel(~ I(x * 1e-160))), "Change its unit")
  expect_equal(
    fitted_value(illness_death, panel(~ I(x * 1e-80))), fitted_value(illness_death, panel(~x))
  )
})

test_that("too many coefficients are refused before any work", {
  withr::local_options(ctmcbridge.max_bytes = 1e7)
  visits <- observed_data(small_cohort(300, 1))
  given <- given_panel(state ~ t, "id", visits, covariates = ~ factor(id))
  expect_limit_error(fit_rates(illness_death, given), "1,200 coefficients")
})

test_that("a time limit passes through a user's function", {
  slow <- function(a, b) {
    for (i in 1:1e6) i
    rbind(c(0, a), c(b, 0))
  }
  given <- counted_bridges(two_by_two)
  expect_stopped_by_time_limit(repeat fit_rates(slow, given, start = c(a = 1, b = 1)))
})

test_that("an outlier that hides the effects of the other values is an error", {
  skip_if_not_installed("msm")
  visits <- transform(msm::psor, z = hieffusn + sin(ptnum))
  for (outlier in c(9999, 1e9)) {
    visits$z[1] <- outlier
    given <- given_panel(state ~ months, ptnum, visits, covariates = ~z)
    expect_input_error(fit_rates(one_way(c(1, 1, 1)), given), "`z`.*far out")
  }
})
