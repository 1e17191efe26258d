#' The observations of a fit
#'
#' Gives the data that a model was fitted to, with all that the fit says about how they were
#' observed. A verb calls this itself if `given` is left out, so `sample_jumps(fit)` draws
#' histories from a fit. In a loop, call it once and pass the result.
#'
#' @param fit A fit from [fit_rates()] or `phangorn::pml()`.
#' @return An object to pass as `given`, as from [given_alignment()].
#' @family observations
#' @examplesIf requireNamespace("phangorn", quietly = TRUE)
#' data(Laurasiatherian, package = "phangorn")
#' fit <- phangorn::pml(phangorn::NJ(phangorn::dist.ml(Laurasiatherian)), Laurasiatherian, k = 4)
#' given_fit(fit)
#' c(log_likelihood(fit), fit$logLik)
#' @export
given_fit <- function(fit) {
  switch(known_class(fit, c("ctmc_fit", "pml")),
    ctmc_fit = open_fit(fit)$given,
    pml = pml_given(fit),
    abort_input(
      "Only a fit that `?given_fit` lists holds its observations, and this is ", show_object(fit),
      ". Pass `given` with these rates."
    )
  )
}
