# One bridge at a time, from rates that are prepared once.

#' Draw one path at a time
#'
#' Makes a function that draws one exact path between two known states. Use it in
#' a loop where each draw depends on the last, as in a Gibbs sampler of your own.
#' The rates are read and prepared once, so a draw takes a few microseconds. If
#' you know all the bridges in advance, one call of [sample_paths()] or
#' [sample_stats()] is faster still.
#'
#' @section The function that it makes:
#' ```
#' draw(from, to, time, rates = NULL)
#' ```
#' * `from`: one state, as a name or a row number: where the path is at time 0.
#'   If the states' names are numerals, a number is read as a name.
#' * `to`: one state, where the path is at `time`. `NA` lets it end anywhere.
#' * `time`: one number, 0 or more: the length of the path.
#' * `rates`: `NULL`, or other rates for the same states, used in this call only.
#'   With names, they are matched to the sampler's states by name. With none, they
#'   are taken in the sampler's order. If several draws share the new rates, it
#'   is quicker to make a new sampler.
#'
#' It returns a list of two vectors of equal length. `state` holds the states that
#' the path visits, in order, and `time` when it enters each, starting at 0. The
#' states are names if `from` was a name or a factor, and numbers if it was a
#' number. The time spent in each is `diff(c(path$time, time))`.
#'
#' Plain numbers, strings and numeric matrices are quickest. Anything else, such
#' as a factor, has to be converted in each draw, so convert it before the loop.
#'
#' @section Seeds, memory and saving:
#' Each draw takes its seed from R's generator, so [set.seed()] repeats it. Earlier
#' draws have no other effect on it. It is not the path that [sample_paths()]
#' would draw from that seed, but has the same distribution.
#'
#' The sampler keeps the tables of its last draw, and others up to 64 MiB in all. But it keeps none
#' of over 16 MiB, which a bridge may need on a chain of some thousands of states. Each such draw
#' then costs as much as a call of [sample_paths()], so cut the chain off no further than you must.
#'
#' It can be saved with [saveRDS()] or sent to a parallel worker, and makes
#' its tables again there. The limits and errors are those in
#' [ctmcbridge-limits]. The option `ctmcbridge.costs` is read when the sampler is
#' made, and the limits at each draw.
#'
#' @param rates A numeric matrix of rates (transition intensities) with rows as
#'   "from", or anything else that [rate_matrix()] takes.
#' @param method A string: `"auto"`, `"rejection"`, `"direct"` or
#'   `"uniformization"`. All are exact. `"auto"` picks for each draw the one that
#'   it predicts to be cheapest, if the cost of preparing it is shared among a
#'   hundred draws.
#' @return A function of class `ctmc_bridge_sampler`, described below.
#' @inherit ctmcbridge-package references
#' @seealso `vignette("gibbs")` for a whole Gibbs sampler, and [path_log_density()] for a
#'   Metropolis-Hastings step. [ctmcbridge-c] to draw from C or C++.
#' @examples
#' rates <- rates_hky(kappa = 2)
#' draw <- bridge_sampler(rates)
#' set.seed(1)
#' draw("A", "G", time = 1)
#' draw(1, 2, time = 1)
#'
#' # Any end, and rates three times as fast.
#' path <- draw("A", NA, time = 2, rates = 3 * rates)
#' data.frame(path, length = diff(c(path$time, 2)))
#' @export
bridge_sampler <- function(rates, method = "auto") {
  rates <- read_rates(rates)
  # `prepare_sampler()` makes all else from these fields, so they are the saved format.
  sampler <- new.env(hash = FALSE, parent = emptyenv())
  sampler$format <- current_format
  sampler$method <- check_choice(method, "method", method_names)
  sampler$costs <- current_costs()
  sampler$costs$timings <- NULL
  sampler$table <- rates_to_keep(rates)
  prepare_sampler(sampler, rates)
  new_draw_function(sampler)
}

