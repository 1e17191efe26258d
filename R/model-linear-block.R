# The block of the optimiser's parameters for a linear model. `model-linear-design.R` says what they
# are.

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
  # Each start is the same multiple of `typical_exit_rate()`, whatever the unit of time.
  scaled <- function(rates) {
    log(rates / sum(rates[ties$variable]) * length(unique(from)) * typical_exit_rate(given))
  }
  table <- coefficients_of(model, "rates")
  has_start <- any(!is.na(table$value) & !table$is_held)
  list(
    start = design$theta_at(table$value, if (has_start) scaled(ties$start) else log(ties$start)),
    kind = design$kind, zero_group = design$zero_group, has_start = has_start,
    theta_at = function(values) design$theta_at(values, scaled(ties$start)),
    values_at = function(theta) design$values_at(theta)[seq_len(nrow(table))],
    scaled_start = function() design$theta_at(NA * table$value, scaled(ties$start)),
    n_starts = model[["n_starts"]], has_outlier = !is.null(describe_outlier(model$terms)),
    is_by_regime = n_regimes > 1, is_idle = design$is_idle, levels_at = design$levels_at,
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
  d_levels <- design$d_levels
  d_effects <- design$d_effects
  first <- design$groups$first
  variable <- ties$variable[first]
  shift <- design$shift[first, , drop = FALSE]
  at_means <- stats::setNames(levels[variable] + c(shift %*% effects), design$groups$names)
  # A flat parameter has run off if it has come this far: to a hazard ratio of e^2 for a standard
  # deviation of its term or e^4 between two levels, or to two jumps in the mean interval.
  spreads <- replace(sqrt(diag(design$covariance))[design$term], design$contrasts, 0.5)
  is_strong <- abs(effects) * spreads > 2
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
