# Model frames and model matrices. As in `lm()`, a frame's `terms` have the `predvars` that give its
# variables in other data.

# The frame of these `terms` in `data`, whose attribute `columns` has what it was computed from.
model_frame <- function(terms, data) {
  warn_special_terms(terms)
  scope <- environment(terms) <- scope_of(terms)
  calls <- as.list(attr(terms, "predvars") %||% attr(terms, "variables"))[-1]
  frame <- on_error(stats::model.frame(terms, data, na.action = stats::na.pass))
  if (!identical(nrow(frame), nrow(data)) || anyDuplicated(names(data)) > 0) {
    # This names the variable that is at fault.
    frame <- lapply(calls, panel_column, data, scope, can_be_matrix = TRUE)
  }
  names <- unique(unlist(lapply(calls, all.vars)))
  columns <- lapply(stats::setNames(nm = names), function(name) data[[name]] %||% get0(name, scope))
  columns <- Filter(function(x) is.atomic(x) && NROW(x) == nrow(data), columns)
  names <- names(variables_of(terms))
  attr(terms, "predvars") <- as.call(c(quote(list), Map(calls, names, f = function(call, name) {
    # What cannot be computed from columns, such as `other$age`, is known by its name alone.
    on_error(suppressWarnings(with_summaries(call, columns, scope)), function(error) {
      as.name(name)
    })
  })))
  terms <- portable_formula(terms, names(columns), attr(terms, "predvars"))
  `attr<-`(new_covariates(stats::setNames(as.list(frame), names), terms), "columns", columns)
}

# survival and lme4 give these a meaning that an ordinary covariate lacks.
warn_special_terms <- function(terms) {
  special <- "^(survival::)?(cluster|frailty([.][a-z]+)?|pspline|ridge|strata|tt)$"
  for (variable in Filter(is.call, variables_of(terms))) {
    name <- name_of(variable[[1]])
    if (grepl(special, name) || (name == "|" && is.numeric(variable[[2]]))) {
      warn(
        "`", deparse1(variable), "` is taken as an ordinary covariate: there are no clusters, ",
        "random effects, penalties or strata here. Drop it, or write what is meant, such as a ",
        "factor or `splines::ns()`."
      )
    }
  }
}

# `predvars` keep the knots of a basis, but would take `median(age)` afresh from other data. So this
# writes each part of the `code` that is not a value for each row as its value.
with_summaries <- function(code, columns, scope) {
  if (!is.language(code) || (is.name(code) && as.character(code) %in% c("", names(columns)))) {
    return(code)
  }
  value <- eval(code, columns, scope)
  if (is.function(value)) {
    return(code)
  }
  # What grows with the rows, as `diff(age)` does, is no summary.
  twice <- function() lapply(columns, function(x) take_rows(x, rep(seq_len(NROW(x)), 2)))
  if (NROW(value) != NROW(columns[[1]]) && NROW(eval(code, twice(), scope)) == NROW(value)) {
    return(value)
  }
  stopifnot(is.call(code), any(all.vars(code) %in% names(columns)), name_of(code[[1]]) != "$")
  code <- on_error(stats::makepredictcall(value, code), function(error) code)
  as.call(c(code[[1]], lapply(as.list(code)[-1], with_summaries, columns, scope)))
}

# The expression of each variable of some `terms`, by its name.
variables_of <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1]
  stats::setNames(variables, vapply(variables, name_of, ""))
}

# The call that gives each variable of a model `frame` in other data, by its name.
variable_calls <- function(frame) {
  calls <- as.list(attr(attr(frame, "terms"), "predvars"))[-1]
  stats::setNames(if (length(calls) > 0) calls else lapply(names(frame), as.name), names(frame))
}

# A logical matrix `[variable, term]`, whose rows are named as the columns of the model frame.
uses_variables <- function(terms) {
  names <- names(variables_of(terms))
  matrix(attr(terms, "factors") > 0, length(names), dimnames = list(names, labels(terms)))
}

# The model frame of some observations, with no rows. It has their `terms`, and their levels.
frame_of <- function(given) {
  given[["frame"]] %||% if (!is.null(given[["regimes"]])) frame_from_names(given)
}

# Observations that were saved without a frame have only the names of their columns. The terms that
# these spell are used if they give the same columns again.
frame_from_names <- function(given) {
  columns <- covariate_columns(given)
  if (length(columns) == 0) {
    return(NULL)
  }
  effects <- given$effects[, seq_len(ncol(given$effects) - length(given[["cuts"]])), drop = FALSE]
  names <- names(columns)[order(-nchar(names(columns)))]
  parts <- strsplit(gsub("`", "", colnames(effects)), "(?<!:):(?!:)", perl = TRUE)
  owners <- lapply(parts, vapply, function(part) names[startsWith(part, names)][1], "")
  is_quoted <- function(x) any(grepl(paste0("`", x, "`"), colnames(effects), fixed = TRUE))
  written <- function(x) ifelse(vapply(x, is_quoted, NA), paste0("`", x, "`"), x)
  labels <- vapply(owners, function(x) paste(written(x), collapse = ":"), "")
  frame <- new_covariates(columns)
  if (length(owners) > 0 && !anyNA(unlist(owners))) {
    attr(frame, "terms") <- stats::terms(stats::reformulate(unique(labels), env = baseenv()))
  }
  frame <- with_levels(frame)
  if (!isTRUE(all.equal(c(linear_terms(attr(frame, "terms"), frame)), c(effects)))) {
    abort_input(
      "This fit was saved by an earlier version, which did not keep its terms ",
      show_values(colnames(effects)), ". Fit it again to use it with other covariates."
    )
  }
  rows_of(frame, integer())
}

# A model frame in which all that is not a number is a factor of the values that occur.
with_levels <- function(frame) {
  for (name in names(frame)[!vapply(frame, is.numeric, NA)]) {
    x <- frame[[name]]
    frame[[name]] <- factor(x, as.character(sort_labels(unique(x))))
  }
  frame
}

# The model matrix without its intercept, with treatment contrasts whatever the options say, and
# then any offsets. The attribute `term` names the term of each column.
linear_terms <- function(terms, frame) {
  frame <- unclass(frame)[names(variables_of(terms))]
  n <- NROW(frame[[1]])
  # A factor with one level has no contrast, and so neither has a term that holds it.
  is_constant <- vapply(frame, function(x) is.factor(x) && nlevels(x) < 2, NA)
  frame[is_constant] <- list(numeric(n))
  n_levels <- vapply(frame, nlevels, 0L)
  check_bytes(8 * n * sum(as.double(n_levels)))
  contrasts <- lapply(frame[n_levels > 0], function(x) "contr.treatment")
  x <- stats::model.matrix(
    terms, `attr<-`(as_rows(frame, n), "terms", terms),
    contrasts.arg = if (length(contrasts) > 0) contrasts
  )
  is_live <- colSums(uses_variables(terms)[is_constant, , drop = FALSE]) == 0
  kept <- c(FALSE, is_live)[attr(x, "assign") + 1]
  offsets <- frame[attr(terms, "offset")]
  matrix <- cbind(x[, kept, drop = FALSE], do.call(cbind, offsets))
  structure(
    matrix,
    dimnames = list(NULL, colnames(matrix)),
    term = c(labels(terms)[attr(x, "assign")[kept]], names(offsets))
  )
}
