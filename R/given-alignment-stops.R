# Stops in an alignment, which are no state of the rates.

# Whether each of some `labels` that allow none of the `states` is a stop.
are_stops <- function(labels, states) {
  switch(alphabet_of(states),
    codons = are_triplets(upper_case(labels)),
    "amino acids" = labels == "*",
    FALSE
  )
}

# A whole gene ends with a stop, which is no state. A sequence may have a gap in its place.
drop_last_stops <- function(reading, sets, states) {
  n_sites <- length(reading$pattern)
  last <- reading$pattern[n_sites]
  codes <- as.integer(reading$codes[last, ])
  is_stop <- lengths(sets)[codes] == 0 & are_triplets(reading$labels[codes])
  is_last_only <- n_sites > 1 && sum(reading$pattern == last) == 1
  if (!is_last_only || !any(is_stop) || !all(is_stop | lengths(sets)[codes] == length(states))) {
    return(reading)
  }
  inform("The last codon, number ", n_sites, ", is a stop and is left out.")
  reading$pattern <- reading$pattern[-n_sites]
  reading$count <- reading[["count"]][-n_sites]
  reading$pattern <- reading$pattern - (reading$pattern > last)
  reading$codes <- reading$codes[-last, , drop = FALSE]
  reading$part <- reading$part[-last]
  reading
}

# The place of a stop that is to be refused, as `find_label()` gives it, or NULL. `is_stop` and
# `is_gap` are by label.
check_stops <- function(reading, is_stop, is_gap, allows_stops) {
  n_final <- n_within <- 0
  for (tip in seq_len(ncol(reading$codes))) {
    codes <- as.integer(reading$codes[, tip])
    if (!any(is_stop[codes])) next
    codes <- replace(codes[reading$pattern], reading[["count"]] == 0, NA)
    sites <- which(is_stop[codes])
    within <- sites[sites < max(which(!is_gap[codes]))]
    if (length(within) > 0 && is.null(allows_stops)) {
      return(list(tip = tip, site = within[1], label = reading$labels[codes[within[1]]]))
    }
    n_within <- n_within + length(within)
    n_final <- n_final + length(sites) - length(within)
  }
  # Another genetic code or reading frame makes a stop of one codon in 20 to 100.
  if (n_within > max(3, length(reading$pattern) * ncol(reading$codes) / 200)) {
    warn(
      show_count(n_within), " stops within the sequences are read as unknown. So many suggest ",
      "another reading frame or genetic `code`."
    )
  } else if (n_final > 0 && is.null(allows_stops)) {
    inform("The final stop of ", show_counted(n_final, "sequence"), " is read as unknown.")
  }
  NULL
}
