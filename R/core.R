# The way into the Rust core, and back.
#
# A routine takes clean input as it is, so that a simple call crosses to Rust
# once. It answers anything else with a failure, which is a string. The caller
# then comes here to have the input checked and tidied. Where a microsecond
# counts, it skips the routine's wrapper and uses `.Call()` itself.

is_malformed <- function(result) is.character(result) && result == "Malformed"

# Completes a call of `routine(rates, given, ...)` whose first `result` was a
# failure. `arguments` checks and returns the rest. Returns the result as
# `value`, with the `rates` and the `given` that it came from.
call_tidily <- function(result, routine, rates, given, arguments = list()) {
  resume_if_interrupted(result)
  rates <- tidy_rates(rates)
  given <- resolve(given, rates)
  if (is_malformed(result)) {
    result <- do.call(routine, c(list(rates, given), arguments))
  }
  list(value = checked(result, given), rates = rates, given = given)
}

# As `call_tidily()`, for a routine that takes no observations.
call_on_rates <- function(routine, rates, ...) {
  result <- routine(rates, ...)
  if (is_malformed(result)) {
    result <- routine(tidy_rates(rates), ...)
  }
  checked(result)
}

# The observations with their states as row numbers, for the core. They also
# hold `unit_name`, `unit_labels`, and two functions of a place that the core
# may blame: `name`, and `explain` for why it is impossible.
resolve <- function(given, rates) {
  resolver <- switch(class(given)[1],
    ctmc_endpoints = resolve_endpoints,
    ctmc_panel = resolve_panel,
    ctmc_tips = resolve_tips
  )
  check_argument(
    !is.null(resolver) && is.list(given), given, "given",
    "made by `given_endpoints()`, `given_panel()` or `given_tips()`"
  )
  resolver(given, rates)
}

# What the ends of bridges may be, from a list of sets of rows. Each state has a
# likelihood of `weights`. An entry is a jump into its one state.
new_targets <- function(sets, weights = 1, is_entry = FALSE) {
  states <- as.integer(unlist(sets))
  list(
    sizes = lengths(sets, use.names = FALSE),
    states = states,
    weights = rep_len(as.double(weights), length(states)),
    is_entry = rep_len(is_entry, length(sets))
  )
}

# The core calls this now and then during long work.
show_progress <- function(done) {
  if (!interactive()) {
    return(invisible())
  }
  # The bar belongs to the routine's frame, so it closes however that ends.
  frame <- sys.frame(-1)
  if (is.null(frame$.bar)) {
    frame$.bar <- cli::cli_progress_bar(
      total = 1000,
      format = "{cli::pb_spin} ctmcbridge {cli::pb_bar} {cli::pb_percent}",
      .envir = frame
    )
  }
  cli::cli_progress_update(
    id = frame$.bar, set = min(floor(1000 * done), 999), force = TRUE
  )
}
