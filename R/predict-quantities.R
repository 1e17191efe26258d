# What `predict()` can give. Each *quantity* has
# * the `labels` of its values for one case;
# * the `rates` that it rests on, from `rates_near()`;
# * a function that takes those rates at some coefficients, and gives the `values[label, case]`.
#   Under them stand as many `others`, against which each value has its odds;
# * the `span` that each value shares with its other, or NA if it has no bound and its other is 1.

rate_quantity <- function(type, rates, sets) {
  if (dim(rates$centre)[3] > 1) {
    abort_input(
      "The fit is a mixture, whose classes each have their own rates and sojourns. They are in ",
      "`fit$rates`. The other types of prediction average over the classes."
    )
  }
  states <- factor(colnames(sets), colnames(sets))
  ends <- arrayInd(rates$cells, rep(length(states), 2))
  if (type == "sojourn") {
    from <- sort(unique(ends[, 1]))
    labels <- data.frame(from = states[from])
    sums <- function(x) 1 / rowsum(x, ends[, 1])
  } else {
    enters <- sets[, ends[, 2], drop = FALSE] & !sets[, ends[, 1], drop = FALSE]
    pairs <- which(enters, arr.ind = TRUE)
    check_argument(nrow(pairs) > 0, rownames(sets), "to", "states that some jump enters")
    key <- pairs[, 1] + nrow(sets) * (ends[pairs[, 2], 1] - 1)
    kept <- arrayInd(sort(unique(key)), dim(sets))
    labels <- data.frame(from = states[kept[, 2]], to = set_labels(sets)[kept[, 1]])
    sums <- function(x) rowsum(x[pairs[, 2], , drop = FALSE], key)
  }
  list(labels = labels, rates = rates, span = NA, has_unknown_ends = TRUE, values = function(at) {
    values <- unname(sums(matrix(at$values, length(rates$cells))))
    rbind(values, array(1, dim(values)))
  })
}

set_labels <- function(sets) factor(rownames(sets), rownames(sets))

# `near` gives the rates in a setting, and `distinct` is from `distinct_cases()`. The steps of time
# suit the rates at the centre, and at any `outer_shifts` of the coefficients.
path_quantity <- function(type, near, distinct, time, sets, outer_shifts = NULL) {
  rates_in <- function(setting) {
    rates <- near(setting)
    values <- lapply(c(0, outer_shifts), function(shift) rates$at(shift)$values)
    array(unlist(values), dim(rates$centre) * c(1, 1, length(values)))
  }
  is_endless <- any(time == Inf)
  stops <- sort(unique(time[time < Inf]))
  pieces_to <- function(stops) {
    pieces <- cut_pieces(distinct, stops)
    if (distinct$is_advancing) follow_changes(pieces, distinct, rates_in) else pieces
  }
  on_pieces <- function(pieces, type, sets, is_endless) {
    regimes <- regimes_of_pieces(pieces, distinct, is_endless)
    rates <- near(regimes$setting)
    follow <- new_follower(pieces, regimes, colnames(sets), rates$cells)
    list(rates = rates, values = function(at) {
      by_class <- lapply(which(at$weights > 0), function(class) {
        own <- matrix(at$values[, , class], length(rates$cells))
        at$weights[class] * sums_over_sets(follow, own, rates$cells, type, sets)
      })
      Reduce(`+`, by_class)
    })
  }
  at_centre <- function(quantity) quantity$values(quantity$rates$at(0))
  if (is_endless) {
    # The endless stop is followed beyond every other and every cut, and the rates then stay the
    # same.
    last_cut <- max(distinct$cuts, -Inf) - distinct$start
    horizon <- max(1.01 * stops, last_cut, 1e-300[length(stops) > 0], 0)
    if (distinct$is_advancing) {
      horizon <- settled_time(horizon, distinct, near, function(time) {
        cells <- near(distinct$setting_at(1, 0))$cells
        is_open <- t(seq_len(ncol(sets)) %in% ((cells - 1) %% ncol(sets) + 1))
        colnames(is_open) <- colnames(sets)
        open <- on_pieces(pieces_to(time), "probs", is_open, FALSE)
        left_at <- function(shift) max(open$values(open$rates$at(shift))[1, ])
        # What an outer draw leaves is followed on at constant rates, and so may be more.
        max(left_at(0), 1e-6 * vapply(outer_shifts, left_at, 0))
      })
    }
    stops <- c(stops, horizon)
  }
  pieces <- pieces_to(stops)
  quantity <- on_pieces(pieces, type, sets, is_endless)
  corrections <- if (distinct$is_advancing) {
    step_corrections(at_centre(quantity), pieces, function(pieces) {
      at_centre(on_pieces(pieces, type, sets, is_endless))
    })
  }
  states <- factor(colnames(sets), colnames(sets))
  labels <- expand.grid(to = set_labels(sets), from = states, time = time)[3:1]
  span <- switch(type, jumps = NA, dwell = replace(labels$time, labels$time == Inf, NA), 1)
  stop <- match(time, stops, length(stops))
  list(labels = labels, rates = quantity$rates, span = span, values = function(at) {
    values <- quantity$values(at) * corrections %||% 1
    dim(values) <- c(nrow(sets), 2, length(states), length(stops), length(distinct$start))
    values <- matrix(aperm(values[, , , stop, , drop = FALSE], c(1, 3, 4, 2, 5)), 2 * nrow(labels))
    values[nrow(labels) + which(is.na(rep_len(span, nrow(labels)))), ] <- 1
    values
  })
}

