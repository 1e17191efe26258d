# A root that is the sequence `a`, and one branch from it to `b`.
on_one_branch <- function(a, b, time, ...) {
  tree <- list(edge = cbind(3L, 1:2), Nnode = 1L, tip.label = c("a", "b"), edge.length = c(0, time))
  given_alignment(structure(tree, class = "phylo"), c(a = a, b = b), "equal", ...)
}

test_that("two regimes have the jumps and the dwell of all sequences' chain, by context", {
  skip_on_cran()
  skip_if_not_installed("expm")
  early <- sequence_chain(paper_hky, 3, function(x) 10^grepl("^.CTG|^CGA", x))
  late <- sequence_chain(2 * paper_hky, 3, function(x) 5^grepl("^TCT|^.GAA", x))
  names <- rownames(early$rates)
  onward <- expm::expm(0.2 * late$rates)[, "TTA"]
  at_cut <- prop.table(expm::expm(0.3 * early$rates)["TCG", ] * onward)
  first <- expm_case(early$rates, match("TCG", names), onward, 0.3)
  second <- lapply(seq_along(names), function(at) expm_case(late$rates, at, names == "TTA", 0.2))
  mean_of <- function(part) Reduce(`+`, Map(`*`, lapply(second, `[[`, part), at_cut))

  rates <- list(cpg_rates, rates_context(2 * paper_hky[4:1, 4:1], c("T[C>T]N" = 5)))
  given <- on_one_branch("TCG", "TTA", 0.5, cuts = 0.3)
  stats <- seeded(sample_stats(rates, given, 1e5, per = c("site", "regime"), thin = 1))
  by_site <- function(jumps) tapply(jumps, early$site, sum)
  exact <- c(by_site(first$jumps), by_site(mean_of("jumps")))
  expect_chain_means(colSums(stats$jumps, dims = 2), exact)

  stats <- seeded(sample_stats(rates, given, 2e4, per = c("context", "regime"), thin = 1))
  cell <- t(match(c("TCG", "TTG"), names))
  expect_named(dimnames(stats$jumps), c("from", "to", "left", "right", "regime", "draw"))
  expect_chain_means(
    stats$dwell["C", "T", "G", , ], c(first$dwell[names == "TCG"], mean_of("dwell")[names == "TCG"])
  )
  expect_chain_means(
    stats$jumps["C", "T", "T", "G", , ], c(first$jumps[cell], mean_of("jumps")[cell])
  )
  expect_valid_paths(expect_histories_agree(rates, given, 20), paper_hky)
})

test_that("constant sites, which are mostly not pruned, have their hidden jumps", {
  skip_on_cran()
  skip_if_not_installed("expm")
  skip_if_not_installed("ape")
  # With transitions alone, five sites have 32 sequences.
  base <- with_diagonal(3 * paper_hky * (substitution_kinds(paper_hky) %in% "transition"))
  rates <- rates_context(base, c("N[C>T]G" = 4, "C[G>A]N" = 2, "A[C>T]G" = 2), FALSE)
  joint <- sequence_chain(base, 5, function(x) 4^grepl("^.CTG", x) * 2^grepl("^CGA|^ACTG", x))
  kept <- grep("^[AG][CT][AG][CT][AG]$", rownames(joint$rates), value = TRUE)
  exact <- expm_case(joint$rates[kept, kept], match("ACGTA", kept), kept == "ACGTA", 0.2)
  sequence <- strrep("ACGTA", 800)
  given <- on_one_branch(sequence, sequence, 0.2, blocks = rep(1:800, each = 5))
  jumps <- seeded(sample_stats(rates, given, 5000, per = "context", thin = 1))$jumps
  in_middle <- joint$site[kept, kept] %in% 3
  is_cpg <- in_middle & grepl("^.CG", kept) & rep(grepl("^.CAT", kept), each = 32)
  expect_chain_means(jumps["G", "A", "C", "T", ] / 800, sum(exact$jumps[is_cpg]))

  # Unknown letters make many patterns, which share their bounds.
  sequences <- matrix(seeded(sample(c("A", "N"), 12 * 600, TRUE, c(2, 1))), 12)
  tree <- `$<-`(seeded(ape::rtree(12)), "edge.length", rep(0.004, 22))
  given <- given_alignment(tree, `rownames<-`(sequences, tree$tip.label), "equal")
  stats <- seeded(sample_stats(rates_context(paper_hky, c("N[C>T]G" = 1)), given, 2e4, thin = 1))
  expect_chain_means(colSums(stats$jumps, dims = 2), sum(expected_stats(paper_hky, given)$jumps))
})

test_that("a chain starts from histories that suit the context, and says if it may be stuck", {
  rates <- rates_context(rates_hky(2), c("N[C>T]G" = 1e4))
  given <- given_endpoints("CG", "TG", 0.1)
  expect_complaint(stats <- seeded(sample_stats(rates, given, 100)), "may be stuck")
  # The chain on the 16 sequences gives 1.109.
  expect_lt(sum(stats$jumps) / 100, 1.5)
})

test_that("a tree with no root, and variable sites alone, are reported", {
  skip_if_not_installed("ape")
  sequences <- seeded(evolve(cpg_rates, five_tips, random_sequence(100)))
  expect_complaint(sample_jumps(cpg_rates, given_alignment(five_tips, sequences)), "no root")
  raxml <- replace(five_tips, "root.edge", 0)
  for (tree in list(raxml, ape::root(five_tips, "e", resolve.root = TRUE))) {
    expect_complaint(sample_jumps(cpg_rates, given_alignment(tree, sequences)), "no root")
  }
  snps <- sequences[, apply(sequences, 2, function(site) any(site != site[1]))]
  expect_complaint(sample_jumps(cpg_rates, given_alignment(five_rooted, snps)), "No column")
  blank <- given_alignment(five_rooted, replace(sequences[, 1:5], TRUE, "N"))
  expect_complaint(sample_jumps(cpg_rates, blank), "which have none")
})

test_that("the root of phangorn's fit does not replace the one that is counted", {
  skip_if_not_installed("phangorn")
  sequences <- phangorn::phyDat(seeded(evolve(cpg_rates, three_tips, random_sequence(100))))
  fit <- phangorn::pml(three_tips, sequences)
  expect_identical(
    seeded(sample_jumps(cpg_rates, given_fit(fit))),
    seeded(sample_jumps(cpg_rates, given_alignment(fit$tree, sequences)))
  )
})

test_that("the labels of a pattern do not depend on the order of the regimes", {
  strands <- lapply(c(FALSE, TRUE), rates_context, rates = paper_hky, factors = c("T[C>T]N" = 20))
  expect_identical(substitution_kinds(strands), substitution_kinds(strands[[2]]))
  expect_identical(substitution_kinds(rev(strands)), substitution_kinds(strands[[2]]))
})
