# The posterior of rates that depend on the neighbours.

# A factor has no unit. Its default prior is wide enough for CpG, and weighs a tenth of one jump.
factor_prior_mean <- 10

draw_context_rates <- function(model, given, prior, equal, sweeps, threads) {
  if (is.function(prior)) {
    abort_input("Rates from `rates_context()` take a gamma `prior`, and no function.")
  }
  context <- read_context(model)
  resolved <- resolve_sequences(given, context)
  ties <- read_ties(model$rates, given, equal)
  factors <- context$factors[context$factors > 0]
  names <- make.unique(c(ties$names, names(factors)))
  sites <- as_independent_sites(given, resolved, context$base)
  common <- common_rate(ties, sites, threads)
  means <- rep(c(common, factor_prior_mean), c(length(ties$names), length(factors)))
  is_shared <- !is.null(prior) && length(factors) > 0 && identical(max(lengths(prior)), 1L)
  is_shared <- is_shared && is.null(names(prior[["rate"]]))
  prior <- with_default_prior(read_gamma_prior(prior, names), means)
  if (is_shared) {
    inform(
      "The factors get the same prior as the rates, whose mean is ",
      format(prior$shape[1] / prior$rate[1], digits = 3), ". To give them another, make ",
      "`prior$rate` a vector with a value for each variable."
    )
  }
  warn_closed_routes(context)
  # A rate has its cell beside each of the 25 pairs of neighbours.
  matched <- which(context$matches[, names(factors), drop = FALSE], arr.ind = TRUE)
  own <- c(lapply(prior, `[`, seq_along(ties$names)), covers = FALSE)
  start <- exp(new_posterior(linear_model(ties, sites), sites, own, threads)$modes[[1]]$theta)
  plan <- c(prior, list(
    cells = as.integer(c(places_in_tables(ties, 25), matched[, 1])),
    variable = c(rep(ties$variable, 25), length(ties$names) + unname(matched[, 2])),
    start = unname(c(start, factors)), fixed = as.double(context$table > 0), sweeps = sweeps
  ))
  draws <- checked(rs_sample_context_rates(resolved, plan, limits(threads)), context$base, resolved)
  list(
    draws = draws, names = names, method = "Gibbs sampling", given = given,
    model = structure(list(context = model, ties = ties), class = "ctmc_context_model")
  )
}

#' @export
new_rates_maker.ctmc_context_model <- function(model, given) {
  n_rates <- length(model$ties$names)
  function(variables) {
    context <- model$context
    context$rates <- rate_matrix(tied_table(model$ties, variables))
    context$factors[context$factors > 0] <- variables[-seq_len(n_rates)]
    context
  }
}
