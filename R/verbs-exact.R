# The verbs that give exact values: expectations, the likelihood and the probabilities of states.

#' Exact expectations and the likelihood
#'
#' `expected_stats()` gives the exact means of what [sample_stats()] draws: the
#' E step of an EM algorithm, whose M step is `jumps / dwell`.
#' `log_likelihood()` gives the log-probability of the observations.
#'
#' Bridges with the same end share their work, so pass them all in one call.
#' Both stay accurate where rates are stiff, and where the probability is too
#' small for a double.
#'
#' @inheritParams sample_paths
#' @param per_unit `TRUE` or `FALSE`: `TRUE` is short for `per` with the unit's name.
#' @param n_draws A whole number, used only with draws from [sample_rates()]: the most of them to
#'   average over, spread evenly over the chains.
#' @return `expected_stats()`: a list of the numeric matrix `jumps[from, to]` and
#'   the named vector `dwell[state]`, each followed by the dimensions in `per`.
#'   With `kinds`, the list has only `jumps[kind]`, likewise. It is an error if the
#'   observations are impossible.
#'
#'   `log_likelihood()`: one number, which is `-Inf` if the observations are
#'   impossible. It is conditional on the start of each bridge, and on the first
#'   visit of each subject unless [given_panel()] says otherwise. Only what is independent has a
#'   likelihood of its own, so `per` may be `"bridge"`, `"subject"` or `"site"`, for one number
#'   each.
#' @seealso [state_probs()]
#' @examples
#' rates <- rates_hky(kappa = 2)
#' given <- given_endpoints("A", c("A", "G", "T"), time = 0.5)
#' expected_stats(rates, given)
#' expected_stats(rates, given, per = "bridge", kinds = substitution_kinds(rates))
#' log_likelihood(rates, given, per = "bridge")
#' @export
expected_stats <- function(rates, given, per_unit = FALSE, per = NULL, kinds = NULL,
                           threads = getOption("ctmcbridge.threads", 2L), n_draws = 200) {
  if (is.object(rates) && is_draws(rates)) {
    return(mean_over_draws(expected_stats, rates, given, n_draws, per_unit, per, kinds, threads))
  }
  problem <- read_problem(rates, given)
  if (check_flag(per_unit, "per_unit") && (is.null(per) || is.character(per))) {
    per <- c(setdiff(problem$resolved$unit_name, per), per)
  }
  question <- new_question(per, kinds, problem)
  count_stats(rs_expect, problem, question, limits(check_count(threads, "threads")))
}

#' @rdname expected_stats
#' @export
log_likelihood <- function(rates, given, per = NULL,
                           threads = getOption("ctmcbridge.threads", 2L)) {
  problem <- read_problem(rates, given)
  if (length(per) > 0) {
    check_independent(per, problem$resolved)
  }
  question <- new_question(per, NULL, problem)
  values <- answer_likelihood(
    problem$rates, problem$given, problem$resolved, question,
    limits(check_count(threads, "threads"))
  )
  if (length(per) > 0) {
    names(values) <- question$labels[[1]]
  }
  values
}

answer_likelihood <- function(rates, given, resolved, question, limits) {
  values <- checked(rs_log_likelihood(rates, resolved, question, limits), rates, resolved)
  if (is.null(given[["variable_only"]])) {
    return(values)
  }
  condition_on_variable(values, rates, resolved, length(question[["sizes"]]) > 0, limits)
}

# What has a likelihood of its own, or NULL for a character on a tree.
independent_unit <- function(resolved) {
  if (resolved$unit_name != "edge") resolved$unit_name else if (count_sites(resolved) > 0) "site"
}

check_independent <- function(per, resolved) {
  own <- independent_unit(resolved)
  expected <- if (is.null(own)) "NULL, as a tree has one likelihood" else show_values(own)
  check_argument(is.character(per) && identical(as.vector(per), own), per, "per", expected)
}

