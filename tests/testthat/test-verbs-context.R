reference <- split(read_fixture("context_cases"), ~case)
by_site <- split(read_fixture("context_sites"), ~case)

for (case in reference) {
  test_that(paste("each site has its exact jumps in the case", case$case[1]), {
    if (case$case[1] != "neighbours") skip_on_cran()
    rates <- rates_context(
      paper_hky, c("N[C>T]G" = 10, "C[G>A]N" = 10, "A[N>N]G" = case$flank[1]), FALSE
    )
    kinds <- substitution_kinds(cpg_rates)
    if (nrow(case) == 2) {
      given <- given_endpoints(case$seq[1], case$seq[2], case$time[2])
    } else {
      tree <- three_tips
      tree$edge.length <- case$time[-1]
      given <- given_alignment(tree, c(a = case$seq[3], b = case$seq[4], c = case$seq[5]), "equal")
    }
    per <- c("site", if (nrow(case) > 2) "edge")
    jumps <- seeded(sample_stats(rates, given, 2e5, per = per, kinds = kinds, thin = 1))$jumps
    exact <- by_site[[case$case[1]]]
    exact <- exact[order(exact$node, exact$site), ]
    expect_chain_means(colSums(jumps), exact$jumps)
    expect_chain_means(matrix(jumps, 2)[1, ], exact$cpg_jumps)
  })
}

test_that("with factors of 1, the draws have the exact means of independent sites", {
  skip_on_cran()
  tree <- five_rooted
  tree$edge.length[2] <- 0
  sequences <- c(a = "ACGTN", b = "ACGC-", c = "RTGCA", d = "ATG?A", e = "GTACA")
  names(sequences) <- tree$tip.label
  given <- given_alignment(tree, sequences, root = c(A = 0.1, C = 0.2, G = 0.3, T = 0.4))
  rates <- rates_context(paper_hky, c("N[C>T]G" = 1))
  stats <- seeded(sample_stats(rates, given, 1e5, per = "edge", thin = 1))
  expect_stats_agree(stats, expected_stats(paper_hky, given, per = "edge"))
})

test_that("zero rates, long times, unknown letters and free ends agree with all sequences' chain", {
  skip_on_cran()
  skip_if_not_installed("expm")
  base <- with_diagonal(replace(paper_hky, cbind(c("A", "T"), c("T", "G")), 0))
  rates <- rates_context(base, c("N[C>T]G" = 0, "T[S>N]N" = 6), both_strands = FALSE)
  joint <- sequence_chain(base, 3, function(x) (1 - grepl("^.CTG", x)) * 6^grepl("^T[CG]", x))
  cases <- list(c("TTG", "TTG", 0.5), c("ATR", "AT[AG]", 0.2), c("GAT", "GAT", 12), c(NA, "", 1))
  for (case in cases) {
    given <- given_endpoints("TCG", case[1], as.double(case[3]))
    ends <- grepl(case[2], rownames(joint$rates))
    exact <- expm_case(joint$rates, match("TCG", rownames(joint$rates)), ends, as.double(case[3]))
    jumps <- seeded(sample_stats(rates, given, 5e4, per = "site", thin = 1))$jumps
    expect_chain_means(colSums(jumps, dims = 2), tapply(exact$jumps, joint$site, sum))
  }
})

test_that("sites in different blocks or bridges are not neighbours", {
  sequences <- c(a = "CG", b = "TG", c = "CA")
  apart <- given_alignment(three_tips, sequences, "equal", blocks = c("x", "y"))
  jumps <- seeded(sample_jumps(cpg_rates, apart, 20))
  expect_true(all(is.na(jumps$left) & is.na(jumps$right)))
  stats <- seeded(sample_stats(cpg_rates, apart, 5e4))
  expect_stats_agree(stats, expected_stats(paper_hky, apart))
  given <- given_endpoints(c("AC", "GTT"), c("AT", "ATT"), 0.01, count = c(2, 1))
  jumps <- seeded(sample_jumps(cpg_rates, given))
  expect_identical(
    lapply(jumps[c("bridge", "site", "left", "from", "to", "right")], as.vector),
    list(
      bridge = 1:3, site = c(2L, 2L, 1L), left = c("A", "A", NA), from = c("C", "C", "G"),
      to = c("T", "T", "A"), right = c(NA, NA, "T")
    )
  )
})

test_that("the three verbs draw the same histories, with any number of threads", {
  skip_on_cran()
  sequences <- seeded(evolve(cpg_rates, five_rooted, random_sequence(13000)))
  given <- given_alignment(five_rooted, sequences)
  started <- rs_threads_started()
  jumps <- seeded(sample_jumps(cpg_rates, given, 2, threads = 2))
  expect_gt(rs_threads_started(), started)
  expect_identical(seeded(sample_jumps(cpg_rates, given, 2, threads = 1)), jumps)
  kinds <- substitution_kinds(cpg_rates)
  counts <- seeded(sample_stats(cpg_rates, given, 2, kinds = kinds[4:1, , 5:1, ]))$jumps
  is_cpg <- with(jumps, paste0(from, to, right) == "CTG" | paste0(left, from, to) == "CGA")
  expect_equal(unname(counts), unname(unclass(table(!is_cpg, jumps$draw))))

  small <- given_alignment(five_rooted, sequences[, 1:20])
  expect_valid_paths(expect_histories_agree(cpg_rates, small, 3), paper_hky)
  expect_valid_paths(
    expect_histories_agree(cpg_rates, given_endpoints("ACGT", NA, 2), 3), paper_hky
  )
})

