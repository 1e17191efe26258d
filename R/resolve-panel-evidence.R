# The targets of a panel whose states are not seen for certain, or whose first state has a law.

# For each label, the likelihood of each state: a matrix `[state, label]`.
panel_likelihoods <- function(given, code, rates) {
  if (!is.null(given$likelihoods)) {
    x <- given$likelihoods
    return(t(by_state(x, colnames(x), rates, "the formula's matrix")))
  }
  errors <- given$misclassification
  if (is.null(errors)) {
    return(set_members(panel_sets(given, code, rates), length(rates$states)))
  }
  errors <- t(by_state(t(errors), rownames(errors), rates, "`misclassification`"))
  lost <- which(rowSums(errors) == 0)
  if (length(lost) > 0) {
    abort_input("`misclassification` has no row for ", show_values(rates$states[lost]), ".")
  }
  check_exact_is_seen(errors, exact_rows(given$exact, rates), rates)
  if (is.null(given$seen)) {
    errors <- by_state(errors, colnames(given$misclassification), rates, "`misclassification`")
    sets <- panel_sets(given, code, rates)
  } else {
    sets <- tryCatch(panel_sets(given, code, given$seen), ctmcbridge_error_input = function(error) {
      abort_input(conditionMessage(error), " They are the columns of `misclassification`.")
    })
  }
  errors %*% set_members(sets, ncol(errors))
}

set_members <- function(sets, n) {
  members <- matrix(0, n, length(sets))
  replace(members, cbind(unlist(sets), rep.int(seq_along(sets), lengths(sets))), 1)
}

# An entry is known to be one only if no living state can be seen as it is.
check_exact_is_seen <- function(errors, exact, rates) {
  shared <- colSums(errors[setdiff(seq_len(nrow(errors)), exact), , drop = FALSE]) > 0
  bad <- exact[rowSums(errors[exact, shared, drop = FALSE]) > 0]
  if (length(bad) > 0) {
    abort_input(
      "`exact` names ", show_values(rates$states[bad[1]]), ", but `misclassification` confuses it ",
      "with another state. Mark the exact entries with `obstype` instead."
    )
  }
}

# As `certain_targets()` gives them.
weighted_targets <- function(given, code, exact, rates) {
  later <- panel_likelihoods(given, code, rates)
  n <- nrow(later)
  initial <- given$initial
  if (is.null(initial)) {
    first <- later
    only <- later / rep(pmax(colSums(later), .Machine$double.xmin), each = n)
  } else {
    first <- only <- later * by_state(t(initial), names(initial), rates, "`initial`")[1, ]
  }
  is_possible <- later > 0
  is_exact <- is.na(code) & colSums(is_possible) > 0 &
    colSums(is_possible[setdiff(seq_len(n), exact), , drop = FALSE]) == 0
  list(
    sizes = rep.int(n, 3L * ncol(later)), states = rep.int(seq_len(n), 3L * ncol(later)),
    weights = c(first, later, only), is_exact = is_exact
  )
}
