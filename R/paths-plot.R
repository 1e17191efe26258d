# Plots paths, with a panel's visits and what was seen at them.

#' Plot paths
#'
#' Shows some of the paths as lanes coloured by state, or the share of all the
#' paths that is in each state over time.
#'
#' Lanes are grouped by bridge, subject or edge, and for an alignment by site too.
#' A panel's visits are marked on them. Where states may be misread, the lanes show
#' the true states, and a dot over each visit shows the state that was seen. With
#' more than 12 states, those in which the paths spend most time get a colour and
#' the rest are grey. Shares are among the paths that cover each time.
#'
#' @param x A `ctmc_paths` data frame from [sample_paths()].
#' @param type A string: `"lanes"` or `"shares"`.
#' @param max_paths A whole number: the most lanes to draw. They are the first
#'   draws of the first units, so subset `x` to see others.
#' @param colours `NULL`, or a character vector with a colour for each state.
#'   It is matched by name if it has names.
#' @param ... Further arguments for [title()], such as `main` and `xlab`.
#' @return `x`, invisibly.
#' @family paths
#' @examples
#' set.seed(1)
#' paths <- sample_paths(rates_hky(2), given_endpoints("A", "G", 1), n = 5000)
#' plot(paths)
#' plot(paths, type = "shares", main = "From A to G")
#' @export
plot.ctmc_paths <- function(x, type = "lanes", max_paths = 50, colours = NULL,
                            ...) {
  type <- check_choice(type, "type", c("lanes", "shares"))
  max_paths <- check_count(max_paths, "max_paths")
  is_first <- first_stays(x)
  lanes <- if (type == "lanes") pick_lanes(x, is_first, max_paths)
  key <- state_key(x, lanes$rows %||% TRUE, colours)

  legend_lines <- 3 + 0.55 * min(max(nchar(key$labels, "width")), 24)
  label_lines <- 0.5 * min(max(nchar(lanes$labels, "width"), 3 * is.null(lanes)), 16)
  old <- graphics::par(mar = c(4.1, 2.6 + label_lines, 2.6, legend_lines))
  on.exit(graphics::par(old))
  graphics::plot.new()
  titles <- if (type == "lanes") draw_lanes(x, lanes, key) else draw_shares(x, key)
  draw_time_axis(x)
  titles <- utils::modifyList(c(titles, xlab = "Time"), list(...))
  graphics::title(ylab = titles$ylab, line = 1.4 + label_lines)
  do.call(graphics::title, titles[names(titles) != "ylab"])
  draw_legend(key, has_visits = type == "lanes" && is_panel(x), isTRUE(lanes$has_readings))
  invisible(x)
}

is_panel <- function(paths) inherits(attr(paths, "given"), "ctmc_panel")

# The first nine are Paul Tol's muted colours, made for colour-blind readers.
state_colours <- c(
  "#88CCEE", "#CC6677", "#DDCC77", "#117733", "#332288", "#AA4499",
  "#44AA99", "#999933", "#882255", "#EE7733", "#0077BB", "#222222"
)

state_palette <- function(n) rep_len(state_colours, n)

check_colours <- function(colours, states) {
  is_valid <- is.character(colours) && length(colours) == length(states)
  check_argument(is_valid, colours, "colours", "one colour for each state")
  colours[match_names(names(colours), states, name_words("`colours`", "state"), length(colours))]
}

# The legend's `labels` and `colours`, and for each state its `entry` there.
state_key <- function(paths, rows, colours) {
  states <- levels(paths$state)
  state <- as.integer(paths$state)
  if (is.null(colours)) {
    coloured <- seq_along(states)
    if (length(states) > length(state_colours)) {
      dwell <- sum_by((paths$end - paths$start)[rows], state[rows], length(states))
      seen <- unique(state[rows])
      coloured <- sort(utils::head(seen[order(-dwell[seen])], length(state_colours)))
    }
    colours <- state_palette(length(coloured))
  } else {
    colours <- check_colours(colours, states)
    coloured <- seq_along(states)
  }
  entry <- match(seq_along(states), coloured, nomatch = length(coloured) + 1L)
  has_others <- any(entry[state[rows]] > length(coloured))
  list(
    entry = entry,
    labels = c(states[coloured], if (has_others) "others"),
    colours = c(colours, if (has_others) "#DDDDDD")
  )
}

