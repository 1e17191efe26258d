# The one way in which the names of an argument are matched to states, tips, regimes or parameters.

# The position in an argument of each of the `wanted` names. The argument has `size` values with
# these `names`, and `words` come from `name_words()`.
#
# * `unnamed` says what to do if there are no names: go by "place", where there is one natural
#   order; do so and "warn"; or "refuse".
# * With `can_omit`, a wanted name that is left out gives NA. With `can_exceed`, there may be values
#   that are not wanted.
match_names <- function(names, wanted, words, size = length(names), unnamed = "place",
                        can_omit = FALSE, can_exceed = FALSE, spellings = header_spellings) {
  if (is.null(names)) {
    return(match_places(size, wanted, words, unnamed))
  }
  if (identical(names, wanted)) {
    return(seq_along(wanted))
  }
  blank <- which(is.na(names) | !nzchar(names))[1]
  if (!is.na(blank)) {
    abort_input(
      words$argument, " has no name in place ", blank, ". Name each by its ", words$noun, ": ",
      show_values(wanted, most = 10), "."
    )
  }
  found <- locate_names(names, wanted, spellings)
  is_repeated <- duplicated(found, incomparables = NA) | duplicated(as_utf8(names))
  if (any(is_repeated)) {
    abort_input(
      words$argument, " has repeated ", words$noun, "s: ", show_values(unique(names[is_repeated])),
      ". It must name each ", words$noun, " once."
    )
  }
  positions <- match(seq_along(wanted), found)
  if (anyNA(positions) && !can_omit) {
    abort_omitted(wanted[is.na(positions)], names[is.na(found)], words)
  }
  if (anyNA(found) && !can_exceed) {
    abort_unwanted(names[is.na(found)], wanted, words)
  }
  positions
}

# How a complaint speaks of an `argument` that has an `item` for each `noun`. It may end with a way
# out `if_omitted` or `if_unnamed`, and name the `place` of wanted names that are too many to list.
name_words <- function(argument, noun, item = "value", ...) {
  list(argument = argument, noun = noun, item = item, ...)
}

# The position of each of `names` among the `wanted`, or NA. A name that is not there as it is
# written is sought in each of the `spellings`, and found only where just one name on each side is
# so spelt.
locate_names <- function(names, wanted, spellings = header_spellings) {
  found <- match(without_bytes(names), without_bytes(wanted))
  if (!anyNA(found)) {
    return(found)
  }
  names <- as_utf8(as.character(names))
  wanted <- as_utf8(wanted)
  found <- match(names, wanted)
  for (spelling in spellings) {
    if (!anyNA(found)) break
    keys <- spelling(names, wanted)
    repeated <- unlist(lapply(keys, function(x) x[duplicated(x)]))
    respelt <- match(keys[[1]], keys[[2]], incomparables = c(NA, "", repeated))
    is_new <- is.na(found) & !respelt %in% found
    found[is_new] <- respelt[is_new]
  }
  found
}

# A spelling gives the keys on which the names and the wanted names are compared. R's readers
# change the headers of columns, as from "0" to "X0".
header_spellings <- list(
  function(names, wanted) list(names, make.names(wanted, unique = TRUE))
)

# The columns of a square table are its rows again, so all but letters and digits may differ. Which
# characters `make.names()` keeps depends on the locale.
column_spellings <- c(header_spellings, function(names, wanted) {
  lapply(list(names, wanted), function(x) sub("^X", "", gsub("[^A-Za-z0-9]", "", x, perl = TRUE)))
})

# The letters of sequences are read in either case.
letter_spellings <- list(
  function(names, wanted) list(upper_case(names), upper_case(wanted)),
  function(names, wanted) {
    if (alphabet_of(wanted) %in% c("nucleotides", "codons")) {
      list(as_dna(names), as_dna(wanted))
    } else {
      list(names, wanted)
    }
  }
)

# ape keeps the quotes of a Newick file, and the marks that PAML (#1) and HyPhy ({fg}) put on tips.
bare_tip_label <- function(x) {
  x <- sub("(\\h*([#$][0-9]+|[{][^{}]*[}]))+(['\"]?)$", "\\3", x, perl = TRUE)
  sub("^(['\"])(.*)\\1$", "\\2", x, perl = TRUE)
}

tip_spellings <- list(
  function(names, wanted) list(bare_tip_label(names), bare_tip_label(wanted))
)

# In a FASTA file, a description follows the name after a space.
sequence_spellings <- c(tip_spellings, function(names, wanted) {
  list(bare_tip_label(sub("\\h+\\S.*", "", names, perl = TRUE)), bare_tip_label(wanted))
})

match_places <- function(size, wanted, words, unnamed) {
  plural <- paste0(words$noun, "s")
  way_out <- words$if_unnamed %||% paste0("Name each by its ", words$noun, ".")
  if (unnamed == "refuse") {
    abort_input(
      words$argument, " must be named by the ", plural, ": ", show_values(wanted), ". ", way_out
    )
  }
  if (size != length(wanted)) {
    abort_input(
      words$argument, " has values for ", show_counted(size, words$noun), ", but there ",
      if (length(wanted) == 1) "is " else "are ", length(wanted), ": ", show_values(wanted), ". ",
      way_out
    )
  }
  if (unnamed == "warn") {
    warn(
      words$argument, " has no names, so it is matched by place to the ", plural, " ",
      show_values(wanted), ", in that order. ", way_out
    )
  }
  seq_along(wanted)
}

abort_omitted <- function(omitted, unwanted, words) {
  hint <- did_you_mean(omitted[1], unwanted)
  way_out <- if (!is.null(hint)) {
    paste(hint, "Names must agree in case, spaces and underscores.")
  } else if (length(unwanted) > 0) {
    paste0(" But ", show_values(unwanted), " match no ", words$noun, ": make the names agree.")
  } else {
    paste0(" ", words$if_omitted %||% "Give one for each.")
  }
  abort_input(
    words$argument, " has no ", words$item, " for these ", words$noun, "s: ", show_values(omitted),
    ".", way_out
  )
}

abort_unwanted <- function(unwanted, wanted, words) {
  plural <- paste0(words$noun, "s")
  abort_input(
    words$argument, " has names that are not ", words$place %||% plural, ": ",
    show_values(unwanted), ".", did_you_mean(unwanted[1], wanted),
    if (is.null(words$place)) {
      paste0("\nThe ", plural, " are ", show_values(wanted, most = 20), ".")
    } else {
      " Drop them."
    }
  )
}

# `labels` are distinct, and are taken as they are for so many `things`.
warn_alike <- function(labels, things) {
  normalised <- normalise_label(labels)
  twins <- labels[normalised %in% normalised[anyDuplicated(normalised)]]
  if (length(twins) > 0) {
    warn(
      "The ", things, " ", show_values(twins), " differ only in case, spaces or the like. They ",
      "are taken as different."
    )
  }
}
