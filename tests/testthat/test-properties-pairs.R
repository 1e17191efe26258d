# Every function that takes a fit, on problems that cover every pair of a model's features. See
# `helper-features.R`, `helper-simulator.R` and `helper-uses.R`.

skip_on_cran()
skip_if_not_installed("ape")
skip_if_not_installed("expm")

n_chains <- as.integer(Sys.getenv("CTMCBRIDGE_CHAINS", "60"))
n_rounds <- ceiling(n_chains / 1000)
n_replicates <- if (n_chains > 60) 60 else 12
# No one of some thousands of tests should fail by chance.
least_p <- 1e-6

test_that("every argument states a listed feature, and every function is listed", {
  staters <- c(given_endpoints, given_panel, given_tips, given_alignment, fit_rates)
  expect_setequal(
    unlist(lapply(staters, function(f) names(formals(f)))),
    c(unlist(lapply(features, `[[`, "arguments"), use.names = FALSE), "given", "threads")
  )
  methods <- getNamespaceInfo("ctmcbridge", "S3methods")
  is_public <- !vapply(methods[, 1], exists, NA, asNamespace("ctmcbridge"), inherits = FALSE)
  generics <- methods[is_public & methods[, 2] %in% c("ctmc_fit", "ctmc_given"), 1]
  # The authors' functions, whose names have capitals, read their rates with `rate_matrix()`.
  exports <- grep("[A-Z]", getNamespaceExports("ctmcbridge"), value = TRUE, invert = TRUE)
  listed <- c(names(c(verbs, uses_of_rates, uses_of_fit)), checked_apart, take_no_fit)
  expect_setequal(c(exports, unlist(generics)), listed)
  fit <- fit_rates("ER", counted_bridges(two_by_two))
  for (f in mget(take_no_fit, inherits = TRUE)) {
    expect_error(f(fit))
  }
})

expect_same <- function(found, expected, label, tolerance = 1e-7) {
  difference <- all.equal(found$value, expected$value, tolerance)
  expect(isTRUE(difference), paste(label, "differs:", difference[1], found$error, expected$error))
}

expect_refusal_listed <- function(outcome, use, has, name) {
  expect(
    identical(!is.null(outcome$error), use$refuses(has)),
    paste(name, outcome$error %||% "was not refused")
  )
}

# The problem with the fit's estimates in place of what it started from.
at_estimates <- function(problem, fit) {
  has <- problem$has
  if (has("lengths")) problem$tree$edge.length <- fit$given$tree$edge.length
  if (has("fit_misclassification")) problem$errors <- fit$given$misclassification
  if (has("fit_initial")) {
    problem$first <- fit$given[["initial"]] %||%
      stats::setNames(fit$given$root, fit$given$root_states)
  }
  problem$order <- fit$model$states$states
  problem$freq <- if (has("codons")) fit$model$freq
  problem$tables <- function(values, regime) problem_tables(problem, values, regime)
  problem
}

check_verbs <- function(problem, data, fit, copies) {
  estimated <- at_estimates(problem, fit)
  # A fit brings these to observations that lack them.
  brought <- c("cuts", "root", "exact"[!problem$has("jumps")], "covariates"[problem$has("panel")])
  for (is_whole in c(TRUE, FALSE)) {
    own <- if (is_whole) data else part_of_data(problem, data)
    plain <- quietly(problem_given(estimated, own))
    rates <- plain_rates(estimated, coef(fit), plain)
    again <- quietly(problem_given(problem, own))
    bare <- quietly(problem_given(problem, own, brought))
    for (name in names(verbs)) {
      call <- verbs[[name]]$call
      # Where rates are equal but for rounding, a seed's draws depend on their last bits.
      has_ties <- problem$has("nucleotides", "beta_omegas") && grepl("^(sample|path)_", name)
      expected <- outcome_of(call(if (has_ties) fit$rates else rates, plain))
      expect_refusal_listed(expected, verbs[[name]], problem$has, name)
      expect_same(outcome_of(call(fit, again)), expected, paste(name, "with the data again"))
      if (!grepl("^(sample|path)_", name)) {
        expect_same(outcome_of(call(fit, bare)), expected, paste(name, "with bare data"))
      }
      for (copy in c(list(fit), copies)[is_whole]) {
        expect_same(outcome_of(call(copy)), expected, paste(name, "alone"))
      }
    }
  }
}

