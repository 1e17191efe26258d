test_that("a likelihood-ratio test gives msm's", {
  plain <- fit_rates(cav_start, cav_panel())
  effects <- list("1-2" = ~ dage + sex, "1-4" = ~dage)
  chosen <- fit_rates(cav_start, cav_panel(covariates = ~ dage + sex), effects = effects)
  table <- anova(plain, chosen)
  expect_named(table, c("Df", "logLik", "Chisq", "Pr(>Chisq)"))
  expect_equal(table$Df, c(7, 10))
  expect_equal(table$Chisq[2], 35.521, tolerance = 1e-4)
  expect_equal(table[2, 4] / 9.4559e-08, 1, tolerance = 1e-3)
  expect_equal(anova(chosen, plain)$Chisq, table$Chisq)
})

test_that("fits to different data are not compared", {
  fit <- fit_rates("ER", counted_bridges(two_by_two))
  expect_input_error(anova(fit), "two or more")
  expect_input_error(anova(fit, fit_rates("ARD", counted_bridges(t(two_by_two)))), "different data")
  expect_input_error(anova(fit, fit_rates("ARD", counted_bridges(two_by_two, 2))), "different data")
  sequences <- seeded(five_sequences(rates_hky(3), 50))
  on_tree <- function(x, ...) fit_rates("ER", given_alignment(five_tips, x, ...))
  expect_input_error(anova(on_tree(sequences), on_tree(sequences[, c(1, 1:49)])), "different data")
  expect_s3_class(anova(on_tree(sequences), on_tree(sequences, partition = rep(1:2, 25))), "anova")
})

test_that("a profile interval ends where the test would reject", {
  counts <- rbind(c(8, 2), c(1, 5))
  drop_at <- function(up) {
    best <- optimize(function(down) two_state_value(counts, up, down), c(0, 20), maximum = TRUE)
    2 * (c(logLik(fit)) - best$objective)
  }
  fit <- fit_rates("ARD", counted_bridges(counts))
  limits <- exp(c(confint(fit, "1-2", method = "profile", level = 0.9)))
  expect_equal(vapply(limits, drop_at, 0), rep(qchisq(0.9, 1), 2), tolerance = 1e-3)
  model <- function(up, down) rbind(c(0, up), c(down, 0))
  own <- fit_rates(model, counted_bridges(counts), c(up = 1, down = 1))
  expect_equal(c(confint(own, "up", method = "profile", level = 0.9)), limits, tolerance = 1e-3)
})

test_that("a rate of 0 has the upper limit of its profile", {
  fit <- fit_rates("ARD", counted_bridges(rbind(c(80, 20), c(0, 50))))
  expect_equal(
    unlist(summary(fit)$rates[2, ], use.names = FALSE), c(0, 0, 0.04304), tolerance = 1e-3
  )
})

test_that("a likelihood with the first visits is not compared to one without", {
  visits <- seeded(data.frame(
    id = rep(1:100, each = 3), time = 0:2, state = sample(2, 300, TRUE, c(0.8, 0.2)), x = 0:1
  ))
  errors <- 0.1 * (1 - diag(2))
  fit <- function(...) {
    quietly(fit_rates("ER", given_panel(state ~ time, id, visits, misclassification = errors, ...)))
  }
  with_first <- fit(initial = c(0.8, 0.2))
  given_first <- fit(obstrue = time == 0, covariates = ~x)
  expect_input_error(anova(with_first, given_first), "first visits")
  expect_complaint(AIC(with_first, given_first), "first visits")
  expect_complaint(BIC(with_first, given_first), "first visits")
  expect_equal(logLik(fit()), logLik(fit(initial = c(0.5, 0.5))))
  expect_no_warning(table <- AIC(with_first, fit()))
  expect_identical(rownames(table), c("with_first", "fit()"))
})

test_that("subjects' names and the start of their clocks are not data", {
  plain <- fit_rates(cav_start, cav_panel())
  data <- transform(msm::cav, PTNUM = paste0("p", PTNUM %% 997, "-", PTNUM))
  by_age <- given_panel(state ~ I(years + PTNUM_age), PTNUM, cbind(data, PTNUM_age = data$dage), 4)
  expect_equal(anova(plain, fit_rates(cav_start, by_age, fixed = c("2-4" = -3)))$Df, 7:6)
})

