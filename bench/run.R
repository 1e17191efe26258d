# `make bench`: prints each comparison beside its target. docs/benchmarks.md gives those with peers.
# With arguments, it runs only those parts.

source("bench/helpers.R")

parts <- commandArgs(TRUE)
if (length(parts) == 0) {
  parts <- c(
    "single", "beast", "speed", "scripts", "context", "panels", "characters", "alignments", "fits",
    "posterior", "models", "scale"
  )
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
