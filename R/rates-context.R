# Rates of substitution that depend on the two neighbouring nucleotides.

#' Rates that depend on the neighbouring nucleotides
#'
#' Describes sequences in which the rate of a substitution depends on the letters on either side,
#' as when a C before a G mutates to T ten times as fast as elsewhere. The sites are then not
#' independent, so **histories under these rates are drawn by Markov chain Monte Carlo**:
#' successive draws are correlated, and the first ones must be discarded.
#'
#' The rate of a substitution is its entry in `rates`, multiplied by each factor whose pattern
#' matches it. Nothing is rescaled, so factors above 1 add to the substitutions on a branch.
#'
#' # Patterns
#' A pattern is written `left[from>to]right`, as in mutation signatures. Each of the four places
#' takes one of IUPAC's letters.
#'
#' | Pattern | Matches |
#' |---|---|
#' | `N[C>T]G` | C to T before a G: the transition at CpG |
#' | `N[C>R]G` | C to A or G before a G: the transversions at CpG |
#' | `T[C>K]W` | C to G or T, after a T and before an A or a T |
#' | `A[C>A]A` | One of the 96 types of a mutation signature |
#'
#' By default a pattern also matches the same event on the other strand, so `N[C>T]G` matches G to
#' A after a C. A substitution takes each factor at most once. The first and last sites of a
#' sequence lack a neighbour, which only `N` matches.
#'
#' `factors = "spectrum"` gives each of the 96 types of a mutation signature a factor of 1, for
#' [sample_rates()] to estimate and [plot()][plot.ctmc_context] to show. With
#' `both_strands = FALSE`, each strand has its own 96.
#'
#' A published signature gives each type's share of the mutations, which already includes the
#' difference between transitions and transversions. So put it on equal base rates,
#' `rates_hky(kappa = 1)`, and divide each share by the frequency of its triplet in the genome.
#'
#' # Regimes
#' On a tree with `covariates` or `cuts`, a list gives each row of [regimes()] its own rates, as in
#' `list(bat = hky, human = rates_context(hky, c("T[C>T]N" = 20)))`. A plain matrix in it has no
#' factors. [sample_rates()] draws each factor for each regime, with names such as
#' `"T[C>T]N:hosthuman"`, and the regimes share the base rates.
#'
#' # Data
#' * [given_endpoints()]: each string is a whole sequence, as in
#'   `given_endpoints("ACGT", "ATGT", time = 0.1)`. With `to = NA` the sequence is simulated
#'   forward, and those draws are exact and independent. An unknown letter in `from` has the prior
#'   of a root's, which is described below. Endpoints have no regimes.
#' * [given_alignment()]: the columns must be in the order of the genome. Use `blocks` to label
#'   stretches that are not next to each other, such as different genes.
#'
#' # What can bias a factor
#' | Cause | Its size, in a simulation | Remedy |
#' |---|---|---|
#' | A root in the wrong place | 20 became 6, or 97 | Put it along the outgroup's branch |
#' | Variable sites alone | 10 became 1.3 | Give every column |
#' | A root whose sites are independent | 10 became 12 to 20 | Leave out `root` |
#' | Tips that have lost much of the motif since the root | 10 became 8 | Give `root` |
#' | An insertion in one sequence at one site in 30 | 9 became 8 | Drop those columns |
#' | Rates that vary between sites (gamma, shape 0.5) | 10 became 7 | Split slow and fast regions |
#' | A factor that acts on only some branches | Its jumps are put on others | Use regimes |
#'
#' There is a warning for the first, the second and the fifth. `sample_rates()` also warns of the
#' fourth where its estimates show it, which they do not always.
#'
#' These rates are not reversible, so the root's place matters. The warning is for a root with three
#' branches, or with one of length 0 to an inner node, as `ape::root()` makes. If that is the
#' ancestor, give the tree a `root.edge` above 0. A root elsewhere is taken at its word.
#'
#' By default, and with `root = "stationary"`, the sequence at the root is a first-order Markov
#' chain, in which each letter depends on the one before. Its probabilities are counted from the
#' pairs of letters in the data at hand, with 1 added to each count. So a root is as poor in CpG as
#' the tips are. That holds for the data of another package's fit too. With `root = "equal"` or a
#' vector of probabilities its sites are independent, which is right for an ancestor that the
#' factors had not yet shaped.
#'
#' A gap is an unknown letter: the sites on either side of it do not become neighbours. Long gaps
#' slow the mixing of [sample_rates()], often tenfold.
#'
#' # Functions
#' [sample_paths()], [sample_jumps()] and [sample_stats()] draw histories, and [sample_rates()]
#' draws the rates and factors from their posterior. There is no exact likelihood, so
#' [expected_stats()], [log_likelihood()], [state_probs()] and [fit_rates()] refuse these rates.
#' Mixtures, codons and partitions cannot be combined with them. `per = "context"` in
#' `sample_stats()` gives the jumps and the time between each pair of neighbours, whose ratio is a
#' rate.
#'
#' A factor may be 0. If that leaves some change with no route that is open beside all neighbours,
#' the sampler may be unable to reach some histories, and warns. It also warns if a factor is so
#' large that the sweeps are too few to change the order of neighbouring jumps.
#'
#' @param rates A numeric matrix of rates between A, C, G and T, named by them, as from
#'   [rates_hky()]; or any other table of them that [rate_matrix()] takes.
#' @param factors A numeric vector of factors, each 0 or more, named by their patterns; or the
#'   string `"spectrum"`.
#' @param both_strands `TRUE` or `FALSE`: whether a pattern also matches its reverse complement.
#' @return An object of class `ctmc_context`, to pass as `rates`. It is a list with the elements
#'   `rates`, `factors` and `both_strands`.
#' @inherit ctmcbridge-package references
#' @seealso [plot.ctmc_context()], [substitution_kinds()], `vignette("context")`
#' @family rates
#' @examples
#' rates <- rates_context(rates_hky(kappa = 2), c("N[C>T]G" = 10))
#' rates
#'
#' # CG has become TA. The first of the two changes was at a CpG, and the second was not.
#' set.seed(1)
#' given <- given_endpoints("ACGT", "ATAT", time = 0.1)
#' sample_jumps(rates, given, n = 2)
#' stats <- sample_stats(rates, given, n = 1000, kinds = substitution_kinds(rates))
#' rowMeans(stats$jumps)
#'
#' # With a free end, the sequence is simulated forward.
#' sample_jumps(rates, given_endpoints("TTACGCGCGATT", NA, time = 0.1))
#' @export
rates_context <- function(rates, factors, both_strands = TRUE) {
  if (identical(factors, "spectrum")) {
    types <- signature_types(nucleotides)$name
    if (isFALSE(both_strands)) {
      types <- c(types, chartr("ACGT", "TGCA", sub("(.)(.{5})(.)", "\\3\\2\\1", types)))
    }
    factors <- stats::setNames(rep(1, length(types)), types)
  }
  context <- structure(
    list(
      rates = check_base_rates(rates), factors = check_factors(factors),
      both_strands = check_flag(both_strands, "both_strands"), format = current_format
    ),
    class = "ctmc_context"
  )
  warn_same_patterns(read_context(context)$matches)
  context
}

