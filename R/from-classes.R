# The way in for other packages' objects. A package that takes more than a few lines has its own
# file `from-*.R`.

# bit64's integers, whose bits are stored as if they were doubles. Those too long for a double to
# show, which can only be names, become their digits.
#' @export
plain_values.integer64 <- function(x, name) {
  check_installed("bit64", paste0("`", name, "`"))
  digits <- as.character(x)
  values <- as.double(digits)
  largest <- max(abs(values), 0, na.rm = TRUE)
  values <- if (largest < 2^31) as.integer(values) else if (largest < 1e15) values else digits
  shape <- intersect(names(attributes(x)), c("names", "dim", "dimnames"))
  attributes(values) <- attributes(x)[shape]
  values
}

#' @export
plain_values.difftime <- function(x, name) abort_unit(x, name, "as.numeric(x, units = \"days\")")

#' @export
plain_values.units <- function(x, name) {
  abort_unit(x, name, "as.numeric(units::set_units(x, \"years\"))")
}

# data.table's times of day and lubridate's spans pass for numbers of seconds.
#' @export
plain_values.ITime <- function(x, name) abort_unit(x, name, "as.numeric(x) / 3600")

#' @export
plain_values.Timespan <- function(x, name) {
  abort_unit(x, name, "lubridate::time_length(x, \"years\")")
}

abort_unit <- function(x, name, conversion) {
  abort_input(
    "`", name, "` is of class ", show_values(class(x)[1]), ", whose unit may not be that of the ",
    "rates. Give a plain number in the unit of the rates, as from `", conversion, "`."
  )
}

# The rates of a model that numbers its parameters in the matrix `index`, with 0 or NA for none.
indexed_rates <- function(values, index, states) {
  index[is.na(index) | row(index) == col(index)] <- 0
  matrix(c(0, values)[index + 1], nrow(index), dimnames = list(states, states))
}

# A generator that ctmcd has estimated.
#' @export
rate_parts.gm <- function(x, given = NULL) {
  table <- x[["par"]]
  # Some methods drop the names of the table that they were given.
  if (is.matrix(table) && is.null(unlist(dimnames(table)))) {
    dimnames(table) <- dimnames(x[["tm"]])
  }
  new_rate_parts(table)
}

# markovchain's chain in continuous time.
#' @export
rate_parts.ctmc <- function(x, given = NULL) {
  if (isS4(x)) new_rate_parts(if (x@byrow) x@generator else t(x@generator)) else NextMethod()
}

#' @export
rate_parts.markovchain <- function(x, given = NULL) {
  abort_input(
    "The rates are a \"markovchain\", which holds the probabilities of a chain in discrete ",
    "time. Give a \"ctmc\"."
  )
}

# Biostrings gives its sequences as named strings, with any masks applied.
#' @export
as_sequences.XStringSet <- function(x, tips) {
  strings <- as.character(x)
  alphabet <- c(DNA = "nucleotides", RNA = "nucleotides", AAS = "amino acids", AAM = "amino acids")
  alphabet <- alphabet[substr(class(x)[1], 1, 3)]
  c(string_sequences(strings, names(strings)), alphabet = if (!is.na(alphabet)) unname(alphabet))
}

#' @export
as_sequences.MultipleAlignment <- as_sequences.XStringSet

#' @export
plain_values.haven_labelled <- function(x, name) {
  codes <- stats::setNames(as.vector(unclass(x)), names(x))
  replace(codes, is_declared_missing(x), NA)
}
