two_parts <- given_alignment(three_tips, c(a = "AG", b = "AC", c = "GC"), partition = c("x", "y"))

test_that("a mixture gives each bridge and each subject one component", {
  rates <- rates_mixture(list(slow = well_ill, fast = 9 * well_ill[2:1, 2:1]), c(0.8, 0.2))
  visits <- data.frame(id = c(1, 1, 1, 2, 2), time = c(0, 1, 2, 0, 3), state = c(1, 2, 1, 1, 1))
  for (given in list(given_panel(state ~ time, id, visits), given_endpoints(1, 1:2, 1))) {
    per <- names(sample_jumps(well_ill, given))[1]
    each <- list(well_ill, 9 * well_ill)
    joint <- t(exp(sapply(each, log_likelihood, given, per))) * rates$weights
    expect_equal(log_likelihood(rates, given, per), log(colSums(joint)))
    exact <- expected_stats(rates, given, per = c(per, "regime"))
    fast <- expected_stats(each[[2]], given, per = per)$jumps
    expect_equal(exact$jumps[, , , "fast"], fast * rep(joint[2, ] / colSums(joint), each = 4))
    expect_stats_agree(seeded(sample_stats(rates, given, 3e5, per = c(per, "regime"))), exact)
  }
})

test_that("tables of any class may stand for the regimes", {
  skip_if_not_installed("Matrix")
  exact <- log_likelihood(list(x = paper_hky, y = 2 * paper_hky), two_parts)
  sparse <- Matrix::Matrix(2 * paper_hky[4:1, 4:1], sparse = TRUE)
  expect_equal(log_likelihood(list(y = sparse, x = as.data.frame(paper_hky)), two_parts), exact)
  turned <- simplify2array(list(y = 2 * paper_hky, x = paper_hky))[, 4:1, ]
  expect_equal(log_likelihood(turned, two_parts), exact)
  expect_equal(log_likelihood(rates_mixture(list(turned, turned[4:1, , ])), two_parts), exact)
})

test_that("rates that do not fit the regimes are refused", {
  refuses <- function(rates, pattern) expect_input_error(log_likelihood(rates, two_parts), pattern)
  refuses(list(paper_hky), "1 regime, but `given` has 2")
  refuses(list(x = paper_hky, z = paper_hky), "regimes: \"y\". But \"z\" match no regime")
  refuses(list(x = paper_hky, y = well_ill), "must be among those")
  refuses(list(x = paper_hky, y = unname(paper_hky)), "same states")
  refuses(list(x = paper_hky, y = -paper_hky), "In regime 2 of the rates: .*negative")
  refuses(rates_mixture(list(paper_hky, t(paper_hky))), "In component 2 of the rates: .*transposed")
  refuses(list(paper_hky, "fast"), "`rates`")
  expect_input_error(transition_probs(rates_gamma(paper_hky, 1), 1), "only one matrix")
})

test_that("named rates go by name, however many columns the regimes have", {
  hky <- rates_hky(2)
  value <- function(rates, cuts) {
    log_likelihood(rates, given_endpoints("A", "G", 1:2, 1, c("warm", "cold"), cuts))
  }
  for (cuts in list(NULL, 5, 0.5)) {
    expect_equal(value(list(warm = 5 * hky, cold = hky), cuts), -2.731836, tolerance = 1e-6)
  }
  joined <- list("warm:1" = 5 * hky, "cold:1" = hky, "cold:2" = hky)
  expect_equal(value(joined, 1.5), -2.731836, tolerance = 1e-6)
  expect_complaint(value(list(hot = 5 * hky, cold = hky), 5), "by place to the regimes \"cold:1\"")
  both <- given_endpoints("A", "G", 1, covariates = data.frame(x = c("a", "b"), y = c("b", "a")))
  expect_input_error(log_likelihood(list(a = hky, b = 2 * hky), both), "more than one column")
})

test_that("row numbers that could be labels go by place with a complaint", {
  rates <- list("1" = rates_hky(2), "2" = 5 * rates_hky(2))
  value <- function(rates, groups) {
    log_likelihood(rates, given_endpoints("A", "G", 1:2, covariates = groups))
  }
  by_label <- value(rates, 1:2)
  for (groups in list(2:3, c(1, 3), factor(2:3), c("2", "b"))) {
    expect_complaint(found <- value(rates, groups), "read as row numbers")
    expect_identical(found, by_label)
  }
  expect_complaint(value(simplify2array(rates), 2:3), "read as row numbers")
  for (groups in list(0:1, c(50, 60))) {
    expect_identical(expect_silent(value(rates, groups)), by_label)
  }
  # A fit's own tables need no such care.
  given <- given_endpoints(1, c(1, 2, 1, 2), 1, c(5, 1, 2, 3), data.frame(group = c(2, 2, 3, 3)))
  fit <- fit_rates(rbind(c(0, 1), 0), given)
  expect_equal(expect_silent(log_likelihood(fit$rates, given)), fit$log_likelihood)
})

test_that("rates with no names go by place, with a complaint if the labels are words", {
  rates <- list(paper_hky, 2 * paper_hky)
  value <- function(rates, labels) gene_value(gene, rates, partition = rep(labels, each = 9))
  expect_complaint(value(rates, c("rbcL", "ITS")), "\"ITS\", \"rbcL\", in that order")
  expect_complaint(value(simplify2array(rates), c("rbcL", "ITS")), "no names")
  expect_complaint(value(rates, c("2", "10")), "\"10\", \"2\", in that order")
  expect_silent(value(rates, c("2", "1")))
  expect_silent(by_number <- value(rates, 2:1))
  expect_identical(value(stats::setNames(rates, 1:2), c("rbcL", "ITS")), by_number)
  expect_silent(value(rates[c(1, 1)], c("rbcL", "ITS")))
})