test_that("fits on different trees are not tested against each other", {
  skip_if_not_installed("ape")
  sequences <- seeded(five_sequences(rates_hky(3), 100))
  fit <- function(text, name = "K80") {
    quietly(
      fit_rates(name, given_alignment(ape::read.tree(text = text), sequences), fit_lengths = TRUE)
    )
  }
  own <- fit("((a,b),(c,d),e);")
  expect_input_error(anova(fit("((a,c),(b,d),e);", "JC"), own), "different shapes")
  expect_complaint(AIC(fit("((a,c),(b,d),e);"), own), "different shapes")
  expect_equal(anova(fit("(a,(b,(e,(d,c))));", "JC"), own)$Df, 7:8)
  expect_equal(anova(fit("((a,b),c,d,e);"), own)$Df, 7:8)
})

test_that("counted frequencies are degrees of freedom, in a function too", {
  given <- given_alignment(five_tips, seeded(five_sequences(rates_hky(3), 100)))
  df <- function(freq, ...) {
    attr(logLik(fit_rates(function(kappa) rates_hky(kappa, freq), given, c(kappa = 2), ...)), "df")
  }
  expect_identical(df(state_frequencies(given)), attr(logLik(fit_rates("HKY", given)), "df"))
  rounded <- round(state_frequencies(given), 2)
  expect_identical(c(df(rounded), df(rounded, counted_df = 3)), c(1L, 4L))
})

test_that("observations are compared by what they say, and not by how they are written", {
  second <- rep(
    c("a", "b", "c", "x", "a", "b", "c", "x", "b", "c"), c(11, 2, 2, 5, 2, 12, 1, 5, 4, 16)
  )
  visits <- data.frame(id = rep(1:60, each = 2), t = 0:1)
  visits$s <- c(rbind(rep(c("a", "b", "c"), each = 20), second))
  fit <- function(model, x = c("a", "b"), data = visits) {
    quietly(fit_rates(model, given_panel(s ~ t, id, data, censor = list(x = x))))
  }
  expect_input_error(anova(fit("ER", c("a", "c")), fit("SYM")), "one `censor` code")
  lone <- rbind(visits, data.frame(id = 61, t = 0, s = "a"))
  expect_equal(anova(fit("ER", data = lone), fit("SYM"))$Chisq, anova(fit("ER"), fit("SYM"))$Chisq)
  weighted <- function(model, factor) {
    visits$s <- factor * (0.1 + outer(visits$s, c(a = "a", b = "b", c = "c"), "=="))
    quietly(fit_rates(model, given_panel(s ~ t, id, visits, initial = rep(1, 3) / 3)))
  }
  expect_complaint(anova(weighted("ER", 1), weighted("SYM", 2)), "different likelihoods")
  expect_silent(anova(weighted("ER", 2), weighted("SYM", 2)))
  dna <- c(a = "ACGTNAA", b = "ATGTAAA", c = "GCGAAAA")
  on_tree <- function(model, x) quietly(fit_rates(model, given_alignment(three_tips, x)))
  expect_silent(anova(on_tree("JC", dna), on_tree("K80", chartr("TN", "U-", dna))))
})

test_that("a panel with misclassification has the data of one without, also with named states", {
  visits <- data.frame(id = rep(1:30, each = 3), time = 0:2, state = seeded(sample(2, 90, TRUE)))
  fit <- function(...) quietly(fit_rates(well_ill, given_panel(state ~ time, "id", visits, ...)))
  errors <- rbind(c(0.9, 0.1), c(0.1, 0.9))
  expect_silent(AIC(fit(), fit(misclassification = errors, obstrue = time == 0)))
})

test_that("`exact` and `censor` are the same by name and by number", {
  allowed <- rbind(well = c(0, 1, 1), ill = c(1, 0, 1), dead = 0)
  state <- c("well", "ill", "dead", "ill", "well", "alive")
  visits <- data.frame(id = rep(1:2, each = 3), time = 0:2, state)
  fit <- function(exact, alive) {
    given <- given_panel(state ~ time, id, visits, exact, censor = list(alive = alive))
    quietly(fit_rates(allowed, given))
  }
  expect_silent(anova(fit("dead", c("well", "ill")), fit(3, 1:2)))
})