is_context <- function(x) inherits(x, "ctmc_context")

# Such rates, or a list by regime that holds some.
has_context <- function(x) is_context(x) || (is_by_regime(x) && any(vapply(x, is_context, NA)))

#' @export
rate_parts.ctmc_context <- function(x, given = NULL) {
  abort(
    "method", "These rates depend on the neighbouring sites, so they are not one matrix, and have ",
    "no exact likelihood or expectations.\nDraw histories with `sample_stats()`, `sample_jumps()` ",
    "or `sample_paths()`, and estimate the rates with `sample_rates()`. The matrix without the ",
    "factors is `rates$rates`. To simulate, draw histories with free ends: see ",
    "`vignette(\"context\")`."
  )
}

check_base_rates <- function(rates) {
  if (is_context(rates)) {
    abort_input(
      "`rates` already has factors. Give `rates$rates`, with all the factors in one call."
    )
  }
  if (is_rate_set(rates)) {
    abort_input(
      "`rates` is ", if (is_mixture(rates)) "a mixture" else "one matrix for each regime",
      ", which cannot be combined with factors for the neighbours. Give one matrix of rates, as ",
      "from `rates_hky()`. For regimes, make a list with a call for each."
    )
  }
  table <- dense_table(rate_matrix(rates))
  alphabet <- alphabet_of(rownames(table))
  if (alphabet != "nucleotides") {
    abort_input(
      "The states of `rates` must be A, C, G and T, but are ",
      if (alphabet != "other") paste0(alphabet, ": "), show_values(rownames(table)),
      ". Give rates between nucleotides, as from `rates_hky()`, with the letters as their names."
    )
  }
  table
}

