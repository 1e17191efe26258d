# The observations of a fit from msm, with the likelihoods that a hidden Markov model gives them.

# The rows are those of the fit's model frame, in which msm has put a censored visit at each `pci`.
#' @export
given_fit.msm <- function(fit) {
  check_installed("msm", "an msm model")
  frame <- fit$data$mf
  check_argument(is.data.frame(frame), fit, "fit", "a fit by `msm::msm()` that has its `data`")
  if (msm_has_weights(fit)) {
    abort_input(
      "This fit has `subject.weights`, which a panel cannot carry. Pass `given`, and weight the ",
      "results of `per = \"subject\"`."
    )
  }
  who <- plain_values(frame[["(subject)"]], "subject")
  subjects <- check_subjects(who, TRUE)
  who <- match(who, subjects)
  row <- order(who)
  seen <- if (isTRUE(fit$hmodel$hidden)) msm_hidden_states(fit) else msm_seen_states(fit)
  visits <- list(
    subject = who[row], time = as.double(frame[["(time)"]])[row], label = seen$label[row],
    row = row, last_row = row
  )
  visits$obstype <- msm_obstypes(fit)[row]
  panel <- list(
    visits = visits, subjects = subjects, labels = seen$labels, exact = NULL, censor = seen$censor,
    is_dated = inherits(frame[["(time)"]], "Date"), visit_of_row = order(row)
  )
  panel$likelihoods <- seen$likelihoods
  panel$initial <- seen$initial
  panel$unseen <- if (length(fit$pci) > 0) which(frame[["(pci.imp)"]][row] == 1)
  given <- new_panel(panel, msm_covariates(fit), if (length(fit$pci) > 0) sort(as.double(fit$pci)))
  warn_ignored_truth(fit, given)
  given
}

# Beside an outcome from `hmodel`, msm's likelihood lets the true state be another than `obstrue`.
warn_ignored_truth <- function(fit, given) {
  frame <- fit$data$mf
  is_at_risk <- isTRUE(fit$hmodel$hidden) && !isTRUE(fit$emodel$misc) &&
    any(frame[["(obstrue)"]] != 0 & frame[["(obstype)"]] != 3, na.rm = TRUE)
  deviance <- if (is_at_risk) -2 * log_likelihood(fit, given)
  if (is_at_risk && !isTRUE(all.equal(deviance, fit$minus2loglik, tolerance = 1e-7))) {
    warn(
      "The states that `obstrue` gives are taken as true, which msm's own likelihood does not do ",
      "beside the outcomes of `hmodel`. So -2 log-likelihood is ", show_values(deviance),
      ", where the fit has ", show_values(fit$minus2loglik), "."
    )
  }
}

msm_covariates <- function(fit) {
  names <- names(msm_variables(fit))
  if (length(names) > 0) {
    terms <- setdiff(labels(stats::terms(fit$covariates)), if (length(fit$pci) > 0) "timeperiod")
    frame <- fit$data$mf
    if (length(fit$pci) > 0 && "period" %in% names) {
      terms <- gsub("(^|:)period(:|$)", paste0("\\1", period_covariate, "\\2"), terms)
      frame[[period_covariate]] <- frame$period
    }
    terms <- stats::terms(stats::reformulate(terms))
    names <- names(variables_of(terms))
    # msm takes a date as a number of days.
    columns <- lapply(frame[names], function(x) if (is.double(x)) unclass(x) else x)
    new_covariates(columns, terms)
  }
}

# The names of the states, unless they are msm's own for their numbers.
msm_state_names <- function(fit) {
  states <- rownames(fit$qmodel$imatrix)
  if (!is_numbered(states, "State ")) states
}

# The states that each code of censoring stands for.
msm_censor <- function(fit) {
  model <- fit$cmodel
  sets <- lapply(seq_len(model$ncens), function(i) {
    unname(model$states[model$index[i]:(model$index[i + 1] - 1)])
  })
  stats::setNames(sets, msm_codes(model$censor, fit))
}

# msm's own code for a cut is the next number after the states', which may be the name of one.
msm_codes <- function(codes, fit) {
  ifelse(codes %in% msm_state_names(fit), paste("censored", codes), codes)
}

# States as labels, and anything else as it is.
msm_labels <- function(x, fit) {
  states <- msm_state_names(fit)
  if (is.null(states)) x else ifelse(x %in% seq_along(states), states[x], as.character(x))
}

msm_seen_states <- function(fit) {
  state <- index_labels(as.double(fit$data$mf[["(state)"]]))
  is_code <- state$distinct %in% fit$cmodel$censor
  list(
    labels = ifelse(is_code, msm_codes(state$distinct, fit), msm_labels(state$distinct, fit)),
    label = state$index, censor = lapply(msm_censor(fit), msm_labels, fit)
  )
}

# Each row's likelihoods, those of a first visit times the subject's own initial probabilities.
# The labels say what was seen, where that is a state that may have been misread.
msm_hidden_states <- function(fit) {
  frame <- fit$data$mf
  x <- msm_likelihoods(fit)
  is_first <- !duplicated(frame[["(subject)"]])
  x[is_first, ] <- x[is_first, ] * msm_initial_laws(fit)
  bad <- which(!is.finite(rowSums(x)))[1]
  if (!is.na(bad)) {
    abort_input(
      "The fit gives row ", bad, " of its model frame (subject ",
      show_values(frame[["(subject)"]][bad]), ") the likelihoods ", show_values(x[bad, ]),
      ", so it has no likelihood of its own. Check that row's outcome and covariates."
    )
  }
  seen <- if (isTRUE(fit$emodel$misc)) match(frame[["(state)"]], seq_len(ncol(x)), 0L) else 0L
  seen <- rep_len(seen, nrow(x))
  distinct <- number_rows(c(as.data.frame(x), list(seen)))
  list(
    labels = msm_labels(replace(seen, seen == 0, NA)[distinct$first], fit), label = distinct$index,
    censor = list(), initial = rep(1, ncol(x)),
    likelihoods = `colnames<-`(x[distinct$first, , drop = FALSE], msm_state_names(fit))
  )
}

# NULL if every row is a plain visit.
msm_obstypes <- function(fit) {
  frame <- fit$data$mf
  type <- as.integer(frame[["(obstype)"]])
  if (!any(2:3 %in% type)) {
    return(NULL)
  }
  later <- which(duplicated(frame[["(subject)"]]))
  entries <- later[type[later] == 3]
  if (isTRUE(fit$hmodel$hidden)) {
    # msm goes on from the state before the entry, which no history does.
    bad <- entries[(entries + 1L) %in% later]
  } else {
    # msm gives an entry into the state that already holds the probability 1.
    state <- frame[["(state)"]]
    again <- entries[state[entries] == state[entries - 1L] & fit$cmodel$ncens == 0]
    type[again] <- 1L
    bad <- again[rowSums(fit$qmodel$imatrix)[state[again]] > 0]
  }
  if (length(bad) > 0) {
    abort_input(
      "Row ", bad[1], " of the fit's model frame (subject ",
      show_values(frame[["(subject)"]][bad[1]]), ") has `obstype` 3, and is ",
      if (isTRUE(fit$hmodel$hidden)) "followed by a visit" else "in the state of the row before",
      ". msm's likelihood is then not that of any history. Describe the data with `given_panel()`."
    )
  }
  type
}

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
  outcome <- paste(model$parstate, model$parout)
  for (own in split(which(model$plabs == "p"), outcome[model$plabs == "p"])) {
    base <- which(model$plabs == "pbase" & outcome == outcome[own[1]])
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

# The distribution of each subject's first state: a matrix [subject, state].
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
