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
  errors_at <- function(values) probs_of_odds(replace(odds$logs, odds$cells, values[is_odds]))
  earlier <- if (is.null(before)) probs_of_odds(odds$logs) else errors_at(before)
  # Where the errors do not tell two states apart, each one's own reading does.
  if (identical(rownames(earlier), colnames(earlier))) diag(earlier) <- diag(earlier) + 0.01
  products <- tcrossprod(errors_at(values), earlier)
  agreement <- outer(diag(products), diag(products), "+") - products - t(products)
  if (min(agreement) < -1e-6) {
    model$states$states[sort(arrayInd(which.min(agreement), dim(agreement)))]
  }
}

# For `find_optimum()`: a peak may swap states that the first optimum does not only if it is higher
# by a `margin`. With few data, one of the many labellings gains 2 or 3 by chance.
unless_swapped <- function(model, likelihood, before = NULL, margin = 5) {
  is_swapped <- function(point) {
    !is.null(swapped_states(model, coefficients_at(likelihood, point$theta), before))
  }
  function(point, optimum) {
    !is_swapped(point) || is_swapped(optimum) || point$value > optimum$value + margin
  }
}

# `where` says in what the `states` are swapped, and `way_out` what else can tell them apart.
warn_swapped_states <- function(states, where, way_out) {
  if (!is.null(states)) {
    warn(
      "The hidden states ", show_values(states[1]), " and ", show_values(states[2]), " seem to ",
      "have swapped their meanings in ", where, ": each is read more as the other should be. ",
      "Unless the readings really are reversed, their rates and histories are each other's too. ",
      "To tell them apart, mark more true readings with `obstrue`, or ", way_out, "."
    )
  }
}
