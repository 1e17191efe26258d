# Turns panel data into a forest: each subject's visits are a line of nodes.

resolve_panel <- function(given, rates) {
  states <- rates$states
  sets <- panel_sets(given, states)
  exact <- exact_rows(given$exact, rates)
  is_exact <- vapply(sets, function(set) length(set) == 1 && set %in% exact, NA)

  visits <- seq_along(given$time)
  is_first <- c(TRUE, diff(given$subject) != 0)
  is_last <- c(is_first[-1], TRUE)
  enters <- is_exact[given$label]
  check_no_later_visit(given, which(enters & !is_last))
  parent <- (visits - 1L) * !is_first

  # Each label has three targets: seen, entered, and seen by a subject who has
  # no other visit. The last is scaled to add nothing to the likelihood, and
  # gets a child that may be in any state, to give it a path.
  alone <- which(is_first & is_last)
  variant <- (enters & !is_first) + 2L * (is_first & is_last)
  sizes <- lengths(sets)
  targets <- new_targets(
    c(sets, sets, sets, list(seq_along(states))),
    weights = c(rep(1, 2 * sum(sizes)), rep(1 / sizes, sizes), rep(1, length(states))),
    is_entry = c(logical(length(sets)), is_exact, logical(length(sets) + 1))
  )
  evidence <- given$label + length(sets) * variant
  visit_of <- c(visits, alone)
  name <- function(node) name_visit(given, visit_of[node])
  structure(
    list(
      parent = c(parent, alone),
      evidence = c(evidence, rep(length(targets$sizes), length(alone))),
      unit = given$subject[visit_of],
      start = given$time[c(visits - !is_first, alone)],
      end = given$time[visit_of],
      targets = targets, unit_name = "subject", unit_labels = given$subjects,
      name = function(node) paste("the interval before", name(node)),
      explain = function(node) explain_visit(given, node, lengths(sets))
    ),
    class = "ctmc_forest"
  )
}

# The rows that each of the panel's labels may stand for.
panel_sets <- function(given, states) {
  labels <- given$labels
  codes <- as.character(names(given$censor))
  clash <- intersect(as_utf8(codes), as_utf8(states))
  if (length(clash) > 0) {
    abort_input("The code ", show_values(clash[1]), " in `censor` is a state.")
  }
  code <- if (is.character(labels)) {
    match(as_utf8(labels), as_utf8(codes))
  } else {
    match(labels, suppressWarnings(as.double(codes)), incomparables = NA)
  }
  place <- function(i) {
    visit <- which(given$label == i)
    visit <- visit[which.min(given$row[visit])]
    paste("The state in", name_row(given, visit))
  }
  rows <- match_states(replace(labels, !is.na(code), NA), states, place)
  sets <- as.list(rows)
  sets[is.na(rows)] <- list(seq_along(states))
  censored <- lapply(seq_along(codes), function(i) {
    place <- function(j) paste("A state of the code", show_values(codes[i]))
    match_set(given$censor[[i]], states, place)
  })
  sets[!is.na(code)] <- censored[code[!is.na(code)]]
  sets
}

exact_rows <- function(exact, rates) {
  if (is.null(exact)) {
    return(integer())
  }
  rows <- match_states(exact, rates$states, element_of("exact", exact))
  bad <- is.na(rows) | rates$exits[rows] > 0
  if (any(bad)) {
    abort_input(
      "`exact` must name absorbing states, but ", show_values(exact[bad][1]),
      " is not one."
    )
  }
  rows
}

check_no_later_visit <- function(given, entries) {
  if (length(entries) > 0) {
    abort_input(
      "There is a visit after the exact entry into an absorbing state: ",
      name_visit(given, entries[1] + 1), " follows ",
      name_visit(given, entries[1]), "."
    )
  }
}

name_row <- function(given, visit) {
  subject <- given$subjects[given$subject[visit]]
  paste0("row ", given$row[visit], " (subject ", show_values(subject), ")")
}

name_visit <- function(given, visit) {
  time <- given$time[visit]
  paste0(
    "state ", show_values(given$labels[given$label[visit]]), " at time ",
    show_values(if (given$is_dated) .Date(time) else time), " in ",
    name_row(given, visit)
  )
}

# `sizes` says how many states each label allows.
explain_visit <- function(given, visit, sizes) {
  is_certain <- all(sizes[given$label[visit - 0:1]] == 1)
  paste0(
    "No path leads from ", name_visit(given, visit - 1), " to ",
    name_visit(given, visit),
    if (is_certain) {
      why_impossible(diff(given$time[visit - 1:0]))
    } else {
      " and agrees with the subject's other visits."
    }
  )
}
