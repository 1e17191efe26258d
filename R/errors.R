# Raises errors and warnings.
#
# Messages are pasted together and never used as templates, so that a user's
# text stays text.

abort <- function(kind, ...) {
  stop(errorCondition(
    paste0(...),
    class = c(paste0("ctmcbridge_error_", kind), "ctmcbridge_error"),
    call = entry_call()
  ))
}

abort_input <- function(...) abort("input", ...)

# For input that is read as it stands, but was probably meant otherwise.
warn <- function(...) {
  warning(warningCondition(paste0(...), class = "ctmcbridge_warning", call = entry_call()))
}

# The call by which the user entered the package, without its arguments, which
# can be whole data sets. An argument may itself be a call into the package, so
# this follows the callers and not the stack.
entry_call <- function() {
  frame <- sys.nframe()
  parents <- sys.parents()
  entry <- NULL
  while (frame > 0) {
    if (identical(environment(sys.function(frame)), topenv())) {
      entry <- sys.call(frame)[1]
    }
    frame <- min(parents[frame], frame - 1)
  }
  if (is.function(entry[[1]])) NULL else entry
}