# What a fit does not bring to other data, it must speak of.
check_dropped <- function(problem, data, fit) {
  stated <- names(Filter(length, c(data, given_arguments(problem))))
  not_brought <- c("misclassification", "initial", "obstype", "obstrue", "variable_only")
  for (argument in intersect(not_brought, stated)) {
    found <- outcome_of(log_likelihood(fit, quietly(problem_given(problem, data, argument))))
    is_same <- isTRUE(all.equal(found$value, c(logLik(fit))))
    expect(is_same || length(c(found$error, found$warnings)) > 0, paste(argument, "was dropped"))
  }
}

check_uses <- function(problem, fit, copies) {
  has <- problem$has
  for (name in names(uses_of_fit)) {
    expected <- outcome_of(uses_of_fit[[name]]$call(fit))
    expect_refusal_listed(expected, uses_of_fit[[name]], has, name)
    for (copy in copies) {
      expect_same(outcome_of(uses_of_fit[[name]]$call(copy)), expected, name)
    }
  }
  rates <- plain_rates(at_estimates(problem, fit), coef(fit), fit$given)
  for (name in names(uses_of_rates)) {
    found <- outcome_of(uses_of_rates[[name]]$call(fit))
    expect_refusal_listed(found, uses_of_rates[[name]], has, name)
    if (length(c(found$error, found$warnings)) == 0) {
      expect_same(found, outcome_of(uses_of_rates[[name]]$call(rates)), name)
    }
  }
  found <- outcome_of(substitution_kinds(fit))$value
  kinds <- substitution_kinds(if (has("codons")) rates_gy(1, 1) else rates_hky(1), code = 12)
  expect_identical(found, if (!has("proteins")) kinds[rownames(found), rownames(found)])
  expect_identical(!is.null(outcome_of(state_frequencies(fit$given))$value), has("alignment"))
}

# What is read from paths is what the core counts in the same draws.
check_paths <- function(problem, fit) {
  paths <- quietly(seeded(sample_paths(fit, n = 2)))
  per <- c(names(paths)[1], if (!problem$has("mixture")) "regime")
  counted <- quietly(seeded(sample_stats(fit, n = 2, per = per)))
  expect_equal(lapply(path_stats(paths, per), c), lapply(counted, c))
  if (problem$has("panel") && has_regimes(problem$has)) {
    expect_input_error(path_log_density(fit, subset(paths, TRUE)), "do not hold their regimes")
  }
  last <- paths$state[c(first_stays(paths)[-1], TRUE)]
  is_absorbed <- last == "T" & problem$has("exact")
  found <- quietly(state_at(paths, 99, keep_absorbed = TRUE))$state
  is_sound <- !any(fit$model$coefficients$diagnosis %in% "zero")
  if (is_sound && !problem$has("mixture")) expect_identical(found, replace(last, !is_absorbed, NA))
}

# A factor that holds beside all neighbours is only another rate, so its histories are the fit's.
check_context <- function(problem, fit) {
  has <- problem$has
  if (has("codons", "proteins", "mixture")) {
    return()
  }
  given <- fit$given
  rates <- plain_rates(at_estimates(problem, fit), coef(fit), given)
  with_factor <- function(x) {
    x["A", ] <- x["A", ] / 3
    rates_context(with_diagonal(x), c("N[A>N]N" = 3), both_strands = FALSE)
  }
  context <- if (is.list(rates)) lapply(rates, with_factor) else with_factor(rates)
  found <- outcome_of(seeded(sample_stats(context, given, 100, burnin = 1, thin = 1)))
  if (has("alignment")) {
    expect_identical(!is.null(found$error), has("partition", "variable_only", "counts"))
  } else {
    expect_true(!is.null(found$error) || (has("endpoints") && length(found$warnings) > 0))
  }
  if (is.null(found$error) && !identical(given[["root"]], "stationary")) {
    expect_stats_agree(found$value, quietly(expected_stats(rates, given)))
  }
}

# A chain that is killed in place of entering "T" has the same likelihood, once that state is added.
check_killing <- function(problem, fit) {
  killed <- function(x) rate_matrix(with_diagonal(x)[-4, -4], absorbing = "T")
  estimated <- replace(at_estimates(problem, fit), "order", list(problem$states))
  tables <- estimated$tables
  estimated$tables <- function(...) rapply(tables(...), killed, "matrix", how = "replace")
  rates <- plain_rates(estimated, coef(fit), fit$given)
  expect_equal(quietly(log_likelihood(rates, fit$given)), c(logLik(fit)))
}

