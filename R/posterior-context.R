# The posterior of rates that depend on the neighbours.

# The mean of a factor whose gamma prior has a shape but no rate.
factor_prior_mean <- 10

draw_context_rates <- function(model, given, prior, equal, sweeps, threads) {
  if (is.function(prior)) {
    abort_input("Rates from `rates_context()` take a gamma `prior`, and no function.")
  }
  context <- read_contexts(model, given)
  resolved <- resolve_sequences(given, context)
  ties <- read_ties(shared_base(context), given, equal)
  factors <- factors_to_draw(context, given)
  n_rates <- length(ties$names)
  names <- make.unique(c(ties$names, factors$name))
  sites <- as_independent_sites(given, resolved, context$base)
  prior <- read_context_prior(prior, names, n_rates, common_rate(ties, sites, threads))
  warn_closed_routes(context)
  warn_empty_regimes(resolved, given)
  own <- c(lapply(prior[c("shape", "rate")], `[`, seq_len(n_rates)), covers = FALSE)
  plain <- suppressWarnings(linear_model(ties, sites, ~1), "ctmcbridge_warning")
  start <- exp(new_posterior(plain, sites, own, threads)$modes[[1]]$theta)
  # A rate has its cell beside each of the 25 pairs of neighbours, in each regime.
  n_tables <- 25 * length(context$each)
  rates <- list(cells = places_in_tables(ties, n_tables), variable = rep(ties$variable, n_tables))
  plan <- c(prior, find_shifts(rates, factors$cells), list(
    cells = as.integer(c(rates$cells, unlist(factors$cells))),
    variable = c(rates$variable, n_rates + rep(seq_along(factors$cells), lengths(factors$cells))),
    start = unname(c(start, factors$start)), fixed = as.double(context$table > 0), sweeps = sweeps
  ))
  draws <- checked(rs_sample_context_rates(resolved, plan, limits(threads)), context$base, resolved)
  draws <- matrix(draws, ncol = length(names))
  model <- structure(class = "ctmc_context_model", list(
    contexts = in_each_regime(model, given), ties = ties, regime = factors$regime
  ))
  typical <- new_rates_maker(model, given)(apply(draws, 2, stats::median))
  warn_of_context_biases(read_contexts(typical, given), given, resolved, sum(as.double(sweeps[-1])))
  list(draws = draws, names = names, method = "Gibbs sampling", given = given, model = model)
}

warn_empty_regimes <- function(resolved, given) {
  nodes <- resolved$nodes
  empty <- setdiff(seq_len(count_regimes(given)), nodes[["regime"]][nodes$end > nodes$start] %||% 1)
  if (length(empty) > 0) {
    warn(
      "No time is spent in the regime ", show_values(joined_labels(given$regimes)[empty]),
      ", so its factors are drawn from their prior alone. Check `cuts` and `covariates`."
    )
  }
}

shared_base <- function(context) {
  bases <- lapply(context$each, function(x) rates_to_keep(x$base))
  is_shared <- function(x) isTRUE(all.equal(x, bases[[1]], check.attributes = FALSE))
  if (!all(vapply(bases, is_shared, NA))) {
    abort_input(
      "The regimes share their base rates in `sample_rates()`, but those of `model` differ. Give ",
      "them the same. For a regime that is faster, give it a factor for \"N[N>N]N\"."
    )
  }
  bases[[1]]
}

# A list with the rates of each regime, which is named if there are several.
in_each_regime <- function(rates, given) {
  n <- count_regimes(given)
  if (is_context(rates)) {
    rates <- rep(list(rates), n)
  } else {
    rates <- rates[position_of_regimes(names(rates), length(rates), given, TRUE)]
  }
  stats::setNames(rates, if (n > 1) joined_labels(regime_columns(given)))
}

# The `name`, `start`, `regime` and `cells` of each factor that is above 0.
factors_to_draw <- function(context, given) {
  columns <- flat_columns(regime_columns(given))
  if (anyNA(columns, recursive = TRUE)) {
    abort_input("Each regime has its own factors, but some edges lack a covariate's value.")
  }
  suffixes <- do.call(paste0, c(list(""), unname(Map(paste0, ":", names(columns), columns))))
  by_regime <- lapply(seq_along(context$each), function(regime) {
    own <- context$each[[regime]]
    drawn <- which(own$factors > 0)
    suffix <- if (length(context$each) > 1) suffixes[regime] else ""
    list(
      name = sprintf("%s%s", names(drawn), suffix), start = own$factors[drawn],
      regime = rep(regime, length(drawn)),
      cells = lapply(drawn, function(i) which(own$matches[, i]) + prod(context_dim) * (regime - 1))
    )
  })
  do.call(Map, c(c, by_regime))
}

