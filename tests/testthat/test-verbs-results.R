skip_if_not_installed("data.table")

test_that("a change in place to one result reaches no other", {
  given <- given_endpoints("A", "G", 1)
  paths <- seeded(sample_paths(paper_hky, given, 5))
  visits <- data.frame(id = c("b", "b", "a"), time = c(0, 1, 0), state = 1)
  panel <- given_panel(state ~ time, id, visits)
  makers <- list(
    function() seeded(sample_paths(paper_hky, given, 5)),
    function() seeded(sample_paths(paper_hky, panel)),
    function() state_at(paths, 0.5),
    function() summary(paths)$states,
    function() sampler_costs(paper_hky, given),
    function() measure_costs(paper_hky, given, 1e-4)[c("bridge", "method")],
    function() default_costs()$timings
  )
  for (make in makers) {
    earlier <- make()
    expected <- unserialize(serialize(earlier, NULL))
    changed <- make()
    data.table::setorderv(changed, names(changed), order = -1)
    data.table::setcolorder(changed, rev(names(changed)))
    data.table::setnames(changed, toupper(names(changed)))
    expect_identical(earlier, expected)
    expect_identical(make(), expected)
  }
})

test_that("no result holds the very names of the rates or of another result", {
  given <- given_endpoints("A", "G", 1)
  paths <- sample_paths(paper_hky, given)
  make <- function() {
    path <- UniformSampl(1, 2, paper_hky, 1)
    stats <- expected_stats(paper_hky, given)
    list(
      levels(sample_paths(paper_hky, given)$state), class(sample_paths(paper_hky, given)),
      names(stats), names(stats$dwell), names(path), names(given_endpoints(1, 2, 1)),
      rownames(sample_stats(paper_hky, given)$dwell), rownames(path_stats(paths)$dwell),
      rownames(transition_probs(paper_hky, 1)), names(stationary_probs(paper_hky)),
      rownames(rate_matrix(paper_hky)), rownames(rates_hky(2))
    )
  }
  held <- c(make(), make(), list(rownames(paper_hky), levels(paths$state)))
  expect_identical(anyDuplicated(vapply(held, data.table::address, "")), 0L)
})