# The probabilities over one unit of time from 0, in the last regime of all else but group `g`. The
# rates are held between the `times`, while `w` grows at this `speed`. `change` alters each
# generator.
exact_probs <- function(problem, values, g = "v", change = identity, speed = 0,
                        times = c(0, 0.45, 1)) {
  by_step <- lapply(times[-1] - diff(times) / 2, function(time) {
    regime <- list(g = g, w = 2 + speed * time, period = 1 + (time > 0.45), partition = 2)
    problem$tables(values, regime)
  })
  weights <- by_step[[1]]$weights
  Reduce(`+`, lapply(seq_along(weights), function(class) {
    step <- function(tables, time) expm::expm(time * change(with_diagonal(tables$rates[[class]])))
    weights[class] * Reduce(`%*%`, Map(step, by_step, diff(times)))
  }))
}

# Predictions of the first two states as one, from the third.
check_sets <- function(problem, fit, newdata) {
  has <- problem$has
  exact <- function(to, ...) sum(exact_probs(at_estimates(problem, fit), coef(fit), ...)[3, to])
  found <- function(..., rows = newdata) {
    to <- list(set = problem$states[1:2])
    outcome <- outcome_of(predict(fit, rows, ..., time = 1, to = to))
    replace(outcome, "value", list(outcome$value[outcome$value$from == problem$states[3], ]))
  }
  is_outside <- seq_along(problem$states) > 2
  expect_equal(found("passage")$value$estimate, exact(1:2, change = function(x) x * is_outside))
  # A further column gathers the rate of entering the set.
  with_entries <- function(x) rbind(cbind(x, rowSums(x[, 1:2]) * is_outside), 0)
  expect_equal(found("jumps")$value$estimate, exact(-seq_along(is_outside), change = with_entries))
  if (!has("covariates")) {
    return()
  }
  both <- utils::modifyList(newdata, group_column(has, c("v", "u")))
  half <- found(rows = both, versus = group_column(has, "u"), average = TRUE)
  if (is.null(half$error)) {
    expect_equal(exact(1:2, g = "u") + 2 * half$value$estimate, exact(1:2))
  } else {
    # On a small tree with cuts, a function may have no edge with these values.
    expect_true(has("function") && has("cuts") && grepl("gave no rates for g = .u", half$error))
  }
  grown <- found(advance = c(w = 0.5))
  expect_identical(!is.null(grown$error), has("function", "codons"))
  if (is.null(grown$error)) {
    expect_equal(grown$value$estimate, exact(1:2, speed = 0.5, times = 0:40 / 40), tolerance = 1e-3)
  }
}

last_regime <- function(has) {
  newdata <- c(group_column(has, "v"), w = 2, partition = 2)
  newdata[c(has("covariates") & c(TRUE, !has("codons")), has("partition"))]
}

check_predictions <- function(problem, fit) {
  has <- problem$has
  exact <- exact_probs(at_estimates(problem, fit), coef(fit))
  newdata <- last_regime(has)
  found <- outcome_of(predict(fit, newdata, time = 1))
  if (has("mixture") && has("partition") && !has("function")) {
    expect_match(found$error, "in each part")
  } else {
    expect_equal(found$value$estimate, exact[cbind(paste(found$value$from), paste(found$value$to))])
    check_sets(problem, fit, newdata)
  }
  found <- outcome_of(transition_probs(fit, 1))
  if (length(c(found$error, found$warnings)) == 0) {
    expect_equal(found$value[problem$states, problem$states], exact, ignore_attr = TRUE)
  }
  withr::local_pdf(NULL)
  found <- outcome_of(plot(fit))
  expect_lt(max(abs(sqrt(found$value$observed) - sqrt(found$value$fitted))), 4)
  if (!has("variable_only")) {
    expect_equal(sum(found$value$observed), sum(quietly(expected_stats(fit))$jumps))
  }
}

# A site is conditional on varying among all the tips, and not among those that show a state.
is_true_model <- function(has) !has("variable_only") || !has("missing", "censor")

# One character cannot tell the lengths of its tree.
is_regular <- function(has) !has("tips") || !has("lengths")

check_goodness <- function(problem, fit) {
  p_value <- quietly(goodness_of_fit(fit, if (problem$has("codons")) 0.3))$p_value
  expect_false(is_true_model(problem$has) && is_regular(problem$has) && isTRUE(p_value < least_p))
}

