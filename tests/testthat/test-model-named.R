test_that("the nucleotide models reach phangorn's optimum, with its degrees of freedom", {
  skip_on_cran()
  skip_if_not_installed("phangorn")
  all <- get(utils::data("Laurasiatherian", package = "phangorn", envir = environment()))
  sequences <- phangorn::phyDat(as.character(all)[1:7, 1:900])
  tree <- phangorn::NJ(phangorn::dist.ml(sequences))
  control <- phangorn::pml.control(trace = 0, epsilon = 1e-11, maxit = 50)
  for (name in c("JC", "K80+I", "F81+G8", "HKY+G", "GTR+F+G4")) {
    base <- sub("[+].*", "", name)
    freq <- if (base %in% c("JC", "K80")) rep(0.25, 4) else phangorn::baseFreq(sequences)
    k <- if (grepl("G8", name)) 8 else if (grepl("[+]G", name)) 4 else 1
    peer <- phangorn::optim.pml(
      phangorn::pml(tree, sequences, freq, k = k, inv = 0.2 * grepl("I", name)),
      optQ = !base %in% c("JC", "F81"),
      subs = if (base == "GTR") c(1:5, 0) else c(0, 1, 0, 0, 1, 0),
      optGamma = k > 1, optInv = grepl("I", name), control = control
    )
    fit <- fit_rates(name, given_alignment(tree, sequences), fit_lengths = TRUE)
    expect_equal(c(logLik(fit)), peer$logLik, tolerance = 2e-6)
  }
  expect_named(coef(fit), c("AC", "AG", "AT", "CG", "CT", "shape"))
  expect_equal(attr(logLik(fit), "df"), 6 + 3 + 11)
  expect_output(print(fit), "GTR.F.G4: 6 parameters and 11 branch lengths")
})

test_that("the site models reach codeml's optimum, classes, dN and dS", {
  skip_on_cran()
  # The values are from codeml 4.9j, with `CodonFreq = 2`.
  given <- given_alignment(gene_tree, selected_gene)
  optima <- c(
    M0 = -356.137797, M1a = -347.923707, M2a = -333.30237, M7 = -347.991475, M8 = -333.326231
  )
  fits <- suppressWarnings(lapply(names(optima), fit_rates, given, fit_lengths = TRUE))
  expect_equal(vapply(fits, logLik, 0), unname(optima), tolerance = 2e-6)
  expect_equal(anova(fits[[2]], fits[[3]])$Df, c(10, 12))
  expect_equal(class_probs(fits[[3]])[c(2, 16, 29), 3], c(0.774, 0.896, 0.992), tolerance = 1e-3)
  expect_identical(order(summary(fits[[5]])$classes$omega), 1:11)
  expect_output(print(fits[[3]]), "Classes of sites")
  # codeml's lengths do not depend on the codons that were seen, and these are few.
  expect_equal(colSums(dn_ds(fits[[1]])[-1]), c(dn = 0.9153, ds = 0.5682), tolerance = 0.05)
  limits <- confint(fits[[1]], "omega", method = "profile")
  held <- fit_rates("M0", given, fit_lengths = TRUE, fixed = c(omega = limits[2]))
  expect_equal(anova(held, fits[[1]])[2, 4], 0.05, tolerance = 0.01)
})

test_that("each part has its own parameters and speed", {
  sequences <- seeded(
    cbind(five_sequences(rates_hky(8), 900), five_sequences(rates_hky(1) / 3, 900))
  )
  given <- given_alignment(five_tips, sequences, partition = rep(c("fast", "slow"), each = 900))
  fit <- fit_rates("K80", given, fit_lengths = TRUE)
  truth <- c(kappa.fast = 8, kappa.slow = 1, speed.slow = 1 / 3)
  expect_named(coef(fit), names(truth))
  limits <- confint(fit, level = 0.999)
  expect_true(all(limits[, 1] < truth & truth < limits[, 2]))
  expect_equal(log_likelihood(fit), c(logLik(fit)))
})

test_that("lengths that start too long do not leave the sites in the wrong classes", {
  skip_if_not_installed("phangorn")
  withr::local_seed(1)
  tree <- ape::unroot(ape::rtree(300, br = function(n) rexp(n, 25)))
  draw <- function(speed) as.character(phangorn::simSeq(tree, 30, rate = speed))
  sequences <- do.call(cbind, lapply(gamma_means(0.6, 4), draw))
  from <- function(lengths) {
    given <- given_alignment(`$<-`(tree, "edge.length", lengths), sequences)
    c(logLik(fit_rates("JC+G", given, fit_lengths = TRUE)))
  }
  expect_equal(from(3.2 * tree$edge.length), from(tree$edge.length), tolerance = 1e-6)
})

test_that("lengths are fitted alone, under fixed rates", {
  given <- given_alignment(gene_tree, gene)
  fit <- fit_rates(function() rates_hky(1), given, fit_lengths = TRUE)
  # From phangorn's `optim.pml()`.
  expect_equal(c(logLik(fit)), -69.420643, tolerance = 1e-6)
  expect_equal(logLik(fit_rates("JC", given, fit_lengths = TRUE)), logLik(fit))
  expect_equal(c(logLik(fit_rates("JC", given))), log_likelihood(rates_hky(1), given))
  expect_output(print(summary(fit)), "0 parameters and 7 branch lengths")
})

test_that("what a named model cannot do is refused", {
  given <- given_alignment(gene_tree, gene)
  for (name in c("TIM4", "HKY+", "HKY+G+G", "M2a+G", "GTR+R3")) {
    expect_input_error(fit_rates(name, given), "\"GTR\".*\"M8\"")
  }
  expect_input_error(fit_rates("GTR+R3", given), "free rates")
  expect_input_error(fit_rates("mtREV+G4", given), "rates_gtr")
  expect_input_error(fit_rates("MA", given), "two groups")
  expect_input_error(fit_rates("HKY", two_groups()), "for sequences")
  expect_input_error(fit_rates("HKY", given, code = 2), "named codon model")
  expect_input_error(fit_rates("HKY", given, c(omega = 1)), "are \"kappa\"")
  expect_input_error(fit_rates("HKY", given, upper = 5), "as a function")
  expect_input_error(fit_rates("M7", given_alignment(gene_tree, gene, cuts = 0.1)), "all branches")
})

test_that("sequences of one letter are named as the trouble", {
  given <- given_alignment(three_tips, c(a = "AAAA", b = "AAAA", c = "AAAA"))
  expect_input_error(fit_rates("HKY", given), "only \"A\"")
})
