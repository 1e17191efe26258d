test_that("tips and alignments read their letters alike", {
  amino <- rates_gtr(matrix(1, 20, 20, dimnames = list(residues, residues)))
  two <- matrix(c(0, 1, 2, 0), 2, dimnames = list(0:1, 0:1))
  codon <- rates_gy(2, 1)
  cases <- list(
    list(paper_hky, c("a", "R", "-", "C/T", "u"), c("A", "A/G", NA, "{CT}", "T")),
    list(amino, c("U", "B", "x", "K", "O"), c(NA, "D&N", NA, "K", "?")),
    list(two, c("0/1", "(01)", "{0, 1}", "0", "1"), c(NA, NA, NA, "0", "1")),
    list(codon, c("AAR", "ATG", "---", "ggg", "GGA"), c("AAA/AAG", "ATG", NA, "GGG", "GGA"))
  )
  for (case in cases) {
    values <- lapply(case[2:3], function(seen) {
      seen <- stats::setNames(seen, names(gene))
      c(
        log_likelihood(case[[1]], given_tips(gene_tree, seen)),
        gene_value(cbind(seen), case[[1]], root = "equal")
      )
    })
    expect_equal(unlist(values), rep(values[[2]][1], 4))
  }
})

states_of <- function(x) states_in_alignment(read_alignment(x, rownames(x) %||% names(x)))

test_that("a stray letter is an error at its site, and never a state", {
  for (stray in c("#", ".", "*", "\r", "E", "1")) {
    x <- replace(gene, 2:3, c(paste0("ATGAAGCC", stray, "GGATTTACC"), "ATGNGGCCTGGRTTCACT"))
    expect_input_error(fit_rates("ER", given_alignment(gene_tree, x)), "Site 9 of sequence \"b\"")
  }
  protein <- paste(residues, collapse = "")
  expect_identical(states_of(c(a = paste0(protein, "U*"), b = paste0(protein, "XO"))), residues)
  expect_identical(states_of(c(a = "010120101", b = "0101N01.1")), c("0", "1", "2"))
  expect_identical(states_of(c(a = "LLHHLH!LHH", b = "LLHHLHLLOH")), c("H", "L", "O"))
})

test_that("a polymorphism is a set of states", {
  x <- by_letter(c(a = "001100", b = "001100", c = "011010", d = "1?1011"))
  x["a", 5] <- "0/1"
  tree <- structure(
    list(
      edge = cbind(c(5L, 6L, 6L, 5L, 5L), c(6L, 1:4)), Nnode = 2L, tip.label = rownames(x),
      edge.length = rep(0.2, 5)
    ),
    class = "phylo"
  )
  expect_equal(fit_rates("ER", given_alignment(tree, x))$log_likelihood, -14.5933, tolerance = 1e-5)
})

test_that("letters that could be codes or sequences get a complaint", {
  expect_complaint(states_of(c(a = "ABCDAB", b = "ABDDCB")), "could be codes")
  expect_complaint(states_of(c(a = "MKLVX", b = "MKLIE")), "amino acids")
  expect_complaint(states_at_tips(c("A", "C", "G", "T", "N")), "\"N\" will be read as states")
  expect_silent(states_of(gene))
  expect_silent(states_of(c(a = "ABCDEF", b = "ABDDCB")))
  expect_identical(states_at_tips(c("A", "B", "A&C", "?", NA)), c("A", "B", "C"))
})
