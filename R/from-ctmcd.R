# Generators that ctmcd has estimated.

from_ctmcd <- function(x) {
  table <- x[["par"]]
  # Some methods drop the names of the table that they were given.
  if (is.matrix(table) && is.null(unlist(dimnames(table)))) {
    dimnames(table) <- dimnames(x[["tm"]])
  }
  new_rate_parts(table)
}
