five_of <- function(name, n_sites, type = "DNA") {
  skip_if_not_installed("phangorn")
  loadNamespace("phangorn")
  all <- get(utils::data(list = name, package = "phangorn", envir = environment()))
  given_alignment(five_tips, `rownames<-`(as.character(all)[1:5, 1:n_sites], letters[1:5]))
}

expect_optima <- function(given, optima, df) {
  fits <- lapply(names(optima), function(name) logLik(fit_rates(name, given, fit_lengths = TRUE)))
  expect_lt(max(abs(unlist(fits) - optima)), 0.005)
  expect_equal(vapply(fits, attr, 0, "df") - 7, df)
}

test_that("names reach the optima of IQ-TREE 2.0.7, with its degrees of freedom", {
  skip_on_cran()
  expect_optima(five_of("Laurasiatherian", 400), c(
    TN = -1227.0261, K3P = -1241.0017, TPM2u = -1226.1293, "TPM3+FQ" = -1240.9418,
    TIM = -1226.7509, TIM2e = -1236.9434, "TIM3+F" = -1226.9214, "TVM+FO" = -1225.2574,
    "SYM+FQ" = -1235.8371
  ), c(5, 2, 5, 2, 6, 3, 6, 7, 5))
  expect_optima(
    five_of("chloroplast", 200),
    c("LG+G4" = -1106.6946, "WAG+F" = -1099.0864, "JTT+I" = -1114.8432), c(1, 19, 1)
  )
})

test_that("a name that could be misread gets a complaint", {
  given <- given_alignment(gene_tree, selected_gene)
  value <- function(name) logLik(fit_rates(name, given, fit_lengths = TRUE))
  expect_complaint(expect_equal(value("JC+F"), value("JC")), "write \"F81.F\"")
  expect_complaint(expect_equal(value("TPM2"), value("TPM2+FQ")), "say which")
  expect_match(outcome_of(value("SYM"))$warnings, "SYM.FQ", all = FALSE)
})

test_that("+ASC is `variable_only`", {
  snps <- c(a = "ACTAGC", b = "GCTAGT", c = "GTCACT", d = "GTCTCC", e = "ACCAGC")
  expect_equal(
    logLik(quietly(fit_rates("K80+ASC", given_alignment(gene_tree, snps)))),
    logLik(quietly(fit_rates("K80", given_alignment(gene_tree, snps, variable_only = TRUE))))
  )
  fit <- fit_rates("K80+ASC", given_alignment(gene_tree, snps), fit_lengths = TRUE)
  expect_silent(update(fit, given_alignment(gene_tree, snps)))
  expect_null(update(fit, model = "K80")$given$variable_only)
  expect_input_error(fit_rates("K80+ASC", given_alignment(gene_tree, gene)), "variable sites")
})

test_that("a protein's rates have its published frequencies, or those that are given", {
  expect_equal(stationary_probs(rates_protein("LG"))[["A"]], 0.079066, tolerance = 1e-5)
  rates <- rates_protein("WAG", rep(0.05, 20))
  expect_equal(rates["A", "R"] / rates["N", "D"], 0.551571 / 5.42942)
  expect_equal(mean(diag(rates)), -1)
})
