# What every call of the Rust core shares.
#
# A verb reads the rates with `read_model()`, matches the observations to them
# with `resolve()`, and calls one routine. A routine answers a failure with a
# string, which `checked()` raises.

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
