test_that("a fit has the closed form of two states, and its standard errors", {
  fit <- fit_rates("ARD", counted_bridges(two_by_two, time = 2))
  best <- log(two_state_rates(two_by_two, 2))
  expect_equal(coef(fit), c("1-2" = best[1], "2-1" = best[2]), tolerance = 1e-4)
  loss <- function(logs) -two_state_value(two_by_two, exp(logs[1]), exp(logs[2]), 2)
  expect_equal(c(logLik(fit)), -loss(best), tolerance = 1e-8)
  expect_equal(unname(vcov(fit)), solve(optimHess(best, loss)), tolerance = 1e-3)
  expect_true(fit$converged)
})

test_that("cav has msm's optima and standard errors", {
  fit <- fit_rates(cav_start, cav_panel())
  expect_lt(abs(-2 * logLik(fit) - 3968.7979), 1e-4)
  errors <- c(0.0706, 0.1121, 0.1507, 0.1155, 0.647, 0.2533, 0.1285)
  expect_named(coef(fit), c("1-2", "1-4", "2-1", "2-3", "2-4", "3-2", "3-4"))
  expect_lt(max(abs(sqrt(diag(vcov(fit))) / errors - 1)), 2e-3)
  expect_equal(log_likelihood(fit), c(logLik(fit)))
  expect_lt(-2 * logLik(fit_rates(cav_start, cav_panel(cuts = 5))), 3919.9961)

  # No woman is known to have died in state 2.
  given <- cav_panel(covariates = ~ sex + dage)
  expect_complaint(fit <- fit_rates(cav_start, given), "Running off without limit: \"2-4:sex\"")
  expect_lt(-2 * logLik(fit), 3917.7440)
  expect_equal(log_likelihood(fit), c(logLik(fit)))
  expect_identical(names(which(is.na(diag(vcov(fit))))), "2-4:sex")
})

test_that("credit ratings have ctmcd's optimum, with rates at zero", {
  skip_if_not_installed("ctmcd")
  counts <- get(data("tm_abs", package = "ctmcd", envir = environment()))
  expect_no_warning(fit <- fit_rates(rbind(1 - diag(8)[-8, ], 0), counted_bridges(counts)))
  expect_lt(abs(logLik(fit) + 3194.2537), 1e-4)
  expect_identical(rate_matrix(fit)[1, 8], 0)
  expect_identical(is.na(diag(vcov(fit))), coef(fit) == -Inf)
  expect_output(print(fit), "At zero: \"1-4\"")
})

test_that("named models pass the local peaks of the anoles, and leave the seed alone", {
  skip_if_not_installed("phytools")
  tree <- get(data("anoletree", package = "phytools", envir = environment()))
  tips <- phytools::getStates(tree, "tips")
  withr::local_seed(1)
  seed <- .Random.seed
  fits <- lapply(c(ER = "ER", SYM = "SYM", ARD = "ARD"), fit_rates, given_tips(tree, tips))
  expect_identical(.Random.seed, seed)
  expect_identical(lengths(lapply(fits, coef)), c(ER = 1L, SYM = 15L, ARD = 30L))
  expect_gt(logLik(fits$SYM), -72.8558)
  expect_gt(logLik(fits$ARD), -66.81)
  for (fit in fits) {
    expect_equal(c(logLik(fit)), phytools::fitMk(tree, tips, fixedQ = rate_matrix(fit))$logLik)
  }
})

test_that("effects are uncentred, whatever the place and the unit of the covariate", {
  second <- rbind(c(60, 30), c(10, 50))
  logs <- log(cbind(two_state_rates(two_by_two), two_state_rates(second)))
  plain <- fit_rates("ARD", two_groups())
  for (x in list(c(0, 1), c(1990, 1992), c(1e-9, 3e-9), c(-1e9, 1e9))) {
    fit <- fit_rates("ARD", two_groups(x = x))
    slopes <- (logs[, 2] - logs[, 1]) / diff(x)
    expect_named(coef(fit), c("1-2", "2-1", "1-2:x", "2-1:x"))
    expect_equal(unname(coef(fit)[3:4]) / slopes, c(1, 1), tolerance = 2e-3)
    expect_equal(unname(coef(fit)[1:2]), logs[, 1] - slopes * x[1], tolerance = 2e-3)
    expect_equal(vcov(fit)[3:4, 3:4] * diff(x)^2, vcov(plain)[3:4, 3:4], tolerance = 1e-3)
  }
  alone <- fit_rates("ARD", counted_bridges(two_by_two))
  expect_equal(vcov(plain)[1:2, 1:2], vcov(alone), tolerance = 1e-3)
})

