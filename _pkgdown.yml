destination: .build/site
template:
  bootstrap: 5

reference:
  - title: Draw and compute
    contents: [sample_paths, expected_stats, state_probs, class_probs]
  - title: Draw one bridge at a time
    contents: [bridge_sampler, ctmcbridge-c]
  - title: Fit rates
    contents: [fit_rates, summary.ctmc_fit, anova.ctmc_fit, plot.ctmc_fit, predict.ctmc_fit, plot.ctmc_prediction, goodness_of_fit, residuals.ctmc_fit, update.ctmc_fit, simulate.ctmc_fit, tidy.ctmc_fit, sample_rates, posterior_rates]
  - title: Say what was observed
    contents: [given_endpoints, given_panel, given_tips, given_alignment, given_fit, observed_data, regimes, ctmcbridge-input]
  - title: Make and examine rates
    contents: [rate_matrix, rates_hky, rates_protein, rates_random, codon_frequencies, transition_probs]
  - title: Model sequences
    contents: [ctmcbridge-sequence-models, state_frequencies, rates_mixture, rates_context, plot.ctmc_context, substitution_kinds, dn_ds]
  - title: Use paths
    contents: [path_stats, path_log_density, summary.ctmc_paths, plot.ctmc_paths, as_simmap]
  - title: Choose a sampler
    contents: [sampler_costs, cost_thresholds, default_costs, calibrate_costs]
  - title: Run the authors' scripts
    contents: [use_supplement, starts_with("supplement-"), codon.mat]
  - title: When a call stops
    contents: [ctmcbridge-limits]

articles:
  - title: Use
    navbar: ~
    contents: [ctmcbridge, gibbs, models, context, panel-data, fitting, stochastic-mapping, alignments, parallel, supplement]
  - title: Background
    navbar: Background
    contents: [methods, paper]
