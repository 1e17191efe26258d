# `make coverage`: how often 95% intervals hold the truth, and how often a check rejects it, on
# simulated data. An argument keeps the reports whose names match it, and `CTMCBRIDGE_SETS` sets
# their size.

library(ctmcbridge)
source("bench/helpers-context.R")
options(ctmcbridge.threads = 1)

# `covers` says, for one simulated data set, which of its intervals hold the truth.
report <- function(name, count, covers) {
  if (!grepl(c(commandArgs(TRUE), "")[1], name)) {
    return(invisible())
  }
  count <- as.integer(Sys.getenv("CTMCBRIDGE_SETS", count))
  held <- do.call(rbind, parallel::mclapply(seq_len(count), function(seed) {
    set.seed(seed)
    suppressWarnings(covers())
  }))
  shares <- paste(colnames(held), sprintf("%.1f%%", 100 * colMeans(held)), collapse = ", ")
  cat(name, ", ", count, " data sets: ", shares, "\n", sep = "")
}

holds <- function(intervals, truth) mean(intervals$lower <= truth & truth <= intervals$upper)

# Subjects who start in state 1, and are seen yearly for six years.
simulated_visits <- function(rates, n_subjects) {
  paths <- sample_paths(rates, given_endpoints(1, NA, 6, count = n_subjects))
  visits <- state_at(paths, 0:6)
  data.frame(id = visits$bridge, time = visits$time, state = as.integer(visits$state))
}

onward <- rate_matrix(rbind(c(0, 0.2, 0.05), c(0, 0, 0.25), 0))
both_ways <- rate_matrix(rbind(c(0, 0.2, 0.05), c(0.15, 0, 0.25), 0))

predictions <- function() {
  treated <- rate_matrix(replace(both_ways * (1 - diag(3)), cbind(1, 2), 0.1))
  visits <- rbind(
    cbind(simulated_visits(both_ways, 250), x = 0), cbind(simulated_visits(treated, 250), x = 1)
  )
  given <- given_panel(state ~ time, "id", transform(visits, id = visits$id + 250 * visits$x),
    covariates = ~x
  )
  fit <- fit_rates(both_ways, given, effects = list("1-2" = ~x))
  stays <- solve(-treated[1:2, 1:2])
  cells <- function(type, truth, ...) {
    rows <- predict(fit, list(x = 1), type, ...)
    rows <- rows[rows$from != "3" & is.finite(rows$estimate), ]
    holds(rows, truth[cbind(rows$from, if (type == "sojourn") rows$from else rows$to)])
  }
  c(
    rates = cells("rates", treated), probs = cells("probs", transition_probs(treated, 5), time = 5),
    dwell = cells("dwell", stays, time = Inf), sojourn = cells("sojourn", -1 / treated)
  )
}

error_probabilities <- function() {
  visits <- simulated_visits(onward, 1000)
  is_misread <- visits$time > 0 & runif(nrow(visits)) < c(0.05, 0.15, 0)[visits$state]
  visits$state[is_misread] <- 3L - visits$state[is_misread]
  visits$is_first <- visits$time == 0
  errors <- rbind(c(0, 0.1, 0), c(0.1, 0, 0), 0)
  given <- given_panel(state ~ time, "id", visits, misclassification = errors, obstrue = "is_first")
  found <- summary(fit_rates(onward, given, fit_misclassification = TRUE))$misclassification
  found <- found[c("1-2", "2-1"), ]
  c("1 read as 2" = holds(found[1, ], 0.05), "2 read as 1" = holds(found[2, ], 0.15))
}

# Whether each variable's interval holds its `truth`, and whether a bias was warned of.
covers_draws <- function(truth, ..., n = 400) {
  is_warned <- FALSE
  note <- function(warning) is_warned <<- is_warned || grepl("counted", conditionMessage(warning))
  draws <- withCallingHandlers(sample_rates(..., n = n, burnin = 60, chains = 1), warning = note)
  limits <- summary(draws)[names(truth), ]
  is_held <- stats::setNames(limits$lower < truth & truth < limits$upper, names(truth))
  c(is_held, "a warning on the root" = is_warned)
}

cpg_factor <- function(tree, n_sites) {
  function() {
    covers_draws(cpg$factors, cpg, given_alignment(tree, simulated_sequences(tree, n_sites)))
  }
}

apobec <- function(factor) rates_context(cpg$rates, c("T[C>T]N" = factor))

between_two <- function(rates, n_sites, time) {
  from <- random_letters(n_sites)
  to <- evolved(from, time, rates)
  given_endpoints(paste(from, collapse = ""), paste(to, collapse = ""), time)
}

one_factor <- function(factor, time, n_sites = 50000, n = 400) {
  function() {
    given <- between_two(apobec(factor), n_sites, time)
    covers_draws(apobec(factor)$factors, apobec(1), given, n = n)[1]
  }
}

# One type of each kind of change has no factor.
null_factors <- function() {
  factors <- rates_context(cpg$rates, "spectrum")$factors
  rates <- rates_context(cpg$rates, factors[!grepl("^A.*A$", names(factors))])
  c(all = mean(covers_draws(rates$factors, rates, between_two(rates, 20000, 0.015))[1:90]))
}

factor_on_branches <- function() {
  tree <- context_trees$apes
  tree$edge.length <- tree$edge.length / 10
  is_human <- tree$edge[, 2] %in% 1:2
  sequences <- simulated_sequences(tree, 20000, lapply(1 + 19 * is_human, apobec), 0)
  given <- given_alignment(tree, sequences, covariates = data.frame(human = is_human))
  covers_draws(c("T[C>T]N:humanFALSE" = 1, "T[C>T]N:humanTRUE" = 20), apobec(1), given)
}

