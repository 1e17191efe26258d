# Computes the variables of a model frame in other data, so that they mean there what they did.
#
# A *reference* has the `frame`, with no rows; the `columns` that its calls were computed from; and
# for a panel the `subject` of each of their rows.

new_reference <- function(frame, columns = NULL, subject = NULL) {
  needed <- unlist(lapply(Filter(is.call, variable_calls(frame)), all.vars))
  columns <- columns[intersect(needed, names(columns))]
  list(frame = frame, columns = columns, subject = if (length(columns) > 0) subject)
}

# The columns of the data from which the variables of these `names` are computed.
raw_names <- function(reference, names) {
  calls <- variable_calls(reference$frame)
  unique(unlist(lapply(names, function(name) {
    needed <- if (is.call(calls[[name]])) all.vars(calls[[name]])
    if (is.null(needed)) name else intersect(needed, names(reference$columns))
  })))
}

# The variables of these `names` in other `columns`. One that the columns do not give is left out.
variables_in <- function(reference, columns, names) {
  calls <- variable_calls(reference$frame)
  needed <- raw_names(reference, names)
  # A covariate that came as a vector has no name of its own.
  if (length(needed) == 1 && !needed %in% names(columns)) {
    names(columns)[names(columns) == "covariate"] <- needed
  }
  values <- lapply(stats::setNames(nm = names), function(name) {
    needed <- raw_names(reference, name)
    if (is.call(calls[[name]]) && length(needed) > 0 && all(needed %in% names(columns))) {
      evaluate_variable(calls[[name]], name, reference, columns[needed])
    } else {
      column_named(columns, name, reference$frame)
    }
  })
  values[!vapply(values, is.null, NA)]
}

# A variable of a `frame` that stands in `columns` under its own `name`, whole or flat, or NULL.
column_named <- function(columns, name, frame) {
  flat <- paste0(name, colnames(frame[[name]]))
  columns[[name]] %||% if (all(flat %in% names(columns))) do.call(cbind, columns[flat])
}

# A `call` in new `columns`. One that follows each subject's own rows is evaluated on those alone.
# Any other is evaluated beside the reference's rows, which supply every level, and which show by
# changing that the call depends on the other rows.
evaluate_variable <- function(call, name, reference, columns) {
  scope <- scope_of(attr(reference$frame, "terms"))
  evaluate <- function(columns) suppressWarnings(eval(call, columns, scope))
  own <- reference$columns[names(columns)]
  joined <- Map(join_columns, own, columns, names(own))
  old <- seq_len(NROW(own[[1]]))
  new <- length(old) + seq_len(NROW(columns[[1]]))
  at <- function(rows) {
    value <- on_error(evaluate(rows_of(joined, rows)), function(error) {
      abort_input("`", name, "` cannot be computed for these data: ", conditionMessage(error), ".")
    })
    if (NROW(value) == length(rows)) take_rows(value, order(rows))
  }
  whole <- evaluate(own)
  beside <- at(c(old, new))
  is_rowwise <- are_same_values(take_rows(beside, old), whole) &&
    are_same_values(at(c(new, old)), beside)
  is_first <- !duplicated(reference$subject)
  has_subject <- any(vapply(rows_of(own, which(is_first)), anyDuplicated, 0L) == 0)
  if ((has_subject || !is_rowwise) && is_by_subject(evaluate, own, whole, reference$subject)) {
    return(at(new))
  }
  if (!is_rowwise) {
    abort_input(
      "`", name, "` depends on all the rows of the data, so it would mean something else here ",
      "than in the fit. Compute it beforehand, as a column of the data, and fit again."
    )
  }
  take_rows(beside, new)
}

# Whether each of a dozen subjects, over the range of the `whole` values, has those values alone.
is_by_subject <- function(evaluate, columns, whole, subject) {
  if (length(unique(stats::na.omit(subject))) < 2) {
    return(FALSE)
  }
  ranked <- order(if (is.matrix(whole)) whole[, 1] else whole, subject, na.last = NA)
  tried <- unique(subject[ranked[round(seq(1, length(ranked), length.out = 12))]])
  all(vapply(tried, FUN.VALUE = NA, function(one) {
    rows <- which(subject == one)
    alone <- on_error(evaluate(rows_of(columns, rows)))
    are_same_values(alone, take_rows(whole, rows))
  }))
}

are_same_values <- function(x, y) {
  isTRUE(all.equal(as.vector(x), as.vector(y), tolerance = 1e-12, check.attributes = FALSE))
}

join_columns <- function(own, new, name) {
  new <- plain_values(new, name)
  if (is.factor(own)) {
    new <- as.character(new)
    return(factor(c(as.character(own), new), union(levels(own), new[!is.na(new)])))
  }
  if (is.numeric(own) && !is.numeric(new) && !all(is.na(new))) {
    abort_unseen_value(name, new[1], "a number")
  }
  if (is.matrix(own)) rbind(own, new) else c(own, if (is.factor(new)) as.character(new) else new)
}

# The `values` of a variable, with the type and the levels of its `own` column in a model frame.
as_in_frame <- function(values, own, name) {
  values <- check_covariate(values, name)
  if (is.factor(own)) {
    known <- factor(as.character(values), levels(own))
    bad <- which(is.na(known) & !is_blank(values))[1]
    if (!is.na(bad)) {
      abort_unseen_value(name, values[bad], paste("one of", show_values(levels(own))))
    }
    return(known)
  }
  if ((!is.numeric(values) && !all(is.na(values))) || NCOL(values) != NCOL(own)) {
    if (is.factor(values) || is.character(values)) {
      abort_input("`", name, "` is text or a factor here, but must be a number, as in the fit.")
    }
    abort_unseen_value(name, values[1], show_counted(NCOL(own), "number"))
  }
  if (is.matrix(own)) `colnames<-`(values, colnames(own)) else as.double(values)
}

abort_unseen_value <- function(name, value, expected) {
  abort_input(
    "The fit has not seen `", name, "` at ", show_values(value), ". It must be ", expected, "."
  )
}

# Whether a variable that is known by its `name` alone may take its value in one row from the other
# rows too, as `scale(age)` does. It is tried on made-up numbers, whole and in two parts.
depends_on_other_rows <- function(name, scope = globalenv()) {
  if (!grepl("(", name, fixed = TRUE)) {
    return(FALSE)
  }
  call <- on_error(str2lang(name))
  # A basis has numbered columns, whose names are not code.
  if (is.null(call)) {
    return(grepl("[)][^()]+$", name))
  }
  numbers <- c(0, 1, 2, 3, 7, 15, 40, 60, 90, 300, 2000, 1e5)
  names <- all.vars(call)
  at <- function(rows) {
    # Later variables repeat their values, as a subject's number does.
    columns <- lapply(seq_along(names), function(i) numbers[(rows * i - 1) %% 12 + 1]^(1 / i))
    as.vector(suppressWarnings(eval(call, stats::setNames(columns, names), scope)))
  }
  on_error(!identical(at(1:12), c(at(1:5), at(6:12))), function(error) FALSE)
}
