# The verbs that draw, under rates that depend on the neighbours.

# All that a run of the Gibbs sampler needs, and its `run`: a function that calls a routine, checks
# the mixing, and returns the routine's result.
plan_sweeps <- function(rates, given, n, method, threads, burnin, thin) {
  given <- with_observations(rates, given)$given
  context <- read_contexts(rates, given)
  resolved <- resolve_sequences(given, context)
  settings <- draw_settings(n, method, threads)
  if (!settings$method %in% c("auto", "uniformization")) {
    abort(
      "method", "Rates that depend on the neighbours are drawn by uniformization, not by ",
      show_values(settings$method), " sampling. Leave out `method`."
    )
  }
  sweeps <- c(check_count(burnin, "burnin", 0), check_count(thin, "thin"), settings$n)
  run <- function(routine, asked, has_neighbours = FALSE) {
    plan <- list(table = context$table, sweeps = sweeps)
    plan$has_neighbours <- if (has_neighbours) TRUE
    drawn <- checked(routine(plan, resolved, asked, settings$limits), context$base, resolved)
    if (!is_simulated_forward(resolved)) {
      warn_closed_routes(context)
      n_sweeps <- sweeps[1] + prod(as.double(sweeps[-1]))
      if (!warn_stuck(context$table, resolved, n_sweeps)) warn_unmixed_sites(drawn[[2]])
    }
    drawn[[1]]
  }
  bases <- lapply(context$each, function(x) rates_to_keep(x$base))
  kept <- if (length(unique(bases)) == 1) bases[[1]] else stats::setNames(bases, seq_along(bases))
  list(
    base = context$base, kept = kept, given = given, resolved = resolved, n = settings$n, run = run
  )
}

# Whether nothing is known below the roots.
is_simulated_forward <- function(resolved) {
  below <- if (resolved$unit_name == "bridge") 2 else seq_len(ncol(resolved$codes))
  is_unknown <- resolved$sizes == 4
  all(is_unknown[as.integer(resolved$codes[unique(resolved$pattern), below])])
}

# A site that is updated alone can jump before a neighbour's fast jump only in the short time before
# that. So a history keeps its order for about as many sweeps as there are such jumps' mean waits in
# the edge. No comparison within the run can show it.
warn_stuck <- function(table, resolved, n_sweeps) {
  exits <- apply(table, c(1, 3:5), sum)
  excess <- apply(apply(exits, c(1, 4), function(x) diff(range(x))), 2, max)
  nodes <- resolved$nodes
  needed <- 2 * max(excess[nodes[["regime"]] %||% 1] * (nodes$end - nodes$start))
  if (needed > max(n_sweeps, 20)) {
    warn(
      "With so large a factor on so long a branch, the sampler may be stuck where it started. It ",
      "needs about ", show_count(signif(needed, 2)), " sweeps to change the order of neighbouring ",
      "jumps, and made ", show_count(n_sweeps), ". Raise `burnin` to that."
    )
  }
  needed > max(n_sweeps, 20)
}

context_rows <- function(plan, has_stays) {
  routine <- function(...) plan$run(rs_sample_context_rows, has_stays)
  draw_rows(has_stays, plan$base, plan$resolved, NULL, routine)
}

context_paths <- function(plan) {
  paths <- context_rows(plan, has_stays = TRUE)
  if (plan$resolved$unit_name == "edge") {
    attr(paths, "given") <- plan$given
    attr(paths, "rates") <- plan$kept
    attr(paths, "has_context") <- TRUE
  }
  paths
}

# The core numbers a triplet by its middle letter, and then by its left and right neighbours.
context_jumps <- function(plan) {
  jumps <- context_rows(plan, has_stays = FALSE)
  triplet <- as.integer(jumps$from)
  cells <- arrayInd(seq_len(prod(context_dim[-1])), context_dim[-1])
  cells[cells == 5L] <- NA
  jumps[c("from", "left", "right")] <- lapply(1:3, function(place) {
    structure(cells[triplet, place], levels = plan$base$states[], class = "factor")
  })
  jumps
}

context_stats <- function(plan, per, kinds) {
  # Bridges may differ in length, and then have zeros beyond their last site.
  sizes <- replace(plan$resolved, "pattern", list(seq_len(max(plan$resolved$lengths))))
  problem <- list(rates = plan$base, given = plan$given, resolved = sizes)
  is_by_context <- is.character(per) && "context" %in% per
  others <- if (is_by_context) per[per != "context"] else per
  question <- new_question(if (length(others) > 0 || !is_by_context) others, NULL, problem, plan$n)
  if (!is.null(kinds)) {
    check_argument(!is_by_context, kinds, "kinds", "left out where `per` has \"context\"")
    question <- c(question, read_context_kinds(kinds, plan$base))
  }
  if (is_by_context) {
    sides <- c(plan$base$states, "none")
    question$layers[5] <- 25 * question$layers[5]
    question$sizes <- c(5, 5, question$sizes)
    question$labels <- c(list(left = sides, right = sides), question$labels)
  }
  routine <- function(...) plan$run(rs_sample_context_stats, question, is_by_context)
  count_stats(routine, problem, question)
}

# As `read_kinds()`, for each cell of `[from, to, left, right]`.
read_context_kinds <- function(kinds, base) {
  if (length(dim(kinds)) <= 2) {
    read <- read_kinds(kinds, base)
    return(list(kinds = read$kinds, kind_of = rep_len(read$kind_of, prod(context_dim))))
  }
  is_valid <- is.atomic(kinds) && identical(unname(dim(kinds)), context_dim) && !is.complex(kinds)
  expected <- "a matrix of labels, or an array of them as from `substitution_kinds(rates)`"
  check_argument(is_valid, kinds, "kinds", expected)
  sides <- c("from", "to", "left", "right")
  if (setequal(names(dimnames(kinds)), sides)) {
    kinds <- aperm(kinds, sides)
  }
  order <- lapply(seq_along(sides), function(side) {
    wanted <- c(base$keys, "none")[seq_len(context_dim[side])]
    words <- name_words(paste0("`kinds`, in its dimension `", sides[side], "`,"), "letter", "label")
    match_names(dimnames(kinds)[[side]], wanted, words, dim(kinds)[side])
  })
  kinds <- do.call(`[`, c(list(kinds), order))
  cells <- context_cells()
  index_kinds(replace(kinds, cells$from == cells$to, NA))
}

# One site is drawn at a time. That reaches every history if each change that some neighbours allow
# also has a route that all neighbours allow.
warn_closed_routes <- function(context) {
  closed <- unlist(lapply(context$each, function(regime) {
    is_open <- regime$table > 0
    always <- apply(is_open, 1:2, all) + diag(4)
    which(apply(is_open, 1:2, any) & always %*% always %*% always == 0)
  }))[1]
  if (!is.na(closed)) {
    warn(
      "With these factors of 0, some neighbours block every route of the change ",
      show_values(jump_names(context$base$states, closed)), ". The sampler changes one site at a ",
      "time, and so may miss some histories. Use small factors in place of 0."
    )
  }
}