# A row for each of the `sets`, and then one for all that is outside each. Summing those keeps the
# odds accurate where a share is nearly 1. `follow` is from `new_follower()`.
sums_over_sets <- function(follow, rates, cells, type, sets) {
  n <- ncol(sets)
  # A state may hold an infinite time, which must not spoil the sums without it.
  sum_rows <- function(chosen, x) {
    if (!any(x == Inf)) {
      return(chosen %*% x)
    }
    replace(chosen %*% replace(x, x == Inf, 0), chosen %*% (x == Inf) > 0, Inf)
  }
  if (type == "passage") {
    by_set <- lapply(seq_len(nrow(sets)), function(set) {
      is_inside <- sets[set, ]
      rbind(is_inside, !is_inside) %*% follow(rates * !is_inside[(cells - 1) %% n + 1], "probs")
    })
    return(do.call(rbind, by_set)[order(rep(1:2, nrow(sets))), , drop = FALSE])
  }
  if (type == "jumps") {
    is_from <- sets[, rep(seq_len(n), n), drop = FALSE]
    enters <- !is_from & sets[, rep(seq_len(n), each = n), drop = FALSE]
    return(sum_rows(rbind(enters, enters), follow(rates, "jumps")))
  }
  sum_rows(rbind(sets, !sets), follow(rates, type))
}

# A `quantity` of the distinct cases, as it is for all the `cases` with their averages and
# differences. In place of its `values` it has their `link`, which is the log of their odds, and its
# `inverse`.
over_cases <- function(quantity, index, cases) {
  own <- seq_len(nrow(quantity$labels))
  check_bytes(80 * length(own) * length(index))
  # Equal columns of the result are worked out once.
  is_average <- any(vapply(cases$sides, nrow, 0L) > 1)
  sides <- lapply(cases$sides, function(side) array(index[side], dim(side)))
  columns <- number_rows(if (is_average) list(seq_len(ncol(sides[[1]]))) else lapply(sides, c))
  means <- function(side, values) {
    chosen <- values[, t(side[, columns$first, drop = FALSE]), drop = FALSE]
    if (nrow(side) == 1) {
      return(chosen)
    }
    matrix(rowMeans(matrix(chosen, ncol = nrow(side))), nrow(values))
  }
  all <- own + rep(length(own) * (columns$index - 1), each = length(own))
  if (length(sides) == 1) {
    link <- function(at) {
      values <- means(sides[[1]], quantity$values(at))
      c(ifelse(values[own, ] == 0, -Inf, log(values[own, ]) - log(values[-own, ])))
    }
    span <- rep_len(quantity$span, length(own) * length(columns$first))
    inverse <- function(x) ifelse(is.na(span), exp(x), span * stats::plogis(x))[all]
    return(c(quantity, list(link = link, inverse = inverse)))
  }
  both <- function(at) lapply(sides, means, quantity$values(at)[own, , drop = FALSE])
  # In units of the two values, the tolerances of the delta method mean the same as for a log.
  unit <- c(Reduce(`+`, both(quantity$rates$at(0))))
  unit[!is.finite(1 / unit) | unit == Inf] <- 1
  c(quantity, list(
    link = function(at) c(Reduce(`-`, both(at))) / unit,
    inverse = function(x) replace(x * unit, is.nan(x), NA)[all]
  ))
}
