# The prior of a tree's root under some rates, which may be their stationary distribution.

stationary_distribution <- function(rates) checked(rs_stationary_probs(rates, limits()), rates)

# The prior in each part of the data, under each component of the rates in turn. While a model of
# sequences is fitted, its rates know their `stationary` distributions, and have `prior_weights` for
# those priors.
root_priors <- function(given, rates) {
  if (!is.null(rates[["by_part"]])) {
    return(priors_by_part(given, rates))
  }
  n <- length(rates$states)
  root <- given[["root"]]
  prior <- if (is.numeric(root)) {
    by_state(t(root), given$root_states, rates, "`root`")
  } else {
    switch(root,
      unstated = rates[["root"]] %||% rep(1 / n, n),
      equal = rep(1 / n, n),
      stationary = if (is.null(rates[["tables"]])) {
        stationary_distribution(rates)
      } else {
        rates[["stationary"]]
      }
    )
  }
  if (is.null(prior)) {
    return(stationary_priors(given, rates))
  }
  prior <- rep_len(prior, n * count_parts(given) * max(length(rates[["weights"]]), 1L))
  if (is.null(rates[["prior_weights"]])) prior else prior * rep(rates$prior_weights, each = n)
}

stationary_priors <- function(given, rates) {
  owners <- rates[["roots"]] %||% seq_along(rates$weights)
  n_parts <- count_parts(given)
  distributions <- vector("list", length(owners))
  for (owner in unique(owners)) {
    distributions[[owner]] <- if (rates$n_each == 1) {
      rep.int(stationary_distribution(table_of(rates, owner)), n_parts)
    } else {
      tables <- matrix((owner - 1) * rates$n_each + seq_len(rates$n_each), ncol = n_parts)
      apply(tables, 2, shared_distribution, rates)
    }
  }
  unlist(distributions[owners], use.names = FALSE)
}

# The one stationary distribution of some tables.
shared_distribution <- function(tables, rates) {
  first <- stationary_distribution(table_of(rates, tables[1]))
  for (table in tables[-1]) {
    if (any(abs(stationary_distribution(table_of(rates, table)) - first) > 1e-9 * first)) {
      abort_input(
        "The regimes on this tree have different stationary distributions, so its root has none ",
        "of its own. Give `root`, as probabilities or as \"equal\"."
      )
    }
  }
  first
}
