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
#' @return `expected_stats()`: a list of the numeric matrix `jumps[from, to]` and
#'   the named vector `dwell[state]`, each followed by the dimensions in `per`.
#'   With `kinds`, the list has only `jumps[kind]`, likewise. It is an error if the
#'   observations are impossible.
#'
#'   `log_likelihood()`: one number, which is `-Inf` if the observations are
#'   impossible. It is conditional on the start of each bridge, and on the first
#'   visit of each subject. Only what is independent has a likelihood of its own, so
#'   `per` may be `"bridge"`, `"subject"` or `"site"`, for one number each.
#' @seealso [state_probs()]
#' @examples
#' rates <- rates_hky(kappa = 2)
#' given <- given_endpoints("A", c("A", "G", "T"), time = 0.5)
#' expected_stats(rates, given)
#' expected_stats(rates, given, per = "bridge", kinds = substitution_kinds(rates))
#' log_likelihood(rates, given, per = "bridge")
#' @export
expected_stats <- function(rates, given, per_unit = FALSE, per = NULL, kinds = NULL,
                           threads = getOption("ctmcbridge.threads", 2L)) {
  given <- open_given(if (missing(given)) given_fit(rates) else given)
  rates <- read_model(rates, given)
  resolved <- resolve(given, rates)
  if (check_flag(per_unit, "per_unit") && (is.null(per) || is.character(per))) {
    per <- c(setdiff(resolved$unit_name, per), per)
  }
  question <- new_question(per, kinds, rates, given, resolved)
  count_stats(rs_expect, rates, resolved, question, limits(check_count(threads, "threads")))
}

#' @rdname expected_stats
#' @export
log_likelihood <- function(rates, given, per = NULL,
                           threads = getOption("ctmcbridge.threads", 2L)) {
  given <- open_given(if (missing(given)) given_fit(rates) else given)
  rates <- read_model(rates, given)
  resolved <- resolve(given, rates)
  if (length(per) > 0) {
    check_independent(per, resolved)
  }
  question <- new_question(per, NULL, rates, given, resolved)
  values <- rs_log_likelihood(rates, resolved, question, limits(check_count(threads, "threads")))
  values <- checked(values, rates, resolved)
  if (length(per) > 0) {
    names(values) <- question$labels[[1]]
  }
  values
}

check_independent <- function(per, resolved) {
  own <- if (resolved$unit_name != "edge") resolved$unit_name
  own <- own %||% if (!is.null(resolved[["pattern"]])) "site"
  expected <- if (is.null(own)) "NULL, as a tree has one likelihood" else show_values(own)
  check_argument(is.character(per) && identical(as.vector(per), own), per, "per", expected)
}
