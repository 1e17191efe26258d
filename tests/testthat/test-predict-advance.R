# Lifetimes with a Gompertz rate, seen yearly. There are so many `unit`s of time in a year.
ageing_fit <- function(unit = 1, ...) {
  withr::local_seed(1)
  entry <- runif(400, 50, 80)
  left <- log1p(rexp(400) * 0.09 / (0.02 * exp(0.09 * (entry - 60)))) / 0.09
  visits <- do.call(rbind, lapply(1:400, function(id) {
    years <- unique(pmin(0:12, left[id]))
    cbind(id, age = entry[id] + years, state = 1 + (years == left[id]))
  }))
  visits <- transform(as.data.frame(visits), time = visits[, "age"] * unit)
  fit_rates(one_way(1), given_panel(state ~ time, "id", visits, exact = 2, ...))
}

test_that("a Gompertz life expectancy has four digits, at any unit of time", {
  for (unit in c(1, 365)) {
    fit <- ageing_fit(unit, covariates = ~age)
    slope <- coef(fit)[[2]]
    first <- unit * exp(coef(fit)[[1]] + 65 * slope)
    alive <- function(years) exp(-first * expm1(slope * years) / slope)
    found <- function(...) predict(fit, list(age = 65), ..., advance = "age", to = 1)$estimate[1]
    expect_equal(found("dwell", Inf), unit * integrate(alive, 0, 150)$value, tolerance = 5e-5)
    expect_equal(found("probs", 20 * unit), alive(20), tolerance = 5e-5)
  }
  expect_complaint(predict(fit, list(age = 65), time = 1), "advance = \"age\"")
  expect_silent(predict(fit, list(age = 65), time = 1, advance = FALSE))
  expect_equal(speed_of("age", simulate(fit, seed = 1)[[1]]), 1 / 365)
  expect_complaint(predict(fit, list(age = 65), time = 1, advance = c(age = 1)), "about 0.00274")
  expect_input_error(predict(fit, list(age = 65), time = 1, advance = "weight"), "weight")
})

test_that("each draw's life expectancy is its own Gompertz one", {
  skip_on_cran()
  visits <- observed_data(ageing_fit())
  given <- given_panel(state ~ time, "id", visits[visits$id <= 40, ], 2, covariates = ~age)
  draws <- quietly(seeded(sample_rates(fit_rates(one_way(1), given), n = 79, chains = 1)))
  for (time in c(40, 100, Inf)) {
    each <- apply(draws[, 1, ], 1, function(x) {
      alive <- function(years) exp(-x[1] * exp(65 * x[2]) * expm1(x[2] * years) / x[2])
      integrate(alive, 0, min(time, 500))$value
    })
    found <- predict(draws, list(age = 65), "dwell", time, advance = "age", to = 1)
    expect_equal(c(limits_of(found[1, ])), sort(each)[c(40, 2, 78)], tolerance = 5e-4)
  }
})

test_that("a speed that would take an age at entry far beyond the data is reported", {
  visits <- transform(observed_data(ageing_fit(365)), entry = ave(age, id, FUN = min))
  fit <- fit_rates(one_way(1), given_panel(state ~ time, "id", visits, 2, covariates = ~entry))
  risk <- function(advance) predict(fit, list(entry = 65), time = 10, advance = advance)
  expect_input_error(risk("entry"), "365.25")
  expect_complaint(risk(c(entry = 1)), "longest follow-up")
  expect_silent(risk(c(entry = 1 / 365)))
  visits <- transform(visits, year = 1990 + id %% 10, sex = id %% 3 == 0)
  expect_null(describe_outlier(stats::model.matrix(~ sex * year, visits)))
})

test_that("the panel's clock in `newdata` says when a prediction begins", {
  fit <- ageing_fit(cuts = c(65, 75))
  rates <- fit$rates[1, 2, ]
  risks <- -expm1(-c(5 * rates[[1]] + 5 * rates[[2]], 10 * rates[[3]]))
  found <- function(...) from_first(predict(fit, ..., time = 10, to = 2))
  expect_equal(found(data.frame(time = c(60, 85)))$estimate, risks)
  expect_equal(found(start = c(60, 85))[c("start", "estimate")], data.frame(c(60, 85), risks),
    ignore_attr = TRUE
  )
  expect_equal(found(list(period = 3))$estimate, risks[2])
  expect_complaint(found(), "the data begin at 50")
  expect_complaint(found(list(time = 60), start = 85), "disagree")
})