#' The probability of each state, given all the data
#'
#' Gives the probability of each state at the nodes of a tree, at the visits of a panel, or at
#' any times along the way. On a tree these are the marginal ancestral states. They are the
#' shares that [state_at()] would find in very many paths.
#'
#' @inheritParams expected_stats
#' @param time `NULL`, or a numeric vector of times on the paths' clock: from the start of each
#'   bridge or edge, or the panel's own times, which may be dates.
#' @return A numeric array, which is `NA` where a path does not reach.
#'
#'   | `given` | Without `time` | With `time` |
#'   |---|---|---|
#'   | Endpoints | `[bridge, state]`, at the end | `[bridge, state, time]` |
#'   | A panel | `[row, state]`, by the rows of the data | `[subject, state, time]` |
#'   | Tips | `[node, state]`, by ape's numbers | `[edge, state, time]` |
#'   | An alignment | `[node, state, site]` | `[edge, state, time, site]` |
#'
#'   The nodes include the tips. At the known time of a jump, the state is the new one.
#' @seealso [expected_stats()]
#' @examples
#' state_probs(rates_hky(2), given_endpoints("A", "G", time = 1), time = c(0.25, 0.5))[1, , ]
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((human:1, chimp:1):1, gorilla:2);")
#' state_probs(rates_hky(2) / 5, given_tips(tree, c(human = "A", chimp = "G", gorilla = NA)))
#' @export
state_probs <- function(rates, given, time = NULL, threads = getOption("ctmcbridge.threads", 2L),
                        n_draws = 200) {
  if (is_draws(rates)) {
    return(mean_over_draws(state_probs, rates, given, n_draws, time, threads))
  }
  problem <- read_problem(rates, given)
  rates <- problem$rates
  resolved <- with_nodes(problem$resolved)
  if (is.null(time)) {
    node <- resolved$nodes_of_rows(resolved$nodes)
    labels <- stats::setNames(list(NULL), resolved$row_name)
  } else {
    time <- check_path_times(time, isTRUE(problem$given[["is_dated"]]))
    located <- locate_times(resolved$nodes, time)
    resolved$nodes <- located$nodes
    node <- located$node
    labels <- list(if (!is.null(resolved$unit_labels)) as.character(resolved$unit_labels)[], NULL)
    names(labels) <- c(resolved$unit_name, "time")
  }
  # The copies of a counted bridge have one distribution.
  check_bytes(8 * length(rates$states) * max(length(time), 1) * sum(resolved[["counts"]]))
  copies <- if (!is.null(resolved[["counts"]])) rep.int(seq_along(resolved$counts), resolved$counts)
  resolved$counts <- NULL
  probs <- probe(rates, resolved, node, check_count(threads, "threads"))
  probs[probs > 1] <- 1
  sites <- if (!is.null(resolved[["pattern"]])) list(site = NULL)
  dim(probs) <- c(length(rates$states), dim(node) %||% length(node), dim(probs)[3][length(sites)])
  dimnames(probs) <- c(list(state = rates$states[]), labels, sites)
  probs <- aperm(probs, c(2, 1, seq_along(dim(probs))[-(1:2)]))
  if (is.null(copies)) {
    return(probs)
  }
  if (is.null(time)) probs[copies, , drop = FALSE] else probs[copies, , , drop = FALSE]
}

# An array [state, node, site] for these nodes, of which some may be NA.
probe <- function(rates, resolved, node, threads) {
  n <- length(rates$states)
  wanted <- unique(node[!is.na(node)])
  sizes <- c(length(wanted), max(count_sites(resolved), 1))
  check_bytes(3 * 8 * n * length(node) * sizes[2])
  question <- list(
    layers = c(1, if (!is.null(resolved[["pattern"]])) max(sizes[1], 1) else 0, 0, 0, prod(sizes)),
    probes = replace(integer(length(resolved$nodes$parent)), wanted, seq_along(wanted))
  )
  probs <- checked(rs_expect(rates, resolved, question, limits(threads)), rates, resolved)[[2]]
  dim(probs) <- c(n, sizes)
  if (length(wanted) == length(node)) probs else probs[, match(node, wanted), , drop = FALSE]
}

# The `nodes` with one at each time of each unit's path, and that `node` by [unit, time], or NA.
locate_times <- function(nodes, time) {
  edges <- which(nodes$parent > 0)
  unit <- match(nodes$unit[edges], sort(unique(nodes$unit[edges])))
  check_bytes(100 * as.double(max(unit)) * length(time))
  # Later edges overwrite earlier ones, so a time at a node gets the last node there.
  reach <- function(at) {
    covers <- nodes$start[edges] <= at & at <= nodes$end[edges]
    replace(rep(NA_integer_, max(unit)), unit[covers], edges[covers])
  }
  node <- matrix(vapply(time, reach, integer(max(unit))), ncol = length(time))
  at <- time[col(node)]
  inside <- which(at < nodes$end[node])
  split <- split_nodes(nodes, node[inside], at[inside])
  node[] <- replace(split$old[node], inside, split$added)
  list(nodes = split$nodes, node = node)
}

check_path_times <- function(time, may_be_dates) {
  time <- plain_values(time, "time")
  if (inherits(time, "Date") && !may_be_dates) {
    abort_input("`time` is a date, but the times of these paths are numbers. Give a number.")
  }
  is_valid <- (is.numeric(time) || inherits(time, "Date")) &&
    length(time) > 0 && !anyNA(time)
  check_argument(is_valid, time, "time", "numbers, with none missing")
  as.double(time)
}