# The sum over the living states, and its difference between two groups.
life_expectancies <- function() {
  treated <- rate_matrix(both_ways * (1 - diag(3)) * rbind(c(1, 0.5, 1), 1, 1))
  visits <- rbind(
    cbind(simulated_visits(both_ways, 250), x = 0), cbind(simulated_visits(treated, 250), x = 1)
  )
  visits$id <- visits$id + 250 * visits$x
  fit <- fit_rates(both_ways, given_panel(state ~ time, "id", visits, covariates = ~x))
  years <- vapply(list(treated, both_ways), function(x) sum(solve(-x[1:2, 1:2])[1, ]), 0)
  found <- function(...) predict(fit, list(x = 1), "dwell", Inf, to = list(alive = 1:2), ...)[1, ]
  c(total = holds(found(), years[1]), difference = holds(found(versus = list(x = 0)), -diff(years)))
}

# The time spent ill, and the rate of falling ill, pooled by Rubin's rules over 20 imputations of a
# cohort that is seen every three years.
imputations <- function() {
  visits <- simulated_visits(both_ways, 100)
  fit <- fit_rates(both_ways, given_panel(state ~ time, "id", visits[visits$time %% 3 == 0, ]))
  exact <- expected_stats(both_ways, given_endpoints(1, NA, 6))$dwell[2]
  pooled <- function(estimates, variances, truth) {
    between <- 1.05 * var(estimates)
    df <- 1 / (1 / (19 * (1 + mean(variances) / between)^2) + 1 / 99)
    abs(mean(estimates) - truth) < qt(0.975, df) * sqrt(mean(variances) + between)
  }
  covers <- function(rates) {
    stats <- sample_stats(rates, n = 20, per = "subject")
    ill <- stats$dwell[2, , ]
    onsets <- colSums(stats$jumps[1, 2, , ])
    c(
      time = pooled(colMeans(ill), apply(ill, 2, var) / 100, exact),
      rate = pooled(log(onsets / colSums(stats$dwell[1, , ])), 1 / onsets, log(both_ways[1, 2]))
    )
  }
  c(draws = covers(sample_rates(fit, n = 400, burnin = 150, chains = 1)), fit = covers(fit))
}

# Whether the check of a true `model` rejects it, with data under `rates` and the design of `given`.
rejections <- function(model, rates, given, by = NULL, observe = identity, ...) {
  function() {
    fit <- fit_rates(model, observe(simulate(given, rates = rates)[[1]]), ...)
    p_value <- function(by) goodness_of_fit(fit, by)$p_value
    p <- c(time = p_value(NULL), groups = if (!is.null(by)) p_value(by))
    !is.na(p) & p < 0.05
  }
}

checks <- function() {
  set.seed(1)
  visits <- data.frame(id = rep(1:300, each = 5), state = 1, x = rep(runif(300), each = 5))
  visits$time <- c(apply(rbind(0, matrix(runif(1200, 0.5, 2), 4)), 2, cumsum))
  panel <- function(data = visits, ...) given_panel(state ~ time, "id", data, exact = 3, ...)
  censored <- function(given) {
    data <- observed_data(given)
    data$state[data$state < 3 & data$time > 0 & runif(nrow(data)) < 0.3] <- 99
    panel(data, censor = list("99" = 1:2))
  }
  errors <- rbind(c(0, 0.1, 0), c(0.1, 0, 0), 0)
  hidden <- panel(misclassification = errors, initial = c(0.7, 0.3, 0))
  tree <- ape::rtree(300)
  small <- ape::rtree(10, rooted = FALSE, br = function(n) runif(n, 0.02, 0.2))
  sequences <- matrix("A", 10, 500, dimnames = list(small$tip.label, NULL))
  ends <- given_endpoints(rep(1:2, 300), 1, runif(600, 0.5, 5))
  check <- function(name, ...) report(paste("Rejected,", name), 600, rejections(...))
  check("endpoints", both_ways, both_ways, ends)
  check("panel", both_ways, both_ways, panel(), ~x)
  check("censored panel", both_ways, both_ways, panel(), ~x, censored)
  check("hidden panel", onward, onward, hidden, ~x, fit_misclassification = TRUE)
  tips <- given_tips(tree, stats::setNames(rep(1, 300), tree$tip.label))
  check("character", 1 - diag(2), rbind(c(0, 0.3), c(0.2, 0)), tips, ~ edge %% 3)
  gamma <- rates_gamma(rates_hky(3), 1)
  check("alignment", "K80+G", gamma, given_alignment(small, sequences), fit_lengths = TRUE)
}

checks()
report("Life expectancies", 1000, life_expectancies)
report("Imputations", 500, imputations)
report("Predictions", 1000, predictions)
report("Error probabilities", 1000, error_probabilities)
report("CpG on apes, 5,000 sites", 100, cpg_factor(context_trees$apes, 5000))
report("CpG on mammals, 2,000 sites", 100, cpg_factor(context_trees$mammals, 2000))
report("A factor of 1", 100, one_factor(1, 0.004))
report("A factor of 10", 100, one_factor(10, 0.002))
# The upper limit is far in a heavy tail, which 400 draws place badly.
report("A factor of 200", 400, one_factor(200, 5e-4, 10000, 2000))
report("Ninety factors of 1", 20, null_factors)
report("A factor on some branches", 100, factor_on_branches)
