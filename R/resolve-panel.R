# Matches a panel's labels and codes to the states, and words its places.

# See `new_panel()` for the three targets of each label.
resolve_panel <- function(given, rates) {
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

abort_not_absorbing <- function(label) {
  abort_input("`exact` must name absorbing states, but ", show_values(label), " is not one.")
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
  type <- given$nodes$obstype[last_at_places(given$nodes, length(visits$row))[visit]] %||% 1L
  paste0(
    "No path leads from ", name_visit(given, visit - 1), " to ", name_visit(given, visit),
    c("", " in one jump", " with a jump just then")[type],
    if (any(sizes[visits$label[visit - 0:1]] > 1)) {
      start <- if (!is.null(given$initial)) " and the law of the first state"
      paste0(" and agrees with the subject's other visits", start, ".")
    } else if (type == 1) {
      why_impossible(diff(visits$time[visit - 1:0]))
    } else {
      "."
    }
  )
}
