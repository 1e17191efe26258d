# Raises errors and warnings, and formats the values in them.
#
# Messages are pasted together and never used as templates, so that a user's text stays text.

abort <- function(kind, ...) {
  stop(errorCondition(
    paste0(...),
    class = c(paste0("ctmcbridge_error_", kind), "ctmcbridge_error"),
    call = entry_call()
  ))
}

abort_input <- function(...) abort("input", ...)

# R's time limits are plain errors, which can be told only by their words.
pass_time_limit <- function(error) {
  limits <- paste("reached", c("elapsed", "CPU", "session elapsed", "session CPU"), "time limit")
  if (conditionMessage(error) %in% gettext(limits, domain = "R")) stop(error)
}

# The value of a user's `code`, or if that fails what `otherwise` makes of the error.
on_error <- function(code, otherwise = function(error) NULL) {
  tryCatch(code, error = function(error) {
    pass_time_limit(error)
    otherwise(error)
  })
}

# For input that is read as it stands, but was probably meant otherwise.
warn <- function(...) {
  warning(warningCondition(paste0(...), class = "ctmcbridge_warning", call = entry_call()))
}

# For what is done as the user would wish, but should not pass unseen.
inform <- function(...) {
  message(structure(
    list(message = paste0(..., "\n"), call = entry_call()),
    class = c("ctmcbridge_message", "message", "condition")
  ))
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

show_values <- function(x, most = 6) {
  shown <- utils::head(x, most)
  text <- if (is.character(x) || is.factor(x)) {
    quoted <- paste0("\"", escape_controls(as_utf8(as.character(shown))), "\"")
    ifelse(is.na(shown), "NA", quoted)
  } else {
    vapply(seq_along(shown), function(i) format(shown[i], digits = 7), "")
  }
  more <- if (length(x) > most) paste(" and", length(x) - most, "more")
  paste0(paste(text, collapse = ", "), more)
}

# A console hides a carriage return, and all that stood before it.
escape_controls <- function(text) {
  controls <- gregexpr("[\001-\037\177]", text)
  is_there <- !is.na(text)
  regmatches(text[is_there], controls[is_there]) <- lapply(
    regmatches(text[is_there], controls[is_there]), encodeString
  )
  text
}

show_object <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && !is.object(x) && is.null(dim(x)) && length(x)) {
    show_values(x)
  } else if (is.matrix(x) && !is.object(x)) {
    paste("a", mode(x), "matrix of", nrow(x), "by", ncol(x))
  } else {
    paste0("an object of class \"", class(x)[1], "\" and length ", length(x))
  }
}

show_count <- function(x) {
  if (x >= 1e15) {
    return(format(x, digits = 3))
  }
  format(round(x), big.mark = ",", scientific = FALSE)
}

show_counted <- function(x, singular, plural = paste0(singular, "s")) {
  paste(show_count(x), if (x == 1) singular else plural)
}

show_bytes <- function(bytes) {
  power <- min(max(floor(log(bytes, 1024)), 0), 4)
  unit <- c("bytes", "KiB", "MiB", "GiB", "TiB")[power + 1]
  paste(format(signif(bytes / 1024^power, 3), big.mark = ","), unit)
}

# Also for a probability that is too small for a double.
show_log_probability <- function(log_probability) {
  if (log_probability > -700) {
    return(format(exp(log_probability), digits = 2))
  }
  exponent <- floor(log_probability / log(10))
  mantissa <- exp(log_probability - exponent * log(10))
  paste0(format(mantissa, digits = 2), "e", exponent)
}

show_seconds <- function(seconds) {
  power <- pmin(pmax(ceiling(-log10(signif(seconds, 3)) / 3), 0), 3)
  number <- vapply(signif(seconds * 1000^power, 3), format, "")
  shown <- paste(number, c("s", "ms", "us", "ns")[power + 1])
  ifelse(is.finite(seconds), shown, format(seconds, trim = TRUE))
}
