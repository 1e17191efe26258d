# Reads a user's table of visits.

# The tidy `visits` in order, with the `subject`, `time`, `label`, `row` and any `obstype` of each,
# and what they refer to. `who` is the subjects' column, or NULL for one subject. Where the formula
# gives `likelihoods`, they have a row for each label. If the panel `has_initial`, a history starts
# at its first row, whether or not that has a state.
read_panel <- function(formula, who, data, exact, censor, obstype, is_misread, has_initial) {
  censor <- check_censor(censor)
  exact <- if (length(exact) > 0) check_labels(exact, "exact")
  seen <- read_visit_states(formula, data, names(censor), is_misread)
  state <- seen$index
  are_states <- is.null(seen$likelihoods)
  is_certain <- are_states && !is_misread
  is_empty <- is_blank(state)
  if (all(is_empty)) {
    abort_input("Every state in `", name_of(formula[[2]]), "` is missing.")
  }
  dated <- read_visit_times(formula, data)
  has_subjects <- !is.null(who)
  who <- who %||% rep(1L, nrow(data))
  is_visit <- !is_padding(is_empty & is_blank(dated), if (has_subjects) who)
  time <- check_visit_times(dated, name_of(formula[[3]]), is_visit)
  subjects <- check_subjects(who, is_visit)
  who <- match(who, subjects)
  labels <- unique(state[is_visit])
  label <- match(state, labels)
  is_entry <- are_states & !is.na(labels) & !is.na(match_as_written(labels, exact))
  is_entry <- is_entry[label]

  # Among visits at one time, an exact entry comes last. With `obstype`, their order matters.
  row <- order(who, time, is_entry, label * is.null(obstype))
  row <- row[is_visit[row]]
  visits <- list(subject = who[row], time = time[row], label = label[row], row = row)
  visits$last_row <- last_rows(visits)
  visits$obstype <- obstype[row]
  # Each reading that may be wrong is evidence of its own.
  is_copy <- is_repeat(visits) & is_certain
  warn_not_histories(visits, is_copy, subjects, if (!has_subjects) data)
  visit <- seq_along(row)
  if (any(is_copy) || any(is_empty)) {
    is_past_entry <- is_empty[row] & count_within(is_entry[row], visits$subject) > 0
    is_missing <- is.na(state[row]) & !has_initial
    is_kept <- is_informative(visits$subject, is_copy, is_missing) & !is_past_entry
    # A row that is passed over has the state of the visit before it, if there is one.
    visit <- replace(cumsum(is_kept), count_within(is_kept, visits$subject) == 0, NA)
    visits <- lapply(visits, `[`, is_kept)
    used <- which(tabulate(visits$label, length(labels)) > 0)
    visits$label <- match(visits$label, used)
    labels <- labels[used]
  }
  panel <- list(
    visits = visits, subjects = subjects, labels = labels, exact = exact, censor = censor,
    is_dated = inherits(dated, "Date"),
    visit_of_row = replace(rep(NA_integer_, nrow(data)), row, visit)
  )
  panel$skips_first_rows <- if (anyNA(visit)) TRUE
  if (!are_states) {
    panel$likelihoods <- seen$likelihoods[labels, , drop = FALSE]
    panel$likelihoods[is.na(labels), ] <- 1
    panel$labels[] <- NA
  }
  if (!is.null(obstype)) {
    check_visit_types(panel, is_certain)
  }
  panel
}

check_panel_arguments <- function(formula, data) {
  is_valid <- inherits(formula, "formula") && length(formula) == 3
  check_argument(is_valid, formula, "formula", "like `state ~ time`")
  if (missing(data)) {
    abort_input("`data` is missing. Without `subject`, pass it by its name.")
  }
  check_argument(is.data.frame(data), data, "data", "a data frame")
  if (nrow(data) == 0) {
    abort_input("`data` has no rows.")
  }
}

# Each row's label as its `index`, or else its place among the distinct `likelihoods`.
read_visit_states <- function(formula, data, codes, is_misread) {
  check_one_term(formula[[2]], data, environment(formula))
  state <- panel_column(formula[[2]], data, environment(formula), can_be_matrix = TRUE)
  name <- name_of(formula[[2]])
  if (NCOL(state) == 1) {
    return(list(index = check_labels(state, name, codes)))
  }
  if (length(codes) > 0 || is_misread) {
    abort_input(
      "`", name, "` is a matrix of likelihoods, which has no codes for `",
      if (is_misread) "misclassification" else "censor", "` to explain. Put that in the matrix."
    )
  }
  index_likelihoods(state, name)
}

read_visit_times <- function(formula, data) {
  data <- with_plain_columns(data, if (is.call(formula[[3]])) all.vars(formula[[3]]))
  check_one_term(formula[[3]], data, environment(formula))
  plain_values(panel_column(formula[[3]], data, environment(formula)), name_of(formula[[3]]))
}

read_subjects <- function(expression, data, scope) {
  if (!is.null(expression)) {
    without_bytes(plain_values(panel_column(expression, data, scope), name_of(expression)))
  }
}

