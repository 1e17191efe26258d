# Divides a fit's observations into groups, and counts the jumps that each has and is expected to
# have.

# The groups of a `problem` from `read_problem()`. The result has
# * their `labels`, and the `group[division, part]`, where a *division* is one regime in one group;
# * the `regime` of each division;
# * `divide`, which gives resolved observations with the divisions as their regimes.
read_groups <- function(problem, by) {
  given <- problem$given
  nodes <- with_nodes(problem$resolved)$nodes
  nodes$regime <- nodes[["regime"]] %||% rep(1L, length(nodes$parent))
  nodes$origin <- seq_along(nodes$parent)
  if (inherits(by, "formula")) {
    split <- nodes
    groups <- groups_by_formula(by, given, nodes)
  } else {
    offset <- if (is.null(given[["tree"]])) 0 else edge_starts(given$tree, nodes)
    cuts <- check_cuts(by, isTRUE(given[["is_dated"]]), "by") %||% even_cuts(given, nodes, offset)
    split <- split_at_cuts(nodes, cuts, offset)
    labels <- band_labels(cuts, isTRUE(given[["is_dated"]]))
    groups <- rep(list(factor(labels, labels)[split$period]), count_parts(given))
  }
  edges <- which(split$parent > 0)
  division <- number_rows(lapply(c(list(split$regime), groups), `[`, edges))
  first <- edges[division$first]
  regime <- split$regime[first]
  split$regime <- replace(rep(1L, length(split$parent)), edges, division$index)
  used <- droplevels(do.call(c, lapply(groups, `[`, first)))
  length <- (nodes$end - nodes$start)[split$origin]
  shares <- ifelse(length > 0, (split$end - split$start) / length, 1)
  list(
    labels = levels(used), group = matrix(as.integer(used), length(first)), regime = regime,
    divide = function(resolved) {
      resolved <- with_nodes(resolved)
      split$start <- 0 * shares
      split$end <- shares * (resolved$nodes$end - resolved$nodes$start)[split$origin]
      replace(resolved, c("nodes", "n_regimes"), list(split, length(first)))
    }
  )
}

# The cuts between five bands that hold about equal shares of all the time that was followed.
even_cuts <- function(given, nodes, offset) {
  is_edge <- nodes$parent > 0
  copies <- (given[["counts"]][nodes$place] %||% 1) * is_edge
  times <- c(offset + nodes$start, offset + nodes$end)[is_edge]
  order <- order(times)
  times <- times[order]
  at_risk <- cumsum(c(copies, -copies)[is_edge][order])
  followed <- cumsum(c(0, diff(times) * utils::head(at_risk, -1)))
  if (max(followed) == 0) {
    return(numeric())
  }
  cuts <- stats::approx(followed, times, max(followed) * 1:4 / 5, ties = list("ordered", min))$y
  digits <- if (isTRUE(given[["is_dated"]])) 0 else 1 - floor(log10(min(diff(cuts))))
  unique(round(cuts, digits))
}

band_labels <- function(cuts, is_dated) {
  cuts <- if (is_dated) format(.Date(cuts)) else vapply(cuts, format, "", digits = 12)
  if (length(cuts) == 0) {
    return("all")
  }
  last <- length(cuts)
  c(paste("to", cuts[1]), sprintf("%s to %s", cuts[-last], cuts[-1]), paste("from", cuts[last]))
}

# A factor for each part, with a value for each of the `nodes`.
groups_by_formula <- function(by, given, nodes) {
  terms <- if (length(by) == 2) on_error(stats::terms(by))
  if (length(labels(terms)) == 0) {
    abort_input("`by` must name some columns on its right side alone, as in `~ sex + age`.")
  }
  table <- columns_of_edges(given, nodes)
  n_parts <- count_parts(given)
  edges <- which(nodes$parent > 0)
  row <- table$row[edges]
  variables <- variables_of(terms)
  values <- lapply(seq_len(n_parts), function(part) {
    table$data$partition <- table$data[["partition"]] %||% given[["alignment"]]$partition[part]
    lapply(variables, function(x) {
      is_period <- identical(x, quote(period)) && !is.null(given[["cuts"]])
      if (is_period) {
        given$regimes$period[nodes$regime[edges]]
      } else {
        panel_column(x, table$data, environment(by))[row]
      }
    })
  })
  values <- lapply(stats::setNames(nm = names(variables)), function(name) {
    x <- do.call(c, lapply(values, function(x) plain_values(x[[name]], name)))
    addNA(if (is.numeric(x) && length(unique(x)) > 8) in_fifths(x) else factor(x), ifany = TRUE)
  })
  distinct <- number_rows(rev(values))
  labels <- Map(function(x, name) paste(name, x[distinct$first]), values, names(values))
  labels <- do.call(paste, c(unname(labels), sep = ", "))
  groups <- factor(labels, labels)[distinct$index]
  lapply(split(groups, rep(seq_len(n_parts), each = length(edges))), function(x) {
    x[match(seq_along(nodes$parent), edges)]
  })
}

