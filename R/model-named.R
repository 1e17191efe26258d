# The models that are given by name. A model of sequences is a function's model with its own starts
# and bounds. It makes its function from its `name`, genetic `code`, `freq` and `shares` of sites.

#' Models of sequences by name
#'
#' [fit_rates()] takes these names as its `model`, with an alignment as `given`. Each model is
#' scaled to one expected substitution for each site (or codon) in a unit of branch length. Give
#' `fit_lengths = TRUE` unless the tree's lengths are already in that unit and are to be held.
#'
#' # Nucleotides
#' The names are written as in IQ-TREE, such as `"HKY+I+G"`.
#'
#' | Name | Frequencies | Coefficients |
#' |---|---|---|
#' | `JC` | Equal | None |
#' | `K80` | Equal | `kappa`, the ratio of the rates of transitions and transversions |
#' | `F81` | Counted | None |
#' | `HKY` | Counted | `kappa` |
#' | `GTR` | Counted | The exchangeabilities `AC`, `AG`, `AT`, `CG` and `CT`, relative to `GT` |
#' | `+I` | | `invariant`, the proportion of sites that never change |
#' | `+G` | | `shape` (alpha) of a gamma distribution of rates, in 4 classes, or 8 for `+G8` |
#'
#' Frequencies are counted by [state_frequencies()]. As in IQ-TREE, they add three to the degrees of
#' freedom.
#'
#' # Codons
#' These are the site models of codeml, with F3x4 frequencies, which as in codeml add no degrees of
#' freedom. Each has `kappa`, and classes of sites that differ in `omega` (dN/dS), from the lowest
#' to the highest.
#'
#' | Name | Classes | Further coefficients |
#' |---|---|---|
#' | `M0` | One | `omega` |
#' | `M1a` | `omega0` below 1, and 1 | `omega0`, and its proportion `p0` |
#' | `M2a` | Those, and `omega2` above 1 | `omega0`, `omega2`, its proportion `p2`, and `share0` |
#' | `M7` | Ten from a beta distribution | Its parameters `p` and `q` |
#' | `M8` | Those, and `omega` above 1 | `p`, `q`, the proportion `p0` of those ten, and `omega` |
#'
#' `share0` is codeml's `p0 / (p0 + p1)`. The printed fit shows each class's proportion and `omega`.
#' [class_probs()] gives each site's class, and [dn_ds()] gives dN and dS on each branch.
#'
#' The usual tests for positive selection are [anova()][anova.ctmc_fit] of M1a against M2a, and of
#' M7 against M8. Both are at a boundary: the smaller model has a proportion of 0, and then says
#' nothing of the last `omega`. So the chi-squared distribution with two degrees of freedom is only
#' an approximation, whose p-values tend to be too large.
#'
#' # Partitions
#' With a `partition`, each part has its own frequencies and coefficients, named as in
#' `"kappa.gene1"`. The parts share the branch lengths. Each part but the first has a `speed`
#' relative to the first, and the mean rate over all the sites is 1. For parts that share some
#' coefficients, or for branches that differ, write the model as a function.
#'
#' @seealso `vignette("alignments")`
#' @family fitting
#' @examplesIf requireNamespace("ape", quietly = TRUE)
#' data(woodmouse, package = "ape")
#' tree <- ape::compute.brlen(ape::nj(ape::dist.dna(woodmouse)), 0.01)
#' given <- given_alignment(tree, woodmouse[, 1:963])
#' hky <- fit_rates("HKY", given, fit_lengths = TRUE)
#' anova(hky, fit_rates("HKY+G", given, fit_lengths = TRUE))
#' fit_rates("M0", given, fit_lengths = TRUE, code = 2)
#' @name ctmcbridge-sequence-models
NULL

#' @export
as_model.character <- function(model, given, arguments) {
  if (!is.null(dim(model))) {
    return(as_model.default(model, given, arguments))
  }
  if (length(model) == 1 && !is.null(definition_of(model))) {
    return(sequence_model(model, given, arguments))
  }
  read <- as_model.default(model, given, arguments)
  # With every jump allowed there are often several optima, most of all for one character on a tree.
  if (count_parts(given) > 1 && alphabet_of(read$states$states) == "other") {
    check_parts_share_states(given, read$states, model)
  }
  read$n_starts <- if (inherits(given, "ctmc_tips")) 11 else 2
  read
}

