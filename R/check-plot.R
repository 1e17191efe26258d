#' Plot what was observed against what a fit expects
#'
#' Counts the pairs of states in neighbouring observations, and plots each count against its
#' expectation under the fit. Both axes are on the scale of the square root, where chance moves
#' all counts about equally. The band is about two standard deviations to each side, if the pairs
#' are independent. The points furthest from the line are labelled.
#'
#' | Observations | A pair | Its expectation |
#' |---|---|---|
#' | Endpoints | The start and the end | Given the start |
#' | A panel | One known state and the next | Given all the earlier visits |
#' | Tips or an alignment | Two tips that are next to each other, in either order | From the root |
#'
#' A jump whose time is known is expected by its cumulative hazard. With misclassification,
#' the pairs are of what was seen. Otherwise an observation that allows several states is in no
#' pair, with a warning if it is censored. The pairs on a tree share their ancestors, so they stray
#' further than the band suggests.
#'
#' @param x A `ctmc_fit` from [fit_rates()].
#' @param max_labels A whole number, 0 or more: the most points to label.
#' @param ... Further arguments for [title()], such as `main` and `xlab`.
#' @return Invisibly, a data frame with the factors `from` and `to` and the numbers `observed` and
#'   `fitted`. It has a row for each pair that can occur.
#' @family fitting
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' start <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' plot(fit_rates(start, given_panel(state ~ years, PTNUM, msm::cav, exact = 4)), max_labels = 4)
#' @export
plot.ctmc_fit <- function(x, max_labels = 12, ...) {
  max_labels <- check_count(max_labels, "max_labels", least = 0)
  pairs <- count_pairs(x)
  cells <- which(pairs$observed + pairs$fitted > 0)
  if (length(cells) == 0) {
    abort_input("No two neighbouring observations both show a state, so there is nothing to plot.")
  }
  states <- factor(rownames(pairs$fitted), rownames(pairs$fitted))
  table <- data.frame(
    from = states[row(pairs$fitted)[cells]], to = states[col(pairs$fitted)[cells]],
    observed = pairs$observed[cells], fitted = pairs$fitted[cells]
  )
  table <- `rownames<-`(table[order(table$from, table$to), ], NULL)
  draw_pairs(table, if (is.null(x$given[["tree"]])) " to " else " and ", max_labels)
  titles <- list(xlab = "Pairs that the fit expects", ylab = "Pairs observed")
  do.call(graphics::title, utils::modifyList(titles, list(...)))
  invisible(table)
}

draw_pairs <- function(table, conjunction, max_labels) {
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
  is_same <- table$from == table$to
  colours <- c("Different states" = "#CC6677", "The same state" = "#332288")
  graphics::points(x, y, pch = c(16, 17)[1 + is_same], col = colours[1 + is_same])
  graphics::legend("topleft", names(colours), pch = c(16, 17), col = colours, bty = "n", cex = 0.9)
  label_points(x, y, paste0(table$from, conjunction, table$to), max_labels)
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
