test_that("every verb takes a fit, with its own observations or others", {
  fit <- fit_rates("ARD", two_groups())
  expect_identical(given_fit(fit), two_groups())
  expect_identical(seeded(sample_jumps(fit)), seeded(sample_jumps(fit$rates, two_groups())))
  expect_equal(sum(state_probs(fit)), 300)
  stats <- expected_stats(fit, per = "regime")
  expect_equal(stats$jumps[1, 2, ] / stats$dwell[1, ], fit$rates[1, 2, ], tolerance = 1e-3)
  expect_equal(c(colSums(aperm(fit$rates, c(2, 1, 3)))), numeric(4))

  at <- function(x) matrix(exp(coef(fit)[1:2] + x * coef(fit)[3:4]), 2, 2) * (1 - diag(2))
  plain <- given_endpoints(1, 2, 1)
  expect_complaint(expect_equal(rate_matrix(fit), rate_matrix(at(0.5))), "uses the means")
  expect_complaint(value <- log_likelihood(fit, plain), "uses the means")
  expect_equal(value, log_likelihood(at(0.5), plain))
  other <- given_endpoints(1, 2, 1, covariates = data.frame(y = 1:2, x = c(3, -1)))
  each <- c(log_likelihood(at(3), plain), log_likelihood(at(-1), plain))
  expect_equal(log_likelihood(fit, other, per = "bridge"), each)
  unrelated <- given_endpoints(1, 2, 1, covariates = data.frame(y = 1))
  expect_input_error(log_likelihood(fit, unrelated), "needs the covariate `x`")
  as_text <- given_endpoints(1, 2, 1, covariates = data.frame(x = "1"))
  expect_input_error(log_likelihood(fit, as_text), "`x` is text or a factor")
  single <- fit_rates("ER", counted_bridges(two_by_two))
  expect_equal(log_likelihood(single, other), 2 * log_likelihood(rate_matrix(single), plain))
})

test_that("some of the subjects have the rates that they had among all", {
  skip_if_not_installed("msm")
  data <- transform(msm::cav[1:900, ], group = c("b", "a", "c")[PTNUM %% 3 + 1])
  panel <- function(data, covariates = ~ group * dage, cuts = 5) {
    given_panel(state ~ years, PTNUM, data, exact = 4, covariates = covariates, cuts = cuts)
  }
  equal <- list(rates = matrix("all", 4, 4))
  fit <- fit_rates(cav_start, panel(data), equal = equal)
  some <- log_likelihood(fit, panel(data[data$group == "c", ]), per = "subject")
  expect_equal(some, log_likelihood(fit, per = "subject")[names(some)])
  expect_equal(log_likelihood(fit, panel(data, cuts = 4)), log_likelihood(fit))
  expect_equal(log_likelihood(fit, panel(data, NULL, NULL)), log_likelihood(fit))
  expect_input_error(log_likelihood(fit, panel(transform(data, group = "d"))), "`group` at \"d\"")
})

test_that("any term means in other data what it meant in the fit's", {
  skip_if_not_installed("msm")
  panel <- function(data, ...) given_panel(state ~ years, PTNUM, data, exact = 4, ...)
  data <- msm::cav[1:900, ]
  some <- data[data$dage < 25, ]
  equal <- list(rates = matrix("all", 4, 4))
  limit <- 30
  older <- function(x) x > limit
  formulas <- list(
    ~ scale(dage), ~ sqrt(dage) * sex, ~ poly(dage, 2), ~ splines::ns(dage, 2), ~ older(dage),
    ~ I(dage > median(dage)), ~ I(dage - mean(dage)), ~ cut(dage, c(0, 20, 40, 70)), ~ factor(sex),
    ~ as.numeric(factor(dage %/% 20)), ~ relevel(factor(dage > 30), "TRUE"), ~ I(scale(dage)^2),
    ~ ave(state, PTNUM, FUN = cummax), ~ ave(years, PTNUM, FUN = max), ~ cut(dage, 3)
  )
  for (formula in formulas) {
    fit <- fit_rates(cav_start, panel(data, covariates = formula), equal = equal)
    fit <- unserialize(serialize(fit, NULL))
    each <- log_likelihood(fit, per = "subject")[as.character(unique(some$PTNUM))]
    expect_equal(log_likelihood(fit, panel(some), per = "subject"), each)
    expect_equal(log_likelihood(fit, panel(some, covariates = ~ dage + sex), "subject"), each)
  }
  ranked <- fit_rates(cav_start, panel(data, covariates = ~ rank(dage)), equal = equal)
  expect_input_error(log_likelihood(ranked, panel(some)), "depends on all the rows")
})

test_that("a fit brings its cuts and finds its covariates", {
  skip_if_not_installed("expm")
  fit <- fit_rates(cav_start, cav_panel(cuts = 5))
  exact <- expm::expm(5 * fit$rates[, , 1]) %*% expm::expm(5 * fit$rates[, , 2])
  expect_equal(exact[1, 4], 0.523, tolerance = 1e-3)
  expect_equal(transition_probs(fit, 10), exact)
  expect_equal(state_probs(fit, given_endpoints(1, NA, 10))[1, ], exact[1, ])

  fit <- fit_rates(cav_start, cav_panel(covariates = ~dage))
  subject <- data.frame(state = c(1, NA), years = c(0, 10), dage = 60)
  dead <- function(data) state_probs(fit, given_panel(state ~ years, data = data))[[2, 4]]
  expect_equal(dead(subject), 0.6192, tolerance = 1e-4)
  expect_complaint(dead(subject[1:2]), "uses the means")
  by_sex <- suppressWarnings(fit_rates(cav_start, cav_panel(covariates = ~sex)))
  expect_complaint(rate_matrix(by_sex), "do not determine \"2-4\"")
})

