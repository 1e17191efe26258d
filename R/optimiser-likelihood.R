# The log-likelihood and its exact gradient, from one E step.

# The parameters come in *blocks*. The first is the `model` of the rates. Then come the `parts` of
# the observations that are fitted too: probabilities, and last any edge lengths. Each block has
# * the `start` of its parameters, and the `kind` of each: "rate", "effect", "argument", "odds",
#   "factor" or "length";
# * `score`, which turns an E step into the `gradient` and the `information`. For arguments it also
#   gives their `side`, and a function for the `distance` to other values;
# * `report`, unless it has no coefficients: see `new_fit()`. Then it also has `theta_at` and
#   `values_at`, which turn its coefficients into its parameters and back.
#
# That of the rates also has
# * a function that gives a `scaled_start` or NULL, and perhaps the `n_starts`
#   and `rival_starts` to try besides. It says whether it `has_start` from the user, and whether
#   it `has_outlier` among its covariates, whose rates are not to be followed out of all bounds;
# * `is_by_regime`, if it has several tables;
# * functions of the parameters: the rates as the core will `read` them, and which parameter
#   `is_idle` because a rate is 0;
# * if it is linear, `levels_at`, for the log-rates at the covariates' means;
# * perhaps a `zero_group` for each parameter: those of one group are 0 together or not at all.
#
# A part also has
# * `set`: the observations with its parameters at some values;
# * `update`: the resolved observations, after they have been so set;
# * `needs`: "slopes" or "states", if the E step is to give those;
# * perhaps `around`, which takes a function like `expect_score()` and gives one to use in its
#   place.
#
# The result has the `start` and `kind` of all the parameters, the `owner` of each among the
# `blocks`, and a function that gives the *point* `at` some values. That is a list of those as
# `theta`, with the log-likelihood's `value`, its `gradient`, and the `information` on each
# parameter that whole histories would hold. A parameter's `side` is 1 if it acts as the log of a
# quantity that may be 0, -1 if its negative does, and otherwise 0. The function `value` gives the
# log-likelihood alone.
new_likelihood <- function(model, given, parts = list(), threads = 1, frame = parent.frame()) {
  blocks <- c(list(model), parts)
  starts <- lapply(blocks, `[[`, "start")
  owner <- rep(seq_along(blocks), lengths(starts))
  kind <- as.character(unlist(lapply(blocks, `[[`, "kind")))
  can_be_zero <- kind %in% c("rate", "odds", "length")
  e_step <- new_e_step(model, given, parts, owner, threads)
  size <- attr(e_step, "size")
  progress <- new_progress(frame)
  value <- function(theta) or_null(e_step(theta, is_trial = TRUE, has_gradient = FALSE)) %||% -Inf
  difference <- function(theta, i) {
    diff(vapply(theta[i] + c(-1e-3, 1e-3), function(x) value(replace(theta, i, x)), 0)) / 2e-3
  }
  # Where the likelihood is 0 or out of reach, a trial point has the value -Inf. One that is below
  # the `least` will be refused, so its gradient need not be good.
  at <- function(theta, is_trial = TRUE, least = -Inf) {
    point <- e_step(theta, is_trial)
    if (!is.null(point) && point$value >= least) {
      # The gradient is a difference of two counts of jumps, which have only so many digits.
      for (i in which(point$information > 1e5 * size)) {
        point$gradient[i] <- if (isTRUE(model[["has_outlier"]])) NA else difference(theta, i)
      }
    }
    if (is.null(point) || !is.finite(sum(point$gradient, point$information))) {
      if (!is_trial) abort_limit("OutOfRange")
      point <- list(value = -Inf)
    }
    progress(point$value)
    point$side <- replace(as.double(can_be_zero), seq_along(point$side), point$side)
    point$theta <- theta
    point
  }
  list(
    at = at, value = value, start = as.double(unlist(starts)), kind = kind, blocks = blocks,
    owner = owner, model = model, work = attr(e_step, "work"), can_be_zero = can_be_zero,
    n_classes = attr(e_step, "n_classes"), size = size, most_information = 10 * size,
    zero_group = replace(seq_along(kind), seq_along(model[["zero_group"]]), model[["zero_group"]]),
    is_idle = function(theta) c(model$is_idle(theta[owner == 1]), theta[owner > 1] == -Inf)
  )
}

