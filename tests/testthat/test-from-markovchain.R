skip_if_not_installed("markovchain")

new_chain <- function(class, ...) {
  methods::new(methods::getClass(class, where = asNamespace("markovchain")), ...)
}

test_that("a generator is read by row or by column", {
  states <- rownames(well_ill)
  by_row <- new_chain("ctmc", states = states, byrow = TRUE, generator = well_ill)
  expect_identical(rate_matrix(by_row), well_ill)
  by_column <- new_chain("ctmc", states = states, byrow = FALSE, generator = t(well_ill))
  expect_identical(rate_matrix(by_column), well_ill)
})

test_that("a chain in discrete time is refused", {
  chain <- new_chain("markovchain", transitionMatrix = transition_probs(well_ill, 1))
  expect_input_error(rate_matrix(chain), "discrete")
})
