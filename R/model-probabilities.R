# The probabilities in the observations as coefficients of a model: a panel's misclassification, and
# the distribution of the first state of a subject or of a tree's root.
#
# The coefficients are the log odds of each positive probability against a baseline in its row.
# Their gradient needs only the expected count of each outcome.

# The model with the `odds` of one `part` of `given`: see `new_odds()`.
add_odds <- function(model, given, part) {
  read <- if (part == "initial") initial_odds else misclassification_odds
  odds <- model$odds[[part]] <- read(given, model$states)
  names <- sprintf("%s:%s", part, odds$labels[odds$shown %in% odds$cells])
  rows <- new_coefficients(names, "log odds", odds$logs[odds$cells], part = part)
  model$coefficients <- bind_coefficients(model$coefficients, rows)
  model
}

# The model with its free odds back at those that its observations stated.
with_stated_odds <- function(model) {
  table <- model$coefficients
  for (part in names(model[["odds"]])) {
    odds <- model$odds[[part]]
    table$value[table$part == part] <- odds$logs[odds$cells]
  }
  model$coefficients$value[!table$is_held] <- table$value[!table$is_held]
  model
}

misclassification_odds <- function(given, states) {
  if (is.null(given[["misclassification"]])) {
    abort_input(
      "`fit_misclassification` needs a panel with `misclassification`, whose positive entries say ",
      "which errors can happen and where their estimates start."
    )
  }
  errors <- quiet_readings(given, states)$errors
  dimnames(errors) <- list(states$states, (given[["seen"]] %||% states)$states)
  # The baseline is the right reading, where there is one.
  is_right <- is.null(given[["seen"]]) & row(errors) == col(errors) & errors > 0
  new_odds(errors, max.col(errors + is_right, "first"))
}

quiet_readings <- function(given, states) {
  code <- match_as_written(given$labels, names(given$censor))
  suppressWarnings(resolve_readings(given, code, states))
}

initial_odds <- function(given, states) {
  if (inherits(given, "ctmc_endpoints")) {
    abort_input("`fit_initial` needs a panel or a tree. The start of each bridge is known.")
  }
  if (identical(given[["root"]], "stationary")) {
    abort_input(
      "`fit_initial` estimates the probabilities at the root, but `root` is \"stationary\", which ",
      "takes them from the rates. Give `root` as \"equal\" or as starting probabilities."
    )
  }
  if (!is.null(given[["skips_first_rows"]])) {
    warn(
      "Some subjects' first rows have no state and are skipped, so `fit_initial` estimates the ",
      "state at their first reading. To start at the first row, give the panel some `initial`."
    )
  }
  rows <- seq_along(states$states)
  start <- if (!is.null(given[["tree"]])) {
    root_priors(given, states)[rows]
  } else if (is.null(given[["initial"]])) {
    !rows %in% exact_rows(given$exact, states)
  } else {
    by_state(t(given$initial), names(given$initial), states, "`initial`")
  }
  new_odds(matrix(start / sum(start), 1, dimnames = list(NULL, states$states)), which(start > 0)[1])
}

# For the rows of a matrix of probabilities, their `logs` against the `baseline` column of each; the
# cells that are `shown` in a summary, with their `labels`; and the `cells` of the coefficients.
new_odds <- function(start, baseline) {
  is_shown <- start > 0 & rowSums(start > 0) > 1
  shown <- which(is_shown)[order(row(start)[is_shown])]
  row <- row(start)[shown]
  labels <- colnames(start)[col(start)[shown]]
  list(
    logs = log(start / start[cbind(seq_along(baseline), baseline)]), shown = shown,
    labels = if (is.null(rownames(start))) labels else paste(
      rownames(start)[row], labels, sep = "-"
    ),
    cells = shown[col(start)[shown] != baseline[row]]
  )
}

# For each of a model's log odds that is held, the label of the baseline in its row.
held_baselines <- function(model) {
  unlist(lapply(names(model[["odds"]]), function(part) {
    odds <- model$odds[[part]]
    rows <- row(odds$logs)[odds$shown]
    is_baseline <- !odds$shown %in% odds$cells
    baselines <- odds$labels[is_baseline][match(rows[!is_baseline], rows[is_baseline])]
    table <- coefficients_of(model, part)
    stats::setNames(baselines, table$name)[table$is_held & table$value > -Inf]
  }))
}

warn_other_baselines <- function(model, earlier) {
  now <- held_baselines(model)
  before <- held_baselines(earlier)[names(now)]
  moved <- which(now != before)[1]
  if (!is.na(moved)) {
    warn(
      "The fit holds ", show_values(names(now)[moved]), " as log odds against ",
      show_values(before[[moved]]), ", but in these observations they are against ",
      show_values(now[[moved]]), ". Start them as the fit's were, or give `fixed` again."
    )
  }
}

