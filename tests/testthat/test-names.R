words <- name_words("`x`", "state")

test_that("names are matched in any order, and every misfit is named", {
  withr::local_seed(1)
  for (i in 1:20) {
    wanted <- sample(c(letters, 0:9, "no pain", "3+"), sample(2:8, 1))
    names <- sample(wanted)
    expect_identical(names[match_names(names, wanted, words)], wanted)
    expect_identical(names[match_names(make.names(names), wanted, words)], wanted)
  }
  wanted <- c("a", "b")
  expect_input_error(match_names("a", wanted, words), "no value for these states: \"b\"")
  expect_input_error(match_names(c("a", "B"), wanted, words), "Did you mean \"B\"")
  expect_input_error(match_names(c(wanted, "c"), wanted, words), "not states: \"c\"")
  expect_input_error(match_names(c(wanted, "a"), wanted, words), "repeated states: \"a\"")
  expect_input_error(match_names(c("a", ""), wanted, words), "no name in place 2")
  expect_identical(match_names("b", wanted, words, can_omit = TRUE), c(NA, 1L))
  expect_identical(match_names(c("c", "b", "a"), wanted, words, can_exceed = TRUE), 3:2)
})

test_that("values with no names go by place only as the caller allows", {
  unnamed <- function(rule, size = 2) match_names(NULL, c("a", "b"), words, size, rule)
  expect_identical(unnamed("place"), 1:2)
  expect_complaint(unnamed("warn"), "\"a\", \"b\", in that order")
  expect_input_error(unnamed("refuse"), "must be named")
  expect_input_error(unnamed("place", 3), "3 states, but there are 2")
})

test_that("quotes, marks and descriptions are passed over only where that leaves no doubt", {
  locate <- function(names, tips) locate_names(names, tips, sequence_spellings)
  expect_identical(locate(c("c", "M a", "b"), c("'M a'", "b#1", "c{fg}")), c(3L, 1L, 2L))
  expect_identical(locate(c("b gene", "a cytochrome b"), c("a", "b")), 2:1)
  expect_identical(locate(c("Canis lupus", "Canis rufus"), c("Canis", "Canis lupus")), c(2L, NA))
  expect_identical(locate("a", c("a#1", "a#2")), NA_integer_)
  returns <- stats::setNames(gene, paste0(names(gene), "\r"))
  expect_input_error(gene_value(returns), "Did you mean \"a\\\\r\".*trimws")
})

test_that("states, levels and parts that look alike get a warning", {
  for (twin in c("Ill", "ill ", "ill.")) {
    typed <- given_endpoints(c("well", "ill", twin), c("ill", "well", "ill"), 1)
    expect_complaint(states_in_data(typed), "states .* differ only")
    expect_complaint(given_endpoints(1, 2, 1, covariates = c("ill", twin)), "values of `covariate`")
    expect_complaint(
      given_alignment(three_tips, c(a = "AC", b = "AC", c = "AG"), partition = c("ill", twin)),
      "parts"
    )
  }
  expect_complaint(states_in_data(given_endpoints("l\u00e9ger", "le\u0301ger", 1)), "differ only")
})

test_that("text is sorted and matched whatever it says of its encoding", {
  skip_if_not(l10n_info()[["UTF-8"]])
  marked <- "l\u00e9ger"
  for (text in list(`Encoding<-`(marked, "unknown"), `Encoding<-`(marked, "bytes"), "l\xe9ger")) {
    visits <- data.frame(
      id = rep(c(text, "b"), 3:2), time = c(0:2, 0:1), state = c(text, text, rep("grave", 3))
    )
    expect_identical(
      rownames(fit_rates("ER", given_panel(state ~ time, id, visits))$rates), c("grave", marked)
    )
    kinds <- sample_stats(1 - diag(2), given_endpoints(1, 2, 1), kinds = matrix(text, 2, 2))
    expect_identical(as_utf8(rownames(kinds$jumps)), marked)
    tree <- `$<-`(five_tips, "tip.label", c(text, letters[2:5]))
    tips <- given_tips(tree, setNames(c(1, 1, 2, 2, 1), tree$tip.label))
    expect_s3_class(anova(quietly(fit_rates("ER", tips)), quietly(fit_rates("ARD", tips))), "anova")
    covariates <- setNames(data.frame(c(0, 0, 1, 1)), text)
    fit <- fit_rates("ER", given_endpoints(1, c(1, 2, 1, 2), 1, c(9, 2, 7, 3), covariates))
    expect_identical(nrow(predict(fit, setNames(list(1), text))), 2L)
  }
})

test_that("the names of a table's rows are names too", {
  given <- counted_bridges(two_by_two)
  prior <- data.frame(shape = c(1000, 100), rate = 100, row.names = c("2-1", "1-2"))
  draw <- function(prior) seeded(quietly(sample_rates("ARD", given, 20, prior)))
  expect_identical(draw(prior), draw(lapply(prior, stats::setNames, rownames(prior))))
  letters <- rbind(a = c(s1 = "A", s2 = "C"), b = c("A", "G"), c = c("A", "T"))
  value <- function(count) {
    log_likelihood(paper_hky, given_alignment(three_tips, letters, count = count))
  }
  expect_identical(value(cbind(c(s2 = 1, s1 = 100))), value(c(100, 1)))
})
