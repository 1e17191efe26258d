# Reads phangorn's alignments and fits, without phangorn.

#' @export
as_sequences.phyDat <- function(x, tips) {
  contrast <- phydat_contrast(x)
  patterns <- unclass(x)
  weight <- attr(x, "weight")
  is_valid <- is.list(patterns) && all(vapply(patterns, is.numeric, NA)) &&
    all(lengths(patterns) == length(weight))
  check_argument(is_valid, x, "alignment", "a phyDat object with a code for each site pattern")
  index <- phydat_index(attr(x, "index"), weight)
  labels <- rownames(contrast)
  list(
    names = names(patterns), lengths = rep(length(weight) * any(weight > 0), length(patterns)),
    values = function(i) patterns[[i]], index = index, weights = if (is.null(index)) weight,
    labels = function(values) labels[match(values, seq_along(labels))],
    alphabet = alphabet_of(colnames(contrast)), contrast = contrast
  )
}

# Whether each label (rows) allows each level (columns).
phydat_contrast <- function(x) {
  contrast <- attr(x, "contrast")
  levels <- as_utf8(as.character(attr(x, "levels")))
  labels <- as_utf8(as.character(attr(x, "allLevels")))
  is_valid <- is.matrix(contrast) && identical(dim(contrast), c(length(labels), length(levels)))
  check_argument(is_valid, x, "alignment", "a phyDat object whose contrast fits its levels")
  if (!all(contrast %in% 0:1)) {
    abort_input(
      "The contrast of `alignment` holds ", show_values(contrast[!contrast %in% 0:1][1]),
      ", but a letter must stand for a set of states: give only 0 and 1."
    )
  }
  # A label may be NA, or repeat with another meaning.
  labels <- make.unique(replace(labels, is.na(labels), "NA"))
  matrix(contrast == 1, length(labels), dimnames = list(labels, levels))
}

# The pattern of each site, or NULL if the index does not fit the weights. The weights decide, as in
# phangorn's likelihood: resampling changes them and leaves the index as it was.
phydat_index <- function(index, weight) {
  is_count <- is.numeric(weight) & is.finite(weight) & weight >= 0 & weight == round(weight)
  if (!all(is_count)) {
    abort_input(
      "Site pattern ", which(!is_count)[1], " of `alignment` has weight ",
      show_values(weight[!is_count][1]), ", but a weight must be a whole number of sites."
    )
  }
  if (is.data.frame(index)) {
    index <- index[[1]]
  }
  is_current <- is.numeric(index) && length(index) == sum(as.double(weight)) &&
    all(tabulate(index, length(weight)) == weight)
  if (is_current) as.vector(index)
}

#' @export
rate_parts.pml <- function(x, given = NULL) new_rate_parts(pml_rates(x))

# The whole model of a fit, as a matrix or a mixture. The states keep phangorn's order.
pml_rates <- function(fit) {
  freq <- pml_frequencies(fit)
  n <- length(freq)
  exchange <- matrix(0, n, n)
  exchange[lower.tri(exchange)] <- fit$Q
  rates <- scale_rates((exchange + t(exchange)) * rep(freq, each = n), freq, names(freq))
  # Codon models that share a scale record it only in their eigenvalues.
  scale <- Re(sum(fit$eig$values)) / sum(diag(rates))
  speeds <- c(as.vector(fit$g) * scale, 0)
  weights <- c(as.vector(fit$w), fit$inv)
  if (length(speeds) != length(weights) || abs(sum(weights) - 1) > 1e-6) {
    abort_input(
      "The rate classes of this pml fit have the weights ", show_values(weights),
      ", which do not sum to 1. ",
      if (fit$inv > 0) {
        "phangorn leaves them so where it joins invariant sites to some classes. Fit it without +I."
      } else {
        "Give `phangorn::pml()` weights that do."
      }
    )
  }
  mixture <- mix_speeds(rates, speeds, weights / sum(weights))
  if (length(mixture$rates) == 1) mixture$rates[[1]] else mixture
}

#' @export
given_fit.pml <- function(fit) {
  freq <- pml_frequencies(fit)
  data <- fit$data
  if (is_corrected_pml(fit)) {
    # phangorn puts a constant site for each state before the data, and gives those no weight.
    index <- attr(data, "index")
    attr(data, "index") <- (if (is.data.frame(index)) index[[1]] else index)[-seq_along(freq)]
    check_pml_constant_sites(fit, length(freq))
  }
  given <- given_alignment(fit$tree, data, freq / sum(freq), variable_only = is_corrected_pml(fit))
  change_given(given, list(has_foreign_root = TRUE))
}

is_corrected_pml <- function(fit) isTRUE(fit[["ASC"]])

# phangorn drops the weight of any constant site in the data, along with that of the ones it added.
check_pml_constant_sites <- function(fit, n_states) {
  if (NROW(attr(fit$data, "index")) > sum(attr(fit$data, "weight")) + n_states) {
    warn(
      "This pml fit has `ASC = TRUE`, but its data had constant sites. phangorn left those out, ",
      "and so they are left out here. The other sites are numbered pattern by pattern."
    )
  }
}

# The frequencies, named by state, of a fit that can be read whole.
pml_frequencies <- function(fit) {
  check_argument(inherits(fit, "pml") && is.list(fit), fit, "fit", "one fit by `phangorn::pml()`")
  if (isTRUE(fit[["Mkv"]]) || (is_corrected_pml(fit) && any(fit$inv > 0))) {
    abort_input(
      "This pml fit is corrected for ascertainment bias in a way that cannot be read: by `Mkv`, ",
      "or beside invariant sites. Fit it with `ASC = TRUE` and `inv = 0`."
    )
  }
  if (any(fit$wMix != 0)) {
    abort_input(
      "This pml fit is one component of a mixture (its `wMix` is ", show_values(fit$wMix),
      "), and does not hold the others. Build the whole with `rates_mixture()`."
    )
  }
  states <- as.character(attr(fit$data, "levels"))
  n <- length(states)
  is_whole <- all(
    length(fit$bf) == n, length(fit$Q) == choose(n, 2), length(fit$eig$values) == n,
    is_number(fit$inv)
  )
  check_argument(is_whole, fit, "fit", "a pml fit with `bf`, `Q` and `eig` for its data's states")
  if (abs(sum(fit$bf) - 1) > 1e-4) {
    abort_input("The frequencies `bf` of this pml fit sum to ", sum(fit$bf), ", not 1.")
  }
  if (!identical(attr(fit$data, "type"), "USER")) {
    states <- upper_case(states)
  }
  stats::setNames(as.double(fit$bf), states)
}

#' @export
fitted_part.pml <- function(x, part) {
  code <- attr(x$data, "code")
  switch(part,
    rates = pml_rates(x), code = if (!is.null(code)) as.double(code), constraints = TRUE
  )
}
