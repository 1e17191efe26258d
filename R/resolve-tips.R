# Matches what was read of the tips to the states.

resolve_tips <- function(given, rates) {
  given <- unclass(given)
  tips <- tip_evidence(given, rates, function(i) {
    paste("The state of", name_node(given$tree, min(given$nodes$place[given$nodes$evidence == i])))
  })
  targets <- list(sizes = lengths(tips$sets), states = unlist(tips$sets), weights = tips$weights)
  c(targets, resolve_tree(given, rates))
}

# For each distinct observation, the `sets` of states that it allows, and all their `weights`.
# `place` words where an observation first stands.
tip_evidence <- function(given, rates, place) {
  likelihoods <- given[["likelihoods"]]
  labels <- given[["labels"]]
  if (!is.null(given[["column"]]) && is_likelihood_column(given$column, labels, rates, place)) {
    weights <- t(by_state(cbind(as_likelihoods(labels)), given$column, rates, "`states`"))
    weights[, is.na(labels)] <- 1
  } else if (is.null(likelihoods)) {
    sets <- tip_sets(labels, rates, place)
    return(list(sets = sets, weights = rep(1, sum(lengths(sets)))))
  } else {
    if (!is.null(labels) && all(is.na(match_names(labels, rates)))) {
      abort_input(
        ask_which_trait(labels), "\nIf they are likelihoods, name them by the states, which are ",
        show_values(rates$states, most = 10), "."
      )
    }
    weights <- t(by_state(likelihoods, labels, rates, "`states`"))
  }
  list(sets = rep(list(seq_along(rates$states)), ncol(weights)), weights = weights)
}

# Logical values have been made labels.
as_likelihoods <- function(labels) {
  if (is.character(labels)) match(labels, c("FALSE", "TRUE")) - 1 else as.double(labels)
}

# Whether the only column of a table is the likelihood of the state that it is named for.
is_likelihood_column <- function(column, labels, rates, place) {
  if (is.na(match_names(column, rates))) {
    return(FALSE)
  }
  zero <- which(as_likelihoods(labels) == 0)
  if (length(zero) > 0 && is.na(match_names(as.character(labels[zero[1]]), rates))) {
    abort_input(
      place(zero[1]), " has likelihood 0 in the only column, ", show_values(column), ", so no ",
      "state fits it. Add a column for each other state."
    )
  }
  values <- as_likelihoods(labels[!is.na(labels)])
  if (anyNA(values) || !all(is.finite(values) & values > 0)) {
    return(FALSE)
  }
  are_states <- any(values > 1) && all(values %in% rates$numbers)
  if (are_states) {
    warn(
      "The one column of `states` is named for the state ", show_values(column), ", but its ",
      "values are taken as states. Give a vector for states, or more columns for likelihoods."
    )
  }
  !are_states
}

# A label that is no state may be "?" for any, or list several, as in "a&b" or "a/b".
tip_sets <- function(labels, rates, place) {
  rows <- match(labels, if (is.character(labels)) rates$keys else rates$numbers)
  if (!anyNA(rows)) {
    return(as.list(rows))
  }
  is_code <- is.character(labels) & is.na(rows) & !is.na(labels)
  if (!any(is_code)) {
    return(row_sets(match_states(labels, rates, place), rates))
  }
  labels <- sort_polymorphisms(labels, is_code, rates)
  is_code <- is_code & !is_coded(labels) & grepl("^\\s*[?]\\s*$|[&/]", labels)
  sets <- vector("list", length(labels))
  plain <- which(!is_code)
  sets[plain] <- row_sets(match_states(labels[plain], rates, function(i) place(plain[i])), rates)
  sets[is_code] <- lapply(which(is_code), function(i) {
    if (trim(labels[i]) == "?") {
      return(seq_along(rates$states))
    }
    # The space keeps an empty last part.
    parts <- trim(strsplit(paste0(labels[i], " "), "[&/]")[[1]])
    part <- function(j) paste0(place(i), " is ", show_values(labels[i]), ": a part")
    match_set(parts, rates, part)
  })
  sets
}

# `phytools::fitpolyMk()` takes "b+a" for its state "a+b".
sort_polymorphisms <- function(labels, is_unknown, rates) {
  mixed <- which(is_unknown & grepl("+", labels, fixed = TRUE))
  if (length(mixed) == 0) {
    return(labels)
  }
  key <- function(x) {
    vapply(strsplit(x, "+", fixed = TRUE), function(y) paste(sort(y), collapse = "+"), "")
  }
  keys <- key(rates$keys)
  rows <- match(key(labels[mixed]), keys, incomparables = keys[duplicated(keys)])
  replace(labels, mixed[!is.na(rows)], rates$keys[rows[!is.na(rows)]])
}
