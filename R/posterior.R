#' Draw rates from their posterior
#'
#' A Gibbs sampler that takes turns: it draws the histories given the rates, and then the rates
#' given the histories. Both draws are exact, so there is nothing to tune.
#'
#' The rates have independent gamma priors. Given the histories, each then has a gamma posterior:
#' its jumps are added to the prior `shape`, and its time at risk to the prior `rate`. That holds
#' for free and tied rates, with any kind of observations. It does not hold for the following,
#' which are refused:
#' * a model that is a function;
#' * covariates, cuts or a partition;
#' * a stationary root, whose distribution depends on the rates, unless the model is symmetric.
#'
#' The prior `rate` is a time, in the unit of the data. With no `prior`, each rate has an
#' exponential prior (shape 1) whose mean is the best single rate for all the jumps. That is as if
#' each jump had been seen once, and it does not depend on the unit of time. Few data may leave
#' the posterior close to it, so give a prior of your own if you have one.
#'
#' Successive draws are correlated, the more so the less the data say about the histories. The
#' chains start apart, within a factor of *e* of the maximum likelihood estimates. There is a
#' warning if they disagree: if split R-hat is above 1.05 for any variable.
#' `posterior::summarise_draws()` gives that and the effective sample sizes. The chains run side by
#' side, on `threads`.
#'
#' @section Rates that depend on the neighbours:
#' With a model from [rates_context()], the variables are its base rates, free or tied by `equal`,
#' and then its factors, named by their patterns. A rate or factor of 0 stays 0. A factor's default
#' prior is exponential with mean 10, and the factors start near the model's values. Any `root` may
#' be used. A `prior` with one value applies to the factors too.
#'
#' Leave some substitutions of each kind without a factor. If all have one, as in a signature of 96
#' types, the data tell only the products of rates and factors, and each alone mixes slowly.
#'
#' @inheritParams fit_rates
#' @param model A numeric matrix of starting rates, in any form that [rate_matrix()] takes, where
#'   a rate of 0 stays 0; or one of the strings `"ER"`, `"SYM"` and `"ARD"`. See [fit_rates()]. Or
#'   the result of [rates_context()].
#' @param n A whole number, 1 or more: the draws to keep from each chain.
#' @param prior `NULL`, or a numeric vector or a list with the elements `shape` and `rate`, above 0.
#'   In a list, each may have a value for each variable, which is matched by name if it has names.
#' @param burnin A whole number, 0 or more: the sweeps to discard at the start of each chain.
#' @param chains A whole number, 1 or more: the number of independent chains.
#' @return A numeric array `[iteration, chain, variable]` of rates, which the posterior package
#'   reads as it is. The variables are named as the coefficients of [fit_rates()] are.
#' @seealso `vignette("fitting")`, and [sample_stats()] for a sampler of your own.
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 10, 40))
#' set.seed(1)
#' draws <- sample_rates("ARD", given)
#' apply(draws, 3, quantile, c(0.025, 0.5, 0.975))
#' @export
sample_rates <- function(model, given, n = 1000, prior = NULL, equal = NULL, burnin = 500,
                         chains = 4, threads = getOption("ctmcbridge.threads", 2L)) {
  given <- given_for(model, given)
  sweeps <- c(check_count(chains, "chains"), check_count(burnin, "burnin", 0), check_count(n, "n"))
  threads <- check_count(threads, "threads")
  draw <- if (is_context(model)) draw_context_rates else draw_tied_rates
  drawn <- draw(model, given, prior, equal, sweeps, threads)
  labels <- list(iteration = NULL, chain = NULL, variable = drawn$names)
  draws <- array(drawn$draws, c(sweeps[c(3, 1)], length(drawn$names)), labels)
  warn_unmixed(draws, "Raise `n` and `burnin`, or tie rates, or give a firmer `prior`.")
  draws
}

