# The model whose log-rates are linear in the covariates: a matrix of starting rates, or a name.
#
# Its coefficients are the log-rates where the terms are 0, and the effects. Beside what `model.R`
# lists, it has its `ties` (see `read_ties()`), its effects (see `add_effects()`), the `weights` of
# its own regimes, and the `means` and `covariance` of its terms over them.

#' @export
as_model.default <- function(model, given, arguments) {
  equal <- arguments$equal
  if (is.list(equal) && !is.object(equal)) {
    expected <- "a matrix of labels, or a list of them named \"rates\" or by term"
    is_valid <- length(names(equal)) == length(equal) && !anyDuplicated(names(equal))
    check_argument(is_valid && !anyNA(names(equal)), equal, "equal", expected)
  } else {
    equal <- list(rates = equal)
  }
  ties <- read_ties(model, given, equal[["rates"]], arguments$states)
  check_few_rates(ties, given)
  if (has_bounds(arguments) || length(arguments$counted_df) > 0) {
    abort_input("`lower`, `upper` and `counted_df` are for a `model` that is a function.")
  }
  linear_model(ties, given, arguments$effects, equal[names(equal) != "rates"])
}

has_bounds <- function(arguments) {
  !identical(c(arguments$lower %||% 0, arguments$upper %||% Inf), c(0, Inf))
}

linear_model <- function(ties, given, effects = NULL, equal = NULL) {
  model <- new_model("ctmc_linear_model", given, read_rates(ties$table))
  model$ties <- ties
  model$weights <- count_edges_by_regime(given)
  model <- add_effects(model, given, effects, equal)
  check_few_coefficients(nrow(model$coefficients))
  check_term_scales(model$terms)
  model[c("means", "covariance")] <- moments_of(model$terms, model$weights)
  model
}

count_edges_by_regime <- function(given) {
  nodes <- given[["nodes"]]
  edges <- 1
  if (!is.null(given[["regimes"]])) {
    is_edge <- nodes$parent > 0 & (nodes$end > nodes$start | all(nodes$end == nodes$start))
    copies <- given[["counts"]][nodes$place[is_edge]] %||% rep(1, sum(is_edge))
    edges <- sum_by(as.double(copies), nodes$regime[is_edge], count_edge_regimes(given))
  }
  c(outer(edges, if (count_parts(given) > 1) count_by_part(any_reading(given$alignment)) else 1))
}

# The weighted `means` and `covariance` of the terms.
moments_of <- function(terms, weights) {
  weights <- weights / sum(weights)
  # Shifting first makes a constant term exactly 0.
  first <- terms[which.max(weights), ]
  means <- stats::setNames(first + colSums(centred(terms, first) * weights), colnames(terms))
  list(means = means, covariance = crossprod(centred(terms, means) * sqrt(weights)))
}

centred <- function(terms, means) matrix(terms - rep(means, each = nrow(terms)), nrow(terms))

# The log of each rate (rows) at each row of `terms` (columns). `values` are those of the `index`.
log_rates <- function(index, values, terms) {
  values <- c(0, values)[index + 1]
  dim(values) <- dim(index)
  values[, 1] + tcrossprod(values[, -1, drop = FALSE], terms)
}

# The `values` of the coefficients of the rates, and then one `of_offset` for each offset.
with_offsets <- function(model, values, of_offset = 1) {
  n_offsets <- sum(is_offset(attr(model$terms, "term")))
  c(values[model$coefficients$part == "rates"], rep(of_offset, n_offsets))
}

#' @export
rates_at.ctmc_linear_model <- function(model, setting, values = model$coefficients$value) {
  terms <- terms_at(model, setting)
  logs <- log_rates(model$index, with_offsets(model, values), terms)
  table <- model$ties$table
  n <- nrow(table)
  tables <- array(0, c(n, n, ncol(logs)), c(dimnames(table), list(regime = NULL)))
  tables[places_in_tables(model$ties, ncol(logs))] <- exp(logs)
  tables[rep(diag(n) == 1, ncol(logs))] <- 0 - colSums(aperm(tables, c(2, 1, 3)))
  if (ncol(logs) == 1) matrix(tables, n, dimnames = dimnames(table)) else tables
}

