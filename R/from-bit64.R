# bit64's integers, whose bits are stored as if they were doubles.

# Those too long for a double to show, which can only be names, become their digits.
from_bit64 <- function(x, name) {
  check_installed("bit64", paste0("`", name, "`"))
  digits <- as.character(x)
  values <- as.double(digits)
  largest <- max(abs(values), 0, na.rm = TRUE)
  values <- if (largest < 2^31) as.integer(values) else if (largest < 1e15) values else digits
  shape <- intersect(names(attributes(x)), c("names", "dim", "dimnames"))
  attributes(values) <- attributes(x)[shape]
  values
}
