# Matches patterns such as `N[C>T]G` to the cells of an array `[from, to, left, right]`.

context_dim <- c(4L, 4L, 5L, 5L)

# The product of the factors that each cell takes.
cell_factors <- function(matches, factors) {
  product <- rep(1, nrow(matches))
  for (pattern in seq_along(factors)) {
    product[matches[, pattern]] <- product[matches[, pattern]] * factors[[pattern]]
  }
  product
}

# The `from`, `to`, `left` and `right` of each cell.
context_cells <- function() {
  cells <- arrayInd(seq_len(prod(context_dim)), context_dim)
  list(from = cells[, 1], to = cells[, 2], left = cells[, 3], right = cells[, 4])
}

# For each cell, the one that is the same event on the other strand.
other_strand <- function(states) {
  dna <- as_dna(states)
  complement <- c(match(chartr("ACGT", "TGCA", dna), dna), 5L)
  numbers <- array(seq_len(prod(context_dim)), context_dim)
  c(aperm(numbers[complement[1:4], complement[1:4], complement, complement], c(1, 2, 4, 3)))
}

match_patterns <- function(patterns, states, both_strands) {
  letters <- read_patterns(patterns)
  cells <- context_cells()
  # Only a letter that allows all four nucleotides allows the end too.
  bits <- c(unname(nucleotide_bits[as_dna(states)]), 15L)
  allows <- function(place) {
    outer(bits[cells[[place]]], letters[place, ], function(x, set) bitwAnd(x, set) == x)
  }
  matches <- Reduce(`&`, lapply(names(cells), allows), cells$from != cells$to)
  if (both_strands) {
    matches <- matches | matches[other_strand(states), , drop = FALSE]
  }
  idle <- which(colSums(matches) == 0)[1]
  if (!is.na(idle)) {
    abort_pattern(patterns[idle], "changes a letter into itself")
  }
  `colnames<-`(matches, patterns)
}

# The bits of the `left`, `from`, `to` and `right` letters, with a column for each pattern.
read_patterns <- function(patterns) {
  shape <- "^(.)\\[(.)>(.)\\](.)$"
  written <- upper_case(trim(patterns))
  bad <- which(!grepl(shape, written))[1]
  if (!is.na(bad)) {
    abort_pattern(patterns[bad], "cannot be read")
  }
  letters <- unlist(strsplit(sub(shape, "\\1\\2\\3\\4", written), ""))
  bad <- which(!letters %in% names(nucleotide_bits))[1]
  if (!is.na(bad)) {
    problem <- paste0("has ", show_values(letters[bad]), ", which is not one of IUPAC's letters")
    abort_pattern(patterns[(bad + 3) %/% 4], problem)
  }
  matrix(nucleotide_bits[letters], 4, dimnames = list(c("left", "from", "to", "right"), NULL))
}

abort_pattern <- function(pattern, problem) {
  abort_input(
    "The pattern ", show_values(pattern), " in `factors` ", problem, ". Write ",
    "left[from>to]right with one letter in each place, and N for any letter: \"N[C>T]G\" is C to ",
    "T before a G."
  )
}

# Naming both strands of one event is an easy way to square its factor by mistake.
warn_same_patterns <- function(matches) {
  cells <- apply(matches, 2, which, simplify = FALSE)
  second <- anyDuplicated(cells)
  if (second > 0) {
    pair <- names(cells)[c(match(cells[second], cells), second)]
    warn(
      "The patterns ", show_values(pair), " match the same substitutions, which so take both ",
      "factors. Keep one of them, or set `both_strands = FALSE` if each is meant for one strand."
    )
  }
}
