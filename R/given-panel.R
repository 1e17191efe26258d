# Panel data: laying visits out as nodes, and matching their labels and codes to the states.

#' Panel data: the states of subjects at their visits
#'
#' Describes repeated observations of subjects, by the conventions of the msm package. A subject's
#' path is one history from the first visit to the last, in the data's own time. A visit does not
#' split a sojourn in two.
#'
#' Rows may come in any order. States are matched as in [given_endpoints()], and a missing state
#' may be any state. The likelihood is conditional on each subject's first observation, where the
#' path starts. As in msm, missing states before it are skipped, and if it is censored, the
#' likelihood is summed over the states that it allows. A subject with one visit adds nothing to
#' the likelihood.
#'
#' With `initial`, the likelihood includes the first visit. The path then starts at the subject's
#' first row, even if that has no state.
#'
#' A repeated row counts once. Rows that do not look like one history for each subject give a
#' warning, as do subjects whose names look alike. See [ctmcbridge-input].
#'
#' The result keeps the columns of `data`, so that a fit can find its covariates there. A saved
#' panel or fit therefore holds them all: drop any that should not be shared.
#'
#' # How each row was observed
#' | `obstype` | msm's number | What the row says |
#' |---|---|---|
#' | `"visit"` | 1 | The state at that time |
#' | `"jump"` | 2 | The previous row's state lasted until exactly now |
#' | `"entry"` | 3 | This state was entered exactly now, from a state that is unknown |
#'
#' A visit whose state is in `exact` is an entry, whatever its `obstype`.
#'
#' A jump's row may repeat the state before, as at the end of follow-up or where a covariate
#' changes. Jumps and entries add a density to the likelihood. So a jump's row that leaves open
#' whether the state changed, as `NA` does, gets a warning: as in msm, it adds a density to a
#' probability, and the fit then depends on the unit of time. With `obstype`, rows at one time keep
#' their order, and a jump between two of them is an error.
#'
#' # Hidden states
#' With `misclassification`, the states in the data are readings that may be wrong. For any other
#' kind of outcome, put a matrix on the formula's left: the likelihood of each row's outcome in each
#' state, with `NA` in a row that has none. Either way, paths and probabilities are of the true
#' states, and a repeated row is a further reading. If only the states in `exact` can give a row's
#' outcome, the row is taken as an entry into them.
#'
#' Say what is known of the true state at the first visit, with `initial` or with `obstrue`.
#' Otherwise the states that can be mistaken for each other are equally likely there, just as if
#' `initial` said so, whereas msm assumes state 1. That can bias a fit badly, so [fit_rates()] warns
#' of it. A first reading that leaves no doubt is still taken as given.
#'
#' Likelihoods may be too small for a number, as densities far in a tail are. Then take a matrix `x`
#' of their logs and `top <- apply(x, 1, max)`, and give `exp(x - top)` with `initial`. That changes
#' no path or estimate, and lowers the log-likelihood by `sum(top, na.rm = TRUE)`.
#'
#' @param formula A formula, `state ~ time`. The time is numeric or a `Date`.
#'   Dates count in days, so the rates must be per day, and the paths' times are
#'   days since 1970. Each side may be computed, as in `state ~ months / 12`.
#'   The left may be a matrix of likelihoods, with a column for each state.
#' @param subject A bare column name of `data`: who was observed. Leave it out
#'   for one subject.
#' @param data A data frame with one row for each visit.
#' @param exact `NULL`, or a character or numeric vector of absorbing states whose time of entry is
#'   known, such as death (msm's `deathexact`). The state just before is unknown. A path ends with
#'   a sojourn of length 0 in the absorbing state. Later rows must have no state, and are skipped.
#' @param censor `NULL`, or a named list from each code in the data to the states that it may stand
#'   for, such as `list("99" = 1:3)`. A code says only where the subject was at that visit. So a
#'   code that stands for death means "died at some time before", even if death is in `exact`.
#' @param covariates `NULL`, or a one-sided formula such as `~ sex + splines::ns(age, 2)`: what the
#'   rates depend on. A value holds from its visit to the next, so the last visit
#'   needs none. Of several rows at one time, the last gives it. A missing value is an error
#'   only in a model that uses it. See [regimes()].
#' @param cuts `NULL`, or an increasing vector of numbers or dates, like the times:
#'   when the rates change (msm's `pci`).
#' @param obstype `NULL`, or how the rows were observed, in words or by msm's numbers: a
#'   bare column name of `data`, or a vector with one value or one for each row.
#' @param misclassification `NULL`, or a numeric matrix `[true, seen]` of
#'   probabilities, whose rows sum to 1 (msm's `ematrix`). A diagonal that is all 0 is filled in.
#'   The columns may be categories other than the states; the data and `censor` then name these.
#' @param initial `NULL`, or a numeric vector of probabilities: the distribution of the true
#'   state at each subject's first row. It is matched by name if it has names.
#' @param obstrue `NULL`, or which rows were read without error in spite of `misclassification`: a
#'   bare column name of `data` or a vector, of `TRUE` and `FALSE` or of 1 and 0.
#' @return An object of class `ctmc_panel`, to pass as `given`. In results, its
#'   unit is the `subject`, in sorted order.
#' @seealso [given_fit()] for the data of an msm fit, `vignette("panel-data")`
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
#'
#' # The living are misread one time in five, and rates double after a year.
#' errors <- rbind(c(0.8, 0.2, 0), c(0.2, 0.8, 0), c(0, 0, 1))
#' given <- given_panel(
#'   state ~ year, patient, visits[-5, ],
#'   exact = "dead", cuts = 1, misclassification = errors, initial = c(0.9, 0.1, 0)
#' )
#' state_probs(list(rates, 2 * rates), given)
#' @export
given_panel <- function(formula, subject, data, exact = NULL, censor = NULL, covariates = NULL,
                        cuts = NULL, obstype = NULL, misclassification = NULL, initial = NULL,
                        obstrue = NULL) {
  check_panel_arguments(formula, data)
  who <- if (!missing(subject)) read_subjects(substitute(subject), data, parent.frame())
  types <- read_obstypes(substitute(obstype), data, parent.frame())
  is_true <- read_obstrue(substitute(obstrue), data, parent.frame())
  panel <- read_panel(
    formula, who, data, exact, censor, types, !is.null(misclassification), !is.null(initial)
  )
  errors <- check_misclassification(misclassification, panel$labels)
  panel <- mark_true_readings(panel, is_true, errors)
  panel$misclassification <- errors
  panel$seen <- seen_categories(errors)
  panel$initial <- if (!is.null(initial)) check_distribution(initial, "initial")
  panel$doubtful <- if (is.null(initial)) doubtful_states(panel)
  covariates <- formula_covariates(covariates, data)
  given <- new_panel(panel, covariates, check_cuts(cuts, panel$is_dated))
  check_known_jumps(given)
  # A fit may take its covariates from here. They are checked then, so the checksum leaves them out.
  # Simulated data go in the columns as the arguments were `written`.
  columns <- Filter(is.atomic, as.list(data))
  columns[names(attr(covariates, "columns"))] <- attr(covariates, "columns")
  written <- list(
    state = formula[[2]], time = formula[[3]], subject = if (!is.null(who)) substitute(subject),
    obstype = substitute(obstype), obstrue = substitute(obstrue)
  )
  `attr<-`(given, "data", list(
    columns = lapply(columns, `[`), rows = panel$visits$last_row,
    written = Filter(function(x) is.language(x) || (is.character(x) && length(x) == 1), written)
  ))
}

