# Plots rates that depend on the neighbours as a mutation signature.

#' Plot rates as a mutation signature
#'
#' Draws a bar for each of the 96 types of substitution, in the order and colours that are usual
#' for mutation signatures: six changes from C or T, each between 16 pairs of neighbours.
#'
#' A type stands for both strands, so `A[C>T]G` is also `C[G>A]T`. Its bar is the mean of the two.
#' If they differ, a thin line runs from one to the other.
#'
#' The bars are rates for one triplet. A published signature shows shares of all mutations, which
#' also depend on how common each triplet is.
#'
#' For draws from [sample_rates()], the bars are the posterior's medians and the lines are its 95%
#' intervals. There is a panel for each regime. With `factors = "spectrum"`, the data tell each
#' type's rate, but not how it divides into a base rate and a factor, so plot the rates.
#'
#' @param x An object from [rates_context()], or draws of such rates.
#' @param type A string: `"rates"` for the rates with their factors, or `"factors"` for the
#'   product of the factors alone.
#' @param ... Further arguments for [title()], such as `main` and `ylab`.
#' @return The heights of the 96 bars, invisibly, as a numeric vector named by type. For draws, a
#'   data frame with the `type`, any `regime`, and the `estimate`, `lower` and `upper`.
#' @examples
#' rates <- rates_context(rates_hky(kappa = 2), c("N[C>T]G" = 10, "T[C>K]W" = 4))
#' plot(rates)
#' plot(rates, type = "factors", main = "CpG and APOBEC")
#' @export
plot.ctmc_context <- function(x, type = "rates", ...) {
  type <- check_choice(type, "type", c("rates", "factors"))
  strands <- signature_of(read_context(x), type)
  heights <- rowMeans(strands)
  differs <- abs(strands[, 1] - strands[, 2]) > 1e-9 * heights
  old <- graphics::par(mar = signature_margins)
  on.exit(graphics::par(old))
  draw_signature(heights, replace(strands, !differs, NA), max(strands), type, list(...))
  invisible(heights)
}

signature_margins <- c(3.1, 4.1, 4.1, 0.6)

# The rates or the factors of the 96 types, with a column for each strand.
signature_of <- function(context, type) {
  values <- if (type == "rates") context$table else cell_factors(context$matches, context$factors)
  types <- signature_types(context$base$states)
  cells <- c(types$cell, other_strand(context$base$states)[types$cell])
  matrix(values[cells], ncol = 2, dimnames = list(types$name, NULL))
}

# A thin line joins the two columns of `ends`.
draw_signature <- function(heights, ends, top, type, titles) {
  types <- signature_types(nucleotides)
  graphics::plot.new()
  graphics::plot.window(c(0.3, 96.7), c(0, if (top > 0) 1.04 * top else 1), xaxs = "i", yaxs = "i")
  graphics::abline(h = graphics::axTicks(2), col = "grey92")
  at <- seq_along(heights)
  graphics::rect(at - 0.35, 0, at + 0.35, heights, col = change_colours[types$change], border = NA)
  graphics::segments(at, ends[, 1], y1 = ends[, 2], col = "grey30")
  is_dark <- types$change %in% c("C>G", "C>T")
  lowest <- pmin(ends[, 1], ends[, 2])
  graphics::segments(at[is_dark], lowest[is_dark], y1 = heights[is_dark], col = "white")
  graphics::axis(2, las = 1)
  label_signature(types$triplet)
  titles <- utils::modifyList(list(ylab = if (type == "rates") "Rate" else "Factor"), titles)
  graphics::title(main = titles$main, line = 2.4)
  do.call(graphics::title, titles[names(titles) != "main"])
}

change_colours <- c(
  "C>A" = "#03BCEE", "C>G" = "#010101", "C>T" = "#E32926", "T>A" = "#CAC9C9", "T>C" = "#A1CE63",
  "T>G" = "#EBC6C4"
)

# The `name`, `change`, `triplet` and `cell` of each of the 96 types.
signature_types <- function(states) {
  bases <- sort(nucleotides, method = "radix")
  change <- rep(names(change_colours), each = 16)
  letters <- cbind(
    from = substr(change, 1, 1), to = substr(change, 3, 3), left = rep(bases, each = 4),
    right = bases
  )
  numbers <- array(seq_len(prod(context_dim)), context_dim)
  list(
    name = paste0(letters[, "left"], "[", change, "]", letters[, "right"]), change = change,
    triplet = paste0(letters[, "left"], letters[, "from"], letters[, "right"]),
    cell = numbers[matrix(match(letters, as_dna(states)), ncol = 4)]
  )
}

# A band over each change, and the triplet under each bar.
label_signature <- function(triplets) {
  first <- 16 * seq_along(change_colours) - 15
  top <- graphics::par("usr")[4]
  graphics::rect(
    first - 0.35, top, first + 15.35, top + graphics::yinch(0.09),
    col = change_colours, border = NA, xpd = NA
  )
  graphics::text(
    first + 7.5, top + graphics::yinch(0.14), names(change_colours),
    adj = c(0.5, 0), font = 2, xpd = NA
  )
  size <- min(0.8, 1.45 * graphics::par("pin")[1] / length(triplets) / graphics::par("csi"))
  graphics::text(
    seq_along(triplets), -graphics::yinch(0.04), triplets,
    srt = 90, adj = c(1, 0.5), cex = size, family = "mono", xpd = NA
  )
}
