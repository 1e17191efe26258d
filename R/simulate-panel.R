# Simulates a panel: each subject's history is drawn forward, and then seen at the same visits.

#' @export
new_simulator.ctmc_panel <- function(given, rates, resolved) {
  if (!is.null(given[["likelihoods"]])) {
    abort_unknown_design("the outcomes are a matrix of likelihoods")
  }
  visits <- given$visits
  design <- panel_design(given, rates, resolved)
  n <- length(rates$states)
  is_root <- given$nodes$parent == 0
  resolved$nodes$obstype <- NULL
  resolved$nodes$evidence <- visits$label[given$nodes$place] * is_root
  resolved[c("sizes", "states", "weights", "entries")] <- list(
    rep(n, length(given$labels)), rep(seq_len(n), length(given$labels)), c(design$first), integer()
  )
  function() {
    stays <- draw_forward(rates, resolved)
    simulated_panel(given, observe_stays(stays, visits, design))
  }
}

# How a panel was observed:
# * for each label, the weights of the `first` state, and whether it `is_given` at a first visit;
# * the `errors[state, outcome]`, and whether each label `allows[outcome, label]`. The outcomes are
#   the categories that are read, and then the states as a true reading gives them. They have
#   `labels`, after the panel's own;
# * whether each label `is_true`, the `obstype` of each visit, and the states whose entry is
#   `timed`.
panel_design <- function(given, rates, resolved) {
  code <- match_as_written(given$labels, names(given$censor))
  later <- suppressWarnings(panel_likelihoods(given, code, rates))
  n <- nrow(later)
  readings <- list(errors = diag(n), allowed = later, known = 0)
  if (!is.null(given[["misclassification"]])) {
    readings <- quiet_readings(given, rates)
  }
  known <- readings$known + 0 * later
  is_drawn <- is_doubtful_reading(given, later, rates) | !is.null(given[["initial"]])
  first <- later
  if (any(is_drawn)) {
    probs <- given[["initial"]] %||% given$doubtful
    first[, is_drawn] <- suppressWarnings(by_state(t(probs), names(probs), rates, "`initial`"))
  }
  plain <- replace(given$labels, !is.na(code), NA)
  design <- list(
    first = first, is_given = !is_drawn, errors = readings$errors,
    allows = rbind(readings$allowed, known) > 0,
    labels = c(
      given$labels, labels_of_states(plain, readings$allowed, given[["seen"]] %||% rates),
      labels_of_states(plain, known, rates)
    ),
    is_true = given[["is_true"]] %||% logical(length(code)), obstype = visit_obstypes(given)
  )
  entered <- timed_states(given, design, later, rates, resolved$absorbing)
  check_exact_is_seen(design$errors, entered, rates)
  check_known_covariates(given, any(design$obstype == 2))
  c(design, list(timed = union(resolved$absorbing, entered), entered = entered))
}

# The states that `obstype` says were entered at a known time, beside those that are `exact`.
timed_states <- function(given, design, later, rates, exact) {
  label <- given$visits$label
  is_single <- (colSums(later > 0) == 1)[label]
  jumps <- which(design$obstype == 2)
  if (!all(is_single[c(jumps, jumps - 1)]) || (length(jumps) > 0 && is_hidden_panel(given))) {
    abort_unknown_design("some jumps have known times, but their states are hidden or censored")
  }
  state <- max.col(t(later), "first")[label]
  entered <- setdiff(state[design$obstype == 3], exact)
  n <- nrow(later)
  can_leave <- rowSums(matrix(is_jump(all_entries(rates), n), n)) > 0
  is_visit <- design$obstype == 1 & duplicated(given$visits$subject) & is_single
  if (any(!is_single[design$obstype == 3], can_leave[entered], entered %in% state[is_visit])) {
    abort_unknown_design("a state was entered at a known time, but others of its entries were not")
  }
  entered
}

covariate_inputs <- function(given) unlist(lapply(variable_calls(given[["frame"]]), all.vars))

check_known_covariates <- function(given, has_jumps) {
  written <- attr(given, "data")$written
  used <- covariate_inputs(given)
  outcomes <- intersect(c(all.vars(written$state), if (has_jumps) all.vars(written$time)), used)
  if (length(outcomes) > 0) {
    abort_unknown_design("a covariate is computed from `", outcomes[1], "`, which would change")
  }
}

