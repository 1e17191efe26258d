# The likelihoods that a hidden Markov model from msm gives to its observations.

# A matrix [row of the model frame, true state].
msm_likelihoods <- function(fit) {
  frame <- fit$data$mf
  model <- fit$hmodel
  outcome <- as.matrix(frame[["(state)"]])
  states <- seq_len(model$nstates)
  parameters <- msm_outcome_parameters(fit)
  known <- frame[["(obstrue)"]]
  if (ncol(outcome) > 1) {
    x <- matrix(1, nrow(outcome), length(states))
    for (column in seq_len(ncol(outcome))) {
      x <- x * msm_densities(outcome[, column], model, parameters, column)
    }
    x <- x * (known == 0 | outer(known, states, "=="))
  } else {
    x <- msm_single_outcomes(outcome[, 1], known, fit, parameters)
  }
  entries <- which(frame[["(obstype)"]] == 3 & duplicated(frame[["(subject)"]]))
  seen <- outcome[entries, 1]
  entered <- ifelse(known[entries] != 0, seen, msm_identified(seen, model))
  x[entries, ] <- outer(entered, states, "==")
  x
}

# For one outcome in each row, which may be a code for a set of them, or be `known` to be true.
msm_single_outcomes <- function(outcome, known, fit, parameters) {
  model <- fit$hmodel
  states <- seq_len(model$nstates)
  censor <- msm_censor(fit)
  code <- match(outcome, fit$cmodel$censor)
  x <- msm_densities(replace(outcome, !is.na(code), NA), model, parameters)
  is_true <- outer(outcome, states, "==")
  for (i in seq_along(censor)) {
    rows <- which(code == i)
    at_rows <- parameters[, rows, drop = FALSE]
    density <- function(y) msm_densities(rep(y, length(rows)), model, at_rows)
    x[rows, ] <- Reduce(`+`, lapply(censor[[i]], density))
    is_true[rows, ] <- rep(states %in% censor[[i]], each = length(rows))
  }
  # Where the outcomes are not states, an outcome may stand beside the true state.
  is_beside <- known != 0 & !isTRUE(fit$emodel$misc) & is.na(code)
  x[is_beside, ] <- (x * outer(known, states, "=="))[is_beside, ]
  is_state <- known != 0 & !is_beside
  x[is_state, ] <- is_true[is_state, ]
  x
}

# The state that each outcome stands for by `hmmIdent()`.
msm_identified <- function(outcome, model) {
  states <- which(msm_outcome_models(model$labels, model, 1) == "identity")
  states[match(outcome, model$pars[msm_outcome_models(model$firstpar, model, 1)[states] + 1])]
}

# Of a field that may have a row for each outcome, the value for each state.
msm_outcome_models <- function(field, model, column) if (model$mv) field[column, ] else field

# The density of each outcome `y` in each state, which is 1 where there is no outcome or no model.
msm_densities <- function(y, model, parameters, column = 1) {
  of_states <- function(field) msm_outcome_models(field, model, column)
  labels <- of_states(model$labels)
  x <- matrix(1, length(y), length(labels))
  rows <- which(!is.na(y))
  for (state in which(!is.na(labels))) {
    own <- of_states(model$firstpar)[state] + seq_len(of_states(model$npars)[state])
    arguments <- lapply(unname(own), function(i) parameters[i, rows])
    # A density on the whole numbers warns of each other outcome, to which it rightly gives 0.
    density <- msm_density(labels[state])
    x[rows, state] <- suppressWarnings(do.call(density, c(list(y[rows]), arguments)))
  }
  x
}

# Each takes an outcome, and then the parameters in msm's order.
msm_density <- function(label) {
  switch(label,
    categorical = function(y, n, base, ...) {
      y <- round(y)
      replace(cbind(...)[cbind(seq_along(y), match(y, seq_len(...length())))], y < 1 | y > n, 0)
    },
    identity = function(y, value) abs(y - value) <= .Machine$double.eps * abs(y),
    uniform = stats::dunif,
    normal = stats::dnorm,
    lognormal = stats::dlnorm,
    exponential = stats::dexp,
    gamma = stats::dgamma,
    weibull = stats::dweibull,
    poisson = stats::dpois,
    binomial = stats::dbinom,
    # Neither package exports this one.
    betabinomial = function(y, size, mean, spread) {
      a <- mean / spread
      b <- (1 - mean) / spread
      ifelse(y < 0 | y > size, 0, exp(lchoose(size, y) + lbeta(y + a, size - y + b) - lbeta(a, b)))
    },
    truncnorm = msm::dtnorm,
    metruncnorm = msm::dmenorm,
    meuniform = msm::dmeunif,
    nbinom = stats::dnbinom,
    beta = stats::dbeta,
    t = function(y, mean, scale, df) stats::dt((y - mean) / scale, df) / scale,
    abort_input(
      "This fit has outcomes of the kind ", show_values(label), ", which ctmcbridge does not ",
      "know. Give their likelihoods to `given_panel()`."
    )
  )
}

# The outcomes' parameters on their natural scale: a matrix [parameter, row of the model frame].
msm_outcome_parameters <- function(fit) {
  model <- fit$hmodel
  all <- msm_parameters(fit)
  x <- matrix(all[fit$paramdata$hmmpars], model$totpars, nrow(fit$data$mf))
  effects <- all[names(all) == "hcov"]
  owner <- rep.int(seq_along(model$ncovs), model$ncovs)
  for (i in unique(owner)) {
    terms <- fit$data$mm.hcov[[model$parstate[i]]][, -1, drop = FALSE]
    x[i, ] <- x[i, ] + terms %*% effects[owner == i]
  }
  for (i in seq_len(nrow(x))) {
    x[i, ] <- within_range(x[i, ], model$ranges[i, "lower"], model$ranges[i, "upper"])
  }
  law <- paste(model$parstate, model$parout)
  for (own in split(which(model$plabs == "p"), law[model$plabs == "p"])) {
    base <- which(model$plabs == "pbase" & law == law[own[1]])
    odds <- rbind(1, exp(x[own, , drop = FALSE]))
    x[c(base, own), ] <- odds / rep(colSums(odds), each = nrow(odds))
  }
  x
}

# The inverse of the link by which msm keeps a parameter in its range.
within_range <- function(x, lower, upper) {
  switch(1 + is.finite(lower) + 2 * is.finite(upper),
    x,
    lower + exp(x),
    upper - exp(x),
    lower + (upper - lower) * stats::plogis(x)
  )
}

# The law of each subject's first state: a matrix [subject, state].
msm_initial_laws <- function(fit) {
  kept <- unname(fit$hmodel$initpmat)
  if (!isTRUE(fit$hmodel$est.initprobs)) {
    return(kept)
  }
  # Where they are estimated, the probabilities that msm keeps are not those of its likelihood.
  # They serve only to show which states a known first state rules out.
  all <- msm_parameters(fit)
  kind <- names(all)[names(all) %in% c("initpbase", "initp", "initp0")]
  log_odds <- all[names(all) == "initp"]
  if (any(names(all) == "initpcov")) {
    effects <- matrix(all[names(all) == "initpcov"], length(log_odds))
    log_odds <- log_odds + effects %*% t(fit$data$mm.icov[, -1, drop = FALSE])
  }
  odds <- matrix(as.double(kind == "initpbase"), ncol(kept), nrow(kept))
  odds[kind == "initp", ] <- exp(log_odds)
  odds <- ifelse(kept == 1, 1, t(odds) * (kept > 0))
  odds / rowSums(odds)
}
