# Matches observations to rates that depend on the neighbours, which need whole sequences.

# As `resolve()` for an alignment, with `context` from `read_contexts()`. The result also has
# * the `lengths` of the sequences of each tree, whose sites stand in turn in `pattern`, and
#   `n_patterns`;
# * any `blocks`, and `priors` only if the root's sites are independent;
# * `name_site`, which words a place in `pattern`, and `explain` for such a place.
resolve_sequences <- function(given, context) {
  if (count_parts(given) > 1) {
    abort_input(
      "Rates from `rates_context()` are the same at all sites, but `given` has a partition. To ",
      "keep genes apart, give them as `blocks`; for other rates in each gene, make one call for ",
      "each."
    )
  }
  UseMethod("resolve_sequences")
}

#' @export
resolve_sequences.default <- function(given, context) {
  abort_input(
    "Rates from `rates_context()` need whole sequences, but `given` has one state at each tip or ",
    "visit. Use `given_alignment()`, or `given_endpoints()` with a string for each sequence."
  )
}

#' @export
resolve_sequences.ctmc_alignment <- function(given, context) {
  # The root of another package's fit is that of its own model, whose sites are independent.
  is_counted <- identical(given[["root"]], "stationary") || !is.null(given[["has_foreign_root"]])
  if (is_counted) {
    given[c("root", "root_states")] <- list("equal", NULL)
  }
  resolved <- resolve(given, context$base)
  check_columns_are_neighbours(given, resolved)
  warn_no_root(given$tree)
  if (is_counted) warn_nothing_to_count(resolved)
  warn_few_constant_columns(resolved)
  warn_insertions(resolved)
  warn_no_neighbours(given[["blocks"]])
  explain_pattern <- resolved$explain
  resolved$explain <- function(node, site) explain_pattern(node, resolved$pattern[site])
  resolved$name_site <- function(site) paste("site", show_count(site))
  resolved$priors <- if (!is_counted) resolved$priors
  resolved$lengths <- length(resolved$pattern)
  resolved$n_patterns <- nrow(resolved$codes)
  resolved$blocks <- given[["blocks"]]
  resolved
}

check_columns_are_neighbours <- function(given, resolved) {
  argument <- names(Filter(length, c(resolved["count"], given["variable_only"])))
  if (length(argument) > 0) {
    abort_input(
      "Rates from `rates_context()` need every column beside its true neighbours, but `given` has ",
      "`", argument[1], "`. Give the whole alignment in its order, with the constant columns."
    )
  }
}

#' @export
resolve_sequences.ctmc_endpoints <- function(given, context) {
  if (count_regimes(given) > 1) {
    abort_input(
      "Rates from `rates_context()` have regimes only on a tree, but these endpoints have ",
      "covariates or cuts. Make one call for each regime."
    )
  }
  given <- unclass(given)
  check_strings(given)
  rows <- given$kept %||% seq_len(count_bridges(given))
  check_bytes(200 * sum(given$counts %||% 0))
  rows <- rep(rows, given$counts %||% 1)
  of_rows <- function(column) rep_len(given[[column]], count_bridges(given))[rows]
  from <- read_strings(given$starts, first_use("from", given$origin), context$base)
  to <- read_strings(as.character(given$ends), first_use("to", given$target), context$base)
  from$codes <- from$codes[of_rows("origin")]
  to$codes <- to$codes[of_rows("target")]
  lengths <- lengths(from$codes)
  check_bytes(20 * sum(as.double(lengths)))
  is_free <- lengths(to$codes) == 0
  to$codes[is_free] <- lapply(lengths[is_free], rep.int, x = 1L)
  check_same_lengths(lengths, lengths(to$codes), rows)

  time <- of_rows("time")
  nodes <- bridge_nodes(list(origin = -1L, target = -2L, time = time), 0L)
  sizes <- c(length(from$sets), length(to$sets))
  sets <- c(from$sets, to$sets)
  name_site <- function(site) {
    bridge <- findInterval(site - 1, cumsum(lengths)) + 1
    paste("site", show_count(site - sum(lengths[seq_len(bridge - 1)])), "of bridge", bridge)
  }
  list(
    nodes = nodes, lengths = lengths, sizes = lengths(sets), states = unlist(sets),
    codes = cbind(seq_len(sizes[1]), rep(sizes[1] + seq_len(sizes[2]), each = sizes[1])),
    pattern = unlist(from$codes) + sizes[1] * (unlist(to$codes) - 1L),
    n_patterns = sizes[1] * sizes[2], unit_name = "bridge", name_site = name_site,
    explain = function(bridge, site) {
      paste0("No path can make the change at ", name_site(site), why_impossible(time[bridge]))
    }
  )
}

