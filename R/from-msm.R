# Fits and estimates from msm.

from_msm <- function(x) {
  check_installed("msm", "an msm model")
  new_rate_parts(
    from_msm_estimate(msm::qmatrix.msm(x, ci = "none"))$table,
    left_out = msm_left_out(x), is_numbered = TRUE, only_table = "msm::qmatrix.msm(fit)"
  )
}

# With intervals this is a list. Without, it is a matrix from msm 1.8 on.
from_msm_estimate <- function(x) {
  x <- unclass(x)
  new_rate_parts(if (is.list(x)) x$estimates else x, is_numbered = TRUE)
}

msm_left_out <- function(fit) {
  # msm fits periods as a covariate, and phases and misclassification as hidden states.
  covariates <- grep("^timeperiod", fit$qcmodel$covlabels, value = TRUE, invert = TRUE)
  has_phases <- length(fit$qmodel$phase.states) > 0
  is_misclassified <- isTRUE(fit$emodel$misc)
  obstype <- fit$data$mf[["(obstype)"]]
  c(
    periods = if (length(fit$pci) > 0) {
      paste0("its changes of rates at the times ", show_values(fit$pci), " (`pci`)")
    },
    covariates = if (length(covariates) > 0) {
      paste0("the effects of its covariates (", show_values(covariates), ")")
    },
    phases = if (has_phases) "the phases within its states (`phase.states`)",
    misclassification = if (is_misclassified) "its misclassification of states (`ematrix`)",
    outcomes = if (isTRUE(fit$hmodel$hidden) && !has_phases && !is_misclassified) {
      "the outcomes of its hidden states (`hmodel`)"
    },
    obstype = if (any(obstype == 2)) "its exact times of jumps (`exacttimes` or `obstype`)",
    exact = if (any(obstype == 3)) {
      "its exact times of entry (`deathexact`), which `given_panel()` takes as `exact`"
    }
  )
}