# For each node, the row of the data whose covariates hold on the edge into it, or NA if no rate
# matters there. Where all subjects have only one visit, some regime there must be.
covariate_rows <- function(given, rows = attr(given, "data")$rows %||% given$visits$row) {
  is_first <- c(TRUE, diff(given$visits$subject) != 0)
  visit <- given$nodes$place
  before <- if (all(is_first)) visit else replace(visit - 1L, is_first[visit], NA)
  replace(rows[before], given$nodes$parent == 0, NA)
}

# Lays out each subject's visits as a line of nodes. `panel` is as `read_panel()` gives it.
#
# Each label has three targets: at a first visit, at a later one, which may be an
# exact entry, and at an only visit. The last is scaled to add nothing to the
# likelihood, and gets a child that may be in any state, to give it a path.
new_panel <- function(panel, covariates = NULL, cuts = NULL) {
  visits <- panel$visits
  is_first <- c(TRUE, diff(visits$subject) != 0)
  is_last <- c(is_first[-1], TRUE)
  variant <- (!is_first) + 2L * (is_first & is_last)
  visit <- rep.int(seq_along(is_first), 1L + (is_first & is_last))
  is_child <- c(FALSE, diff(visit) == 0)
  parent <- (seq_along(visit) - 1L) * (is_child | !is_first[visit])
  nodes <- new_nodes(
    parent, (visits$label + length(panel$labels) * variant)[visit] * !is_child, visit,
    visits$subject[visit], visits$time[visit - !is_first[visit]], visits$time[visit]
  )
  if (!is.null(visits$obstype)) {
    nodes$obstype <- replace(visits$obstype[visit], is_first[visit], 1L)
  }
  rows <- covariate_rows(list(visits = visits, nodes = nodes), visits$last_row)
  panel <- c(panel, build_regimes(nodes, covariates, rows, cuts))
  panel$visits[c("last_row", "obstype")] <- NULL
  # For each label, its first visit that another follows.
  panel$followed <- which(!is_last)[match(seq_along(panel$labels), visits$label[!is_last])]
  new_given(panel, "ctmc_panel")
}

