stored_files <- list.files(test_path("fixtures"), "^stored-", full.names = TRUE)

# Earlier summaries have no table of coefficients.
expect_same_summary <- function(new, old) {
  if (is.null(old[["coefficients"]])) new$coefficients <- NULL
  expect_equal(capture_output(new, TRUE), capture_output(old, TRUE))
}

for (file in stored_files) {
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

    for (model in old[["models"]]) {
      # Some have rates by regime with no names, which draws a warning.
      answer <- function(verb) {
        suppressWarnings(do.call(verb, model$arguments), "ctmcbridge_warning")
      }
      expect_equal(answer(log_likelihood), model$log_likelihood)
      expect_equal(answer(expected_stats), model$expected)
      expect_equal(path_stats(model$paths), model$stats)
      expect_identical(plot(model$paths), model$paths)
      for (object in c(model$arguments, list(model$paths))) {
        expect_output(print(object))
      }
    }
    for (kept in old[["fits"]]) {
      expect_equal(confint(kept$fit), kept$intervals)
      expect_equal(stats::AIC(kept$fit), kept$aic)
      expect_same_summary(summary(kept$fit), kept$summary)
      expect_s3_class(plot(kept$fit), "data.frame")
    }
  })
}

test_that("stored samplers, rates with a context, and predictions still work", {
  withr::local_pdf(NULL)
  holders <- Filter(function(old) !is.null(old[["sampler"]]), lapply(stored_files, readRDS))
  expect_gt(length(holders), 0)
  for (old in holders) {
    draw <- function(sampler) seeded(sampler("well", "dead", 2))
    expect_identical(draw(old$sampler), draw(bridge_sampler(old$rates)))
    expect_s3_class(seeded(sample_paths(old$context$rates, old$context$given)), "ctmc_paths")
    predicted <- predict(old$fits$chosen$fit, data.frame(covariate = 1), time = 1:2)
    expect_equal(predicted, old$prediction, tolerance = 1e-6)
    expect_silent(plot(old$prediction))
  }
})

for (file in list.files(test_path("fixtures"), "^fits-", full.names = TRUE)) {
  test_that(paste("the fits in", basename(file), "open, and are updated or say why not"), {
    for (kept in readRDS(file)) {
      fit <- kept$fit
      expect_equal(logLik(fit), kept$log_likelihood)
      expect_equal(log_likelihood(fit), c(kept$log_likelihood))
      expect_true(all(kept$printed[-1] %in% capture.output(print(fit))))
      tables <- setdiff(names(kept$summary), c("heading", "notes"))
      expect_equal(summary(fit)[tables], kept$summary[tables], tolerance = 1e-5)
      if (!is.null(kept$prediction)) {
        newdata <- kept$prediction[1, c("arm", "dage")]
        expect_equal(quietly(predict(fit, newdata, time = 6)), kept$prediction, tolerance = 1e-6)
      }
      if (fit$format == 2 && is.null(fit[["ties"]])) {
        expect_input_error(update(fit), "earlier version .* did not keep")
        next
      }
      again <- quietly(update(fit))
      expect_named(coef(again), names(coef(fit)))
      expect_equal(logLik(again), logLik(fit), tolerance = 1e-5)
      expect_named(coef(quietly(update(fit, simulate(fit, seed = 1)[[1]]))), names(coef(fit)))
    }
  })
}

test_that("stored draws and checks still work", {
  withr::local_pdf(NULL)
  holders <- Filter(function(old) !is.null(old[["draws"]]), lapply(stored_files, readRDS))
  expect_gt(length(holders), 0)
  for (old in holders) {
    for (kept in old$draws) {
      expect_equal(posterior_rates(kept$draws, 8), kept$rates)
      expect_equal(summary(kept$draws), kept$summary)
      expect_s3_class(quietly(sample_paths(kept$draws, n = 2)), "ctmc_paths")
    }
    expect_output(print(plot(old$check)), "p-value")
  }
})
