# Saves fits with every part of a model that this version has, and their answers, for later versions
# to open and to fit again. Run it once for each release that changes a fit. Old files stay.

library(ctmcbridge)

set.seed(1)
allowed <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
cav <- msm::cav[1:400, c("PTNUM", "years", "state", "dage", "firstobs")]
cav$arm <- c("x", "y", "z")[cav$PTNUM %% 3 + 1]
panel <- function(...) given_panel(state ~ years, "PTNUM", cav, exact = 4, ...)
by_kind <- rbind(
  c(NA, "worse", NA, "death"), c(NA, NA, "worse", "death"), c(NA, NA, NA, "death"), NA
)
tree <- ape::rtree(6, rooted = FALSE, br = function(n) runif(n, 0.05, 0.3))
sequences <- as.character(phangorn::simSeq(tree, 90, Q = c(1, 4, 1, 1, 4, 1)))
errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
speeds <- function(early, late) list(early * allowed, late * allowed)

fits <- suppressWarnings(list(
  tied = fit_rates(allowed, panel(covariates = ~ arm + log(dage + 1), cuts = 4), equal = by_kind),
  symmetric = fit_rates("SYM", given_alignment(tree, sequences, root = "equal")),
  periods = fit_rates(speeds, panel(cuts = 4), c(early = 0.1, late = 0.1)),
  lengths = fit_rates(rates_hky, given_alignment(tree, sequences), c(kappa = 2), fit_lengths = TRUE)
))
if (packageVersion("ctmcbridge") >= "0.3.0") {
  fits <- c(fits, suppressWarnings(list(
    chosen = fit_rates(
      allowed, panel(covariates = ~ arm + splines::ns(dage, 2) + I(dage > median(dage)), cuts = 4),
      equal = list(arm = by_kind), fixed = c("mild-dead" = -3),
      effects = list("well-mild" = ~ arm + splines::ns(dage, 2), "mild-severe" = ~ arm + period)
    ),
    misread = fit_rates(
      allowed * upper.tri(allowed), panel(misclassification = errors, initial = c(0.8, 0.2, 0, 0)),
      fit_misclassification = TRUE
    ),
    parts = fit_rates(
      "HKY+G", given_alignment(tree, sequences, partition = rep(1:2, 45)),
      fit_lengths = TRUE, fixed = c(shape.1 = 1)
    )
  )))
}
kept <- lapply(fits, function(fit) {
  list(
    fit = fit, log_likelihood = logLik(fit), summary = summary(fit),
    printed = capture.output(print(fit)),
    prediction = if (packageVersion("ctmcbridge") >= "0.3.0" && is.null(fit$given$tree)) {
      suppressWarnings(predict(fit, data.frame(arm = "y", dage = 30), time = 6))
    }
  )
})

file <- paste0("tests/testthat/fixtures/fits-", packageVersion("ctmcbridge"), ".rds")
stopifnot(!file.exists(file))
saveRDS(kept, file, compress = "xz")
