# Mixtures of rates, of which each history has one.

#' Mixtures of rates
#'
#' In a mixture, each site, subject or bridge has one of several sets of rates, which is
#' unknown and holds for its whole history.
#'
#' `rates_gamma()` is the usual model of rates that vary among sites. It cuts a gamma
#' distribution into `n` equally likely classes and multiplies `rates` by the mean of each.
#' With `invariant` above 0, a last class never changes, and the others are faster to make up
#' for it: the mean rate stays that of `rates`. All its classes have the stationary distribution
#' of `rates`.
#'
#' `rates_mixture()` takes its components as they are, and rescales nothing. For classes of sites
#' that differ in omega, as in codeml, give all the values of `omega` to one call of [rates_gy()],
#' which puts them on one scale.
#'
#' @param rates For `rates_gamma()`, a matrix of rates in any form of table that [rate_matrix()]
#'   takes, a list or array of them by regime, or a mixture. For `rates_mixture()`, a list of
#'   such components, all over the same states.
#' @param weights A numeric vector with the prior probability of each component, or `NULL` for
#'   equal ones. It is matched by name if both it and `rates` have names. Components of weight
#'   0 are dropped.
#' @param shape A number above 0: the shape of the gamma distribution. The smaller it is, the
#'   more the rates vary.
#' @param n A whole number, 1 or more: the number of gamma classes.
#' @param invariant A number from 0 to below 1: the probability of the class that never changes.
#' @return An object of class `ctmc_mixture`, to pass as `rates`. It is a list, with the
#'   components as `rates` and their probabilities as `weights`. A component that was itself a
#'   mixture is replaced by its own components.
#' @family rates
#' @examples
#' rates_gamma(rates_hky(kappa = 4), shape = 0.5, invariant = 0.2)
#'
#' # Some subjects move, and others stay where they are.
#' moving <- rbind(well = c(0, 0.3), ill = c(0.2, 0))
#' rates_mixture(list(movers = moving, stayers = 0 * moving), weights = c(0.8, 0.2))
#' @export
rates_mixture <- function(rates, weights = NULL) {
  if (!is.list(rates) || is.object(rates) || length(rates) == 0) {
    check_argument(FALSE, rates, "rates", "a list with the rates of each component")
  }
  weights <- check_mixture_weights(weights, rates)
  is_nested <- FALSE
  for (i in seq_along(rates)) {
    if (is_mixture(rates[[i]])) {
      is_nested <- TRUE
    } else {
      check_component(rates[[i]], paste0("rates[[", i, "]]"))
    }
  }
  rates <- rates[weights > 0]
  weights <- weights[weights > 0]
  if (are_scaled_apart(rates)) {
    warn(
      "These classes differ in omega, but each is scaled to one change per unit time, so their ",
      "synonymous rates differ too. In the models of codeml they share one synonymous rate. For ",
      "that, give all the values of `omega` to one call of `rates_gy()`, with `weights`, or fit a ",
      "model by name, such as \"M2a\" or the branch-site model \"MA\"."
    )
  }
  if (is_nested) join_mixtures(rates, weights) else new_mixture(rates, weights)
}

#' @rdname rates_mixture
#' @export
rates_gamma <- function(rates, shape, n = 4, invariant = 0) {
  if (is_mixture(rates)) {
    rates <- open_mixture(rates)
    parts <- lapply(rates$rates, rates_gamma, shape, n, invariant)
    mixture <- join_mixtures(parts, rates$weights)
    if (!is.null(rates$roots)) {
      # The blocks of classes are equally long, and each takes its root from another block.
      size <- length(parts[[1]]$weights)
      mixture$roots <- mixture$roots[rep(rates$roots * size, each = size)]
    }
    return(mixture)
  }
  check_component(rates, "rates")
  shape <- check_non_negative(shape, "shape", can_be_zero = FALSE)
  n <- check_count(n, "n")
  if (!(is_number(invariant) && invariant >= 0 && invariant < 1)) {
    check_argument(FALSE, invariant, "invariant", "one number from 0 to below 1")
  }
  if (n > 1000) {
    check_bytes(n * as.double(utils::object.size(rates)))
  }
  moving <- 1 - as.double(invariant)
  speeds <- c(gamma_means(shape, n) / moving, 0)
  mix_speeds(rates, speeds, c(rep(moving / n, n), as.double(invariant)))
}

