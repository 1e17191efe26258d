marked <- function(text) {
  skip_if_not_installed("ape")
  given_alignment(ape::read.tree(text = text), selected_gene, covariates = "marks")
}

test_that("the branch models and M8a reach the optima of codeml 4.9j", {
  skip_on_cran()
  given <- marked("((a,b)#1,(c#1,d),e);")
  optima <- c(M0 = -356.080853, MA0 = -347.912134, MA = -346.311649)
  fits <- quietly(lapply(names(optima), fit_rates, given, fit_lengths = TRUE))
  expect_equal(vapply(fits, logLik, 0), unname(optima), tolerance = 2e-6)
  expect_equal(anova(fits[[2]], fits[[3]])$Df, c(11, 12))
  expect_named(coef(fits[[1]]), c("kappa", "omega.background", "omega.#1"))
  expect_output(print(fits[[3]]), "foreground is mark = \"#1\", on 2 edges")
  fit <- quietly(fit_rates("M8a", given_alignment(gene_tree, selected_gene), fit_lengths = TRUE))
  expect_equal(c(logLik(fit)), -347.923702, tolerance = 2e-6)
})

test_that("marks are read as PAML and HyPhy write them", {
  marks <- function(text) {
    given <- marked(text)
    as.character(regimes(given)$mark[given$nodes$regime[match(1:7, given$nodes$unit)]])
  }
  expect_identical(
    marks("((a#2,b)$1,(c{fg},d#0),e);"),
    c("#1", "#2", "#1", "background", "fg", rep("background", 2))
  )
  expect_identical(marks("((a,b){Test},(c,d){Background},e);"), c("Test", rep("background", 6)))
  expect_identical(marks("(('a #2',b)$1 #2,(c,d),e);")[1:3], c("#2", "#2", "#1"))
  expect_input_error(marks("((a,b),(c,d),e);"), "no label")
  expect_complaint(marks("((a,b),(c#1,d),e)#1;"), "The root")
})

test_that("a foreground that is not the second group is reported", {
  groups <- rep(c("foreground", "other"), c(1, 6))
  given <- given_alignment(gene_tree, gene, covariates = groups)
  expect_complaint(state_model(list(model = "MA"), given), "second group")
  state <- function(covariates, model = "MA") {
    state_model(list(model = model), given_alignment(gene_tree, gene, covariates = covariates))
  }
  expect_complaint(state(rep(c("clade", "other"), c(1, 6))), "second group")
  expect_input_error(state(c(TRUE, rep(NA, 6))), "missing covariate")
  expect_complaint(state(c(a = TRUE), "M0"), "goes to every edge")
})

test_that("classes that were each scaled apart are reported, also by branch", {
  apart <- lapply(list(c(0.1, 0.1), c(1, 1), c(0.1, 3)), lapply, rates_gy, kappa = 2)
  expect_complaint(rates_mixture(apart), "synonymous rates differ")
  together <- lapply(list(c(0.1, 1), c(0.1, 3)), function(omega) rates_gy(2, omega)$rates)
  expect_silent(rates_mixture(do.call(Map, c(list, together))))
})

test_that("held lengths in another unit are reported, and negative ones can start a fit", {
  given <- function(x) given_alignment(`$<-`(gene_tree, "edge.length", x), selected_gene)
  fit <- fit_rates("M0", given(replace(gene_tree$edge.length, 2, -0.01)), fit_lengths = TRUE)
  expect_equal(c(logLik(fit)), -356.137797, tolerance = 2e-6)
  lengths <- fit$given$tree$edge.length
  expect_silent(fit_rates("M0", given(lengths)))
  expect_complaint(fit_rates("M0", given(lengths / 3)), "but [23][.0-9]* times those lengths")
  expect_match(outcome_of(fit_rates("M0", given(300 * lengths)))$warnings, "were held", all = FALSE)
  found <- outcome_of(seeded(sample_rates("K80", given(100 * lengths), 2, burnin = 0, chains = 1)))
  expect_match(found$warnings, "were held", all = FALSE)
  expect_input_error(fit_rates("M0", given(replace(lengths, 2, -0.01))), "edge 2 .* negative")
})

test_that("one value for all edges, and a root that only one model tells, are reported", {
  skip_if_not_installed("ape")
  for (one in list(3, "a", "mark")) {
    expect_complaint(given_alignment(gene_tree, selected_gene, covariates = one), "every edge")
  }
  given <- marked("((a#1,b)#1,((c,d),e));")
  fit <- function(given) quietly(fit_rates("M0", given, fit_lengths = TRUE, code = 12))
  plain <- fit(given_alignment(ape::read.tree(text = "((a,b),((c,d),e));"), selected_gene))
  expect_complaint(anova(plain, fit(given)), "count 7 and 8 branch lengths")
  expect_input_error(anova(plain, quietly(update(plain, model = "HKY"))), "Codons, nucleotides")
})