test_that("95% intervals cover the truth about 95% of the time", {
  skip_on_cran()
  withr::local_seed(1)
  rates <- rbind(c(0, 0.4, 0.1), c(0.3, 0, 0.5), 0)
  ratios <- rbind(c(1, 1.5, 1), c(0.7, 1, 2), 1)
  cells <- cbind(c(1, 1, 2, 2), c(2, 3, 1, 3))
  truth <- log(c(rates[cells], ratios[cells]))
  probs <- rbind(transition_probs(rates, 1)[1:2, ], transition_probs(rates * ratios, 1)[1:2, ])
  covered <- replicate(200, {
    counts <- apply(probs, 1, stats::rmultinom, n = 1, size = 2000)
    given <- given_endpoints(
      rep(c(1, 2, 1, 2), each = 3), rep(1:3, 4), 1,
      count = c(counts), covariates = rep(0:1, each = 6)
    )
    limits <- confint(fit_rates(rates, given))
    limits[, 1] < truth & truth < limits[, 2]
  })
  expect_lt(abs(mean(covered) - 0.95), 0.02)
  expect_gt(min(rowMeans(covered)), 0.89)
})

test_that("the start may be wrong by any factor", {
  given <- counted_bridges(two_by_two)
  for (start in c(1e-12, 1e-4, 1e3, 1e6)) {
    fit <- fit_rates(start * (1 - diag(2)), given)
    expect_equal(unname(exp(coef(fit))), two_state_rates(two_by_two), tolerance = 1e-3)
  }
  fit <- fit_rates(rbind(c(0, 1e-14), c(1, 0)), given)
  expect_equal(unname(exp(coef(fit))), two_state_rates(two_by_two), tolerance = 1e-3)
})

test_that("what the data cannot tell is named, and has no standard error", {
  expect_complaint(fit <- fit_rates("ER", counted_bridges(rbind(1:2, 2:1))), "Running off.*rate")
  expect_true(is.na(vcov(fit)))

  # From one start, only the share that has moved is seen.
  one_start <- counted_bridges(rbind(c(70, 30), 0))
  expect_complaint(fit <- fit_rates(1 - diag(2), one_start), "Not told apart.*\"1-2\", \"2-1\"")
  expect_true(all(is.na(confint(fit))))

  # State 3 is never reached, which leaves the others' rates as they were.
  start <- rbind(c(0, 1, 0), c(1, 0, 0), c(1, 0, 0))
  expect_complaint(fit <- fit_rates(start, counted_bridges(two_by_two)), "by the data: \"3-1\"")
  expect_equal(vcov(fit)[1:2, 1:2], vcov(fit_rates("ARD", fit$given)), tolerance = 1e-3)

  twins <- data.frame(x = rep(0:1, each = 4), y = rep(c(0, 2), each = 4), z = 0)
  given <- given_endpoints(rep(1:2, 4), rep(c(1, 1, 2, 2), 2), 1, rep(two_by_two, 2), twins)
  expect_complaint(fit <- fit_rates("ER", given), "\"rate:x\", \"rate:y\", \"rate:z\"")
  expect_false(is.na(vcov(fit)[1, 1]))

  no_return <- rbind(c(80, 20), c(0, 50))
  expect_no_warning(fit <- fit_rates("ARD", two_groups(no_return, no_return)))
  expect_identical(fit$model$coefficients$diagnosis, c(NA, "zero", NA, "idle"))
  expect_no_warning(fit <- fit_rates("ER", counted_bridges(diag(2))))
  expect_identical(c(coef(fit), logLik(fit)), c(rate = -Inf, 0))
})

test_that("a fit that has not converged says so", {
  # The likelihood climbs to a cliff, where its slope is not 0.
  model <- function(x) (if (x < 0.2) x else x / 10) * (1 - diag(2))
  given <- counted_bridges(1000 * two_by_two)
  warnings <- capture_warnings(fit <- fit_rates(model, given, c(x = 0.1), upper = 0.5))
  expect_match(warnings, "did not converge", all = FALSE)
  expect_output(print(fit), "did NOT converge")
})

test_that("impossible data name their subject or site", {
  visits <- data.frame(who = c("a", "a", "b", "b"), time = c(0, 1), state = c(1, 2, 2, 1))
  given <- given_panel(state ~ time, who, visits)
  expect_impossible(fit_rates(rbind(0:1, 0), given), "subject \"b\"")
  expect_impossible(sample_rates(rbind(0:1, 0), given), "subject \"b\"")
  sequences <- c(a = "AAA", b = "AGC", c = "AAA", d = "AAA", e = "AAA")
  transitions <- function(rate) rate * (rates_hky(2) > 0.3)
  given <- given_alignment(five_tips, sequences, root = "equal")
  expect_impossible(fit_rates(transitions, given, c(rate = 1)), "Site 3")
})