test_that("draws that have not mixed get a warning, and others get none", {
  skip_on_cran()
  sequences <- seeded(evolve(cpg_rates, five_rooted, random_sequence(2000)))
  expect_silent(seeded(sample_stats(cpg_rates, given_alignment(five_rooted, sequences))))
  for (seed in 1:50) {
    expect_silent(seeded(sample_stats(cpg_rates, given_endpoints("ACGCG", "ATACA", 0.3)), seed))
  }
  extreme <- rates_context(paper_hky, c("A[N>N]A" = 20, "N[C>T]G" = 20))
  given <- given_alignment(five_rooted, sequences)
  expect_complaint(seeded(sample_stats(extreme, given, 10, burnin = 0, thin = 1)), "not mixed")
})

test_that("impossible data are an error that names the site", {
  expect_impossible(sample_jumps(cpg_rates, given_endpoints("ACG", "ATG", 0)), "site 2 of bridge 1")
  tree <- `$<-`(three_tips, "edge.length", c(1, 0, 0, 1))
  given <- given_alignment(tree, c(a = "AAC", b = "AAT", c = "AAT"))
  expect_impossible(sample_stats(cpg_rates, given), "Site 3")
  # G never changes, and no C can change before one.
  base <- with_diagonal(paper_hky * (rownames(paper_hky) != "G"))
  frozen <- rates_context(base, c("N[C>N]G" = 0), FALSE)
  expect_impossible(sample_jumps(frozen, given_endpoints("ACG", "ATG", 1)), "site 2")
  expect_complaint(sample_jumps(frozen, given_endpoints("ACA", "ATA", 1)), "block every route")
})

test_that("what cannot be combined with such rates is refused, with a way out", {
  sequences <- c(a = "ACG", b = "ATG", c = "ACA")
  given <- given_alignment(three_tips, sequences)
  for (verb in list(expected_stats, log_likelihood, state_probs, fit_rates)) {
    expect_method_error(verb(cpg_rates, given), "sample_stats")
  }
  expect_method_error(bridge_sampler(cpg_rates), "sample_stats")
  expect_method_error(sample_jumps(cpg_rates, given, method = "direct"), "Leave out `method`")
  refuse <- function(given, pattern) expect_input_error(sample_jumps(cpg_rates, given), pattern)
  refuse(given_alignment(three_tips, sequences, partition = 1:3), "blocks")
  refuse(given_endpoints("ACG", "ATG", 1, cuts = 0.5), "only on a tree")
  refuse(given_alignment(three_tips, sequences, count = 1:3), "`count`")
  refuse(given_tips(three_tips, c(a = "A", b = "C", c = "C")), "given_alignment")
  refuse(given_endpoints(1, 2, 1), "whole sequences")
  refuse(given_endpoints("ACG", "AC", 1), "3 letters and `to` has 2")
  refuse(given_endpoints("ACG", "AZG", 1), "Site 2 of `to`")
  expect_input_error(sample_jumps(cpg_rates, given, thin = 0), "`thin`")
  expect_limit_error(sample_jumps(cpg_rates, given_endpoints("ACG", "ATG", 1e12)))
})

test_that("a long run can be stopped", {
  given <- given_endpoints(strrep("ACGT", 1000), strrep("ATGT", 1000), 0.1)
  expect_stopped_by_time_limit(sample_stats(cpg_rates, given, burnin = 1e8))
  expect_stopped_by_time_limit(sample_rates(cpg_rates, given, burnin = 1e8))
  skip_on_cran()
  skip_if_not(dir.exists("/proc/self/task"))
  output <- interrupted_in_new_r(quote(sample_stats(
    rates_context(rates_hky(2), c("N[C>T]G" = 10)),
    given_endpoints(strrep("ACGT", 1e4), strrep("ATGT", 1e4), 0.1),
    burnin = 1e8
  )))
  expect_match(output, "interrupt 0 0", all = FALSE)
})

test_that("neighbours in two chunks of a sweep are neighbours still", {
  skip_on_cran()
  skip_if_not_installed("expm")
  base <- replace(0 * paper_hky, cbind(c("C", "G"), c("T", "A")), 1)
  rates <- rates_context(base, c("N[C>T]G" = 4), both_strands = FALSE)
  joint <- sequence_chain(base, 2, function(x) 4^grepl("^.CTG", x))
  exact <- expm_case(
    joint$rates, match("CG", rownames(joint$rates)), rownames(joint$rates) == "TA", 1
  )
  # A chunk of a bridge has 4,096 sites.
  ends <- paste0(strrep("A", 4095), c("CG", "TA"), "A")
  dwell <- seeded(sample_stats(rates, given_endpoints(ends[1], ends[2], 1), 3e4, thin = 1))$dwell
  in_state <- function(pattern) sum(exact$dwell[grepl(pattern, rownames(joint$rates))])
  expect_chain_means(dwell[c("C", "G"), ], c(in_state("^C"), in_state("G$")))
})
