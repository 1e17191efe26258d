# Checks of simple arguments: counts, flags, times, probabilities and likelihoods.

check_argument <- function(is_valid, x, name, expected) {
  if (!isTRUE(is_valid)) {
    abort_input("`", name, "` must be ", expected, ", not ", show_object(x), ".")
  }
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

# These checks run in every call, so they reach `check_argument()` only to fail.
check_count <- function(x, name, least = 1) {
  if (is.object(x)) {
    x <- plain_values(x, name)
  }
  if (!(is_number(x) && x >= least && x < 2^31 && x == trunc(x))) {
    check_argument(FALSE, x, name, paste("one whole number from", least, "to 2,147,483,647"))
  }
  as.integer(x)
}

check_non_negative <- function(x, name, can_be_zero = TRUE) {
  if (is.object(x)) {
    x <- plain_values(x, name)
  }
  if (!(is_number(x) && x < Inf && (x > 0 || (x == 0 && can_be_zero)))) {
    bound <- if (can_be_zero) "0 or more" else "above 0"
    check_argument(FALSE, x, name, paste("one finite number,", bound))
  }
  as.double(x)
}

check_flag <- function(x, name) {
  check_argument(isTRUE(x) || isFALSE(x), x, name, "TRUE or FALSE")
  isTRUE(x)
}

check_choice <- function(x, name, choices) {
  if (!(is.character(x) && length(x) == 1 && !is.na(x) && any(x == choices))) {
    check_argument(FALSE, x, name, paste("one of", show_values(choices)))
  }
  as.character(x)
}

# Lengths of time. `place` words the position of a bad one, and `if_negative` how to mend it.
check_durations <- function(x, name, place = element_of(name, x), if_negative = NULL) {
  if (is.object(x)) {
    x <- plain_values(x, name)
  }
  if (!is.numeric(x)) {
    check_argument(is.logical(x) && all(is.na(x)), x, name, "numeric")
  }
  if (anyNA(x) || min(x, 0) < 0 || max(x, 0) == Inf) {
    # A difference of two equal times can fall below 0 by rounding.
    rounding <- min(1e-10 * max(x[is.finite(x)], 0), 1e-6)
    bad <- which(!is.finite(x) | x < -rounding)[1]
    if (!is.na(bad)) {
      abort_input(
        place(bad), " is ", show_values(x[bad]),
        ", but a length of time must be finite and 0 or more.", if (is.finite(x[bad])) if_negative
      )
    }
    x[x < 0] <- 0
  }
  as.double(x)[]
}

element_of <- function(name, x) {
  function(i) paste0("`", name, if (length(x) > 1) paste0("[", i, "]"), "`")
}

check_installed <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort_input("Install the package ", package, " to use ", purpose, ".")
  }
}

check_weights <- function(x, name, size, count = size) {
  if (!(is.numeric(x) && length(x) == size && all(is.finite(x) & x >= 0))) {
    check_argument(FALSE, x, name, paste(count, "numbers, each 0 or more"))
  }
  as.double(x)
}

check_distribution <- function(x, name, expected = "probabilities that sum to 1") {
  # One row of a table of probabilities has its names as a matrix does.
  x <- drop(plain_values(x, name))
  is_valid <- is.numeric(x) && length(dim(x)) < 2 && all(is.finite(x) & x >= 0) &&
    abs(sum(x) - 1) < 1e-6
  check_argument(is_valid, x, name, expected)
  stats::setNames(as.double(x), names(x))
}

check_level <- function(level) {
  check_argument(is_number(level) && level > 0 && level < 1, level, "level", "between 0 and 1")
}

# A method takes `...` only because its generic does. A slip for one of its own arguments is an
# error. Other packages pass some that are `.idle`: they could make no difference.
check_dots <- function(..., .idle = NULL) {
  if (...length() == 0) {
    return()
  }
  own <- setdiff(names(formals(sys.function(-1)))[-1], "...")
  stray <- setdiff(...names() %||% "", .idle)
  stray[is.na(stray)] <- ""
  for (name in stray) {
    near <- own[is_near_miss(name, own)]
    if (length(near) > 0) {
      abort_input("There is no argument `", name, "`. Did you mean `", near[1], "`?")
    }
    warn(
      if (nzchar(name)) paste0("The argument `", name, "`") else "An argument with no name",
      " is not used.",
      if (length(own) > 0) paste0(" This takes `", paste(own, collapse = "`, `"), "`.")
    )
  }
}