check_posterior <- function(problem, data, fit) {
  has <- problem$has
  prior <- if (has("function")) function(x) -sum(abs(x)) / 5
  found <- outcome_of(seeded(sample_rates(fit, n = 8, prior = prior, burnin = 8, chains = 1)))
  is_held <- fit$model$coefficients$is_held
  expect_identical(!is.null(found$error), all(is_held))
  if (all(is_held)) {
    return()
  }
  draws <- found$value
  expect_identical(dimnames(draws)[[3]], names(coef(fit)))
  values <- choose_draws(draws, 1, 0.5)$coefficients_of(8)
  expect_equal(values[is_held], unname(coef(fit)[is_held]))
  # A draw is a model that fits about as well as the best, and it is the one that the verbs use.
  held <- stats::setNames(values, names(coef(fit)))
  at_draw <- quietly(update(fit, fit$given, fixed = held, fit_lengths = FALSE))
  loss <- 2 * c(logLik(fit) - logLik(at_draw))
  p_value <- stats::pchisq(loss, 2 * length(values), lower.tail = FALSE)
  expect_false(is_regular(has) && p_value < least_p)
  last <- draws[8, , , drop = FALSE]
  expect_same(outcome_of(expected_stats(last)), outcome_of(expected_stats(at_draw)), "A draw")
  again <- quietly(problem_given(problem, data))
  expect_same(outcome_of(expected_stats(last, again)), outcome_of(expected_stats(last)), "Its data")
  expect_equal(posterior_rates(last, 1)[[1]], at_draw$rates)
  check_draw_predictions(problem, draws, at_draw)
}

# Of two draws, the limits are the predictions of each.
check_draw_predictions <- function(problem, draws, at_last) {
  has <- problem$has
  advance <- if (has("covariates") && has("matrix", "named")) c(w = 20)
  found <- function(x) outcome_of(predict(x, last_regime(has), "dwell", 0.6, advance = advance))
  both <- found(draws[7:8, , , drop = FALSE])
  last <- found(at_last)
  expect_identical(both$error, last$error)
  gap <- function(limit) abs(c(both$value[[limit]], 0) - c(last$value$estimate, 0))
  expect_lt(max(pmin(gap("lower"), gap("upper"))), if (is.null(advance)) 1e-7 else 5e-4)
}

# With a coefficient held at a limit of its profile, a new fit has a deviance of 3.84. The classes
# of a mixture could swap, and codons are slow.
check_profile <- function(problem, fit) {
  table <- fit$model$coefficients
  i <- utils::tail(which(is.na(table$diagnosis)), 1)
  if (length(i) == 0 || problem$has("mixture", "codons") || !is_regular(problem$has)) {
    return()
  }
  limits <- confint(fit, i, method = "profile")
  for (limit in setdiff(limits, c(table$lower[i], table$upper[i]))) {
    held <- c(coef(fit)[table$is_held], stats::setNames(limit, table$name[i]))
    loss <- 2 * c(logLik(fit) - logLik(quietly(update(fit, fixed = held))))
    expect_equal(loss, stats::qchisq(0.95, 1), tolerance = 0.01)
  }
}

check_comparisons <- function(problem, data, fit, copies) {
  expect_equal(anova(fit, copies$updated)$logLik, rep(c(logLik(fit)), 2), tolerance = 1e-7)
  if (problem$has("marks")) {
    unmarked <- fit
    unmarked$given <- change_given(fit$given, list(tree = problem$tree))
    expect_silent(AIC(fit, unmarked))
  }
  other <- fit
  other$given <- quietly(problem_given(problem, part_of_data(problem, data)))
  expect_input_error(anova(fit, other), "different data")
  expect_match(suppressWarnings(outcome_of(AIC(fit, other)))$warnings, "different data")
}

# The log-likelihood and its gradient at the `truth`.
point_at <- function(truth, arguments, given) {
  is_own <- is.function(arguments$model) & !grepl(":", names(arguments$start))
  arguments$start <- arguments$start[is_own]
  stated <- quietly(state_model(c(arguments, list(guess = truth)), given))
  likelihood <- model_likelihood(stated$model, stated$given, 1)
  point <- quietly(likelihood$at(likelihood$start, is_trial = FALSE))
  # For one character, a single edge's score is far from normal.
  is_summed <- likelihood$kind == "length" & inherits(given, "ctmc_tips")
  scores <- c("gradient", "information")
  replace(point, scores, lapply(point[scores], function(x) c(x[!is_summed], sum(x[is_summed]))))
}

expect_mean_zero <- function(points, label) {
  scores <- matrix(unlist(lapply(points, `[[`, "gradient")), ncol = length(points))
  # The information in whole histories keeps a score that is rarely above 0 from looking certain.
  floor <- rowMeans(matrix(unlist(lapply(points, `[[`, "information")), ncol = length(points))) / 20
  z <- rowMeans(scores) / sqrt(pmax(apply(scores, 1, stats::var), floor, 1e-12) / length(points))
  worst <- max(abs(z), 0)
  expect(
    2 * stats::pt(-worst, 2 * length(points)) > least_p,
    sprintf("%s: a score has z = %.1f", label, worst)
  )
}

