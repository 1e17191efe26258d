# The models that are given by name. A model of sequences is a function's model with its own starts
# and bounds. It makes its function from its `name`, genetic `code`, `freq` and `shares` of sites.

#' Models of sequences by name
#'
#' [fit_rates()] takes these names as its `model`, with an alignment as `given`. Each model is
#' scaled to one expected substitution for each site (or codon) in a unit of branch length. Give
#' `fit_lengths = TRUE` unless the tree's lengths are already in that unit and are to be held.
#' There is a warning if the lengths are held and some multiple of them fits much better.
#'
#' # Nucleotides and proteins
#' The names are written as in IQ-TREE, such as `"TIM2+F+I+G4"`, and have its degrees of freedom.
#'
#' | Equal frequencies | Counted | Coefficients |
#' |---|---|---|
#' | `JC` | `F81` | None |
#' | `K80`, `K2P` | `HKY` | `kappa`, the ratio of the rates of transitions and transversions |
#' | `TNe` | `TN` | `AG`, `CT` |
#' | `K81`, `K3P` | `K81u`, `K3Pu` | `AG` = CT, `AT` = CG |
#' | `TPM2+FQ` | `TPM2u` | `AC` = AT, `AG` = CT |
#' | `TPM3+FQ` | `TPM3u` | `AC` = CG, `AG` = CT |
#' | `TIMe` | `TIM` | `AG`, `AT` = CG, `CT` |
#' | `TIM2e` | `TIM2` | `AC` = AT, `AG`, `CT` |
#' | `TIM3e` | `TIM3` | `AC` = CG, `AG`, `CT` |
#' | `TVMe` | `TVM` | `AC`, `AG` = CT, `AT`, `CG` |
#' | `SYM+FQ`, `SYM+G` and so on | `GTR` | `AC`, `AG`, `AT`, `CG`, `CT` |
#'
#' A pair's coefficient is its exchangeability, relative to that of GT and of any pair that is not
#' listed. `"SYM"` alone is the model of any states whose rates are symmetric and are not scaled.
#' For proteins, `LG`, `WAG` and `JTT` are the matrices of [rates_protein()].
#'
#' | Suffix | Means |
#' |---|---|
#' | `+I` | `invariant`, the proportion of sites that never change |
#' | `+G` | `shape` (alpha) of a gamma distribution of rates, in 4 classes, or 8 for `+G8` |
#' | `+F` | Frequencies that [state_frequencies()] counts. They add to the degrees of freedom |
#' | `+FO` | Fitted frequencies, such as `freqA`, as ratios to that of T, or of V in a protein |
#' | `+FQ` | Equal frequencies |
#' | `+ASC` | There are only variable sites, as with `variable_only` in [given_alignment()] |
#'
#' # Codons
#' These are models of codeml, with F3x4 frequencies, which as in codeml add no degrees of
#' freedom. Each has `kappa`, and classes of sites that differ in `omega` (dN/dS), from the lowest
#' to the highest.
#'
#' | Name | Classes | Further coefficients |
#' |---|---|---|
#' | `M0` | One | `omega` |
#' | `M1a` | `omega0` below 1, and 1 | `omega0`, and its proportion `p0` |
#' | `M2a` | Those, and `omega2` above 1 | `omega0`, `omega2`, its proportion `p2`, and `share0` |
#' | `M7` | Ten from a beta distribution | Its parameters `p` and `q`, from 0.005 to 100 |
#' | `M8` | Those, and `omega` above 1 | `p`, `q`, the proportion `p0` of those ten, and `omega` |
#' | `M8a` | As `M8`, with `omega` at 1 | `p`, `q`, `p0` |
#'
#' `share0` is codeml's `p0 / (p0 + p1)`. The printed fit shows each class's proportion and `omega`.
#' [class_probs()] gives each site's class, and [dn_ds()] gives dN and dS on each branch.
#'
#' The usual tests for positive selection are [anova()][anova.ctmc_fit] of M1a against M2a, and of
#' M7 against M8. Both are at a boundary: the smaller model has a proportion of 0, and then says
#' nothing of the last `omega`. So the chi-squared distribution with two degrees of freedom is only
#' an approximation, whose p-values tend to be too large.
#'
#' # Selection on some branches
#' The `covariates` of [given_alignment()] put the branches in groups. `covariates = "marks"` takes
#' them from the `#1` or `{fg}` in the tree's labels. Write a mark before the colon, as in
#' `(a, b)#1:0.2`, since ape drops one that follows a length.
#'
#' | Name | In codeml | Coefficients beside `kappa` |
#' |---|---|---|
#' | `M0` | `model = 2` | An `omega` for each group |
#' | `MA` | Branch-site model A | Those of M2a |
#' | `MA0` | Its null, with `omega2` at 1 | `omega0`, `share0`, `p2` |
#'
#' `MA` and `MA0` need two groups. **The second row of [regimes()] is the foreground**: the marked
#' branches, `TRUE`, or a factor's second level. The printed fit names it. Their four classes are
#' codeml's 0, 1, 2a and 2b. The last two have `omega2` in the foreground, and together the
#' proportion `p2`. So a site's probability of selection is the sum of the last two columns of
#' [class_probs()]. The branch-site test is `anova()` of `MA0` against `MA`. Its one degree of
#' freedom is the usual, cautious choice; asymptotically the p-value is half as large. The same
#' holds for `M8a` against `M8`.
#'
#' # Partitions
#' With a `partition`, each part has its own frequencies and coefficients, named as in
#' `"kappa.gene1"`. The parts share the branch lengths. Each part but the first has a `speed`
#' relative to the first, and the mean rate over all the sites is 1. For parts that share some
#' coefficients, write the model as a function.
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
  if (length(model) == 1 && !is.na(model) && !is.null(definition_of(model))) {
    return(sequence_model(model, given, arguments))
  }
  read <- as_model.default(model, given, arguments)
  # With every jump allowed there are often several optima, most of all for one character on a tree.
  if (count_parts(given) > 1 && alphabet_of(read$states$states) == "other") {
    check_parts_share_states(given, read$states, model)
  }
  warn_other_sym(model, read, given, arguments)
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