# `roots` has, for each component, the one whose stationary distribution it takes. NULL is its own.
new_mixture <- function(rates, weights, roots = NULL) {
  mixture <- list(rates = rates, weights = weights, roots = roots, format = current_format)
  class(mixture) <- "ctmc_mixture"
  mixture
}

is_mixture <- function(x) is.object(x) && inherits(x, "ctmc_mixture")

# The fields of a mixture, if they still fit each other.
open_mixture <- function(mixture) {
  mixture <- unclass(mixture)
  if (!is.list(mixture)) {
    abort_changed()
  }
  check_format(mixture, "The mixture")
  n <- length(mixture$rates)
  weights <- mixture$weights
  roots <- mixture$roots
  has_weights <- is.double(weights) && length(weights) == n && !anyNA(weights) &&
    all(weights > 0, abs(sum(weights) - 1) < 1e-9)
  has_roots <- is.null(roots) ||
    (is.integer(roots) && length(roots) == n && !anyNA(match(roots, seq_len(n))))
  if (!all(is.list(mixture$rates), has_weights, has_roots)) {
    abort_changed()
  }
  mixture
}

# The weights of these `components`, in their order. `noun` is what a complaint calls one.
check_mixture_weights <- function(weights, components, noun = "component") {
  n <- length(components)
  if (is.null(weights)) {
    return(rep(1 / n, n))
  }
  values <- check_weights(weights, "weights", n)
  if (abs(sum(values) - 1) > 1e-6) {
    abort_input("`weights` must sum to 1, not ", show_values(sum(values)), ".")
  }
  if (!is.null(names(components))) {
    words <- name_words("`weights`", noun)
    values <- values[match_names(names(weights), names(components), words, n)]
  }
  values / sum(values)
}

# `rates_gy()` scales each matrix to one change per unit time. Mixed as they are, a conserved class
# would be as fast as any other, by way of more synonymous changes.
are_scaled_apart <- function(rates) {
  is_set <- vapply(rates, function(x) is_by_regime(x) || length(dim(x)) == 3, NA)
  if (any(is_set)) {
    sets <- lapply(rates, function(x) {
      if (length(dim(x)) == 3) asplit(x, 3) else if (is_by_regime(x)) x else list(x)
    })
    in_regime <- function(i) are_scaled_apart(lapply(sets, function(x) x[[min(i, length(x))]]))
    return(!is.na(Position(in_regime, seq_len(max(lengths(sets))))))
  }
  are_tables_scaled_apart(rates)
}

are_tables_scaled_apart <- function(rates) {
  # In every genetic code, GGA and GGC are glycine and GCA is alanine. Both are transversions.
  codons <- c("GGA", "GGC", "GCA")
  is_codon_table <- function(x) {
    is.matrix(x) && is.double(x) && all(codons %in% rownames(x), codons %in% colnames(x))
  }
  if (length(rates) < 2 || !all(vapply(rates, is_codon_table, NA))) {
    return(FALSE)
  }
  synonymous <- vapply(rates, `[`, 0, "GGA", "GGC")
  omega <- vapply(rates, `[`, 0, "GGA", "GCA") / synonymous
  differ <- function(x) isTRUE(diff(range(x)) > 1e-8 * max(x))
  speed <- function(x) {
    x <- read_rates(x)
    tryCatch(sum(stationary_distribution(x) * exit_rates(x)), ctmcbridge_error = function(e) 1)
  }
  differ(omega) && differ(synonymous) && !differ(c(1, vapply(rates, speed, 0)))
}

is_by_regime <- function(x) is.list(x) && !is.object(x) && length(x) > 0

