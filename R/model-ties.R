# Reads a model that is a matrix or a name: its states, which rates are unknown, and which are tied.

named_models <- c("ER", "SYM", "ARD")

# From about here on, a fit takes minutes, and few data sets can tell each rate.
many_rates <- 200

# The result has the `table` of starting rates; its positive `cells`, row by row, with the
# `variable` of each; and for each variable its name among the `names`, and its `start`. A
# named model has any `states` that are given, if the data show no others.
read_ties <- function(model, given, equal, states = NULL) {
  if (is.character(model) && is.null(dim(model))) {
    if (!isTRUE(model %in% named_models)) abort_unknown_name(model)
    check_argument(is.null(equal), equal, "equal", "left out, as a named model has its own ties")
    table <- full_table(given, states)
    cell <- array(seq_along(table), dim(table))
    labels <- switch(model,
      ER = rep("rate", length(table)),
      SYM = jump_names(rownames(table), pmax(cell, t(cell)))
    )
  } else {
    table <- read_starting_rates(model)
    if (is.null(equal) && is.object(model) && isTRUE(fitted_part(model, "constraints"))) {
      warn(
        "`model` is another package's fit, whose rates are tied or held. Only their values are ",
        "used, as a start. Give `equal` to tie them, or `rate_matrix(model)` to leave them free."
      )
    }
    labels <- if (!is.null(equal)) read_equal(equal, table)
  }
  cells <- which(table > 0)
  cells <- cells[order(row(table)[cells])]
  labels <- if (is.null(labels)) rep(NA_character_, length(cells)) else labels[cells]
  first <- ifelse(is.na(labels), seq_along(cells), match(labels, labels))
  variable <- match(first, unique(first))
  names <- ifelse(is.na(labels), jump_names(rownames(table), cells), labels)[unique(first)]
  list(
    table = table, cells = cells, variable = variable, names = make.unique(names),
    start = as.vector(rowsum(table[cells], variable)) / tabulate(variable)
  )
}

read_starting_rates <- function(model) {
  check_argument(
    is.object(model) || is.matrix(model), model, "model",
    paste("a matrix of rates, a function, or one of", show_values(named_models))
  )
  if (is.matrix(model) && (is.logical(model) || is.numeric(model))) {
    warn_if_killed(model)
    model <- without_diagonal(plain_values(model, "model") + 0)
  }
  table <- dense_table(rate_matrix(model))
  diag(table) <- 0
  if (!any(table > 0)) {
    abort_input("`model` has no positive rate, so there is nothing to estimate.")
  }
  table
}

warn_if_killed <- function(x) {
  if (!any(diag(x) < 0, na.rm = TRUE) || !isTRUE(any(rowSums(x) < 1e-4 * diag(x)))) {
    return()
  }
  is_killed <- !is.null(or_null(rate_matrix(x, absorbing = "killed")))
  if (is_killed && is_unbalanced(x)) {
    warn(
      "The rows of `model` sum to less than 0, but its diagonal is not used. If the chain is ",
      "killed at the rates that are missing, fit `rate_matrix(model, absorbing = \"killed\")`. ",
      "If not, set the diagonal to 0."
    )
  }
}

is_unbalanced <- function(x) {
  is.null(or_null(rate_matrix(x))) || !is.null(rs_slight_imbalance(read_as_written(x)))
}

# As in msm, a start's diagonal means nothing. It is kept, and so refused, only where it shows that
# the matrix is transposed or holds probabilities.
without_diagonal <- function(x) {
  if (nrow(x) != ncol(x) || anyNA(x) || !all(is.finite(x))) {
    return(x)
  }
  columns <- read_states(dimnames(x), nrow(x))$columns %||% seq_len(nrow(x))
  is_transposed <- all(abs(colSums(x)) <= 0.01 * colSums(abs(x)))
  is_stochastic <- all(abs(rowSums(x) - 1) < 0.01)
  if (is_transposed || is_stochastic) x else replace(x, cbind(seq_along(columns), columns), 0)
}

