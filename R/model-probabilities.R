# The probabilities in the observations as parameters of a fit: a panel's misclassification, and the
# distribution of the first state of a subject or of a tree's root. See `new_likelihood()` for what
# a part holds.
#
# The parameters are the log odds of each positive probability against a baseline in its row. Their
# gradient needs only the expected count of each outcome.

misclassification_part <- function(given, rates, fixed) {
  errors <- given[["misclassification"]]
  if (is.null(errors)) {
    abort_input(
      "`fit_misclassification` needs a panel with `misclassification`, whose positive entries say ",
      "which errors can happen and where their estimates start."
    )
  }
  code <- match_as_written(given$labels, names(given$censor))
  readings <- suppressWarnings(resolve_readings(given, code, rates))
  errors <- readings$errors
  dimnames(errors) <- list(rates$states, (given[["seen"]] %||% rates)$states)
  # The baseline is the right reading, where there is one.
  is_right <- is.null(given[["seen"]]) & row(errors) == col(errors) & errors > 0
  odds <- new_odds(errors, max.col(errors + is_right, "first"), "misclassification", fixed)
  c(odds, list(
    needs = "states", update = update_targets,
    set = function(given, theta) replace(given, "misclassification", list(odds$probs(theta))),
    score = function(theta, stats) {
      probs <- odds$probs(theta)
      states <- array(stats$states, c(nrow(probs), length(code), 3))
      # With no `initial`, an only visit adds nothing to the likelihood.
      states <- rowSums(states[, , seq_len(2 + stats$has_initial), drop = FALSE], dims = 2)
      likelihoods <- probs %*% readings$allowed
      shares <- ifelse(likelihoods > 0, states / likelihoods, 0)
      odds$score_counts(probs, probs * tcrossprod(shares, readings$allowed))
    }
  ))
}

update_targets <- function(resolved, given, rates) {
  code <- match_as_written(given$labels, names(given$censor))
  resolved$weights <- weighted_targets(given, code, resolved$absorbing, rates)$weights
  resolved
}

initial_part <- function(given, rates, fixed) UseMethod("initial_part")

#' @export
initial_part.ctmc_endpoints <- function(given, rates, fixed) {
  abort_input("`fit_initial` needs a panel or a tree. The start of each bridge is known.")
}

#' @export
initial_part.ctmc_panel <- function(given, rates, fixed) {
  initial <- given[["initial"]]
  initial <- if (is.null(initial)) {
    t(!seq_along(rates$states) %in% exact_rows(given$exact, rates))
  } else {
    by_state(t(initial), names(initial), rates, "`initial`")
  }
  odds <- first_state_odds(initial, rates, fixed)
  c(odds, list(
    needs = "states", update = update_targets,
    set = function(given, theta) replace(given, "initial", list(odds$probs(theta)[1, ])),
    score = function(theta, stats) {
      states <- array(stats$states, c(length(rates$states), length(given$labels), 3))
      odds$score_counts(odds$probs(theta), t(rowSums(states[, , c(1, 3), drop = FALSE])))
    }
  ))
}

#' @export
initial_part.default <- function(given, rates, fixed) {
  if (identical(given$root, "stationary")) {
    abort_input(
      "`fit_initial` estimates the probabilities at the root, but `root` is \"stationary\", which ",
      "takes them from the rates. Give `root` as \"equal\" or as starting probabilities."
    )
  }
  n <- length(rates$states)
  odds <- first_state_odds(t(root_priors(given, rates)[seq_len(n)]), rates, fixed)
  c(odds, list(
    set = function(given, theta) {
      replace(given, c("root", "root_states"), list(c(odds$probs(theta)), rates$states))
    },
    update = function(resolved, given, rates) {
      replace(resolved, "priors", list(root_priors(given, rates)))
    },
    score = function(theta, stats) {
      odds$score_counts(odds$probs(theta), t(rowSums(matrix(stats$roots, n))))
    }
  ))
}

first_state_odds <- function(start, rates, fixed) {
  dimnames(start) <- list(NULL, rates$states)
  new_odds(start / sum(start), which(start > 0)[1], "initial", fixed)
}

# The rows of a matrix of probabilities, each against its `baseline` column.
new_odds <- function(start, baseline, name, fixed) {
  is_shown <- start > 0 & rowSums(start > 0) > 1
  shown <- which(is_shown)[order(row(start)[is_shown])]
  row <- row(start)[shown]
  labels <- colnames(start)[col(start)[shown]]
  if (!is.null(rownames(start))) {
    labels <- paste(rownames(start)[row], labels, sep = "-")
  }
  is_coefficient <- col(start)[shown] != baseline[row]
  cells <- shown[is_coefficient]
  names <- sprintf("%s:%s", name, labels[is_coefficient])
  logs <- log(start / start[cbind(seq_along(baseline), baseline)])
  is_free <- !names %in% names(fixed)
  logs[cells[!is_free]] <- as.double(fixed[names[!is_free]])
  free <- cells[is_free]
  probs <- function(theta) {
    # The cap keeps the baseline possible, and the odds finite.
    odds <- exp(pmin(replace(logs, free, theta), 300))
    odds / rowSums(odds)
  }
  list(
    names = names, start = logs[free], kind = rep("odds", length(free)), probs = probs,
    parameters = function(coefficients) coefficients[is_free],
    score_counts = function(probs, counts) {
      expected <- (probs * rowSums(counts))[free]
      list(gradient = counts[free] - expected, information = expected)
    },
    report = function(point) {
      p <- probs(point$theta)
      # The derivative of a logit in the log odds of its own row.
      others <- vapply(shown, function(cell) sum(replace(p, cell, 0)[row(p)[cell], ]), 0)
      slopes <- -outer(row, row(p)[free], "==") * outer(1 / pmax(others, 1e-300), p[free])
      slopes[outer(shown, free, "==")] <- 1
      logits <- stats::setNames(log(p[shown]) - log(others), labels)
      coefficients <- replace(logs, free, point$theta)[cells]
      # Odds of e^7, or 1,000 to 1, have reached a probability of 0 or 1.
      if_flat <- ifelse(abs(coefficients) > 7, "bound", "confounded")
      list(
        coefficients = coefficients, jacobian = diag(length(cells))[, is_free, drop = FALSE],
        if_flat = replace(if_flat, coefficients == -Inf, "zero"),
        derived = stats::setNames(
          list(list(values = logits, jacobian = slopes * is.finite(logits))), name
        )
      )
    }
  )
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