# A function of the parameters, which gives NULL if a trial fails. All that does not depend on them
# is done once. Its `work` is about the number of multiplications in a call, and its `size` is the
# number of edges in the data, for all sites.
new_e_step <- function(model, given, parts, owner, threads) {
  rates <- model$read(model$start)
  given <- set_parts(given, parts, lapply(parts, `[[`, "start"))
  resolved <- resolve_for_score(given, rates)
  n_components <- length(rates[["weights"]])
  needs <- unlist(lapply(parts, `[[`, "needs"))
  question <- score_question(model$is_by_regime, count_regimes(given) * n_components, needs)
  limits <- limits(threads)
  expect <- expecter(given, needs)
  for (part in parts) expect <- (part[["around"]] %||% identity)(expect)
  has_own_priors <- sets_priors(rates, given)
  work <- length(edge_lengths(given)) * max(nrow(resolved[["codes"]]), 1) * max(n_components, 1)
  step <- function(theta, is_trial, has_gradient = TRUE) {
    rates <- model$read(theta[owner == 1])
    if (has_own_priors) {
      resolved$priors <- trial_priors(given, rates, is_trial)
    }
    for (i in seq_along(parts)) {
      given <- parts[[i]]$set(given, theta[owner == i + 1])
      resolved <- parts[[i]]$update(resolved, given, rates)
    }
    if (anyNA(resolved[["priors"]])) {
      return(NULL)
    }
    if (!has_gradient) {
      return(answer_likelihood(rates, given, resolved, list(layers = c(0, 0, 0, 0, 1)), limits))
    }
    stats <- expect(rates, resolved, question, limits)
    if (!is.list(stats)) {
      return(refuse_trial(stats, rates, resolved, is_trial))
    }
    point <- model$score(theta[owner == 1], rates, resolved[["priors"]], stats)
    for (i in seq_along(parts)) {
      score <- parts[[i]]$score(theta[owner == i + 1], stats)
      point$gradient <- c(point$gradient, score$gradient)
      point$information <- c(point$information, score$information)
    }
    c(point, value = stats$value, is_rounded = isTRUE(rates[["is_rounded"]]))
  }
  size <- count_site_edges(given, resolved)
  structure(step, work = work * length(rates$states)^2, n_classes = n_components, size = size + 10)
}

count_site_edges <- function(given, resolved) {
  n_edges <- if (is.null(given[["nodes"]])) count_bridges(given) else length(edge_lengths(given))
  n_sites <- if (is.null(resolved[["pattern"]])) 1 else sum(resolved$count)
  n_edges * mean(given[["counts"]] %||% 1) * n_sites
}

# The function like `expect_score()` that suits the observations, and what the parts `need`.
expecter <- function(given, needs = NULL) {
  expect <- if (is.null(given[["variable_only"]])) expect_score else expect_variable_score
  if (!"states" %in% needs) {
    return(expect)
  }
  has_initial <- !is.null(given[["initial"]] %||% given[["doubtful"]])
  function(rates, resolved, question, limits) {
    stats <- expect(rates, resolved, question, limits)
    if (!is.list(stats)) {
      return(stats)
    }
    c(stats, list(states = expect_states(rates, resolved, limits), has_initial = has_initial))
  }
}

resolve_for_score <- function(given, rates) {
  resolved <- merge_columns(resolve(given, rates))
  n_components <- length(rates[["weights"]])
  if (is.null(resolved[["priors"]]) && n_components > 1) {
    # These change no likelihood, but make the core count the histories in each component.
    resolved$priors <- rep(1, length(rates$states) * n_components)
  }
  resolved
}

score_question <- function(is_by_regime, n_tables, needs) {
  n_layers <- if (is_by_regime) n_tables else 1
  question <- list(layers = c(0, 0, is_by_regime, 0, n_layers), score = TRUE)
  question$slopes <- if ("slopes" %in% needs) TRUE
  question
}