# The `rows` to draw and the height `y` of each, and the units' labels.
pick_lanes <- function(paths, is_first, max_paths) {
  groups <- lane_groups(paths, is_first)
  units <- unique(groups$of_path)
  unit <- match(groups$of_path, units)
  draw <- integer(length(unit))
  draw[order(unit)] <- sequence(tabulate(unit))
  n_units <- min(length(units), max(1, max_paths %/% min(max(draw), 5)))
  shown <- which(unit <= n_units & draw <= max_paths %/% n_units)
  shown <- shown[order(unit[shown])]
  y <- seq_along(shown) + 0.8 * (unit[shown] - 1) * (max(draw) > 1) +
    reading_room * unit[shown] * has_readings(paths)
  lane <- match(cumsum(is_first), shown)
  rows <- which(!is.na(lane))
  list(
    rows = rows, y = y[lane[rows]], units = units[seq_len(n_units)],
    labels = if (length(units) > 1) as.character(units[seq_len(n_units)]),
    tops = tapply(y, unit[shown], min), bottoms = tapply(y, unit[shown], max),
    n_shown = length(shown), n_paths = length(unit), title = groups$title,
    has_readings = has_readings(paths)
  )
}

# The group of lanes that each path is in, and the `title` of the groups.
lane_groups <- function(paths, is_first) {
  unit <- paths[[1]][is_first]
  site <- if (has_sites(paths)) paths$site[is_first]
  title <- c(bridge = "Bridge", subject = "Subject", edge = "Edge")[[names(paths)[1]]]
  if (all(site == site[1])) {
    list(of_path = unit, title = title)
  } else if (all(unit == unit[1])) {
    list(of_path = site, title = "Site")
  } else {
    list(of_path = paste(unit, site, sep = ", "), title = paste0(title, ", site"))
  }
}

draw_lanes <- function(paths, lanes, key) {
  start <- paths$start[lanes$rows]
  end <- paths$end[lanes$rows]
  y <- lanes$y
  fill <- key$colours[key$entry[paths$state[lanes$rows]]]
  graphics::plot.window(range(start, end), c(max(y) + 0.6, 0.4), yaxs = "i")
  # A stay of no length, such as a death, still has to be seen.
  end <- end + (end == start) * graphics::xinch(0.06)
  graphics::rect(start, y - 0.42, end, y + 0.42, col = fill, border = NA, xpd = NA)
  if (is_panel(paths)) {
    draw_visits(open_given(attr(paths, "given")), levels(paths$state), lanes, key)
  }
  is_single <- is.null(lanes$labels)
  if (!is_single) {
    centres <- (lanes$tops + lanes$bottoms) / 2
    graphics::axis(2, centres, lanes$labels, tick = FALSE, las = 1, line = -0.7, cex.axis = 0.8)
  }
  if (lanes$n_shown < lanes$n_paths) {
    note <- paste(lanes$n_shown, "of", show_counted(lanes$n_paths, "path"))
    graphics::mtext(note, adj = 1, cex = 0.8 * graphics::par("cex"))
  }
  list(ylab = if (is_single) "Draws" else lanes$title)
}

draw_shares <- function(paths, key) {
  limits <- range(paths$start, paths$end)
  if (limits[1] == limits[2]) {
    abort_input("These paths have no length, so they have no shares over time.")
  }
  n_times <- 400
  times <- limits[1] + diff(limits) * (seq_len(n_times) - 0.5) / n_times
  # Each stay counts from the first time after its start, to that after its end.
  offset <- (key$entry[paths$state] - 1L) * (n_times + 1L) + 1L
  passing <- function(at) {
    tabulate(offset + findInterval(at, times), (n_times + 1) * length(key$labels))
  }
  counts <- matrix(cumsum(passing(paths$start) - passing(paths$end)), n_times + 1)
  counts <- counts[seq_len(n_times), , drop = FALSE]
  shares <- counts / pmax(rowSums(counts), 1)
  graphics::plot.window(limits, c(0, 1), xaxs = "i", yaxs = "i")
  times[c(1, n_times)] <- limits
  # The first state goes on top, as in the legend. Each band covers the last.
  for (entry in seq_along(key$labels)) {
    top <- rowSums(shares[, entry:ncol(shares), drop = FALSE])
    graphics::polygon(c(times, rev(limits)), c(top, 0, 0), col = key$colours[entry], border = NA)
  }
  graphics::axis(2, las = 1)
  list(ylab = "Share of paths")
}

draw_time_axis <- function(paths) {
  if (is_panel(paths) && open_given(attr(paths, "given"))$is_dated) {
    dates <- pretty(.Date(graphics::par("usr")[1:2]))
    graphics::axis(1, dates, attr(dates, "labels"))
  } else {
    graphics::axis(1)
  }
}

draw_legend <- function(key, has_visits, has_readings) {
  corner <- graphics::par("usr")[c(2, 4)]
  labels <- c(key$labels, if (has_visits) "visit", if (has_readings) "seen")
  fitting <- graphics::par("pin")[2] / ((length(labels) + 2) * graphics::par("csi"))
  graphics::legend(
    corner[1] + graphics::xinch(0.08), corner[2], labels,
    col = c(key$colours, "black", "black"), pch = c(rep(15, length(key$labels)), 124, 21),
    pt.cex = min(1, fitting) * c(rep(2, length(key$labels)), 1, 1.2),
    cex = min(0.9, fitting), title = "State", bty = "n", xpd = NA
  )
}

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