check_factors <- function(factors) {
  example <- "as in `c(\"N[C>T]G\" = 10)`"
  if (is.data.frame(factors)) {
    abort_input(
      "`factors` is a data frame, but must be a named vector, ", example, ". For a table `x` with ",
      "the patterns in its first column, give `setNames(x[[2]], x[[1]])`."
    )
  }
  factors <- plain_values(factors, "factors")
  patterns <- names(factors) %||% if (NCOL(factors) == 1) rownames(factors)
  is_valid <- is.numeric(factors) && length(factors) > 0 && length(patterns) == length(factors)
  expected <- paste("numbers that are named by their patterns,", example)
  check_argument(is_valid, factors, "factors", expected)
  patterns <- as_utf8(patterns)
  bad <- which(!is.finite(factors) | factors < 0)[1]
  if (!is.na(bad)) {
    abort_input(
      "The factor for ", show_values(patterns[bad]), " is ", show_values(as.double(factors)[bad]),
      ", but must be finite and 0 or more. A factor of 1 leaves the rate as it is."
    )
  }
  if (anyDuplicated(patterns) > 0) {
    abort_input(
      "`factors` has the pattern ", show_values(patterns[anyDuplicated(patterns)]),
      " more than once. Give each pattern one factor."
    )
  }
  stats::setNames(as.double(factors), patterns)
}

# What the verbs need of these rates. Each substitution in its context is a cell of an array
# `[from, to, left, right]`, in which a fifth neighbour is the end of the sequence. The result has
# * `base`, the rates without factors as `read_rates()` gives them, and the `factors`;
# * `matches[cell, pattern]`, which is logical;
# * `table`, the array of the rates.
#
# A plain matrix has no factors. Any `states` are the order in which to put the letters.
read_context <- function(context, states = NULL) {
  is_plain <- !is_context(context)
  if (is_plain) {
    context <- rates_context(context, c("N[N>N]N" = 1))
  }
  context <- unclass(context)
  if (!is.list(context)) {
    abort_changed()
  }
  check_format(context, "The object from `rates_context()`")
  base <- check_base_rates(context$rates)
  order <- match(as_dna(states %||% rownames(base)), as_dna(rownames(base)))
  base <- base[order, order]
  factors <- check_factors(context$factors)
  both_strands <- check_flag(context$both_strands, "both_strands")
  matches <- match_patterns(names(factors), rownames(base), both_strands)
  diag(base) <- 0
  table <- array(base, context_dim) * cell_factors(matches, factors)
  if (!all(is.finite(table))) {
    abort_input("The rates times the factors are too large for a number. Check `factors`.")
  }
  kept <- which(rep(!is_plain, length(factors)))
  list(
    base = read_rates(base), factors = factors[kept], matches = matches[, kept, drop = FALSE],
    table = table
  )
}

# Rates for which `has_context()` holds, in the regimes of `given`. The result has `each` regime's,
# as above; the first one's `base`; and the `table` of all.
read_contexts <- function(rates, given) {
  n <- count_regimes(given)
  each <- if (is_context(rates)) {
    rep(list(read_context(rates)), n)
  } else {
    rates <- rates[position_of_regimes(names(rates), length(rates), given, FALSE)]
    lapply(rates, read_context, read_context(rates[[1]])$base$states)
  }
  table <- array(unlist(lapply(each, `[[`, "table")), c(context_dim, n))
  list(each = unname(each), base = each[[1]]$base, table = table)
}

#' @export
print.ctmc_context <- function(x, digits = 4, ...) {
  check_dots(...)
  factors <- read_context(x)$factors
  cat("Rates that depend on the neighbouring nucleotides\n\nWithout factors:\n")
  print(x$rates, digits = digits)
  strands <- if (x$both_strands) "both strands" else "one strand"
  cat("\n", show_counted(length(factors), "factor"), ", on ", strands, ":\n", sep = "")
  most <- 12
  print(utils::head(factors, most), digits = digits)
  if (length(factors) > most) {
    cat("... and ", show_count(length(factors) - most), " more, which `plot()` shows\n", sep = "")
  }
  invisible(x)
}
