# Simulates the ends of bridges, from their exact distribution given the start.

#' @export
new_simulator.ctmc_endpoints <- function(given, rates, resolved) {
  allows <- t(label_indicators(resolved, rates$states))[, seq_along(given$ends), drop = FALSE]
  target <- rep_len(resolved$target, count_bridges(resolved))
  free <- with_nodes(resolved)
  free$nodes$evidence[free$nodes$parent > 0] <- 0L
  free$counts <- NULL
  ends <- free$nodes_of_rows(free$nodes)
  probs <- matrix(probe(rates, free, ends, 1), length(rates$states))
  data <- data_in(given)
  labels <- if (is.list(given$ends)) {
    as.list(
      labels_of_states(given$starts, set_members(as.list(resolved$starts), nrow(probs)), rates)
    )
  } else {
    labels_of_states(given$ends, allows, rates)
  }
  labels <- c(given$ends, labels)
  function() {
    if (is.null(given[["counts"]])) {
      drawn <- list(
        row = seq_along(ends), state = draw_from_columns(probs, seq_along(ends)), count = 1
      )
    } else {
      counts <- vapply(seq_along(ends), FUN.VALUE = probs[, 1], function(row) {
        stats::rmultinom(1, given$counts[row], probs[, row])
      })
      cells <- which(counts > 0)
      drawn <- list(row = col(probs)[cells], state = row(probs)[cells], count = counts[cells])
    }
    row <- drawn$row
    is_kept <- allows[cbind(drawn$state, target[row])] & colSums(allows)[target[row]] > 1
    to <- ifelse(is_kept, target[row], length(given$ends) + drawn$state)
    if (!is.null(given[["counts"]])) {
      alike <- number_rows(c(list(to), rows_of(data[!names(data) %in% c("to", "count")], row)))
      drawn$count <- sum_by(drawn$count, alike$index, length(alike$first))
      row <- row[alike$first]
      to <- to[alike$first]
    }
    # Any covariate makes the bridges keep their nodes, whose regimes are then replaced.
    new <- given_endpoints(
      data$from[row], labels[to], data$time[row], drawn$count, if (!is.null(given[["nodes"]])) 1,
      given[["cuts"]]
    )
    with_regimes_of(new, given, row[new$nodes$place], given$nodes$place)
  }
}
