# Panels whose true states are hidden: misclassification, likelihoods of outcomes, and the
# distribution of the first state.

# The distinct rows of `likelihoods`, and the `index` of each row there, which is NA if it is empty.
index_likelihoods <- function(x, name) {
  is_empty <- rowSums(!is.na(x)) == 0
  x <- check_likelihoods(x, name, function(row) paste("row", row, "of `data`"))
  distinct <- number_rows(as.data.frame(x))
  list(
    likelihoods = x[distinct$first, , drop = FALSE], index = replace(distinct$index, is_empty, NA)
  )
}

# A matrix `[true, seen]` whose rows sum to 1. If it is square and has the same names on both
# sides, or on one only, its columns are in the order of its rows. R's readers may have changed the
# names of the columns, which are those of the rows or else the `labels` in the data.
check_misclassification <- function(x, labels) {
  if (is.null(x)) {
    return(NULL)
  }
  x <- if (is.data.frame(x)) as.matrix(x) else bare_table(x)
  is_valid <- is.matrix(x) && is.numeric(x) && length(x) > 0 && all(is.finite(x) & x >= 0)
  check_argument(is_valid, x, "misclassification", "a matrix `[true, seen]` of probabilities")
  x <- array(as.double(x), dim(x), unname(dimnames(x)))
  if (!is.null(colnames(x))) {
    labels <- as.character(labels[!is.na(labels)])
    is_made_up <- is_numbered(colnames(x), "V") && !any(colnames(x) %in% labels)
    known <- unique(
      c(rownames(x), labels, substring(grep("^X[0-9]+$", colnames(x), value = TRUE), 2))
    )
    found <- known[locate_names(colnames(x), known)]
    colnames(x) <- if (!is_made_up) ifelse(is.na(found), colnames(x), found)
    match_names(colnames(x), unique(colnames(x)), name_words("`misclassification`", "column"), 0)
  }
  if (nrow(x) == ncol(x)) {
    x <- fill_misclassification(x)
  }
  bad <- which(abs(rowSums(x) - 1) > 1e-6)[1]
  if (!is.na(bad)) {
    abort_input(
      "Row ", bad, " of `misclassification` sums to ", show_values(sum(x[bad, ])), ", not 1. ",
      "Rows are the true states, and columns what is seen. A diagonal that is all 0 is filled in."
    )
  }
  x
}

fill_misclassification <- function(x) {
  true <- rownames(x) %||% colnames(x)
  dimnames(x) <- if (!is.null(true)) list(true, colnames(x) %||% true)
  if (!setequal(true, colnames(x))) {
    return(x)
  }
  if (!is.null(true) && !anyDuplicated(true)) {
    x <- x[, match(true, colnames(x)), drop = FALSE]
  }
  if (all(diag(x) == 0)) {
    diag(x) <- pmax(1 - rowSums(x), 0)
  }
  x
}

# What can be seen, as `read_states()` gives it, or NULL if that is the states themselves.
seen_categories <- function(errors) {
  are_states <- identical(nrow(errors), ncol(errors)) &&
    identical(rownames(errors), colnames(errors))
  if (!are_states) read_states(list(colnames(errors), NULL), ncol(errors))
}

# Whether each row of `data` was read without error, or NULL.
read_obstrue <- function(expression, data, scope) {
  value <- per_row_argument(expression, data, scope, "obstrue")
  if (is.null(value)) {
    return(NULL)
  }
  is_valid <- (is.logical(value) || is.numeric(value)) && length(value) %in% c(1, nrow(data))
  expected <- "TRUE or FALSE, or 1 or 0, for each row of `data`"
  check_argument(is_valid && all(value %in% c(0, 1, NA)), value, "obstrue", expected)
  rep_len(as.logical(value), nrow(data))
}

# A true reading has a label of its own, which `is_true`.
mark_true_readings <- function(panel, obstrue, errors) {
  if (!is.null(obstrue) && !is.null(panel$likelihoods)) {
    abort_input(
      "`obstrue` cannot mark a matrix of likelihoods. In a row whose state is known, give the ",
      "other states the likelihood 0."
    )
  }
  if (is.null(obstrue) || is.null(errors)) {
    return(panel)
  }
  visits <- panel$visits
  is_true <- obstrue[visits$row] & !is.na(panel$labels[visits$label])
  if (anyNA(is_true)) {
    abort_input(
      "`obstrue` is missing in ", name_row(panel, which(is.na(is_true))[1]), ". Give FALSE for ",
      "a reading that may be wrong."
    )
  }
  distinct <- number_rows(list(visits$label, is_true))
  panel$labels <- panel$labels[visits$label[distinct$first]]
  panel$is_true <- is_true[distinct$first]
  panel$visits$label <- distinct$index
  panel
}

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
  readings <- resolve_readings(given, code, rates)
  readings$errors %*% readings$allowed + readings$known
}