# The rows that are seen of some `stays`: the `subject`, `time`, `state`, `obstype` and `obstrue` of
# each, and the `visit` whose other columns it takes.
observe_stays <- function(stays, visits, design) {
  state <- as.integer(stays$state)
  stay <- last_start_by(stays[[1]], stays$start, visits$subject, visits$time, TRUE)
  is_first <- !duplicated(visits$subject)
  is_true <- design$is_true[visits$label]
  outcome <- ifelse(is_true, ncol(design$errors) + state[stay], 0L)
  outcome[!is_true] <- draw_from_columns(t(design$errors), state[stay][!is_true])
  is_allowed <- design$allows[cbind(outcome, visits$label)]
  is_kept <- is_allowed | (is_first & design$is_given[visits$label])
  # An entry is reported if some visit can tell it from all else, and then ends the subject's rows.
  is_gone <- state[stay] %in% design$timed
  is_told <- is_gone & (!is_allowed | colSums(design$allows)[visits$label] == 1)
  is_gone <- is_gone & visits$subject %in% visits$subject[is_told]
  is_entry <- is_gone & count_within(is_gone, visits$subject) == 1
  type <- replace(design$obstype, design$obstype == 3, 1L)
  rows <- list(
    subject = visits$subject, time = ifelse(is_entry, stays$start[stay], visits$time),
    label = ifelse(is_kept & !is_entry, visits$label, length(design$is_true) + outcome),
    obstype = replace(type, is_entry & type == 1 & state[stay] %in% design$entered, 3L),
    obstrue = is_true, visit = seq_along(stay)
  )
  # Where all jumps are seen, each has a row, with the covariates of the visit before it.
  before <- last_start_by(visits$subject, visits$time, stays[[1]], stays$start, TRUE)
  jumps <- which(duplicated(stays[[1]]) & c(type[-1], 1L)[before] == 2 & !state %in% design$timed)
  added <- list(
    stays[[1]][jumps], stays$start[jumps], length(design$is_true) + state[jumps],
    rep(2L, length(jumps)), logical(length(jumps)), before[jumps]
  )
  rows <- Map(c, rows_of(rows, which(is_entry | !is_gone)), added)
  rows$state <- design$labels[rows$label]
  rows_of(rows, order(rows$subject, rows$time, method = "radix"))
}

# A panel like `given` of these `rows`.
simulated_panel <- function(given, rows) {
  if (given$is_dated) {
    rows$time <- .Date(rows$time)
  }
  has_types <- !is.null(given$nodes[["obstype"]])
  panel <- read_panel(
    state ~ time, given$subjects[rows$subject], rows, given$exact, given$censor,
    if (has_types) rows$obstype, is_hidden_panel(given), !is.null(given[["initial"]])
  )
  if (!is.null(given[["is_true"]])) {
    panel <- mark_true_readings(panel, rows$obstrue, given$misclassification)
  }
  kept <- intersect(c("misclassification", "seen", "initial", "doubtful"), names(given))
  new <- new_panel(c(panel, unclass(given)[kept]), NULL, given[["cuts"]])
  new <- with_regimes_of(new, given, new$nodes$unit, given$nodes$unit)
  data <- attr(given, "data")
  if (!is.null(data)) {
    drawn <- rows[c("state", "time", "obstype"[has_types], "obstrue"[!is.null(given[["is_true"]])])]
    data$columns <- with_drawn_columns(
      rows_of(data$columns, data$rows[rows$visit]), drawn, data$written, covariate_inputs(given)
    )
    data$rows <- panel$visits$last_row
  }
  `attr<-`(new, "data", data)
}

name_of_column <- function(written) if (is.character(written)) written else name_of(written)

# The `columns` of a panel's data with those that were `drawn`, under the names by which they were
# `written`. Those that a side was computed from would no longer be true, and go unless they are
# `kept`.
with_drawn_columns <- function(columns, drawn, written, kept) {
  columns <- as.list(columns)
  for (role in names(drawn)) {
    name <- if (!is.null(written[[role]])) name_of_column(written[[role]])
    is_side <- role %in% c("state", "time")
    if (is.null(name) || !(is_side || name %in% names(columns))) {
      name <- role
    }
    old <- columns[[name]]
    new <- drawn[[role]]
    columns[[name]] <- if (is.factor(old) && is.character(new)) {
      factor(new, union(levels(old), new))
    } else {
      new
    }
  }
  computed <- unlist(lapply(Filter(is.call, written[c("state", "time")]), all.vars))
  computed <- setdiff(computed, c(kept, all.vars(written$subject)))
  columns[!names(columns) %in% computed]
}
