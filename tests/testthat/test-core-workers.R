skip_on_cran()

# Enough work to use threads.
task <- local(envir = new.env(parent = globalenv()), {
  rates <- ctmcbridge::rates_hky(2)
  given <- ctmcbridge::given_endpoints("A", "G", 2)
  function(i) sum(ctmcbridge::sample_stats(rates, given, 1e5, threads = 2)$dwell["C", ])
})

expect_streams <- function(run) {
  first <- unlist(run())
  testthat::expect_type(first, "double")
  testthat::expect_length(unique(first), 4)
  testthat::expect_identical(unlist(run()), first)
}

test_that("forked workers run after the parent has used threads", {
  skip_on_os("windows")
  task()
  withr::local_seed(1, .rng_kind = "L'Ecuyer-CMRG")
  expect_streams(function() {
    set.seed(1)
    parallel::mclapply(1:4, task, mc.cores = 2)
  })
})

test_that("a socket cluster follows its seed streams", {
  cluster <- parallel::makePSOCKcluster(2)
  withr::defer(parallel::stopCluster(cluster))
  expect_streams(function() {
    parallel::clusterSetRNGStream(cluster, 1)
    parallel::parLapply(cluster, 1:4, task)
  })
})

test_that("futures give the same draws on any plan", {
  skip_if_not_installed("future.apply")
  run <- function() future.apply::future_lapply(1:4, task, future.seed = 1)
  alone <- run()
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_streams(run)
  expect_identical(run(), alone)
})
