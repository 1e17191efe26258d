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
  reading$stops[c("dropped", "final")] <- list(n_sites, reading$stops$final - sum(is_stop))
  reading$pattern <- reading$pattern[-n_sites]
  reading$count <- reading[["count"]][-n_sites]
  reading$pattern <- reading$pattern - (reading$pattern > last)
  reading$codes <- reading$codes[-last, , drop = FALSE]
  reading$part <- reading$part[-last]
  reading
}

# How many stops are `final` in their sequences and how many are `within`, of so many `cells`, and
# the place of the `first_within`, as `find_label()` gives it. `is_stop` and `is_gap` are by label.
find_stops <- function(reading, is_stop, is_gap) {
  stops <- list(final = 0, within = 0, cells = length(reading$pattern) * ncol(reading$codes))
  for (tip in seq_len(ncol(reading$codes))) {
    codes <- as.integer(reading$codes[, tip])
    if (!any(is_stop[codes])) next
    codes <- replace(codes[reading$pattern], reading[["count"]] == 0, NA)
    sites <- which(is_stop[codes])
    within <- sites[sites < max(which(!is_gap[codes]))]
    if (length(within) > 0 && stops$within == 0) {
      label <- reading$labels[codes[within[1]]]
      stops$first_within <- list(tip = tip, site = within[1], label = label)
    }
    stops$within <- stops$within + length(within)
    stops$final <- stops$final + length(sites) - length(within)
  }
  stops
}

tell_of_stops <- function(stops) {
  if (is.null(stops)) {
    return(invisible())
  }
  if (!is.null(stops[["dropped"]])) {
    inform("The last codon, number ", stops$dropped, ", is a stop and is left out.")
  }
  # Another genetic code or reading frame makes a stop of one codon in 20 to 100.
  if (stops$within > max(3, stops$cells / 200)) {
    warn(
      show_count(stops$within), " stops within the sequences are read as unknown. So many suggest ",
      "another reading frame or genetic `code`."
    )
  } else if (stops$final > 0 && !stops$are_allowed) {
    inform("The final stop of ", show_counted(stops$final, "sequence"), " is read as unknown.")
  }
}
