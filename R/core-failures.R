# Words the core's failures.

# Returns `result`, or raises its failure. `rates` is from `read_rates()`, and
# `given` from `resolve()`.
checked <- function(result, rates = NULL, given = NULL) {
  if (is.character(result)) abort_failure(result, rates, given) else result
}

abort_failure <- function(result, rates, given) {
  place <- attr(result, "place")
  value <- attr(result, "value")
  in_data <- function() given[["nodes"]]$place[place] %||% place
  where <- function() if (is.na(place) || is.null(given$name)) "this job" else given$name(in_data())
  switch(as.vector(result),
    Interrupted = rs_resume(),
    BadRate = ,
    Unbalanced = ,
    Transposed = ,
    Probabilities = abort_table(result, rates, place, value),
    NotAbsorbing = abort_not_absorbing(given$exact[place]),
    Impossible = abort(
      "impossible", "The observations have probability 0. ",
      given$explain(in_data(), value)
    ),
    ManyStationaryLaws = abort_input(
      "The rates have more than one stationary law, because no state can be ",
      "reached from all the others. For a tree, give `root` as probabilities or \"equal\"."
    ),
    Malformed = abort_changed(),
    RareEnd = ,
    LongAttempts = ,
    NoAccurateEigenbasis = ,
    TooManyStates = ,
    TooManySteps = abort_method(result, value, where()),
    abort_limit(result, value, where())
  )
}

abort_method <- function(cause, value, where) {
  others <- "\"uniformization\" can, unless the rates are very stiff"
  reason <- switch(as.vector(cause),
    RareEnd = paste0(
      "Rejection sampling could not finish ", where,
      ": its acceptance probability is ", show_log_probability(value), "."
    ),
    LongAttempts = paste0(
      "Rejection sampling could not finish ", where, ": each attempt has ",
      "about ", show_count(value), " jumps."
    ),
    NoAccurateEigenbasis = paste0(
      "Direct sampling cannot do ", where, " exactly: the rates have no ",
      "eigenbasis, or rounding in it would bias the paths."
    ),
    TooManyStates = paste0(
      "Direct sampling takes at most ", value, " states in such a chain."
    ),
    TooManySteps = {
      others <- "\"direct\" or \"rejection\" may"
      paste0(
        "Uniformization cannot do ", where, ": each path would take about ",
        show_count(value), " steps."
      )
    }
  )
  abort("method", reason, "\n`method = \"auto\"` can do it, and ", others, ".")
}

abort_limit <- function(cause, value, where) {
  fewer_paths <- "Draw fewer paths in each call, or use `sample_stats()`, which stores no path."
  smaller <- "Ask for less in each call, or use a chain with fewer states."
  over_limit <- function(way_out) {
    paste0(
      "This call needs about ", show_bytes(value), " of memory, over the limit of ",
      show_bytes(max_bytes()), ".\n", way_out,
      " To raise the limit, set `options(ctmcbridge.max_bytes = )`."
    )
  }
  message <- switch(as.vector(cause),
    OverLimit = over_limit(smaller),
    PathsOverLimit = over_limit(fewer_paths),
    OutOfMemory = paste0("The system refused ", show_bytes(value), " of memory.\n", smaller),
    TooMuchWork = paste0(
      "This would take about ", format(value, digits = 2), " multiplications, over the limit of ",
      format(max_work()), " for one calculation, or 100 times that for a call.\nCheck the units ",
      "of the rates and times, or use a chain with fewer states. To raise the limit, set ",
      "`options(ctmcbridge.max_work = )`."
    ),
    TooManyRows = paste0(
      "The paths would take about ", show_count(value), " rows, more than a ",
      "data frame holds.\n", fewer_paths
    ),
    TooManyJumps = paste0(
      "One path of ", where, " would have about ", show_count(value),
      " jumps, too many to draw for `sample_paths()` or `sample_stats()`, ",
      "whatever the option `ctmcbridge.max_bytes`.\nCheck the units of the ",
      "rates and times. `expected_stats()` gives the exact means."
    ),
    OutOfRange = paste0(
      "The rates or times are beyond the range of the arithmetic. Check ",
      "their units, and see `?\"ctmcbridge-limits\"`."
    )
  )
  abort("limit", message)
}
