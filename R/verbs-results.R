# What a verb asks the core to count, and the shape of its result.
#
# A routine is called and its result shaped in one frame, because R would copy a result that two
# frames hold.
#
# data.table changes vectors in place, so no result shares its names or columns with another, or
# with the package. Compiled code keeps one copy of a constant such as `c("a", "b")`, so `[]`
# copies it.

# The core takes `layers`: the strides of the unit, the site, the regime and the draw, and then
# the number of layers. `sizes` and `labels` are those of the dimensions that are kept.
new_question <- function(per, kinds, problem, draws = NULL) {
  if (is.null(per)) {
    question <- list(
      layers = c(0, 0, 0, length(draws), draws %||% 1), sizes = draws,
      labels = if (!is.null(draws)) list(draw = NULL)
    )
  } else {
    question <- keep_dimensions(per, problem$rates, problem$given, problem$resolved, draws)
  }
  if (is.null(kinds)) question else c(question, read_kinds(kinds, problem$rates))
}

keep_dimensions <- function(per, rates, given, resolved, draws) {
  n_components <- max(length(rates[["weights"]]), 1L)
  sizes <- c(
    count_units(resolved),
    site = count_sites(resolved), regime = count_regimes(given) * n_components, draw = draws
  )
  names(sizes)[1] <- resolved$unit_name
  check_per(per, names(sizes)[1:3][sizes[1:3] > 0])
  kept <- match(c(per, if (!is.null(draws)) "draw"), names(sizes))
  steps <- cumprod(c(1, sizes[kept]))
  labels <- lapply(kept, function(dimension) {
    switch(dimension,
      if (!is.null(resolved$unit_labels)) as.character(resolved$unit_labels)[],
      NULL,
      layer_labels(rates, given)
    )
  })
  list(
    layers = c(replace(numeric(4), kept, steps[seq_along(kept)]), steps[length(steps)]),
    sizes = unname(sizes[kept]), labels = stats::setNames(labels, names(sizes)[kept])
  )
}

check_per <- function(per, choices) {
  is_valid <- is.character(per) && all(per %in% choices) && !anyDuplicated(per)
  check_argument(is_valid, per, "per", paste("some of", show_values(choices), "for these data"))
}

# Under a mixture, there is a layer for each regime of the data in each component.
layer_labels <- function(rates, given) {
  labels <- regime_labels(given)
  if (!isTRUE(rates[["is_mixture"]])) {
    return(labels)
  }
  components <- class_names(rates)
  if (count_regimes(given) == 1) {
    return(components[])
  }
  labels <- labels %||% seq_len(count_regimes(given))
  paste(labels, rep(components %||% seq_along(rates$weights), each = length(labels)), sep = ":")
}

# The distinct `kinds`, and the `kind_of` each jump, or 0.
read_kinds <- function(kinds, rates) {
  read <- remember("kinds", list(kinds, rates$states), number_kinds(kinds, rates))
  if (rates$has_odd_order && is.null(unlist(dimnames(kinds)))) {
    warn_by_place(t(seq_along(rates$states)), rates, "`kinds`")
  }
  read
}

number_kinds <- function(kinds, rates) {
  n <- length(rates$states)
  is_valid <- is.atomic(kinds) && identical(dim(kinds), c(n, n)) && !is.complex(kinds)
  expected <- paste("a matrix of labels with", n, "rows and columns, as the rates have")
  check_argument(is_valid, kinds, "kinds", expected)
  kinds <- by_state_pair(kinds, rates, "`kinds`")
  kinds[seq.int(1, by = n + 1, length.out = n)] <- NA
  index_kinds(kinds)
}

index_kinds <- function(kinds) {
  labels <- levels(kinds) %||% sort_labels(unique(as.vector(kinds)))
  if (length(labels) == 0) {
    abort_input("`kinds` labels no jump. Only the jumps that are not to be counted are NA.")
  }
  list(kinds = as.character(labels), kind_of = match(kinds, labels, nomatch = 0L))
}

# A data frame of stays, or else of jumps. `settings` are from `draw_settings()`.
draw_rows <- function(has_stays, rates, given, settings,
                      routine = if (has_stays) rs_sample_paths else rs_sample_jumps) {
  rows <- routine(rates, given, settings$n, settings$method, settings$costs, settings$limits)
  if (is.character(rows)) {
    abort_failure(rows, rates, given)
  }
  last <- length(rows)
  for (state in if (has_stays) last - 2L else last - 0:1) {
    attributes(rows[[state]]) <- list(levels = rates$states[], class = "factor")
  }
  if (!is.null(given$unit_labels)) {
    rows[[1]] <- given$unit_labels[rows[[1]]]
  }
  absorbing <- attr(rows, "absorbing")
  attributes(rows) <- list(
    absorbing = if (!is.null(absorbing)) rates$states[absorbing],
    names = c(
      given$unit_name, if (last == 6) "site", "draw",
      if (has_stays) c("state", "start", "end") else c("time", "from", "to")
    ),
    row.names = c(NA, -length(rows[[2]])), class = c(if (has_stays) "ctmc_paths", "data.frame")
  )
  rows
}

# The arrays that answer a `question` from `new_question()`. `...` goes to the routine.
count_stats <- function(routine, problem, question, ...) {
  stats <- routine(problem$rates, problem$resolved, question, ...)
  if (is.character(stats)) {
    abort_failure(stats, problem$rates, problem$resolved)
  }
  if (!is.null(question[["kinds"]])) {
    attributes(stats[[1]]) <- layered(list(kind = question$kinds[]), question)
    stats[[2]] <- NULL
  } else {
    states <- problem$rates$states[]
    attributes(stats[[1]]) <- layered(list(from = states, to = states), question)
    attributes(stats[[2]]) <- layered(list(state = states), question)
  }
  names(stats) <- c("jumps", "dwell")[seq_along(stats)]
  stats
}

# The attributes of an array whose first dimensions have these `labels`, or of a named vector if
# there is only one.
layered <- function(labels, question) {
  if (length(labels) + length(question$sizes) == 1) {
    list(names = labels[[1]])
  } else {
    list(dim = c(lengths(labels, FALSE), question$sizes), dimnames = c(labels, question$labels))
  }
}
