# A mixture for each part of an alignment's partition, or a matrix over states of its own.
#
# The core has one mixture for all parts. So component k here is class k of every part, all
# components are equally likely, and the root's prior in each part carries that part's own weights.
# A part with fewer classes than another gives the rest a prior of 0, and so it does the states that
# it lacks.

# Whether a list of rates must be read part by part.
is_by_part <- function(x, given) {
  is_by_regime(x) && (any(vapply(x, is_mixture, NA)) || (
    length(x) == count_parts(given) && length(unique(unlist(lapply(x, nrow)))) > 1
  ))
}

in_order_of_parts <- function(x, given, is_ordered) {
  levels <- given$alignment$partition
  is_in_order <- is_ordered || !has_words(levels) || length(unique(x)) == 1
  words <- name_words("`rates`", "part", "rates")
  x[match_names(names(x), levels, words, length(x), if (is_in_order) "place" else "warn")]
}

# As `read_rate_set()`, with each part's own rates kept `by_part`.
read_mixtures_by_part <- function(x, given, is_ordered) {
  if (is.null(given[["alignment"]][["partition"]])) {
    abort_input(
      "`rates` is a list that holds a mixture, which is for an alignment with a `partition`. For ",
      "classes whose rates differ by regime, give `rates_mixture()` a list of matrices for each ",
      "class."
    )
  }
  parts <- in_order_of_parts(x, given, is_ordered)
  parts <- lapply(parts, read_rate_set_of_part, one_part_of(given), is_ordered)
  rates <- parts[[which.max(lengths(lapply(parts, `[[`, "states")))]]
  n <- length(rates$states)
  n_classes <- max(lengths(lapply(parts, `[[`, "weights")))
  n_regimes <- count_edge_regimes(given)
  entries <- array(0, c(n, n, n_regimes, length(parts), n_classes))
  for (i in seq_along(parts)) {
    part <- parts[[i]]
    rows <- locate_names(part$keys, rates$states)
    if (anyNA(rows)) {
      abort_input(
        "The states of each part must be among those of the part that has most, ",
        show_values(rates$states), ", but one has ", show_values(part$states), "."
      )
    }
    if (is_numbered(part$keys, "") && any(rows != seq_along(rows)) && length(rows) < n) {
      warn(
        "The rates of part ", show_values(given$alignment$partition[i]), " are taken to be for ",
        "the states ", show_values(part$states), " of ", show_values(rates$states), ". Name their ",
        "rows if they are for others."
      )
    }
    tables <- matrix(all_entries(part), length(rows)^2)
    table <- rep(seq_len(ncol(tables)), each = n_regimes / part$n_each)
    entries[rows, rows, , i, seq_along(part$weights)] <- tables[, table]
  }
  dim(entries) <- c(n, n, length(entries) / n^2)
  rates[c("tables", "n_each", "weights", "roots", "is_mixture", "as_given", "by_part")] <- list(
    list(list(entries = entries)), count_regimes(given), rep(1 / n_classes, n_classes), NULL, TRUE,
    x, unname(parts)
  )
  rates
}

read_rate_set_of_part <- function(x, given, is_ordered) {
  if (!is_mixture(x)) {
    check_component(x, "rates")
  }
  read_rate_set(x, given, is_ordered)
}

# The regimes and the root of `given`, as one part has them.
one_part_of <- function(given) {
  unclass(given)[intersect(c("regimes", "root", "root_states"), names(given))]
}

# The weights by [part, component].
weights_by_part <- function(rates, n_parts) {
  n_classes <- max(length(rates[["weights"]]), 1L)
  if (is.null(rates[["by_part"]])) {
    return(matrix(rates[["weights"]] %||% 1, n_parts, n_classes, byrow = TRUE))
  }
  pad <- function(part) c(part$weights, numeric(n_classes - length(part$weights)))
  matrix(unlist(lapply(rates$by_part, pad)), n_parts, byrow = TRUE)
}

# As `root_priors()`.
priors_by_part <- function(given, rates) {
  n <- length(rates$states)
  n_classes <- length(rates$weights)
  priors <- array(0, c(n, length(rates$by_part), n_classes))
  for (i in seq_along(rates$by_part)) {
    part <- rates$by_part[[i]]
    rows <- locate_names(part$keys, rates$states)
    priors[rows, i, seq_along(part$weights)] <- root_priors(one_part_of(given), part) *
      rep(n_classes * part$weights, each = length(rows))
  }
  as.vector(priors)
}
