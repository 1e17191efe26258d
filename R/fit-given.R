# Puts a fit beside observations. Every verb does that here, so that none sees only a part of the
# fit's model.

#' @export
with_observations.ctmc_fit <- function(rates, given) {
  fit <- open_fit(rates)
  given <- open_given(if (missing(given)) fit$given else given)
  table <- fit$rates
  if (!identical(given, fit$given)) {
    given <- with_fitted_parts(given, fit)
    is_constant <- length(fit$model$needs) == 0 && !varies_by_regime(table)
    if (!is_constant && !has_own_regimes(given, fit$given)) {
      divided <- setting_in(fit$model, given)
      given <- divided$given
      table <- rates_at(fit$model, divided$setting)
    }
  }
  list(rates = new_rate_parts(table), given = given)
}

with_fitted_parts <- function(given, fit) {
  if (is.null(given[["tree"]])) with_fitted_panel(given, fit) else with_fitted_tree(given, fit)
}

# Whether `given` has the very regimes of a fit's `own` observations, from the same terms.
has_own_regimes <- function(given, own) {
  calls <- function(given) variable_calls(given[["frame"]])
  identical(regime_columns(given), regime_columns(own)) &&
    identical(given[c("cuts", "is_dated")], own[c("cuts", "is_dated")]) &&
    (is.null(own[["frame"]]) || identical(calls(given), calls(own)))
}

has_same_fields <- function(given, other, fields) {
  # Probabilities that are stated again are scaled again, which may change their last digit.
  is_same <- function(x, y) identical(x, y) || (is.double(x) && isTRUE(all.equal(x, y, 1e-12)))
  all(vapply(fields, function(field) is_same(given[[field]], other[[field]]), NA))
}

# Whether `given` has the values from which the fit started to estimate one `part`.
is_at_start <- function(given, fit, part) {
  part %in% fit$model$fitted && has_same_fields(given, fit$model$started, fitted_fields[[part]])
}

# The arguments that said how a fit's own data were observed, and that `given` of their kind lacks.
lacking_parts <- function(given, fit) {
  own <- fit$given
  if (!identical(class(given), class(own))) {
    return(character())
  }
  has <- function(given) {
    obstype <- given$nodes[["obstype"]]
    c(
      exact = !is.null(given[["exact"]]), obstype = any(obstype != 1),
      misclassification = is_hidden_panel(given), obstrue = any(given[["is_true"]]),
      initial = !is.null(given[["initial"]]), variable_only = !is.null(given[["variable_only"]])
    )
  }
  lacking <- names(which(has(own) & !has(given)))
  # These show that the difference is meant.
  is_meant <- c(
    exact = !is.null(given$nodes[["obstype"]]),
    obstype = !is.null(given$nodes[["obstype"]]) ||
      (!is.null(given[["exact"]]) && !any(own$nodes[["obstype"]] %in% c(2, held))),
    obstrue = !is.null(given[["is_true"]]) || is.null(given[["misclassification"]]),
    variable_only = "variable_only" %in% lacking && !or_null(is_all_variable(given, fit)) %||% FALSE
  )
  setdiff(lacking, names(which(is_meant)))
}

is_all_variable <- function(given, fit) {
  states <- fit$model$states
  is.null(check_variable(alignment_sets(given$alignment, states), states$states))
}

with_fitted_panel <- function(given, fit) {
  own <- fit$given
  if (!inherits(given, "ctmc_panel") || !inherits(own, "ctmc_panel")) {
    return(given)
  }
  parts <- intersect(c("misclassification", "initial"), fit$model$fitted)
  taken <- Filter(function(part) is_at_start(given, fit, part), parts)
  if (length(taken) > 0) {
    given <- change_given(given, unclass(own)[taken])
  }
  is_same <- function(part) isTRUE(all.equal(unname(given[[part]]), unname(own[[part]])))
  other <- union(lacking_parts(given, fit), parts[!vapply(parts, is_same, NA)])
  if ("exact" %in% other) {
    exact <- change_given(given, list(exact = own$exact))
    resolved <- or_null(resolve(exact, read_rates(first_table(fit$rates))))
    if (any(resolved$entries %in% given$nodes$evidence)) {
      warn(
        "This panel has no `exact`, so it takes the fit's: ", show_values(own$exact), " is ",
        "entered at the very time of its row. Give `exact` to say so, or `obstype = \"visit\"` ",
        "if it is not."
      )
      given <- exact
    }
    other <- setdiff(other, if (!is.null(resolved)) "exact")
  }
  if (length(other) > 0) {
    stored <- intersect(other, c("exact", "misclassification", "initial"))
    warn(
      "This panel is used as it is, without the fit's own `", paste(other, collapse = "` and `"),
      "`. State ", if (length(other) > 1) "them" else "it", " in `given_panel()`",
      if (length(stored) > 0) paste0(", as in `", stored[1], " = fit$given$", stored[1], "`"), "."
    )
  }
  given
}

