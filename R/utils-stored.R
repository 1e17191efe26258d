# What outlasts a call: the format of saved objects, and what is kept for a session.

# Objects of format 1 have no `format` field. Later formats of observations only add fields, which
# a version that did not know them would pass over in silence. Fits have a model from format 4 on.
current_format <- 4L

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

# What the package reads or makes once in a session.
stored <- new.env(parent = emptyenv())

# A loop changes the rates and keeps their names and its settings, so each `slot` keeps its last
# `value`, which is evaluated only for a new `key`. The key is copied, because data.table changes
# vectors in place.
remember <- function(slot, key, value) {
  last <- stored[[slot]]
  if (identical(last$key, key)) {
    return(last$value)
  }
  stored[[slot]] <- list(value = value, key = lapply(key, `[`))
  value
}
