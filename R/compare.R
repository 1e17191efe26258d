# Compares fits by their likelihoods, if those are of the same thing.

#' Compare fits by likelihood-ratio tests
#'
#' Tests each fit against the one before it. The smaller model of each pair must be a special case
#' of the larger, which is not checked. Otherwise compare them by [AIC()].
#'
#' The fits must be to the same observations. Their covariates, cuts, partitions, branch lengths,
#' roots and misclassification may differ, as these are parts of the model.
#'
#' The p-value is from the chi-squared distribution. It is too large if the smaller model holds a
#' parameter at the edge of its range, as when it has a rate of 0 or one class fewer.
#'
#' @param object,... Two or more objects of class `ctmc_fit`, from [fit_rates()], usually from the
#'   smallest to the largest.
#' @return A data frame of class `anova`, with a row for each fit. `Df` is its number of estimated
#'   parameters, and `logLik` its log-likelihood. `Chisq` is twice the gain of the larger fit over
#'   the smaller, and `Pr(>Chisq)` its p-value on the difference in `Df`.
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 20, 30))
#' equal <- fit_rates("ER", given)
#' different <- fit_rates("ARD", given)
#' anova(equal, different)
#' @importFrom stats anova
#' @export
anova.ctmc_fit <- function(object, ...) {
  fits <- list(object, ...)
  code <- as.list(substitute(list(object, ...)))[-1]
  labels <- vapply(seq_along(fits), FUN.VALUE = "", function(i) {
    text <- if (is.language(code[[i]])) deparse1(code[[i]])
    if (isTRUE(nchar(text) <= 30)) text else paste("Fit", i)
  })
  # Users of `glm()` ask for the only test that there is.
  is_kept <- !(names(fits) %||% character(length(fits))) == "test"
  fits <- fits[is_kept]
  labels <- make.unique(labels[is_kept])
  if (length(fits) < 2) {
    abort_input("`anova()` compares two or more fits. Fit the smaller model too, and pass both.")
  }
  for (i in seq_along(fits)) {
    check_argument(
      inherits(fits[[i]], "ctmc_fit"), fits[[i]], labels[i], "a fit from `fit_rates()`"
    )
    check_same_data(open_fit(fits[[i]]), fits[[1]], labels[c(i, 1)])
  }
  df <- vapply(fits, `[[`, 0, "n_parameters")
  values <- vapply(fits, `[[`, 0, "log_likelihood")
  statistic <- ifelse(diff(df) == 0, NA, 2 * diff(values) * sign(diff(df)))
  worse <- which(statistic < -100 * negligible_gain)[1]
  if (!is.na(worse)) {
    warn(
      "Of ", show_values(labels[worse + 0:1]), ", the fit with more parameters has the lower ",
      "likelihood. Either the models are not nested, or it has missed its highest peak: start it ",
      "from the other's estimates."
    )
  }
  statistic <- pmax(statistic, 0)
  table <- data.frame(
    Df = df, logLik = values, Chisq = c(NA, statistic),
    "Pr(>Chisq)" = c(NA, stats::pchisq(statistic, abs(diff(df)), lower.tail = FALSE)),
    row.names = labels, check.names = FALSE
  )
  structure(table, heading = "Likelihood-ratio tests\n", class = c("anova", "data.frame"))
}

check_same_data <- function(fit, other, labels) {
  is_same <- identical(class(fit$given), class(other$given)) &&
    isTRUE(all.equal(observed_in(fit$given), observed_in(other$given), tolerance = 1e-12)) &&
    nobs.ctmc_fit(fit) == nobs.ctmc_fit(other)
  if (!is_same) {
    abort_input(
      show_values(labels[1]), " and ", show_values(labels[2]), " are fits to different data, so ",
      "their likelihoods cannot be compared. Fit both to the same observations, in the same unit ",
      "of time. If a covariate is missing in some rows, drop those rows for both."
    )
  }
}

# What was observed, without the parts of `given` that belong to a model.
observed_in <- function(given) UseMethod("observed_in")

#' @export
observed_in.ctmc_endpoints <- function(given) {
  n <- count_bridges(given)
  ends <- vapply(given$ends, paste, "", collapse = "\r", USE.NAMES = FALSE)
  rows <- given[["kept"]] %||% seq_len(n)
  columns <- list(as.character(given$starts)[given$origin], ends[given$target], given$time)
  columns <- lapply(columns, function(x) rep_len(x, n)[rows])
  # One table may be divided by a covariate, and the other not.
  distinct <- number_rows(columns)
  counts <- rep_len(as.double(given[["counts"]] %||% 1), length(rows))
  c(
    lapply(columns, `[`, distinct$first),
    list(sum_by(counts, distinct$index, length(distinct$first)))
  )
}

#' @export
observed_in.ctmc_panel <- function(given) {
  visits <- given$visits
  state <- as.character(given$labels)[visits$label]
  type <- given$nodes[["obstype"]][last_at_places(given$nodes, length(state))]
  type <- replace(
    type %||% rep(1L, length(state)), !is.na(match_as_written(state, given$exact)), 3L
  )
  kept <- setdiff(seq_along(state), given[["unseen"]])
  columns <- list(
    visits$subject, visits$time, state, replace(type, !duplicated(visits$subject), 1L)
  )
  lapply(columns, `[`, kept)
}

#' @export
observed_in.ctmc_tips <- function(given) {
  tips <- order(given$tree$tip.label, method = "radix")
  seen <- given$nodes$evidence[last_at_places(given$nodes, nrow(given$tree$edge) + 1)[tips]]
  likelihoods <- given[["likelihoods"]]
  list(
    given$tree$tip.label[tips],
    if (is.null(likelihoods)) as.character(given$labels)[seen] else likelihoods[seen, ]
  )
}

#' @export
observed_in.ctmc_alignment <- function(given) {
  reading <- any_reading(given$alignment)
  tips <- order(given$tree$tip.label, method = "radix")
  codes <- matrix(as.integer(reading$codes), nrow(reading$codes))[, tips, drop = FALSE]
  # A partition divides the patterns, so they are numbered afresh.
  keys <- do.call(paste, lapply(seq_along(tips), function(tip) reading$labels[codes[, tip]]))
  distinct <- sort(unique(keys), method = "radix")
  counts <- sum_by(as.double(count_by_pattern(reading)), match(keys, distinct), length(distinct))
  list(given$tree$tip.label[tips], distinct, counts, given[["variable_only"]])
}
