# Settings: the values of what a model's rates depend on, in its own data, in other observations and
# in a table. See `model.R`.

own_setting <- function(given, frame) {
  columns <- regime_columns(given)
  setting <- lapply(stats::setNames(nm = names(frame)), function(name) {
    as_in_frame(column_named(columns, name, frame), frame[[name]], name)
  })
  if (!is.null(given[["cuts"]])) {
    setting$period <- factor(columns$period, seq_len(length(given$cuts) + 1))
  }
  if (!is.null(given[["alignment"]][["partition"]])) {
    setting$partition <- factor(columns$partition, given$alignment$partition)
  }
  as_rows(setting, count_regimes(given))
}

needed_covariates <- function(model) intersect(model$needs, names(model$covariates$frame))

# The model's cuts, if its rates change at them.
needed_cuts <- function(model) if ("period" %in% model$needs) model$cuts

needs_partition <- function(model) {
  "partition" %in% setdiff(model$needs, names(model$covariates$frame))
}

# The model's covariates that it needs, in some `rows` of these `columns`. `argument` gave the
# columns, and `place` words the first of some of the rows.
covariates_in <- function(model, columns, rows, argument, place) {
  names <- needed_covariates(model)
  values <- variables_in(model$covariates, columns, names)
  lost <- setdiff(names, names(values))
  if (length(lost) > 0 && !is.null(argument)) {
    lost <- raw_names(model$covariates, lost)
    lost <- c(setdiff(lost, names(columns)), lost)[1]
    abort_input(
      "The fit needs the covariate `", lost, "`, but ", argument, " has ",
      show_values(names(columns), most = 10), ".",
      did_you_mean(lost, names(columns)) %||% " Add it."
    )
  }
  values <- Map(as_in_frame, rows_of(values, rows), model$own[names(values)], names(values))
  check_complete(values, place)
  values
}

# The period of the model in which each `time` lies, if its rates depend on that.
period_at <- function(model, time) {
  cuts <- needed_cuts(model)
  if (!is.null(cuts)) factor(findInterval(time, cuts) + 1L, levels(model$own$period))
}

warn_other_clock <- function(model, is_dated) {
  cuts <- needed_cuts(model)
  if (!is.null(cuts) && model$is_dated != is_dated) {
    warn(
      "The fit's rates change at the ", if (model$is_dated) "dates " else "times ",
      show_values(if (model$is_dated) .Date(cuts) else cuts), ", but the times here are ",
      if (is_dated) "dates" else "numbers", ". A date is taken as the days since 1970. Give times ",
      "like the fit's, in `given_panel()` or as `start` in `predict()`."
    )
  }
}

# `given` with its regimes divided wherever the model's rates differ, and the `setting` of those.
setting_in <- function(model, given) {
  warn_other_clock(model, isTRUE(given[["is_dated"]]))
  cuts <- needed_cuts(model)
  if (!all(cuts %in% given[["cuts"]])) {
    given <- refine_regimes(given, NULL, sort(union(given[["cuts"]], cuts)))
  }
  found <- if (length(needed_covariates(model)) > 0) covariates_by_regime(model, given)
  given <- found$given %||% given
  n <- count_regimes(given)
  columns <- regime_columns(given)
  setting <- as.list(rows_of(found$values, rep_len(seq_len(count_edge_regimes(given)), n)))
  if (!is.null(cuts)) {
    setting$period <- period_at(model, c(-Inf, given$cuts)[columns$period])
  }
  if (needs_partition(model) && !is.null(columns[["partition"]])) {
    setting$partition <- as_in_frame(columns$partition, model$own$partition, "partition")
  }
  list(given = given, setting = as_rows(setting, n))
}

# The `values` of the model's covariates in each regime of the edges of `given`. A panel takes them
# from its data, and is divided where they vary within a regime.
covariates_by_regime <- function(model, given) {
  columns <- as.list(covariate_columns(given))
  argument <- if (length(columns) > 0) "`given`"
  regimes <- seq_len(count_edge_regimes(given))
  if (!inherits(given, "ctmc_panel")) {
    place <- function(bad) name_in_regimes(given, bad)
    return(list(values = covariates_in(model, columns, regimes, argument, place)))
  }
  row <- covariate_rows(given)
  edges <- which(!is.na(row))
  regime <- function(given) given$nodes[["regime"]][edges] %||% rep(1L, length(edges))
  data <- attr(given, "data")$columns
  # What this panel computed from the whole of its own data is not what the fit means by it.
  columns <- columns[!vapply(as.character(names(columns)), depends_on_other_rows, NA)]
  n_rows <- length(given$visit_of_row)
  columns <- c(data, rows_of(columns, replace(rep(NA, n_rows), row[edges], regime(given))))
  place <- function(bad) paste("row", min(row[edges[bad]]), "of `data`")
  values <- covariates_in(model, columns[!duplicated(names(columns))], row[edges], argument, place)
  by_regime <- function(given) {
    rows_of(values, match(seq_len(count_edge_regimes(given)), regime(given), nomatch = 1L))
  }
  is_varying <- !unlist(Map(identical, rows_of(by_regime(given), regime(given)), values)) %in% TRUE
  if (any(is_varying)) {
    given <- refine_regimes(given, rows_of(values[is_varying], match(seq_along(row), edges)), NULL)
  }
  list(given = given, values = by_regime(given))
}

# The names, as users know them, of what the rates depend on and a `setting` lacks.
unknown_in <- function(model, setting) {
  raw_names(model$covariates, setdiff(model$needs, names(setting)))
}

describe_row <- function(setting, row) {
  values <- vapply(flat_columns(setting), function(x) show_values(x[row]), "")
  paste(names(values), "=", values, collapse = ", ")
}
