#' Plot predictions
#'
#' Draws the prediction for each state or set of states against time, with its band. Predictions for
#' one time from several values of `start` are drawn against those. All others are drawn as points
#' with their intervals. There is a panel for each row of `newdata`. A difference has a line at 0.
#'
#' @param x A `ctmc_prediction` from [predict.ctmc_fit()], or some of its rows.
#' @param from `NULL`, or a string or number: the state in which the paths start. Where there is a
#'   `time`, the default is the first.
#' @param colours `NULL`, or a character vector with a colour for each state or set.
#' @param ... Further arguments for [title()], such as `xlab`.
#' @return `x`, invisibly.
#' @family fitting
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' allowed <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' given <- given_panel(state ~ years, PTNUM, msm::cav, exact = 4, covariates = ~dage)
#' fit <- fit_rates(allowed, given, effects = list("well-mild" = ~dage, "well-dead" = ~dage))
#' plot(predict(fit, data.frame(dage = c(20, 50)), time = seq(0, 15, 0.5)), xlab = "Years")
#' @export
plot.ctmc_prediction <- function(x, from = NULL, colours = NULL, ...) {
  is_whole <- all(c("from", "estimate", "lower", "upper") %in% names(x)) && nrow(x) > 0
  check_argument(is_whole, x, "x", "some rows of a prediction, with all its columns")
  shown <- rows_to_plot(x, from)
  is_varied <- function(name) length(unique(shown[[name]])) > 1
  axis <- Find(is_varied, c("time", "start"[!is.null(shown[["time"]])]))
  covariates <- shown[seq_len(min(match(c("time", "from"), names(x)), na.rm = TRUE) - 1)]
  covariates <- covariates[!names(covariates) %in% axis]
  # What the panels share would crowd out what tells them apart.
  differs <- vapply(names(covariates), is_varied, NA)
  if (any(differs)) covariates <- covariates[differs]
  values <- Map(paste, names(covariates), "=", lapply(covariates, format, trim = TRUE, digits = 4))
  titles <- if (length(values) > 0) do.call(paste, c(unname(values), sep = ", ")) else ""
  panels <- split(shown, factor(titles, unique(titles)))
  if (length(panels) > 16) {
    abort_input("There would be ", length(panels), " panels, and the most is 16. Plot fewer rows.")
  }
  if (length(panels) > 1) {
    old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(4, 4, 2, 1) + 0.1)
    on.exit(graphics::par(old))
  }
  states <- levels(x[["to"]] %||% x$from)
  colours <- if (is.null(colours)) state_palette(length(states)) else check_colours(colours, states)
  limits <- range(Filter(is.finite, c(shown$lower, shown$upper, shown$estimate)), 0)
  is_difference <- isTRUE(attr(x, "is_difference")) || limits[1] < 0
  for (i in seq_along(panels)) {
    graphics::plot.new()
    if (is.null(axis)) {
      draw_intervals(panels[[i]], limits, colours)
    } else {
      draw_curves(panels[[i]], axis, limits, colours, has_legend = i == 1)
    }
    if (is_difference) graphics::abline(h = 0, col = "#999999")
    graphics::axis(2, las = if (is_difference) 0 else 1)
    graphics::box(bty = "l")
    labels <- list(main = names(panels)[i], font.main = 1)
    labels$xlab <- if (!is.null(axis)) c(time = "Time", start = "Start")[[axis]]
    labels$ylab <- name_prediction(attr(x, "type"), shown, is_difference)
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

name_prediction <- function(type, shown, is_difference) {
  names <- c(
    probs = "probability", dwell = "expected time", jumps = "expected entries",
    passage = "probability of passage", other = "estimate"
  )
  name <- if (is.null(shown[["time"]])) {
    if (is.null(shown[["to"]])) "mean sojourn time" else "rate"
  } else {
    paste0(names[[type %||% "other"]], ", starting in ", shown$from[1])
  }
  sub("^(.)", "\\U\\1", paste0(if (is_difference) "difference in ", name), perl = TRUE)
}

# The column `axis` goes along the bottom.
draw_curves <- function(panel, axis, limits, colours, has_legend) {
  panel <- panel[order(panel[[axis]]), ]
  x <- panel[[axis]]
  graphics::plot.window(range(x), limits)
  graphics::Axis(x, side = 1)
  is_drawn <- is.finite(panel$estimate)
  states <- sort(unique(as.integer(panel$to[is_drawn])))
  for (state in states) {
    curve <- which(as.integer(panel$to) == state)
    has_limit <- is.finite(panel$upper[curve])
    for (band in split(curve[has_limit], cumsum(!has_limit)[has_limit])) {
      graphics::polygon(
        x[c(band, rev(band))], c(panel$lower[band], rev(panel$upper[band])),
        col = grDevices::adjustcolor(colours[state], 0.25), border = NA
      )
    }
    graphics::lines(x[curve], panel$estimate[curve], col = colours[state], lwd = 2)
  }
  if (has_legend && length(states) > 0) {
    # The legend goes where the curves are lowest.
    third <- findInterval(x, min(x) + diff(range(x)) * 1:2 / 3)
    heights <- vapply(0:2, function(i) max(panel$estimate[is_drawn & third == i], -Inf), 0)
    graphics::legend(
      c("topleft", "top", "topright")[which.min(replace(heights, heights == -Inf, Inf))],
      levels(panel$to)[states],
      col = colours[states], lwd = 2, bty = "n", cex = 0.9, ncol = ceiling(length(states) / 6)
    )
  }
}

draw_intervals <- function(panel, limits, colours) {
  at <- seq_len(nrow(panel))
  is_rate <- is.null(panel[["time"]]) && !is.null(panel[["to"]])
  state <- panel[["to"]] %||% panel$from
  labels <- if (is_rate) paste(panel$from, "to", panel$to) else as.character(state)
  graphics::plot.window(c(0.5, nrow(panel) + 0.5), limits)
  graphics::axis(1, at, sub(" to ", "\nto ", labels), padj = 0.5, cex.axis = 0.8, gap.axis = 0)
  graphics::segments(at, panel$lower, y1 = panel$upper, col = colours[state], lwd = 2)
  graphics::points(at, panel$estimate, pch = 16, col = colours[state])
}
