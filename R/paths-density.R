# The densities of paths under any rates.

#' The log-density of paths
#'
#' Gives the log-density of each path under some rates, which need not be those that drew it. That
#' is what importance weights and Metropolis-Hastings steps need.
#'
#' Given its start, a path's log-density is the sum of the logs of its jumps' rates, less the length
#' of each stay times the rate of leaving its state. Given both ends, the log of the probability of
#' its last state is subtracted too. That is the density from which a bridge with a known end is
#' drawn. If a subject's last state is entered at the very end, as at an `exact` death, the density
#' of entering it then takes the place of that probability.
#'
#' The visits between a subject's ends play no part, and neither does the prior of a root or of a
#' first state. So for a subject whose states are all known, the density given every visit is the
#' one given the start, less `log_likelihood(rates, given, per = "subject")`. On a tree, sum over
#' the edges for the density of a history given its root.
#'
#' Under a mixture, the density of a bridge or a subject is averaged over the classes. The edges of
#' a tree share their class, so a mixture is refused there, as are rates from [rates_context()].
#'
#' @param rates Rates in any form that [sample_paths()] takes, or a [bridge_sampler()], which is
#'   quickest for one path at a time. Their states are matched to those of `paths` by name. A
#'   sampler's path of numbers has no names, and is read as rows of these `rates`: keep them in the
#'   sampler's order. Regimes are those of the observations that the paths were drawn for.
#' @param paths A `ctmc_paths` data frame from [sample_paths()], which may be cut down to some of
#'   its paths. Or one path from a [bridge_sampler()]: a list of each `state` and the `time` at
#'   which it is entered.
#' @param time A number: the length of that one path. `NULL` for a data frame of paths.
#' @param given_ends `TRUE` or `FALSE`: whether the density is given the last state too.
#' @return A numeric vector with a number for each path, in the order of the rows of `paths`, which
#'   after `rbind()` need not be that of the subjects. It is `-Inf` for a path with a jump whose
#'   rate is 0.
#' @family paths
#' @seealso `vignette("models")`
#' @examples
#' draw <- bridge_sampler(rates_hky(2))
#' set.seed(1)
#' path <- draw("A", "G", time = 1)
#' path_log_density(draw, path, time = 1, given_ends = TRUE)
#'
#' # The mean of the importance weights is a ratio of likelihoods.
#' given <- given_endpoints("A", "G", time = 1)
#' paths <- sample_paths(rates_hky(2), given, n = 10000)
#' mean(exp(path_log_density(rates_hky(3), paths) - path_log_density(rates_hky(2), paths)))
#' exp(log_likelihood(rates_hky(3), given) - log_likelihood(rates_hky(2), given))
#' @export
path_log_density <- function(rates, paths, time = NULL, given_ends = FALSE) {
  if (is.function(rates) && inherits(rates, "ctmc_bridge_sampler")) {
    sampler <- environment(rates)$sampler
    # The routine takes plain arguments as they are, and leaves any others to the code below.
    value <- rs_plain_log_density(sampler$prepared, paths, time, given_ends)
    if (!is.null(value)) {
      return(if (is.double(value)) value else checked(value))
    }
    prepare_again(sampler)
    rates <- sampler$table
  }
  given_ends <- check_flag(given_ends, "given_ends")
  if (is.data.frame(paths) && !setequal(names(paths), c("state", "time"))) {
    check_argument(is.null(time), time, "time", "NULL, as these paths have their own ends")
  } else {
    paths <- one_path_as_stays(paths, time)
  }
  stay_log_densities(rates, paths, given_ends)
}

# A data frame of stays whose `state` is not yet matched to any rates, so it keeps its `labels`.
one_path_as_stays <- function(path, time) {
  is_valid <- is.list(path) && setequal(names(path), c("state", "time")) && length(path) == 2
  expected <- "a result of `sample_paths()`, or a list of `state` and `time` from a sampler"
  check_argument(is_valid, path, "paths", expected)
  check_argument(length(time) == 1, time, "time", "one number, the length of the path")
  labels <- check_labels(path$state, "paths$state")
  start <- check_durations(path$time, "paths$time")
  end <- c(start[-1], check_durations(time, "time"))
  if (length(labels) != length(start) || anyNA(labels) || !identical(start[1], 0)) {
    abort_input("A path needs a known `state` for each `time`, and starts at time 0.")
  }
  state <- factor(match(labels, unique(labels)))
  ones <- rep(1L, length(start))
  stays <- list(bridge = ones, draw = ones, state = state, start = start, end = end)
  `attr<-`(as_rows(stays, length(start)), "labels", unique(labels))
}

stay_log_densities <- function(rates, paths, given_ends) {
  is_first <- first_stays(paths)
  check_stays(paths, is_first)
  problem <- rates_for_paths(rates, paths)
  rates <- problem$rates
  used <- sort(unique(as.integer(paths$state)))
  labels <- attr(paths, "labels") %||% levels(paths$state)
  rows <- match_states(labels[used], rates, function(i) "A state of `paths`")
  rows <- replace(integer(length(labels)), used, rows)
  pieces <- split_stays(paths, is_first, problem$given)
  pieces$state <- rows[pieces$state]
  pieces$to <- c(0L, rows)[pieces$to + 1L]
  path <- cumsum(is_first)[pieces$stay]
  weights <- rates[["weights"]] %||% 1
  logs <- lapply(seq_along(weights), function(class) {
    pieces$table <- pieces$regime + as.integer(rates[["n_each"]] %||% 1) * (class - 1L)
    each <- checked(rs_stay_log_densities(rates, pieces, limits()), rates)
    log(weights[class]) + sum_by(each, path, sum(is_first))
  })
  values <- do.call(pmax, logs)
  is_possible <- values > -Inf
  if (length(logs) > 1) {
    values <- values + log(Reduce(`+`, lapply(logs, function(x) exp(x - values))))
  }
  if (given_ends) {
    values <- values - end_log_probs(problem, paths, is_first, rows[paths$state])
  }
  replace(values, !is_possible, -Inf)
}

