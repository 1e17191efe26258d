skip_if_not_installed("ape")

test_that("a discrete fit has the likelihood that ace() found", {
  tree <- seeded(ape::rtree(30))
  tips <- setNames(rep(c(0, 2, 1, 2), c(9, 6, 10, 5)), tree$tip.label)
  ace <- function(...) suppressWarnings(ape::ace(tips, tree, ...))
  for (model in list("ER", "ARD", rbind(c(0, 1, 0), c(2, 0, 1), c(0, 3, 0)))) {
    fit <- ace("discrete", model = model)
    expect_equal(log_likelihood(fit, given_tips(tree, tips)) + log(3), fit$loglik)
  }
  expect_input_error(rate_matrix(ace("discrete", CI = FALSE)), "CI = TRUE")
  expect_input_error(rate_matrix(ace(method = "pic")), "continuous")
})
