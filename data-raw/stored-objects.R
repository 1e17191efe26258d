# Saves one of each object that this version makes, for later versions to open.
# Run it once for each release that changes an object. Old files stay.

library(ctmcbridge)

set.seed(1)
rates <- rate_matrix(rbind(well = c(0, 0.3, 0.05), ill = c(0.2, 0, 0.4), dead = 0))
visits <- data.frame(
  id = c("a", "a", "a", "b", "b"), day = .Date(c(0, 1, 3, 2, 4)),
  state = c("well", "alive", "dead", "ill", NA)
)
tree <- ape::read.tree(text = "((a:1,b:1):1,c:2);")
givens <- list(
  one = given_endpoints("well", "ill", 1),
  several = given_endpoints(1:2, list(NA, 2:3), c(1, 2)),
  panel = given_panel(state ~ day, id, visits, "dead", list(alive = 1:2)),
  tips = given_tips(tree, c(a = "well", b = "dead", c = NA)),
  vague = given_tips(tree, rbind(a = 1:3 / 4, b = 3:1 / 4, c = c(1, 0, 0)), c(0.5, 0.5, 0))
)
errors <- rbind(well = c(0.8, 0.2, 0), ill = c(0.1, 0.9, 0), dead = c(0, 0, 1))
colnames(errors) <- rownames(errors)
readings <- data.frame(
  id = c(1, 1, 1, 2, 2, 2), time = c(0, 1, 3, 0, 2, 4), age = c(5, 6, 8, 3, 5, 7),
  state = c("well", "ill", "dead", "ill", "well", "ill")
)
readings$outcome <- `rownames<-`(t(errors[, readings$state]), NULL)
painted <- tree
painted$maps <- lapply(tree$edge.length, function(time) c(wet = time / 4, dry = 3 * time / 4))
givens <- c(givens, list(
  counted = given_endpoints(1:2, 2:3, 2, count = 2:3, covariates = c("x", "y"), cuts = 1),
  varying = given_panel(state ~ time, id, readings, "dead", covariates = ~age, cuts = 1.5),
  watched = given_panel(state ~ time, id, readings, obstype = c(1, 2, 3, 1, 2, 1)),
  misread = given_panel(state ~ time, id, readings, misclassification = errors, initial = 3:1 / 6),
  hidden = given_panel(outcome ~ time, id, readings),
  painted = given_tips(tree, c(a = 1, b = 3, c = 2, "5" = 2), covariates = painted, cuts = 0.5)
))
paths <- lapply(givens, sample_paths, rates = rates, n = 2)
costs <- list(calibrate_costs(2:4, 0.001), paper_costs())
objects <- list(
  rates = rates, givens = givens, paths = paths, costs = costs,
  log_likelihoods = vapply(givens, log_likelihood, 0, rates = rates),
  stats = lapply(paths, path_stats), summary = summary(paths$panel),
  tables = lapply(costs, sampler_costs, rates = rates, given = givens$one, n = 1)
)

sequences <- c(a = "ATGAAACCCGGT", b = "ATGAAGCCYGGT", c = "CTGAGG---GGA")
alignment <- given_alignment(tree, sequences, partition = rep(1:2, each = 6), cuts = 0.5)
bridges <- given_endpoints(
  rep(1:2, 4), rep(c(1, 1, 2, 2), 2), 1,
  count = c(80, 15, 20, 35, 60, 10, 30, 50), covariates = rep(0:1, each = 4)
)
fits <- list(
  linear = fit_rates("ARD", bridges),
  own = fit_rates(function(speed) rates_gamma(speed * rates_hky(2), 1), alignment, c(speed = 1))
)
fits$chosen <- fit_rates("ARD", bridges, effects = list("1-2" = ~covariate), fixed = c("2-1" = -1))
fits$named <- suppressWarnings(fit_rates("HKY+G", given_alignment(tree, sequences, count = 1:12)))
# Rates that need observations of their own.
models <- list(
  gamma = list(rates_gamma(rates_hky(2), 0.5, invariant = 0.2), alignment),
  codons = list(rates_gy(2, 0.5), alignment),
  mixture = list(rates_mixture(list(rates, 2 * rates), 1:2 / 3), givens$misread),
  regimes = list(lapply(1:4, `*`, rates), givens$counted),
  linear = list(fits$linear), own = list(fits$own),
  predicted = list(fits$linear, given_endpoints(1, 2, 1, covariates = 0.5))
)
objects$models <- lapply(models, function(arguments) {
  paths <- do.call(sample_paths, c(arguments, n = 2))
  list(
    arguments = arguments, log_likelihood = do.call(log_likelihood, arguments),
    expected = do.call(expected_stats, arguments), paths = paths, stats = path_stats(paths)
  )
})
objects$fits <- lapply(fits, function(fit) {
  list(fit = fit, summary = summary(fit), intervals = confint(fit), aic = AIC(fit))
})
objects$sampler <- bridge_sampler(rates)
objects$context <- list(
  rates = rates_context(rates_hky(2), c("N[C>T]G" = 10)),
  given = given_alignment(tree, sequences, blocks = rep(1:2, each = 6))
)
objects$prediction <- predict(fits$chosen, data.frame(covariate = 1), time = 1:2)
objects$check <- goodness_of_fit(fit_rates("ER", bridges, effects = ~1), ~covariate)
marked <- ape::read.tree(text = "((a#1:1,b:1):1,c:2);")
marked <- given_alignment(marked, sequences, covariates = "marks", stops = "missing")
few <- function(...) suppressWarnings(sample_rates(..., n = 4, burnin = 4, chains = 2))
draws <- list(
  gibbs = few("ARD", givens$vague), effects = few(fits$chosen),
  own = few(fits$own, prior = function(speed) -speed),
  branch_site = few(suppressWarnings(fit_rates("MA", marked))),
  context = few(objects$context$rates, marked)
)
objects$draws <- lapply(draws, function(draws) {
  list(draws = draws, rates = posterior_rates(draws, 8), summary = summary(draws))
})

file <- paste0("tests/testthat/fixtures/stored-", packageVersion("ctmcbridge"), ".rds")
stopifnot(!file.exists(file))
saveRDS(objects, file, compress = "xz")