warn_other_sym <- function(name, model, given, arguments) {
  is_dna <- inherits(given, "ctmc_alignment") && alphabet_of(model$states$states) == "nucleotides"
  if (name == "SYM" && is_dna && isTRUE(arguments$fit_lengths) && is.null(arguments$fixed)) {
    warn(
      "\"SYM\" alone has six free rates, whose scale cannot be told from the lengths. For ",
      "IQ-TREE's model of that name, write \"SYM+FQ\"."
    )
  }
}

# The observations as the name of a model states them.
as_named <- function(given, name) {
  definition <- if (is.character(name) && length(name) == 1 && !is.na(name)) definition_of(name)
  is_changed <- isTRUE(definition[["is_variable_only"]]) && inherits(given, "ctmc_alignment")
  if (is_changed) change_given(given, list(variable_only = TRUE)) else given
}

sequence_model <- function(name, given, arguments) {
  definition <- definition_of(name)
  check_sequence_model(name, definition, given, arguments)
  check_branch_groups(name, definition, given)
  if (!is.null(definition[["doubt"]])) warn(definition$doubt)
  code <- if (is_codon_model(name)) arguments$code %||% 1
  states <- definition[["states"]] %||% codons[genetic_code(code) != "*"]
  reading <- alignment_sets(given$alignment, list(keys = states))
  parts <- given$alignment$partition
  freq <- lapply(seq_len(count_parts(given)), function(part) {
    if (definition$frequencies %in% c("equal", "fitted")) {
      return(rep(1 / length(states), length(states)))
    }
    if (definition$frequencies == "published") {
      return(protein_frequencies(definition$matrix))
    }
    freq <- count_frequencies(reading, states, definition$frequencies, reading$part == part)
    check_states_vary(freq, name, parts[part])
  })
  ranges <- ranges_of(definition)
  layout <- sequence_start(definition, ranges, given)
  bound <- function(side) rep(unname(ranges[names(layout), side]), lengths(layout))
  values <- unlist(layout)
  table <- new_coefficients(names(values), "argument", values, bound("lower"), bound("upper"))
  rates <- read_states(list(states, states), length(states))
  rates$as_given <- if (count_regimes(given) > 1) as.list(seq_len(count_regimes(given)))
  model <- function_model(given, rates, table, layout)
  model[c("name", "genetic_code", "freq", "shares", "notes", "n_counted")] <- list(
    name, code, freq, count_by_part(reading) / count_sites(reading),
    c(describe_frequencies(definition), describe_groups(definition, given)),
    if (definition$frequencies == "empirical") (length(states) - 1L) * length(freq)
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
  # A codon of frequency 0 among others like it could never be left, and the rates would then have
  # no one stationary distribution.
  if (is_codon_model(name)) pmax(freq, 1e-12) else freq
}

check_sequence_model <- function(name, definition, given, arguments) {
  model <- paste("The model", show_values(name))
  way_out <- "Write the model as a function: see `?fit_rates`."
  if (!inherits(given, "ctmc_alignment")) {
    abort_input(model, " is for sequences, so `given` must be from `given_alignment()`.")
  }
  if (has_bounds(arguments) || any(lengths(arguments[c("equal", "effects", "counted_df")]) > 0)) {
    abort_input(model, " takes no `lower`, `upper`, `equal`, `effects` or `counted_df`. ", way_out)
  }
  if ("invariant" %in% definition$parameters && !is.null(given[["variable_only"]])) {
    abort_input("Variable sites say nothing of how many never change. Leave out \"+I\".")
  }
}

# A list with the values of each parameter: one for each part, and for each group of branches if the
# model has that.
sequence_start <- function(definition, ranges, given) {
  parts <- given$alignment$partition
  parts <- parts[rep(length(parts) > 1, length(parts))]
  groups <- if (count_edge_regimes(given) > 1) edge_regime_labels(given)
  each <- function(value, labels) stats::setNames(rep(value, max(length(labels), 1)), labels)
  start <- list()
  for (name in definition$parameters) {
    labels <- if (length(parts) > 0) parts
    if (name %in% definition[["by_regime"]] && !is.null(groups)) {
      labels <- if (is.null(labels)) groups else c(outer(groups, parts, paste, sep = "."))
    }
    start[[name]] <- each(ranges[name, "start"], labels)
  }
  c(start, if (length(parts) > 0) list(speed = each(1, parts[-1])))
}

describe_frequencies <- function(definition) {
  switch(definition$frequencies,
    equal = "The frequencies are equal.",
    published = paste0("The frequencies are ", definition$matrix, "'s own."),
    fitted = paste0("The frequencies are ratios to that of ", rev(definition$states)[1], "."),
    empirical = "The frequencies were counted from the data.",
    F3x4 = "The frequencies were counted from the data (F3x4)."
  )
}
