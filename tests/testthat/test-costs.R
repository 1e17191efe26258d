authors_gy <- GYRate(2, 0.01, codon.freq)

by_paper <- function(rates, from, to, time = 2) {
  sampler_costs(rates, given_endpoints(from, to, time), costs = paper_costs())
}

# The paper truncates some of its numbers, and rounds others.
expect_printed <- function(value, printed, unit) {
  testthat::expect_lt(max(abs(value - printed) / unit), 1)
}

test_that("the paper's thresholds come out", {
  rules <- sapply(list(paper_hky, paper_cpg, authors_gy), cost_thresholds, 2, paper_costs())
  expect_printed(rules["inflation", ], c(1.12, 16.2, 2.22), c(0.01, 0.1, 0.01))
  expect_printed(rules["inflation_critical", ], c(8.5, 8.5, 2.66), c(0.1, 0.1, 0.01))
  expect_printed(rules["acceptance_vs_uniformization", c(1, 3)], c(0.147, 0.024), 0.001)
  expect_printed(rules["acceptance_vs_direct", 2], 0.081, 0.001)
  expect_printed(cost_thresholds(chains$gy, 2)[["inflation"]], 2.20, 0.005)
  expect_equal(cost_thresholds(paper_hky * 10, 0.2, paper_costs()), rules[, 1])
  expect_input_error(cost_thresholds(cav_rates, 2), "absorbing")
})

test_that("the paper's acceptances and choices come out", {
  table <- rbind(
    by_paper(paper_hky, "A", c("A", "G")),
    by_paper(paper_cpg, c("T", "C"), c("C", "T")),
    by_paper(authors_gy, 1, c(3, 2, 61))
  )
  expect_printed(
    table$acceptance[table$method == "rejection"],
    c(0.254, 0.347, 0.017, 0.272, 0.65, 0.01, 2.2e-6),
    c(0.001, 0.001, 0.001, 0.001, 0.01, 0.001, 1e-7)
  )
  expect_identical(
    table$method[table$best],
    c(
      "rejection",
      "rejection",
      "direct",
      "rejection",
      "rejection",
      "uniformization",
      "uniformization"
    )
  )
  crossing <- by_paper(paper_cpg, "T", "C", c(0.21, 0.22, 0.86, 0.88))
  expect_identical(
    crossing$method[crossing$best],
    c("rejection", "uniformization", "uniformization", "direct")
  )
})

test_that("the paper's constants and formulas are used as printed", {
  four <- by_paper(paper_cpg, "T", "C")
  expect_named(four, c("bridge", "method", "acceptance", "steps", "alpha", "beta", "cost", "best"))
  expect_equal(100 * c(four$alpha, four$beta), c(0.0165, 0.2155, 0.2286, 0.0109, 0.1285, 0.0143))
  codon <- by_paper(authors_gy, 1, 2)
  expect_equal(100 * c(codon$alpha, codon$beta), c(0.017, 1.072, 1.124, 0.011, 0.305, 0.105))
  expect_equal(four$cost, with(four, (alpha + beta * steps) / acceptance))
  # Rejection's steps are corrected: the printed formula gives 2.274.
  expect_equal(four$steps, c(2.608, 2.8323888629, 32.230346503), tolerance = 1e-4)

  many <- sampler_costs(paper_cpg, given_endpoints("T", "C", 2), 50, paper_costs())
  expect_equal(many$cost, 50 * four$cost - 49 * four$alpha * c(0, 1, 1))
})

test_that("a sampler that cannot do the job costs Inf", {
  for (case in cases) {
    can <- function(method) {
      paths <- tryCatch(
        sample_paths(case$rates, case$given, 1, method), ctmcbridge_error_method = identity
      )
      is.data.frame(paths)
    }
    table <- sampler_costs(case$rates, case$given)
    expect_identical(table$cost < Inf, unname(vapply(table$method, can, NA)))
  }
  corner <- sampler_costs(hard_corner, given_endpoints(1, 6, 1))
  expect_false(any(corner$best))
  expect_output(print(corner), "bisection")
  expect_impossible(sampler_costs(cav_rates, given_endpoints(4, 1, 1)))
})

