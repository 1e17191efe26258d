#' The observations of a fit
#'
#' Gives the data that a model was fitted to, with all that the fit says about how they were
#' observed. Functions call this themselves if `given` is left out, so `sample_jumps(fit)` draws
#' histories from a fit. For a fit from another package that means reading its data again, so in
#' a loop call this once and pass the result.
#'
#' | Fit | Its observations |
#' |---|---|
#' | [fit_rates()] | Those that it was given, with any fitted branch lengths |
#' | [sample_rates()] | Likewise |
#' | msm | A panel, as described below |
#' | phytools | The tips, with the fit's prior for the root and any hidden classes |
#' | phangorn | The alignment on the fitted tree, with the fit's frequencies at the root |
#'
#' [log_likelihood()] of each is the fit's own. A phangorn fit with `ASC = TRUE` is read as an
#' alignment with `variable_only`. One that is only a component of a mixture is refused.
#'
#' # Fits from msm
#' These parts are read:
#' * covariates, centred or not, with factors and constraints, and `pci`;
#' * `obstype`, `exacttimes`, `deathexact` and censoring;
#' * `ematrix` and `hmodel` with their covariates, `obstrue`, and initial probabilities;
#' * phases, which are states of the paths.
#'
#' The visits are the rows of `model.frame(fit)`, as in `msm::viterbi.msm()`. So rows that msm
#' dropped are gone. msm also adds a row at each time in `pci`, which says that the subject had not
#' yet reached an absorbing state. The distributions of the outcomes stay as msm fitted them, even
#' if you use the result with other rates.
#'
#' [state_probs()] gives the `pstate` of `viterbi.msm()`. They differ for a subject whose time of
#' death is exact, since that function treats the death as an ordinary visit. With `hmodel`, a state
#' that `obstrue` gives is taken as true, with a warning if msm's own likelihood ignores it.
#'
#' A fit is refused if it has `subject.weights`. It is also refused if a row with `obstype` 3
#' repeats the transient state of the row before, or is not a subject's last in a hidden Markov
#' model.
#'
#' @param fit A fitted model from [fit_rates()], `msm::msm()` or `phangorn::pml()`, or from
#'   `fitMk()`, `fitHRM()` or `fitpolyMk()` of phytools.
#' @return An object to pass as `given`, as from [given_panel()], [given_tips()] and the like.
#' @family observations
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' allowed <- rbind(c(0, 0.1, 0, 0), c(0, 0, 0.1, 0), c(0, 0, 0, 0.1), 0)
#' fit <- msm::msm(state ~ months, ptnum, msm::psor, allowed, covariates = ~hieffusn)
#' given_fit(fit)
#' c(-2 * log_likelihood(fit), fit$minus2loglik)
#' expected_stats(fit, per = "regime")$dwell
#' @examplesIf requireNamespace("phangorn", quietly = TRUE)
#' data(Laurasiatherian, package = "phangorn")
#' fit <- phangorn::pml(phangorn::NJ(phangorn::dist.ml(Laurasiatherian)), Laurasiatherian, k = 4)
#' given_fit(fit)
#' c(log_likelihood(fit), fit$logLik)
#' @export
given_fit <- function(fit) UseMethod("given_fit")

#' @export
given_fit.default <- function(fit) {
  abort_input(
    "Only a fit that `?given_fit` lists holds its observations, and this is ", show_object(fit),
    ". Pass `given` with these rates."
  )
}

# The `rates` and the open `given` that a verb works on. A fit stands in its own observations if
# there are none, and gives others the parts of its model that they lack.
with_observations <- function(rates, given) {
  if (is.object(rates) || missing(given)) {
    UseMethod("with_observations")
  }
  list(rates = rates, given = open_given(given))
}

#' @export
with_observations.default <- function(rates, given) {
  list(rates = rates, given = open_given(if (missing(given)) given_fit(rates) else given))
}

# The same with the `rates` read, and the observations `resolved` against them.
read_problem <- function(rates, given) {
  problem <- with_observations(rates, given)
  rates <- read_model(problem$rates, problem$given)
  list(rates = rates, given = problem$given, resolved = resolve(problem$given, rates))
}

open_given_or_fit <- function(given) {
  is_fit <- !missing(given) && is.object(given) && !inherits(given, "ctmc_given")
  if (is_fit) given_fit(given) else open_given(given)
}
