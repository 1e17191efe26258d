# Simulates new outcomes under the design of some observations.

#' Simulate new data under the same design
#'
#' Draws new outcomes from a model, and observes them as the original ones were observed. Each
#' result is itself a `given`, so a parametric bootstrap is `lapply(simulate(fit, 200), update,
#' object = fit)`. [observed_data()] shows its data. A fit's estimates are taken as known. With
#' draws from [sample_rates()], each set of data has a draw of its own.
#'
#' The *design* stays as it is: the times, covariates, tree and counts, the gaps and missing values,
#' the way each row was seen, and whatever the likelihood is conditional on. So the start of each
#' bridge stays, and so does a subject's first state unless it is drawn from `initial` or is hidden.
#' With `variable_only`, only variable sites are drawn. The result has the [regimes()] of the
#' original, even if some no longer occur.
#'
#' An observation that allows several states, such as a code of `censor` or an ambiguous letter,
#' stays if it allows the new state, and otherwise becomes that state. A missing value always stays.
#' So to simulate a design of your own, fill it with any state and not with `NA`.
#'
#' # Panels
#' A subject who enters an `exact` state gets a row at that time, and no later one. Between rows
#' whose `obstype` is `"jump"`, each new jump gets a row. **A new row's other columns are copied
#' from a visit**, so compute an age at death from its time. A subject in an absorbing state that is
#' not in `exact` keeps their later rows.
#'
#' **A subject who died is followed no later than that day**, since the data do not say when the
#' next visits would have been. If the new history is still alive then, the row becomes an ordinary
#' visit. So simulated data have less follow-up and fewer deaths than the study had. Their
#' likelihood is right, but estimates from them vary somewhat more than the study's would, and their
#' counts of deaths are no check of the fit.
#'
#' New states and times replace the columns that the panel's formula named. A side that was
#' computed, such as `months / 12`, gets a column of that name in place of `months`.
#'
#' # What is refused
#' The design cannot be known, and so it is an error, if the data are a matrix of likelihoods; if a
#' covariate is computed from the state; if an `"entry"` is into a state that can be left, or that
#' visits also show; or if a `"jump"` is hidden or censored, or has a covariate that is the time.
#' Rates from [rates_context()] are refused too.
#'
#' @param object A `ctmc_fit` from [fit_rates()], draws from [sample_rates()], or an object from
#'   [given_endpoints()], [given_panel()], [given_tips()] or [given_alignment()].
#' @param nsim A whole number, 1 or more: how many sets of data to draw.
#' @param seed `NULL` to go on from R's generator, or a whole number for [set.seed()], in which case
#'   the generator is left as it was.
#' @param rates The rates, in any form that [expected_stats()] takes. They may be a fit or draws.
#' @param ... Not used. There is a complaint if any are given.
#' @return A list of `nsim` objects of the same class as the observations.
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 10, 40))
#' fit <- fit_rates("ARD", given)
#' again <- simulate(fit, 50, seed = 1)
#' observed_data(again[[1]])
#' apply(sapply(again, function(given) coef(update(fit, given))), 1, sd)
#'
#' # The same design, under other rates.
#' simulate(given, rates = rbind(c(0, 2), c(1, 0)))[[1]]
#' @importFrom stats simulate
#' @export
simulate.ctmc_fit <- function(object, nsim = 1, seed = NULL, ...) {
  if (any(c("rates", "given") %in% ...names())) {
    abort_input("For other rates or another design, call `simulate(given, rates = )`.")
  }
  check_dots(...)
  simulate_given(object, given_fit(object), nsim, seed)
}

#' @rdname simulate.ctmc_fit
#' @export
simulate.ctmc_given <- function(object, nsim = 1, seed = NULL, rates, ...) {
  check_dots(...)
  if (missing(rates)) {
    abort_input("Observations have no rates of their own. Give them as `rates =`.")
  }
  simulate_given(rates, object, nsim, seed)
}

#' @rdname simulate.ctmc_fit
#' @export
simulate.ctmc_draws <- simulate.ctmc_fit

simulate_given <- function(rates, given, nsim, seed) {
  nsim <- check_count(nsim, "nsim")
  check_bytes(nsim * 2000)
  if (!is.null(seed)) {
    check_argument(is_number(seed) && abs(seed) < 2^31, seed, "seed", "NULL or a whole number")
    if (!exists(".Random.seed", globalenv())) stats::runif(1)
    before <- globalenv()$.Random.seed
    on.exit(assign(".Random.seed", before, globalenv()))
    set.seed(seed)
  }
  if (!is_draws(rates)) {
    return(simulate_under(rates, given, nsim))
  }
  do.call(c, over_draws(rates, given, nsim, stats::runif(1), simulate_under))
}

simulate_under <- function(rates, given, nsim) {
  problem <- read_problem(rates, given)
  draw <- new_simulator(problem$given, problem$rates, problem$resolved)
  if (count_observations(problem$given, problem$rates) == 0) {
    warn("Every outcome is missing, and so stays missing. Put any state where one is to be drawn.")
  }
  # The original data have had any complaint about their form.
  lapply(seq_len(nsim), function(i) suppressWarnings(draw(), "ctmcbridge_warning"))
}

# A function that draws one set of observations like `given`.
new_simulator <- function(given, rates, resolved) UseMethod("new_simulator")

abort_unknown_design <- function(...) {
  abort_input(
    "These data cannot be simulated, since their design is not known: ", ..., ". Draw histories ",
    "with `sample_paths()` from `given_endpoints(from, NA, time)`, and observe them yourself."
  )
}

# The stays of one history of each unit, by the units' numbers.
draw_forward <- function(rates, resolved) {
  resolved$unit_labels <- NULL
  draw_rows(TRUE, rates, resolved, draw_settings(1, "auto", getOption("ctmcbridge.threads", 2L)))
}

# One row for each of some `columns` of a matrix of `probs`.
draw_from_columns <- function(probs, columns) {
  left <- stats::runif(length(columns)) * colSums(probs)[columns]
  drawn <- integer(length(columns))
  for (row in which(rowSums(probs) > 0)) {
    share <- probs[row, columns]
    drawn[left >= 0 & share > 0] <- row
    left <- left - share
  }
  drawn
}

# The label of each of the `states` in the manner of some `labels`, which `allows[state, label]`
# describes.
labels_of_states <- function(labels, allows, states) {
  if (is.numeric(labels)) {
    return(states$numbers)
  }
  single <- which(colSums(allows) == 1 & !is.na(labels))
  own <- labels[single][match(seq_len(nrow(allows)), max.col(t(allows), "first")[single])]
  ifelse(is.na(own), states$states, own)
}

# `new` observations with the regimes of the `old`. The edges of both lie on lines of time, and each
# node is on one of the `new_lines` or `old_lines`.
with_regimes_of <- function(new, old, new_lines, old_lines) {
  if (is.null(old[["regimes"]])) {
    return(new)
  }
  edges <- which(old$nodes$parent > 0)
  edge <- last_start_by(old_lines[edges], old$nodes$start[edges], new_lines, new$nodes$start, TRUE)
  nodes <- new$nodes
  nodes$regime <- replace(old$nodes$regime[edges[edge]], nodes$parent == 0, 1L)
  change_given(new, list(nodes = nodes, regimes = old$regimes, frame = frame_of(old)))
}
