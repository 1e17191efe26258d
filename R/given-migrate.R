# Opens the observations that earlier releases saved.
#
# Format 1 holds the tidied input alone, with no checksum. So it is checked and
# laid out again, and whatever goes wrong means that it was changed.

migrate_given <- function(given) {
  fields <- unclass(given)
  tryCatch(
    switch(class(given)[1],
      ctmc_endpoints = given_endpoints(fields[["from"]], fields[["to"]], fields[["time"]]),
      ctmc_panel = migrate_panel(fields),
      ctmc_tips = migrate_tips(fields),
      stop("It is of no known kind.")
    ),
    error = function(error) abort_changed(),
    warning = function(warning) abort_changed()
  )
}

migrate_panel <- function(fields) {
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

migrate_tips <- function(fields) {
  tree <- tidy_tree(fields[["tree"]])
  seen <- fields[["likelihoods"]] %||% fields[["labels"]]
  stopifnot(NROW(seen) == length(tree$tip.label))
  seen <- if (is.matrix(seen)) check_likelihoods(seen) else check_labels(seen, "labels")
  new_tips(tree, list(seen = seen), check_root(fields[["root"]]))
}
