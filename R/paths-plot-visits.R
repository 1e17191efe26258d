# Marks a panel's visits on its lanes, and what was seen at them.

# Whether visits say what was seen, which may not be the true state.
has_readings <- function(paths) {
  given <- attr(paths, "given")
  is_panel(paths) && is_hidden_panel(given) && !all(is.na(given[["labels"]]))
}

# The height, in lanes, of the room for them over each subject.
reading_room <- 1.4

draw_visits <- function(given, states, lanes, key) {
  visits <- given$visits
  unit <- replace(match(given$subjects, lanes$units)[visits$subject], given[["unseen"]], NA)
  top <- lanes$tops[unit] - 0.5
  graphics::segments(visits$time, top, y1 = lanes$bottoms[unit] + 0.5, lwd = 1.2)
  if (!lanes$has_readings) {
    return()
  }
  # What was seen has the colour of that state, or is written out if it is none.
  state <- seen_states(given, states)[visits$label]
  y <- top - reading_room / 2
  size <- min(1.3, 2 * reading_room / abs(graphics::yinch(graphics::par("csi"))))
  fill <- key$colours[key$entry[state]]
  graphics::points(visits$time, replace(y, is.na(state), NA), pch = 21, bg = fill, cex = size)
  text <- replace(given$labels[visits$label], !is.na(state), NA)
  graphics::text(visits$time, y, text, cex = 0.6 * size, xpd = NA)
}

# The state that each of a panel's labels names, or NA.
seen_states <- function(given, states) {
  rates <- c(read_states(list(states, NULL), length(states)), is_numbered = TRUE)
  labels <- given$labels
  is_state <- is.na(match_as_written(labels, names(given$censor))) & is.null(given[["seen"]])
  # The paths' states may have been renamed since they were drawn.
  tryCatch(
    suppressWarnings(match_states(replace(labels, !is_state, NA), rates, identity)),
    ctmcbridge_error_input = function(error) rep(NA_integer_, length(labels))
  )
}
