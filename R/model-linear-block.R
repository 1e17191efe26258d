# The parameters by which a linear model is fitted. They are standardised: the log-rates at the
# terms' means, and the effects of combinations of the terms that are uncorrelated and have
# variance 1.

#' @export
rates_block.ctmc_linear_model <- function(model, given) {
  ties <- model$ties
  design <- new_design(model)
  has_free_root <- identical(given[["root"]], "stationary") &&
    !is_symmetric(replace(ties, c("variable", "names"), design$groups[c("group", "names")]))
  if (has_free_root && count_edge_regimes(given) > 1) {
    abort_input(
      "The regimes on this tree will have different stationary distributions, so its root has ",
      "none of its own. Give `root`, as probabilities or as \"equal\"."
    )
  }
  n <- nrow(ties$table)
  n_regimes <- nrow(design$centred)
  from <- row(ties$table)[ties$cells]
  tables <- array(0, c(n, n, if (n_regimes > 1) n_regimes), dimnames(ties$table))
  places <- places_in_tables(ties, n_regimes)
  form <- if (n_regimes > 1) read_rate_set(tables, given, is_ordered = TRUE) else read_rates(tables)
  n_effects <- ncol(design$basis)
  # Each start is the same multiple of `typical_exit_rate()`, whatever the unit of time.
  scaled <- function(rates) {
    exit <- sum(rates[ties$variable]) / length(unique(from))
    c(log(rates / exit * typical_exit_rate(given))[design$is_free], numeric(n_effects))
  }
  list(
    start = design$start, kind = rep(c("rate", "effect"), c(sum(design$is_free), n_effects)),
    scaled_start = function() scaled(ties$start),
    neutral_start = function() scaled(rep(1, length(ties$start))), n_starts = model[["n_starts"]],
    is_by_regime = n_regimes > 1, is_idle = design$is_idle,
    read = function(theta) {
      read <- c(form, list(values = design$rates(theta)))
      tables[places] <- read$values
      if (n_regimes == 1) read$entries <- tables else read$tables[[1]]$entries <- tables
      read
    },
    score = function(theta, rates, priors, stats) {
      dim(stats$dwell) <- c(n, n_regimes)
      hazard <- rates$values * stats$dwell[from, , drop = FALSE]
      slope <- stats$jumps[places] - hazard
      if (has_free_root) {
        slope <- slope + rates$values * root_slopes(rates, priors, stats$roots, ties$cells)
      }
      design$score(slope, hazard)
    },
    report = function(point) report_linear(point$theta, model, design, given)
  )
}

# The linear maps between the parameters, the coefficients, and the log-rates by cell and regime. An
# offset is an effect that is held at 1.
new_design <- function(model) {
  ties <- model$ties
  terms <- c(model[c("means", "covariance")], list(centred = centred(model$terms, model$means)))
  size <- length(ties$names)
  values <- with_offsets(model, model$coefficients$value)
  is_held <- with_offsets(model, model$coefficients$is_held, TRUE)
  levels <- values[seq_len(size)]
  effects <- replace(values, is.na(values), 0)[-seq_len(size)]
  is_free <- !is_held[seq_len(size)]
  free <- which(!is_held[-seq_len(size)])
  n_rates <- sum(is_free)
  # The number of the effect of each term on each cell, and then whether each acts on each cell.
  effect <- model$index[, -1, drop = FALSE] - size
  acting <- which(effect > 0)
  acts <- matrix(0, nrow(effect), length(effects))
  acts[cbind(row(effect)[acting], effect[acting])] <- 1
  term <- col(effect)[match(seq_len(ncol(acts)), effect)]
  # A log-rate at the means is its baseline plus `at_means` times the effects. A free parameter
  # takes up the `centre` of that over its cells, which leaves a `shift` only if their effects
  # differ.
  at_means <- acts * rep(terms$means[term], each = nrow(acts))
  members <- outer(ties$variable, seq_len(size), "==") + 0
  centre <- crossprod(members, acts) / colSums(members) *
    rep(terms$means[term], each = size) * is_free
  shift <- at_means - centre[ties$variable, , drop = FALSE]
  moments <- crossprod(acts) * terms$covariance[term, term] + crossprod(shift)
  basis <- inverse_root((moments / sqrt(tcrossprod(colSums(acts))))[free, free, drop = FALSE])
  effects_at <- function(theta) replace(effects, free, basis %*% theta[n_rates + seq_along(free)])
  levels_at <- function(theta) replace(levels, is_free, theta[seq_len(n_rates)])
  squares <- (terms$centred %*% inverse_root(terms$covariance))^2
  # These run in every step, where `rowSums()` and `colSums()` would spend most on their checks.
  ones <- rep(1, nrow(terms$centred))
  by_effect <- function(x) .colSums(acts * x[, term, drop = FALSE], nrow(acts), ncol(acts))
  c(terms, list(
    is_free = is_free, free = free, basis = basis, acts = acts, term = term, centre = centre,
    shift = shift, groups = rate_groups(model), effects_at = effects_at, levels_at = levels_at,
    start = c(
      ifelse(is.na(levels), log(ties$start), levels + centre %*% effects)[is_free],
      if (any(effects[free] != 0)) solve(basis, effects[free], tol = 0) else effects[free]
    ),
    rates = function(theta) {
      effects <- effects_at(theta)
      exp(
        log_rates(model$index, c(levels_at(theta), effects), terms$centred) + c(shift %*% effects)
      )
    },
    score = function(slope, hazard) {
      sums <- cbind(slope %*% ones, hazard %*% ones)
      gradient <- by_effect(slope %*% terms$centred) + c(sums[, 1] %*% shift)
      sums <- crossprod(members, sums)[is_free, , drop = FALSE]
      # The information only sets a scale, so it takes the terms as standardised all together.
      list(
        gradient = c(sums[, 1], gradient[free] %*% basis),
        information = c(sums[, 2], by_effect(hazard %*% squares)[free])
      )
    },
    # A parameter plays no part if all the rates that it moves are 0.
    is_idle = function(theta) {
      is_live <- (levels_at(theta) > -Inf)[ties$variable] %*% acts[, free, drop = FALSE] > 0
      c(theta[seq_len(n_rates)] == -Inf, is_live %*% (basis != 0) == 0)
    }
  ))
}

