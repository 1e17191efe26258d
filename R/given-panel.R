#' Panel data: the states of subjects at their visits
#'
#' Describes serial observations by the conventions of the msm package. A
#' subject's path is one history from the first visit to the last, in the data's
#' own time. A visit does not split a stay.
#'
#' Rows may come in any order. States are matched as in [given_endpoints()], and
#' a missing state may be any state. The likelihood is conditional on each
#' subject's first observation, where the path starts. As in msm, missing states
#' before it are passed over, and if it is censored, each state that it allows
#' has weight 1. A subject with one visit adds nothing to the likelihood, and has
#' one stay of length 0.
#'
#' Subjects whose names look alike, such as `"ann"` and `"Ann"`, are kept apart,
#' with a warning.
#'
#' @param formula A formula, `state ~ time`. The time is numeric or a `Date`.
#'   Dates count in days, so the rates must be per day, and the paths' times are
#'   days since 1970.
#' @param subject A bare column name of `data`: who was observed. Leave it out
#'   for one subject.
#' @param data A data frame with one row for each visit.
#' @param exact `NULL`, or a vector of absorbing states whose time of entry is
#'   known, such as death. The state just before is unknown and is drawn, and the
#'   path ends with a stay of length 0. No visit may follow.
#' @param censor `NULL`, or a named list from each code in the data to the states
#'   that it may stand for, such as `list("99" = 1:3)`.
#' @return An object of class `ctmc_panel`, to pass as `given`. In results, its
#'   unit is the `subject`, in sorted order.
#' @seealso `vignette("panel-data")`
#' @family observations
#' @examples
#' rates <- rbind(well = c(0, 0.3, 0.05), ill = c(0.2, 0, 0.4), dead = 0)
#' visits <- data.frame(
#'   patient = c("a", "a", "a", "b", "b", "b"),
#'   year = c(0, 1, 2.5, 0, 2, 4),
#'   state = c("well", "ill", "dead", "well", "alive", "well")
#' )
#' given <- given_panel(
#'   state ~ year, patient, visits,
#'   exact = "dead", censor = list(alive = c("well", "ill"))
#' )
#' log_likelihood(rates, given)
#' plot(sample_paths(rates, given, n = 5))
#' @export
given_panel <- function(formula, subject, data, exact = NULL, censor = NULL) {
  is_valid <- inherits(formula, "formula") && length(formula) == 3
  check_argument(is_valid, formula, "formula", "like `state ~ time`")
  if (missing(data)) {
    abort_input("`data` is missing. Without `subject`, pass it by its name.")
  }
  check_argument(is.data.frame(data), data, "data", "a data frame")
  if (nrow(data) == 0) {
    abort_input("`data` has no rows.")
  }
  column <- function(expression, scope = environment(formula)) {
    panel_column(expression, data, scope)
  }
  state <- check_labels(column(formula[[2]]), deparse1(formula[[2]]))
  if (all(is.na(state))) {
    abort_input("Every state in `", deparse1(formula[[2]]), "` is missing.")
  }
  dated <- column(formula[[3]])
  who <- if (!missing(subject)) substitute(subject)
  who <- if (is.null(who)) rep(1L, nrow(data)) else column(who, parent.frame())
  # Spreadsheets leave empty rows.
  is_visit <- !(is_blank(state) & is_blank(dated) & (missing(subject) | is_blank(who)))
  time <- check_visit_times(dated, deparse1(formula[[3]]), is_visit)
  subjects <- check_subjects(who, is_visit)
  who <- match(who, subjects)
  exact <- if (length(exact) > 0) check_labels(exact, "exact")
  labels <- unique(state[is_visit])
  label <- match(state, labels)
  # Among visits at one time, an exact entry comes last.
  row <- order(who, time, state %in% exact, label)
  row <- row[is_visit[row]]
  row <- row[is_informative(who[row], time[row], label[row], is.na(state[row]))]
  new_panel(
    list(subject = who[row], time = time[row], label = label[row], row = row),
    subjects, labels, exact, check_censor(censor), inherits(dated, "Date")
  )
}

