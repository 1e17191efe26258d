# An alignment on a tree, and how its letters are matched to the states.

#' An alignment on a phylogeny
#'
#' Describes aligned sequences at the tips of a tree, for mapping substitutions. Each site has
#' its own history, independent of the others. Make it once and use it with any rates: equal
#' site patterns are stored and computed once.
#'
#' The tree may be rooted or not, and may have polytomies and edges of length 0. Lengths that are
#' missing or negative must be fitted. Every tip needs
#' a sequence and every sequence a tip. They are matched by name. Where that leaves no doubt, a
#' name may differ by quotes, by a FASTA description after a space, or by a mark from PAML (`#1`)
#' or HyPhy (`{fg}`). A mark gives its branch other rates only with `covariates = "marks"`.
#'
#' # How letters are read
#' The names of the rates' states decide, in any order. Letters may be in either case.
#'
#' | States | A site | Letters for sets of states |
#' |---|---|---|
#' | A, C, G and T or U | One letter; U is T | IUPAC's codes, and X for any |
#' | The 20 amino acids | One letter | B, J and Z; X, U and O for any |
#' | Codons | Three nucleotides, or a cell of three | The sense codons that the letters allow |
#' | Any others | One letter, matched by name | Those of a `phyDat` object's contrast |
#'
#' A gap (`-`), `?` and `NA` allow every state, unless `-` or `?` is itself a state. So do MACSE's
#' `!` and `~`, in nucleotides and proteins; ape's readers lose those, so read such a file as
#' strings. A cell such as `C/T`, `0&1` or `{01}` is a polymorphism, and allows either state. Any
#' other letter is an error that gives its sequence and site.
#'
#' A sequence may end with a stop codon, or in a protein with `*`. That is read as unknown, and a
#' last column of stop codons is left out. Any other stop is an error, unless `stops = "missing"`.
#' codeml differs in that it masks a stop's whole column.
#'
#' A model that takes its states from the data, such as `"ER"` in [fit_rates()], goes by the bulk of
#' the letters: nucleotides, amino acids, digits, or else the letters that occur. It warns if they
#' could be read in two ways.
#'
#' If the columns have names, and so has `partition`, `count` or `blocks`, they are matched by name.
#'
#' A `phyDat` object is read by its own contrast. Its sites come in their original order if it
#' still records that. Otherwise, as after a bootstrap, its weights are taken as `count`.
#'
#' # Alignments of variable sites
#' An alignment of SNPs or of morphological characters lacks the sites at which all the sequences
#' agree. Taken as it is, it gives branches that are far too long. There are two remedies.
#'
#' * If you know how many sites were constant for each state, add one column for each state and give
#'   those numbers in `count`. This uses more of the data. Time and memory do not grow with `count`.
#' * If you do not, set `variable_only = TRUE`. The likelihood of each site is then divided by the
#'   probability that a site varies, as in IQ-TREE's `+ASC` and Lewis's Mkv model. A column in which
#'   all the sequences may have the same state, given their gaps and ambiguous letters, is then an
#'   error. As in those programs, the probability is that of varying among all the tips, whatever
#'   their gaps, so many gaps make branches too long. The correction changes [log_likelihood()],
#'   [fit_rates()] and [sample_rates()]. Histories, expected counts and ancestral states are those
#'   of the sites that you gave.
#'
#' @inheritParams given_tips
#' @param alignment The sequences, all of one length and named by tip. One of:
#'   * a `phyDat` object from phangorn, of any type;
#'   * a `DNAbin` or `AAbin` matrix or list from ape;
#'   * an `alignment` from ape or seqinr, or a set of strings or an alignment from Biostrings;
#'   * a matrix or data frame of letters or numbers, with a row for each sequence;
#'   * a character vector with a string for each sequence;
#'   * a list with a string, or a character vector of letters, for each sequence.
#' @param root The prior of the root's state at each site: the string `"stationary"` for the
#'   stationary distribution of the site's own rates, the string `"equal"`, or a numeric vector of
#'   probabilities, which is matched by name if it has names. If it is left out and the rates are a
#'   fit that had a `root`, it is the fit's. Under [rates_context()], `"stationary"` is counted from
#'   the data.
#' @param partition `NULL`, or a vector or factor with a label for each site, such as its gene
#'   or codon position. Each label may then have its own rates, even over fewer states: give a
#'   list with a matrix or a mixture for each, with the states' names. For rates over codons, give a
#'   label for each codon, or one for each nucleotide that is the same within each codon.
#' @param count `NULL`, or a numeric vector of whole numbers, 0 or more: how many sites each column
#'   stands for. For rates over codons, give it as you would `partition`. A result by site has each
#'   column `count` times in a row, so `rep(seq_along(count), count)` is the column of each site.
#' @param variable_only `TRUE` or `FALSE`: whether the constant sites were left out.
#' @param blocks `NULL`, or a vector or factor with a label for each site, such as its exon or
#'   contig. Where the label changes, the two sites are not neighbours in the genome. Only rates
#'   that depend on the neighbours, from [rates_context()], make use of this.
#' @param stops A string: `"error"` to refuse a stop within a sequence, or `"missing"` to read it as
#'   unknown.
#' @return An object of class `ctmc_alignment`, to pass as `given`. In results, its units are
#'   the `edge`, which is the row of `tree$edge`, and the `site`.
#' @seealso [rates_gamma()], [substitution_kinds()], `vignette("alignments")`
#' @family observations
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' tree <- ape::read.tree(text = "((human:0.1, chimp:0.1):0.1, gorilla:0.2);")
#' sequences <- c(human = "ATGAAACCC", chimp = "ATGAAGCCY", gorilla = "ATGAGG---")
#' given <- given_alignment(tree, sequences)
#' given
#'
#' # The rates decide whether a site is a nucleotide or a codon.
#' log_likelihood(rates_hky(kappa = 2), given, per = "site")
#' sample_jumps(rates_gy(kappa = 2, omega = 0.5), given)
#'
#' # Three SNPs, first with the numbers of constant A, C, G and T sites, and then without.
#' snps <- c(human = "ACT", chimp = "GCT", gorilla = "GTC")
#' padded <- setNames(paste0(snps, "ACGT"), names(snps))
#' given_alignment(tree, padded, count = c(1, 1, 1, 2900, 2100, 2000, 3000))
#' log_likelihood(rates_hky(kappa = 2), given_alignment(tree, snps, variable_only = TRUE))
#' @export
given_alignment <- function(tree, alignment, root = "stationary", partition = NULL,
                            covariates = NULL, cuts = NULL, count = NULL, variable_only = FALSE,
                            blocks = NULL, stops = "error") {
  tree <- tidy_tree(tree, needs_lengths = !is.null(cuts))
  has_default_root <- missing(root)
  root <- check_root(root)
  columns <- site_names(alignment, tree$tip.label)
  partition <- in_order_of_columns(partition, columns, "partition")
  count <- in_order_of_columns(count, columns, "count")
  blocks <- in_order_of_columns(blocks, columns, "blocks")
  read <- read_alignment(alignment, tree$tip.label, partition, count, !is.null(blocks))
  if (check_choice(stops, "stops", c("error", "missing")) == "missing") {
    read$allows_stops <- TRUE
  }
  fields <- list(tree = tree, root = unname(root), root_states = names(root), alignment = read)
  fields$has_default_root <- if (has_default_root) TRUE
  if (check_flag(variable_only, "variable_only")) {
    fields$variable_only <- TRUE
  }
  if (!is.null(blocks)) {
    fields$blocks <- check_blocks(blocks, length(read$letters$pattern %||% read$codons$pattern))
  }
  if (identical(covariates, "marks")) {
    warn_names_like_marks(as_sequences(alignment, tree$tip.label)$names, tree$tip.label)
  }
  nodes <- tree_nodes(tree, c(-seq_along(tree$tip.label), integer(tree$Nnode)))
  fields <- c(fields, tree_regimes(nodes, tree, order_by_edge(covariates, tree), cuts))
  if (!is.null(partition) && "partition" %in% names(fields[["regimes"]])) {
    abort_input("A covariate is called `partition`, as is the column for `partition`. Rename it.")
  }
  new_given(fields, "ctmc_alignment")
}