check_stays <- function(paths, is_first) {
  state <- as.integer(paths$state)
  is_same <- !is_first & state == c(0L, state[-length(state)])
  bad <- which(is_same | !is.finite(paths$end - paths$start) | paths$end < paths$start)[1]
  if (!is.na(bad)) {
    abort_input(
      "Stay ", bad, " of `paths` ",
      if (is_same[bad]) "is in the same state as the last" else "does not end after it starts",
      ". A path changes state at each of its times, which are in order and within its length."
    )
  }
}

# The `rates` as they are read, and the observations that are `given`, if their regimes matter.
rates_for_paths <- function(rates, paths) {
  if (is_draws(rates)) {
    rate_parts(rates)
  }
  if (has_context(rates)) {
    abort_input("Under rates that depend on the neighbours, one site's path has no density.")
  }
  given <- given_of_paths(paths) %||% stand_in_given(rates, paths)
  problem <- if (is.null(given)) list(rates = rates) else with_observations(rates, given)
  rates <- read_model(problem$rates, problem$given)
  if (names(paths)[1] == "edge" && length(rates[["weights"]]) > 1) {
    abort_input(
      "The edges of a tree share one class of a mixture, so no edge's path has a density of its ",
      "own. Call this with the rates of each class, sum over the edges, and then average."
    )
  }
  if (!identical(problem$given[["tree"]]$edge.length, given[["tree"]]$edge.length)) {
    abort_input("The fit has other branch lengths than these paths. Pass its `$rates` instead.")
  }
  list(rates = rates, given = if (isTRUE(rates[["n_each"]] > 1)) problem$given)
}

# For paths that hold no observations: one bridge that spans them all, which a fit may divide by its
# cuts. NULL if the rates must be one matrix.
stand_in_given <- function(rates, paths) {
  if (is_rate_set(rates) && length(rates) > 1 && !is_mixture(rates)) {
    if (!is.null(attr(paths, "labels"))) {
      abort_input("One path has no regimes, so `rates` must be one matrix or a mixture.")
    }
    abort_no_regimes()
  }
  if (are_plain_bridges(paths) || is_mixture(rates)) {
    given_endpoints(1, NA, max(paths$end, 0))
  } else if (count_regimes(if (inherits(rates, "ctmc_fit")) rates$given) > 1) {
    abort_no_regimes()
  }
}

# The log-probability of each path's last state given its first. `state` is the row of each stay.
end_log_probs <- function(problem, paths, is_first, state) {
  first <- which(is_first)
  last <- c(first[-1] - 1L, length(is_first))
  is_entry <- last > first & paths$start[last] == paths$end[last]
  is_entry[is_entry] <- has_timed_end(paths, last[is_entry], state, problem$rates)
  distinct <- number_rows(c(
    list(state[first], state[last], paths$start[first], paths$end[last], is_entry),
    if (!is.null(problem$given)) list(match(paths[[1]], paths[[1]])[first]),
    if (count_parts(problem$given) > 1) list(paths$site[first])
  ))
  first <- first[distinct$first]
  last <- last[distinct$first]
  pieces <- split_intervals(paths, first, paths$end[last], problem$given)
  # Each bridge is a root, and then a node at the end of each piece.
  bridge <- sort(c(seq_along(first), pieces$interval))
  is_root <- !duplicated(bridge)
  is_end <- !duplicated(bridge, fromLast = TRUE)
  on_edges <- function(x) replace(rep(x[1], length(bridge)), !is_root, x)
  nodes <- new_nodes(
    (seq_along(bridge) - 1L) * !is_root,
    state[first][bridge] * is_root + state[last][bridge] * is_end,
    bridge, bridge * !is_root, on_edges(pieces$start), on_edges(pieces$end)
  )
  nodes$regime <- on_edges(pieces$regime)
  nodes$obstype <- 1L + 2L * (is_end & is_entry[distinct$first][bridge])
  n <- length(problem$rates$states)
  resolved <- list(
    nodes = nodes, sizes = rep(1L, n), states = seq_len(n), n_regimes = count_regimes(problem$given)
  )
  question <- list(layers = c(1, 0, 0, 0, length(first)))
  values <- rs_log_likelihood(problem$rates, resolved, question, limits())
  checked(values, problem$rates)[distinct$index]
}

# Whether the stays in these `rows`, which have no length, begin with a jump whose time was
# observed. Any other has lost its length to rounding.
has_timed_end <- function(paths, rows, state, rates) {
  given <- given_of_paths(paths)
  if (names(paths)[1] != "subject" || is.null(given)) {
    return(names(paths)[1] == "subject")
  }
  last_nodes <- replace(integer(), given$nodes$unit + 1L, seq_along(given$nodes$unit))[-1]
  obstype <- given$nodes[["obstype"]][last_nodes[match(paths$subject[rows], given$subjects)]]
  state[rows] %in% exact_rows(given[["exact"]], rates) | (obstype %||% 1) %in% 2:3
}
