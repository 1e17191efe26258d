# Plots of the jumps that were observed against those that a fit expects.

#' Plot what was observed against what a fit expects
#'
#' Plots the jumps of each kind in each of five bands of time against the number that the fit
#' expects, as [goodness_of_fit()] counts them. Both axes are on the scale of the square root, where
#' chance moves all counts about equally. The points furthest from the line are labelled.
#'
#' The band is two standard deviations to each side if every jump was seen. The points stray less
#' where many were not, so a point outside it is a misfit, but one inside may be too.
#' `plot(goodness_of_fit(fit))` allows for that.
#'
#' @param x A `ctmc_fit` from [fit_rates()].
#' @param max_labels A whole number, 0 or more: the most points to label.
#' @param ... Further arguments for [title()], such as `main` and `xlab`.
#' @return Invisibly, a data frame with the factors `from` and `to`, the numbers `observed` and
#'   `fitted`, and the factor `group` for the band of time.
#' @family fitting
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' allowed <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' plot(fit_rates(allowed, given_panel(state ~ years, PTNUM, msm::cav, exact = 4)), max_labels = 4)
#' @export
plot.ctmc_fit <- function(x, max_labels = 12, ...) {
  max_labels <- check_count(max_labels, "max_labels", least = 0)
  problem <- suppressWarnings(read_problem(x), "ctmcbridge_warning")
  groups <- read_groups(problem, NULL)
  table <- table_of_counts(count_by_group(problem, groups), groups, problem$rates$states[])
  if (!any(table$fitted > 0)) {
    abort_input("The fit expects no jump, so there is nothing to plot.")
  }
  draw_counts(table, max_labels)
  titles <- list(xlab = "Jumps that the fit expects", ylab = "Jumps, given the data")
  do.call(graphics::title, utils::modifyList(titles, list(...)))
  invisible(table[c(2:5, 1)])
}

draw_counts <- function(table, max_labels) {
  x <- sqrt(table$fitted)
  y <- sqrt(table$observed)
  top <- 1.05 * max(x, y)
  graphics::plot.new()
  graphics::plot.window(c(0, top), c(0, top))
  # The square root of a Poisson count has a standard deviation of about 1/2.
  ends <- c(-top, 2 * top)
  graphics::polygon(c(ends, rev(ends)), c(ends - 1, rev(ends) + 1), col = "#EEEEEE", border = NA)
  graphics::abline(0, 1, col = "#999999")
  ticks <- pretty(c(0, top))^2
  labels <- format(ticks, big.mark = ",", trim = TRUE, drop0trailing = TRUE)
  graphics::axis(1, sqrt(ticks), labels)
  graphics::axis(2, sqrt(ticks), labels)
  graphics::box(bty = "l")
  colours <- grDevices::hcl.colors(nlevels(table$group) + 1)[-nlevels(table$group) - 1]
  graphics::points(x, y, pch = 16, col = colours[table$group])
  graphics::legend(
    "topleft", levels(table$group),
    pch = 16, col = colours, bty = "n", cex = 0.9, title = "Time", title.adj = 0.1
  )
  label_points(x, y, paste(table$from, "to", table$to), max_labels)
}

# Labels the worst points first, on the side away from the line, and leaves out any that collide.
label_points <- function(x, y, labels, most) {
  size <- 0.8
  width <- graphics::strwidth(labels, cex = size) + graphics::xinch(0.1)
  height <- 1.3 * graphics::strheight("M", cex = size)
  is_left <- (y > x & x - width > graphics::par("usr")[1]) | x + width > graphics::par("usr")[2]
  centre <- x + ifelse(is_left, -width, width) / 2
  shown <- integer()
  for (i in utils::head(order(-abs(y - x)), most)) {
    is_near <- abs(centre[shown] - centre[i]) < (width[shown] + width[i]) / 2
    if (!any(is_near & abs(y[shown] - y[i]) < height)) shown <- c(shown, i)
  }
  if (length(shown) > 0) {
    graphics::text(x[shown], y[shown], labels[shown], pos = 4 - 2 * is_left[shown], cex = size)
  }
}

#' @rdname goodness_of_fit
#' @param x A `ctmc_goodness`. Its plot has a panel for each kind of jump, or for the 12 that fit
#'   worst. The points are observed over fitted, and the grey bars are two standard deviations to
#'   each side of 1. They err on the wide side, most of all where the model matches a term by its
#'   design. A point outside its bar is red, as up to one in 20 is by chance.
#' @param digits A whole number: the significant digits to print.
#' @param ... For `plot()`, further arguments for [title()], such as `xlab`.
#' @export
plot.ctmc_goodness <- function(x, ...) {
  terms <- x$terms[x$terms$fitted > 1e-6, ]
  check_argument(nrow(terms) > 0, x, "x", "the check of a fit that expects some jumps")
  misfits <- (terms$observed - terms$fitted)^2 / terms$error^2
  misfits <- tapply(misfits, droplevels(terms$kind), sum)
  kinds <- names(misfits)[rank(-misfits, ties.method = "first") <= 12]
  labels <- levels(terms$group)
  old <- graphics::par(c("mfrow", "mar", "mgp", "cex"))
  on.exit(graphics::par(old))
  graphics::par(mfrow = rev(grDevices::n2mfrow(length(kinds))), mgp = c(2.7, 0.7, 0))
  depth <- min(0.35 * max(nchar(labels)), 7) + 1.5 + !is.null(list(...)$xlab)
  graphics::par(mar = c(depth, 4, 2, 0.5))
  for (kind in kinds) {
    draw_ratios(terms[terms$kind == kind, ], labels)
    titles <- list(main = kind, ylab = "Observed / fitted", font.main = 1)
    titles <- utils::modifyList(titles, list(...))
    do.call(graphics::title, titles[names(titles) != "xlab"])
    graphics::title(xlab = titles$xlab, line = depth - 1.2)
  }
  invisible(x)
}

draw_ratios <- function(terms, labels) {
  at <- as.integer(terms$group)
  ratios <- terms$observed / terms$fitted
  margins <- 2 * terms$error / terms$fitted
  graphics::plot.new()
  graphics::plot.window(
    c(0.5, length(labels) + 0.5),
    range(ratios, pmax(1 - margins, 0), pmin(1 + margins, 3), 0.9, 1.1)
  )
  lower <- pmax(1 - margins, 0)
  graphics::rect(at - 0.4, lower, at + 0.4, 1 + margins, col = "#E4E4E4", border = NA)
  graphics::abline(h = 1, col = "#999999")
  is_outside <- abs(terms$observed - terms$fitted) > 2 * terms$error
  graphics::points(at, ratios, pch = 16, cex = 1.2, col = c("#332288", "#CC3311")[1 + is_outside])
  graphics::axis(1, seq_along(labels), FALSE)
  below <- graphics::par("usr")[3] - graphics::yinch(0.12)
  graphics::text(seq_along(labels), below, labels, srt = 45, adj = 1, xpd = NA, cex = 0.9)
  graphics::axis(2, las = 1)
  graphics::box(bty = "l")
}
