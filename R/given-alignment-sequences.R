# The one reader of alignments. It does all the work that does not depend on the rates.

# The result has the `tips`, the levels of any `partition`, the `alphabet` if the input tells
# it, any `contrast` (which states each label allows), and two readings, `letters` and `codons`.
#
# A reading that is impossible has only its `problem`. Any other has
# * `codes[pattern, tip]`, which index its `labels`, and are raw if they fit;
# * the `pattern` of each column, and its `count` of sites unless each is one;
# * the `part` of each pattern, which is its level of the partition, in increasing order.
#
# With `is_ordered`, the caller has labels for the sites, so they must be spelt out in their order.
read_alignment <- function(alignment, tips, partition = NULL, count = NULL, is_ordered = FALSE) {
  sequences <- as_sequences(alignment, tips)
  rows <- match_sequences(sequences$names, tips)
  n_rows <- common_length(sequences$lengths[rows], tips, sequences$advice)
  check_bytes(as.double(n_rows) * length(tips))
  if (!is.null(sequences$weights) && (is_ordered || length(c(partition, count)) > 0)) {
    check_bytes(8 * sum(as.double(sequences$weights)))
    sequences[c("index", "weights")] <- list(rep.int(seq_len(n_rows), sequences$weights), NULL)
  }
  n_sites <- if (is.null(sequences$index)) n_rows else length(sequences$index)
  partition <- check_partition(partition, n_sites)
  count <- check_site_counts(count %||% sequences$weights, n_sites)
  sizes <- c(partition = length(partition$part), count = length(count))
  by_codon <- names(sizes)[sizes == n_sites / 3][1]
  spread <- function(x) if (length(x) == n_sites) x else rep(x, each = 3)
  part <- spread(partition$part)
  count <- if (any(count != 1)) spread(count)
  check_parts_have_sites(part, count, partition$levels)
  reading <- distinct_patterns(code_sequences(sequences, rows, n_rows), part, count)
  read <- list(
    tips = tips[], partition = partition$levels, alphabet = sequences$alphabet,
    contrast = sequences$contrast[reading$labels, , drop = FALSE]
  )
  if (identical(read$alphabet, "codons")) {
    if (!is.na(by_codon)) abort_site_labels(by_codon, n_sites / 3, n_sites)
    problem <- "The alignment holds codons, but the rates are not over codons."
    return(c(read, list(letters = list(problem = problem), codons = reading)))
  }
  read$letters <- reading
  read$codons <- read_codons(read)
  if (!is.na(by_codon)) {
    if (!is.null(read$codons$problem)) abort_site_labels(by_codon, n_sites / 3, n_sites)
    read$letters <- list(problem = paste0(
      "`", by_codon, "` has one ", site_items[[by_codon]], " for each codon, but the rates are ",
      "not over codons. Give one for each of the ", n_sites, " nucleotides."
    ))
  }
  read
}

# Every form of alignment becomes the `names` and `lengths` of its sequences, a function that
# gives the `values` of one, and a function that gives the `labels` of distinct values. So only
# one sequence at a time is ever held in a wide type. Any `advice` is for sequences that their
# reader may have damaged. A form that holds each pattern once also has the `index` of each site's
# pattern, or else the `weights` of the patterns.
as_sequences <- function(x, tips) UseMethod("as_sequences")

#' @export
as_sequences.default <- function(x, tips) {
  is_text <- is.character(x) && length(dim(x)) <= 2
  is_list <- is.list(x) && !is.object(x) && !is.matrix(x) && all(vapply(x, is.character, NA))
  check_argument(is_text || is_list, x, "alignment", paste(
    "strings named by tip, a matrix with a row for each tip, or another form that",
    "`?given_alignment` lists"
  ))
  if (is.matrix(x) || any(lengths(x) != 1)) {
    labels <- function(values) replace(upper_case(as_utf8(values)), is.na(values), "?")
    c(sequences_in(x, as.vector), labels = labels)
  } else {
    string_sequences(vapply(x, as.vector, "", USE.NAMES = FALSE), names(x))
  }
}

#' @export
as_sequences.matrix <- function(x, tips) {
  if (!is.numeric(x) && !is.logical(x)) {
    return(NextMethod())
  }
  labels <- function(values) replace(tip_text(values), is.na(values), "?")
  c(sequences_in(x, as.vector), labels = labels)
}

# The tips are the row names or one column. The rest has a column for each site, or one of strings.
#' @export
as_sequences.data.frame <- function(x, tips) {
  columns <- as.list(x)
  is_flat <- vapply(columns, function(x) is.atomic(x) && is.null(dim(x)), NA)
  check_argument(all(is_flat), x, "alignment", "a table with a letter or a string in each cell")
  named <- name_columns(x, tips)
  if (length(named) == 0) {
    names <- tips_in_row_names(x, tips, "`alignment`")
  } else {
    names <- tip_text(columns[[named[1]]])
    columns <- columns[-named]
  }
  # R's readers take a column of nothing but T for TRUE.
  has_text <- any(vapply(columns, function(x) is.character(x) || is.factor(x), NA))
  cells <- lapply(columns, function(x) {
    if (is.logical(x) && has_text) c("F", "T")[1 + x] else tip_text(x)
  })
  if (length(cells) == 1 && has_text) {
    return(string_sequences(cells[[1]], names))
  }
  cells <- matrix(as.character(unlist(cells)), nrow(x), dimnames = list(names, NULL))
  as_sequences(replace(cells, is_blank(cells), NA))
}

