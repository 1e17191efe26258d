plotted <- function(fit) {
  withr::local_pdf(NULL)
  plot(fit, main = "A title")
}

test_that("the plot has the table of the check, or says that there is nothing", {
  fit <- fit_rates("ER", counted_bridges(two_by_two))
  table <- goodness_of_fit(fit)$table
  expect_equal(plotted(fit)[names(table)], table)
  still <- quietly(fit_rates(1 - diag(2), given_endpoints(1, 1, 0)))
  expect_input_error(plotted(still), "nothing to plot")
})

test_that("a true model lies in the band, with censored states and with variable sites alone", {
  withr::local_seed(1)
  visits <- data.frame(id = rep(1:1500, each = 4), time = 0:3 * 2, state = 1)
  panel <- function(data, ...) given_panel(state ~ time, "id", data, exact = 3, ...)
  data <- observed_data(simulate(panel(visits), rates = illness_death)[[1]])
  data$state[data$state < 3 & data$time > 0 & runif(nrow(data)) < 0.5] <- 99
  sequences <- five_sequences(rates_hky(1) / 5, 6000)
  snps <- sequences[, apply(sequences, 2, function(site) any(site != site[1]))]
  fits <- list(
    fit_rates(illness_death, panel(data, censor = list("99" = 1:2))),
    fit_rates("ER", given_alignment(five_tips, snps, variable_only = TRUE))
  )
  for (fit in fits) {
    expect_silent(table <- plotted(fit))
    expect_lt(max(abs(sqrt(table$observed) - sqrt(table$fitted))), 1.5)
    expect_gt(goodness_of_fit(fit)$p_value, 0.01)
  }
})

test_that("the plot of a check has a panel for each kind, whose axis holds its points", {
  withr::local_pdf(NULL)
  visits <- data.frame(time = c(0, 1, 3, 4, 8), state = c(1, 2, 1, 2, 2))
  fit <- fit_rates("ARD", given_panel(state ~ time, data = visits, obstype = "jump"))
  panels <- 0
  withr::defer(setHook("plot.new", NULL, "replace"))
  setHook("plot.new", function() panels <<- panels + 1)
  plot(goodness_of_fit(fit, 3.5))
  expect_identical(panels, 2)
  # One jump from 2 to 1, in the two of the six units of time in 2 that are before the cut.
  expect_gt(par("usr")[4], 3)
  expect_identical(par("mfrow"), c(1L, 1L))
})
