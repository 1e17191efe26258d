# Checks what a user says of each column of an alignment: its part, its count and its block.

site_items <- c(partition = "label", blocks = "label", count = "number")

# The `values` of the argument `name` in the order of the alignment's `columns`, if both have names.
in_order_of_columns <- function(values, columns, name) {
  names <- names(if (is.atomic(values)) drop(values) else values)
  if (is.null(names) || length(columns) != length(values) || identical(names, columns)) {
    return(values)
  }
  words <- name_words(paste0("`", name, "`"), "column", site_items[[name]])
  found <- locate_names(names, columns)
  if (any(found != seq_along(found), na.rm = TRUE)) {
    return(values[match_names(names, columns, words)])
  }
  if (anyNA(found)) {
    warn(
      "`", name, "` has names that no column of `alignment` has, such as ",
      show_values(names[is.na(found)][1]), ", so it is matched by place. Drop the names to say so."
    )
  }
  values
}

# The `levels`, and the `part` of each site or of each codon.
check_partition <- function(partition, n_sites) {
  if (is.null(partition)) {
    return(list(part = rep(1L, n_sites)))
  }
  partition <- check_site_labels(partition, "partition", n_sites, n_sites / 3)
  levels <- as.character(sort_labels(unique(as.vector(partition))))
  warn_alike(unique(levels), "parts")
  levels <- if (is.factor(partition)) intersect(levels(partition), levels) else unique(levels)
  list(levels = levels, part = match(as.character(partition), levels))
}

# The number of each site's run of equal labels.
check_blocks <- function(blocks, n_sites) {
  blocks <- check_site_labels(blocks, "blocks", n_sites)
  blocks <- match(blocks, blocks)
  cumsum(c(TRUE, blocks[-1] != blocks[-n_sites]))
}

check_site_labels <- function(labels, name, n_sites, n_codons = NULL) {
  is_valid <- is.character(labels) || is.factor(labels) || is.numeric(labels) || is.logical(labels)
  check_argument(is_valid, labels, name, "a vector with a label for each site")
  if (!length(labels) %in% c(n_sites, n_codons)) {
    abort_site_labels(name, length(labels), n_sites)
  }
  missing <- which(is.na(as.vector(labels)))[1]
  if (!is.na(missing)) {
    abort_input("`", name, "[", missing, "]` is missing. Every site needs a label.")
  }
  if (is.character(labels)) as_utf8(labels) else labels
}

abort_site_labels <- function(name, size, n_sites) {
  abort_input(
    "`", name, "` has ", show_counted(size, site_items[[name]]), ", but the alignment has ",
    show_counted(n_sites, "site"), ". Give one for each site."
  )
}

# NULL, or an integer for each column or for each codon.
check_site_counts <- function(count, n_columns) {
  if (is.null(count)) {
    return(NULL)
  }
  count <- plain_values(count, "count")
  check_argument(is.numeric(count), count, "count", "a whole number for each column")
  if (!n_columns %in% (c(1, 3) * length(count))) {
    abort_site_labels("count", length(count), n_columns)
  }
  bad <- which(!is.finite(count) | count < 0 | count != trunc(count))[1]
  if (!is.na(bad)) {
    abort_input(
      "`count[", bad, "]` is ", show_values(count[[bad]]), ", but must be a whole number of ",
      "sites, 0 or more."
    )
  }
  total <- sum(as.double(count)) * n_columns / length(count)
  if (total == 0 || total > .Machine$integer.max) {
    abort_input(
      "The columns of `alignment` stand for ", show_counted(total, "site"), ", but must stand for ",
      "1 to 2,147,483,647.", if (total > 0) " Analyse it in pieces, such as chromosomes."
    )
  }
  as.integer(count)
}

check_parts_have_sites <- function(part, count, levels) {
  empty <- if (!is.null(count)) levels[-unique(part[count > 0])]
  if (length(empty) > 0) {
    abort_input(
      "`count` is 0 for every column of the part ", show_values(empty[1]), ". Leave those columns ",
      "out of the alignment."
    )
  }
}