# The column of a data frame that names the tips, and any that `write.csv()` put before it.
name_columns <- function(x, tips) {
  # Names stand at one end, and a table of sites is too wide to search.
  ends <- unique(c(utils::head(seq_along(x), 2), length(x)))
  named <- ends[find_tip_column(as.list(x)[ends], tips, is.character(attr(x, "row.names")))]
  c(named, if (identical(named, 2L) && names(x)[1] %in% c("X", "", "...1")) 1L)
}

# The rows of a matrix, or the elements of a list.
sequences_in <- function(x, convert) {
  if (is.matrix(x)) {
    sites <- seq_len(ncol(x))
    values <- function(i) convert(.subset(x, i, sites))
    list(names = rownames(x), lengths = rep(ncol(x), nrow(x)), values = values)
  } else {
    values <- function(i) convert(.subset2(x, i))
    list(names = names(x), lengths = lengths(unclass(x), use.names = FALSE), values = values)
  }
}

string_sequences <- function(strings, names) {
  if (length(strings) == 1 && is.null(names)) {
    abort_input(
      "`alignment` is one string with no name. If it is a file, read it first, as with ",
      "`ape::read.FASTA()` or `phangorn::read.phyDat()`."
    )
  }
  strings <- as_utf8(replace(strings, is.na(strings), ""))
  list(
    names = names, lengths = nchar(strings), values = function(i) utf8ToInt(strings[i]),
    labels = function(values) upper_case(intToUtf8(values, multiple = TRUE))
  )
}

# The position in the alignment of each tip.
match_sequences <- function(names, tips) {
  words <- name_words(
    "`alignment`", "tip", "sequence",
    if_omitted = "Drop them from the tree, as with `ape::drop.tip()`.",
    place = "in the tree",
    if_unnamed = "Give them as the names of its sequences or rows."
  )
  match_names(names, tips, words, unnamed = "refuse", spellings = sequence_spellings)
}

common_length <- function(lengths, tips, advice) {
  usual <- which.max(tabulate(match(lengths, lengths)))
  odd <- which(lengths != lengths[usual])[1]
  if (!is.na(odd)) {
    abort_input(
      "Sequence ", show_values(tips[odd]), " has ", show_counted(lengths[odd], "site"), ", but ",
      show_values(tips[usual]), " has ", show_count(lengths[usual]), ". Align the sequences first.",
      advice
    )
  }
  if (lengths[usual] == 0) {
    abort_input("`alignment` has no sites.")
  }
  lengths[[usual]]
}

# `codes[row, tip]`, the `labels` that they index, in order of appearance, and any `index`.
code_sequences <- function(sequences, rows, n_sites) {
  codes <- new_codes(n_sites, length(rows), 0)
  known <- NULL
  code_of_known <- integer()
  labels <- character()
  for (tip in seq_along(rows)) {
    values <- sequences$values(rows[tip])
    positions <- match(values, known)
    if (anyNA(positions)) {
      fresh <- unique(values[is.na(positions)])
      fresh_labels <- sequences$labels(fresh)
      if (anyNA(fresh_labels)) {
        site <- match(fresh[is.na(fresh_labels)][1], values[sequences$index %||% TRUE])
        abort_input(
          name_site(site, sequences$names[rows[tip]]),
          " holds a code that stands for no letter. Correct it, or read the alignment again.",
          sequences$advice
        )
      }
      known <- c(known, fresh)
      labels <- union(labels, fresh_labels)
      code_of_known <- c(as.integer(code_of_known), match(fresh_labels, labels))
      if (length(labels) > 255) storage.mode(codes) <- "integer"
      code_of_known <- as.vector(code_of_known, typeof(codes))
      positions <- match(values, known)
    }
    codes[, tip] <- code_of_known[positions]
  }
  list(codes = codes, labels = labels, index = sequences$index)
}

new_codes <- function(n_rows, n_tips, n_labels) {
  codes <- vector(if (n_labels > 255) "integer" else "raw", as.double(n_rows) * n_tips)
  dim(codes) <- c(n_rows, n_tips)
  codes
}

name_site <- function(site, sequence) paste("Site", site, "of sequence", show_values(sequence))

# The names of the columns of sites, if the form has any.
site_names <- function(x, tips) {
  if (is.data.frame(x)) {
    names(x)[setdiff(seq_along(x), name_columns(x, tips))]
  } else if (is.matrix(x)) {
    colnames(x)
  } else if (is.list(x) && length(x) > 0 && !isS4(x)) {
    names(.subset2(x, 1))
  }
}
