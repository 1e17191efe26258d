test_that("a result over the limit is refused before it is drawn", {
  way_out <- "sample_stats.*ctmcbridge.max_bytes"
  expect_limit_error(sample_paths(paper_hky, given_endpoints(1, 2, 1), 2e9), way_out)
  expect_limit_error(sample_paths(paper_hky, given_endpoints(1, 2, 1e9)), way_out)
  expect_limit_error(sample_paths(paper_hky, given_endpoints(1, NA, 1e200)), way_out)
  expect_limit_error(sample_paths(chains$birth_death, given_endpoints(1, 100, 0.01), 3e6), way_out)
  expect_limit_error(sample_stats(chains$gy, given_endpoints(1, 2, 1), 1e6), "GiB")
  expect_limit_error(sample_stats(paper_hky, given_endpoints(1, 2, 1e12)), "expected_stats")
})

test_that("the option moves the limit", {
  given <- given_endpoints(1, 2, 1)
  withr::local_options(ctmcbridge.max_bytes = 2^20)
  expect_limit_error(sample_paths(paper_hky, given, 1e5), "limit of 1 MiB")
  expect_limit_error(sample_stats(paper_hky, given_endpoints(1, 2, 1e5), 1, "uniformization"))
  expect_s3_class(sample_paths(paper_hky, given, 1e3), "ctmc_paths")
  # Statistics take no memory for their jumps.
  expect_gt(sum(sample_stats(paper_hky, given_endpoints(1, 2, 2e6))$jumps), 1.9e6)
  withr::local_options(ctmcbridge.max_bytes = "lots")
  expect_input_error(sample_paths(paper_hky, given), "ctmcbridge.max_bytes")
})

test_that("only a call that stores paths is told of sample_stats()", {
  withr::local_options(ctmcbridge.max_bytes = 2^20)
  given <- given_endpoints(1, 2, 1e12)
  for (verb in c(log_likelihood, expected_stats, sample_stats)) {
    error <- expect_error(verb(chains$gy, given), "max_bytes", class = "ctmcbridge_error_limit")
    expect_false(grepl("sample_stats", conditionMessage(error)))
  }
})

test_that("the limit on jumps holds for each bridge of a batch", {
  rates <- with_diagonal(rbind(c(0, 1, 0, 0), c(1, 0, 0, 0), c(0, 0, 0, 1e13), c(0, 0, 1e13, 0)))
  for (place in c(1, 437, 1000)) {
    from <- replace(rep(1, 1000), place, 3)
    for (to in list(from + 1, NA)) {
      given <- given_endpoints(from, to, 1 + seq_len(1000) / 1e4)
      for (method in method_names) {
        expect_limit_error(sample_stats(rates, given, 1, method), paste0("bridge ", place, "\\b"))
      }
    }
  }
  expect_equal(sum(sample_stats(rates, given_endpoints(1, 2, rep(1, 1000)))$dwell), 1000)
})

test_that("every exact routine refuses too much work", {
  skip_on_cran()
  skip_if_not_installed("Matrix")
  way_out <- "multiplications.*ctmcbridge.max_work"
  line <- birth_death(20000)
  given <- given_endpoints(1, 20000, 4e6)
  expect_limit_error(log_likelihood(line, given), way_out)
  expect_limit_error(expected_stats(line, given), way_out)
  expect_limit_error(sampler_costs(line, given), way_out)
  expect_limit_error(log_likelihood(line, given_endpoints(1, 2, 1e12)), way_out)
  expect_limit_error(transition_probs(birth_death(4000), 5000), way_out)
  # Each state may also fall to the last, which makes the reduction dense.
  line[-20000, 20000] <- 1
  expect_limit_error(stationary_probs(line), way_out)

  withr::local_options(ctmcbridge.max_work = 1000)
  expect_limit_error(log_likelihood(chains$gy, given_endpoints(1, 2, 1)), "limit of 1000")
  expect_limit_error(transition_probs(chains$gy, 1e9), way_out)
  small <- log_likelihood(chains$two_state, given_endpoints(1, 2, 1))
  expect_equal(small, log(-expm1(-0.9) * 7 / 9))
  expect_limit_error(log_likelihood(paper_hky, given_endpoints(1, 2, 1:1e5 / 1e5)), "for a call")
  withr::local_options(ctmcbridge.max_work = -1)
  expect_input_error(transition_probs(paper_hky, 1), "ctmcbridge.max_work")
})

