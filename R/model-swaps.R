# Label switching. With fitted misclassification, two hidden states may fit as well when each is
# mostly read as the other, and then every coefficient has another meaning.

# Two states that are swapped at these `values` of a model's coefficients, or NULL. Their readings
# then differ in the opposite way to that at the values `before`, or else to that which the panel
# stated. For two states, their two errors have come to add up to more than 1.
swapped_states <- function(model, values, before = NULL) {
  if (!"misclassification" %in% model$fitted) {
    return(NULL)
  }
  odds <- model$odds$misclassification
  is_odds <- model$coefficients$part == "misclassification"
  errors_at <- function(values) {
    probs_of_odds(replace(odds$logs, odds$cells, values[is_odds] %||% odds$logs[odds$cells]))
  }
  products <- tcrossprod(errors_at(values), errors_at(before))
  agreement <- outer(diag(products), diag(products), "+") - products - t(products)
  if (min(agreement) < -1e-6) {
    model$states$states[sort(arrayInd(which.min(agreement), dim(agreement)))]
  }
}

# `where` says in what the `states` are swapped, and `way_out` what else can tell them apart.
warn_swapped_states <- function(states, where, way_out) {
  if (!is.null(states)) {
    warn(
      "The hidden states ", show_values(states[1]), " and ", show_values(states[2]), " have ",
      "swapped their meanings in ", where, ": each is read more as the panel's ",
      "`misclassification` says of the other. So their rates and histories are each other's too. ",
      "To tell them apart, mark some true readings with `obstrue`, or ", way_out, "."
    )
  }
}
