# Reads what a panel's rows say beyond a state at a time: how each was seen, and how surely.

obstypes <- c("visit", "jump", "entry")

# msm's number for each row of `data`, from a column, or from values for every row or for all.
read_obstypes <- function(expression, data, scope) {
  value <- tryCatch(eval(expression, data, scope), error = function(error) {
    panel_column(expression, data, scope)
  })
  if (is.null(value)) {
    return(NULL)
  }
  if (is.character(value) && length(value) == 1 && value %in% setdiff(names(data), obstypes)) {
    value <- panel_column(value, data, scope)
  }
  value <- plain_values(value, "obstype")
  is_valid <- is.atomic(value) && !is.logical(value) && length(value) %in% c(1, nrow(data))
  check_argument(is_valid, value, "obstype", "one type, or one for each row of `data`")
  text <- as.character(value)
  type <- (match(text, c(obstypes, 1:3)) - 1L) %% 3L + 1L
  bad <- which(is.na(type) & !is_blank(text))[1]
  if (!is.na(bad)) {
    abort_input(
      element_of("obstype", value)(bad), " is ", show_values(value[bad]), ", but must be ",
      "\"visit\" (1), \"jump\" (2) or \"entry\" (3)."
    )
  }
  rep_len(type, nrow(data))
}

# Every visit but a subject's first needs a type, and a jump needs time to come after the last.
check_visit_types <- function(panel, are_states) {
  visits <- panel$visits
  later <- which(diff(visits$subject) == 0) + 1L
  bad <- later[is.na(visits$obstype[later])]
  if (length(bad) > 0) {
    abort_input("`obstype` is missing in ", name_row(panel, bad[1]), ". Say what was seen there.")
  }
  is_plain <- are_states & !is.na(panel$labels) &
    is.na(match_as_written(panel$labels, names(panel$censor)))
  label <- replace(visits$label, !is_plain[visits$label], NA)
  bad <- later[which(
    visits$obstype[later] == 2 & visits$time[later] == visits$time[later - 1L] &
      label[later] != label[later - 1L]
  )]
  if (length(bad) > 0) {
    abort_input(
      "The state changes between two rows at one time: ", name_visit(panel, bad[1]), " follows ",
      name_visit(panel, bad[1] - 1), ". Give the rows different times, or drop one."
    )
  }
}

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
# sides, or on one only, its columns are in the order of its rows.
check_misclassification <- function(x) {
  if (is.null(x)) {
    return(NULL)
  }
  x <- if (is.data.frame(x)) as.matrix(x) else bare_table(x)
  is_valid <- is.matrix(x) && is.numeric(x) && length(x) > 0 && all(is.finite(x) & x >= 0)
  check_argument(is_valid, x, "misclassification", "a matrix `[true, seen]` of probabilities")
  x <- array(as.double(x), dim(x), unname(dimnames(x)))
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