# Twice the gain of the fit over the truth, and its degrees of freedom if the fit is regular.
check_fits_back <- function(problem, data, truth, rates, arguments, fit) {
  expect_false(anyNA(truth))
  has <- problem$has
  given <- quietly(problem_given(problem, data))
  at_truth <- point_at(truth, arguments, given)$value
  if (!has("codons")) {
    expect_equal(at_truth, quietly(log_likelihood(plain_rates(problem, truth, given), given)))
  }
  if (!is_true_model(has)) {
    return(NULL)
  }
  others <- replicate(
    n_replicates, quietly(problem_given(problem, simulate_data(problem, rates))), FALSE
  )
  points <- lapply(others, point_at, truth = truth, arguments = arguments)
  found <- outcome_of(simulate(given, n_replicates, rates = plain_rates(problem, truth, given)))
  expect_identical(!is.null(found$error), has("likelihoods"))
  expect_mean_zero(points, "Data drawn forward")
  if (!has("likelihoods")) {
    expect_mean_zero(
      lapply(found$value, point_at, truth = truth, arguments = arguments), "simulate()"
    )
  }
  gain <- 2 * (c(logLik(fit)) - at_truth)
  df <- attr(logLik(fit), "df")
  expect_gt(gain, -1e-3)
  expect_gt(stats::pchisq(gain, max(df, 1), lower.tail = FALSE), least_p)
  if (!has("tips") && all(fit$model$coefficients$diagnosis %in% c(NA, "fixed"))) c(gain, df)
}

# The `problem` of a `set` of features, with its `truth`, its `data` and their `fit`.
fitted_problem <- function(set) {
  problem <- new_problem(set)
  # The coefficients that the model has are found from data of any rates.
  data <- simulate_data(problem, true_rates(problem, problem$truth))
  given <- quietly(problem_given(problem, data))
  arguments <- fit_arguments(problem, given)
  truth <- problem$truth[quietly(state_model(arguments, given))$model$coefficients$name]
  rates <- true_rates(problem, truth)
  data <- simulate_data(problem, rates)
  given <- quietly(problem_given(problem, data, "variable_only"[problem$has("asc")]))
  list(
    problem = problem, arguments = arguments, truth = truth, rates = rates, data = data,
    fit = quietly(do.call(fit_rates, c(arguments, list(given = given))))
  )
}

withr::local_options(ctmcbridge.threads = 1)
sets <- seeded(unlist(replicate(n_rounds, covering_sets(), simplify = FALSE), recursive = FALSE))
gains <- NULL

for (i in seq_along(sets)) {
  test_that(paste0("problem ", i, " is honoured: ", paste(sets[[i]], collapse = ", ")), {
    withr::local_seed(i)
    case <- fitted_problem(sets[[i]])
    problem <- case$problem
    fit <- case$fit
    saved <- unserialize(serialize(fit, NULL))
    copies <- list(saved = saved, updated = quietly(update(saved)))
    check_verbs(problem, case$data, fit, copies)
    check_dropped(problem, case$data, fit)
    check_uses(problem, fit, copies)
    check_paths(problem, fit)
    check_context(problem, fit)
    if (problem$has("exact")) check_killing(problem, fit)
    check_predictions(problem, fit)
    check_goodness(problem, fit)
    check_profile(problem, fit)
    check_posterior(problem, case$data, fit)
    check_comparisons(problem, case$data, fit, copies)
    gain <- check_fits_back(problem, case$data, case$truth, case$rates, case$arguments, fit)
    gains <<- rbind(gains, gain)
  })
}

# Among many features, the refusal of one would hide that another is ignored.
for (name in names(features)) {
  test_that(paste("what refuses much still honours or refuses this alone:", name), {
    withr::local_seed(1)
    set <- complete_features(union(name, "named")) %||% complete_features(name)
    case <- fitted_problem(set)
    check_uses(case$problem, case$fit, list())
    check_predictions(case$problem, case$fit)
  })
}

test_that("twice the gain of the fits over the truth is about their degrees of freedom", {
  expect_gt(nrow(gains), length(sets) / 4)
  total <- colSums(gains)
  expect_lt(abs(total[1] - total[2]) / sqrt(2 * total[2]), 4)
})
