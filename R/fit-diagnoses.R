# The words for what a fit could not determine.

# Why a coefficient has no standard error. A fit holds the key for each as its `trouble`.
diagnoses <- c(
  fixed = "Held fixed", zero = "At zero", idle = "Effects on a rate at zero", bound = "At a bound",
  far = "Running off without limit", confounded = "Not told apart by the data"
)

# A line for each of these `kinds` of diagnosis that a fit has.
describe_diagnostics <- function(fit, kinds = names(diagnoses), most = 30) {
  lines <- vapply(intersect(kinds, fit$trouble), USE.NAMES = FALSE, FUN.VALUE = "", function(kind) {
    paste0(diagnoses[[kind]], ": ", show_values(names(which(fit$trouble == kind)), most), ".")
  })
  arbitrary <- arbitrary_rates(fit)
  if (length(arbitrary) > 0 && "far" %in% kinds) {
    lines <- c(
      lines, paste0("Arbitrary at the covariates' means: ", show_values(arbitrary, most), ".")
    )
  }
  lines
}

# The rates that the data do not determine at the covariates' means.
arbitrary_rates <- function(fit) {
  if (length(fit[["means"]]) == 0) {
    return(character())
  }
  index <- coefficient_index(fit$ties, length(fit$means))
  is_flat <- matrix(c(NA, fit$trouble)[index + 1] %in% c("far", "confounded"), nrow(index))
  is_flat <- rowSums(is_flat)[rate_groups(fit$ties, length(fit$means))$first] > 0
  rownames(fit$at_means)[is_flat & is.na(fit$at_means[, "error"])]
}

# `at_default` names the parameters that have run down to a lower bound which the user did not set.
warn_of_diagnostics <- function(fit, at_default) {
  if (!fit$converged) {
    warn(
      "The fit did not converge, so its estimates and standard errors are not to be trusted. ",
      "Try other starting values, or a model with fewer parameters."
    )
  }
  lines <- describe_diagnostics(fit, c("far", "confounded"), most = 10)
  if (length(lines) > 0) {
    warn(
      "The data do not determine some parameters, whose values are arbitrary.\n",
      paste(lines, collapse = "\n"), "\nTie them, hold them with `fixed`, or leave them out."
    )
  }
  at_default <- intersect(at_default, names(which(fit$trouble == "bound")))
  if (length(at_default) > 0) {
    warn(
      "The fit ended with ", show_values(at_default), " at the default lower bound of 0. If a ",
      "negative value makes sense, give `lower = c(",
      deparse1(as.name(at_default[1]), backtick = TRUE),
      " = -Inf)`. If not, give `lower = 0` to say so."
    )
  }
}