in_fifths <- function(x) {
  cuts <- unique(signif(stats::quantile(x, 1:4 / 5, na.rm = TRUE, names = FALSE, type = 1), 6))
  labels <- band_labels(cuts, FALSE)
  factor(labels, labels)[findInterval(x, cuts, left.open = TRUE) + 1]
}

# The `data` that is known at the start of each edge, and the `row` of it for each of the `nodes`.
columns_of_edges <- function(given, nodes) {
  if (inherits(given, "ctmc_panel")) {
    rows <- if (is.null(attr(given, "data")$columns)) seq_along(given$visits$row)
    row <- if (is.null(rows)) covariate_rows(given) else covariate_rows(given, rows)
    # A subject with one visit is followed for no time.
    row[is.na(row)] <- min(row, na.rm = TRUE)
    return(list(data = observed_data(given), row = row))
  }
  if (inherits(given, "ctmc_endpoints")) {
    data <- observed_data(given)
    return(list(data = data[names(data) != "to"], row = nodes$place))
  }
  edge <- seq_len(nrow(given$tree$edge))
  regime <- nodes$regime[match(edge, nodes$unit)]
  columns <- c(rows_of(covariate_columns(given), regime), list(edge = edge))
  list(data = as_rows(columns, length(edge)), row = nodes$unit)
}

# The entries of some `rates` by cell, division, part and class, with 0 on the diagonals.
entries_by_division <- function(rates, groups, n_regimes) {
  n <- length(rates$states)
  n_each <- rates[["n_each"]] %||% 1
  entries <- matrix(all_entries(rates), n^2)
  entries[diag(n) == 1, ] <- 0
  own <- groups$regime + n_regimes * (col(groups$group) - 1)
  tables <- outer(pmin(c(own), n_each), n_each * (seq_len(ncol(entries) / n_each) - 1), "+")
  check_bytes(40 * n^2 * length(tables))
  entries[, tables, drop = FALSE]
}

# The E step of a function like `expect_score()`, under such `entries`. It also has the `hazards`:
# the jumps that the rates give in the time that was spent.
expect_by_division <- function(expect, entries, rates, resolved, groups, question, limits) {
  n <- length(rates$states)
  divided <- list(
    states = rates$states, tables = list(list(entries = entries)), n_each = length(groups$group),
    weights = rates[["weights"]] %||% 1, is_mixture = FALSE
  )
  question$layers <- c(0, 0, 1, 0, ncol(entries))
  stats <- expect(divided, groups$divide(resolved), question, limits)
  if (is.list(stats)) {
    dim(stats$jumps) <- dim(entries)
    dim(stats$dwell) <- c(n, ncol(entries))
    stats$hazards <- entries * stats$dwell[rep(seq_len(n), n), , drop = FALSE]
  }
  stats
}

# The `cells` of the jumps that can happen, row by row, and the matrices `[cell, group]` of those
# that were `observed` and that are `fitted`.
count_by_group <- function(problem, groups) {
  rates <- problem$rates
  resolved <- resolve_for_score(problem$given, rates)
  entries <- entries_by_division(rates, groups, count_edge_regimes(problem$given))
  limits <- limits(check_count(getOption("ctmcbridge.threads", 2L), "threads"))
  question <- list(score = TRUE)
  expect <- expecter(problem$given)
  stats <- expect_by_division(expect, entries, rates, resolved, groups, question, limits)
  checked(stats, rates)
  cells <- which(rowSums(entries) > 0)
  cells <- cells[order((cells - 1) %% length(rates$states))]
  by_group <- function(x) t(rowsum(t(x[cells, , drop = FALSE]), rep_len(groups$group, ncol(x))))
  list(cells = cells, observed = by_group(stats$jumps), fitted = by_group(stats$hazards))
}

# Such `counts` as a data frame.
table_of_counts <- function(counts, groups, states) {
  ends <- arrayInd(counts$cells, rep(length(states), 2))
  states <- factor(states, states)
  data.frame(
    group = rep(factor(groups$labels, groups$labels), each = nrow(ends)), from = states[ends[, 1]],
    to = states[ends[, 2]], observed = c(counts$observed), fitted = c(counts$fitted)
  )
}