is_root_unstated <- function(given) {
  identical(given[["root"]], "unstated") || !is.null(given[["has_default_root"]])
}

# Whether `given` says nothing of its root, and so would have another than a fit's `own`.
lacks_root <- function(given, own) {
  is_root_unstated(given) && !is.null(own[["tree"]]) && !identical(own$root, "unstated") &&
    !has_same_fields(given, own, c("root", "root_states"))
}

with_fitted_tree <- function(given, fit) {
  own <- fit$given
  if (is.null(own[["tree"]])) {
    return(given)
  }
  fields <- c("root", "root_states")
  if (lacks_root(given, own) || is_at_start(given, fit, "initial")) {
    given <- change_given(given, unclass(own)[fields])
  } else if ("initial" %in% fit$model$fitted && !has_same_fields(given, own, "root")) {
    warn(
      "`given` has a `root` of its own, so the fit's estimate is not used. Leave it out to use ",
      "that."
    )
  }
  if (length(lacking_parts(given, fit)) > 0) {
    warn(
      "The fit was to variable sites alone. This alignment has no constant column either, but is ",
      "taken as whole. Give it `variable_only = TRUE` if it is not."
    )
  }
  if ("lengths" %in% fit$model$fitted) with_fitted_lengths(given, fit) else given
}

# The fitted lengths replace those that they started from, on the same tree however it is written.
with_fitted_lengths <- function(given, fit) {
  own <- fit$given$tree
  tree <- given$tree
  edges <- matching_edges(tree, own)
  has_lengths_of <- function(other) {
    !is.null(edges) &&
      isTRUE(all.equal(tree$edge.length, other$edge.length[edges], tolerance = 1e-7))
  }
  is_start <- has_lengths_of(fit$model$started$tree) ||
    (!is.null(edges) && !is.null(tree[["lacks_lengths"]]))
  if (has_lengths_of(own) && is.null(tree[["lacks_lengths"]])) {
    fields <- NULL
  } else if (is_start && is.null(given[["cuts"]])) {
    tree$edge.length <- own$edge.length[edges]
    tree$lacks_lengths <- NULL
    fields <- list(tree = tree, nodes = stretch_nodes(given, tree$edge.length))
  } else {
    warn(
      "The fit's branch lengths are not used, because `given` has ",
      if (is.null(edges)) "another tree" else if (is_start) "`cuts`" else "other lengths",
      ". The rates are right for it only if its lengths are in the same unit as those of the ",
      "fitted tree, `fit$given$tree`."
    )
    return(given)
  }
  arbitrary <- which(edges %in% fit$given[["arbitrary_edges"]])
  fields$arbitrary_edges <- if (length(arbitrary) > 0) arbitrary
  if (length(fields) > 0) change_given(given, fields) else given
}

# For each edge of a `tree`, the one above the same tips in the `other`, or NULL if they differ.
matching_edges <- function(tree, other) {
  if (identical(tree[c("edge", "tip.label")], other[c("edge", "tip.label")])) {
    return(seq_len(nrow(tree$edge)))
  }
  if (setequal(bare_tips(tree), bare_tips(other)) && nrow(tree$edge) == nrow(other$edge)) {
    edges <- match(clade_keys(tree), clade_keys(other))
    if (!anyNA(edges) && anyDuplicated(edges) == 0) edges
  }
}

#' @export
given_fit.ctmc_fit <- function(fit) open_fit(fit)$given

# Only where one table is wanted, with no observations.
#' @export
rate_parts.ctmc_fit <- function(x, given = NULL) {
  fit <- open_fit(x)
  if (is_rate_set(fit$model[["rates"]])) {
    abort_input(
      "This fit has several matrices, but only one will do here. Use `predict()`, or take the ",
      "one that is meant from its `$rates`."
    )
  }
  rate_parts(rates_at(fit$model, as_rows(list(), 1)))
}

#' @export
fitted_part.ctmc_fit <- function(x, part) {
  fit <- open_fit(x)
  switch(part, rates = fit$rates, code = fit$model[["genetic_code"]], cuts = needed_cuts(fit$model))
}
