test_that("an alignment prints its sizes, and survives being stored", {
  skip_if_not_installed("ape")
  tree <- ape::read.tree(text = "((a:1, b:1):1, c:2);")
  given <- given_alignment(tree, c(a = "ATGATG", b = "ATGATG", c = "ATAATA"), partition = rep(1, 6))
  expect_output(
    print(unserialize(serialize(given, NULL))),
    "3 sequences .* 4 edges\n6 sites in 3 patterns, or 2 codons in 1 pattern\nPartition: \"1\""
  )
  given$alignment$letters$codes[1] <- as.raw(2)
  expect_input_error(print(given), "has been changed")
})

test_that("an ambiguous codon allows its sense codons", {
  expect_identical(
    allowed_text(c(a = "TGRta-", b = "---AUG"), rates_gy(2, 1)),
    rbind(c("TGG", "TAC/TAT"), c("any", "ATG"))
  )
  mitochondrial <- rates_gy(2, 1, rep(1 / 60, 60), code = 2)
  expect_identical(allowed_text(c(a = "TGR"), mitochondrial, "a"), matrix("TGA/TGG"))
})

test_that("amino acids have their own ambiguous letters", {
  strings <- c(a = "bzjN", b = "X-?w")
  expected <- rbind(c("N/D", "Q/E", "I/L", "N"), c("any", "any", "any", "W"))
  expect_identical(allowed_text(strings, equal_rates(residues)), expected)
  skip_if_not_installed("ape")
  letters <- ape::as.AAbin(do.call(rbind, strsplit(strings, "")))
  expect_identical(allowed_text(letters, equal_rates(residues)), expected)
  # ape's reader of files drops J.
  strings <- sub("j", "i", strings)
  expected[1, 3] <- "I"
  file <- withr::local_tempfile(lines = paste0(">", names(strings), "\n", strings))
  proteins <- ape::read.FASTA(file, type = "AA")
  expect_identical(allowed_text(proteins, equal_rates(residues)), expected)
  expect_input_error(allowed_text(proteins, paper_hky), "holds amino acids")
  expect_input_error(allowed_text(proteins, rates_gy(2, 1)), "holds amino acids")
})

test_that("other states are matched by name, and a gap may be one", {
  x <- rbind(a = c("0", "-", NA), b = c("x", "1", "?"))
  expect_identical(
    allowed_text(x, equal_rates(c("1", "0", "x", "-"))),
    rbind(c("0", "-", "any"), c("x", "1", "any"))
  )
  expect_identical(allowed_text(x, equal_rates(c("1", "0", "x")))[1, 2], "any")
  expect_input_error(allowed_text(x, equal_rates(c("0", "1", "x", "X"))), "more than case")
})

test_that("errors name the sequence and the site", {
  refuses <- function(b, rates, pattern, ...) {
    x <- c(a = strrep("A", nchar(b)), b = b)
    expect_input_error(allowed_text(x, rates, ...), pattern)
  }
  codon <- rates_gy(2, 1)
  refuses("AAAAE", paper_hky, "Site 5 of sequence \"b\" is \"E\"")
  refuses("AAAAAATARAAA", codon, "Site 3 \\(nucleotides 7 to 9\\) of sequence \"b\".*stop codon")
  refuses("AAAA.A", codon, "Site 5 of sequence \"b\" is \".\"")
  refuses("AAAAA", codon, "5 sites, which is not a multiple of three")
  refuses("LL*L", equal_rates(residues), "Site 3 of sequence \"b\" is \"\\*\", a stop")
  refuses("AAAAAA", codon, "within codon 2", partition = c(1, 1, 1, 1, 2, 2))
  refuses("AAAAAA", paper_hky, "one label for each codon", partition = 1:2)
  refuses(strrep("ACGT", 20), equal_rates(residues), "every letter .* is a nucleotide")
  refuses("A", equal_rates(c("1", "2")), "Site 1 of sequence \"a\".*Name the rates")
})

test_that("the kept answer is not used for other states or letters", {
  states_of <- function(text, rates) {
    alignment_sets(read_alignment(c(a = text), "a"), read_rates(rates))$states
  }
  expect_identical(states_of("CG", paper_hky), c(3L, 2L))
  expect_identical(states_of("CGG", paper_hky), c(3L, 2L))
  expect_identical(states_of("GC", paper_hky), c(2L, 3L))
  expect_identical(states_of("GC", equal_rates(c("A", "C", "G", "T"))), c(3L, 2L))
})

test_that("letters joined by a slash are a set, unless they name a state", {
  x <- list(a = c("0/2", "1"), b = c("2/1/0", "1/?"))
  expect_identical(allowed_text(x, equal_rates(0:2)), rbind(c("0/2", "1"), "any"))
  expect_input_error(allowed_text(x, equal_rates(0:1)), "Site 1 of sequence \"a\" is \"0/2\"")
  x <- rbind(a = "0/1", b = "1")
  named <- tip_likelihoods(read_alignment(x, c("a", "b")), equal_rates(c("0", "0/1", "1")))
  expect_identical(named[[1]], cbind(c(0, 1, 0)))
})

test_that("a last column of stops is left out, and no other", {
  codon <- rates_gy(2, 0.5, rep(1 / 61, 61))
  ending <- function(...) stats::setNames(paste0(gene, c(...)), names(gene))
  for (ends in list("TAA", c("TAA", "TGA", "---", "TAR", "NNN"))) {
    expect_message(value <- gene_value(ending(ends), codon), "number 7, is a stop")
    expect_equal(value, -68.5855, tolerance = 1e-6)
  }
  expect_input_error(gene_value(ending("TAATAA"), codon), "Site 7.*stop")
  expect_input_error(suppressMessages(gene_value(ending("TGATAA"), codon)), "Site 7.*stop")
})

test_that("a cell may hold a codon", {
  cells <- t(vapply(gene, substring, character(6), seq(1, 16, 3), seq(3, 18, 3)))
  codon <- rates_gy(2, 0.5, rep(1 / 61, 61))
  expect_equal(gene_value(cells, codon), -68.5855, tolerance = 1e-6)
  vague <- replace(gene, 1, "AYG---CCCGGGTTTACT")
  expect_equal(gene_value(replace(cells, c(1, 6), c("ayg", "-")), codon), gene_value(vague, codon))
  expect_input_error(gene_value(replace(cells, 6, "TAA"), codon), "Site 2 of sequence \"a\".*stop")
})

test_that("a tree with no lengths is taken, but only a fit can use it", {
  bare <- gene_tree
  bare$edge.length <- NULL
  given <- given_alignment(bare, gene)
  expect_input_error(log_likelihood(rates_hky(2), given), "fit_lengths = TRUE")
  expect_input_error(given_alignment(bare, gene, cuts = 1), "no branch lengths")
})