test_that("a long series is summed without being stored", {
  skip_on_cran()
  skip_if_not_installed("Matrix")
  withr::local_options(ctmcbridge.max_bytes = 5e7)
  queue <- queue_rates(1000)
  expect_equal(
    log_likelihood(queue, given_endpoints(80, 120, 3000)), -5.83256713509, tolerance = 1e-10
  )
  # The queue is near its stationary law for most of this time.
  law <- cumprod(c(1, 90 / pmin(1:999, 100)))
  stats <- expected_stats(queue, given_endpoints(80, 120, 150))
  expect_equal(sum(stats$dwell), 150)
  expect_equal(sum(diag(stats$jumps[-1000, -1])) - sum(diag(stats$jumps[-1, -1000])), 40)
  expect_equal(sum(stats$jumps[90, ]), 179 * 150 * law[90] / sum(law), tolerance = 0.03)
  # No table fits, so "auto" turns to rejection.
  paths <- seeded(sample_paths(queue, given_endpoints(80, 150, 100), 2))
  expect_true(all(paths$state[paths$end == 100] == 150))
})

test_that("a time limit stops work that would take many minutes", {
  endless <- list(
    function() sample_stats(paper_hky, given_endpoints(1, NA, 9e9), 64, threads = 1),
    function() sample_stats(paper_hky, given_endpoints(1, 2, 1e6), 1e6, threads = 2),
    function() sample_stats(paper_hky, given_endpoints(1, 2, 1e3), 1e6, "direct"),
    function() expected_stats(chains$gy, given_endpoints(1, 2, 1e12 + 1:2e4), per_unit = TRUE)
  )
  for (work in endless) {
    expect_stopped_by_time_limit(work())
    expect_s3_class(sample_paths(paper_hky, given_endpoints(1, 2, 1)), "ctmc_paths")
  }
})

test_that("Ctrl-C gives R's own condition, and the threads end", {
  skip_on_cran()
  skip_on_os(c("windows", "mac"))
  output <- in_new_r(bquote({
    before <- length(dir("/proc/self/task"))
    caught <- tryCatch(interrupt = class, {
      .(later_interrupt(0.5))
      sample_stats(rates_hky(2), given_endpoints(1, NA, 9e9), 64)
    })
    while (length(dir("/proc/self/task")) > before) Sys.sleep(0.01)
    cat(caught[1], length(dir("/proc/self/task")) - before)
  }))
  expect_identical(output, "interrupt 0")
})

test_that("R survives a system that refuses memory", {
  skip_on_cran()
  skip_on_os(c("windows", "mac"))
  skip_if_not(nzchar(Sys.which("prlimit")))
  output <- in_new_r(launcher = c("prlimit", "--as=716800000"), quote({
    rates <- rates_hky(2)
    attempt <- function(code) {
      cat(tryCatch(class(code)[1], error = function(error) class(error)[1]), "")
    }
    attempt(sample_paths(rates, given_endpoints(1, 2, 1), 2e7))
    attempt(sample_paths(rates, given_endpoints(1, NA, 9e7)))
    attempt(sample_stats(rates, given_endpoints(1, 2, 1), 2e7))
    attempt(sample_stats(rates_gy(2, 1), given_endpoints(1, 2, 3e6), 1, "uniformization"))
    attempt(sample_paths(rates, given_endpoints(1, 2, 1), 1000))
  }))
  expect_identical(output, paste0(strrep("ctmcbridge_error_limit ", 4), "ctmc_paths "))
})

test_that("long work shows progress in interactive use only", {
  skip_on_cran()
  skip_on_os("windows")
  work <- quote(sample_stats(rates_hky(2), given_endpoints(1, NA, 9e9), 64))
  output <- interrupted_in_new_r(work)
  expect_match(output, "ctmcbridge .*%", all = FALSE)
  expect_match(output, "interrupt 0 0", all = FALSE)
  expect_identical(interrupted_in_new_r(work, flags = "--no-echo"), "interrupt 0 0 ")
})

test_that("the jumps of a chain with many states are counted before they are drawn", {
  withr::local_options(ctmcbridge.max_bytes = 1e8)
  given <- given_panel(state ~ time, data = data.frame(time = 0:9 / 10, state = 1:10))
  ring <- with_diagonal(diag(1001)[c(2:1001, 1), ])
  # The mean is 9 jumps of 72 bytes in each of the draws.
  expect_error(
    sample_jumps(ring, given, 1e7), "about 6[.0-9]* Gi?B", class = "ctmcbridge_error_limit"
  )
})