test_that("a function's several matrices are not passed off as one", {
  model <- function(a, b) list(a * (1 - diag(2)), b * (1 - diag(2)))
  fit <- fit_rates(model, two_groups(), c(a = 1, b = 1))
  expect_equal(log_likelihood(fit), c(logLik(fit_rates("ER", two_groups()))))
  expect_input_error(rate_matrix(fit), "several matrices")
  expect_input_error(log_likelihood(fit, two_groups(x = 2:3)), "other regimes")
  second <- given_endpoints(1, 2, 1, covariates = data.frame(x = 1))
  expect_equal(log_likelihood(fit, second), log(transition_probs(fit$rates[[2]], 1)[1, 2]))

  given <- given_alignment(five_tips, seeded(five_sequences(rates_hky(4), 100)))
  mixed <- fit_rates(function(kappa) rates_gamma(rates_hky(kappa), 2), given, c(kappa = 1))
  expect_identical(substitution_kinds(mixed), substitution_kinds(rates_hky(2)))
  expect_input_error(rate_matrix(mixed), "several matrices")
  fit <- fit_rates(rates_hky, given, c(kappa = 1))
  expect_equal(rate_matrix(fit), rates_hky(coef(fit)[["kappa"]]))
})

test_that("a panel takes the fit's `exact`, unless it says otherwise", {
  fit <- fit_rates(cav_start, cav_panel())
  panel <- function(...) given_panel(state ~ years, PTNUM, msm::cav, ...)
  expect_complaint(value <- log_likelihood(fit, panel()), "takes the fit's")
  expect_equal(value, -1984.399, tolerance = 1e-6)
  expect_no_warning(value <- log_likelihood(fit, panel(obstype = "visit")))
  expect_equal(value, log_likelihood(fit$rates, panel()))
  ahead <- given_panel(state ~ years, data = data.frame(state = c(1, NA), years = 0:1))
  expect_no_warning(state_probs(fit, ahead))
})

test_that("a term that follows each subject sees only the new subjects' rows", {
  worst <- ~ ave(state, PTNUM, FUN = cummax)
  fit <- fit_rates(cav_start, cav_panel(covariates = worst), effects = list("1-2" = worst))
  some <- msm::cav[msm::cav$PTNUM %in% unique(msm::cav$PTNUM)[1:100], ]
  value <- log_likelihood(fit, given_panel(state ~ years, PTNUM, some, exact = 4))
  expect_equal(value, -560.1932, tolerance = 1e-6)
})

test_that("fitted lengths go with the same tree, however it is written", {
  skip_if_not_installed("ape")
  sequences <- seeded(five_sequences(rates_hky(4), 200))
  fit <- fit_rates("HKY", given_alignment(five_tips, sequences), fit_lengths = TRUE)
  value <- function(tree) log_likelihood(fit, given_alignment(tree, sequences))
  turned <- ape::read.tree(text = ape::write.tree(ape::rotate(five_tips, 7)))
  reordered <- ape::reorder.phylo(five_tips, "postorder")
  for (tree in list(five_tips, reordered, turned, fit$given$tree)) {
    expect_equal(expect_no_warning(value(tree)), c(logLik(fit)))
  }
  expect_equal(value(`$<-`(five_tips, "edge.length", NULL)), c(logLik(fit)))
  longer <- `$<-`(five_tips, "edge.length", 2 * five_tips$edge.length)
  expect_complaint(found <- value(longer), "other lengths")
  expect_equal(found, log_likelihood(fit$rates, given_alignment(longer, sequences)))
  expect_complaint(value(`$<-`(five_tips, "tip.label", c("a", "c", "b", "d", "e"))), "another tree")
})

test_that("a length that the data cannot tell counts for nothing, and has no dN or dS", {
  given <- given_alignment(gene_tree, replace(gene, "a", gsub(".", "-", gene[["a"]])))
  warnings <- capture_warnings(fit <- fit_rates("M0", given, fit_lengths = TRUE))
  expect_match(warnings, "say nothing of the length of edge . \\(to tip \"a\"", all = FALSE)
  expect_identical(attr(logLik(fit), "df"), 2L + 5L)
  above <- gene_tree$edge[, 2] == match("a", gene_tree$tip.label)
  expect_identical(is.na(dn_ds(fit)$dn), above)
  expect_identical(is.na(dn_ds(fit, given)$ds), above)
})

test_that("a fit's genetic code is used, and no other", {
  fit <- fit_rates("M0", given_alignment(gene_tree, gene), code = 12)
  expect_identical(substitution_kinds(fit)["CTG", "TTG"], "nonsynonymous")
  expect_input_error(substitution_kinds(fit, code = 1), "genetic code 12")
  expect_input_error(dn_ds(fit, code = 1), "genetic code 12")
})
