# Notices a formula or a table of visits that can be read, but was probably meant otherwise.

# A side of the formula is evaluated as arithmetic, whereas a model's operators join terms.
check_one_term <- function(side, data, scope) {
  operator <- if (is.call(side)) name_of(side[[1]]) else ""
  if (!operator %in% c("(", "-", "+", "*", "/", ":", "|", "^", "%in%")) {
    return()
  }
  terms <- as.list(side)[-1]
  values <- lapply(terms, function(term) {
    on_error(suppressWarnings(eval(term, data, scope)))
  })
  is_column <- lengths(values) == nrow(data) & nrow(data) > 1
  if (sum(is_column) < 2 || operator == "-") {
    # Only these can hold a list of terms; `(a + b) / 12` is plainly arithmetic.
    if (operator %in% c("(", "-", "+")) {
      lapply(terms, check_one_term, data, scope)
    }
    return()
  }
  is_quantity <- vapply(values, function(x) is.numeric(x) || inherits(x, c("Date", "difftime")), NA)
  is_arithmetic <- all(is_quantity) && operator %in% c("+", "*", "/", "^")
  complain <- if (is_arithmetic) warn else abort_input
  complain(
    "`", deparse1(side), "` joins columns with `", operator, "`, but the formula takes one state ",
    "and one time. Covariates go in `covariates`, and who was observed in `subject`.",
    if (is_arithmetic) {
      paste0("\nIt is taken as arithmetic. If that is meant, write `I(", deparse1(side), ")`.")
    }
  )
}

# `visits` are in order, and hold repeats where `is_copy`. `data` is given only if no subject was.
warn_not_histories <- function(visits, is_copy, subjects, data) {
  complaint <- if (!is.null(data)) forgotten_subject(visits, data)
  complaint <- complaint %||% copied_subject(visits, is_copy, subjects) %||%
    restarted_subject(visits, is_copy, subjects)
  if (length(subjects) > 1 && length(visits$row) == length(subjects)) {
    complaint <- paste(
      "Every subject has one visit, so the data say nothing of the rates. `subject` must name",
      "who was observed, and `data` needs a row for each visit."
    )
  }
  if (!is.null(complaint)) {
    warn(complaint)
  }
}

forgotten_subject <- function(visits, data) {
  in_data <- order(visits$row)
  rows <- visits$row[in_data]
  time <- visits$time[in_data]
  id_name <- "^(id|(subject|patient|person|individual)[._ ]?(id)?|ptnum)$"
  is_named_so <- grepl(id_name, names(data), ignore.case = TRUE, useBytes = TRUE)
  # A column that differs in every row only numbers the visits.
  groups_rows <- function(id) anyDuplicated(id[rows]) > 0 && length(unique(id[rows])) > 1
  ids <- Filter(groups_rows, unclass(data)[is_named_so])
  sign <- if (is.unsorted(time) && is.unsorted(rev(time))) {
    back <- which(diff(time) < 0)[1]
    paste0("The time goes back from row ", rows[back], " to row ", rows[back + 1], " of `data`")
  } else if (length(ids) > 0) {
    paste0("The column `", names(ids)[1], "` of `data` has several values")
  }
  if (!is.null(sign)) {
    paste0(
      sign, ", but all rows are taken as one history. Was `subject` forgotten?\nIf they are ",
      "one history, give a `subject` that is the same in every row."
    )
  }
}

# A subject all of whose visits are there more than once.
copied_subject <- function(visits, is_copy, subjects) {
  if (!any(is_copy)) {
    return(NULL)
  }
  distinct <- tabulate(visits$subject[!is_copy], length(subjects))
  copied <- tabulate(visits$subject[!is_copy & c(is_copy[-1], FALSE)], length(subjects))
  twice <- subjects[distinct > 1 & copied == distinct]
  if (length(twice) > 0) {
    paste0(
      "Every visit of subject ", show_values(twice), " is repeated in `data`, and counts only ",
      "once. In a bootstrap, give each copy of a subject a name of its own. Otherwise drop ",
      "the repeats."
    )
  }
}

