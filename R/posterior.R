#' Draw rates from their posterior
#'
#' A Gibbs sampler that takes turns: it draws the histories given the rates, and then the rates
#' given the histories. Both draws are exact, so there is nothing to tune.
#'
#' The rates have independent gamma priors. Given the histories, each then has a gamma posterior:
#' its jumps are added to the prior `shape`, and its time at risk to the prior `rate`. That holds
#' for free, tied and held rates, on endpoints, panels, tips and alignments. It does not hold for
#' the following, which are refused:
#' * a model that is a function or a named model of sequences, and a fit of one;
#' * an alignment with `variable_only`;
#' * covariates, cuts or a partition;
#' * a stationary root, whose distribution depends on the rates, unless the model is symmetric.
#'
#' The prior `rate` is a time, in the unit of the data. With no `prior`, each rate has an
#' exponential prior (shape 1) whose mean is the best single rate for all the jumps. That is as if
#' each jump had been seen once, and it does not depend on the unit of time. Few data may leave
#' the posterior close to it, so give a prior of your own if you have one.
#'
#' A fit as the `model` keeps its ties, and a rate that it holds is constant in the draws. A rate
#' that it estimated as 0 is drawn like any other. Fitted branch lengths stay as they are, and so do
#' fitted probabilities, with a warning.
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
#'   a fit of one of those, or the result of [rates_context()].
#' @param n A whole number, 1 or more: the draws to keep from each chain.
#' @param prior `NULL`, or a numeric vector or a list with the elements `shape` and `rate`, above 0.
#'   In a list, each may have a value for each variable, which is matched by name if it has names.
#'   A variable that is left out has the default shape, or the default mean.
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
  if (inherits(model, "ctmc_fit")) {
    check_gamma_model(open_fit(model)$model)
  }
  given <- with_observations(model, given)$given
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
  ties <- if (inherits(model, "ctmc_fit")) {
    ties_of_fit(model, given, equal)
  } else {
    read_ties(model, given, equal)
  }
  if (count_regimes(given) > 1) {
    abort_no_gamma("The effects of covariates, cuts and partitions", "Leave them out of `given`")
  }
  if (identical(given[["root"]], "stationary") && !is_symmetric(ties)) {
    abort_no_gamma("Rates that set a stationary root", "Give `root` as \"equal\" or a vector")
  }
  if (!is.null(given[["variable_only"]])) {
    abort_no_gamma("Rates given `variable_only`", "Give the constant sites too, as with `count`")
  }
  held <- exp(ties[["fixed"]][ties$names] %||% rep(NA, length(ties$names)))
  free <- which(is.na(held))
  if (length(free) == 0) {
    abort_input("The fit holds every rate, so there is nothing to draw.")
  }
  prior <- read_prior(prior, ties$names[free])
  rates <- read_rates(ties$table)
  resolved <- resolve(given, rates)
  warn_no_initial(given, rates)
  # Matching the data to the states has made any complaint already.
  guess <- suppressWarnings(guess_rates(ties, given, threads))
  is_drawn <- ties$variable %in% free
  plan <- c(with_default_prior(prior, guess$common), list(
    cells = ties$cells[is_drawn], variable = match(ties$variable[is_drawn], free),
    start = guess$start[free], held = c(tied_table(ties, replace(held, free, 0))), sweeps = sweeps
  ))
  drawn <- rs_sample_rates(rates, resolved, plan, current_costs(), limits(threads))
  drawn <- checked(drawn, rates, resolved)
  if (length(free) < length(held)) {
    all <- matrix(held, length(drawn) / length(free), length(held), byrow = TRUE)
    all[, free] <- drawn
    drawn <- all
  }
  list(draws = drawn, names = ties$names)
}

