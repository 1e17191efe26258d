# What all observations share: their format, and the check that they are whole.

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
  is_whole <- rs_is_whole(given, current_format)
  if (is.logical(is_whole) && is_whole) {
    return(given)
  }
  checked(is_whole)
  if (is.matrix(given)) {
    abort_input("`given` is a matrix. The `rates` come first, and then the observations.")
  }
  check_argument(
    is.list(given) && inherits(given, "ctmc_given"), given, "given",
    "made by `given_endpoints()`, `given_panel()`, `given_tips()` or `given_alignment()`"
  )
  check_format(given, "`given`")
  if (!is.null(attr(given, "checksum", exact = TRUE)) || !is.null(given[["format"]])) {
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
