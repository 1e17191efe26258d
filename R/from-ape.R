# Reads ape's fits and its sequences, without ape.

#' @export
rate_parts.ace <- function(x, given = NULL) {
  if (is.null(x[["index.matrix"]])) {
    abort_input(
      "This fit from `ape::ace()` is of a continuous trait, and has no rates between states. ",
      "Fit it with `type = \"discrete\"`."
    )
  }
  if (is.null(colnames(x[["lik.anc"]]))) {
    abort_input("This fit from `ape::ace()` does not name its states. Fit it with `CI = TRUE`.")
  }
  table <- indexed_rates(x$rates, x$index.matrix, colnames(x$lik.anc))
  kappa <- x[["call"]][["kappa"]]
  if (is.null(kappa) || isTRUE(is.numeric(kappa) && kappa == 1)) {
    return(new_rate_parts(table))
  }
  power <- paste0("`tree$edge.length^", deparse1(kappa), "`")
  if (!is.null(given) && !gives_ace_likelihood(x, table, given)) {
    abort_input(
      "This fit from `ape::ace()` has `kappa`, so its rates are for branches of length ", power,
      ". Give its tips on a tree with those lengths. For other data, set `fit$call$kappa <- NULL` ",
      "once their times are on that scale."
    )
  }
  left_out <- if (is.null(given)) c(kappa = paste("that its rates are for the lengths", power))
  new_rate_parts(table, left_out = left_out, only_table = "replace(fit, \"call\", NULL)")
}

# The fit keeps neither its tree nor the value of `kappa`, so only its likelihood can tell whether
# the lengths of `given` are those that it used.
gives_ace_likelihood <- function(fit, table, given) {
  if (!inherits(given, "ctmc_tips")) {
    return(FALSE)
  }
  fields <- replace(unclass(given), c("root", "root_states"), list("equal", NULL))
  value <- log_likelihood(table, new_given(fields, "ctmc_tips")) + log(nrow(table))
  abs(value - fit$loglik) < 1e-6
}

# ape's byte for each letter. Its upper four bits are A, G, C and T, and the next marks one base.
dnabin_bytes <- local({
  bits <- nucleotide_bits[1:15]
  has <- outer(bits, nucleotide_bits[c("A", "G", "C", "T")], bitwAnd) > 0
  c(drop(has %*% c(128, 64, 32, 16)) + 8 * (rowSums(has) == 1), "-" = 4, "?" = 2)
})

#' @export
as_sequences.DNAbin <- function(x, tips) {
  labels <- function(values) names(dnabin_bytes)[match(values, dnabin_bytes)]
  c(byte_sequences(x), alphabet = "nucleotides", labels = labels)
}

#' @export
as_sequences.AAbin <- function(x, tips) {
  labels <- function(values) upper_case(intToUtf8(replace(values, values == 0, NA), TRUE))
  c(byte_sequences(x), alphabet = "amino acids", labels = labels)
}

# The class in which ape and seqinr hold an alignment as text.
#' @export
as_sequences.alignment <- function(x, tips) {
  is_valid <- is.list(x) && is.character(unlist(x[["seq"]])) && length(x$seq) == length(x[["nam"]])
  check_argument(is_valid, x, "alignment", "an \"alignment\" with a name for each sequence")
  string_sequences(unlist(x$seq, use.names = FALSE), as.character(x$nam))
}

byte_sequences <- function(x) {
  is_bytes <- if (is.list(x)) all(vapply(unclass(x), is.raw, NA)) else is.raw(x) && is.matrix(x)
  check_argument(is_bytes, x, "alignment", "a matrix or list of sequences, as ape makes them")
  c(sequences_in(x, as.integer), advice = paste(
    " When ape reads a file it loses the letters that it does not know, such as U in RNA",
    "and MACSE's \"!\". If the file has those, read its sequences as strings."
  ))
}

#' @export
fitted_part.ace <- function(x, part) {
  if (part == "constraints") anyDuplicated(c(x[["index.matrix"]]), incomparables = c(0, NA)) > 0
}
