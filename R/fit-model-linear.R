# The model whose log-rates are linear in the covariates.
#
# Its parameters are the log-rates at the covariates' means, and then the effects of each of some
# combinations of the terms, which are uncorrelated and have variance 1. See `new_likelihood()`
# for what a model holds.

linear_model <- function(ties, given) {
  has_free_root <- identical(given[["root"]], "stationary") && !is_symmetric(ties)
  if (has_free_root && count_edge_regimes(given) > 1) {
    abort_input(
      "The regimes on this tree will have different stationary laws, so its root has none of its ",
      "own. Give `root`, as probabilities or as \"equal\"."
    )
  }
  terms <- whiten(regime_terms(given), count_edges_by_regime(given))
  design <- cbind(1, terms$whitened)
  squares <- design^2
  n <- nrow(ties$table)
  size <- length(ties$start)
  cells <- ties$cells
  from <- row(ties$table)[cells]
  is_one <- nrow(design) == 1
  tables <- array(0, c(n, n, if (!is_one) nrow(design)), dimnames(ties$table))
  places <- cells + rep(n^2 * (seq_len(nrow(design)) - 1), each = length(cells))
  form <- read_model(tables, given)
  is_tied <- size < length(cells)
  first <- seq_len(size * ncol(design))
  # The rates by cell and regime.
  values <- function(theta) {
    dim(theta) <- c(size, ncol(design))
    exp(tcrossprod(theta, design))[ties$variable, , drop = FALSE]
  }
  list(
    start = c(log(ties$start), numeric(size * (ncol(design) - 1))),
    is_amount = first <= size, is_by_regime = !is_one,
    amount_of = rep(seq_len(size), ncol(design)),
    rates = function(theta) replace(tables, places, values(theta)),
    read = function(theta) {
      read <- c(form, list(values = values(theta)))
      tables[places] <- read$values
      if (is_one) read$entries <- tables else read$tables[[1]]$entries <- tables
      read
    },
    score = function(theta, rates, priors, stats) {
      dim(stats$dwell) <- c(n, nrow(design))
      hazard <- rates$values * stats$dwell[from, , drop = FALSE]
      slope <- stats$jumps[places] - hazard
      if (has_free_root) {
        slope <- slope + rates$values * root_slopes(rates, priors, stats$roots, cells)
      }
      sums <- cbind(slope %*% design, hazard %*% squares)
      if (is_tied) sums <- rowsum.default(sums, ties$variable, reorder = FALSE)
      list(gradient = sums[first], information = sums[-first])
    },
    report = function(theta, information) report_linear(theta, ties, terms, given)
  )
}

# The linear terms in each regime. A partition counts as a factor.
regime_terms <- function(given) {
  n <- count_edge_regimes(given)
  terms <- given[["effects"]] %||% matrix(0, n, 0)
  parts <- as.character(given[["alignment"]][["partition"]])
  if (length(parts) < 2) {
    return(terms)
  }
  later <- stats::setNames(parts[-1], paste0("partition", parts[-1]))
  terms <- terms[rep(seq_len(n), length(parts)), , drop = FALSE]
  cbind(terms, outer(rep(parts, each = n), later, "=="))
}

count_edges_by_regime <- function(given) {
  nodes <- given[["nodes"]]
  edges <- 1
  if (!is.null(given[["regimes"]])) {
    is_edge <- nodes$parent > 0 & (nodes$end > nodes$start | all(nodes$end == nodes$start))
    copies <- given[["counts"]][nodes$place[is_edge]] %||% rep(1, sum(is_edge))
    edges <- sum_by(as.double(copies), nodes$regime[is_edge], count_edge_regimes(given))
  }
  letters <- given[["alignment"]][["letters"]]
  c(outer(edges, if (count_parts(given) > 1) tabulate(letters$part[letters$pattern]) else 1))
}

# The `means` and `spreads` of the terms, and the `basis` that turns centred terms into `whitened`
# ones. A combination that does not vary becomes 0, and so shows as a flat direction.
whiten <- function(terms, weights) {
  if (ncol(terms) == 0) {
    return(list(means = numeric(), spreads = numeric(), basis = diag(0), whitened = terms))
  }
  weights <- weights / sum(weights)
  # Shifting first makes a constant term exactly 0.
  first <- terms[which.max(weights), ]
  means <- first + colSums((terms - rep(first, each = nrow(terms))) * weights)
  centred <- terms - rep(means, each = nrow(terms))
  spreads <- sqrt(colSums(centred^2 * weights))
  spreads[spreads == 0] <- 1
  axes <- eigen(crossprod(centred * sqrt(weights)) / outer(spreads, spreads), symmetric = TRUE)
  stretch <- 1 / sqrt(ifelse(axes$values > 1e-13, axes$values, 1))
  basis <- axes$vectors %*% (stretch * t(axes$vectors)) / spreads
  names(means) <- colnames(terms)
  list(means = means, spreads = spreads, basis = basis, whitened = centred %*% basis)
}

# The slope of the roots' log-prior in each rate, by cell and regime. For a stationary law p,
# dp = p dQ (1 p - Q)^-1.
root_slopes <- function(rates, priors, roots, cells) {
  n <- length(rates$states)
  vapply(seq_len(ncol(rates$values)), FUN.VALUE = numeric(length(cells)), function(regime) {
    states <- (regime - 1) * n + seq_len(n)
    law <- priors[states]
    table <- replace(matrix(0, n, n), cells, rates$values[, regime])
    diag(table) <- -rowSums(table)
    # Any multiple of `1 p` will do, and this one is on the scale of the rates.
    system <- max(table) * rep(law, each = n) - table
    worth <- qr.coef(qr(system, tol = 1e-15), ifelse(law > 0, roots[states] / law, 0))
    (law * (rep(worth, each = n) - worth))[cells]
  })
}

report_linear <- function(theta, ties, terms, given) {
  size <- length(ties$start)
  n_terms <- length(terms$means)
  # From the parameters of one rate to its coefficients, and then to its log at the means.
  change <- rbind(
    c(1, -terms$means %*% terms$basis), cbind(numeric(n_terms), terms$basis), c(1, numeric(n_terms))
  )
  is_zero <- theta[seq_len(size)] == -Inf
  values <- tcrossprod(matrix(replace(theta, theta == -Inf, 0), size), change)
  values[is_zero, ] <- 0
  values[is_zero, c(1, n_terms + 2)] <- -Inf
  effects <- values[, 1 + seq_len(n_terms), drop = FALSE]
  is_strong <- abs(effects) * rep(terms$spreads, each = size) > 2
  is_fast <- exp(values[, n_terms + 2]) * mean(edge_lengths(given)) > 2 | rowSums(is_strong) > 0
  if_flat <- ifelse(cbind(is_fast, is_strong, is_fast), "far", "confounded")
  if_flat[is_zero, ] <- "idle"
  if_flat[is_zero, c(1, n_terms + 2)] <- "zero"
  suffixes <- c("", sprintf(":%s", names(terms$means)), "")
  list(
    values = stats::setNames(c(values), c(outer(ties$names, suffixes, paste0))),
    n_coefficients = length(theta), jacobian = kronecker(change, diag(size)), if_flat = c(if_flat),
    kept = list(ties = ties[c("table", "cells", "variable", "names")], means = terms$means)
  )
}
