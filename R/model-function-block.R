# The parameters by which a function is fitted: its free arguments, each carried from its bounds to
# the whole line by a link.

#' @export
rates_block.ctmc_function_model <- function(model, given) {
  evaluator <- new_evaluator(model, given)
  table <- coefficients_of(model, "rates")
  is_free <- !table$is_held
  bounds <- list(lower = table$lower[is_free], upper = table$upper[is_free])
  first <- stats::setNames(table$value, table$name)
  check_within_bounds(first[is_free], bounds)
  units <- rep(1, sum(is_free))
  values_at <- function(theta) replace(first, is_free, inverse_link(theta * units, bounds))
  points_at <- function(thetas) {
    values <- matrix(first, length(first), ncol(thetas), dimnames = list(table$name, NULL))
    values[is_free, ] <- inverse_link(thetas * units, bounds)
    values
  }
  read <- function(theta) evaluator$read(values_at(theta))
  linked <- unname(link(first[is_free], bounds))
  form <- read(linked)
  for (i in which(is.infinite(bounds$lower) & is.infinite(bounds$upper))) {
    units[i] <- unit_of_argument(function(x) read(replace(linked / units, i, x)), linked[i])
  }
  theta <- linked / units
  logs_at <- log_rates_of(read, form)
  list(
    start = theta, kind = rep("argument", length(theta)), values_at = values_at,
    theta_at = function(values) unname(link(values[is_free], bounds)) / units,
    scaled_start = function() scale_arguments(theta, logs_at, read, given),
    is_by_regime = !is.null(form[["tables"]]), is_idle = function(theta) logical(length(theta)),
    read = read,
    score = function(theta, rates, priors, stats) {
      score_by_differences(theta, evaluator$tally(rates, priors, stats), points_at, bounds)
    },
    report = function(point) {
      slopes <- inverse_link_slope(point$theta * units, bounds) * units
      values <- values_at(point$theta)
      report <- report_function(point, is_free, bounds, values, slopes)
      report$is_at_default <- report$is_at_lower & model[["is_default"]] %||% FALSE
      report$kept <- function() {
        fun <- model_function(model)
        read <- function(theta) {
          suppressWarnings(read_model(call_with(fun, model$layout, values_at(theta)), given))
        }
        rates <- read(point$theta)
        kept <- list(
          layout = laid_out_as(model$layout, values), rates = rates_to_keep(rates),
          slopes = rate_slopes(point$theta, read, slopes, is_free)
        )
        if (is.null(model[["fun"]])) {
          return(kept)
        }
        c(kept, keep_function(replace(model, names(kept), kept)), held_frequencies(
          rates, function() read(point$theta + 0.1 * sqrt(seq_along(theta))), given, model$n_counted
        ))
      }
      report
    }
  )
}

check_within_bounds <- function(values, bounds) {
  bad <- which(values <= bounds$lower | values >= bounds$upper)[1]
  if (!is.na(bad)) {
    abort_input(
      "`", names(values)[bad], "` starts at ", show_values(values[[bad]]), ", but must start ",
      "strictly between its `lower` and `upper` bounds, ", show_values(bounds$lower[bad]), " and ",
      show_values(bounds$upper[bad]), ". Change the start or the bound, or hold it with `fixed`."
    )
  }
}

abort_at <- function(values, error) {
  pass_time_limit(error)
  abort_input(
    "`model` failed at ", paste(names(values), "=", signif(values, 6), collapse = ", "), ": ",
    conditionMessage(error), "\n",
    if (grepl("sum to 1", conditionMessage(error), fixed = TRUE)) {
      paste(
        "Parameters move one at a time, so they cannot keep a sum. Fit their ratios to the last",
        "one, as in `function(kappa, f) rates_hky(kappa, c(f, T = 1) / (1 + sum(f)))` with",
        "`start = list(kappa = 2, f = c(A = 1, C = 1, G = 1))`."
      )
    } else {
      "Set `lower` and `upper` so that it can take all values between."
    }
  )
}

check_same_form <- function(rates, form) {
  is_same <- identical(rates$states, form$states) && identical(rates$n_each, form$n_each) &&
    length(rates[["weights"]]) == length(form[["weights"]])
  if (!is_same && !is.null(form)) {
    abort_input(
      "`model` must give rates with the same states, regimes and components at all values ",
      "within `lower` and `upper`."
    )
  }
  rates
}

# `slopes` are those of the free `values` in the parameters.
report_function <- function(point, is_free, bounds, values, slopes) {
  free <- which(is_free)
  jacobian <- matrix(0, length(values), length(free))
  jacobian[cbind(free, seq_along(free))] <- slopes
  # A parameter that has ceased to move the rates is at the end of its range, if only the other way
  # would make it matter again.
  side <- vapply(seq_along(free), FUN.VALUE = 0, function(i) {
    information <- point$information[i]
    ways <- if (information < 1) steps_that_matter(point, i, max(small_distance, 10 * information))
    if (length(ways) == 1) -sign(ways) else 0
  })
  is_bounded <- is.finite(ifelse(side < 0, bounds$lower, bounds$upper))
  # One that still moves them has run off if it has gone e^4 times as far as its start.
  has_run <- abs(point$theta - point$origin) > 4 & point$information >= 1
  if_flat <- ifelse(
    side != 0, ifelse(is_bounded, "bound", "far"), ifelse(has_run, "far", "confounded")
  )
  list(
    coefficients = unname(values), jacobian = jacobian,
    if_flat = replace(character(length(values)), free, if_flat),
    is_at_lower = replace(logical(length(values)), free, side < 0)
  )
}

# What a prediction needs of the function: the `cells` of the jumps among all the entries, and the
# `jacobian` in the coefficients of their logs and of the logs of any weights.
rate_slopes <- function(theta, read, slopes, is_free) {
  rates <- read(theta)
  cells <- which(is_jump(all_entries(rates), length(rates$states)))
  values_of <- function(rates) c(all_entries(rates)[cells], rates[["weights"]] %||% 1)
  values <- values_of(rates)
  jacobian <- matrix(0, length(values), length(is_free))
  for (i in seq_along(theta)) {
    shift <- replace(0 * theta, i, difference_step)
    change <- values_of(read(theta + shift)) - values_of(read(theta - shift))
    slope <- change / (2 * difference_step) / values
    jacobian[, which(is_free)[i]] <- slope / max(slopes[i], 1e-300)
  }
  list(cells = cells, jacobian = jacobian)
}

# The fields that hold a fitted model's function as bytes. They have the large objects that it names
# only if it needs them.
keep_function <- function(model) {
  code <- serialize(portable_function(model$fun), NULL)
  if (!gives_own_rates(unserialize(code), model)) {
    code <- serialize(portable_function(model$fun, most = Inf), NULL)
  }
  list(fun = NULL, code = code)
}