# A basis in which a `covariance` is the identity. A combination that varies by no more than
# rounding is not stretched, and so shows as a flat direction of the likelihood.
inverse_root <- function(covariance) {
  if (length(covariance) == 0) {
    return(covariance)
  }
  spreads <- sqrt(diag(covariance))
  spreads[spreads == 0] <- 1
  axes <- eigen(covariance / outer(spreads, spreads), symmetric = TRUE)
  stretch <- 1 / sqrt(ifelse(axes$values > 1e-13, axes$values, 1))
  root <- axes$vectors %*% (stretch * t(axes$vectors))
  # Effects on different rates are unrelated, but for rounding.
  replace(root, abs(root) < 1e-11 * max(root), 0) / spreads
}

# The slope of the roots' log-prior in each rate, by cell and regime. For a stationary distribution
# p, dp = p dQ (1 p - Q)^-1.
root_slopes <- function(rates, priors, roots, cells) {
  n <- length(rates$states)
  vapply(seq_len(ncol(rates$values)), FUN.VALUE = numeric(length(cells)), function(regime) {
    states <- (regime - 1) * n + seq_len(n)
    prior <- priors[states]
    table <- replace(matrix(0, n, n), cells, rates$values[, regime])
    diag(table) <- -rowSums(table)
    # Any multiple of `1 p` will do, and this one is on the scale of the rates.
    system <- max(table) * rep(prior, each = n) - table
    worth <- qr.coef(qr(system, tol = 1e-15), ifelse(prior > 0, roots[states] / prior, 0))
    (prior * (rep(worth, each = n) - worth))[cells]
  })
}

report_linear <- function(theta, model, design, given) {
  ties <- model$ties
  size <- length(ties$names)
  levels <- design$levels_at(theta)
  is_zero <- levels == -Inf
  is_idle <- c((!is_zero[ties$variable]) %*% design$acts == 0)
  is_idle <- is_idle & seq_along(is_idle) %in% design$free
  effects <- replace(design$effects_at(theta), is_idle, 0)
  # The derivatives of the levels and the effects in the parameters.
  n_rates <- sum(design$is_free)
  d_levels <- matrix(0, size, length(theta))
  d_levels[cbind(which(design$is_free), seq_len(n_rates))] <- 1
  d_effects <- matrix(0, length(effects), length(theta))
  d_effects[design$free, n_rates + seq_along(design$free)] <- design$basis
  first <- design$groups$first
  variable <- ties$variable[first]
  shift <- design$shift[first, , drop = FALSE]
  at_means <- stats::setNames(levels[variable] + c(shift %*% effects), design$groups$names)
  # A flat parameter has run off if it has come this far: to a hazard ratio of e^2 for a standard
  # deviation of its term, or to two jumps in the mean interval.
  is_strong <- abs(effects) * sqrt(diag(design$covariance))[design$term] > 2
  is_fast <- exp(at_means) * mean(edge_lengths(given)) > 2 |
    c(design$acts[first, , drop = FALSE] %*% is_strong) > 0
  if_flat <- ifelse(c(seq_len(size) %in% variable[is_fast], is_strong), "far", "confounded")
  if_flat[c(is_zero, is_idle)] <- rep(c("zero", "idle"), c(sum(is_zero), sum(is_idle)))
  jacobian <- rbind(d_levels - design$centre %*% d_effects, d_effects) * !c(is_zero, is_idle)
  rows <- which(model$coefficients$part == "rates")
  list(
    coefficients = c(levels - design$centre %*% effects, effects)[rows], if_flat = if_flat[rows],
    jacobian = jacobian[rows, , drop = FALSE],
    derived = list(at_means = list(
      values = at_means,
      jacobian = (d_levels[variable, , drop = FALSE] + shift %*% d_effects) * !is_zero[variable]
    ))
  )
}
