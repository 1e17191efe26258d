# The draws of a posterior as an object: a kind of rates.

#' Use the draws of a posterior as rates
#'
#' The result of [sample_rates()] is a kind of `rates`, and like a fit it brings its own
#' observations. `posterior_rates()` gives some of the draws as ordinary rates, for all else.
#'
#' | With draws as `rates` | Gives |
#' |---|---|
#' | [sample_paths()], [sample_jumps()], [sample_stats()] | Histories, each from its own draw |
#' | [simulate()][simulate.ctmc_fit] | Data sets, each from its own draw |
#' | [state_probs()], [class_probs()], [expected_stats()], [dn_ds()] | The mean over the draws |
#' | [predict()][predict.ctmc_fit] | Medians and credible intervals |
#'
#' So the histories are *proper* imputations: analyses of them can be pooled by Rubin's rules. Their
#' draws are spread evenly over all the chains, from a first that is chosen at random. Some are used
#' more than once if more are wanted than there are. Those functions also use each draw's own
#' misclassification and initial probabilities, which are no part of ordinary rates. Draws of rates
#' from [rates_context()] serve only the three functions that draw histories, and `plot()`.
#'
#' `draws[i, j, ]` keeps some iterations and chains, and is still such an object if it keeps all its
#' dimensions. Any other part of it, and any arithmetic on it, gives plain numbers.
#'
#' @param draws,x A `ctmc_draws` from [sample_rates()].
#' @param n A whole number, 1 or more: how many rates to give.
#' @param digits A whole number: the significant digits to print.
#' @param ... Not used. There is a complaint if any are given.
#' @return A list of `n` rates, each in the form of a fit's `$rates`, or from [rates_context()].
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(8, 2, 1, 4))
#' set.seed(1)
#' draws <- sample_rates("ARD", given)
#' sample_paths(draws, given_endpoints(1, 2, time = 3), n = 3)
#' expected_stats(draws)$jumps
#' quantile(sapply(posterior_rates(draws, 200), stationary_probs)[1, ])
#' @export
posterior_rates <- function(draws, n) {
  check_argument(is_draws(draws), draws, "draws", "the result of `sample_rates()`")
  n <- check_count(n, "n")
  check_bytes(1000 * n)
  chosen <- choose_draws(draws, n, stats::runif(1))
  rates <- lapply(chosen$rows, function(row) {
    rates <- chosen$rates_of(row)
    if (!inherits(rates, "ctmc_fit")) {
      return(rates)
    }
    is_as_given <- inherits(rates$model, "ctmc_function_model")
    if (is_as_given) rates_to_keep(or_null(read_model(rates$rates, rates$given))) else rates$rates
  })
  rep(rates, chosen$counts)
}

# `drawn` has the `draws`, their variables' `names`, their `model` and `given`, the `method`, and
# perhaps `n_divergent`.
new_draws <- function(drawn, sweeps) {
  labels <- list(iteration = NULL, chain = NULL, variable = drawn$names)
  draws <- array(drawn$draws, c(sweeps[c(3, 1)], length(drawn$names)), labels)
  table <- drawn$model[["coefficients"]]
  if (any(table$scale == "effect")) {
    logs <- log(draws[, , table$scale == "log rate" & !table$is_held])
    if (isTRUE(any(abs(logs) > 700))) {
      abort_input(
        "A rate where all the terms are 0 is beyond the range of the arithmetic. Centre the ",
        "covariates, as in `I(year - 2000)`."
      )
    }
  }
  about <- drawn[intersect(c("model", "given", "method", "n_divergent"), names(drawn))]
  about$format <- current_format
  structure(draws, about = about, class = c("ctmc_draws", "array"))
}

# The attribute of some draws that has their `model` and `given`.
open_draws <- function(draws) {
  about <- attr(draws, "about")
  if (!is.list(about) || !is.list(about[["model"]]) || length(dim(draws)) != 3 || anyNA(draws)) {
    abort_changed()
  }
  check_format(about, "The result of `sample_rates()`")
  about
}

plain_draws <- function(draws) {
  if (is_draws(draws)) `attr<-`(unclass(draws), "about", NULL) else draws
}

#' @export
`[.ctmc_draws` <- function(x, ...) {
  part <- NextMethod()
  is_whole <- length(dim(part)) == 3 && identical(dimnames(part)[[3]], dimnames(x)[[3]])
  if (!is_whole || length(part) == 0) {
    return(part)
  }
  structure(part, about = attr(x, "about"), class = class(x))
}

#' @export
Ops.ctmc_draws <- function(e1, e2) plain_draws(NextMethod())

#' @export
Math.ctmc_draws <- function(x, ...) plain_draws(NextMethod())

