# `make optima`: how many small random fits end below the best peak that is known, how many limits
# of profile intervals an independent optimiser contradicts, and what is lost without each of the
# optimiser's moves and starts. An argument runs only "fits", "profiles" or "parts".

source("bench/helpers.R")
source("bench/helpers-iqtree.R")
source("bench/helpers-optima.R")
options(ctmcbridge.threads = 1)

wanted <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else c("fits", "profiles", "parts")
counts <- c(
  bridges = 300, cohorts = 200, hidden = 100, characters = 200, genes = 100, functions = 40,
  "large trees" = 20
)
each <- function(x, f) {
  results <- parallel::mclapply(x, f)
  for (result in results) if (inherits(result, "try-error")) stop(result)
  results
}
problem <- function(family, seed) withr::with_seed(seed, families[[family]]())

# The `value` of some code, or NULL after a classed error, and whether it `warns`.
outcome <- function(code) {
  warns <- FALSE
  value <- withCallingHandlers(tryCatch(code, ctmcbridge_error = function(error) NULL),
    warning = function(warning) {
      warns <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  list(value = value, warns = warns)
}

value_of <- function(arguments) {
  fit <- outcome(do.call(fit_rates, arguments))$value
  max(if (!is_swapped(fit$given)) fit$log_likelihood, -Inf)
}

# The best of an independent optimiser, of the models that this one contains, and of IQ-TREE.
best_known <- function(arguments) {
  name <- if (is.character(arguments$model)) arguments$model else ""
  has_lengths <- isTRUE(arguments$fit_lengths)
  smaller <- setdiff(c(sub("+I", "", name, fixed = TRUE), sub("+G", "", name, fixed = TRUE)), name)
  smaller <- c(smaller, switch(name, ARD = "SYM", SYM = "ER"))
  sequences <- attr(arguments, "sequences")
  max(
    independent_optimum(arguments, if (has_lengths) 3 else 12),
    vapply(smaller, function(name) value_of(replace(arguments, "model", name)), 0),
    if (!is.null(sequences) && nzchar(Sys.which("iqtree2"))) {
      run_iqtree(arguments$given$tree, sequences, sub("[+]", "+F+", name))$optimum
    }
  )
}

count_misses <- function(family) {
  fits <- do.call(rbind, each(seq_len(counts[family]), function(seed) {
    arguments <- problem(family, seed)
    fit <- outcome(do.call(fit_rates, arguments))
    best <- withr::with_seed(seed, best_known(arguments))
    is_low <- best - max(fit$value$log_likelihood, -Inf) > 0.01
    c(low = is_low, silently = is_low && !fit$warns, not_converged = !isTRUE(fit$value$converged))
  }))
  c(fits = nrow(fits), colSums(fits))
}

# A finite limit should have a deviance of 3.84, and an infinite one less than that far out.
check_limits <- function(arguments) {
  fit <- outcome(do.call(fit_rates, arguments))$value
  i <- sample(length(coef(fit)), 1)
  row <- fit$model$coefficients[i, ]
  limits <- outcome(confint(fit, i, method = "profile"))
  if (is.null(limits$value) || limits$warns) {
    return(c(limits = 2, complaints = 2, contradicted = 0))
  }
  is_wrong <- function(limit, side) {
    is_open <- limit %in% c(row$lower, row$upper)
    if (is_open && (side * row$value == Inf || row$scale == "argument")) {
      return(FALSE)
    }
    far <- max(side * row$value, 0, na.rm = TRUE) + if (grepl("bmi", row$name)) 1 else 6
    held <- stats::setNames(if (is_open) side * far else limit, row$name)
    arguments$fixed <- held
    deviance <- 2 * (c(logLik(fit)) - max(independent_optimum(arguments, 8), value_of(arguments)))
    if (is_open) deviance > 3.84 + 0.1 else abs(deviance - 3.84) > 0.1
  }
  limits <- c(limits$value)
  is_there <- !is.na(limits)
  wrong <- unlist(Map(is_wrong, limits[is_there], c(-1, 1)[is_there]))
  c(limits = sum(is_there), complaints = 0, contradicted = sum(wrong))
}

count_contradictions <- function(family) {
  check <- function(seed) withr::with_seed(seed, check_limits(problem(family, seed)))
  Reduce(`+`, each(1:20, check))
}

# What stands in for each move and kind of start.
unchanged <- function(point, ...) point
nothing <- function(...) NULL
switched_off <- list(
  warm_up = unchanged, stretch = nothing, settle_zeros = unchanged,
  newton_step = nothing, revive = nothing, scaled_start = nothing,
  scattered_start = nothing, rival_starts = nothing, contained_starts = nothing
)

# Each of some problems is fitted with all the parts, and then without each.
compare_parts <- function() {
  cases <- do.call(c, lapply(names(counts), function(x) Map(list, x, seq_len(counts[x] %/% 5 + 8))))
  own <- asNamespace("ctmcbridge")
  n_steps <- 0
  replace_own <- function(name, f) utils::assignInNamespace(name, f, "ctmcbridge")
  expect_score <- own$expect_score
  replace_own("expect_score", function(...) {
    n_steps <<- n_steps + 1
    expect_score(...)
  })
  fit_without <- function(part, arguments) {
    if (part != "nothing") {
      kept <- own[[part]]
      replace_own(part, switched_off[[part]])
      on.exit(replace_own(part, kept))
    }
    n_steps <<- 0
    fit <- outcome(do.call(fit_rates, arguments))$value
    c(max(fit$log_likelihood, -Inf), n_steps, sum(fit$coefficients == -Inf))
  }
  parts <- stats::setNames(nm = c("nothing", names(switched_off)))
  results <- simplify2array(each(cases, function(case) {
    vapply(parts, fit_without, numeric(3), do.call(problem, case))
  }))
  gaps <- apply(results[1, , ], 2, function(x) max(x) - x)
  cbind(
    fits = length(cases), lower = rowSums(gaps > 0.01), zeros = rowSums(results[3, , ]),
    "E steps" = round(rowSums(results[2, , ]) / sum(results[2, 1, ]), 2)
  )
}

if ("fits" %in% wanted) print(t(sapply(names(counts), count_misses)))
if ("profiles" %in% wanted) print(t(sapply(names(counts)[1:5], count_contradictions)))
if ("parts" %in% wanted) print(compare_parts())