# The `shape` and `rate` of each variable. Those with the default prior are in `pools`, which share
# an unknown rate: one for the base rates, and one for each factor.
read_context_prior <- function(prior, names, n_rates, common) {
  is_factor <- seq_along(names) > n_rates
  stated <- read_gamma_prior(prior, names)
  is_shared <- any(is_factor) && length(prior[["rate"]]) == 1 && is.null(names(prior[["rate"]]))
  prior <- with_default_prior(stated, ifelse(is_factor, factor_prior_mean, common))
  if (is_shared) {
    means <- signif(prior$shape / prior$rate, 3)
    inform(
      "`prior$rate` is one value, for the base rates and the factors alike. So the prior mean of ",
      names[1], " is ", means[1], ", and that of ", names[n_rates + 1], " is ", means[n_rates + 1],
      ". To set them apart, name the variables in `prior$rate`."
    )
  }
  is_default <- is.na(stated$shape) & is.na(stated$rate)
  prior$rate[is_factor & is_default] <- 1
  pools <- c(list(which(is_default & !is_factor)), which(is_default & is_factor))
  c(prior, list(pools = as_groups(Filter(length, pools))))
}

# A list of vectors of variables, as the core takes it.
as_groups <- function(x) {
  list(variable = as.integer(unlist(x)), group = rep(seq_along(x), lengths(x)))
}

# The factors that multiply the same `rates` can all fall as those rise.
find_shifts <- function(rates, cells) {
  variable_at <- replace(integer(), rates$cells, rates$variable)
  under <- lapply(cells, function(x) sort(unique(variable_at[x])))
  groups <- split(seq_along(under), vapply(under, toString, ""))
  groups <- unname(groups[nzchar(names(groups))])
  list(
    shifted_rates = as_groups(lapply(groups, function(x) under[[x[1]]])),
    shifted_factors = as_groups(lapply(groups, `+`, max(rates$variable)))
  )
}

warn_of_context_biases <- function(context, given, resolved, n_sweeps) {
  warn_stuck(context$table, resolved, n_sweeps)
  if (inherits(given, "ctmc_alignment") && is.null(resolved[["priors"]])) {
    warn_drifting_pairs(resolved, context$table, given, context$base$states)
  }
}

#' @export
new_rates_maker.ctmc_context_model <- function(model, given) {
  n_rates <- length(model$ties$names)
  function(variables) {
    base <- rate_matrix(tied_table(model$ties, variables))
    rates <- Map(model$contexts, seq_along(model$contexts), f = function(context, regime) {
      if (!is_context(context)) {
        return(base)
      }
      context$rates <- base
      context$factors[context$factors > 0] <- variables[n_rates + which(model$regime == regime)]
      context
    })
    if (length(rates) == 1) rates[[1]] else rates
  }
}

#' @export
complete_given.ctmc_context_model <- function(model, given, own, rates) {
  if (length(model$contexts) > 1) check_drawn_regimes(given, own)
  is_stated <- !identical(own[["root"]], "stationary") && is.null(own[["has_foreign_root"]])
  if (is_stated && !is.null(given[["tree"]]) && lacks_root(given, own)) {
    given <- change_given(given, unclass(own)[c("root", "root_states")])
  }
  given
}

# Labels such as "1" and "2" would otherwise be read as the row numbers of other regimes.
check_drawn_regimes <- function(given, own) {
  way_out <- "Or choose rates from `posterior_rates()`."
  layout <- function(given) list(names(given[["regimes"]]), given[["cuts"]])
  if (!identical(layout(given), layout(own))) {
    abort_input(
      "These draws have factors for the regimes by ", show_values(names(own$regimes)),
      if (!is.null(own[["cuts"]])) paste(", with cuts at", show_values(own$cuts)), ". Give ",
      "`given` those columns in that order, and the same `cuts`. ", way_out
    )
  }
  known <- joined_labels(own$regimes)
  unknown <- setdiff(joined_labels(given$regimes), known)
  if (length(unknown) > 0) {
    abort_input(
      "These draws have no factors for the regime ", show_values(unknown), ", but only for ",
      show_values(known), ". Give `given` those. ", way_out
    )
  }
}
