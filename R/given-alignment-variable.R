# Alignments whose constant columns were left out. The likelihood of each site is conditional on
# its being variable (Lewis 2001, Systematic Biology 50, 913-925).

# The probability of a variable site is found by subtraction, so it has few digits below this.
least_variable <- 1e-9

# A matrix with a row for each pattern and each state that all its sequences allow. `reading` is
# from `alignment_sets()`.
constant_patterns <- function(reading, states) {
  allows <- label_indicators(reading, states)
  pairs <- which(allows[as.integer(reading$codes[, 1]), , drop = FALSE], arr.ind = TRUE)
  for (tip in seq_len(ncol(reading$codes))[-1]) {
    codes <- as.integer(reading$codes[pairs[, 1], tip])
    pairs <- pairs[allows[cbind(codes, pairs[, 2])], , drop = FALSE]
  }
  pairs
}

# Refuses a column in which all the sequences may have one state.
check_variable <- function(reading, states) {
  pairs <- constant_patterns(reading, states)
  if (nrow(pairs) == 0) {
    return(invisible())
  }
  is_constant <- seq_along(reading$part) %in% pairs[, 1]
  column <- first_column(reading, is_constant)
  state <- states[pairs[match(reading$pattern[column], pairs[, 1]), 2]]
  abort_input(
    "The alignment is said to hold only variable sites, but at site ", column, " every sequence ",
    "is ", show_values(state), ", or has a gap or an ambiguous letter that allows it. It has ",
    show_counted(sum(count_by_pattern(reading)[is_constant]), "such site"), ". Remove them, or ",
    "give all the sites and leave out `variable_only` (`ASC` in phangorn)."
  )
}

# The resolved alignment with other columns: for each part, one in which all the sequences have
# each of the `states`.
constant_columns <- function(resolved, states) {
  n_parts <- max(resolved$part)
  column <- seq_len(length(states) * n_parts)
  resolved$codes <- matrix(seq_along(states), length(column), ncol(resolved$codes))
  resolved$sizes <- rep(1L, length(states))
  resolved$states <- seq_along(states)
  resolved$part <- rep(seq_len(n_parts), each = length(states))
  resolved$pattern <- column
  resolved$count <- NULL
  resolved
}

# The probability of each of those `columns`, by [state, part], or the core's failure.
constant_probs <- function(rates, columns, limits) {
  question <- list(layers = c(0, 1, 0, 0, length(columns$pattern)))
  logs <- rs_log_likelihood(rates, columns, question, limits)
  if (is.character(logs)) logs else matrix(exp(logs), length(rates$states))
}

# The log-likelihood `values` of the whole alignment, or else of each site, given that they vary.
condition_on_variable <- function(values, rates, resolved, is_by_site, limits) {
  if (all(values == -Inf)) {
    return(values)
  }
  probs <- constant_probs(rates, constant_columns(resolved, rates$states), limits)
  variable <- 1 - colSums(checked(probs, rates, resolved))
  if (any(variable < least_variable)) {
    abort(
      "limit", "With these rates and branch lengths, fewer than one site in a billion would vary, ",
      "so the correction for `variable_only` cannot be computed accurately. Check their units."
    )
  }
  if (is_by_site) {
    values - log(variable)[resolved$part[site_patterns(resolved)]]
  } else {
    values - sum(count_by_part(resolved) * log(variable))
  }
}