# The `errors` by state and category that is seen; the categories that each label has `allowed`;
# and for a true reading, the states that are `known` in their place.
resolve_readings <- function(given, code, rates) {
  errors <- order_errors(given$misclassification, given, rates)
  lost <- which(rowSums(errors) == 0)
  if (length(lost) > 0) {
    abort_input("`misclassification` has no row for ", show_values(rates$states[lost]), ".")
  }
  check_exact_is_seen(errors, exact_rows(given$exact, rates), rates)
  is_true <- given[["is_true"]] %||% logical(length(code))
  members <- function(is_wanted, among) {
    given$labels[!is_wanted] <- NA
    if (any(is_true)) {
      given$censor[setdiff(seq_along(given$censor), code[is_wanted])] <- list(NA)
    }
    sets <- panel_sets(given, replace(code, !is_wanted, NA), among)
    set_members(sets, length(among$states)) * rep(is_wanted, each = length(among$states))
  }
  allowed <- if (is.null(given$seen)) {
    members(!is_true, rates)
  } else {
    tryCatch(members(!is_true, given$seen), ctmcbridge_error_input = function(error) {
      abort_input(conditionMessage(error), " They are the columns of `misclassification`.")
    })
  }
  list(errors = errors, allowed = allowed, known = if (any(is_true)) members(is_true, rates) else 0)
}

# A matrix that is shaped like the misclassification, with the states in the order of the rates.
order_errors <- function(x, given, rates) {
  names <- dimnames(given$misclassification)
  x <- t(by_state(t(x), names[[1]], rates, "`misclassification`"))
  if (is.null(given$seen)) by_state(x, names[[2]], rates, "`misclassification`") else x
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

# With no `initial`, a first reading that leaves no doubt is taken as given, and any other comes
# from equally likely states. Those are the `doubtful` ones, which share a reading or have several.
# They are fixed here, so that a probability of error that is fitted as 0 does not move the
# likelihood.
doubtful_states <- function(panel) {
  x <- panel[["likelihoods"]]
  if (!is.null(x)) {
    is_doubtful <- colSums(x[rowSums(x != 0 & x != 1) > 0 & rowSums(x > 0) > 1, , drop = FALSE]) > 0
  } else if (!is.null(panel[["misclassification"]])) {
    x <- panel$misclassification > 0
    is_doubtful <- rowSums(x) > 1 | rowSums(x[, colSums(x) > 1, drop = FALSE]) > 0
  }
  if (!is.null(x) && any(is_doubtful)) is_doubtful + 0
}

# Whether each label is such a reading. `later` has its likelihood in each state. A row of 0 and 1
# in a matrix of likelihoods is a set of states, as a code of `censor` is.
is_doubtful_reading <- function(given, later, rates) {
  doubtful <- given[["doubtful"]]
  if (is.null(doubtful)) {
    return(logical(ncol(later)))
  }
  is_reading <- if (is.null(given[["likelihoods"]])) {
    !is.na(given$labels) & !given[["is_true"]] %||% FALSE
  } else {
    colSums(later != 0 & later != 1) > 0
  }
  doubtful <- suppressWarnings(by_state(t(doubtful), names(doubtful), rates, "`misclassification`"))
  is_reading & c(doubtful %*% later) > 0
}

# As `certain_targets()` gives them.
weighted_targets <- function(given, code, exact, rates) {
  later <- panel_likelihoods(given, code, rates)
  n <- nrow(later)
  initial <- given$initial
  if (is.null(initial)) {
    first <- later
    only <- later / rep(pmax(colSums(later), .Machine$double.xmin), each = n)
    is_doubtful <- is_doubtful_reading(given, later, rates)
    first[, is_doubtful] <- only[, is_doubtful] <- later[, is_doubtful] / sum(given[["doubtful"]])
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
