# Chains from markovchain.

from_markovchain <- function(x) {
  if (!inherits(x, "ctmc")) {
    abort_input(
      "The rates are a \"markovchain\", which holds the probabilities of a chain in discrete ",
      "time. Give a \"ctmc\"."
    )
  }
  new_rate_parts(if (x@byrow) x@generator else t(x@generator))
}
