# The observations of a fit from msm.

# The rows are those of the fit's model frame, in which msm has put a censored visit at each `pci`.
msm_given <- function(fit) {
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
    terms <- stats::terms(stats::reformulate(terms))
    names <- vapply(as.list(attr(terms, "variables"))[-1], name_of, "")
    # msm takes a date as a number of days.
    columns <- lapply(fit$data$mf[names], function(x) if (is.double(x)) unclass(x) else x)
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
  stats::setNames(sets, model$censor)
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
    labels = ifelse(is_code, state$distinct, msm_labels(state$distinct, fit)), label = state$index,
    censor = lapply(msm_censor(fit), msm_labels, fit)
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