# Lays out each subject's visits as a line of nodes.
#
# Each label has three targets: at a first visit, at a later one, which may be an
# exact entry, and at an only visit. The last is scaled to add nothing to the
# likelihood, and gets a child that may be in any state, to give it a path.
new_panel <- function(visits, subjects, labels, exact, censor, is_dated) {
  index <- seq_along(visits$time)
  is_first <- c(TRUE, diff(visits$subject) != 0)
  is_last <- c(is_first[-1], TRUE)
  alone <- which(is_first & is_last)
  variant <- (!is_first) + 2L * (is_first & is_last)
  nodes <- list(
    parent = c((index - 1L) * !is_first, alone),
    evidence = c(
      visits$label + length(labels) * variant, rep(3L * length(labels) + 1L, length(alone))
    ),
    unit = visits$subject[c(index, alone)],
    start = visits$time[c(index - !is_first, alone)],
    end = visits$time[c(index, alone)]
  )
  fields <- list(
    nodes = nodes, row = visits$row, subjects = subjects, labels = labels,
    # For each label, its first visit that another follows.
    followed = which(!is_last)[match(seq_along(labels), visits$label[!is_last])],
    exact = exact, censor = censor, is_dated = is_dated
  )
  new_given(fields, "ctmc_panel")
}

# The `subject`, `time`, `label` and `row` of each visit.
panel_visits <- function(given) {
  index <- seq_along(given$row)
  list(
    subject = given$nodes$unit[index], time = given$nodes$end[index],
    label = (given$nodes$evidence[index] - 1L) %% length(given$labels) + 1L, row = given$row
  )
}

# For visits in order: all but repeats, and missing states before a subject's
# first observation. A subject who is never observed keeps the last visit.
is_informative <- function(who, time, label, is_missing) {
  is_new <- c(TRUE, diff(who) != 0)
  seen <- cumsum(!is_missing)
  is_unseen <- seen == (seen - !is_missing)[is_new][cumsum(is_new)]
  is_repeat <- !is_new & c(FALSE, diff(time) == 0 & diff(label) == 0)
  ifelse(is_unseen, c(is_new[-1], TRUE), !is_repeat)
}

panel_column <- function(expression, data, scope) {
  if (is.character(expression) && length(expression) == 1) {
    expression <- as.name(expression)
  }
  name <- deparse1(expression)
  refuse <- function(problem) {
    abort_input(
      "`", name, "` ", problem, did_you_mean(name, names(data)),
      "\nThe columns of `data` are ", show_values(names(data), most = 10), ".",
      if (ncol(data) == 1) " Check that it was read with the right separator."
    )
  }
  if (sum(names(data) == name) > 1) {
    refuse("names more than one column.")
  }
  value <- tryCatch(eval(expression, data, scope), error = function(error) {
    refuse(paste0("cannot be taken from `data`: ", conditionMessage(error), "."))
  })
  is_vector <- is.atomic(value) || inherits(value, "POSIXlt")
  if (!is_vector || length(value) != nrow(data)) {
    refuse("does not give one value for each row of `data`.")
  }
  value
}

check_visit_times <- function(time, name, is_visit) {
  if (is.character(time) || is.factor(time)) {
    text <- as.character(time)
    is_word <- is.na(as_numbers(text))
    bad <- c(which(is_word & !is_blank(text)), 1)[1]
    abort_input(
      "The times `", name, "` are text, such as ", show_values(text[bad]),
      " in row ", bad, ". Convert them with `as.numeric()` or `as.Date()`.",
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
      ". Every visit needs a finite time."
    )
  }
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
    looks <- look(subjects)
    twins <- subjects[looks %in% looks[anyDuplicated(looks)]]
    if (length(twins) > 0) {
      warn(
        "The subjects ", show_values(twins), " differ only in case, spaces or ",
        "the like. They are taken as different subjects."
      )
    }
  }
  subjects[order(if (is.character(who)) as_utf8(subjects) else subjects, method = "radix")]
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

#' @export
print.ctmc_panel <- function(x, ...) {
  panel <- open_given(x)
  cat(
    "Panel data: ", show_counted(length(panel$row), "visit"), " of ",
    show_counted(length(panel$subjects), "subject"), "\n",
    if (length(panel$exact)) c("Entered at a known time: ", show_values(panel$exact), "\n"),
    if (length(panel$censor)) c("Censoring codes: ", show_values(names(panel$censor)), "\n"),
    sep = ""
  )
  invisible(x)
}
