# Gives observations back in the form in which they are read.

#' The data in some observations
#'
#' Gives the data in the form that their constructor takes. Use it to look at simulated data, or to
#' hand them to another program.
#'
#' | `given` | The result |
#' |---|---|
#' | Endpoints | A data frame of `from`, `to`, `time`, any `count`, and any covariates |
#' | A panel | Its `data` |
#' | Tips | A vector of states, or a matrix of likelihoods, named by tip and by any known node |
#' | An alignment | A matrix of letters, with a row for each tip |
#'
#' Rows of endpoints whose `count` is 0 are left out. An alignment has each column, or each codon,
#' as many times as its `count`. A panel that came from msm, or from version 0.2.0 or before, has
#' the columns `subject`, `time` and `state`, any `obstype`, and its covariates.
#'
#' @param given An object from [given_endpoints()], [given_panel()], [given_tips()] or
#'   [given_alignment()], or a fit that [given_fit()] takes.
#' @return A data frame, a named vector or a matrix, as in the table.
#' @family observations
#' @examples
#' observed_data(given_endpoints("well", c("well", "ill"), time = 1, count = c(80, 20)))
#' @export
observed_data <- function(given) {
  data_in(open_given_or_fit(given))
}

data_in <- function(given) UseMethod("data_in")

#' @export
data_in.ctmc_endpoints <- function(given) {
  n <- count_bridges(given)
  rows <- given[["kept"]] %||% seq_len(n)
  columns <- lapply(unclass(given)[c("from", "to", "time")], function(x) rep_len(x, n)[rows])
  columns$count <- given[["counts"]][]
  regime <- given[["nodes"]]$regime[last_at_places(given[["nodes"]], length(rows))]
  columns <- c(columns, rows_of(covariate_columns(given), regime))
  as_rows(stats::setNames(columns, make.unique(names(columns))), length(rows))
}

#' @export
data_in.ctmc_panel <- function(given) {
  columns <- attr(given, "data")$columns
  if (!is.null(columns)) {
    return(as_rows(lapply(columns, `[`), length(given$visit_of_row)))
  }
  visits <- given$visits
  columns <- list(
    subject = given$subjects[visits$subject],
    time = if (given$is_dated) .Date(visits$time) else visits$time[],
    state = take_rows(given[["likelihoods"]] %||% given$labels, visits$label)
  )
  columns$obstype <- if (!is.null(given$nodes[["obstype"]])) visit_obstypes(given)
  columns$obstrue <- given[["is_true"]][visits$label]
  row <- covariate_rows(given, seq_along(visits$row))
  regime <- given$nodes[["regime"]][match(seq_along(visits$row), row)]
  columns <- c(columns, rows_of(covariate_columns(given), regime))
  as_rows(stats::setNames(columns, make.unique(names(columns))), length(visits$row))
}

#' @export
data_in.ctmc_tips <- function(given) {
  tree <- given$tree
  inner <- given[["inner"]]
  labels <- as.character(tree[["node.label"]])[inner - length(tree$tip.label)]
  is_own <- !is_blank(labels) & !labels %in% tree$node.label[duplicated(tree$node.label)]
  names <- c(tree$tip.label, ifelse(is_own, labels, inner))
  seen <- given$nodes$evidence[known_nodes(given)]
  if (is.null(given[["likelihoods"]])) {
    return(stats::setNames(given$labels[seen], names))
  }
  `dimnames<-`(given$likelihoods[seen, , drop = FALSE], list(names, given[["labels"]]))
}

# Of the `nodes` of a tree, those of its tips and then of the inner nodes that have data.
known_nodes <- function(given) {
  nodes <- last_at_places(given$nodes, nrow(given$tree$edge) + 1)
  nodes[c(seq_along(given$tree$tip.label), given[["inner"]])]
}

#' @export
data_in.ctmc_alignment <- function(given) {
  read <- given$alignment
  # Counted codons are repeated whole, so that they stay in frame.
  is_codons <- is.null(read$letters$codes) || !is.null(read$codons[["count"]])
  reading <- if (is_codons) read$codons else read$letters
  check_bytes(3 * 8 * count_sites(reading) * length(read$tips))
  codes <- reading$codes[site_patterns(reading), , drop = FALSE]
  spell_out(codes, letters_of(read, reading$labels, is_codons), read, is_codons)
}

# What to write for each of some `labels` of an alignment's reading.
letters_of <- function(read, labels, is_codons) {
  if (is_codons && is_read_in_threes(read)) {
    return(replace(labels, labels == "NNN", "---"))
  }
  if (is.null(read$contrast) || read$alphabet %in% c("nucleotides", "amino acids")) {
    return(upper_case(labels))
  }
  levels <- colnames(read$contrast)
  unname(apply(read$contrast, 1, function(allows) {
    if (!all(allows)) paste(levels[allows], collapse = "/") else if (is_codons) "---" else "?"
  }))
}

# The matrix `[tip, site]` of the `letters` that `codes[site, tip]` index. Codons take three
# columns, unless they came in cells.
spell_out <- function(codes, letters, read, is_codons) {
  letters <- if (is_codons && !has_codon_cells(read)) {
    matrix(substring(upper_case(rep(letters, each = 3)), 1:3, 1:3), 3)
  } else {
    t(letters)
  }
  matrix(
    letters[, as.integer(codes)], ncol(codes), byrow = TRUE, dimnames = list(read$tips[], NULL)
  )
}
