# The model that a fit keeps, as plain data. Whatever needs a fit's rates or coefficients asks it.
#
# Every model has
# * `coefficients`, a table from `new_coefficients()`;
# * its `states`, as `read_states()` gives them;
# * `covariates`, the reference of those of its data (see `new_reference()`), and their `cuts`;
# * `own`, the *setting* of its data: a data frame with a row for each regime, and a column for each
#   covariate, the `period` and the `partition`. Any other setting may lack some of the columns;
# * `needs`, the names of the columns that its rates depend on;
# * `fitted`, the parts of the observations that it estimates too, and the values that they
#   `started` from, unless it has `first_lengths` from an earlier fit;
# * the `arguments` of `fit_rates()` that stated it.
#
# Each kind of model adds its own fields, and has a method for each generic here.

# Reads the argument `model`, with the other `arguments` of `fit_rates()`.
as_model <- function(model, given, arguments) UseMethod("as_model")

# The rates in each row of a `setting`, in a form that `read_model()` takes, at any `values` of the
# coefficients.
rates_at <- function(model, setting, values = model$coefficients$value) UseMethod("rates_at")

# The rates in a `setting` near the model's own values, for predictions. It has
# * the `cells` of a table that may be positive;
# * `at`, which takes a shift of the coefficients and gives the `values[cell, regime, class]` and
#   the `weights` of the classes. Unless it `is_exact`, only its slope at a shift of 0 need be
#   right;
# * those values at the `centre`, and whether each coefficient `is_acting` there.
rates_near <- function(model, setting, is_exact = FALSE) UseMethod("rates_near")

# The block of the optimiser's parameters that moves the rates: see `new_likelihood()`. It starts
# from the coefficients' values, and leaves those alone that are held.
rates_block <- function(model, given) UseMethod("rates_block")

new_model <- function(class, given, rates, coefficients = NULL) {
  states <- c("states", "keys", "numbers", "has_odd_order", "has_two_readings", "is_numbered")
  data <- attr(given, "data")
  subject <- if (!is.null(data)) given$visits$subject[given$visit_of_row]
  frame <- frame_of(given)
  model <- list(
    coefficients = coefficients, states = rates[intersect(states, names(rates))],
    covariates = if (!is.null(frame)) new_reference(frame, data$columns, subject),
    cuts = given[["cuts"]], is_dated = isTRUE(given[["is_dated"]]), own = own_setting(given, frame),
    needs = character()
  )
  `class<-`(model, class)
}

# The `scale` of a coefficient is "log rate", "effect", "argument" or "log odds", and its `part` is
# "rates", "misclassification" or "initial". A `value` of NA leaves the start to the model. After a
# fit, any `diagnosis` says why a coefficient has no standard error.
new_coefficients <- function(name, scale, value = NA, lower = -Inf, upper = Inf, part = "rates") {
  columns <- list(
    name = as.character(name), part = part, scale = scale, value = as.double(value),
    lower = as.double(lower), upper = as.double(upper), is_held = FALSE, diagnosis = NA_character_
  )
  as_rows(lapply(columns, rep_len, length(name)), length(name))
}

bind_coefficients <- function(a, b) as_rows(Map(c, a, b), nrow(a) + nrow(b))

coefficients_of <- function(model, part) {
  rows_of(model$coefficients, which(model$coefficients$part == part))
}

# The model with its coefficients at some named `values`, which come from an `argument`.
with_values <- function(model, values, argument, is_held = FALSE, can_exceed = FALSE) {
  if (length(values) == 0) {
    return(model)
  }
  table <- model$coefficients
  words <- name_words(argument, "coefficient")
  places <- match_names(names(values), table$name, words, can_omit = TRUE, can_exceed = can_exceed)
  rows <- which(!is.na(places))
  table$value[rows] <- values[places[rows]]
  table$is_held[rows] <- is_held
  bad <- which(table$value == -Inf & !table$scale %in% c("log rate", "log odds"))[1]
  if (!is.na(bad)) {
    abort_input(
      argument, " has ", show_values(table$name[bad]), " at -Inf, which only the log of a rate or ",
      "of odds can be. Give it a finite value."
    )
  }
  model$coefficients <- table
  model
}

# As `with_values()`, for a start. Nothing can start at 0, so that is brought to where it has all
# but no effect.
with_start <- function(model, given, values, argument, can_exceed = FALSE) {
  model <- with_values(model, values, argument, can_exceed = can_exceed)
  table <- model$coefficients
  is_zero <- table$value %in% -Inf & !table$is_held
  if (any(is_zero)) {
    size <- unname(count_observations(given, model$states))
    unit <- ifelse(table$scale[is_zero] == "log rate", typical_exit_rate(given), 1)
    model$coefficients$value[is_zero] <- log(1e-2 * few_jumps / size * unit)
  }
  model
}

# The likelihood of a model's free coefficients, and of any lengths. Its progress bar belongs to the
# caller's `frame`. Any `more` blocks stand before the lengths.
model_likelihood <- function(model, given, threads, frame = parent.frame(), more = list()) {
  parts <- lapply(model$fitted, function(part) {
    if (part == "lengths") lengths_block(given, model) else odds_block(model, given, part)
  })
  parts <- append(parts, more, sum(model$fitted != "lengths"))
  new_likelihood(rates_block(model, given), given, parts, threads, frame)
}

# All the coefficients at the parameters `theta` of such a likelihood.
coefficients_at <- function(likelihood, theta) {
  values <- lapply(seq_along(likelihood$blocks), function(i) {
    values_at <- likelihood$blocks[[i]][["values_at"]]
    if (!is.null(values_at)) values_at(theta[likelihood$owner == i])
  })
  unlist(values, use.names = FALSE)
}

# Its parameters at some `values` of all the model's coefficients, and at some logs of any
# `lengths`.
parameters_at <- function(likelihood, model, values, lengths = NULL) {
  parts <- c("rates", setdiff(model$fitted, "lengths"))
  thetas <- lapply(seq_along(parts), function(i) {
    likelihood$blocks[[i]]$theta_at(values[model$coefficients$part == parts[i]])
  })
  c(unlist(thetas), lengths %||% likelihood$start[likelihood$kind == "length"])
}
