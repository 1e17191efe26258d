codon_value <- function(sequences, ...) {
  gene_value(sequences, rates_gy(2, 0.5), ...)
}

test_that("a sequence's last codon may be a stop, and any other only if it is allowed", {
  ended <- replace(gene, TRUE, paste0(gene, c("TAA---", "TGA---", "AAATAG", "AAGCCC", "AAA---")))
  unknown <- gsub("(TAA|TGA)---$", "------", sub("TAG$", "---", ended))
  expect_message(expect_equal(codon_value(ended), codon_value(unknown)), "stop of 3 sequences")
  within <- function(codon) replace(gene, "c", sub("AGG", codon, gene[["c"]]))
  expect_input_error(codon_value(within("TAG")), "Site 2 .* of sequence \"c\".*stops = ")
  expect_equal(codon_value(within("TAG"), stops = "missing"), codon_value(within("---")))
  expect_complaint(codon_value(sub("^ATG", "TGA", gene), stops = "missing"), "reading frame")
})

test_that("a protein may end with a star", {
  value <- function(c) {
    gene_value(c(a = "MKL", b = "MRL", c = c, d = "MKF", e = "MEL"), rates_protein("LG"))
  }
  expect_message(expect_equal(value("MK*"), value("MK-")), "final stop")
  expect_input_error(value("M*L"), "a stop")
})

test_that("MACSE's marks are unknown letters", {
  edited <- function(start) replace(gene, "b", sub("^ATGAAG", start, gene[["b"]]))
  expect_equal(codon_value(edited("~~~!!G")), codon_value(edited("NNNNNG")))
  expect_equal(gene_value(edited("~~~!!G")), gene_value(edited("NNNNNG")))
})

test_that("F3x4 counts an ambiguous letter with no regard for stops, and may have zeros", {
  sequences <- c(a = "TANCCA", b = "TACCCG", c = "TATCCA")
  freq <- state_frequencies(given_alignment(three_tips, sequences), "F3x4")
  expect_equal(freq[["CCA"]] / freq[["CCC"]], 2)
  short <- c(a = "ATGAAACCC", b = "ATGAGACCA", c = "ATGGAACCG")
  fit <- quietly(fit_rates("M0", given_alignment(three_tips, short)))
  expect_equal(log_likelihood(fit), c(logLik(fit)))
})
