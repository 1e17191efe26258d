# `make bench`: prints the table of docs/benchmarks.md, and draws its chart.
# With arguments, it runs only those parts.

source("bench/helpers.R")

parts <- commandArgs(TRUE)
is_whole <- length(parts) == 0
if (is_whole) {
  parts <- c("speed", "panels", "alignments", "characters", "fits", "scripts", "scale")
}
# Each part has a process of its own, so that none pays to collect the garbage
# of the packages that another has loaded.
run_part <- function(part) {
  job <- parallel::mcparallel(source(file.path("bench", paste0(part, ".R")))$value)
  rows <- parallel::mccollect(job)[[1]]
  if (inherits(rows, "try-error")) stop(rows)
  rows
}
results <- do.call(rbind, lapply(parts, run_part))

cat("| Work | Ours | Against | Theirs | Ratio | Target |\n|---|--:|---|--:|--:|--:|\n")
cat(with(results, sprintf(
  "| %s | %s | %s | %s | %s | %s %s%s |\n", work, ours, against, other,
  vapply(ratio, format, "", big.mark = ","), ifelse(at_most, "at most", "at least"),
  target, ifelse(met %in% FALSE, ", **missed**", "")
)), sep = "")

peers <- results[!results$at_most & results$target > 2 & !is.na(results$ratio), ]
if (is_whole && nrow(peers) > 0) {
  png(".build/speed.png", 1500, 240 + 42 * nrow(peers), res = 150)
  par(mar = c(4, 25, 2, 2))
  y <- rev(seq_len(nrow(peers)))
  plot(
    peers$ratio, y,
    log = "x", xlim = c(1, 2 * max(peers$ratio)), axes = FALSE, pch = 16, col = "#0072B2",
    xlab = "Times faster", ylab = "", panel.first = abline(h = y, col = "grey90")
  )
  points(peers$target, y, pch = 124)
  axis(1, 10^(0:4), format(10^(0:4), big.mark = ",", trim = TRUE))
  labels <- gsub("`", "", paste(peers$work, "vs", peers$against))
  axis(2, y, labels, las = 1, tick = FALSE, cex.axis = 0.8)
  legend(
    "top", c("measured", "target"),
    pch = c(16, 124), col = c("#0072B2", "black"), horiz = TRUE, bty = "n", inset = -0.07, xpd = NA
  )
  invisible(dev.off())
  message("The chart is in .build/speed.png.")
}