# Observations of the same sites as if they were independent, from which to guess the rates.
as_independent_sites <- function(given, resolved, base) {
  if (inherits(given, "ctmc_alignment")) {
    has_no_root <- count_regimes(given) > 1 && identical(given[["root"]], "stationary")
    return(if (has_no_root) change_given(given, list(root = "equal")) else given)
  }
  letter <- ifelse(resolved$sizes == 1, base$states[resolved$states[cumsum(resolved$sizes)]], NA)
  ends <- matrix(letter[resolved$codes[resolved$pattern, ]], ncol = 2)
  ends[is.na(ends[, 1]), ] <- rep(c(base$states[1], NA), each = sum(is.na(ends[, 1])))
  time <- rep(edge_lengths(resolved), resolved$lengths)
  key <- resolved$pattern + as.double(resolved$n_patterns) * match(time, time)
  first <- which(!duplicated(key))
  given_endpoints(ends[first, 1], ends[first, 2], time[first], tabulate(match(key, key[first])))
}

check_strings <- function(given) {
  if (!is.character(given$starts) || !(is.character(given$ends) || identical(given$ends, NA))) {
    abort_input(
      "With rates from `rates_context()`, `from` and `to` must be strings that hold whole ",
      "sequences, as in `given_endpoints(\"ACGT\", \"ATGT\", 0.1)`. Write IUPAC's letters for ",
      "sets of nucleotides, and `to = NA` for a free end."
    )
  }
  if (length(given$starts) > 1 && all(nchar(as_utf8(given$starts)) == 1)) {
    warn(
      "Each string in `from` is one letter, so each is read as a sequence with no neighbours. If ",
      "they are the sites of one sequence, join them with `paste(x, collapse = \"\")`."
    )
  }
}

# The `sets` of states that the letters of these strings allow, and for each string the `codes` of
# its letters among them. The first set allows any state. A missing string has no codes.
read_strings <- function(strings, place, rates) {
  empty <- which(strings == "")[1]
  if (!is.na(empty)) {
    abort_input(place(empty), " is empty. Give a sequence of one or more letters.")
  }
  points <- lapply(as_utf8(replace(strings, is.na(strings), "")), utf8ToInt)
  distinct <- unique(c(utf8ToInt("?"), unlist(lapply(points, unique))))
  letters <- intToUtf8(distinct, multiple = TRUE)
  sets <- letter_sets(letters, rates$keys, are_sequences = TRUE)
  codes <- lapply(points, match, distinct)
  bad <- which(lengths(sets) == 0)[1]
  if (!is.na(bad)) {
    sites <- vapply(codes, match, 0L, x = bad)
    string <- which(!is.na(sites))[1]
    abort_input(
      "Site ", sites[string], " of ", place(string), " is ", show_values(letters[bad]),
      ", which is not a letter for nucleotides. Write \"N\" for what is not known."
    )
  }
  list(sets = sets, codes = codes)
}

check_same_lengths <- function(from, to, rows) {
  bad <- which(from != to)[1]
  if (!is.na(bad)) {
    abort_input(
      "In row ", rows[bad], ", `from` has ", show_counted(from[bad], "letter"), " and `to` has ",
      show_count(to[bad]), ". Align the two sequences, with \"-\" for a gap."
    )
  }
}
