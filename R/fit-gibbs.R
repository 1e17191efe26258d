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
#' * a stationary root, whose law depends on the rates, unless the model is symmetric.
#'
#' The prior `rate` is a time, in the unit of the data. The default is as if each jump had been
#' seen once in one unit of time, which is weak only if the data cover much more time than that.
#'
#' Successive draws are correlated, the more so the less the data say about the histories. The
#' chains start apart, within a factor of *e* of the model's rates. Check that they agree, as with
#' `posterior::summarise_draws()`. They run side by side, on `threads`.
#'
#' @inheritParams fit_rates
#' @param model A numeric matrix of starting rates, in any form that [rate_matrix()] takes, where
#'   a rate of 0 stays 0; or one of the strings `"ER"`, `"SYM"` and `"ARD"`. See [fit_rates()].
#' @param n A whole number, 1 or more: the draws to keep from each chain.
#' @param prior A numeric vector or a list with the elements `shape` and `rate`, above 0. In a list,
#'   each may have a value for each variable, which is matched by name if it has names.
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
sample_rates <- function(model, given, n = 1000, prior = c(shape = 1, rate = 1), equal = NULL,
                         burnin = 500, chains = 4, threads = getOption("ctmcbridge.threads", 2L)) {
  given <- open_given(given)
  if (is.function(model)) {
    abort_no_gamma("The arguments of a function", "Give a matrix of starting rates, with `equal`")
  }
  ties <- read_ties(model, given, equal)
  if (count_regimes(given) > 1) {
    abort_no_gamma("The effects of covariates, cuts and partitions", "Leave them out of `given`")
  }
  if (identical(given[["root"]], "stationary") && !is_symmetric(ties)) {
    abort_no_gamma("Rates that set a stationary root's law", "Give `root` as \"equal\" or a vector")
  }
  sweeps <- c(check_count(chains, "chains"), check_count(burnin, "burnin", 0), check_count(n, "n"))
  plan <- c(ties[c("cells", "variable", "start")], read_prior(prior, ties$names))
  rates <- read_rates(ties$table)
  resolved <- resolve(given, rates)
  draws <- rs_sample_rates(
    rates, resolved, c(plan, list(sweeps = sweeps)), current_costs(),
    limits(check_count(threads, "threads"))
  )
  draws <- checked(draws, rates, resolved)
  dim(draws) <- c(sweeps[c(3, 1)], length(ties$names))
  dimnames(draws) <- list(iteration = NULL, chain = NULL, variable = ties$names)
  draws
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
  check_argument(is_valid, prior, "prior", "named by `shape` and `rate`, as in the default")
  lapply(parts, function(part) {
    x <- prior[[part]]
    is_each <- length(x) == length(names) && all(names %in% (names(x) %||% names))
    is_one <- length(x) == 1 && !any(names(x) %in% names)
    is_valid <- is.vector(x, "numeric") && all(is.finite(x), x > 0, is_each | is_one)
    expected <- paste("one finite number above 0, or one for each of", show_values(names))
    check_argument(is_valid, x, paste0("prior$", part), expected)
    rep_len(as.double(if (is_one || is.null(names(x))) x else x[names]), length(names))
  })
}
