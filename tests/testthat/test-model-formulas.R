psor_panel <- function(..., data = msm::psor[!is.na(msm::psor$ollwsdrt), ]) {
  skip_if_not_installed("msm")
  given_panel(state ~ months, "ptnum", cbind(data, f = factor(data$hieffusn)), ...)
}

psor_chain <- one_way(rep(0.1, 3)) * upper.tri(diag(4))

# Survival by age, which a Poisson regression fits too once it is split at the `age_cuts`.
age_cuts <- c(60, 70)

lives <- seeded(local({
  lives <- data.frame(id = 1:400, entry = runif(400, 50, 75), sex = c("F", "M"), dose = rexp(400))
  span <- rexp(400, 0.08 * exp(0.03 * (lives$entry - 60)))
  transform(lives, exit = entry + pmin(span, 15), died = span < 15)
}))

lives_panel <- function(...) {
  rows <- rbind(
    cbind(lives, age = lives$entry, state = 1),
    cbind(lives, age = lives$exit, state = 1 + lives$died)
  )
  given_panel(state ~ age, "id", rows, exact = 2, ...)
}

test_that("a formula has the meaning that it has in a Poisson regression", {
  bands <- merge(
    lives, data.frame(low = c(0, age_cuts), high = c(age_cuts, Inf), period = gl(3, 1))
  )
  bands <- transform(bands, span = pmin(exit, high) - pmax(entry, low), event = died & exit <= high)
  bands <- bands[bands$span > 0, ]
  given <- lives_panel(covariates = ~ sex + dose, cuts = age_cuts)
  limit <- 1
  formulas <- list(
    ~ sex * period, ~ as.numeric(period), ~ sex / dose + period, ~ period + offset(log(dose)),
    ~ sex:dose + period, ~ I(dose > limit) * sex + period, ~ (sex + dose + period)^2 - sex:dose
  )
  for (formula in formulas) {
    fit <- fit_rates(one_way(1), given, effects = formula)
    peer <- glm(update(formula, event ~ . + offset(log(span))), poisson, bands)
    parts <- function(names) lapply(strsplit(sub("^1-2:", "", names[-1]), ":"), sort)
    rows <- match(parts(names(coef(fit))), parts(names(coef(peer))))
    expect_setequal(rows, seq_along(coef(peer)[-1]))
    tests <- coef(summary(peer))[c(1, 1 + rows), ]
    expect_equal(coef(summary(fit)), tests, tolerance = 5e-3, ignore_attr = TRUE)
    new <- data.frame(sex = "M", dose = 2)
    expect_equal(
      predict(fit, new, start = 65)$estimate,
      exp(predict(peer, cbind(new, period = "2", span = 1))[[1]]),
      tolerance = 2e-3
    )
  }
})

test_that("`.` is every term, one formula is every rate's, and an interaction has one name", {
  given <- psor_panel(covariates = ~ f * ollwsdrt, cuts = 10)
  fit <- function(...) quietly(fit_rates(psor_chain, given, ...))
  expect_identical(coef(fit(effects = ~.)), coef(fit()))
  by_rate <- list("1-2" = ~ . - f:ollwsdrt, "2-3" = ~ f + ollwsdrt + period)
  by_rate$"3-4" <- ~ period + ollwsdrt + f
  expect_identical(coef(fit(effects = by_rate)), coef(fit(effects = ~ f + ollwsdrt + period)))
  expect_named(coef(fit(effects = list("1-2" = ~ ollwsdrt * f)))[6], "1-2:f1:ollwsdrt")
  nested <- fit(effects = list("2-3" = ~ f / ollwsdrt))
  expect_equal(c(logLik(nested), attr(logLik(nested), "df")), c(-559.8457, 6), tolerance = 1e-6)
})

test_that("an offset is honoured, and a basis in `effects` is that of `covariates`", {
  cav <- transform(msm::cav, dage = pmax(dage, 1))
  panel <- function(formula) given_panel(state ~ years, PTNUM, cav, exact = 4, covariates = formula)
  effects <- list("1-2" = ~ sex + offset(log(dage)))
  fit <- fit_rates(cav_start, panel(~ sex + log(dage)), effects = effects)
  expect_equal(c(logLik(fit), attr(logLik(fit), "df")), c(-1973.233, 8), tolerance = 1e-6)
  curve <- ~ splines::ns(dage, 2) + I(dage > median(dage))
  fits <- lapply(list(~dage, curve), function(formula) {
    fit_rates(cav_start, panel(formula), effects = list("1-2" = curve))
  })
  expect_equal(coef(fits[[1]]), coef(fits[[2]]))
  expect_equal(predict(fits[[1]], list(dage = 20)), predict(fits[[2]], list(dage = 20)))
})