check_gamma_model <- function(model) {
  if (any(model$coefficients$scale == "effect") || length(model$needs) > 0) {
    abort_no_gamma("The effects of covariates, cuts and partitions", "Fit a model without them")
  }
  if (!inherits(model, "ctmc_linear_model")) {
    abort_no_gamma("The arguments of a function or a model of sequences", paste(
      "To draw each of its rates freely, pass `rate_matrix(fit)` and `given_fit(fit)`"
    ))
  }
  estimated <- setdiff(model$coefficients$part[!model$coefficients$is_held], "rates")
  if (length(estimated) > 0) {
    warn(
      "The fit's `", paste(estimated, collapse = "` and `"), "` will be held at the estimates, so ",
      "the draws of the rates are less spread than they should be."
    )
  }
}

# The ties of a fit, unless `equal` gives others, and the log-rates that it holds `fixed`.
ties_of_fit <- function(fit, given, equal) {
  model <- open_fit(fit)$model
  table <- coefficients_of(model, "rates")
  if (!is.null(equal) && any(table$is_held)) {
    abort_input("The fit holds some rates, so `equal` cannot tie them anew. Use `update()` first.")
  }
  ties <- if (is.null(equal)) model$ties else read_ties(model$ties$table, given, equal)
  ties$fixed <- if (any(table$is_held)) stats::setNames(table$value, ties$names)[table$is_held]
  ties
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
  is_shared <- is_shared && is.null(names(prior[["rate"]]))
  prior <- with_default_prior(read_prior(prior, names), means)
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
  single$fixed <- NULL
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
  model <- with_values(linear_model(ties, given), ties[["fixed"]], "The fit", is_held = TRUE)
  likelihood <- model_likelihood(model, given, threads)
  optimum <- find_local_optimum(first_point(likelihood), likelihood)
  report <- report_blocks(likelihood, optimum)[[1]]
  errors <- standard_errors(find_loadings(optimum$curvature, report$jacobian))
  # With a standard error of 2 on its log, an estimate is no better a start than any other.
  ifelse(!is.na(errors) & errors < 2, exp(report$coefficients), otherwise)
}

abort_no_gamma <- function(what, way_out) {
  abort_input(
    what, " have no gamma posterior, so `sample_rates()` cannot draw them. ", way_out,
    ", or use `fit_rates()`, or write a sampler around `sample_stats()`."
  )
}

# The `shape` and the `rate` for each of the variables that have these `names`, or NA for the
# default.
read_prior <- function(prior, names) {
  parts <- c(shape = "shape", rate = "rate")
  is_valid <- is.null(prior) || (length(prior) == 2 && setequal(names(prior), parts))
  check_argument(
    is_valid, prior, "prior", "named by `shape` and `rate`, like `c(shape = 1, rate = 10)`"
  )
  lapply(parts, function(part) {
    if (is.null(prior)) {
      return(rep(NA_real_, length(names)))
    }
    x <- prior[[part]]
    if (is.data.frame(prior)) {
      names(x) <- row_labels(prior)
    }
    name <- paste0("prior$", part)
    is_valid <- is.vector(x, "numeric") && all(is.finite(x), x > 0, length(x) > 0)
    expected <- paste("one finite number above 0, or one for each of", show_values(names))
    check_argument(is_valid, x, name, expected)
    if (length(x) == 1 && is_for_all(names(x), names, part)) {
      return(rep(as.double(x), length(names)))
    }
    words <- name_words(paste0("`", name, "`"), "variable")
    as.double(x)[match_names(names(x), names, words, length(x), can_omit = TRUE)]
  })
}

# Whether a prior's only value, with this `name`, is for all the `variables`. A number may keep a
# name from the place where it was computed, such as "50%".
is_for_all <- function(name, variables, part) {
  if (is.null(name) || (name == part && !name %in% variables)) {
    return(TRUE)
  }
  is_stray <- is.na(locate_names(name, variables)) && !any(is_near_miss(name, variables))
  if (is_stray) {
    warn(
      "`prior$", part, "` is named ", show_values(name), ", which is no variable, so it is used ",
      "for all of ", show_values(variables), ". Drop the name to say so."
    )
  }
  is_stray
}

# A prior that is left out is exponential, and any that lacks its rate has the mean `means`.
with_default_prior <- function(prior, means) {
  shape <- replace(prior$shape, is.na(prior$shape), 1)
  list(shape = shape, rate = ifelse(is.na(prior$rate), shape / means, prior$rate))
}