#' @export
print.ctmc_panel <- function(x, ...) {
  check_dots(...)
  panel <- open_given(x)
  cat(
    "Panel data: ", show_counted(length(panel$visits$row), "visit"), " of ",
    show_counted(length(panel$subjects), "subject"), "\n",
    if (length(panel$exact)) c("Entered at a known time: ", show_values(panel$exact), "\n"),
    if (length(panel$censor)) c("Censoring codes: ", show_values(names(panel$censor)), "\n"),
    if (is_hidden_panel(panel)) "The true states are hidden\n",
    describe_regimes(panel),
    sep = ""
  )
  invisible(x)
}

#' @export
from_format_1.ctmc_panel <- function(given) {
  fields <- unclass(given)
  visits <- fields[c("subject", "time", "label", "row")]
  stopifnot(
    lengths(visits) == length(visits$time), vapply(visits, is.numeric, NA),
    is.finite(unlist(visits)), identical(unique(visits$subject), seq_along(fields[["subjects"]])),
    !is.unsorted(order(visits$subject, visits$time)),
    visits$label %in% seq_along(fields[["labels"]])
  )
  new_panel(list(
    visits = visits, subjects = fields[["subjects"]],
    labels = check_labels(fields[["labels"]], "labels"),
    exact = if (!is.null(fields[["exact"]])) check_labels(fields[["exact"]], "exact"),
    censor = check_censor(fields[["censor"]]),
    is_dated = check_flag(fields[["is_dated"]], "is_dated"),
    visit_of_row = match(seq_len(max(visits$row)), visits$row)
  ))
}

# See `new_panel()` for the three targets of each label.
#' @export
resolve.ctmc_panel <- function(given, rates) {
  given <- unclass(given)
  code <- match_as_written(given$labels, names(given$censor))
  exact <- exact_rows(given$exact, rates)
  is_certain <- is.null(given$likelihoods) && is.null(given$misclassification) &&
    is.null(given$initial)
  targets <- (if (is_certain) certain_targets else weighted_targets)(given, code, exact, rates)
  check_no_later_visit(given, given$followed[targets$is_exact], rates, exact)
  list(
    nodes = given$nodes, sizes = targets$sizes, states = targets$states, weights = targets$weights,
    entries = length(code) + which(targets$is_exact), absorbing = exact, exact = given$exact,
    n_regimes = count_edge_regimes(given),
    unit_name = "subject", unit_labels = given$subjects, row_name = "row",
    nodes_of_rows = function(nodes) {
      last_at_places(nodes, length(given$visits$row))[given$visit_of_row]
    },
    name = function(visit) paste("the interval before", name_visit(given, visit)),
    explain = function(visit, pattern) explain_visit(given, visit, targets$sizes)
  )
}

# The targets, and whether each label `is_exact`: an entry at a known time.
certain_targets <- function(given, code, exact, rates) {
  sets <- panel_sets(given, code, rates)
  sizes <- lengths(sets)
  states <- unlist(sets)
  list(
    sizes = c(sizes, sizes, sizes), states = c(states, states, states),
    weights = c(rep(1, 2 * length(states)), rep(1 / sizes, sizes)),
    is_exact = is.na(code) & sizes == 1 & states[cumsum(sizes)] %in% exact
  )
}

# The rows that each of the panel's labels may stand for. `code` is its place in `censor`, or NA.
panel_sets <- function(given, code, rates) {
  labels <- given$labels
  place <- function(i) {
    visit <- which(given$visits$label == i)
    paste("The state in", name_row(given, visit[which.min(given$visits$row[visit])]))
  }
  sets <- if (length(given$censor) == 0) {
    row_sets(match_states(labels, rates, place), rates)
  } else {
    censored_sets(given, code, rates, place)
  }
  if (is.character(labels) && length(given$exact) + length(given$censor) > 0) {
    check_codes_are_rows(given, code, sets, rates)
  }
  sets
}

