# From Okabe and Ito's colours, which are safe for colour-blind readers.
sampler_colours <- c(
  rejection = "#D55E00", direct = "#0072B2", uniformization = "#009E73"
)

#' @rdname calibrate_costs
#' @export
plot.ctmc_costs <- function(x, ...) {
  if (is.null(x$timings)) {
    abort_input("These costs have no timings to plot. Use `calibrate_costs()`.")
  }
  timings <- x$timings[x$timings$steps == min(x$timings$steps), ]
  shapes <- c(dense = 16, sparse = 1, irreversible = 2)
  old <- graphics::par(mfrow = c(1, 2), mar = c(4.1, 4.6, 2.1, 0.6), oma = c(3, 0, 0, 0))
  on.exit(graphics::par(old))
  titles <- c(alpha = "alpha: to prepare", beta = "beta: for each step")
  for (part in names(titles)) {
    shown <- timings[timings$parameter %in% paste0(samplers, "_", part), ]
    colour <- sampler_colours[sub("_.*", "", shown$parameter)]
    graphics::plot(
      shown$states, shown$seconds,
      log = "xy", col = colour, pch = shapes[shown$shape], yaxt = "n",
      ylim = range(shown$seconds, shown$fitted),
      xlab = "Number of states", ylab = "", main = titles[[part]], font.main = 1
    )
    graphics::axis(2, 10^(-9:0), show_seconds(10^(-9:0)), las = 1)
    for (rows in split(seq_along(colour), paste(shown$parameter, shown$shape))) {
      graphics::lines(
        shown$states[rows], shown$fitted[rows],
        col = colour[rows[1]], lty = match(shown$shape[rows[1]], names(shapes))
      )
    }
  }
  middle <- graphics::grconvertX(0.5, "ndc")
  below <- function(lines, ...) {
    graphics::legend(
      middle, graphics::grconvertY(lines, "lines"), ...,
      xjust = 0.5, yjust = 0.5, horiz = TRUE, bty = "n", xpd = NA, cex = 0.9
    )
  }
  below(2.2, legend = samplers, col = sampler_colours, lwd = 3)
  below(1, legend = names(shapes), pch = shapes, lty = seq_along(shapes))
  invisible(x)
}
