# Text as people type and save it.

# Text that says nothing of its encoding is taken as UTF-8 if it is valid as that, else as Latin-1.
as_utf8 <- function(x) {
  is_unmarked <- Encoding(x) %in% c("unknown", "bytes")
  if (any(is_unmarked)) {
    Encoding(x[is_unmarked]) <- c("latin1", "UTF-8")[1 + validUTF8(x[is_unmarked])]
  }
  enc2utf8(x)
}

trim <- function(x) trimws(x, whitespace = "[\\h\\v\ufeff]")

# R writes 100000 as "1e+05".
is_numeral <- function(x) grepl("^-?[0-9]+([.][0-9]+)?(e[-+][0-9]+)?$", x, useBytes = TRUE)

# A key on which labels agree if they differ only in case, spaces, underscores, a
# final full stop, or the way in which their letters are written.
normalise_label <- function(x) {
  x <- as_utf8(as.character(x))
  # GNU libiconv fails on a separate accent, and writes a joined one as a mark of its own.
  ascii <- iconv(gsub("[\u0300-\u036f]", "", x, perl = TRUE), "UTF-8", "ASCII//TRANSLIT")
  marks <- "['`^\"~]"
  ascii <- ifelse(grepl(marks, x), ascii, gsub(marks, "", ascii))
  is_kept <- !is.na(ascii) & !grepl("?", ascii, fixed = TRUE)
  x[is_kept] <- ascii[is_kept]
  tolower(gsub("[\\h\\v_]|[.]$", "", x, perl = TRUE))
}

did_you_mean <- function(label, known) {
  close <- known[normalise_label(known) == normalise_label(label)]
  if (length(close) == 0) {
    return(NULL)
  }
  has_marks <- grepl("[\u0300-\u036f]", as_utf8(c(label, close[1])), perl = TRUE)
  paste0(
    " Did you mean ", show_values(close[1]), "?",
    if (sum(has_marks) == 1) " Their accents are encoded differently.",
    if (trim(as_utf8(label)) == trim(as_utf8(close[1]))) " `trimws()` removes the white space."
  )
}

as_numbers <- function(x) {
  if (is.character(x)) {
    x <- sub("^\u2212", "-", trim(as_utf8(x)))
  }
  suppressWarnings(as.double(x))
}

is_blank <- function(x) {
  if (is.character(x) || is.factor(x)) {
    distinct <- unique(as.character(x))
    # Trimming is slow, and text with a plain letter or digit needs none.
    odd <- distinct[!grepl("[A-Za-z0-9]", distinct, useBytes = TRUE)]
    x %in% if (length(odd) > 0) odd[is.na(odd) | !nzchar(trim(as_utf8(odd)))]
  } else {
    is.na(x)
  }
}

number_hint <- function(text) {
  if (any(grepl("^\\s*[-+]?[0-9]*,[0-9]+", text, useBytes = TRUE))) {
    paste(
      "\nIt seems to have a decimal comma: read the file with `read.csv2()`",
      "or `dec = \",\"`."
    )
  }
}

is_numbered <- function(names, prefix) identical(names, paste0(prefix, seq_along(names)))

# The order of labels in every locale.
order_labels <- function(x) order(if (is.character(x)) as_utf8(x) else x, method = "radix")

sort_labels <- function(x) {
  x <- x[!is.na(x)]
  x[order_labels(x)]
}

# Whether a `name` looks like a slip for each of the `known` ones.
is_near_miss <- function(name, known) {
  c(utils::adist(as_utf8(name), as_utf8(known), ignore.case = TRUE)) <= pmin(nchar(known) - 1, 2)
}

# `match()` refuses text that is marked as bytes.
without_bytes <- function(x) {
  if (is.character(x) && any(Encoding(x) == "bytes")) as_utf8(x) else x
}
