# Tells whether the draws of a Markov chain Monte Carlo sampler have mixed.

# The usual bound, above which the chains disagree too much to be used.
largest_rhat <- 1.05

# With fewer, a mean is uncertain by over a tenth of the posterior's standard deviation.
fewest_effective <- 100

# The split `rhat` and the `effective` number of `draws[iteration, chain]` (Vehtari and others,
# 2021). They are NA for too few draws, or equal ones.
judge_mixing <- function(draws) {
  half <- nrow(draws) %/% 2
  if (half < 2 || all(draws == draws[1])) {
    return(c(rhat = NA, effective = NA))
  }
  # The normal scores of the ranks do not depend on the scale.
  scores <- function(x) {
    x <- cbind(x[seq_len(half), , drop = FALSE], x[nrow(x) - half + seq_len(half), , drop = FALSE])
    # This is several times as fast as `rank()`.
    order <- order(x, method = "radix")
    sorted <- x[order]
    ranks <- (findInterval(sorted, sorted) + findInterval(sorted, sorted, left.open = TRUE) + 1) / 2
    replace(x, order, stats::qnorm((ranks - 3 / 8) / (length(x) + 1 / 4)))
  }
  halves <- scores(draws)
  # The distances from the median show chains that differ only in their spread.
  folded <- scores(abs(draws - stats::median(draws)))
  rhat <- max(split_rhat(halves), split_rhat(folded), na.rm = TRUE)
  c(rhat = rhat, effective = count_effective(halves))
}

split_rhat <- function(halves) {
  half <- nrow(halves)
  means <- colMeans(halves)
  within <- sum((halves - rep(means, each = half))^2) / (length(halves) - ncol(halves))
  sqrt((half - 1) / half + stats::var(means) / within)
}

# The autocorrelations are summed in pairs, for as long as those are positive (Geyer, 1992).
count_effective <- function(halves) {
  half <- nrow(halves)
  means <- colMeans(halves)
  padded <- matrix(0, stats::nextn(2 * half), ncol(halves))
  padded[seq_len(half), ] <- halves - rep(means, each = half)
  power <- rowMeans(Mod(stats::mvfft(padded))^2)
  covariances <- Re(stats::fft(power, inverse = TRUE))[seq_len(half)] / length(power) / half
  within <- covariances[1] * half / (half - 1)
  correlations <- c(1, 1 - (within - covariances[-1]) / (covariances[1] + stats::var(means)))
  pairs <- colSums(matrix(correlations[seq_len(2 * (half %/% 2))], 2))
  time <- 2 * sum(cummin(pairs[cumsum(pairs <= 0) == 0])) - 1
  length(halves) / max(time, 1 / log10(length(halves)))
}

# `draws` is an array `[iteration, chain, variable]`, with the variables' names.
warn_unmixed <- function(draws, way_out) {
  mixing <- apply(unclass(draws), 3, judge_mixing)
  worst_first <- function(x) x[order(-x, na.last = NA)]
  rhat <- worst_first(stats::setNames(mixing["rhat", ], colnames(mixing)))
  effective <- rev(worst_first(stats::setNames(mixing["effective", ], colnames(mixing))))
  if (any(rhat > largest_rhat)) {
    warn(
      "The draws have not mixed: split R-hat is above ", largest_rhat, " for ",
      show_values(names(which(rhat > largest_rhat))), ", and reaches ",
      format(rhat[[1]], digits = 3), ". ", way_out
    )
  } else if (any(effective < fewest_effective)) {
    warn(
      "There are under ", fewest_effective, " effective draws of ",
      show_values(names(which(effective < fewest_effective))), ", and as few as ",
      floor(effective[[1]]), ". ", way_out
    )
  }
}

# Split R-hat of the number of jumps at each site, pooled over the sites. `sums` are those of
# `Mixing` in the core. A chance difference between the two halves of a short run is let pass.
warn_unmixed_sites <- function(sums) {
  names(sums) <- c("half", "within", "within_squared", "shift", "shift_squared")
  sums <- as.list(sums)
  if (sums$half < 2 || sums$shift_squared == 0) {
    return(invisible())
  }
  n_sites <- max(sums$within^2 / sums$within_squared, 1, na.rm = TRUE)
  by_chance <- stats::qchisq(0.999, n_sites) / n_sites
  between <- sums$shift_squared / 2 / sums$within / by_chance
  is_slow <- (sums$half - 1) / sums$half + between > largest_rhat^2
  # Sites that all move one way are still leaving their start.
  is_drifting <- abs(sums$shift) > 6 * sqrt(sums$shift_squared)
  if (is_slow || is_drifting) {
    warn(
      "The draws have not mixed: the numbers of substitutions at the sites differ between the ",
      "first and the second half of the run. Raise `burnin` and `thin`."
    )
  }
}
