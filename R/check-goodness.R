# A test of a fit: whether its rates would rather differ between some groups of the data.

#' Check a fit against its data
#'
#' Compares the jumps of each kind that happened in each band of time, or in each group of the data,
#' with those that the fit expects there. It serves endpoints, panels, trees and alignments, also
#' where states are hidden or censored.
#'
#' Most jumps were not seen. So `observed` is their expected number given the data, and `fitted` is
#' the rate times the expected time in the state that they leave. The difference has mean 0 under
#' the true model. Where the data say little, the two are close whatever is true, so judge them by
#' the p-value or by the plot, and not as if they were counts.
#'
#' The test is like Pearson's. It sums `(observed - fitted)^2 / (fitted + 2)`, and refers that to a
#' scaled chi-squared distribution whose mean and variance allow for what is hidden and for all that
#' was fitted, branch lengths too. No random number is drawn. It can show only a misfit that differs
#' between its groups or kinds of jump, so try several. It does not test which jumps are allowed.
#'
#' If there would be over 120 terms, the test and the plot pool the jumps: those between codons by
#' their change of nucleotide and whether they are synonymous, others by the state that they leave,
#' or else all together. With `variable_only`, both counts include the constant sites that the fit
#' expects to have been left out.
#'
#' @param fit A `ctmc_fit` from [fit_rates()].
#' @param by `NULL` for five bands of time that hold equal shares of the follow-up; a vector of
#'   increasing numbers or dates, for the cuts between bands; or a one-sided formula. Time is on a
#'   panel's own clock, or from the start of a bridge or the root of a tree.
#'
#'   A formula may use any column of a panel's data, as it is at the start of each interval; `from`,
#'   `time` and the covariates of endpoints; or the covariates of a tree, `edge` and `partition`;
#'   and `period`. A number with over eight values is cut in fifths. Use nothing that depends on
#'   what happened later, such as a subject's last state.
#' @return A list of class `ctmc_goodness`, which prints and plots. It has
#'   * `table`: a data frame with the factors `group`, `from` and `to`, and the numbers `observed`
#'     and `fitted`;
#'   * `p_value`: a number, which is `NA` with a warning if the model can match every term;
#'   * `statistic` and `df`: the chi-squared value and its degrees of freedom, which need not be
#'     whole.
#' @seealso [residuals.ctmc_fit()] for each subject or branch.
#' @family fitting
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' allowed <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' fit <- fit_rates(allowed, given_panel(state ~ years, PTNUM, msm::cav, exact = 4))
#' check <- goodness_of_fit(fit, by = c(2, 5))
#' check
#' plot(check)
#' goodness_of_fit(fit, ~dage)$p_value
#' @export
goodness_of_fit <- function(fit, by = NULL) {
  check_argument(inherits(fit, "ctmc_fit"), fit, "fit", "the result of `fit_rates()`")
  fit <- open_fit(fit)
  problem <- suppressWarnings(read_problem(fit), "ctmcbridge_warning")
  is_valid <- is.null(by) || inherits(by, c("formula", "Date")) || is.numeric(by)
  check_argument(is_valid, by, "by", "times, or a formula like `~ sex + age`")
  groups <- read_groups(problem, by)
  counts <- count_by_group(problem, groups)
  states <- problem$rates$states[]
  kinds <- pool_jumps(counts$cells, states, length(groups$labels), fit)
  terms <- data.frame(
    kind = factor(levels(kinds), levels(kinds)),
    group = rep(factor(groups$labels, groups$labels), each = nlevels(kinds)),
    observed = c(rowsum(counts$observed, kinds)), fitted = c(rowsum(counts$fitted, kinds))
  )
  scores <- score_covariance(fit, problem$given, groups, counts$cells, kinds)
  covariance <- scores$covariance
  # The information that is hidden grows with the jumps that are observed. Under the model it would
  # be that of those which are fitted. Where next to all is hidden, what is left is too noisy to
  # trust.
  hidden <- pmin(pmax((terms$fitted - scores$information) / (terms$observed + 0.1), 0), 1)
  variances <- diag(covariance) + hidden * (terms$observed - terms$fitted)
  terms$error <- term_errors(pmax(variances, terms$fitted / 20), terms)
  structure(class = "ctmc_goodness", c(
    list(table = table_of_counts(counts, groups, states)), test_terms(terms, covariance),
    list(terms = terms, format = current_format)
  ))
}

most_terms <- 120

# A rare jump's variance is estimated badly in one group, so none is taken to be a smaller share of
# what is fitted than that of its kind. The constant allows for the skewness of a small count.
term_errors <- function(variances, terms) {
  shares <- rowsum(variances, terms$kind) / pmax(rowsum(terms$fitted, terms$kind), 1e-300)
  sqrt(pmax(variances, terms$fitted * shares[as.integer(terms$kind)]) + 0.1)
}

# A factor with the kind of each jump in these `cells`.
pool_jumps <- function(cells, states, n_groups, fit) {
  if (n_groups > most_terms) {
    abort_input("`by` gives ", n_groups, " groups, and the most is ", most_terms, ". Join some.")
  }
  from <- states[(cells - 1) %% length(states) + 1]
  choices <- list(jump_names(states, cells), paste("from", from), rep("all", length(cells)))
  if (alphabet_of(states) == "codons") {
    change <- nucleotide_changes(as_dna(states))[cells] - 1
    change <- paste0(nucleotides[change %% 4 + 1], ">", nucleotides[change %/% 4])
    kinds <- or_null(substitution_kinds(fit))[cells]
    choices <- c(choices[1], list(paste(change, kinds), kinds %||% from), choices[-1])
  }
  kinds <- Find(function(x) length(unique(x)) * n_groups <= most_terms, choices)
  factor(kinds, unique(kinds))
}

