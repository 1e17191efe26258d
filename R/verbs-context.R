# The verbs that draw, under rates that depend on the neighbours.

# All that a run of the Gibbs sampler needs, and its `run`: a function that calls a routine, checks
# the mixing, and returns the routine's result.
plan_sweeps <- function(rates, given, n, method, threads, burnin, thin) {
  given <- with_observations(rates, given)$given
  context <- read_context(rates)
  resolved <- resolve_sequences(given, context)
  settings <- draw_settings(n, method, threads)
  if (!settings$method %in% c("auto", "uniformization")) {
    abort(
      "method", "Rates that depend on the neighbours are drawn by uniformization, not by ",
      show_values(settings$method), " sampling. Leave out `method`."
    )
  }
  sweeps <- c(check_count(burnin, "burnin", 0), check_count(thin, "thin"), settings$n)
  run <- function(routine, asked) {
    plan <- list(table = context$table, sweeps = sweeps)
    drawn <- checked(routine(plan, resolved, asked, settings$limits), context$base, resolved)
    if (drawn[[2]][1] > 0) {
      warn_closed_routes(context)
    }
    warn_unmixed_sites(drawn[[2]])
    drawn[[1]]
  }
  list(base = context$base, given = given, resolved = resolved, n = settings$n, run = run)
}

context_rows <- function(plan, has_stays) {
  routine <- function(...) plan$run(rs_sample_context_rows, has_stays)
  draw_rows(has_stays, plan$base, plan$resolved, NULL, routine)
}

context_paths <- function(plan) {
  paths <- context_rows(plan, has_stays = TRUE)
  if (plan$resolved$unit_name == "edge") {
    attr(paths, "given") <- plan$given
    attr(paths, "rates") <- rates_to_keep(plan$base)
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
  question <- new_question(per, NULL, problem, plan$n)
  if (!is.null(kinds)) {
    question <- c(question, read_context_kinds(kinds, plan$base))
  }
  count_stats(function(...) plan$run(rs_sample_context_stats, question), problem, question)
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
  is_open <- context$table > 0
  always <- apply(is_open, 1:2, all) + diag(4)
  closed <- which(apply(is_open, 1:2, any) & always %*% always %*% always == 0)[1]
  if (!is.na(closed)) {
    warn(
      "With these factors of 0, some neighbours block every route of the change ",
      show_values(jump_names(context$base$states, closed)), ". The sampler changes one site at a ",
      "time, and so may miss some histories. Use small factors in place of 0."
    )
  }
}