# A subject whose rows set out twice from the first time, and go on to different visits.
restarted_subject <- function(visits, is_copy, subjects) {
  counts <- tabulate(visits$subject, length(subjects))
  first <- cumsum(counts) - counts + 1L
  if (!any(counts > 2 & visits$time[first] == visits$time[first + 1L])) {
    return(NULL)
  }
  is_start <- visits$time == visits$time[first[visits$subject]]
  starts <- which(is_start)
  after <- match(visits$row[starts] + 1L, visits$row)
  goes_on <- visits$subject[after] == visits$subject[starts] & !is_start[after] & !is_copy[after]
  starts <- starts[which(goes_on)]
  again <- anyDuplicated(visits$subject[starts])
  if (again > 0) {
    rows <- sort(visits$row[starts[again - 1:0]])
    paste0(
      "Subject ", show_values(subjects[visits$subject[starts[again]]]), " starts at row ", rows[1],
      " of `data` and again at row ", rows[2], ", but these are taken as one history. If ",
      "subjects share a name, as in different centres, use `subject = paste(centre, id)`."
    )
  }
}

warn_packed_dates <- function(time, name) {
  is_packed <- min(time) >= 18000101 && max(time) <= 21001231 && all(time == trunc(time)) &&
    !anyNA(as.Date(sprintf("%.0f", unique(time)), "%Y%m%d"))
  if (is_packed) {
    warn(
      "The times `", name, "` look like dates, such as ", sprintf("%.0f", time[1]), ", but are ",
      "taken as numbers. Convert them with `as.Date(as.character(x), \"%Y%m%d\")`."
    )
  }
}

check_known_jumps <- function(given) {
  later <- which(visit_obstypes(given) == 2)
  if (length(later) > 0) {
    later <- later[duplicated(given$visits$subject)[later]]
    warn_held_in_set(given, later)
    warn_doubtful_jumps(given, later)
  }
}

# As in msm, one state lasts until a known jump, even where only a set of states was seen. The jumps
# are at the `later` visits.
warn_held_in_set <- function(given, later) {
  sets <- Filter(function(set) length(set) > 1 || anyNA(set), given[["censor"]])
  if (length(sets) == 0) {
    return()
  }
  code <- match_as_written(given$labels, names(sets))[given$visits$label[later - 1]]
  if (!all(is.na(code))) {
    warn(
      "A row whose `obstype` is \"jump\" follows the `censor` code ",
      show_values(names(sets)[stats::na.omit(code)[1]]), ". As in msm, that allows no move within ",
      "its set of states before the jump. If such moves are only unseen, see ",
      "`vignette(\"models\")`."
    )
  }
}

# Such a row's likelihood is a probability plus a density.
warn_doubtful_jumps <- function(given, later) {
  visits <- given$visits
  label <- visits$label[later]
  written <- as.character(given$labels)
  sets <- lapply(given$censor, as.character)[match_as_written(written, names(given$censor))]
  # Without the rates, a number cannot be told to be another state than a name.
  may_stay <- function(now, before) {
    set <- sets[[now]]
    now == before || !is.na(match_as_written(written[before], set)) ||
      any(sets[[before]] %in% set) || any(is_numeral(set) != is_numeral(written[before]))
  }
  is_doubtful <- if (is.null(given$likelihoods)) {
    is.na(written[label]) | (!is.null(given$misclassification) & !given$is_true[label] %||% FALSE)
  } else {
    rowSums(given$likelihoods[label, , drop = FALSE] > 0) > 1
  }
  coded <- which(lengths(sets[seq_along(written)])[label] > 1)
  is_doubtful[coded] <- as.logical(Map(may_stay, label[coded], visits$label[later[coded] - 1]))
  if (any(is_doubtful)) {
    warn(
      "The `obstype` of ", name_row(given, later[is_doubtful][1]), " is \"jump\", but it leaves ",
      "open whether the state changed just then. That invents jumps, and more of them the longer ",
      "the unit of time. If nothing happened, repeat the state before. If it is not known, make ",
      "the row a \"visit\"."
    )
  }
}
