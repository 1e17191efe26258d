#' Bridges with known endpoints
#'
#' Describes any number of independent bridges, each from time 0 to its `time`.
#' An argument of length 1 is recycled.
#'
#' Text and factors match the states' names. Numbers are row numbers of the
#' rates, unless the states' names are numerals: then they match the names.
#'
#' @param from A character, factor or numeric vector: the state at the start.
#' @param to The state at the end, as a vector like `from`, where `NA` is a free
#'   end. Or a list of such vectors, each the set of states in which a bridge
#'   may end.
#' @param time A numeric vector: the length of each bridge, 0 or more, in the
#'   unit of the rates.
#' @return An object of class `ctmc_endpoints`, to pass as `given`. In results,
#'   its unit is the `bridge`.
#' @family observations
#' @examples
#' rates <- rates_hky(kappa = 2)
#' sample_paths(rates, given_endpoints(c("A", "C"), "G", time = c(0.5, 2)))
#'
#' # A free end, and an end in either pyrimidine.
#' sample_paths(rates, given_endpoints("A", list(NA, c("C", "T")), time = 1))
#' @export
given_endpoints <- function(from, to, time) {
  given <- .Call(wrap__rs_one_bridge, from, to, time)
  if (is.null(given)) {
    given <- tidy_endpoints(from, to, time)
    class(given) <- c("ctmc_endpoints", "ctmc_given")
  }
  given
}

tidy_endpoints <- function(from, to, time) {
  from <- check_labels(from, "from")
  if (anyNA(from)) {
    place <- element_of("from", from)
    abort_input(place(which(is.na(from))[1]), " is NA. A start must be known.")
  }
  if (is.list(to) && !is.data.frame(to)) {
    empty <- which(lengths(to) == 0)
    if (length(empty) > 0) {
      abort_input("`to[[", empty[1], "]]` is empty. Use NA for a free end.")
    }
    to <- lapply(unname(to), check_labels, "to")
  } else {
    to <- check_labels(to, "to")
  }
  given <- list(from = from, to = to, time = check_durations(time, "time"))
  sizes <- lengths(given)
  if (min(sizes) == 0 || any(sizes != 1 & sizes != max(sizes))) {
    abort_input(
      "`from`, `to` and `time` must have one length above 0, or length 1, ",
      "but their lengths are ", show_values(sizes), "."
    )
  }
  given
}

resolve_endpoints <- function(given, rates) {
  given <- tidy_endpoints(given$from, given$to, given$time)
  states <- rates$states
  count <- max(lengths(given))
  from <- match_states(given$from, states, element_of("from", given$from))
  if (is.list(given$to)) {
    distinct <- unique(given$to)
    # `match()` compares lists as text, which cannot tell 1 from "1".
    key <- function(sets) paste(vapply(sets, typeof, ""), sets)
    target <- match(key(given$to), key(distinct))
    sets <- lapply(seq_along(distinct), function(i) {
      place <- function(j) paste0("A state in `to[[", match(i, target), "]]`")
      match_set(distinct[[i]], states, place)
    })
  } else {
    to <- match_states(given$to, states, element_of("to", given$to))
    ends <- sort(unique(to), na.last = TRUE)
    target <- match(to, ends)
    sets <- as.list(ends)
    sets[is.na(ends)] <- list(seq_along(states))
  }
  from <- rep_len(from, count)
  target <- rep_len(target, count)
  time <- rep_len(given$time, count)
  name <- function(i) {
    paste0(
      "bridge ", i, " (from ", show_values(states[from[i]]), " to ",
      show_values(states[sets[[target[i]]]]), " in time ",
      show_values(time[i]), ")"
    )
  }
  explain <- function(i) {
    paste0("No path can make ", name(i), why_impossible(time[i]))
  }
  structure(
    list(
      from = from, target = target, time = time, targets = new_targets(sets),
      unit_name = "bridge", name = name, explain = explain
    ),
    class = "ctmc_bridges"
  )
}

why_impossible <- function(time) {
  if (time == 0) {
    ": no state can change in no time."
  } else {
    ": no sequence of positive rates leads there."
  }
}

#' @export
print.ctmc_endpoints <- function(x, ...) {
  fields <- unclass(x)
  count <- max(lengths(fields))
  cat("Endpoints of ", show_counted(count, "bridge"), "\n", sep = "")
  shown <- lapply(fields, rep_len, min(count, 6))
  shown$to <- vapply(shown$to, paste, "", collapse = " or ", USE.NAMES = FALSE)
  print(as.data.frame(shown))
  invisible(x)
}