censored_sets <- function(given, code, rates, place) {
  labels <- given$labels
  codes <- as_utf8(names(given$censor))
  clash <- codes[codes %in% rates$keys]
  if (length(clash) > 0) {
    abort_input("The code ", show_values(clash[1]), " in `censor` is a state.")
  }
  plain <- which(is.na(code))
  sets <- vector("list", length(labels))
  sets[plain] <- row_sets(match_states(labels[plain], rates, function(i) place(plain[i])), rates)
  censored <- lapply(seq_along(codes), function(i) {
    place <- function(j) paste("A state of the code", show_values(codes[i]))
    match_set(given$censor[[i]], rates, place)
  })
  replace(sets, !is.na(code), censored[code[!is.na(code)]])
}

# A number in `exact` or `censor` is a row of the rates, but beside labelled states it may have
# been meant as a code of the data.
check_codes_are_rows <- function(given, code, sets, rates) {
  coded <- which(startsWith(given$labels, "[") & is.na(code))
  if (length(coded) == 0) {
    return()
  }
  codes <- as_numbers(code_of(given$labels[coded]))
  rows <- unlist(sets[coded])
  # A set of numbers that gives the same states either way is not in doubt.
  for (set in Filter(is.numeric, c(list(given$exact), given$censor))) {
    doubt <- which(!is.na(codes) & (codes %in% set) != (rates$numbers[rows] %in% set))
    if (length(doubt) > 0) {
      abort_input(
        "`exact` or `censor` gives states as numbers (", show_values(set), "), but the data's ",
        show_values(given$labels[coded[doubt[1]]]), " is row ", rows[doubt[1]], " of the rates. ",
        "Give those states by name."
      )
    }
  }
}

# The core checks that they are absorbing.
exact_rows <- function(exact, rates) {
  if (is.null(exact)) {
    return(integer())
  }
  rows <- match_states(exact, rates, element_of("exact", exact))
  if (anyNA(rows)) {
    abort_not_absorbing(NA)
  }
  rows
}

# `entries` are exact entries that a visit follows, or NA.
check_no_later_visit <- function(given, entries, rates, exact) {
  if (all(is.na(entries))) {
    return()
  }
  # A state that can be left is the likelier mistake.
  is_left <- exit_rates(table_of(rates, 1))[exact] > 0
  if (any(is_left)) {
    abort_not_absorbing(given$exact[is_left][1])
  }
  entry <- min(entries, na.rm = TRUE)
  abort_input(
    "There is a visit after the exact entry into an absorbing state: ",
    name_visit(given, entry + 1), " follows ", name_visit(given, entry), ".\n",
    "Drop such visits. Those with no state are passed over, if `exact` names states as the data do."
  )
}

name_row <- function(given, visit) {
  subject <- given$subjects[given$visits$subject[visit]]
  paste0("row ", given$visits$row[visit], " (subject ", show_values(subject), ")")
}

name_visit <- function(given, visit) {
  visits <- given$visits
  time <- visits$time[visit]
  label <- given$labels[visits$label[visit]]
  has_state <- !is.na(label) || is.null(given$likelihoods)
  paste0(
    if (has_state) paste("state", show_values(label)) else "what was seen", " at time ",
    show_values(if (given$is_dated) .Date(time) else time), " in ",
    name_row(given, visit)
  )
}

# `sizes` says how many states each label allows.
explain_visit <- function(given, visit, sizes) {
  visits <- given$visits
  if (visit == 1 || visits$subject[visit - 1] != visits$subject[visit]) {
    return(paste0("No first state can give ", name_visit(given, visit), "."))
  }
  type <- visit_obstypes(given)[visit]
  paste0(
    "No path leads from ", name_visit(given, visit - 1), " to ", name_visit(given, visit),
    c("", " in one jump", " with a jump just then")[type],
    if (any(sizes[visits$label[visit - 0:1]] > 1)) {
      start <- if (!is.null(given$initial)) " and `initial`"
      paste0(" and agrees with the subject's other visits", start, ".")
    } else if (type == 1) {
      why_impossible(diff(visits$time[visit - 1:0]))
    } else {
      "."
    }
  )
}

# How each visit was observed, by msm's numbers.
visit_obstypes <- function(given) {
  n <- length(given$visits$row)
  given$nodes[["obstype"]][last_at_places(given$nodes, n)] %||% rep(1L, n)
}
