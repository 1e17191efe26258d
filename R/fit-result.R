# Makes a fit from the optimum of its likelihood.

# The `report` of a block, from its own share of the optimum, has
# * its `coefficients`, their `jacobian` in its parameters, and the diagnosis of each `if_flat`;
# * any `derived` tables for a summary, each of `values` with their `jacobian`;
# * perhaps a function for further fields that are to be `kept` in the model.
new_fit <- function(model, given, likelihood, optimum) {
  stated <- model
  reports <- report_blocks(likelihood, optimum)
  gather <- function(field) do.call(c, lapply(reports, `[[`, field))
  loadings <- find_loadings(optimum$curvature, do.call(rbind, lapply(reports, `[[`, "jacobian")))
  derived <- lapply(gather("derived"), function(table) {
    errors <- standard_errors(find_loadings(optimum$curvature, table$jacobian))
    cbind(estimate = table$values, error = errors)
  })
  diagnosis <- ifelse(is.na(standard_errors(loadings)), gather("if_flat"), NA_character_)
  model <- with_estimates(model, gather("coefficients"), diagnosis, derived$at_means)
  kept <- if (!is.null(reports[[1]]$kept)) reports[[1]]$kept()
  model[names(kept)] <- kept
  theta <- split(optimum$theta, factor(likelihood$owner, seq_along(likelihood$blocks)))
  if (length(model$fitted) > 0) {
    given <- change_given(set_parts(given, likelihood$blocks[-1], theta[-1]), NULL)
  }
  rates <- own_rates(model, given)
  if (optimum$is_rounded) {
    optimum$value <- suppressWarnings(log_likelihood(rates, given))
  }
  model$first_lengths <- NULL
  names <- model$coefficients$name
  fit <- structure(class = "ctmc_fit", list(
    coefficients = stats::setNames(model$coefficients$value, names),
    covariance = `dimnames<-`(find_covariance(loadings), list(names, names)), loadings = loadings,
    derived = derived, log_likelihood = optimum$value,
    n_parameters = length(optimum$theta) + model[["n_counted"]] %||% 0L,
    converged = optimum$is_converged, rates = rates, given = given, model = model,
    format = current_format
  ))
  warn_of_diagnoses(fit, names[which(reports[[1]]$is_at_default %||% FALSE)])
  warn_swapped_states(swapped_states(model, fit$coefficients), "this fit", "hold their errors")
  if ("lengths" %in% model$fitted) {
    fit <- without_undetermined(fit, likelihood$model$read(theta[[1]]))
  } else {
    warn_held_lengths(stated, given, rates, fit$log_likelihood)
  }
  fit
}

# The rates in the regimes of the model's own observations.
own_rates <- function(model, given) {
  rates <- rates_at(model, model$own)
  if (!is.null(model[["ties"]]) && !is.matrix(rates)) {
    dimnames(rates)[3] <- list(regime_labels(given))
  }
  rates
}

# A fit of lengths, in which those that the data cannot tell count for nothing.
without_undetermined <- function(fit, rates) {
  found <- undetermined_lengths(fit$given, rates)
  warn_undetermined_lengths(found, fit$given$tree)
  fit$n_parameters <- fit$n_parameters - length(found$arbitrary) - length(found$pairs)
  if (length(c(found$arbitrary, fit$given[["arbitrary_edges"]])) > 0) {
    fit$given <- change_given(fit$given, list(arbitrary_edges = found$arbitrary))
  }
  fit
}

# The reports of the blocks that have coefficients, with Jacobians in all their parameters.
report_blocks <- function(likelihood, optimum) {
  owner <- likelihood$owner[likelihood$kind != "length"]
  reported <- which(lengths(lapply(likelihood$blocks, `[[`, "report")) > 0)
  lapply(reported, function(block) {
    widen <- function(x) {
      wide <- matrix(0, nrow(x), length(owner))
      wide[, owner == block] <- x
      wide
    }
    point <- lapply(optimum[c("theta", "origin", "information")], `[`, likelihood$owner == block)
    report <- likelihood$blocks[[block]]$report(c(point, distance = optimum$distance))
    report$jacobian <- widen(report$jacobian)
    report$derived <- lapply(report$derived, function(table) {
      replace(table, "jacobian", list(widen(table$jacobian)))
    })
    report
  })
}