#' @export
rates_near.ctmc_linear_model <- function(model, setting, is_exact = FALSE) {
  terms <- terms_at(model, setting)
  logs <- log_rates(model$index, with_offsets(model, model$coefficients$value), terms)
  acting <- model$index[, c(TRUE, colSums(terms != 0) > 0)]
  list(
    cells = model$ties$cells, centre = array(exp(logs), c(dim(logs), 1)),
    is_acting = seq_len(nrow(model$coefficients)) %in% acting & model$coefficients$part == "rates",
    at = function(shift) {
      shift <- rep_len(shift, nrow(model$coefficients))
      values <- exp(logs + log_rates(model$index, with_offsets(model, shift, 0), terms))
      list(values = array(values, c(dim(logs), 1)), weights = 1)
    }
  )
}

# The model's terms in each row of a `setting`. They are averaged over the model's own values of
# whatever the setting lacks.
terms_at <- function(model, setting) {
  n <- nrow(setting)
  if (identical(setting, model$own)) {
    return(model$terms)
  }
  if (!is.null(model[["problem"]])) {
    abort_input(model$problem)
  }
  unknown <- setdiff(model$needs, names(setting))
  if (length(unknown) == 0) {
    return(join_matrices(model, formula_columns(model, setting), n))
  }
  warn_at_means(model, unknown_in(model, setting))
  if (length(unknown) == length(model$needs)) {
    return(matrix(model$means, n, length(model$means), byrow = TRUE))
  }
  distinct <- number_rows(flat_columns(model$own[unknown]))
  shares <- sum_by(model$weights, distinct$index, length(distinct$first)) / sum(model$weights)
  rows <- rep(seq_len(n), length(shares))
  crossed <- c(rows_of(setting, rows), rows_of(model$own[unknown], rep(distinct$first, each = n)))
  rowsum(terms_at(model, as_rows(crossed, length(rows))) * rep(shares, each = n), rows)
}

warn_at_means <- function(model, unknown) {
  warn(
    "The fit's rates depend on ", show_values(unknown), ", for which there is no value here, so ",
    "this uses the means in the fit's own data.",
    if (length(model$arbitrary) > 0) {
      paste0(" At those means, the data do not determine ", show_values(model$arbitrary), ".")
    },
    "\nTo choose the values, use `predict()`, or observations that have them."
  )
}

# The rates that are equal at all covariates: the `group` of each cell, and for each group its
# `first` cell and its name among the `names`.
rate_groups <- function(model) {
  ties <- model$ties
  keys <- ties$variable
  for (column in seq_len(ncol(model$index))[-1]) {
    keys <- match(keys, keys) + length(keys) * model$index[, column]
  }
  first <- which(!duplicated(keys))
  variable <- ties$variable[first]
  names <- ties$names[variable]
  is_divided <- variable %in% variable[duplicated(variable)]
  names[is_divided] <- jump_names(rownames(ties$table), ties$cells[first[is_divided]])
  list(group = match(keys, keys[first]), first = first, names = names)
}

# The coefficient of each column of the terms in each of those groups, or NA for none or an offset.
effects_by_group <- function(model) {
  index <- model$index[rate_groups(model)$first, -1, drop = FALSE]
  replace(index, index == 0 | index > sum(model$coefficients$part == "rates"), NA)
}

# The next smaller model that the package knows of, or NULL: the same with no effects, "SYM" for
# "ARD", and "ER" for "SYM". A model of sequences has those among its own starts.
contained_model <- function(model, given) {
  table <- model$coefficients
  is_effect <- table$scale == "effect" & !table$is_held
  if (any(is_effect)) {
    model$coefficients$value[table$part == "rates" & !table$is_held] <- NA
    model$coefficients[is_effect, c("value", "is_held")] <- list(0, TRUE)
    return(model)
  }
  name <- model$arguments[["model"]]
  is_plain <- !is.null(model[["ties"]]) && ncol(model$index) == 1 && !any(table$is_held)
  smaller <- if (is_plain && is.character(name)) switch(name, ARD = "SYM", SYM = "ER")
  if (!is.null(smaller)) {
    smaller <- as_model(smaller, given, list(states = model$states$states))
    odds <- rows_of(table, which(table$part != "rates"))
    smaller$coefficients <- bind_coefficients(smaller$coefficients, odds)
    smaller[c("odds", "fitted")] <- list(model[["odds"]], model$fitted)
    smaller$arguments <- list(model = switch(name, ARD = "SYM", SYM = "ER"))
    smaller
  }
}