#' @export
print.ctmc_alignment <- function(x, ...) {
  check_dots(...)
  given <- open_given(x)
  read <- given$alignment
  describe <- function(reading, unit) {
    if (is.null(reading$problem)) {
      sites <- show_counted(count_sites(reading), unit)
      paste(sites, "in", show_counted(nrow(reading$codes), "pattern"))
    }
  }
  sizes <- c(describe(read$letters, "site"), describe(read$codons, "codon"))
  cat(
    "An alignment of ", show_counted(length(read$tips), "sequence"), " on a tree with ",
    show_counted(nrow(given$tree$edge), "edge"), "\n", paste(sizes, collapse = ", or "), "\n",
    if (!is.null(read$partition)) c("Partition: ", show_values(read$partition), "\n"),
    if (!is.null(given[["variable_only"]])) "Constant sites were left out\n",
    if (!is.null(given[["blocks"]])) c(show_counted(max(given$blocks), "block"), "\n"),
    describe_regimes(given), "Root: ", show_values(given[["root"]]), "\n",
    sep = ""
  )
  invisible(x)
}

#' @export
resolve.ctmc_alignment <- function(given, rates) {
  given <- unclass(given)
  reading <- alignment_sets(given$alignment, rates)
  tell_of_stops(reading[["stops"]])
  if (!is.null(given[["variable_only"]])) {
    check_variable(reading, rates$states)
  }
  resolved <- c(reading, resolve_tree(given, rates))
  explain_on_tree <- resolved$explain
  resolved$explain <- function(node, pattern) {
    site <- first_column(reading, seq_along(reading$part) %in% pattern)
    paste0(if (!is.na(site)) paste0("Site ", site, " is impossible. "), explain_on_tree(node))
  }
  resolved
}

