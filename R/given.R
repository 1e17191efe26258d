# What all observations share: their format, and their way into the core.

# Objects of format 1 have no `format` field.
current_format <- 2L

# The checksum lets a verb trust all that `given_*()` has worked out.
new_given <- function(fields, class) {
  fields$format <- current_format
  class(fields) <- c(class, "ctmc_given")
  attr(fields, "checksum") <- rs_checksum(fields)
  fields
}

# Returns `given` in the current format, if it is whole.
open_given <- function(given) {
  checksum <- attr(given, "checksum", exact = TRUE)
  if (!is.null(checksum) && identical(checked(rs_checksum(given)), checksum) &&
    given$format == current_format) {
    return(given)
  }
  check_argument(
    is.list(given) && inherits(given, "ctmc_given"), given, "given",
    "made by `given_endpoints()`, `given_panel()` or `given_tips()`"
  )
  check_format(given, "`given`")
  if (!is.null(checksum) || !is.null(given[["format"]])) {
    abort_changed()
  }
  migrate_given(given)
}

check_format <- function(object, name) {
  format <- object[["format"]]
  if (is_number(format) && format > current_format) {
    abort_input(
      name, " has format ", format, ", from a later version of ctmcbridge. This ",
      "version reads formats up to ", current_format, ". Update the package."
    )
  }
}

abort_changed <- function() {
  abort_input(
    "An object of this package has been changed and is no longer valid. ",
    "Make it again with the function that made it."
  )
}

# Matches the labels of an open `given` to the states. The result has
# * the stored `nodes` of a forest, or else the bridges;
# * what each of their ends may be: `sizes` of the `states`, with any `weights`;
# * `unit_name` and any `unit_labels`;
# * two functions of a place that the core may blame: its `name`, and `explain`
#   for why it is impossible.
resolve <- function(given, rates) {
  switch(class(given)[1],
    ctmc_endpoints = resolve_endpoints(given, rates),
    ctmc_panel = resolve_panel(given, rates),
    ctmc_tips = resolve_tips(given, rates)
  )
}
