# What a fit could not determine, and what its user may have meant otherwise.

# Why a coefficient has no standard error. A model holds the key as the coefficient's `diagnosis`.
diagnoses <- c(
  fixed = "Held fixed", zero = "At zero", idle = "Effects on a rate at zero", bound = "At a bound",
  far = "Running off without limit", confounded = "Not told apart by the data"
)

# The model at its estimates. With a table of its rates `at_means`, it names those that are
# `arbitrary` there.
with_estimates <- function(model, values, diagnosis, at_means) {
  diagnosis <- replace(as.character(diagnosis), model$coefficients$is_held, "fixed")
  model$coefficients$value <- as.double(values)
  model$coefficients$diagnosis <- diagnosis
  is_flat <- diagnosis %in% c("far", "confounded")
  if (length(model[["means"]]) > 0 && any(is_flat)) {
    index <- model$index[rate_groups(model)$first, , drop = FALSE]
    is_flat <- rowSums(
      array(index %in% which(is_flat & model$coefficients$part == "rates"), dim(index))
    ) > 0
    model$arbitrary <- rownames(at_means)[is_flat & is.na(at_means[, "error"])]
  }
  model
}

diagnosed <- function(model, kinds) model$coefficients$name[model$coefficients$diagnosis %in% kinds]

# A line for each of these `kinds` of diagnosis that a model has.
describe_diagnoses <- function(model, kinds = names(diagnoses), most = 30) {
  lines <- vapply(intersect(kinds, model$coefficients$diagnosis), FUN.VALUE = "", function(kind) {
    paste0(diagnoses[[kind]], ": ", show_values(diagnosed(model, kind), most), ".")
  })
  c(unname(lines), if (length(model[["arbitrary"]]) > 0) {
    paste0("Arbitrary at the covariates' means: ", show_values(model$arbitrary, most), ".")
  })
}

# `at_default` names the parameters that have run down to a lower bound which the user did not set.
warn_of_diagnoses <- function(fit, at_default) {
  if (!fit$converged) {
    warn(
      "The fit did not converge, so its estimates and standard errors are not to be trusted. ",
      "Try other starting values, or a model with fewer parameters."
    )
  }
  lines <- describe_diagnoses(fit$model, c("far", "confounded"), most = 10)
  if (length(lines) > 0) {
    warn(
      "The data do not determine some parameters, whose values are arbitrary.\n",
      paste(lines, collapse = "\n"), "\nTie them, hold them with `fixed`, or leave them out."
    )
  }
  at_default <- intersect(at_default, diagnosed(fit$model, "bound"))
  if (length(at_default) > 0) {
    warn(
      "The fit ended with ", show_values(at_default), " at the default lower bound of 0. If a ",
      "negative value makes sense, give `lower = c(",
      deparse1(as.name(at_default[1]), backtick = TRUE),
      " = -Inf)`. If not, give `lower = 0` to say so."
    )
  }
}

# Ties and held rates beside effects mean here what they do not mean in msm.
warn_of_meanings <- function(model, given, arguments) {
  is_constrained <- any(model$coefficients$is_held, duplicated(model[["ties"]]$variable))
  if (!is_constrained || !any(model$coefficients$scale == "effect")) {
    return()
  }
  rate <- model$index[, 1]
  effect <- model$index[, -1, drop = FALSE]
  is_free <- array(
    effect %in% which(!with_offsets(model, model$coefficients$is_held, TRUE)), dim(effect)
  )
  # A tree's first group of branches or sites is the natural place to state a rate.
  is_off_centre <- abs(model$means) > 0.25 * sqrt(diag(model$covariance)) &
    (is.null(given[["tree"]]) | colSums(model$terms != 0 & model$terms != 1) > 0)
  is_moved <- c(is_free %*% is_off_centre) > 0
  is_held <- model$coefficients$is_held[rate] & model$coefficients$value[rate] > -Inf
  group <- rate_groups(model)$group
  is_divided <- rate %in% rate[group != group[match(rate, rate)]]
  names <- unique(model$ties$names[rate[is_moved & (is_held | is_divided)]])
  if (length(names) > 0) {
    warn(
      show_values(names), if (length(names) > 1) " are" else " is", " held or tied where the ",
      "covariates are 0, whereas msm does that at their means. Centre the covariates at the ",
      "values that are meant."
    )
  }
  is_shared <- duplicated(group) & rowSums(is_free) > 0
  if (is.matrix(arguments$equal) && inherits(given, "ctmc_panel") && any(is_shared)) {
    warn(
      "The rates that `equal` ties share their effects too, which in msm's `qconstraint` they do ",
      "not. If that is meant, write `equal = list(rates = )`. If not, add to that list a matrix ",
      "of NA for each term."
    )
  }
}
