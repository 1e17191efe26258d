# The parameters by which a linear model is fitted, which are linear in its coefficients.
#
# A rate has its *level*: its log at the terms' means. The effects are those of combinations of the
# terms that are uncorrelated and have variance 1. But where a rate has an effect of its own for
# each group of a factor, it has its log in each group in place of its level and those *contrasts*.
# The optimiser can then let it fall to 0 in one group, as often happens between many cuts.

# The maps between the parameters, the coefficients, and the log-rates by cell and regime. An offset
# is an effect that is held at 1.
new_design <- function(model) {
  design <- lay_out_effects(model)
  ties <- model$ties
  size <- length(ties$names)
  values <- with_offsets(model, model$coefficients$value)
  held_levels <- replace(values[seq_len(size)], design$is_free, 0)
  held_effects <- replace(values[-seq_len(size)], design$free, 0)
  n_rates <- sum(design$is_free)
  factor <- find_factor(model, design)
  design <- c(design, parameter_maps(design, factor))
  # The parameter of each of those rates in each group.
  slots <- cbind(
    cumsum(design$is_free)[factor$rates],
    array(n_rates + match(factor$contrasts, design$free), dim(factor$contrasts))
  )
  own_rate <- replace(seq_len(n_rates + length(design$free)), slots, slots[, 1])
  effects_at <- function(theta) {
    held_effects + c(design$d_effects %*% replace(theta, theta == -Inf, 0))
  }
  levels_at <- function(theta) {
    levels <- held_levels + c(design$d_levels %*% replace(theta, theta == -Inf, 0))
    replace(levels, which(design$is_free)[theta[seq_len(n_rates)] == -Inf], -Inf)
  }
  c(design, list(
    contrasts = c(factor$contrasts), groups = rate_groups(model), zero_group = own_rate,
    kind = ifelse(own_rate <= n_rates, "rate", "effect"),
    effects_at = effects_at, levels_at = levels_at, score = new_linear_score(design, factor, slots),
    values_at = function(theta) {
      effects <- effects_at(theta)
      c(levels_at(theta) - design$centre %*% effects, effects)
    },
    # A rate whose coefficient is NA has its log at the means from `levels`, and an effect has 0.
    theta_at = function(values, levels) {
      values <- with_offsets(model, replace(model$coefficients$value, seq_along(values), values))
      own <- values[seq_len(size)]
      free <- values[size + design$free]
      effects <- replace(held_effects, design$free, replace(free, is.na(free), 0))
      levels <- ifelse(is.na(own), levels, own + c(design$centre %*% effects))
      wanted <- c(levels[design$is_free], effects[design$free])
      if (all(effects[design$free] == 0)) {
        return(wanted[own_rate])
      }
      maps <- rbind(design$d_levels[design$is_free, ], design$d_effects[design$free, ])
      c(solve(matrix(maps, length(wanted)), wanted, tol = 0))
    },
    rates = function(theta) {
      effects <- effects_at(theta)
      logs <- log_rates(model$index, c(levels_at(theta), effects), design$centred)
      exp(logs + c(design$shift %*% effects))
    },
    # A parameter plays no part if all the rates that it moves are 0.
    is_idle = function(theta) {
      is_live <- (levels_at(theta) > -Inf)[ties$variable] %*% design$acts > 0
      theta == -Inf | (own_rate > n_rates & c(is_live %*% (design$d_effects != 0)) == 0)
    }
  ))
}

# Which rate `is_free`, which effects are `free`, the column of the terms that is each one's `term`,
# whether it `acts[cell, effect]`, and whether a cell is among the `members[cell, rate]`.
lay_out_effects <- function(model) {
  ties <- model$ties
  size <- length(ties$names)
  is_held <- with_offsets(model, model$coefficients$is_held, TRUE)
  is_free <- !is_held[seq_len(size)]
  effect <- model$index[, -1, drop = FALSE] - size
  acting <- which(effect > 0)
  acts <- matrix(0, nrow(effect), length(is_held) - size)
  acts[cbind(row(effect)[acting], effect[acting])] <- 1
  term <- col(effect)[match(seq_len(ncol(acts)), effect)]
  members <- outer(ties$variable, seq_len(size), "==") + 0
  # A log-rate at the means is its baseline plus `at_means` times the effects. A free level takes up
  # the `centre` of that over its cells, which leaves a `shift` only if their effects differ.
  at_means <- acts * rep(model$means[term], each = nrow(acts))
  centre <- crossprod(members, acts) / colSums(members) *
    rep(model$means[term], each = size) * is_free
  c(model[c("means", "covariance")], list(
    centred = centred(model$terms, model$means), is_free = is_free,
    free = which(!is_held[-seq_len(size)]), acts = acts, term = term, members = members,
    centre = centre, shift = at_means - centre[ties$variable, , drop = FALSE]
  ))
}

