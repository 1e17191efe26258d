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
  vague = given_tips(tree, rbind(a = 1:3, b = 3:1, c = c(1, 0, 0)), c(0.5, 0.5, 0))
)
paths <- lapply(givens, sample_paths, rates = rates, n = 2)
costs <- list(calibrate_costs(2:4, 0.001), paper_costs())
objects <- list(
  rates = rates, givens = givens, paths = paths, costs = costs,
  log_likelihoods = vapply(givens, log_likelihood, 0, rates = rates),
  stats = lapply(paths, path_stats), summary = summary(paths$panel),
  tables = lapply(costs, sampler_costs, rates = rates, given = givens$one, n = 1)
)
file <- paste0("tests/testthat/fixtures/stored-", packageVersion("ctmcbridge"), ".rds")
stopifnot(!file.exists(file))
saveRDS(objects, file)