# The block of the optimiser's parameters for one `part`: see `new_likelihood()`.
odds_block <- function(model, given, part) {
  odds <- model$odds[[part]]
  table <- coefficients_of(model, part)
  logs <- replace(odds$logs, odds$cells, table$value)
  free <- odds$cells[!table$is_held]
  probs <- function(theta) probs_of_odds(replace(logs, free, theta))
  own <- if (part == "misclassification") {
    misclassification_counts(given, model$states)
  } else {
    initial_counts(given, model$states)
  }
  list(
    start = logs[free], kind = rep("odds", length(free)), needs = own$needs, update = own$update,
    theta_at = function(values) values[!table$is_held],
    values_at = function(theta) replace(table$value, !table$is_held, theta),
    set = function(given, theta) own$set(given, probs(theta)),
    score = function(theta, stats) {
      probs <- probs(theta)
      counts <- own$counts(probs, stats)
      expected <- (probs * rowSums(counts))[free]
      list(gradient = counts[free] - expected, information = expected)
    },
    report = function(point) {
      report <- report_odds(probs(point$theta), odds, free, replace(logs, free, point$theta))
      replace(report, "derived", list(stats::setNames(list(report$derived), part)))
    }
  )
}

probs_of_odds <- function(logs) {
  # The cap keeps the baseline possible, and the odds finite.
  odds <- exp(pmin(logs, 300))
  odds / rowSums(odds)
}

# How a part is `set` from its probabilities, and its expected `counts` of each outcome.
misclassification_counts <- function(given, states) {
  allowed <- quiet_readings(given, states)$allowed
  list(
    needs = "states", update = update_targets,
    set = function(given, probs) replace(given, "misclassification", list(probs)),
    counts = function(probs, stats) {
      states <- array(stats$states, c(nrow(probs), ncol(allowed), 3))
      # An only visit adds nothing to a likelihood that is conditional on it.
      states <- rowSums(states[, , seq_len(2 + stats$has_initial), drop = FALSE], dims = 2)
      likelihoods <- probs %*% allowed
      probs * tcrossprod(ifelse(likelihoods > 0, states / likelihoods, 0), allowed)
    }
  )
}

initial_counts <- function(given, states) {
  n <- length(states$states)
  if (inherits(given, "ctmc_panel")) {
    return(list(
      needs = "states", update = update_targets,
      set = function(given, probs) replace(given, "initial", list(probs[1, ])),
      counts = function(probs, stats) {
        t(rowSums(array(stats$states, c(n, length(given$labels), 3))[, , c(1, 3), drop = FALSE]))
      }
    ))
  }
  list(
    set = function(given, probs) {
      replace(given, c("root", "root_states"), list(c(probs), states$states))
    },
    update = function(resolved, given, rates) {
      replace(resolved, "priors", list(root_priors(given, rates)))
    },
    counts = function(probs, stats) t(rowSums(matrix(stats$roots, n)))
  )
}

# `p` are the probabilities, and `logs` their log odds, of which some cells are `free`.
report_odds <- function(p, odds, free, logs) {
  shown <- odds$shown
  # The derivative of a logit in the log odds of its own row.
  others <- vapply(shown, function(cell) sum(replace(p, cell, 0)[row(p)[cell], ]), 0)
  slopes <- -outer(row(p)[shown], row(p)[free], "==") * outer(1 / pmax(others, 1e-300), p[free])
  slopes[outer(shown, free, "==")] <- 1
  logits <- stats::setNames(log(p[shown]) - log(others), odds$labels)
  coefficients <- logs[odds$cells]
  # Odds of e^7, or 1,000 to 1, have reached a probability of 0 or 1.
  if_flat <- ifelse(abs(coefficients) > 7, "bound", "confounded")
  list(
    coefficients = coefficients, jacobian = outer(odds$cells, free, "==") + 0,
    if_flat = replace(if_flat, coefficients == -Inf, "zero"),
    derived = list(values = logits, jacobian = slopes * is.finite(logits))
  )
}

update_targets <- function(resolved, given, rates) {
  code <- match_as_written(given$labels, names(given$censor))
  resolved$weights <- weighted_targets(given, code, resolved$absorbing, rates)$weights
  resolved
}

# Without `initial`, a first reading that may be wrong is taken as a draw from equally likely
# states.
warn_no_initial <- function(given, rates) {
  if (!inherits(given, "ctmc_panel") || !is_hidden_panel(given) || !is.null(given[["initial"]])) {
    return()
  }
  code <- match_as_written(given$labels, names(given$censor))
  likelihoods <- suppressWarnings(panel_likelihoods(given, code, rates))
  subject <- given$visits$subject
  first <- given$visits$label[!duplicated(subject) & duplicated(subject, fromLast = TRUE)]
  if (any(colSums(likelihoods > 0)[first] > 1)) {
    warn(
      "The true states are hidden, but `given` has no `initial`, so all the states are taken as ",
      "equally likely at a subject's first visit. That can bias the rates badly. Give `initial` ",
      "(msm assumes state 1), mark first visits that are certain with `obstrue`, or estimate it ",
      "with `fit_initial = TRUE`."
    )
  }
}
