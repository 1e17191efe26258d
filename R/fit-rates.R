#' Fit rates by maximum likelihood
#'
#' Fits any model of the rates to any observations, with the exact gradient from
#' [expected_stats()]. The fit can be passed as `rates` to every verb, and `given` may then be left
#' out.
#'
#' # Models
#' | `model` | Parameters |
#' |---|---|
#' | A matrix of starting rates | The log of each positive rate. A rate of 0 stays 0 |
#' | `"ER"`, `"SYM"`, `"ARD"` | The logs of equal, symmetric or all different rates |
#' | A function that returns any `rates` | Its arguments that `start` names |
#'
#' With a matrix or a name, the covariates, periods and partition of `given` act linearly on each
#' log-rate, and tied rates share their effects. There is no need to centre or scale a covariate.
#' A function gives its own rates for each row of [regimes()], or one matrix for all. It must be
#' smooth between `lower` and `upper`.
#'
#' A named model has every jump between the states in the data, but none out of a panel's `exact`
#' states. Its likelihood often has several peaks, so it is climbed from several fixed starts.
#' That makes the highest peak likely, not certain. No fit draws a random number.
#'
#' The rest of `given`, such as its misclassification, is held as it is.
#'
#' # What the data cannot tell
#' There is a warning if the fit did not converge, if a parameter runs off without limit, or if
#' the data cannot tell some parameters apart. These get no standard error, and neither does a
#' rate that ends at 0 or a parameter that ends at a bound. Printing the fit names them all. With
#' `fit_lengths`, only a model of fixed scale, such as [rates_hky()], can be told from the lengths.
#'
#' @inheritParams sample_paths
#' @param model A numeric matrix of starting rates, in any form that [rate_matrix()] takes; one of
#'   the strings `"ER"`, `"SYM"` and `"ARD"`; or a function.
#' @param given An object from [given_endpoints()], [given_panel()], [given_tips()] or
#'   [given_alignment()]: the observations.
#' @param start For a function: a numeric vector of starting values, named by its arguments, or a
#'   named list if an argument is a vector.
#' @param equal For a matrix: `NULL`, or a matrix of labels shaped like it. Rates with the same
#'   label are one parameter, which has that name. `NA` ties a rate to no other, and a rate of 0
#'   stays 0 whatever its label.
#' @param lower,upper For a function: numeric vectors of bounds, which `start` must lie strictly
#'   between. Each has one number for all, one for each value, or some that are named as in `start`.
#' @param fit_lengths `TRUE` or `FALSE`: whether to fit the lengths of a tree's edges too, starting
#'   from its own. The standard errors allow for them.
#' @return An object of class `ctmc_fit`: see [summary.ctmc_fit()] and [plot.ctmc_fit()]. It is a
#'   list of plain data, which includes
#'   * `rates`: the fitted matrix, array `[from, to, regime]` or mixture;
#'   * `given`: the observations, whose `tree` has any fitted lengths;
#'   * `converged`: `TRUE` or `FALSE`.
#'
#'   With other observations, a fit gives its rates at their covariates. For observations with
#'   none, and in [rate_matrix()], it gives the rates at the means of its own covariates over the
#'   intervals or edges. It is an error if the observations are impossible at the start.
#' @seealso `vignette("fitting")`
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 10, 40))
#' fit_rates("ARD", given)
#' @examplesIf requireNamespace("msm", quietly = TRUE)
#' start <- rbind(well = c(0, 1, 0, 1), mild = c(1, 0, 1, 1), severe = c(0, 1, 0, 1), dead = 0)
#' fit <- fit_rates(start, given_panel(state ~ years, PTNUM, msm::cav, exact = 4, cuts = 5))
#' summary(fit)
#' plot(sample_paths(fit, n = 5))
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' data(woodmouse, package = "ape")
#' tree <- ape::compute.brlen(ape::nj(ape::dist.dna(woodmouse)), 0.01)
#' given <- given_alignment(tree, woodmouse)
#' fit_rates(rates_hky, given, start = c(kappa = 2), fit_lengths = TRUE)
#' @export
fit_rates <- function(model, given, start = NULL, equal = NULL, lower = 0, upper = Inf,
                      fit_lengths = FALSE, threads = getOption("ctmcbridge.threads", 2L)) {
  given <- open_given(given)
  fit_lengths <- check_flag(fit_lengths, "fit_lengths")
  is_named <- is.character(model) && is.null(dim(model))
  if (is.function(model)) {
    check_argument(is.null(equal), equal, "equal", "left out, as a function has its own ties")
    model <- function_model(model, given, start, lower, upper)
  } else {
    ties <- read_ties(model, given, equal)
    if (!is.null(start) || !identical(c(lower, upper), c(0, Inf))) {
      abort_input(
        "`start`, `lower` and `upper` are for a `model` that is a function. To choose where rates ",
        "start, give them as the matrix `model`."
      )
    }
    model <- linear_model(ties, given)
  }
  likelihood <- new_likelihood(model, given, fit_lengths, check_count(threads, "threads"))
  starts <- list(likelihood$start)
  if (is_named) {
    # One character on a tree says least about the rates, and has the most peaks.
    count <- if (inherits(given, "ctmc_tips")) 11 else 2
    starts <- scattered_starts(likelihood$start, which(model$is_amount), count)
  }
  peak <- find_optimum(likelihood, starts)
  if (fit_lengths) {
    given <- with_lengths(given, exp(peak$theta[-seq_along(model$start)]))
  }
  warn_of_troubles(new_fit(model, peak, given))
}

# A model's `report`, from its parameters and the information on them, has
# * `values`: its `n_coefficients`, and then any others that a summary shows;
# * their `jacobian`, and the kind of trouble that each has `if_flat`;
# * whatever else is to be `kept` in the fit.
new_fit <- function(model, peak, given) {
  theta <- peak$theta[seq_along(model$start)]
  report <- model$report(theta, peak$information[seq_along(theta)])
  covariance <- find_covariance(peak$curvature, report$jacobian)
  dimnames(covariance) <- rep(list(names(report$values)), 2)
  own <- seq_len(report$n_coefficients)
  errors <- sqrt(diag(covariance))
  fit <- list(
    coefficients = report$values[own], covariance = covariance[own, own, drop = FALSE],
    trouble = ifelse(is.na(errors), report$if_flat, NA_character_)[own],
    at_means = cbind(estimate = report$values, error = errors)[-own, , drop = FALSE],
    log_likelihood = peak$value, n_parameters = length(peak$theta), converged = peak$is_converged,
    rates = model$rates(theta), given = given, format = current_format
  )
  if (is.matrix(fit$rates)) {
    fit$rates <- rate_matrix(fit$rates)
  } else if (!is.null(report$kept$ties)) {
    n <- nrow(fit$rates)
    diagonal <- rep(diag(n) == 1, dim(fit$rates)[3])
    fit$rates[diagonal] <- 0 - colSums(aperm(fit$rates, c(2, 1, 3)))
    dimnames(fit$rates)[3] <- list(regime_labels(given))
  }
  structure(c(fit, report$kept), class = "ctmc_fit")
}

warn_of_troubles <- function(fit) {
  if (!fit$converged) {
    warn(
      "The fit did not converge, so its estimates and standard errors are not to be trusted. ",
      "Try other starting values, or a model with fewer parameters."
    )
  }
  lines <- describe_troubles(fit, c("far", "confounded"), most = 10)
  if (length(lines) > 0) {
    warn(
      "The data do not determine some parameters, whose values are arbitrary.\n",
      paste(lines, collapse = "\n"), "\nTie them, or take them out of the model."
    )
  }
  fit
}
