# Fits from ape.

from_ace <- function(x) {
  if (is.null(x[["index.matrix"]])) {
    abort_input(
      "This fit from `ape::ace()` is of a continuous trait, and has no rates between states. ",
      "Fit it with `type = \"discrete\"`."
    )
  }
  if (is.null(colnames(x[["lik.anc"]]))) {
    abort_input("This fit from `ape::ace()` does not name its states. Fit it with `CI = TRUE`.")
  }
  new_rate_parts(indexed_rates(x$rates, x$index.matrix, colnames(x$lik.anc)))
}