# The factor that gives most parameters by group. It has the `indicators[regime, group]`, the
# `shares` of the groups, the `rates` that have their own effects of it, and those as
# `contrasts[rate, group but the first]`.
find_factor <- function(model, design) {
  size <- length(design$is_free)
  first <- match(seq_len(size), model$ties$variable)
  best <- list(rates = integer(), contrasts = matrix(0L, 0, 0))
  labels <- attr(model$terms, "term")
  for (columns in split(seq_along(labels), match(labels, labels))) {
    indicators <- model$terms[, columns, drop = FALSE]
    indicators <- cbind(1 - rowSums(indicators), indicators)
    shares <- c(model$weights %*% indicators) / sum(model$weights)
    if (!all(indicators %in% 0:1, shares > 0)) next
    contrasts <- model$index[first, 1 + columns, drop = FALSE] - size
    rates <- Filter(x = which(design$is_free), function(rate) {
      own <- contrasts[rate, ]
      all(own %in% design$free) && all(design$acts[, own] == design$members[, rate])
    })
    if (length(rates) * length(columns) > length(best$contrasts)) {
      contrasts <- contrasts[rates, , drop = FALSE]
      best <- list(indicators = indicators, shares = shares, rates = rates, contrasts = contrasts)
    }
  }
  best
}

# The derivatives of the levels and of the effects in the parameters.
parameter_maps <- function(design, factor) {
  free <- design$free
  n_rates <- sum(design$is_free)
  acts <- design$acts[, free, drop = FALSE]
  moments <- crossprod(acts) * design$covariance[design$term[free], design$term[free]] +
    crossprod(design$shift[, free, drop = FALSE])
  moments <- moments / sqrt(tcrossprod(colSums(acts)))
  # The other effects act within the factor's groups.
  own <- free %in% factor$contrasts
  between <- moments[own, !own, drop = FALSE]
  if (length(between) > 0) between <- solve(moments[own, own], between, tol = 0)
  within <- moments[!own, !own, drop = FALSE] - moments[!own, own, drop = FALSE] %*% between
  basis <- diag(length(free))
  basis[!own, !own] <- inverse_root(within, sqrt(diag(moments))[!own])
  basis[own, !own] <- -between %*% basis[!own, !own]
  d_effects <- matrix(0, ncol(design$acts), n_rates + length(free))
  d_effects[free, n_rates + seq_along(free)] <- basis
  d_levels <- matrix(0, length(design$is_free), ncol(d_effects))
  d_levels[cbind(which(design$is_free), seq_len(n_rates))] <- 1
  for (i in seq_along(factor$rates)) {
    slot <- sum(design$is_free[seq_len(factor$rates[i])])
    d_effects[factor$contrasts[i, ], slot] <- -1
    d_levels[factor$rates[i], c(slot, n_rates + match(factor$contrasts[i, ], free))] <-
      factor$shares
  }
  list(d_levels = d_levels, d_effects = d_effects)
}

# A function of the `slope` of the log-likelihood in each log-rate, and of the `hazard`, both by
# cell and regime. It runs in every step, where `rowSums()` would spend most on its checks.
new_linear_score <- function(design, factor, slots) {
  acts <- design$acts
  by_effect <- function(x) .colSums(acts * x[, design$term, drop = FALSE], nrow(acts), ncol(acts))
  # The information on an effect only sets a scale, so it takes the terms as standardised together.
  squares <- (design$centred %*% inverse_root(design$covariance))^2
  ones <- rep(1, nrow(squares))
  grouped <- design$members[, factor$rates, drop = FALSE]
  function(slope, hazard) {
    sums <- cbind(slope %*% ones, hazard %*% ones)
    effects <- by_effect(slope %*% design$centred) + c(sums[, 1] %*% design$shift)
    sums <- crossprod(design$members, sums)
    gradient <- c(sums[, 1] %*% design$d_levels + effects %*% design$d_effects)
    information <- c(sums[design$is_free, 2], by_effect(hazard %*% squares)[design$free])
    if (length(slots) > 0) {
      # By way of the contrasts, the slope of a group that has all but vanished would be rounded
      # away.
      gradient[c(slots)] <- crossprod(grouped, slope %*% factor$indicators)
      information[c(slots)] <- crossprod(grouped, hazard %*% factor$indicators)
    }
    list(gradient = gradient, information = information)
  }
}

# A basis in which a `covariance` is the identity. A combination that varies by no more than the
# rounding of the terms' `spreads` is not stretched, and so shows as a flat direction.
inverse_root <- function(covariance, spreads = sqrt(diag(covariance))) {
  if (length(covariance) == 0) {
    return(covariance)
  }
  spreads[spreads == 0] <- 1
  axes <- eigen(covariance / outer(spreads, spreads), symmetric = TRUE)
  stretch <- 1 / sqrt(ifelse(axes$values > 1e-13, axes$values, 1))
  root <- axes$vectors %*% (stretch * t(axes$vectors))
  # Effects on different rates are unrelated, but for rounding.
  replace(root, abs(root) < 1e-11 * max(root), 0) / spreads
}