test_that("edge lengths are fitted as phangorn fits them", {
  skip_if_not_installed("phangorn")
  sequences <- seeded(five_sequences(rates_hky(4), 400))
  tree <- five_tips
  tree$edge.length <- c(0, rep(1, 6))
  fit <- fit_rates(rates_hky, given_alignment(tree, sequences), c(kappa = 1), fit_lengths = TRUE)
  theirs <- phangorn::optim.pml(
    phangorn::pml(five_tips, phangorn::phyDat(sequences)),
    model = "K80", control = phangorn::pml.control(epsilon = 1e-12, maxit = 50, trace = 0)
  )
  expect_equal(c(logLik(fit)), theirs$logLik, tolerance = 1e-7)
  expect_equal(coef(fit), c(kappa = theirs$Q[2]), tolerance = 2e-3)
  expect_equal(sort(fit$given$tree$edge.length), sort(theirs$tree$edge.length), tolerance = 2e-3)
  expect_equal(log_likelihood(fit), c(logLik(fit)))
  expect_identical(attr(logLik(fit), "df"), 8L)

  loss <- function(x) {
    tree$edge.length <- x[-1]
    -log_likelihood(rates_hky(x[1]), given_alignment(tree, sequences))
  }
  curvature <- optimHess(c(coef(fit), fit$given$tree$edge.length), loss)
  expect_equal(c(vcov(fit)), solve(curvature)[1, 1], tolerance = 2e-3)
  expect_complaint(fit_rates("ER", fit$given, fit_lengths = TRUE), "Not told apart")
})

test_that("an edge may end at length zero", {
  sequences <- seeded(five_sequences(rates_hky(4), 200))
  sequences["b", ] <- sequences["a", ]
  given <- given_alignment(five_tips, sequences)
  expect_no_warning(fit <- fit_rates(rates_hky, given, c(kappa = 1), fit_lengths = TRUE))
  expect_identical(fit$given$tree$edge.length[2:3], c(0, 0))
  expect_s3_class(sample_jumps(fit), "data.frame")
})

test_that("arguments that do not suit the model are refused", {
  given <- counted_bridges(two_by_two)
  expect_input_error(fit_rates("er", given), "\"ER\", \"SYM\", \"ARD\"")
  expect_input_error(fit_rates(1, given), "a matrix of rates, a function")
  expect_input_error(fit_rates("ER", given, start = 1), "named as in")
  expect_input_error(fit_rates(1 - diag(2), given, upper = 5), "that is a function")
  expect_input_error(fit_rates("ER", given, fit_lengths = TRUE), "needs a tree")
  tips <- c(a = 1, b = 1, c = 2, d = 2, e = 1)
  given <- given_tips(five_tips, tips, root = "stationary", cuts = 0.2)
  expect_input_error(fit_rates("ER", given, fit_lengths = TRUE), "across the `cuts`")
  expect_input_error(fit_rates("ARD", given), "Give `root`")
})

test_that("a long fit can be interrupted", {
  calls <- 0
  model <- function(rate) {
    calls <<- calls + 1
    if (calls == 8) signalCondition(structure(list(), class = c("interrupt", "condition")))
    rate * (1 - diag(2))
  }
  given <- counted_bridges(two_by_two)
  expect_identical(tryCatch(fit_rates(model, given, c(rate = 1)), interrupt = function(i) calls), 8)
})

test_that("a large tree's standard errors need no E step for each edge", {
  skip_if_not_installed("phangorn")
  tree <- ape::unroot(seeded(ape::rtree(100, br = function(n) rexp(n, 20))))
  given <- given_alignment(tree, seeded(phangorn::simSeq(tree, 200, Q = c(1, 4, 1, 1, 4, 1))))
  fit <- fit_rates(rates_hky, given, c(kappa = 1), fit_lengths = TRUE)
  likelihood <- model_likelihood(fit$model, fit$given, 1)
  peak <- likelihood$at(log(c(coef(fit), fit$given$tree$edge.length)))
  expect_lt(length(find_curvature(peak, likelihood)$values), 40)
  likelihood$kind[] <- "argument"
  whole <- find_covariance(find_loadings(find_curvature(peak, likelihood), matrix(coef(fit))))
  expect_equal(c(vcov(fit)), c(whole), tolerance = 2e-3)
})