# The expected statistics with the log-likelihood's `value`, or the core's failure.
expect_score <- function(rates, resolved, question, limits) {
  stats <- rs_expect(rates, resolved, question, limits)
  fields <- c("jumps", "dwell", "value", "roots", "slopes")
  if (is.list(stats)) stats::setNames(stats, fields) else stats
}

# A likelihood needs only one column of an alignment for each pattern.
merge_columns <- function(resolved) {
  if (!is.null(resolved[["pattern"]])) {
    resolved[c("pattern", "count")] <- list(seq_along(resolved$part), count_by_pattern(resolved))
  }
  resolved
}

# `given` with each of its fitted `parts` at its `values`.
set_parts <- function(given, parts, values) {
  for (i in seq_along(parts)) {
    given <- parts[[i]]$set(given, values[[i]])
  }
  given
}

# The expected number of the nodes with each target that are in each state: `[state, target]`.
expect_states <- function(rates, resolved, limits) {
  count <- length(resolved$sizes)
  question <- list(layers = c(1, 0, 0, 0, count), probes = resolved$nodes$evidence)
  matrix(checked(rs_expect(rates, resolved, question, limits), rates, resolved)[[2]], ncol = count)
}

# A trial may have no single stationary distribution.
trial_priors <- function(given, rates, is_trial) {
  if (!is_trial) {
    return(root_priors(given, rates))
  }
  tryCatch(root_priors(given, rates), ctmcbridge_error = function(error) NA)
}

refuse_trial <- function(failure, rates, resolved, is_trial) {
  if (!is_trial || any(failure == "Interrupted")) abort_failure(failure, rates, resolved)
}

# Whether the root's prior moves with the rates.
sets_priors <- function(rates, given) {
  identical(given[["root"]], "stationary") || !is.null(rates[["by_part"]]) ||
    !is.null(rates[["prior_weights"]]) ||
    (identical(given[["root"]], "unstated") && !is.null(rates[["root"]]))
}

# A function that takes each new log-likelihood, and shows the best once a fit has run for two
# seconds. The bar belongs to the caller's `frame`, so it closes however that ends. With no
# frame there is none.
new_progress <- function(frame) {
  if (!interactive() || is.null(frame)) {
    return(invisible)
  }
  force(frame)
  due <- proc.time()[["elapsed"]] + 2
  best <- -Inf
  bar <- NULL
  function(value) {
    best <<- max(best, value)
    if (proc.time()[["elapsed"]] > due) {
      due <<- proc.time()[["elapsed"]] + 0.2
      format <- "{cli::pb_spin} ctmcbridge: the log-likelihood has reached {cli::pb_status}"
      bar <<- bar %||% cli::cli_progress_bar(format = format, .envir = frame)
      cli::cli_progress_update(id = bar, status = sprintf("%.3f", best), force = TRUE)
    }
  }
}

# As `expect_score()`. The slope of the correction is that of the constant sites that one would
# expect to have been left out, so their statistics are added to those of the data.
expect_variable_score <- function(rates, resolved, question, limits) {
  stats <- expect_score(rates, resolved, question, limits)
  columns <- constant_columns(resolved, rates$states)
  probs <- if (is.list(stats)) constant_probs(rates, columns, limits) else stats
  if (is.character(probs)) {
    return(probs)
  }
  variable <- 1 - colSums(probs)
  if (any(variable < least_variable)) {
    return("OutOfRange")
  }
  n_sites <- count_by_part(resolved)
  weights <- c(probs) * rep(n_sites / variable, each = nrow(probs))
  # An impossible column has no history. It is made all gaps, and has no weight.
  columns$codes[weights == 0, ] <- nrow(probs) + 1L
  columns$sizes <- c(columns$sizes, nrow(probs))
  columns$states <- rep(columns$states, 2)
  unseen <- expect_score(rates, c(columns, list(pattern_weights = weights)), question, limits)
  if (!is.list(unseen)) {
    return(unseen)
  }
  unseen$value <- -sum(n_sites * log(variable))
  Map(`+`, stats, unseen)
}
