# Every function that takes a fit or observations, for the test of all pairs of features.

# The `value` of some code or its classed `error`, and its classed `warnings`. Any other fails the
# test.
outcome_of <- function(code) {
  warnings <- character()
  value <- withCallingHandlers(
    tryCatch(code, ctmcbridge_error = identity),
    ctmcbridge_warning = function(warning) {
      warnings <<- c(warnings, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  if (inherits(value, "ctmcbridge_error")) {
    list(error = conditionMessage(value), warnings = warnings)
  } else {
    list(value = value, warnings = warnings)
  }
}

# A use has a `call`, and a function of the problem's `has` for when it `refuses`.
use <- function(call, refuses = function(has) FALSE) list(call = call, refuses = refuses)

has_regimes <- function(has) has("covariates", "cuts", "partition")

# Each is called with rates and observations, with a fit alone, and with a fit and observations. It
# must give what it gives for plain rates.
verbs <- list(
  log_likelihood = use(function(...) log_likelihood(...)),
  expected_stats = use(function(...) expected_stats(..., per_unit = TRUE)),
  state_probs = use(function(...) state_probs(...)),
  class_probs = use(function(...) unname(class_probs(...))),
  sample_paths = use(function(...) c(seeded(sample_paths(...)))),
  sample_jumps = use(function(...) seeded(sample_jumps(...))),
  sample_stats = use(function(...) seeded(sample_stats(..., n = 2))),
  path_log_density = use(
    function(rates, ...) {
      path_log_density(rates, seeded(sample_paths(rates, ...)), given_ends = TRUE)
    },
    function(has) has("mixture") && has("tips", "alignment")
  ),
  dn_ds = use(
    function(rates, ...) if (is_fit(rates)) dn_ds(rates, ...) else dn_ds(rates, ..., code = 12),
    function(has) !has("codons") || has("variable_only")
  )
)

is_fit <- function(x) inherits(x, "ctmc_fit")

# These take rates alone. For a fit, each must complain or give what it gives for plain rates.
one_matrix <- function(call = NULL) {
  use(call, function(has) has("mixture") || (has_regimes(has) && !has("matrix", "named")))
}
uses_of_rates <- list(
  rate_matrix = one_matrix(rate_matrix),
  stationary_probs = one_matrix(stationary_probs),
  bridge_sampler = one_matrix(function(x) seeded(bridge_sampler(x)(1, NA, 2))),
  sampler_costs = one_matrix(function(x) sampler_costs(x, given_endpoints(1, 1, 1))$steps),
  measure_costs = one_matrix(function(x) measure_costs(x, given_endpoints(1, 1, 1), 1e-4)$method),
  cost_thresholds = use(
    function(x) cost_thresholds(x, 1), function(has) has("exact") || one_matrix()$refuses(has)
  ),
  rates_context = use(
    function(x) rates_context(x, c("N[C>T]G" = 2))$rates,
    function(has) has("codons", "proteins") || one_matrix()$refuses(has)
  )
)

# These take a fit. Each must give the same for the fit when it has been updated or saved.
uses_of_fit <- list(
  print = use(function(fit) utils::capture.output(print(fit))),
  summary = use(function(fit) coef(summary(fit))),
  coef = use(coef), vcov = use(vcov), confint = use(confint), logLik = use(logLik),
  nobs = use(nobs), deviance = use(deviance), AIC = use(AIC), BIC = use(BIC),
  tidy = use(function(fit) tidy.ctmc_fit(fit, conf.int = TRUE)), glance = use(glance.ctmc_fit),
  given_fit = use(function(fit) regimes(given_fit(fit))), observed_data = use(observed_data),
  model.frame = use(model.frame), fitted = use(fitted, function(has) has("variable_only")),
  residuals = use(residuals, function(has) has("variable_only"))
)

# `test-properties-pairs.R` checks each of these by what it means.
checked_apart <- c(
  "anova", "fit_rates", "goodness_of_fit", "plot", "posterior_rates", "predict", "regimes",
  "sample_rates", "simulate", "state_frequencies", "substitution_kinds", "transition_probs",
  "update"
)

# The exports that refuse a fit and observations as their first argument, or take none.
take_no_fit <- c(
  "as_simmap", "calibrate_costs", "default_costs", "given_alignment", "given_endpoints",
  "given_panel", "given_tips", "paper_costs", "path_stats", "rates_gamma", "rates_gtr", "rates_gy",
  "rates_hky", "rates_hky_cpg", "rates_mixture", "rates_protein", "rates_random", "state_at",
  "use_supplement"
)
