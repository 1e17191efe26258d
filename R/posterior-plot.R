# Plots the draws of rates that depend on the neighbours as a mutation signature.

#' @rdname plot.ctmc_context
#' @export
plot.ctmc_draws <- function(x, type = "rates", ...) {
  type <- check_choice(type, "type", c("rates", "factors"))
  model <- open_draws(x)$model
  if (!inherits(model, "ctmc_context_model")) {
    abort_input(
      "Only draws of rates from `rates_context()` have a plot. Plot `predict()` of others, or their ",
      "traces, as in `matplot(draws[, , 1], type = \"l\")`."
    )
  }
  n_regimes <- length(model$contexts)
  check_argument(n_regimes <= 4, n_regimes, "x", "draws for 4 regimes or fewer")
  old <- graphics::par(c(list(mar = signature_margins), if (n_regimes > 1) list(mfrow = c(n_regimes, 1))))
  on.exit(graphics::par(old))
  tables <- lapply(seq_len(n_regimes), function(regime) {
    table <- summarise_signature(x, model, regime, type)
    titles <- utils::modifyList(list(main = names(model$contexts)[regime]), list(...))
    draw_signature(table$estimate, cbind(table$lower, table$upper), type, titles)
    table$regime <- names(model$contexts)[regime]
    table
  })
  invisible(do.call(rbind, tables))
}

summarise_signature <- function(draws, model, regime, type) {
  variables <- matrix(draws, ncol = dim(draws)[3])
  states <- rownames(model$ties$table)
  context <- read_context(model$contexts[[regime]], states)
  factors <- variables[, length(model$ties$names) + which(model$regime == regime), drop = FALSE]
  rows <- unique(round(seq(1, nrow(variables), length.out = 1000)))
  own <- cbind(variables[, seq_along(model$ties$names), drop = FALSE], factors)
  heights <- apply(own[rows, , drop = FALSE], 1, function(x) {
    context$factors[context$factors > 0] <- x[-seq_along(model$ties$names)]
    context$table <- c(tied_table(model$ties, x)) * cell_factors(context$matches, context$factors)
    rowMeans(signature_of(context, type))
  })
  limits <- apply(heights, 1, stats::quantile, c(0.5, 0.025, 0.975), names = FALSE)
  data.frame(
    type = rownames(heights), estimate = limits[1, ], lower = limits[2, ], upper = limits[3, ],
    row.names = NULL
  )
}
