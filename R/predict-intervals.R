# The `estimate`, `lower` and `upper` of a `quantity` from `over_cases()`.

delta_intervals <- function(quantity, fit, level) {
  rates <- quantity$rates
  centre <- rates$at(0)
  value <- quantity$link(centre)
  # A step moves the log of no rate by much more than 1e-6, which leaves six digits of a slope.
  slope <- function(direction) {
    moved <- unlist(rates$at(direction * 1e-3), use.names = FALSE)
    logs <- abs(log(moved / unlist(centre, use.names = FALSE)))
    reach <- 1e3 * max(logs[is.finite(logs)], 0)
    if (reach < 1e-9) {
      return(numeric(length(value)))
    }
    step <- 1e-6 / reach
    replace((quantity$link(rates$at(step * direction)) - value) / step, !is.finite(value), 0)
  }
  variances <- lapply(fit$loadings, function(axes) {
    Reduce(
      function(sum, axis) sum + slope(axes[, axis])^2, seq_len(ncol(axes)), 0 * seq_along(value)
    )
  })
  # A standard error of 1e-4 along a flat axis is an error of the differences.
  is_arbitrary <- variances$flat > pmax(variances$errors, 1e-8)
  margin <- replace(stats::qnorm((1 + level) / 2) * sqrt(variances$errors), is_arbitrary, NA)
  margin[isTRUE(quantity[["has_unknown_ends"]]) & is.infinite(value)] <- NA
  table <- fit$model$coefficients
  unsure <- table$name[rates$is_acting & !table$diagnosis %in% c(NA, "fixed", "idle")]
  if (length(unsure) > 0) {
    warn(
      "These predictions rest on ", show_values(unsure), ", for which the fit has no ",
      "standard error. The intervals take ", if (length(unsure) > 1) "them" else "it",
      " as known", if (anyNA(margin)) ", or are NA where there can be none",
      ". `confint(method = \"profile\")` shows what the data allow."
    )
  }
  lapply(list(estimate = value, lower = value - margin, upper = value + margin), quantity$inverse)
}

# `fit` is from `fit_of_draws()`.
credible_intervals <- function(quantity, draws, fit, level, n_draws) {
  chosen <- choose_draws(draws, min(n_draws, prod(dim(draws)[1:2])), 0.5)
  table <- fit$model$coefficients
  link_at <- function(row) {
    shift <- replace(pmax(chosen$coefficients_of(row), -1e300) - table$value, table$is_held, 0)
    quantity$link(quantity$rates$at(shift))
  }
  first <- link_at(chosen$rows[1])
  check_bytes(24 * length(first) * length(chosen$rows))
  values <- matrix(vapply(chosen$rows, link_at, first), length(first))
  # A quantile is one of the draws, so that it is the same on any scale.
  sorted <- matrix(values[order(row(values), values)], ncol = length(first))
  shares <- c(estimate = 0.5, lower = (1 - level) / 2, upper = (1 + level) / 2)
  lapply(shares, function(share) {
    quantity$inverse(sorted[min(max(round(share * (nrow(sorted) + 1)), 1), nrow(sorted)), ])
  })
}