# Morphologists partition characters by their number of states, so that each part has only its own.
check_parts_share_states <- function(given, states, name) {
  reading <- alignment_sets(given$alignment, states)
  state <- ifelse(reading$sizes == 1, reading$states[cumsum(reading$sizes)], NA)
  shows <- matrix(0, nrow(reading$codes), length(states$states))
  cells <- cbind(c(row(reading$codes)), state[as.integer(reading$codes)])
  shows[cells[!is.na(cells[, 2]), , drop = FALSE]] <- 1
  sizes <- rowSums(rowsum(shows, reading$part) > 0)
  if (any(sizes < ncol(shows))) {
    is_by_number <- all(rowSums(shows) == sizes[reading$part] | rowSums(shows) < 2)
    (if (is_by_number) abort_input else warn)(
      show_values(name), " lets every part have all ", ncol(shows), " states, but the part ",
      show_values(given$alignment$partition[which.min(sizes)]), " shows only ", min(sizes), ". To ",
      "give each part its own, make `model` a function that returns a list with a matrix for each ",
      "part, named by its states. To give all the same, make `model` a matrix."
    )
  }
}

describe_names <- function() {
  paste0(
    "one of ", show_values(named_models), "; or, for `fit_rates()` on an alignment, one of ",
    show_values(names(nucleotide_models)), ", with \"+I\", \"+G\" or \"+G8\" after it if wanted, ",
    "or one of ", show_values(names(codon_models))
  )
}

sequence_model <- function(name, given, arguments) {
  definition <- definition_of(name)
  check_sequence_model(name, definition, given, arguments)
  code <- if (is_codon_model(name)) arguments$code %||% 1
  states <- if (is.null(code)) nucleotides else codons[genetic_code(code) != "*"]
  # The fit reads the alignment again, and says then if it drops a stop codon.
  reading <- suppressMessages(alignment_sets(given$alignment, list(keys = states)))
  parts <- given$alignment$partition
  freq <- lapply(seq_len(count_parts(given)), function(part) {
    if (is.null(definition$frequencies)) {
      return(rep(1 / 4, 4))
    }
    freq <- count_frequencies(reading, states, definition$frequencies, reading$part == part)
    check_states_vary(freq, name, parts[part])
  })
  ranges <- ranges_of(definition)
  layout <- sequence_start(definition$parameters, ranges, parts)
  bound <- function(side) rep(unname(ranges[names(layout), side]), lengths(layout))
  values <- unlist(layout)
  table <- new_coefficients(names(values), "argument", values, bound("lower"), bound("upper"))
  rates <- read_states(list(states, states), length(states))
  rates$as_given <- if (length(parts) > 1) as.list(parts)
  model <- function_model(given, rates, table, layout)
  model[c("name", "genetic_code", "freq", "shares", "notes", "n_counted")] <- list(
    name, code, freq, count_by_part(reading) / count_sites(reading),
    describe_counted(definition$frequencies),
    if (identical(definition$frequencies, "empirical")) 3L * length(freq)
  )
  class(model) <- c("ctmc_sequence_model", class(model))
  model
}

check_states_vary <- function(freq, name, part) {
  if (sum(freq > 1e-12) < 2) {
    abort_input(
      "The alignment has only ", show_values(names(which.max(freq))),
      if (!is.null(part)) paste(" in the part", show_values(part)), ", so the frequencies that ",
      show_values(name), " counts there allow no change. Add sites, or use a model with equal ",
      "frequencies."
    )
  }
  freq
}

check_sequence_model <- function(name, definition, given, arguments) {
  model <- paste("The model", show_values(name))
  way_out <- "Write the model as a function: see `?fit_rates`."
  if (!inherits(given, "ctmc_alignment")) {
    abort_input(model, " is for sequences, so `given` must be from `given_alignment()`.")
  }
  if (count_edge_regimes(given) > 1) {
    abort_input(
      model, " is the same on all branches, but `given` has covariates or cuts. ", way_out
    )
  }
  if (has_bounds(arguments) || any(lengths(arguments[c("equal", "effects", "counted_df")]) > 0)) {
    abort_input(model, " takes no `lower`, `upper`, `equal`, `effects` or `counted_df`. ", way_out)
  }
  if ("invariant" %in% definition$parameters && !is.null(given[["variable_only"]])) {
    abort_input("Variable sites say nothing of how many never change. Leave out \"+I\".")
  }
}

# A list with a value for each parameter, or one for each of several `parts`.
sequence_start <- function(parameters, ranges, parts) {
  start <- as.list(stats::setNames(ranges[parameters, "start"], parameters))
  if (length(parts) > 1) {
    each <- function(value, parts) stats::setNames(rep(value, length(parts)), parts)
    start <- c(lapply(start, each, parts), list(speed = each(1, parts[-1])))
  }
  if (length(start) == 0) list() else start
}

describe_counted <- function(type) {
  if (is.null(type)) {
    "The frequencies are equal."
  } else {
    paste0("The frequencies were counted from the data", if (type == "F3x4") " (F3x4)", ".")
  }
}
