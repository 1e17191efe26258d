# Reads likelihoods and laws over the states, for tips, roots and panels alike.

# `place` words a row.
check_likelihoods <- function(x, name = "states", place = function(row) paste("row", row)) {
  is_valid <- is.matrix(x) && (is.numeric(x) || is.logical(x))
  check_argument(is_valid, x, name, "one column of states, or likelihoods")
  x[rowSums(!is.na(x)) == 0, ] <- 1
  bad <- which(rowSums(!is.finite(x) | x < 0) > 0 | rowSums(x) == 0)
  if (length(bad) > 0) {
    abort_input(
      "The likelihoods of ", place(bad[1]), " are ", show_values(x[bad[1], ]),
      ". They must be finite, 0 or more, and not all 0.",
      if (name == "states" && !is.null(colnames(x))) paste0("\n", ask_which_trait(colnames(x)))
    )
  }
  matrix(as.double(x), nrow(x), dimnames = list(NULL, colnames(x)))
}

check_root <- function(root) {
  if (is.character(root)) {
    return(check_choice(root, "root", c("equal", "stationary")))
  }
  check_law(root, "root", "\"equal\", \"stationary\" or probabilities that sum to 1")
}

check_law <- function(x, name, expected = "probabilities that sum to 1") {
  # One row of a table of probabilities has its names as a matrix does.
  x <- drop(plain_values(x, name))
  is_valid <- is.numeric(x) && length(dim(x)) < 2 && all(is.finite(x) & x >= 0) &&
    abs(sum(x) - 1) < 1e-6
  check_argument(is_valid, x, name, expected)
  stats::setNames(as.double(x), names(x))
}
