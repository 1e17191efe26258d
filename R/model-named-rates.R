# The rates of a model of sequences, from its definition: see `model-named-table.R`.
#
# A rate is the frequency of the state that it enters, times the *multiplier* of its group of jumps
# in its regime, part and class. A fit needs only the multipliers, at many points at once.

# What does not depend on the coefficients: the `cells` of the jumps, with the `group` of each, and
# by part the rate of each (`enters`) and the `flow` of each group at a multiplier of 1.
lay_out_groups <- function(model, definition = definition_of(model$name)) {
  groups <- definition$groups(model$genetic_code)
  cells <- which(groups > 0)
  freq <- matrix(unlist(model$freq), nrow(groups))
  from <- row(groups)[cells]
  enters <- freq[col(groups)[cells], , drop = FALSE]
  if (!is.null(definition[["matrix"]])) {
    enters <- enters * protein_exchange(definition$matrix)[cells]
  }
  members <- outer(groups[cells], seq_len(max(groups)), "==") + 0
  n_parts <- ncol(freq)
  # The row of each parameter among the coefficients, in each part. The first has no speed.
  rows <- laid_out_as(model$layout, seq_along(unlist(model$layout)))
  list(
    definition = definition, cells = cells, group = groups[cells], from = from, members = members,
    freq = freq, enters = enters, flow = crossprod(members, freq[from, , drop = FALSE] * enters),
    rows = rows[names(rows) != "speed"], speed_rows = rows[["speed"]], shares = model$shares,
    n_parts = n_parts, n_regimes = nrow(model$own) / n_parts
  )
}

# At each column of `points`, which are coefficients, a column of the `multipliers` by group,
# regime, part and class, and one of the `weights` by part and class. `fastest` is the class with
# the most change at the first.
multipliers_at <- function(groups, points) {
  n_parts <- groups$n_parts
  n <- n_parts * ncol(points)
  x <- lapply(groups$rows, function(rows) c(points[rows, ]))
  classes <- groups$definition$classes(x)
  weights <- classes$proportion %||% matrix(1, 1, n)
  n_groups <- nrow(groups$flow)
  size <- n_groups * groups$n_regimes
  n_classes <- nrow(weights)
  values <- matrix(groups$definition$exchange(x), n_groups, n)
  values <- values[rep.int(seq_len(n_groups), groups$n_regimes * n_classes), , drop = FALSE]
  if (!is.null(classes$omega)) {
    values[c(FALSE, FALSE, TRUE, TRUE)] <- values[c(FALSE, FALSE, TRUE, TRUE)] *
      rep(classes$omega, each = 2)
  }
  if (!is.null(classes$speed)) {
    values <- values * rep(classes$speed, each = size)
  }
  # Each regime has one change in a unit of time, averaged over the classes and the sites.
  flow <- groups$flow[rep_len(seq_len(n_groups), nrow(values)), , drop = FALSE]
  change <- .colSums(values * c(flow), n_groups, length(values) / n_groups) *
    rep(weights, each = groups$n_regimes)
  regime <- diag(groups$n_regimes)[rep.int(seq_len(groups$n_regimes), n_classes), , drop = FALSE]
  scale <- 1 / crossprod(regime, matrix(change, ncol = n))
  if (n_parts > 1) {
    speeds <- rbind(1, points[groups$speed_rows, , drop = FALSE])
    speeds <- speeds / rep(c(groups$shares %*% speeds), each = n_parts)
    scale <- scale * rep(speeds, each = groups$n_regimes)
  }
  values <- values * rep(regime %*% scale, each = n_groups)
  by_class <- function(x, size) {
    if (n_parts > 1) x <- aperm(array(x, c(size, n_classes, n_parts, ncol(points))), c(1, 3, 2, 4))
    `dim<-`(x, c(length(x) / ncol(points), ncol(points)))
  }
  list(multipliers = by_class(values, size), weights = by_class(weights, 1))
}

# A function that gives all the entries of the tables from one column of multipliers, with 0 on the
# diagonals.
new_filler <- function(groups, n_classes) {
  n_tables <- groups$n_regimes * groups$n_parts * n_classes
  before <- rep(seq_len(n_tables) - 1, each = length(groups$cells))
  places <- groups$cells + nrow(groups$freq)^2 * before
  sources <- groups$group + nrow(groups$flow) * before
  enters <- c(groups$enters[, rep(seq_len(groups$n_parts), each = groups$n_regimes)])
  blank <- numeric(nrow(groups$freq)^2 * n_tables)
  function(multipliers) {
    multipliers[is_negligible(matrix(multipliers, ncol = n_classes))] <- 0
    replace(blank, places, multipliers[sources] * enters)
  }
}

