for (file in list.files(test_path("fixtures"), "^stored-", full.names = TRUE)) {
  test_that(paste("the objects in", basename(file), "still work"), {
    old <- readRDS(file)
    withr::local_pdf(NULL)
    expect_equal(vapply(old$givens, log_likelihood, 0, rates = old$rates), old$log_likelihoods)
    expect_equal(lapply(old$paths, path_stats), old$stats)
    expect_s3_class(as_simmap(old$paths$tips), "multiSimmap")
    expect_identical(plot(old$paths$panel), old$paths$panel)
    for (i in seq_along(old$costs)) {
      withr::local_options(ctmcbridge.costs = old$costs[[i]])
      expect_equal(sampler_costs(old$rates, old$givens$one)$steps, old$tables[[i]]$steps)
      expect_s3_class(sample_paths(old$rates, old$givens$panel), "ctmc_paths")
    }
    for (object in c(old$givens, old$paths, old$costs, old$tables, list(old$summary))) {
      expect_output(print(object))
    }
  })
}