# The reading of `read` that suits the rates, with the `sizes` of its labels' sets and their
# `states`: the rows of each set in increasing order, one set after another. Any `stops` are for
# `tell_of_stops()`.
alignment_sets <- function(read, rates) {
  key <- list(
    rates$keys, read$letters$labels, read$codons$labels, read$alphabet, read$contrast,
    length(read$letters$pattern)
  )
  matched <- remember("alignment_sets", key, match_alignment(read, rates$keys))
  reading <- read[[matched$reading]]
  sets <- matched$sets
  is_unread <- lengths(sets) == 0
  if (any(is_unread)) {
    is_stop <- is_unread & are_stops(reading$labels, rates$keys)
    stops <- find_stops(reading, is_stop, lengths(sets) == length(rates$keys))
    allows_stops <- !is.null(read[["allows_stops"]])
    place <- find_label(reading, is_unread & !is_stop) %||% if (!allows_stops) stops$first_within
    if (!is.null(place)) abort_label(read, place, rates$keys)
    reading$stops <- c(stops, list(are_allowed = allows_stops))
    if (matched$reading == "codons") reading <- drop_last_stops(reading, sets, rates$keys)
    sets[is_unread] <- list(seq_along(rates$keys))
  }
  c(reading, list(sizes = lengths(sets), states = unlist(sets, use.names = FALSE)))
}

# Whether each label (rows) of such a reading allows each of its `states` (columns).
label_indicators <- function(reading, states) {
  allows <- matrix(FALSE, length(reading$sizes), length(states))
  allows[cbind(rep(seq_along(reading$sizes), reading$sizes), reading$states)] <- TRUE
  allows
}