#' @export
model_function.ctmc_sequence_model <- function(model) {
  held <- lay_out_groups(model)
  states <- model$states$states
  function(...) {
    values <- as.double(unlist(list(...)))
    groups <- held
    ratios <- groups$rows[groups$definition[["frequency_ratios"]]]
    if (length(ratios) > 0) {
      ratios <- rbind(t(matrix(values[unlist(ratios)], groups$n_parts)), 1)
      model$freq <- prop.table(ratios, 2)
      groups <- lay_out_groups(model, groups$definition)
    }
    at <- multipliers_at(groups, matrix(values))
    weights <- matrix(at$weights, groups$n_parts)
    tables <- new_filler(groups, ncol(weights))(at$multipliers)
    dim(tables) <- c(length(states), length(states), groups$n_regimes, dim(weights))
    by_part <- lapply(seq_len(groups$n_parts), function(part) {
      kept <- which(weights[part, ] > 0)
      classes <- lapply(kept, function(class) {
        by_regime <- lapply(seq_len(groups$n_regimes), function(regime) {
          finish_rates(tables[, , regime, part, class], states)
        })
        if (groups$n_regimes == 1) by_regime[[1]] else numbered(by_regime)
      })
      # A class that never changes, or keeps every amino acid, has no stationary distribution.
      speeds <- vapply(classes, function(x) sum(abs(unlist(x, use.names = FALSE))), 0)
      fastest <- which.max(speeds)
      mixture <- new_mixture(classes, weights[part, kept], rep(fastest, length(kept)))
      if (ncol(weights) == 1) classes[[1]] else mixture
    })
    if (groups$n_parts > 1 && groups$n_regimes > 1 && ncol(weights) == 1) {
      return(numbered(unlist(by_part, recursive = FALSE)))
    }
    if (groups$n_parts == 1) by_part[[1]] else stats::setNames(by_part, levels(model$own$partition))
  }
}

numbered <- function(x) stats::setNames(x, seq_along(x))

#' @export
new_evaluator.ctmc_sequence_model <- function(model, given) {
  groups <- lay_out_groups(model)
  # Fitted frequencies also move the root, which the multipliers do not show.
  if (groups$definition$frequencies == "fitted") {
    return(NextMethod())
  }
  n <- nrow(groups$freq)
  n_parts <- groups$n_parts
  first <- matrix(coefficients_of(model, "rates")$value)
  n_classes <- length(multipliers_at(groups, first)$weights) / n_parts
  fill <- new_filler(groups, n_classes)
  n_each <- groups$n_regimes * n_parts
  n_tables <- n_each * n_classes
  form <- c(read_states(list(model$states$states, NULL), n), list(
    n_each = n_each, weights = rep(1 / n_classes, n_classes), stationary = c(groups$freq),
    is_mixture = n_classes > 1
  ))
  jumps <- groups$cells + rep(n^2 * (seq_len(n_tables) - 1), each = length(groups$cells))
  stays <- groups$from + rep(n * (seq_len(n_tables) - 1), each = length(groups$cells))
  enters <- c(groups$enters[, rep(seq_len(n_parts), each = groups$n_regimes)])
  by_group <- function(x) crossprod(groups$members, `dim<-`(x, c(length(groups$cells), n_tables)))
  list(
    read = function(values) {
      at <- multipliers_at(groups, matrix(values))
      tables <- list(list(entries = fill(at$multipliers)))
      # The priors carry the weights, as in `rates-by-part.R`.
      c(form, list(tables = tables, prior_weights = n_classes * at$weights))
    },
    tally = function(rates, priors, stats) {
      mass <- .colSums(stats$roots, n, n_parts * n_classes)
      list(
        counts = c(by_group(sum_by_table(stats$jumps, n^2, n_tables)[jumps]), mass),
        exposures = c(
          by_group(sum_by_table(stats$dwell, n, n_tables)[stays] * enters),
          rep.int(.rowSums(mass, n_parts, n_classes), n_classes)
        ),
        values = function(points) do.call(rbind, multipliers_at(groups, points))
      )
    }
  )
}

#' @export
rates_block.ctmc_sequence_model <- function(model, given) {
  block <- NextMethod()
  rivals <- definition_of(model$name)[["rivals"]] %||% function(values) list()
  block$rival_starts <- function(theta) {
    values <- laid_out_as(model$layout, block$values_at(theta))
    starts <- lapply(rivals(values), function(changes) {
      values[names(changes)] <- Map(replace, values[names(changes)], TRUE, changes)
      block$theta_at(unlist(values))
    })
    setdiff(starts, list(block$theta_at(unlist(values))))
  }
  # Its scale is fixed.
  replace(block, "scaled_start", list(function() NULL))
}

# The `proportion` and `omega` of each class of sites, if the model has one set of them.
site_classes <- function(model) {
  if (is_codon_model(model[["name"]]) && length(model$freq) == 1) {
    classes <- definition_of(model$name)$classes(model$layout)
    if (!is.null(classes$proportion)) {
      omega <- t(matrix(classes$omega, ncol = length(classes$proportion)))
      colnames(omega) <- if (ncol(omega) == 1) "omega" else c("background", "foreground")
      data.frame(proportion = c(classes$proportion), omega)
    }
  }
}
