# The Gibbs sampler, for rates whose posterior is gamma given the histories. It runs in the core.

has_gamma_posterior <- function(model, given) {
  is_plain <- count_regimes(given) == 1 & length(c(model$fitted, given[["variable_only"]])) == 0
  is_plain && inherits(model, "ctmc_linear_model") && ncol(model$index) == 1 &&
    (!identical(given[["root"]], "stationary") || is_symmetric(model$ties))
}

# A sweep costs a likelihood and a history of every site, where a trajectory costs a few
# likelihoods. But the sweeps for one effective draw grow with the share of the information that is
# in the unseen part of the histories.
is_gibbs_faster <- function(posterior) {
  n_sweeps <- 2 * max(diag(posterior$covariance) * posterior$modes[[1]]$information) - 1
  n_points <- 4 * length(posterior$start)^0.25
  n_sweeps * posterior$seconds[["sweep"]] < n_points * posterior$seconds[["point"]]
}

# Without a `posterior` to give their mode, the rates start at their priors' means.
draw_by_gibbs <- function(model, given, prior, posterior, sweeps, threads) {
  ties <- model$ties
  table <- model$coefficients
  free <- which(!table$is_held)
  held <- replace(exp(table$value), free, 0)
  rates <- read_rates(ties$table)
  resolved <- suppressWarnings(resolve(given, rates), "ctmcbridge_warning")
  is_drawn <- ties$variable %in% free
  plan <- c(prior[c("shape", "rate")], list(
    cells = ties$cells[is_drawn], variable = match(ties$variable[is_drawn], free),
    start = if (is.null(posterior)) prior$shape / prior$rate else exp(posterior$modes[[1]]$theta),
    held = c(tied_table(ties, held)), sweeps = sweeps
  ))
  drawn <- rs_sample_rates(rates, resolved, plan, current_costs(), limits(threads))
  draws <- matrix(held, prod(sweeps[-2]), length(held), byrow = TRUE)
  draws[, free] <- checked(drawn, rates, resolved)
  list(draws = draws, method = "Gibbs sampling")
}