# The function is saved with its body, so later releases must keep the two that it calls, and their
# arguments. It is made here so that it holds nothing but `sampler`.
new_draw_function <- function(sampler) {
  force(sampler)
  draw <- function(from, to, time, rates = NULL) {
    # The routine takes plain arguments as they are, and leaves any others to the usual readers.
    # Its wrapper is passed over, as one more call would add a sixth to a draw.
    path <- .Call(wrap__rs_draw_plain_bridge, sampler$prepared, from, to, time, rates)
    if (is.list(path)) path else read_and_draw(sampler, from, to, time, rates, failure = path)
  }
  class(draw) <- c("ctmc_bridge_sampler", "function")
  draw
}

prepare_sampler <- function(sampler, rates) {
  prepared <- rs_prepare_sampler(rates, rates, sampler$method, sampler$costs, limits())
  sampler$prepared <- checked(prepared, rates)
  sampler$states <- rates[!names(rates) %in% c("entries", "starts", "rows", "as_given")]
}

# A sampler that was saved has lost what it prepared.
prepare_again <- function(sampler) {
  if (!rs_is_prepared(sampler$prepared)) {
    check_format(sampler, "This sampler")
    check_costs(sampler$costs)
    prepare_sampler(sampler, read_rates(sampler$table))
  }
}

# With a `failure`, the draw has been tried, and the arguments are read only to word it.
read_and_draw <- function(sampler, from, to, time, rates, failure) {
  failure <- unless_only_warned(failure)
  if (is.null(failure)) {
    prepare_again(sampler)
  }
  states <- sampler$states
  from <- check_one_state(from, "from")
  if (is.na(from)) {
    abort_input("`from` is ", show_values(from), ". A start must be known.")
  }
  start <- match_states(from, states, function(i) "`from`")
  end <- match_states(check_one_state(to, "to"), states, function(i) "`to`")
  check_argument(length(time) == 1, time, "time", "one number")
  time <- check_durations(time, "time")
  if (!is.null(rates)) {
    rates <- read_other_rates(rates, states)
  }
  path <- failure %||%
    rs_draw_bridge(sampler$prepared, start, end, time, rates, is.character(from), limits())
  checked(path, rates, bridge_words(states$states, start, end, time))
}

check_one_state <- function(x, name) {
  if (length(x) != 1) {
    abort_input(
      "`", name, "` must be one state, not ", show_object(x), ".\nFor many bridges in one call",
      if (name == "to") ", or a set of possible ends", ", use `sample_paths()`."
    )
  }
  check_labels(x, name)
}

# Rates for the sampler's `states`, in their order.
read_other_rates <- function(x, states) {
  rates <- read_rates(x)
  is_named <- !is_numbered(rates$keys, "") || setequal(rates$keys, states$keys)
  words <- name_words(
    "`rates`", "state", "row",
    if_omitted = "For other states, make another sampler.",
    if_unnamed = "For other states, make another sampler."
  )
  order <- match_names(
    if (is_named) rates$keys, states$keys, words, length(rates$keys),
    spellings = state_spellings(states)
  )
  if (is.unsorted(order)) {
    rates <- read_rates(rates_to_matrix(rates)[order, order])
  }
  rates$states <- states$states
  rates
}

# How `checked()` speaks of the bridge.
bridge_words <- function(states, start, end, time) {
  ends <- paste(
    "from", show_values(states[start]), "to",
    if (is.na(end)) "any state" else show_values(states[end])
  )
  list(
    name = function(...) paste0("the bridge ", ends, " in time ", show_values(time)),
    explain = function(...) paste0("No path leads ", ends, why_impossible(time))
  )
}

#' @export
print.ctmc_bridge_sampler <- function(x, ...) {
  check_dots(...)
  sampler <- environment(x)$sampler
  states <- read_rates(sampler$table)$states
  cat(
    "A sampler of bridges, by the method \"", sampler$method, "\"\n",
    show_counted(length(states), "state"), ": ", show_values(states, most = 10), "\n",
    "Call it as draw(from, to, time), with `rates =` for other rates in one call.\n",
    sep = ""
  )
  invisible(x)
}
