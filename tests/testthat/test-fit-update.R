test_that("an update is the call with those changes", {
  given <- cav_panel(covariates = ~ sex + dage)
  fit <- function(...) fit_rates(cav_start, given, fixed = c("2-4" = -3), ...)
  first <- fit(effects = list("1-2" = ~dage))
  expect_identical(update(first), first)
  expect_identical(update(first, effects = list("1-4" = ~sex)), fit(effects = list("1-4" = ~sex)))
  expect_length(diagnosed(update(first, fixed = NULL)$model, "fixed"), 0)
  expect_input_error(update(first, efects = ~sex), "not arguments: \"efects\"")
  expect_input_error(update(first, ~ . + sex), "`effects =`")
  expect_complaint(update(first, effects = list("1-2" = ~.)), "every term of `given`")
  no_deaths <- given_panel(state ~ years, PTNUM, msm::cav, covariates = ~dage)
  expect_complaint(update(first, no_deaths), "no `exact`")
})

test_that("a named model keeps its states, and estimates start afresh", {
  three <- fit_rates("ER", counted_bridges(diag(3) * 20 + 2))
  expect_identical(dim(update(three, counted_bridges(two_by_two))$rates), c(3L, 3L))
  visits <- data.frame(id = rep(1:20, each = 3), time = 0:2, state = c(1, 1, 2, 1, 2, 2))
  given <- given_panel(
    state ~ time, id, visits, misclassification = 0.1 * (1 - diag(2)), initial = 1:0
  )
  fit <- fit_rates(one_way(1), given, fit_misclassification = TRUE)
  expect_identical(fit$given$misclassification[[1, 2]], 0)
  expect_identical(coef(update(fit, fit$given)), coef(fit))
})

test_that("a fit as the model keeps its ties and what it holds", {
  given <- counted_bridges(two_by_two)
  expect_named(coef(fit_rates(fit_rates("ER", given), given)), "rate")
  held <- fit_rates("ARD", given, fixed = c("1-2" = log(0.05)))
  expect_equal(coef(fit_rates(held)), coef(held), tolerance = 1e-4)
  chosen <- fit_rates("ARD", two_groups(), effects = list("1-2" = ~x))
  expect_complaint(again <- fit_rates(chosen, given), "only gives the starting rates")
  expect_equal(coef(again), coef(fit_rates("ARD", given)), tolerance = 1e-3)
  expect_input_error(fit_rates(held, given, fixed = c(none = 1)), "\"none\"")
})

test_that("a saved fit needs nothing of its session", {
  skip_on_cran()
  skip_if_not_installed("msm")
  file <- withr::local_tempfile()
  in_new_r(bquote({
    library(splines)
    large <- runif(1e5)
    helpers <- list(table = function(rate) rate * rates_hky(2) + 0 * large[1])
    older <- function(x) x > limit
    limit <- 30
    bridges <- given_endpoints("A", c("A", "G"), 1, c(9, 3))
    panel <- given_panel(
      state ~ years, PTNUM, msm::cav[1:500, ], 4, covariates = ~ ns(dage, 2) + age
    )
    saveRDS(file = .(file), list(
      fit_rates(function(rate) helpers$table(rate), bridges, c(rate = 1)),
      fit_rates("ER", panel, effects = ~ ns(dage, 2) + older(age))
    ))
  }))
  output <- in_new_r(bquote({
    detach("package:ctmcbridge")
    fits <- readRDS(.(file))
    cat(vapply(fits, function(fit) isTRUE(all.equal(coef(update(fit)), coef(fit))), NA), "")
    cat(nrow(predict(fits[[2]], list(dage = 20, age = 50))), "\n")
  }))
  expect_identical(output, "TRUE TRUE 9 ")
})

test_that("new observations that change what the model means get a complaint", {
  by_sex <- function(sex, name = "sex") {
    given_endpoints(1, c(1, 2, 1, 2), 1, c(90, 10, 60, 40), stats::setNames(data.frame(sex), name))
  }
  sex <- factor(c("m", "m", "f", "f"), c("m", "f"))
  both <- function(rate, ratio) list(one_way(rate), one_way(rate * ratio))
  fit <- quietly(fit_rates(both, by_sex(sex), c(rate = 1, ratio = 1)))
  expect_input_error(update(fit, by_sex(as.character(sex))), "another order")
  named <- function(rate, ratio) stats::setNames(both(rate, ratio), c("m", "f"))
  fit <- update(fit_rates(named, by_sex(sex), c(rate = 1, ratio = 1)), by_sex(as.character(sex)))
  expect_equal(coef(fit)[["ratio"]], log(0.6) / log(0.9), tolerance = 1e-5)
  expect_identical(regimes(fit), regimes(by_sex(as.character(sex))))
  expect_complaint(update(fit_rates(one_way(1), by_sex(sex)), by_sex(sex, "arm")), "no `sex`")
  visits <- data.frame(id = rep(1:6, each = 2), t = 0:1, s = c(1, 1, 1, 2, 2, 2, 2, 9, 1, 1, 2, 2))
  fit <- fit_rates("ER", given_panel(s ~ t, id, visits, censor = list("9" = 1:2)))
  expect_match(
    capture_warnings(update(fit, given_panel(s ~ t, id, visits))), "no `censor`", all = FALSE
  )
  expect_input_error(fit_rates("ER"), "`given` is missing")
})
