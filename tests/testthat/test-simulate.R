three_states <- rate_matrix(rbind(well = c(0, 0.5, 0.1), ill = c(0.3, 0, 0.6), dead = 0))

like_subjects <- function(n, ...) {
  one <- data.frame(...)
  cbind(id = rep(seq_len(n), each = nrow(one)), one[rep(seq_len(nrow(one)), n), ], row.names = NULL)
}

test_that("simulated visits and deaths have their exact distribution", {
  skip_if_not_installed("expm")
  visits <- like_subjects(1e5, time = c(0, 1, 2.5), state = c("well", "alive", "dead"))
  given <- given_panel(state ~ time, id, visits, "dead", list(alive = 1:2), cuts = 1.5)
  data <- observed_data(
    simulate(given, seed = 1, rates = list(three_states, 2 * three_states))[[1]]
  )
  probs <- function(time) expm::expm(three_states * (time + max(time - 1.5, 0)))[1, ]
  last <- data[!duplicated(data$id, fromLast = TRUE), ]
  expect_frequencies(match(last$state, rownames(three_states)), probs(2.5))
  expect_identical(unique(last$time[last$state != "dead"]), 2.5)
  dead_by <- vapply(c(0.5, 1, 2, 2.5), function(time) probs(time)[[3]], 0)
  band <- ifelse(last$state == "dead", findInterval(last$time, c(0, 0.5, 1, 2)), 5)
  expect_frequencies(band, diff(c(0, dead_by, 1)))
  expect_identical(unique(data$state[data$time == 1]), "alive")
})

test_that("simulated tips have their exact joint distribution", {
  skip_if_not_installed("expm")
  given <- given_alignment(
    three_tips, c(a = "A", b = "A", c = "A"), c(A = 0.7, G = 0.3), count = 3e5
  )
  letters <- observed_data(simulate(given, seed = 1, rates = uneven)[[1]])
  step <- function(time) expm::expm(uneven * time)
  above <- c(0.7, 0, 0.3, 0) * step(0.5)
  exact <- crossprod(above %*% step(1), step(3))
  cell <- match(letters["a", ], rownames(uneven)) + 4 *
    (match(letters["c", ], rownames(uneven)) - 1)
  expect_frequencies(cell, c(exact))
})

test_that("a table of counts is drawn whole, however large", {
  given <- given_endpoints(c(1, 1, 2), c(1, 2, 3), 2, count = c(6e8, 4e8, 5))
  data <- observed_data(simulate(given, seed = 1, rates = three_states)[[1]])
  expect_equal(
    data$count[data$from == 1] / 1e9, unname(transition_probs(three_states, 2)[1, ]),
    tolerance = 1e-3
  )
  expect_equal(sum(data$count[data$from == 2]), 5)
})

test_that("data are given back as their constructors take them, also when simulated", {
  for (name in names(givens <- kinds_of_given())) {
    given <- givens[[name]]
    rates <- rates_for(given)
    is_refused <- name %in% c("a panel of likelihoods", "a panel with known jumps")
    if (is_refused) {
      expect_input_error(simulate(given, rates = rates), "design is not known")
    }
    for (one in c(list(given), if (!is_refused) simulate(given, 3, 1, rates))) {
      expect_identical(regimes(one), regimes(given))
      data <- observed_data(one)
      again <- switch(class(one)[1],
        ctmc_endpoints = given_endpoints(data$from, data$to, data$time, data$count %||% 1),
        ctmc_tips = given_tips(five_tips, data),
        ctmc_alignment = given_alignment(five_tips, data, setNames(one$root, one$root_states)),
        ctmc_panel = given_panel(
          state ~ time, id, data, one$exact, one$censor,
          misclassification = one[["misclassification"]], initial = one[["initial"]],
          obstype = if (is_refused) visit_obstypes(one)
        )
      )
      expect_equal(log_likelihood(rates, again), log_likelihood(rates, one))
    }
  }
})

test_that("a seed repeats and leaves the generator alone, and gaps stay", {
  fit <- fit_rates(
    "M0", given_alignment(gene_tree, replace(gene, "a", sub("...", "---", gene[["a"]])))
  )
  withr::local_seed(2)
  before <- .Random.seed
  again <- simulate(fit, 2, seed = 1)
  expect_identical(.Random.seed, before)
  expect_identical(again, seeded(simulate(fit, 2)))
  expect_false(identical(again[[1]], again[[2]]))
  expect_identical(observed_data(again[[1]]) == "-", observed_data(fit) == "-")
})

test_that("a design that cannot be known is refused", {
  visits <- like_subjects(3, time = 0:2, state = c(1, 2, 3))
  refuses <- function(pattern, ...) {
    expect_input_error(
      simulate(given_panel(state ~ time, id, visits, ...), rates = three_states), pattern
    )
  }
  refuses("computed from `state`", covariates = ~ ave(state, id, FUN = cummax))
  refuses("computed from `time`", covariates = ~time, obstype = "jump")
  quietly(refuses("hidden or censored", obstype = "jump", misclassification = diag(3)))
  refuses("others of its entries", obstype = c(1, 1, 3, 1, 1, 1, 1, 1, 1))
  expect_input_error(simulate(given_endpoints(1, 2, 1)), "`rates =`")
  expect_complaint(simulate(given_endpoints(1, NA, 1), rates = three_states), "stays missing")
  snps <- given_alignment(three_tips, c(a = "A", b = "A", c = "G"), variable_only = TRUE)
  withr::local_options(ctmcbridge.max_work = 1e8)
  expect_limit_error(simulate(snps, rates = 1e-12 * rates_hky(2)), "too few sites vary")
})
