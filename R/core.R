# What every call of the Rust core shares: its limits, its progress, and the words for its failures.
#
# A verb reads the rates with `read_model()`, matches the observations to them with `resolve()`, and
# calls one routine. A routine answers a failure with a string, which `checked()` raises.

# The memory, the work and the threads that a routine may use.
limits <- function(threads = 1) c(max_bytes(), max_work(), threads)

max_bytes <- function() {
  limit <- getOption("ctmcbridge.max_bytes")
  if (is.null(limit)) 4 * 2^30 else check_limit(limit, "ctmcbridge.max_bytes")
}

max_work <- function() {
  limit <- getOption("ctmcbridge.max_work")
  if (is.null(limit)) 1e11 else check_limit(limit, "ctmcbridge.max_work")
}

check_limit <- function(limit, option) {
  if (!(is_number(limit) && !is.object(limit) && limit > 0)) {
    check_argument(FALSE, limit, paste0("getOption(\"", option, "\")"), "one number above 0")
  }
  as.double(limit)
}

check_bytes <- function(bytes) {
  if (bytes > max_bytes()) {
    abort_limit("OverLimit", bytes)
  }
}

# The core calls this now and then during long work.
show_progress <- function(done) {
  if (!interactive()) {
    return(invisible())
  }
  # The bar belongs to the routine's frame, so it closes however that ends.
  frame <- sys.frame(-1)
  # A time limit or a Ctrl-C that landed inside cli could be lost there.
  suspendInterrupts({
    if (is.null(frame$.bar)) {
      frame$.bar <- cli::cli_progress_bar(
        total = 1000,
        format = "{cli::pb_spin} ctmcbridge {cli::pb_bar} {cli::pb_percent}",
        .envir = frame
      )
    }
    cli::cli_progress_update(id = frame$.bar, set = min(floor(1000 * done), 999), force = TRUE)
  })
}

# Returns `result`, or raises its failure. `rates` is from `read_rates()`, and
# `given` from `resolve()`.
checked <- function(result, rates = NULL, given = NULL) {
  if (is.character(result)) abort_failure(result, rates, given) else result
}

# A routine that takes arguments unread stops at a diagonal of which the readers only warn. So that
# is no failure, and the call goes to them.
unless_only_warned <- function(failure) if (!identical(c(failure), "SlightlyUnbalanced")) failure

abort_failure <- function(result, rates, given) {
  place <- attr(result, "place")
  value <- attr(result, "value")
  in_data <- function() given[["nodes"]]$place[place] %||% place
  where <- function() if (is.na(place) || is.null(given$name)) "this job" else given$name(in_data())
  switch(as.vector(result),
    Interrupted = rs_resume(),
    BadRate = ,
    Unbalanced = ,
    SlightlyUnbalanced = ,
    Transposed = ,
    Probabilities = abort_input(describe_table_failure(result, rates)),
    NotAbsorbing = abort_not_absorbing(given$exact[place]),
    Impossible = abort(
      "impossible", "The observations have probability 0. ",
      given$explain(in_data(), value)
    ),
    NoHistoryFound = abort(
      "impossible", "No history was found for ", given$name_site(value), " that avoids the ",
      "substitutions whose factor is 0. Check the data there, or use small factors in place of 0."
    ),
    ManyStationaryLaws = abort_input(
      "The rates have more than one stationary distribution, because no state can be ",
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

describe_table_failure <- function(failure, rates) {
  state <- function(row) show_values(rates$states[row])
  value <- attr(failure, "value")
  # The core counts rows through all the tables.
  before <- attr(failure, "place") - 1
  rates <- table_of(rates, before %/% length(rates$states) + 1)
  row <- before %% length(rates$states) + 1
  paste0(if (!is.null(rates[["name"]])) rates$name(), switch(as.vector(failure),
    BadRate = paste0(
      "The rate from ", state(row), " to ", state(value + 1), " (row ", row, ", column ",
      value + 1, ") is ", rate_problem(table_entry(rates, row, value + 1)), "."
    ),
    Transposed = paste0(
      "The columns of the rates sum to 0, but the rows do not, so the matrix ",
      "looks transposed. Rows are \"from\" and columns \"to\": use `t()`."
    ),
    Probabilities = paste0(
      "The rows sum to 1, so these look like transition probabilities. Give ",
      "rates, whose rows sum to 0."
    ),
    paste0(
      "Row ", row, " of the rates (state ", state(row), ") does not sum to 0: its ",
      "diagonal is ", show_values(table_entry(rates, row, row)), " and its other rates sum to ",
      show_values(value), ".\n",
      if (table_entry(rates, row, row) < -value) {
        paste(
          "If the chain is killed at the rate that is missing, use",
          "`rate_matrix(x, absorbing = \"killed\")`. If not, correct"
        )
      } else {
        "No `absorbing` state can make up for a sum above 0. Correct"
      },
      " it, or set the whole diagonal to 0 to have it filled in."
    )
  ))
}

table_entry <- function(rates, row, column) {
  if (is.null(rates$starts)) {
    return(rates$entries[[row, column]])
  }
  cells <- rates$starts[column] + seq_len(diff(rates$starts[column + 0:1]))
  sum(rates$entries[cells[rates$rows[cells] == row - 1]])
}

rate_problem <- function(rate) {
  if (is.nan(rate)) {
    paste(
      "NaN, as from 0 / 0. In an M step, `jumps / dwell` gives that for a state that is never",
      "visited. Keep that state's earlier rates, or set them to 0"
    )
  } else if (is.na(rate)) {
    "missing. Give 0 for a jump that cannot happen"
  } else if (is.infinite(rate)) {
    "infinite. Rates must be finite"
  } else {
    paste0("negative (", show_values(rate), "). Only the diagonal may be")
  }
}

abort_not_absorbing <- function(label) {
  abort_input("`exact` must name absorbing states, but ", show_values(label), " is not one.")
}
