test_that("a counted column gives what its copies give", {
  count <- rep(c(2, 0, 1, 3, 1, 4), 3)
  parts <- rep(1:2, 9)
  sites <- rep(1:18, count)
  letters <- do.call(rbind, strsplit(gene, ""))
  counted <- given_alignment(gene_tree, gene, partition = parts, count = count)
  copied <- given_alignment(gene_tree, letters[, sites], partition = parts[sites])
  rates <- rates_gamma(list(rates_hky(2), 3 * rates_hky(5)), 0.5)
  expect_equal(log_likelihood(rates, counted), log_likelihood(rates, copied))
  expect_equal(log_likelihood(rates, counted, "site"), log_likelihood(rates, copied, "site"))
  expect_equal(state_probs(rates, counted), state_probs(rates, copied))
  expect_equal(class_probs(rates, counted), class_probs(rates, copied))
  expect_equal(state_frequencies(counted), state_frequencies(copied))
  exact <- expected_stats(rates, copied, per = "site")
  expect_equal(expected_stats(rates, counted, per = "site"), exact)
  expect_stats_agree(seeded(sample_stats(rates, counted, 2e4, per = "site")), exact, 1)
  expect_equal(state_at(seeded(sample_paths(rates, counted)), 0)$site, rep(seq_along(sites), 7))
  expect_equal(nobs(fit_rates("K80", counted)), length(sites))
})

test_that("two billion sites take no room", {
  withr::local_options(ctmcbridge.max_bytes = 1e6)
  count <- c(2e9, rep(1, 17))
  given <- given_alignment(gene_tree, gene, count = count)
  each <- log_likelihood(rates_hky(2), given_alignment(gene_tree, gene), "site")
  expect_equal(log_likelihood(rates_hky(2), given), sum(count * each))
  expect_limit_error(log_likelihood(rates_hky(2), given, "site"))
  skip_if_not_installed("phangorn")
  x <- phangorn::phyDat(do.call(rbind, strsplit(gene, "")))
  attr(x, "weight")[1] <- 1e9
  expect_equal(gene_value(x, rates_hky(1)), phangorn::pml(gene_tree, x)$logLik)
})

test_that("bad counts are refused", {
  expect_input_error(gene_value(gene, count = 1:5), "5 numbers")
  expect_input_error(gene_value(gene, count = c(-1, 1:17)), "count.1. is -1|count\\[1")
  expect_input_error(gene_value(gene, count = rep(2e9, 18)), "in pieces")
  expect_input_error(gene_value(gene, rates_gy(2, 1), count = 1:18), "different counts")
  expect_equal(
    gene_value(gene, rates_gy(2, 1), count = rep(2, 6)), 2 * gene_value(gene, rates_gy(2, 1))
  )
})

test_that("variable sites are conditioned on varying", {
  columns <- t(as.matrix(expand.grid(rep(list(nucleotides), 3))))
  rownames(columns) <- three_tips$tip.label
  snps <- columns[, apply(columns, 2, function(x) any(x != x[1]))]
  given <- given_alignment(three_tips, snps, variable_only = TRUE)
  expect_equal(sum(exp(log_likelihood(rates_gamma(paper_hky / 9, 0.5), given, "site"))), 1)
  expect_input_error(gene_value(gene, variable_only = TRUE), "at site 1 every sequence")
  expect_input_error(fit_rates("HKY+I", given), "Leave out")

  skip_if_not_installed("phangorn")
  snps <- phangorn::phyDat(do.call(rbind, strsplit(gene, ""))[, c(5, 6, 9, 11:13)])
  fit <- phangorn::pml(gene_tree, snps, ASC = TRUE)
  expect_equal(log_likelihood(fit), fit$logLik)
})

test_that("frequencies are counted as the field counts them", {
  given <- given_alignment(three_tips, c(a = "ATGAAA", b = "CTGAAC", c = "ATG--R"))
  expect_equal(state_frequencies(given), c(A = 7.7, C = 2, G = 3.3, T = 3) / 16)
  given <- given_alignment(three_tips, c(a = "ATGAAA", b = "CTGTAC", c = "ATGAAA"))
  freq <- state_frequencies(given, "F3x4")
  expect_equal(freq[c("ATG", "CAC", "GTG")], c(ATG = 4 * 3, CAC = 1, GTG = 0) / (72 - 2 - 3))
  expect_length(state_frequencies(given, "F1x4", code = 2), 60)
})

test_that("counts, parts and blocks go by the names of the columns", {
  columns <- cbind(constant = c(a = "A", b = "A", c = "A"), snp = c("C", "G", "T"))
  for (x in list(columns, data.frame(tip = rownames(columns), columns))) {
    given <- function(...) given_alignment(three_tips, x, ...)
    expect_identical(given(count = c(snp = 1, constant = 100)), given(count = c(100, 1)))
    expect_identical(
      given(partition = c(snp = "p", constant = "q")), given(partition = c("q", "p"))
    )
    expect_input_error(given(blocks = c(snp = 1, constnat = 2)), "no label for these columns")
    expect_complaint(given(count = c(first = 100, second = 1)), "matched by place")
  }
})

test_that("each part may have its own states, and a name does not give it those of the others", {
  two <- c(a = "0110", b = "0101", c = "1001")
  three <- c(a = "012", b = "120", c = "201")
  parts <- rep(2:3, 4:3)
  both <- given_alignment(
    three_tips, setNames(paste0(two, three), names(two)), "equal", parts, variable_only = TRUE
  )
  equal <- function(k) matrix(0.2, k, k, dimnames = list(1:k - 1, 1:k - 1)) * (1 - diag(k))
  alone <- function(k, x) {
    log_likelihood(equal(k), given_alignment(three_tips, x, variable_only = TRUE))
  }
  rates <- list(equal(2), equal(3))
  expect_equal(log_likelihood(rates, both), alone(2, two) + alone(3, three))
  expect_identical(sum(expected_stats(rates, both, per = "regime")$jumps[, "2", 1]), 0)
  expect_input_error(fit_rates("ER", both), "shows only 2")
})