#' @rdname posterior_rates
#' @export
print.ctmc_draws <- function(x, digits = 3, ...) {
  check_dots(...)
  about <- open_draws(x)
  size <- dim(x)
  cat(
    show_counted(size[2], "chain"), " of ", show_counted(size[1], "draw"),
    " from the posterior, by ",
    about$method, "\n\n",
    sep = ""
  )
  most <- 30
  table <- summarise_variables(x, seq_len(min(size[3], most)))
  table[1:3] <- lapply(table[1:3], vapply, format, "", digits = digits)
  table[4:5] <- Map(sprintf, c("%.2f", "%.0f"), table[4:5])
  print(stats::setNames(table, c("median", "2.5%", "97.5%", "R-hat", "effective")))
  if (size[3] > most) cat("... and", show_counted(size[3] - most, "more variable"), "\n")
  if (isTRUE(about$n_divergent > 0)) cat("\nDivergent trajectories:", about$n_divergent, "\n")
  invisible(x)
}

#' @export
summary.ctmc_draws <- function(object, ...) {
  check_dots(...)
  summarise_variables(object, TRUE)
}

summarise_variables <- function(draws, variables) {
  describe <- function(x) {
    shares <- c(median = 0.5, lower = 0.025, upper = 0.975)
    c(stats::setNames(stats::quantile(x, shares), names(shares)), judge_mixing(x))
  }
  as.data.frame(t(apply(plain_draws(draws)[, , variables, drop = FALSE], 3, describe)))
}

#' @export
coef.ctmc_draws <- function(object, ...) {
  abort_input("Draws have no one set of coefficients. `summary()` gives their medians.")
}

#' @exportS3Method coda::as.mcmc
as.mcmc.ctmc_draws <- function(x, ...) coda::as.mcmc(as.mcmc.list.ctmc_draws(x))

#' @exportS3Method posterior::as_draws
as_draws.ctmc_draws <- function(x, ...) posterior::as_draws_array(plain_draws(x), ...)

#' @exportS3Method coda::as.mcmc.list
as.mcmc.list.ctmc_draws <- function(x, ...) {
  labels <- list(NULL, dimnames(x)[[3]])
  chain <- function(i) coda::mcmc(matrix(x[, i, ], nrow(x), dimnames = labels))
  coda::mcmc.list(lapply(seq_len(ncol(x)), chain))
}

#' @export
given_fit.ctmc_draws <- function(fit) open_draws(fit)$given

#' @export
fitted_part.ctmc_draws <- function(x, part) {
  rates <- choose_draws(x, 1, 0.5)$rates_of(1)
  if (has_context(rates)) list(rates = rates)[[part]] else fitted_part(rates, part)
}

#' @export
rate_parts.ctmc_draws <- function(x, given = NULL) {
  abort_input(
    "These are many draws of the rates, but only one set will do here. Apply this to each of ",
    "`posterior_rates(draws, n)`."
  )
}

#' @export
choose_draws.ctmc_draws <- function(draws, n, offset) {
  about <- open_draws(draws)
  variables <- matrix(draws, ncol = dim(draws)[3])
  counts <- diff(pmin(floor(0:nrow(variables) * (n / nrow(variables)) + offset), n))
  counts[length(counts)] <- n - sum(counts[-length(counts)])
  make <- new_rates_maker(about$model, about$given)
  list(
    rows = which(counts > 0), counts = counts[counts > 0],
    rates_of = function(row) make(variables[row, ]),
    coefficients_of = function(row) coefficients_in(about$model, variables[row, ]),
    complete = function(given) {
      complete_given(about$model, open_given(given), about$given, make(variables[1, ]))
    }
  )
}

# Other observations, with what the `own` ones of a model's draws have and they lack. `rates` are
# those of any draw.
complete_given <- function(model, given, own, rates) UseMethod("complete_given")

#' @export
complete_given.default <- function(model, given, own, rates) {
  with_fitted_parts(given, list(model = model, given = own, rates = rates$rates))
}

# A function that gives the rates at one draw of a model's variables. Those of a fit's model come as
# a fit, which can be put beside other observations.
new_rates_maker <- function(model, given) UseMethod("new_rates_maker")

#' @export
new_rates_maker.default <- function(model, given) {
  if (is.raw(model[["code"]])) {
    model$fun <- model_function(model)
  }
  # Each draw's probabilities take the place of those in `given`, wherever they are met.
  model <- with_held_lengths(model)
  model$started <- started_fields(given, model$fitted)
  blocks <- lapply(model$fitted, odds_block, model = model, given = given)
  function(variables) {
    values <- coefficients_in(model, variables)
    model$coefficients$value <- values
    if (length(blocks) > 0) {
      thetas <- Map(blocks, model$fitted, f = function(block, part) {
        block$theta_at(values[model$coefficients$part == part])
      })
      given <- change_given(set_parts(given, blocks, thetas), NULL)
    }
    structure(class = "ctmc_fit", list(
      coefficients = values, rates = own_rates(model, given), given = given, model = model,
      format = current_format
    ))
  }
}

# The coefficients at one draw of the `variables`.
coefficients_in <- function(model, variables) {
  table <- model$coefficients
  is_rate <- table$scale == "log rate"
  ifelse(table$is_held, table$value, replace(variables, is_rate, log(variables[is_rate])))
}