test_that("the two branches at a root count once under reversible rates", {
  skip_if_not_installed("ape")
  tree <- ape::read.tree(text = "((a:.1,b:.2):.01,((c:.1,d:.3):.1,e:.2):.19);")
  given <- given_alignment(tree, gene)
  expect_complaint(fit <- fit_rates(rates_hky, given, c(kappa = 2), fit_lengths = TRUE), "split")
  expect_equal(attr(logLik(fit), "df"), 8)
  expect_output(print(fit), "frequencies were held equal")
  expect_output(
    print(fit_rates(rates_gy, given, c(kappa = 2, omega = 0.5))), "at `codon_frequencies`"
  )
})

test_that("a tree with no lengths is taken when they are fitted", {
  skip_if_not_installed("ape")
  bare <- given_alignment(ape::read.tree(text = "((a,b),(c,d),e);"), gene)
  fit <- fit_rates(rates_hky, bare, c(kappa = 2), fit_lengths = TRUE)
  with_start <- fit_rates(
    rates_hky, given_alignment(gene_tree, gene), c(kappa = 2), fit_lengths = TRUE
  )
  expect_equal(log_likelihood(fit), c(logLik(with_start)), tolerance = 1e-6)
  expect_input_error(fit_rates(rates_hky, bare, c(kappa = 2)), "fit_lengths")
})

test_that("a logical matrix and a start with a diagonal are read, and hundreds of rates are not", {
  value <- logLik(fit_rates(cav_start, cav_panel()))
  expect_equal(logLik(fit_rates(cav_start > 0, cav_panel())), value)
  expect_equal(logLik(fit_rates((cav_start > 0) + diag(4), cav_panel())), value)
  expect_input_error(fit_rates(rates_gy(2, 0.5), given_alignment(gene_tree, gene)), "the function")
})

test_that("only what was observed is counted", {
  skip_if_not_installed("msm")
  data <- msm::cav[1:300, ]
  count <- function(data) nobs(fit_rates("ER", given_panel(state ~ years, PTNUM, data, exact = 4)))
  data$state[c(3, 10, 20, 30)] <- NA
  expect_identical(count(data), count(data[!is.na(data$state), ]))
})

test_that("held coefficients and chosen and tied effects give msm's estimates", {
  effects <- list("1-2" = ~ dage + sex, "1-4" = ~dage)
  chosen <- fit_rates(cav_start, cav_panel(covariates = ~ dage + sex), effects = effects)
  expect_equal(-2 * c(logLik(chosen)), 3933.2772, tolerance = 1e-7)
  expect_equal(
    as.matrix(summary(chosen)$hazard_ratios),
    rbind(
      "1-2:dage" = c(estimate = 1.0214, lower = 1.0105, upper = 1.0324),
      "1-4:dage" = c(1.0271, 1.0097, 1.0448), "1-2:sex" = c(0.55266, 0.34313, 0.89014)
    ),
    tolerance = 1e-4
  )
  by_kind <- rbind(c(NA, "worse", NA, "dead"), c("better", NA, "worse", "dead"), NA, NA)
  by_kind[3, c(2, 4)] <- c("better", "dead")
  tied <- fit_rates(cav_start, cav_panel(covariates = ~sex), equal = list(sex = by_kind))
  expect_equal(-2 * c(logLik(tied)), 3959.3555, tolerance = 1e-7)
  expect_equal(summary(tied)$hazard_ratios$estimate, c(0.63138, 1.35496, 1.35735), tolerance = 2e-4)
  held <- fit_rates(cav_start, cav_panel(), fixed = log(c("3-2" = 0.25, "3-4" = 0.25)))
  expect_equal(c(-2 * logLik(held), attr(logLik(held), "df")), c(3978.6947, 5), tolerance = 1e-7)
  expect_equal(
    unname(rate_matrix(held)[2, ]), c(0.21948, -0.64655, 0.35644, 0.070632), tolerance = 1e-4
  )

  given <- cav_panel(covariates = ~sex)
  expect_input_error(fit_rates(cav_start, given, effects = list("1-3" = ~sex)), "\"1-2\", \"1-4\"")
  expect_input_error(fit_rates(cav_start, given, effects = list("1-2" = ~age)), "are \"sex\"")
  expect_input_error(fit_rates(cav_start, given, fixed = c("1-2:age" = 0)), "\"1-2:sex\"")
})

test_that("a log that is held at 0 may have been meant as a rate", {
  expect_complaint(fit_rates("ARD", counted_bridges(two_by_two), fixed = c("2-1" = 0)), "rate of 1")
})
