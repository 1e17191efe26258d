# The way in for an object that holds rates among other things, such as a fit.

# An object that holds rates, taken apart by `new_rate_parts()`. A fit gives its rates in each
# regime of `given`, which is open or NULL.
rate_parts <- function(x, given = NULL) UseMethod("rate_parts")

#' @export
rate_parts.default <- function(x, given = NULL) new_rate_parts(x)

#' @export
rate_parts.ctmc_rate_parts <- function(x, given = NULL) x

# Beside its `table` of rates, a fit may have
# * `root`: the prior of the root's state, in the order of the rows;
# * `left_out`: words for each part of its model that is not read, named by its kind;
# * `is_numbered`: TRUE if its data name the states by their rows, even in text;
# * `only_table`: code by which a user takes the table alone.
new_rate_parts <- function(table, ...) {
  `class<-`(list(table = table, ...), "ctmc_rate_parts")
}

# The one complaint about a model that is read in part. Returns `rates`.
warn_left_out <- function(rates, given) {
  if (length(rates[["left_out"]]) == 0) {
    return(rates)
  }
  is_panel <- inherits(given, "ctmc_panel")
  has_types <- !is.null(given[["nodes"]][["obstype"]])
  is_lost <- function(kind) {
    switch(kind,
      exact = is_panel & is.null(given[["exact"]]) & !has_types,
      obstype = is_panel & !has_types,
      hidden = !is_panel | !is_hidden_panel(given),
      initial = is_panel & is_hidden_panel(given) & is.null(given[["initial"]]),
      weights = is_panel,
      hidden_rates = is.null(given[["likelihoods"]]) ||
        ncol(given[["likelihoods"]]) < length(rates$states),
      TRUE
    )
  }
  lost <- rates$left_out[vapply(names(rates$left_out), is_lost, NA)]
  if (length(lost) > 0) {
    warn(
      "Only a part of this fit is used, so results will differ from its own. ",
      "This leaves out ", paste(lost, collapse = ", and "), ".\n",
      if ("weights" %in% names(lost)) {
        "No `given` has weights: weight the results of `per = \"subject\"` yourself. "
      } else if (!is.null(given)) {
        "Put that in `given`, or leave `given` out to use the fit's own data. "
      },
      "If one matrix alone is meant, pass `", rates$only_table, "`."
    )
  }
  rates
}

# A part of a fit's model that no table shows: its "rates" in its own regimes, its genetic "code",
# its "cuts", or whether it has "constraints" on its rates. It is NULL for what has none.
fitted_part <- function(x, part) UseMethod("fitted_part")

#' @export
fitted_part.default <- function(x, part) NULL
