#' An alignment on a phylogeny
#'
#' Describes aligned sequences at the tips of a tree, for mapping substitutions. Each site has
#' its own history, independent of the others. Make it once and use it with any rates: equal
#' site patterns are stored and computed once.
#'
#' The tree may be rooted or not, and may have polytomies and edges of length 0. Every tip needs
#' a sequence and every sequence a tip, matched exactly by name.
#'
#' # How letters are read
#' The names of the rates' states decide, in any order. Letters may be in either case.
#'
#' | States | A site | Letters for sets of states |
#' |---|---|---|
#' | A, C, G and T or U | One letter; U is T | IUPAC's codes, X for any, and lists like `C/T` |
#' | The 20 amino acids | One letter | B, J, Z and X |
#' | Codons | Three nucleotides, from the first | The sense codons that the letters allow |
#' | Any others | One letter, matched by name | Those of a `phyDat` object's contrast |
#'
#' A gap (`-`), `?` and `NA` allow every state, unless `-` or `?` is itself a state. A stop
#' codon, which is any codon that is not a state, is an error: remove the last codon of a whole
#' gene.
#'
#' A `phyDat` object is read by its own contrast. Its sites come in their original order if it
#' still records that, and otherwise pattern by pattern, each as often as its weight.
#'
#' @inheritParams given_tips
#' @param alignment The sequences, all of one length and named by tip. One of:
#'   * a `phyDat` object from phangorn, of any type;
#'   * a `DNAbin` or `AAbin` matrix or list from ape;
#'   * a character matrix of letters, with a row for each sequence;
#'   * a character vector with a string for each sequence;
#'   * a list with a string, or a character vector of letters, for each sequence.
#' @param root The prior of the root's state at each site: the string `"stationary"` for the
#'   law of the site's own rates, the string `"equal"`, or a numeric vector of probabilities,
#'   which is matched by name if it has names.
#' @param partition `NULL`, or a vector or factor with a label for each site, such as its gene
#'   or codon position. Each label may then have its own rates. For rates over codons, give a
#'   label for each codon, or one for each nucleotide that is the same within each codon.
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
#' @export
given_alignment <- function(tree, alignment, root = "stationary", partition = NULL,
                            covariates = NULL, cuts = NULL) {
  tree <- tidy_tree(tree)
  root <- check_root(root)
  fields <- list(
    tree = tree, root = unname(root), root_states = names(root),
    alignment = read_alignment(alignment, tree$tip.label, partition)
  )
  nodes <- tree_nodes(tree, c(-seq_along(tree$tip.label), integer(tree$Nnode)))
  fields <- c(fields, tree_regimes(nodes, tree, covariates, cuts))
  if (!is.null(partition) && "partition" %in% names(fields[["regimes"]])) {
    abort_input("A covariate is called `partition`, as is the column for `partition`. Rename it.")
  }
  new_given(fields, "ctmc_alignment")
}

#' @export
print.ctmc_alignment <- function(x, ...) {
  given <- open_given(x)
  read <- given$alignment
  describe <- function(reading, unit) {
    if (is.null(reading$problem)) {
      sites <- show_counted(length(reading$pattern), unit)
      paste(sites, "in", show_counted(nrow(reading$codes), "pattern"))
    }
  }
  sizes <- c(describe(read$letters, "site"), describe(read$codons, "codon"))
  cat(
    "An alignment of ", show_counted(length(read$tips), "sequence"), " on a tree with ",
    show_counted(nrow(given$tree$edge), "edge"), "\n", paste(sizes, collapse = ", or "), "\n",
    if (!is.null(read$partition)) c("Partition: ", show_values(read$partition), "\n"),
    describe_regimes(given), "Root: ", show_values(given[["root"]]), "\n",
    sep = ""
  )
  invisible(x)
}