# The `draws` as one vector, and the `names` of their variables.
draw_tied_rates <- function(model, given, prior, equal, sweeps, threads) {
  if (is.function(model)) {
    abort_no_gamma("The arguments of a function", "Give a matrix of starting rates, with `equal`")
  }
  ties <- read_ties(model, given, equal)
  if (count_regimes(given) > 1) {
    abort_no_gamma("The effects of covariates, cuts and partitions", "Leave them out of `given`")
  }
  if (identical(given[["root"]], "stationary") && !is_symmetric(ties)) {
    abort_no_gamma("Rates that set a stationary root", "Give `root` as \"equal\" or a vector")
  }
  prior <- if (!is.null(prior)) read_prior(prior, ties$names)
  rates <- read_rates(ties$table)
  resolved <- resolve(given, rates)
  warn_no_initial(given, rates)
  # Matching the data to the states has made any complaint already.
  guess <- suppressWarnings(guess_rates(ties, given, threads))
  prior <- prior %||% read_prior(c(shape = 1, rate = 1 / guess$common), ties$names)
  plan <- c(ties[c("cells", "variable")], prior, list(start = guess$start, sweeps = sweeps))
  draws <- rs_sample_rates(rates, resolved, plan, current_costs(), limits(threads))
  list(draws = checked(draws, rates, resolved), names = ties$names)
}

# A factor has no unit. Its default prior is wide enough for CpG, and weighs a tenth of one jump.
factor_prior_mean <- 10

draw_context_rates <- function(model, given, prior, equal, sweeps, threads) {
  context <- read_context(model)
  resolved <- resolve_sequences(given, context)
  ties <- read_ties(model$rates, given, equal)
  factors <- context$factors[context$factors > 0]
  names <- make.unique(c(ties$names, names(factors)))
  sites <- as_independent_sites(given, resolved, context$base)
  guess <- suppressWarnings(guess_rates(ties, sites, threads))
  means <- rep(c(guess$common, factor_prior_mean), c(length(ties$names), length(factors)))
  is_shared <- !is.null(prior) && length(factors) > 0 && identical(max(lengths(prior)), 1L)
  prior <- read_prior(prior %||% list(shape = 1, rate = 1 / means), names)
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
  plan <- c(prior, list(
    cells = as.integer(c(places_in_tables(ties, 25), matched[, 1])),
    variable = c(rep(ties$variable, 25), length(ties$names) + unname(matched[, 2])),
    start = unname(c(guess$start, factors)), fixed = as.double(context$table > 0), sweeps = sweeps
  ))
  draws <- rs_sample_context_rates(resolved, plan, limits(threads))
  list(draws = checked(draws, context$base, resolved), names = names)
}

# The best `common` rate for all the jumps, and the `start` of each variable: its estimate, or the
# common rate if the data put it at 0 or cannot bound it.
guess_rates <- function(ties, given, threads) {
  single <- ties
  single$variable[] <- 1L
  single$names <- "rate"
  single$start <- typical_exit_rate(given) * length(unique(row(ties$table)[ties$cells])) /
    length(ties$cells)
  common <- estimated_rates(single, given, threads, otherwise = single$start)
  start <- rep(common, length(ties$names))
  is_worth_a_fit <- length(start) > 1 && length(start) < many_rates
  list(
    common = common,
    start = if (is_worth_a_fit) estimated_rates(ties, given, threads, start) else start
  )
}

estimated_rates <- function(ties, given, threads, otherwise) {
  model <- linear_model(add_effects(ties, given, NULL, NULL), given)
  likelihood <- new_likelihood(model, given, list(), threads)
  optimum <- find_local_optimum(first_point(likelihood), likelihood)
  errors <- standard_errors(find_loadings(optimum$curvature, diag(length(ties$names))))
  # With a standard error of 2 on its log, an estimate is no better a start than any other.
  ifelse(!is.na(errors) & errors < 2, exp(optimum$theta), otherwise)
}

abort_no_gamma <- function(what, way_out) {
  abort_input(
    what, " have no gamma posterior, so `sample_rates()` cannot draw them. ", way_out,
    ", or use `fit_rates()`, or write a sampler around `sample_stats()`."
  )
}

# The `shape` and the `rate` for each of the variables that have these `names`.
read_prior <- function(prior, names) {
  parts <- c(shape = "shape", rate = "rate")
  is_valid <- length(prior) == 2 && setequal(names(prior), parts)
  check_argument(
    is_valid, prior, "prior", "named by `shape` and `rate`, like `c(shape = 1, rate = 10)`"
  )
  lapply(parts, function(part) {
    x <- prior[[part]]
    name <- paste0("prior$", part)
    is_valid <- is.vector(x, "numeric") && all(is.finite(x), x > 0, length(x) > 0)
    expected <- paste("one finite number above 0, or one for each of", show_values(names))
    check_argument(is_valid, x, name, expected)
    if (length(x) == 1 && !any(names(x) %in% names)) {
      return(rep(as.double(x), length(names)))
    }
    words <- name_words(paste0("`", name, "`"), "variable")
    as.double(x)[match_names(names(x), names, words, length(x), spellings = NULL)]
  })
}