test_that("printing says which sampler wins and why", {
  text <- paste(trimws(capture.output(by_paper(paper_cpg, "T", "C"))), collapse = " ")
  expect_match(
    text, "direct is cheapest; rejection costs .* 1 attempt in 59; .* 32 steps for 2.8 jumps"
  )
  expect_output(print(by_paper(paper_cpg, "T", "C")[1, ]), "rejection")
  expect_output(print(paper_costs()), "165 us")
})

test_that("auto follows the costs in the option", {
  given <- given_endpoints("T", "C", 2)
  for (method in c("direct", "uniformization")) {
    costs <- paper_costs()
    others <- !startsWith(rownames(costs$coefficients), method)
    costs$coefficients[others, ] <- 1e4 * costs$coefficients[others, ]
    withr::local_options(ctmcbridge.costs = costs)
    expect_identical(
      seeded(sample_paths(paper_cpg, given, 10)),
      seeded(sample_paths(paper_cpg, given, 10, method))
    )
  }
  withr::local_options(ctmcbridge.costs = "fast")
  expect_input_error(sample_paths(paper_cpg, given), "ctmcbridge.costs")
})

test_that("auto draws with the sampler that the table calls best", {
  withr::local_seed(1)
  models <- list(paper_hky, paper_cpg, cav_rates, chains$cycle, chains$two_state)
  agreed <- character()
  for (costs in list(default_costs(), paper_costs())) {
    withr::local_options(ctmcbridge.costs = costs)
    for (i in 1:60) {
      rates <- unname(sample(models, 1)[[1]])
      to <- if (i %% 3 == 0) list(sample(nrow(rates), 2)) else sample(nrow(rates), 1)
      given <- given_endpoints(sample(2, 1), to, 10^runif(1, -1.5, 0.5))
      table <- sampler_costs(rates, given, 2e4)
      expect_identical(table$cost[table$best], min(table$cost))
      best <- table$method[table$best]
      draw <- function(method) seeded(sample_stats(rates, given, 2e4, method))
      agreed <- c(agreed, if (identical(draw("auto"), draw(best))) best else NA)
    }
  }
  expect_setequal(agreed, samplers)
})

test_that("printing says where auto prefers bisection", {
  table <- sampler_costs(one_way(c(1e-3, 1e6, 1e-3)), given_endpoints(1, 4, 1), 100)
  expect_output(print(table), "prefers\\s+bisection")
})

test_that("calibration gives usable costs and leaves the seed alone", {
  withr::local_seed(1)
  before <- .Random.seed
  costs <- calibrate_costs(c(3, 6, 12), seconds = 0.001)
  expect_identical(.Random.seed, before)
  expect_identical(dimnames(costs$coefficients), dimnames(default_costs()$coefficients))
  expect_identical(names(costs$timings), names(default_costs()$timings))
  expect_true(all(sampler_costs(paper_hky, given_endpoints(1, 2, 1), costs = costs)$cost > 0))
  withr::local_pdf(NULL)
  expect_identical(plot(costs), costs)

  rm(".Random.seed", envir = globalenv())
  calibrate_costs(2:4, seconds = 1e-4)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("the fit recovers known coefficients, and none is negative", {
  x <- cbind(1, 1:10, (1:10)^2)
  expect_equal(fit_to_one(x / as.vector(x %*% c(2, 0, 3))), c(2, 0, 3))
  expect_true(all(fit_to_one(x / (20 - 1:10)) >= 0))
})

test_that("measuring skips a sampler that cannot do the job", {
  timings <- measure_costs(chains$pure_birth, given_endpoints(1, 5, 2), 1e-3)
  expect_identical(is.na(timings$setup), c(FALSE, TRUE, FALSE))
  expect_impossible(measure_costs(cav_rates, given_endpoints(c(1, 4), 1, 1), 1e-4), "bridge 2")
})