# Adding this to what is fitted keeps one rare jump from deciding the test.
term_floor <- 2

# Satterthwaite's approximation, for a weighted sum of squares whose roots have this `covariance`.
test_terms <- function(terms, covariance) {
  weights <- 1 / (terms$fitted + term_floor)
  axes <- eigen(covariance * sqrt(outer(weights, weights)), symmetric = TRUE, only.values = TRUE)
  shares <- axes$values[axes$values > 1e-3]
  if (length(shares) == 0) {
    warn("The model can match every term, so there is nothing to test. Choose another `by`.")
    return(list(p_value = NA_real_, statistic = 0, df = 0))
  }
  scale <- sum(shares^2) / sum(shares)
  statistic <- sum(weights * (terms$observed - terms$fitted)^2) / scale
  df <- sum(shares) / scale
  list(p_value = stats::pchisq(statistic, df, lower.tail = FALSE), statistic = statistic, df = df)
}

# Observed less fitted is the score of a factor on the rates of one kind in one group. So its
# `covariance` is the `information` on the logs of those factors, less what the fitted parameters
# take.
score_covariance <- function(fit, given, groups, cells, kinds) {
  model <- with_start(fit$model, given, NULL)
  model$first_lengths <- if ("lengths" %in% model$fitted) given$tree$edge.length
  factors <- factors_block(groups, cells, kinds, count_edge_regimes(given))
  threads <- check_count(getOption("ctmcbridge.threads", 2L), "threads")
  likelihood <- suppressWarnings(
    model_likelihood(model, given, threads, NULL, list(factors)), "ctmcbridge_warning"
  )
  found <- find_shares(likelihood$at(likelihood$start, FALSE), likelihood, least_share = 0.02)
  own <- which(likelihood$kind[found$free] == "factor")
  shares <- found$shares
  covariance <- shares[own, own, drop = FALSE]
  if (length(own) < nrow(shares)) {
    axes <- eigen(shares[-own, -own, drop = FALSE], symmetric = TRUE)
    told <- axes$values > flat_share
    taken <- shares[own, -own, drop = FALSE] %*% axes$vectors[, told, drop = FALSE]
    covariance <- covariance - taken %*% (t(taken) / axes$values[told])
  }
  scale <- found$scale[own]
  list(covariance = covariance * outer(scale, scale), information = diag(shares)[own] * scale^2)
}

# The block of the logs of those factors: see `new_likelihood()`.
factors_block <- function(groups, cells, kinds, n_regimes) {
  size <- nlevels(kinds) * length(groups$labels)
  list(
    start = numeric(size), kind = rep("factor", size),
    set = function(given, theta) replace(given, "log_factors", list(matrix(theta, nlevels(kinds)))),
    update = function(resolved, given, rates) {
      replace(resolved, "log_factors", given["log_factors"])
    },
    score = function(theta, stats) stats$of_factors,
    around = function(expect) {
      force(expect)
      function(rates, resolved, question, limits) {
        entries <- plain <- entries_by_division(rates, groups, n_regimes)
        group <- rep_len(groups$group, ncol(entries))
        entries[cells, ] <- entries[cells, ] * exp(resolved$log_factors)[as.integer(kinds), group]
        stats <- expect_by_division(expect, entries, rates, resolved, groups, question, limits)
        if (!is.list(stats)) {
          return(stats)
        }
        by_term <- function(x) c(t(rowsum(t(rowsum(x[cells, , drop = FALSE], kinds)), group)))
        residuals <- stats$jumps - stats$hazards
        stats$of_factors <- lapply(list(gradient = residuals, information = stats$hazards), by_term)
        # The model sees its own rates and regimes, with jumps that leave it these residuals.
        jumps <- residuals + plain * stats$dwell[rep_len(seq_len(nrow(stats$dwell)), nrow(plain)), ]
        layer <- groups$regime + n_regimes * ((seq_along(group) - 1) %/% length(groups$regime))
        n_layers <- question$layers[5]
        stats[c("jumps", "dwell")] <- lapply(list(jumps, stats$dwell), function(x) {
          sums <- matrix(0, nrow(x), n_layers)
          sums[, sort(unique(pmin(layer, n_layers)))] <- t(rowsum(t(x), pmin(layer, n_layers)))
          c(sums)
        })
        stats
      }
    }
  )
}

#' @rdname goodness_of_fit
#' @export
print.ctmc_goodness <- function(x, digits = 3, ...) {
  check_dots(...)
  terms <- x$terms
  cat(
    "Jumps by group, observed and fitted: chi-squared ",
    format(x$statistic, digits = digits), " on ",
    format(x$df, digits = digits), " degrees of freedom, p-value ", format.pval(x$p_value, 2), "\n",
    sep = ""
  )
  terms$z <- (terms$observed - terms$fitted) / terms$error
  worst <- utils::head(order(-abs(terms$z)), 8)
  heading <- c(if (length(worst) < nrow(terms)) "The worst of ", show_counted(nrow(terms), "term"))
  cat("\n", heading, ":\n", sep = "")
  shown <- terms[worst, c("group", "kind", "observed", "fitted", "z")]
  shown[3:5] <- round(shown[3:5], 1)
  print(shown, row.names = FALSE)
  invisible(x)
}
