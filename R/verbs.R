#' Draw paths, or only their statistics
#'
#' `sample_paths()` draws `n` independent histories from their exact law given
#' the observations. `sample_stats()` draws the same but keeps only the numbers
#' of jumps and the time in each state, which is all that a Gibbs sampler or a
#' Monte Carlo E step needs.
#'
#' A call takes its seed from R's generator. After the same [set.seed()], the
#' result is identical for any number of threads. `"auto"` decides from stored
#' costs and never from a live timing; see [sampler_costs()].
#'
#' A free end is drawn forward, whatever the method. See [ctmcbridge-limits] for
#' what each method refuses, and `vignette("methods")` for how each works.
#'
#' @param rates A rate matrix with rows as "from", or anything else that
#'   [rate_matrix()] takes.
#' @param given An object from [given_endpoints()], [given_panel()] or
#'   [given_tips()]: the observations.
#' @param n A whole number, 1 or more: how many paths to draw for each bridge,
#'   subject or edge.
#' @param method A string: `"auto"`, `"rejection"`, `"direct"` or
#'   `"uniformization"`.
#' @param threads A whole number, 1 or more: the most threads to use. Small jobs
#'   use one.
#' @return `sample_paths()`: a data frame of class `ctmc_paths` with one row for
#'   each stay in a state. Its columns are
#'   * the unit: `bridge` (its position), `subject`, or `edge` (its row of
#'     `tree$edge`);
#'   * `draw`, from 1 to `n`;
#'   * `state`, a factor with every state as a level;
#'   * `start` and `end`, the numeric times of the stay.
#'
#'   It is ordered by unit, then draw, then time. The rows of a path tile its
#'   interval exactly, and each is in another state than the one before.
#'
#'   `sample_stats()`: a list of two numeric arrays, summed over the units:
#'   `jumps[from, to, draw]` and `dwell[state, draw]`.
#' @inherit ctmcbridge-package references
#' @seealso [expected_stats()] for exact means. [plot.ctmc_paths()],
#'   [path_stats()] and [state_at()] to use paths.
#' @examples
#' rates <- rates_hky(kappa = 2, freq = c(A = 0.2, G = 0.3, C = 0.3, T = 0.2))
#' given <- given_endpoints("A", "G", time = 1)
#' set.seed(1)
#' sample_paths(rates, given, n = 3)
#'
#' stats <- sample_stats(rates, given, n = 10000)
#' rowMeans(stats$dwell)
#' @export
sample_paths <- function(rates, given, n = 1, method = "auto",
                         threads = getOption("ctmcbridge.threads", 2L)) {
  rates <- read_rates(rates, given)
  given <- open_given(given)
  resolved <- resolve(given, rates)
  columns <- rs_sample_paths(
    rates, resolved, check_count(n, "n"), check_choice(method, "method", method_names),
    current_costs(), limits(check_count(threads, "threads"))
  )
  paths <- new_paths(checked(columns, rates, resolved), rates, resolved)
  if (!is.null(resolved$nodes)) {
    attr(paths, "given") <- given
    attr(paths, "rates") <- if (inherits(given, "ctmc_tips")) rates_to_keep(rates)
  }
  paths
}

#' @rdname sample_paths
#' @export
sample_stats <- function(rates, given, n = 1, method = "auto",
                         threads = getOption("ctmcbridge.threads", 2L)) {
  rates <- read_rates(rates, given)
  given <- resolve(open_given(given), rates)
  stats <- rs_sample_stats(
    rates, given, check_count(n, "n"), check_choice(method, "method", method_names),
    current_costs(), limits(check_count(threads, "threads"))
  )
  new_stats(checked(stats, rates, given), rates, list(draw = NULL))
}

samplers <- c("rejection", "direct", "uniformization")
method_names <- c("auto", samplers)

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
#' @param per_unit `TRUE` or `FALSE`: whether to keep each bridge, subject or
#'   edge apart.
#' @return `expected_stats()`: a list of the numeric matrix `jumps[from, to]` and
#'   the named vector `dwell[state]`, summed over the units. With `per_unit`,
#'   each has the unit as one more dimension. It is an error if the observations
#'   are impossible.
#'
#'   `log_likelihood()`: one number, which is `-Inf` if the observations are
#'   impossible. It is conditional on the start of each bridge, and on the first
#'   visit of each subject.
#' @examples
#' rates <- rates_hky(kappa = 2)
#' given <- given_endpoints("A", c("A", "G", "T"), time = 0.5)
#' expected_stats(rates, given)
#' expected_stats(rates, given, per_unit = TRUE)$dwell
#' log_likelihood(rates, given)
#' @export
expected_stats <- function(rates, given, per_unit = FALSE) {
  rates <- read_rates(rates, given)
  given <- resolve(open_given(given), rates)
  per_unit <- check_flag(per_unit, "per_unit")
  stats <- checked(rs_expected_stats(rates, given, per_unit, limits()), rates, given)
  labels <- if (per_unit && !is.null(given$unit_labels)) as.character(given$unit_labels)[]
  new_stats(stats, rates, if (per_unit) stats::setNames(list(labels), given$unit_name))
}

#' @rdname expected_stats
#' @export
log_likelihood <- function(rates, given) {
  rates <- read_rates(rates, given)
  given <- resolve(open_given(given), rates)
  checked(rs_log_likelihood(rates, given, limits()), rates, given)
}