test_that("a covariate may be missing where no formula uses it", {
  given <- psor_panel(covariates = ~ ollwsdrt + hieffusn, data = msm::psor)
  effects <- list("1-2" = ~hieffusn)
  fit <- fit_rates(psor_chain, given, effects = effects)
  alone <- fit_rates(
    psor_chain, psor_panel(covariates = ~hieffusn, data = msm::psor), effects = effects
  )
  expect_equal(logLik(fit), logLik(alone))
  expect_equal(log_likelihood(fit, psor_panel(data = msm::psor)), c(logLik(alone)))
  expect_input_error(fit_rates(psor_chain, given), "`ollwsdrt` is NA for row [0-9]+ of `data`")
  expect_input_error(log_likelihood(list(psor_chain, psor_chain), given), "for 2 regimes")
})

test_that("what is unknown is at its mean, also in an interaction", {
  fit <- fit_rates(one_way(1), lives_panel(covariates = ~sex, cuts = 65), effects = ~ sex * period)
  by_sex <- predict(fit, data.frame(sex = c("F", "M")), start = 70)$estimate
  expect_complaint(found <- predict(fit, start = 70)$estimate, "uses the means")
  expect_equal(
    found, exp(weighted.mean(log(by_sex), c(1, 0) + c(-1, 1) * fit$model$means[["sexM"]]))
  )
})

test_that("what msm means otherwise gets a complaint", {
  given <- psor_panel(covariates = ~ollwsdrt, cuts = 10)
  fit <- function(...) fit_rates(psor_chain, given, ...)
  expect_complaint(fit(effects = ~ollwsdrt), "No formula in `effects` has `period`")
  expect_no_warning(fit(effects = ~ ollwsdrt - period))
  late <- replace(matrix(NA, 4, 4), cbind(2:3, 3:4), "late")
  expect_complaint(fit(equal = late), "share their effects")
  expect_no_warning(fit(equal = list(rates = late)))
  opposite <- replace(matrix(NA, 4, 4), cbind(1:2, 2:3), c(1, -1))
  expect_input_error(fit(equal = list(ollwsdrt = opposite)), "opposite")
  expect_complaint(fit(fixed = c("1-2" = -2)), "held or tied where the covariates are 0")
  expect_no_warning(fit(fixed = c("1-2" = -2), effects = ~ scale(ollwsdrt) - period))
})

test_that("a formula that cannot be meant is refused", {
  fit <- function(effects) {
    fit_rates(psor_chain, psor_panel(covariates = ~ f + jump), effects = effects)
  }
  jump <- seq_len(sum(!is.na(msm::psor$ollwsdrt))) %% 3
  other <- jump
  expect_input_error(fit(~ollwsdrt), "`ollwsdrt`, which is not a covariate")
  expect_input_error(fit(~ I(jump * other)), "`other`, which is not a covariate")
  expect_input_error(fit(~ rank(jump)), "depends on all the rows")
  expect_input_error(fit(~ log(jump)), "is -Inf for")
  expect_input_error(fit(~ offset(f)), "cannot be computed")
  expect_input_error(fit(state ~ f), "one-sided")
  cutoffs <- lapply(c("1-2" = 0.5, "2-3" = 1.5), function(k) ~ I(jump > k))
  expect_input_error(fit(cutoffs), "two meanings")
  expect_complaint(fit(~ 0 + jump), "drops the intercept")
})

test_that("a summary in a term counts every bridge of a row", {
  table <- data.frame(
    x = rep(c(1, 2, 5, 9), each = 2), to = 1:2, n = c(900, 100, 80, 20, 7, 3, 5, 5)
  )
  long <- table[rep(1:8, table$n), ]
  fit <- fit_rates(
    one_way(1), given_endpoints(1, table$to, 1, table$n, table["x"]), effects = ~ scale(x)
  )
  peer <- stats::glm(to == 2 ~ scale(x), stats::binomial("cloglog"), long)
  expect_equal(unname(coef(fit)), unname(coef(peer)), tolerance = 1e-4)
})

test_that("contrasts and lags are not passed over in silence", {
  given <- given_endpoints(1, rep(1:2, 3), 1, 11:16, data.frame(g = gl(3, 2)))
  expect_complaint(fit_rates(one_way(1), given, effects = ~ C(g, contr.sum)), "contrasts")
  visits <- data.frame(
    id = rep(1:20, each = 2), t = 0:1, s = c(1, 1, 2, 2, 1, 2, 2, 2), z = (1:40)^2 %% 7
  )
  fit <- fit_rates("ER", given_panel(s ~ t, id, visits, covariates = ~ c(0, diff(z))))
  expect_input_error(log_likelihood(fit, given_panel(s ~ t, id, visits)), "all the rows")
})
