# The verbs that draw histories.

#' Draw paths, their jumps, or only their statistics
#'
#' `sample_paths()` draws `n` independent histories of the chain, from their exact distribution
#' given the observations. `sample_jumps()` returns only the jumps, which takes far less memory for
#' an alignment. `sample_stats()` returns only the number of jumps of each type and the time spent
#' in each state. Those are the sufficient statistics that a Gibbs sampler or an E step needs.
#'
#' Under rates from [rates_context()], **the draws are successive states of a Markov chain Monte
#' Carlo sampler**, and so are not independent. There is a warning if they have not mixed.
#'
#' A call takes its seed from R's generator. After the same [set.seed()], all three functions draw
#' the same histories, with any number of threads. A seed repeats on one platform and version of
#' the package, and may not between them.
#'
#' One call for many bridges is far faster than a call for each. If each draw depends on the last,
#' use [bridge_sampler()].
#'
#' All the methods are exact, and differ only in speed. `"auto"` picks the one that stored costs
#' predict to be fastest; see [sampler_costs()]. A path whose end is not known is simulated forward,
#' whatever the method. [ctmcbridge-limits] says what each method cannot do, and
#' `vignette("methods")` how each works.
#'
#' @param rates The rates. One of:
#'   * a numeric matrix with rows as "from", or anything else that [rate_matrix()] takes;
#'   * a list of them, or an array `[from, to, regime]`, with one for each of the
#'     [regimes()];
#'   * a mixture, from [rates_mixture()] or [rates_gamma()];
#'   * rates that depend on the neighbouring sites, from [rates_context()];
#'   * a fit that [given_fit()] takes;
#'   * draws from [sample_rates()], for the functions that [posterior_rates()] lists.
#' @param given An object from [given_endpoints()], [given_panel()],
#'   [given_tips()] or [given_alignment()]: the observations. Leave it out to use
#'   those of a fit.
#' @param n A whole number, 1 or more: how many histories to draw.
#' @param method A string: `"auto"`, `"rejection"`, `"direct"` or
#'   `"uniformization"`.
#' @param threads A whole number, 1 or more: the most threads to use. Small jobs
#'   use one. The result is the same for any number.
#' @param per `NULL` for totals, or a character vector of what to count separately: `"bridge"`,
#'   `"subject"` or `"edge"` (a branch), whichever the data have; `"site"`; and `"regime"`, a set of
#'   rates as listed by [regimes()]. With a mixture, `"regime"` also separates its classes. Each
#'   adds a dimension, in the order given. With [rates_context()], `"context"` puts `left` and
#'   `right`, for the neighbours, before those others. The neighbour `"none"` is the end of a
#'   sequence.
#' @param kinds `NULL`, or a matrix of labels shaped like the rates, with `NA` for
#'   jumps not to count, as from [substitution_kinds()]. Jumps are then counted by
#'   label, in sorted order.
#' @param burnin,thin Whole numbers, used only with [rates_context()]: the sweeps over all sites to
#'   discard at the start, and the sweeps from one kept draw to the next.
#' @return `sample_paths()`: a data frame of class `ctmc_paths` with one row for
#'   each stay in a state. Its columns are
#'   * the unit: `bridge` (its position), `subject`, or `edge` (its row of
#'     `tree$edge`);
#'   * `site`, for sequences;
#'   * `draw`, from 1 to `n`;
#'   * `state`, a factor with every state as a level;
#'   * `start` and `end`, the numeric times of the stay.
#'
#'   It is ordered by unit, then site, then draw, then time. The rows of a path
#'   tile its interval exactly, and each is in another state than the one before.
#'
#'   `sample_jumps()`: a data frame in that order with one row for each jump: the
#'   unit, any `site`, `draw`, `time`, and the factors `from` and `to`. Under [rates_context()] it
#'   also has `left` and `right`: the neighbours at that time, or `NA` at the end of a sequence.
#'
#'   `sample_stats()`: a list of two numeric arrays, `jumps[from, to, draw]` and
#'   `dwell[state, draw]`. The dimensions in `per` stand before the draw, and all
#'   others are summed. With `kinds`, the list has only `jumps[kind, draw]`.
#' @inherit ctmcbridge-package references
#' @seealso [expected_stats()] for exact means. [plot.ctmc_paths()],
#'   [path_stats()], [state_at()] and [path_log_density()] to use paths.
#' @examples
#' rates <- rates_hky(kappa = 2, freq = c(A = 0.2, G = 0.3, C = 0.3, T = 0.2))
#' given <- given_endpoints("A", "G", time = 1)
#' set.seed(1)
#' sample_paths(rates, given, n = 3)
#' sample_jumps(rates, given, n = 3)
#'
#' stats <- sample_stats(rates, given, n = 10000)
#' rowMeans(stats$dwell)
#' @export
sample_paths <- function(rates, given, n = 1, method = "auto",
                         threads = getOption("ctmcbridge.threads", 2L), burnin = 50, thin = 2) {
  if (is.object(rates) && is_draws(rates)) {
    return(sample_over_draws(sample_paths, rates, given, n, method, threads, burnin, thin))
  }
  if (is.list(rates) && has_context(rates)) {
    return(context_paths(plan_sweeps(rates, given, n, method, threads, burnin, thin)))
  }
  problem <- read_problem(rates, given)
  unit <- problem$resolved$unit_name
  paths <- draw_rows(TRUE, problem$rates, problem$resolved, draw_settings(n, method, threads))
  if (unit != "bridge" || !is.null(problem$given[["regimes"]])) {
    attr(paths, "given") <- problem$given
    attr(paths, "rates") <- if (unit == "edge") rates_to_keep(problem$rates)
  }
  paths
}

#' @rdname sample_paths
#' @export
sample_jumps <- function(rates, given, n = 1, method = "auto",
                         threads = getOption("ctmcbridge.threads", 2L), burnin = 50, thin = 2) {
  if (is.object(rates) && is_draws(rates)) {
    return(sample_over_draws(sample_jumps, rates, given, n, method, threads, burnin, thin))
  }
  if (is.list(rates) && has_context(rates)) {
    return(context_jumps(plan_sweeps(rates, given, n, method, threads, burnin, thin)))
  }
  problem <- read_problem(rates, given)
  draw_rows(FALSE, problem$rates, problem$resolved, draw_settings(n, method, threads))
}

#' @rdname sample_paths
#' @export
sample_stats <- function(rates, given, n = 1, method = "auto",
                         threads = getOption("ctmcbridge.threads", 2L), per = NULL, kinds = NULL,
                         burnin = 50, thin = 2) {
  if (is.object(rates) && is_draws(rates)) {
    return(sample_over_draws(
      sample_stats, rates, given, n, method, threads, per, kinds, burnin, thin
    ))
  }
  if (is.list(rates) && has_context(rates)) {
    return(context_stats(plan_sweeps(rates, given, n, method, threads, burnin, thin), per, kinds))
  }
  problem <- read_problem(rates, given)
  settings <- draw_settings(n, method, threads)
  count_stats(
    rs_sample_stats, problem, new_question(per, kinds, problem, settings$n), settings$n,
    settings$method, settings$costs, settings$limits
  )
}

# What a routine that draws takes beside the data.
draw_settings <- function(n, method, threads) {
  options <- options("ctmcbridge.costs", "ctmcbridge.max_bytes", "ctmcbridge.max_work")
  remember("draw_settings", list(n, method, threads, options), list(
    n = check_count(n, "n"), method = check_choice(method, "method", method_names),
    costs = current_costs(), limits = limits(check_count(threads, "threads"))
  ))
}

method_names <- c("auto", samplers)