# Of the rows with neither state nor time, those that spreadsheets leave with no subject either,
# and those that fill a table of fixed waves after a subject's last visit.
is_padding <- function(is_void, who) {
  if (is.null(who) || !any(is_void)) {
    return(is_void)
  }
  filled <- rev(which(!is_void))
  last <- filled[match(who, who[filled])]
  is_void & (is_blank(who) | (!is.na(last) & seq_along(who) > last))
}

# For visits in order, how many of the subject's visits so far have `x` TRUE.
count_within <- function(x, subject) {
  is_new <- c(TRUE, diff(subject) != 0)
  total <- cumsum(x)
  total - (total - x)[is_new][cumsum(is_new)]
}

# For visits in order, the last row of the data that has the same subject and time.
last_rows <- function(visits) {
  is_new <- c(TRUE, diff(visits$subject) != 0 | diff(visits$time) != 0)
  if (all(is_new)) {
    return(visits$row)
  }
  moment <- cumsum(is_new)
  visits$row[order(moment, -visits$row)][is_new][moment]
}

is_repeat <- function(visits) {
  later <- which(visits$time[-1] == visits$time[-length(visits$time)]) + 1L
  is_same <- visits$subject[later] == visits$subject[later - 1L] &
    visits$label[later] == visits$label[later - 1L]
  if (!is.null(visits$obstype)) {
    is_same <- is_same & (visits$obstype[later] == visits$obstype[later - 1L]) %in% TRUE
  }
  replace(logical(length(visits$time)), later[is_same], TRUE)
}

# For visits in order: all but repeats, and missing states before a subject's
# first observation. A subject who is never observed keeps the last visit.
is_informative <- function(subject, is_copy, is_missing) {
  is_unseen <- count_within(!is_missing, subject) == 0
  ifelse(is_unseen, c(diff(subject) != 0, TRUE), !is_copy)
}

check_visit_times <- function(time, name, is_visit) {
  if (is.character(time) || is.factor(time)) {
    text <- as.character(time)
    is_word <- is.na(as_numbers(text))
    bad <- c(which(is_word & !is_blank(text)), 1)[1]
    abort_input(
      "The times `", name, "` are text", " in a factor"[is.factor(time)], ", such as ",
      show_values(text[bad]), " in row ", bad, ". Convert them with `as.numeric(",
      "as.character()"[is.factor(time)], ")` or `as.Date()`.",
      number_hint(text)
    )
  }
  check_argument(
    is.numeric(time) || inherits(time, "Date") || all(is.na(time)), time, name,
    "dates of class Date, or numbers in the unit of the rates"
  )
  early <- if (inherits(time, "Date")) which(time < as.Date("0100-01-01"))
  if (length(early) > 0) {
    abort_input(
      "The date in row ", early[1], " of `data` is ", format(time[early[1]]),
      ". Its day seems to have been read as the year: give `as.Date()` a format."
    )
  }
  time <- as.double(time)
  bad <- which(!is.finite(time) & is_visit)
  if (length(bad) > 0) {
    abort_input(
      "The time in row ", bad[1], " of `data` is ", show_values(time[bad[1]]),
      ". Every visit needs a finite time. Drop the rows of visits that were missed."
    )
  }
  warn_packed_dates(time[is_visit], name)
  time
}

# The distinct subjects, in an order that no locale changes.
check_subjects <- function(who, is_visit) {
  blank <- which(is_blank(who) & is_visit)
  if (length(blank) > 0) {
    abort_input("The subject in row ", blank[1], " of `data` is missing.")
  }
  subjects <- unique(who[is_visit])
  if (is.character(who) || is.factor(who)) {
    warn_alike(subjects, "subjects")
  }
  if (is.numeric(subjects) && max(abs(subjects)) >= 2^53) {
    warn(
      "The subjects are numbers too long for R to hold exactly, so some may have become one. ",
      "Read them as text, as with `colClasses = \"character\"`."
    )
  }
  subjects[order_labels(subjects)]
}

check_censor <- function(censor) {
  if (length(censor) == 0) {
    return(list())
  }
  codes <- names(censor)
  is_valid <- is.list(censor) && all(lengths(censor) > 0) && !is.null(codes) &&
    !any(is_blank(codes)) && !anyDuplicated(codes)
  expected <- "a list of states, named by code, like `list(\"99\" = 1:3)`"
  check_argument(is_valid, censor, "censor", expected)
  lapply(censor, check_labels, "censor")
}

obstypes <- c("visit", "jump", "entry")

# msm's number for each row of `data`, from a column, or from values for every row or for all.
read_obstypes <- function(expression, data, scope) {
  value <- per_row_argument(expression, data, scope, "obstype", obstypes)
  if (is.null(value)) {
    return(NULL)
  }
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

# The value of an argument that may name a column, unless that name is one of its own `words`.
per_row_argument <- function(expression, data, scope, name, words = NULL) {
  value <- on_error(eval(expression, data, scope), function(error) {
    panel_column(expression, data, scope)
  })
  if (is.character(value) && length(value) == 1 && value %in% setdiff(names(data), words)) {
    value <- panel_column(value, data, scope)
  }
  plain_values(value, name)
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
