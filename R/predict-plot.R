#' Plot predictions
#'
#' Draws each state's probability, or the time spent in it, against time, with its confidence band.
#' Rates, sojourns and predictions for one time are drawn as points with their intervals. There is
#' a panel for each row of `newdata`.
#'
#' @param x A `ctmc_prediction` from [predict.ctmc_fit()], or some of its rows.
#' @param from `NULL`, or a string or number: the state in which the paths start. For probabilities
#'   and lengths of stay the default is the first.
#' @param colours `NULL`, or a character vector with a colour for each state.
#' @param ... Further arguments for [title()], such as `xlab`.
#' @return `x`, invisibly.
#' @family fitting
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' start <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' given <- given_panel(state ~ years, PTNUM, msm::cav, exact = 4, covariates = ~dage)
#' fit <- fit_rates(start, given, effects = list("well-mild" = ~dage, "well-dead" = ~dage))
#' plot(predict(fit, data.frame(dage = c(20, 50)), time = seq(0, 15, 0.5)), xlab = "Years")
#' @export
plot.ctmc_prediction <- function(x, from = NULL, colours = NULL, ...) {
  is_whole <- all(c("from", "estimate", "lower", "upper") %in% names(x)) && nrow(x) > 0
  check_argument(is_whole, x, "x", "some rows of a prediction, with all its columns")
  shown <- rows_to_plot(x, from)
  covariates <- shown[seq_len(min(match(c("time", "from"), names(x)), na.rm = TRUE) - 1)]
  values <- Map(paste, names(covariates), "=", lapply(covariates, format, trim = TRUE, digits = 4))
  titles <- if (length(values) > 0) do.call(paste, c(unname(values), sep = ", ")) else ""
  panels <- split(shown, factor(titles, unique(titles)))
  if (length(panels) > 16) {
    abort_input("There would be ", length(panels), " panels. Plot 16 rows of `newdata` or fewer.")
  }
  if (length(panels) > 1) {
    old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4, 4, 2, 1) + 0.1)
    on.exit(graphics::par(old))
  }
  has_curves <- length(unique(shown[["time"]])) > 1
  states <- levels(x$from)
  colours <- if (is.null(colours)) state_palette(length(states)) else check_colours(colours, states)
  top <- max(Filter(is.finite, c(shown$upper, shown$estimate)), 0)
  for (i in seq_along(panels)) {
    graphics::plot.new()
    if (has_curves) {
      draw_curves(panels[[i]], top, colours, has_legend = i == 1)
    } else {
      draw_intervals(panels[[i]], top, colours)
    }
    graphics::axis(2, las = 1)
    graphics::box(bty = "l")
    labels <- list(main = names(panels)[i], xlab = if (has_curves) "Time", font.main = 1)
    labels$ylab <- name_prediction(attr(x, "type"), shown)
    do.call(graphics::title, utils::modifyList(labels, list(...)))
  }
  invisible(x)
}

rows_to_plot <- function(x, from) {
  if (is.null(from) && is.null(x[["time"]])) {
    return(x)
  }
  states <- levels(x$from)
  if (!is.null(from)) {
    check_argument(is.atomic(from) && length(from) == 1, from, "from", "one state")
    from <- match_states(check_labels(from, "from"), read_states(
      list(states, NULL), length(states)
    ),
                         function(i) "`from`")
  }
  is_shown <- as.integer(x$from) == from %||% as.integer(x$from[1])
  check_argument(any(is_shown), states[from], "from", "a state that the prediction starts from")
  # An endless span has no place beside others on an axis of time.
  is_finite <- is.finite(x[["time"]] %||% 0)
  x[is_shown & (is_finite | !any(is_finite)), ]
}

name_prediction <- function(type, shown) {
  start <- paste0(", starting in ", shown$from[1])
  if (is.null(shown[["time"]])) {
    if (is.null(shown[["to"]])) "Mean sojourn time" else "Rate"
  } else {
    name <- c(probs = "Probability", dwell = "Expected time in the state", other = "Estimate")
    paste0(name[[type %||% "other"]], start)
  }
}

draw_curves <- function(panel, top, colours, has_legend) {
  graphics::plot.window(range(panel$time), c(0, top))
  graphics::axis(1)
  panel <- panel[order(panel$time), ]
  states <- sort(unique(as.integer(panel$to)))
  for (state in states) {
    curve <- panel[as.integer(panel$to) == state, ]
    band <- curve[!is.na(curve$upper), ]
    graphics::polygon(
      c(band$time, rev(band$time)), c(band$lower, rev(band$upper)),
      col = grDevices::adjustcolor(colours[state], 0.25), border = NA
    )
    graphics::lines(curve$time, curve$estimate, col = colours[state], lwd = 2)
  }
  if (has_legend) {
    # Probabilities start at the top left, and lengths of stay at the bottom.
    corner <- if (max(panel$estimate[panel$time == panel$time[1]]) > top / 2) "top" else "topleft"
    graphics::legend(
      corner, levels(panel$to)[states],
      col = colours[states], lwd = 2, bty = "n", cex = 0.9, ncol = ceiling(length(states) / 6)
    )
  }
}

draw_intervals <- function(panel, top, colours) {
  at <- seq_len(nrow(panel))
  is_rate <- is.null(panel[["time"]]) && !is.null(panel[["to"]])
  state <- panel[["to"]] %||% panel$from
  labels <- if (is_rate) paste(panel$from, "to", panel$to) else as.character(state)
  graphics::plot.window(c(0.5, nrow(panel) + 0.5), c(0, top))
  graphics::axis(1, at, sub(" to ", "\nto ", labels), padj = 0.5, cex.axis = 0.8, gap.axis = 0)
  graphics::segments(at, panel$lower, y1 = panel$upper, col = colours[state], lwd = 2)
  graphics::points(at, panel$estimate, pch = 16, col = colours[state])
}
