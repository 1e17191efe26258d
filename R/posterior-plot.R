# Plots the draws of rates that depend on the neighbours as a mutation signature.

#' @rdname plot.ctmc_context
#' @export
plot.ctmc_draws <- function(x, type = "rates", ...) {
  type <- check_choice(type, "type", c("rates", "factors"))
  opened <- open_draws(x)
  model <- opened$model
  if (!inherits(model, "ctmc_context_model")) {
    abort_input(
      "Only draws of rates from `rates_context()` have a plot. Plot `predict()` of others, or ",
      "their traces, as in `matplot(draws[, , 1], type = \"l\")`."
    )
  }
  n_regimes <- length(model$contexts)
  check_argument(n_regimes <= 4, n_regimes, "x", "draws for 4 regimes or fewer")
  panels <- if (n_regimes > 1) list(mfrow = c(n_regimes, 1))
  old <- graphics::par(c(list(mar = signature_margins), panels))
  on.exit(graphics::par(old))
  tables <- lapply(seq_len(n_regimes), summarise_signature, draws = x, model = model, type = type)
  top <- max(unlist(lapply(tables, `[[`, "upper")))
  for (i in seq_along(tables)) {
    titles <- list(...)
    regime <- names(model$contexts)[i]
    if (!is.null(regime)) {
      titles$main <- paste(c(titles$main, describe_row(regimes(opened$given), i)), collapse = ": ")
    }
    draw_signature(tables[[i]]$estimate, tables[[i]][c("lower", "upper")], top, type, titles)
    tables[[i]]$regime <- regime
  }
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
    drawn <- context
    drawn$factors[drawn$factors > 0] <- x[-seq_along(model$ties$names)]
    drawn$table <- c(tied_table(model$ties, x)) * cell_factors(drawn$matches, drawn$factors)
    rowMeans(signature_of(drawn, type))
  })
  limits <- apply(heights, 1, stats::quantile, c(0.5, 0.025, 0.975), names = FALSE)
  data.frame(
    type = rownames(heights), estimate = limits[1, ], lower = limits[2, ], upper = limits[3, ],
    row.names = NULL
  )
}