# Only the form is checked here: the verbs read the numbers. A fit is refused, because it
# may hold more than a table.
check_component <- function(x, name) {
  if (is_context(x)) {
    abort_input(
      "`", name, "` depends on the neighbouring sites, and so cannot be a class of a mixture. Use ",
      "it alone, or mix its `rates`, which have no factors."
    )
  }
  is_table <- function(x) is.matrix(x) || is.data.frame(x) || (isS4(x) && length(dim(x)) == 2)
  is_valid <- is_table(x) || (is.numeric(x) && length(dim(x)) == 3) ||
    (is_by_regime(x) && all(vapply(x, is_table, NA)))
  if (!is_valid) {
    expected <- "a matrix of rates, or a list or array of them (`rate_matrix()` gives a fit's)"
    check_argument(FALSE, x, name, expected)
  }
}

# One mixture of `parts`, of which some are mixtures.
join_mixtures <- function(parts, weights) {
  parts <- lapply(parts, function(part) {
    if (is_mixture(part)) open_mixture(part) else list(rates = list(part), weights = 1)
  })
  inner <- lapply(unname(parts), `[[`, "weights")
  sizes <- lengths(inner)
  roots <- lapply(parts, function(part) part$roots %||% seq_along(part$weights))
  new_mixture(
    do.call(c, lapply(parts, `[[`, "rates")),
    unlist(inner) * rep(weights, sizes),
    unlist(roots, use.names = FALSE) + rep(cumsum(sizes) - sizes, sizes)
  )
}

# The means of `n` equally likely classes of the gamma distribution of mean 1.
gamma_means <- function(shape, n) {
  cuts <- stats::qgamma(seq_len(n - 1) / n, shape)
  if (shape < 100) {
    below <- stats::pgamma(cuts, shape + 1)
    return(n * (c(below, 1) - c(0, below)))
  }
  # Here the cuts crowd together, and only the distance of the means from 1 is accurate.
  density <- stats::dgamma(cuts, shape + 1)
  1 - n * (c(density, 0) - c(0, density))
}

# The mixture of multiples of `rates`. They share the stationary distribution of the fastest, since
# a class that never changes has none of its own.
mix_speeds <- function(rates, speeds, weights) {
  speeds <- speeds[weights > 0]
  rates <- as_numeric_rates(rates)
  classes <- vector("list", length(speeds))
  for (i in seq_along(speeds)) {
    classes[[i]] <- if (is.list(rates)) lapply(rates, `*`, speeds[i]) else rates * speeds[i]
  }
  new_mixture(classes, weights[weights > 0], rep(which.max(speeds), length(speeds)))
}

as_numeric_rates <- function(x) {
  if (is.numeric(x) && !is.object(x)) {
    x
  } else if (is_by_regime(x) && !is.matrix(x)) {
    lapply(x, as_numeric_rates)
  } else if (length(dim(x)) == 3) {
    unclass(x)
  } else {
    rate_matrix(x)
  }
}

# One table of rates that has the states of `x`.
first_table <- function(x) {
  if (is_mixture(x)) {
    first_table(open_mixture(x)$rates[[1]])
  } else if (is_by_regime(x)) {
    first_table(x[[1]])
  } else if (is.array(x) && length(dim(x)) == 3 && length(x) > 0) {
    array(x[, , 1], dim(x)[1:2], dimnames(x)[1:2])
  } else {
    x
  }
}

#' @export
print.ctmc_mixture <- function(x, digits = 4, ...) {
  check_dots(...)
  mixture <- open_mixture(x)
  states <- read_rates(first_table(x))$states
  cat(
    "A mixture of ", show_counted(length(mixture$weights), "component"), " over ",
    show_counted(length(states), "state"), ": ", show_values(states), "\n",
    sep = ""
  )
  table <- cbind(weight = mixture$weights)
  rownames(table) <- names(mixture$rates) %||% seq_along(mixture$weights)
  if (all(vapply(mixture$rates, is.matrix, NA))) {
    exits <- lapply(mixture$rates, function(rates) exit_rates(read_rates(rates)))
    table <- cbind(table, "largest exit rate" = vapply(exits, max, 0))
  }
  print(table, digits = digits)
  invisible(x)
}