match_alignment <- function(read, states) {
  alphabet <- alphabet_of(states)
  name <- if (alphabet == "codons") "codons" else "letters"
  reading <- read[[name]]
  if (!is.null(reading$problem)) {
    abort_input(reading$problem)
  }
  check_alphabet(read, states, alphabet)
  sets <- if (name == "codons" && is_read_in_threes(read)) {
    codon_sets(reading$labels, states)
  } else {
    label_sets(read, reading$labels, states)
  }
  list(reading = name, sets = sets)
}

is_read_in_threes <- function(read) !identical(read$alphabet, "codons") && !has_codon_cells(read)

check_alphabet <- function(read, states, alphabet) {
  held <- read$alphabet %||% "other"
  if (setequal(c(held, alphabet), c("nucleotides", "amino acids"))) {
    abort_input("The alignment holds ", held, ", but the rates are over ", alphabet, ".")
  }
  # Each letter of DNA is also an amino acid, but no long protein has only these.
  is_dna <- is.null(read$alphabet) && length(read$letters$pattern) >= 50 &&
    all(read$letters$labels %in% c(names(nucleotide_bits), unknown_letters))
  if (is_dna && alphabet == "amino acids") {
    abort_input(
      "The rates are over amino acids, but every letter of the alignment is a nucleotide. ",
      "If it does hold proteins, say so with `ape::as.AAbin()`."
    )
  }
  lost <- if (held == "codons") setdiff(as_dna(states), as_dna(colnames(read$contrast)))
  if (length(lost) > 0) {
    abort_input(
      "The rates have the codons ", show_values(lost), ", which the alignment's genetic code ",
      "has made gaps. Give the nucleotides, or use one `code` for both."
    )
  }
  if (is.null(read$contrast) && anyDuplicated(upper_case(states)) > 0) {
    abort_input(
      "Letters are read in either case, so the states must differ by more than case: ",
      show_values(states), ". Rename them, or give a phyDat object of type \"USER\"."
    )
  }
}

# The rows of the states that each label allows. An unknown label allows none.
label_sets <- function(read, labels, states) {
  if (is.null(read$contrast)) {
    return(letter_sets(labels, states, are_sequences = TRUE))
  }
  contrast <- read$contrast
  columns <- match(seq_along(states), locate_names(colnames(contrast), states, letter_spellings))
  allowed <- contrast[, columns, drop = FALSE]
  allowed[is.na(allowed)] <- FALSE
  # A label for every level means that nothing is known, so it allows further states too.
  allowed[rowSums(!contrast) == 0 & ncol(contrast) > 1, ] <- TRUE
  apply(unname(allowed), 1, which, simplify = FALSE)
}

abort_label <- function(read, place, states) {
  alphabet <- alphabet_of(states)
  is_in_threes <- alphabet == "codons" && is_read_in_threes(read)
  site <- if (is_in_threes) name_nucleotides(place$site) else place$site
  problem <- if (alphabet == "codons" && are_triplets(upper_case(place$label))) {
    paste(
      "a stop codon: it is no state of the rates. Check the reading frame and the genetic `code`,",
      "or read it as unknown with `given_alignment(stops = \"missing\")`."
    )
  } else if (alphabet == "amino acids" && place$label == "*") {
    paste(
      "a stop. Check the genetic code of the translation, or read it as unknown with",
      "`given_alignment(stops = \"missing\")`."
    )
  } else if (place$label == ".") {
    paste(
      "which may mean a gap or the first sequence's letter. Write \"-\" for a gap, and otherwise",
      "the letter itself."
    )
  } else if (alphabet == "other") {
    paste0(
      "which is not a state. The states are ", show_values(states, most = 10), ". Name the ",
      "rates by the letters of the alignment, and write \"?\" for what is not known."
    )
  } else {
    paste0("which is not a letter for ", alphabet, ". Write \"?\" for what is not known.")
  }
  abort_input(
    name_site(site, read$tips[place$tip]), " is ", show_values(place$label), ", ", problem
  )
}