check_few_rates <- function(ties, given) {
  count <- length(ties$names)
  if (count < many_rates) {
    return()
  }
  n_values <- count_observations(given, read_rates(ties$table)) *
    if (inherits(given, "ctmc_alignment")) length(given$tree$tip.label) else 1
  problem <- paste("`model` makes each of its", show_count(count), "rates a parameter of its own")
  way_out <- paste(
    "To fit the few parameters of a model such as `rates_gy()`, pass the function and not its",
    "result: `fit_rates(rates_gy, given, start = c(kappa = 2, omega = 0.5))`. Or tie rates with",
    "`equal`."
  )
  if (count > 2 * n_values) {
    abort_input(problem, ", but the data have only ", show_count(n_values), " values. ", way_out)
  }
  # R would hold the warning back until the fit had ended.
  old <- options(warn = if (getOption("warn") == 0) 1 else getOption("warn"))
  on.exit(options(old))
  warn(problem, ", so this may take very long. ", way_out)
}

# The labels as text, in the order of the states.
read_equal <- function(equal, table, name = "equal", is_used = table > 0) {
  n <- nrow(table)
  is_valid <- is.atomic(equal) && identical(dim(equal), dim(table)) &&
    (!is.logical(equal) || all(is.na(equal)))
  expected <- paste("a matrix of labels with", n, "rows and columns, as the rates have")
  check_argument(is_valid, equal, name, expected)
  name <- paste0("`", name, "`")
  rates <- read_rates(table)
  labels <- matrix(as.character(by_state_pair(equal, rates, name)), n)
  if (is.null(unlist(dimnames(equal)))) {
    warn_by_place(t(match(labels, labels)[table > 0]), rates, name)
  }
  # Other packages write 0 for a jump that cannot happen.
  doubtful <- which(labels %in% c("0", "") & is_used)[1]
  if (!is.na(doubtful)) {
    abort_input(
      "The rate ", show_values(jump_names(rownames(table), doubtful)), " is positive, but its ",
      "label in ", name, " is ", show_values(labels[doubtful]), ". Use NA for one that is tied to ",
      "no other, and a starting rate of 0 for a jump that cannot happen."
    )
  }
  labels
}

# The matrix in which each variable has its value.
tied_table <- function(ties, values) replace(ties$table, ties$cells, values[ties$variable])

# Whether the rates are symmetric at any values, so that their stationary distribution is always
# equal.
is_symmetric <- function(ties) {
  table <- unname(tied_table(ties, seq_along(ties$names)))
  identical(table, t(table))
}

# Every jump between the states in the data, but none out of a state of exact entry.
full_table <- function(given, states) {
  shown <- states_in_data(given)
  states <- if (all(shown %in% states)) states else shown
  n <- length(states)
  if (n < 2 || length(given[["exact"]]) >= n) {
    abort_input(
      "The data show ", show_counted(n, "state"), ", which leaves a named model no rate. Give ",
      "`model` as a matrix of starting rates over all the states."
    )
  }
  check_bytes(200 * n^2)
  table <- matrix(1 - diag(n), n, dimnames = list(states, states))
  table[exact_rows(given[["exact"]], read_rates(table)), ] <- 0
  table / (n - 1) * typical_exit_rate(given)
}

# A rate of leaving a state at which the data are neither blind to jumps nor swamped by them: half
# a jump in an interval, or on a tree the square root of its number of edges in all. It scales with
# the unit of time, and so does every start that is made from it.
typical_exit_rate <- function(given) {
  lengths <- edge_lengths(given)
  time <- if (is.null(given[["tree"]])) 2 * mean(lengths) else sum(lengths) / sqrt(length(lengths))
  if (time > 0) 1 / time else 1
}

# Where the `cells` are in an array of `count` tables.
places_in_tables <- function(ties, count) {
  ties$cells + rep(length(ties$table) * (seq_len(count) - 1), each = length(ties$cells))
}
