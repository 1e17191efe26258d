# Reads covariates and cuts. Covariates become a model frame, with its terms, or NULL for none.

# From a panel's one-sided formula. The frame has a row for each row of `data`, and as an attribute
# the `columns` that it was computed from.
formula_covariates <- function(formula, data) {
  if (is.null(formula)) {
    return(NULL)
  }
  is_valid <- inherits(formula, "formula") && length(formula) == 2
  check_argument(is_valid, formula, "covariates", "a one-sided formula, like `~ sex + age`")
  terms <- on_error(stats::terms(formula))
  if (is.null(terms) || !is.null(attr(terms, "offset"))) {
    abort_input(
      "`covariates` must name each covariate, with no `.` or `offset()`. Those go in the ",
      "`effects` of `fit_rates()`."
    )
  }
  if (length(labels(terms)) > 0) model_frame(terms, with_plain_columns(data, all.vars(formula)))
}

# From a vector or a table, with a row for each of `n` units or one for all.
table_covariates <- function(x, n, unit) {
  if (is.null(x)) {
    return(NULL)
  }
  is_table <- is.data.frame(x) || (is.matrix(x) && is.atomic(x))
  expected <- paste("a vector or a data frame, with a row for each", unit)
  check_argument(if (is_table) ncol(x) > 0 else is.atomic(x), x, "covariates", expected)
  if (NROW(x) != n && NROW(x) != 1) {
    abort_input(
      "`covariates` has ", show_counted(NROW(x), if (is_table) "row" else "value"), " for ",
      show_counted(n, unit), ". Give one for each."
    )
  }
  columns <- if (is_table) {
    as.list(if (is.matrix(x)) as.data.frame(x) else x)
  } else {
    list(covariate = x)
  }
  names(columns) <- as_utf8(names(columns))
  if (any(is_blank(names(columns))) || anyDuplicated(names(columns)) > 0) {
    abort_input("The columns of `covariates` need distinct names: ", show_values(names(x)), ".")
  }
  rows_of(new_covariates(columns), rep_len(seq_len(NROW(x)), n))
}

# Without `terms`, each column is a term of its own.
new_covariates <- function(columns, terms = NULL) {
  for (name in names(Filter(function(x) !is.null(attr(x, "contrasts")), columns))) {
    warn(
      "The contrasts of `", name, "` are not used: each level is compared with the first. For ",
      "other contrasts, make their columns numeric covariates."
    )
  }
  frame <- as_rows(Map(check_covariate, columns, names(columns)), NROW(columns[[1]]))
  terms <- terms %||% stats::terms(~., data = frame)
  attr(terms, "intercept") <- 1L
  environment(terms) <- baseenv()
  `attr<-`(frame, "terms", terms)
}

check_covariate <- function(x, name) {
  x <- plain_values(x, name)
  if (is.factor(x)) {
    return(unname(factor(x, levels(x)[levels(x) %in% x & !is_blank(levels(x))], ordered = FALSE)))
  }
  is_valid <- is.numeric(x) || (NCOL(x) == 1 && (is.logical(x) || is.character(x)))
  check_argument(is_valid, x, name, "numbers, text, a factor or logical, as it is a covariate")
  check_argument(length(dim(x)) <= 2, x, name, "a vector or a matrix, as it is a covariate")
  if (NCOL(x) > 1) {
    return(matrix(as.double(x), nrow(x), dimnames = list(NULL, colnames(x) %||% seq_len(ncol(x)))))
  }
  if (is.character(x)) replace(as_utf8(as.vector(x)), is_blank(x), NA) else as.vector(x)
}

# `place` words the first of some rows of the `frame`.
check_complete <- function(frame, place) {
  columns <- flat_columns(frame)
  for (name in names(columns)) {
    x <- columns[[name]]
    bad <- which(if (is.numeric(x)) !is.finite(x) else is.na(x))
    if (length(bad) > 0) {
      abort_input(
        "The covariate `", name, "` is ", paste(unique(x[bad]), collapse = " or "), " for ",
        place(bad), ", where the rates depend on it. Give it a finite value, or drop such rows",
        if (anyNA(x)) " as msm does: `complete.cases()` finds the others", "."
      )
    }
  }
}

check_cuts <- function(cuts, is_dated = FALSE, name = "cuts") {
  if (length(cuts) == 0) {
    return(NULL)
  }
  cuts <- plain_values(cuts, name)
  is_valid <- (if (is_dated) inherits(cuts, "Date") else is.numeric(cuts)) &&
    all(is.finite(cuts)) && !is.unsorted(cuts, strictly = TRUE)
  expected <- if (is_dated) "increasing dates, as the times are" else "finite, increasing numbers"
  check_argument(is_valid, cuts, name, expected)
  as.double(cuts)[]
}
