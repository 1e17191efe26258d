# Compares fits by their likelihoods, if those are of the same thing.

#' Compare fits by likelihood-ratio tests
#'
#' Tests each fit against the one before it. The smaller model of each pair must be a special case
#' of the larger, which is not checked. Otherwise compare them by [AIC()].
#'
#' The likelihoods must be of the same thing. If they are not, `anova()` refuses, and `AIC()` and
#' `BIC()` warn:
#' * The observations must be the same, with the same `exact`, `obstype`, `censor` and
#'   `variable_only`. The names of the subjects do not matter, nor where each one's clock starts.
#'   If two panels give different likelihoods for their rows, `anova()` only warns.
#' * In a panel, both must include the first visits, or both be conditional on them: see
#'   [given_panel()]. If all subjects begin alike, `anova()` only warns.
#' * The trees must have the same shape, or one must resolve the other's polytomies.
#'
#' Covariates, cuts, partitions, branch lengths, roots and misclassification may differ, as these
#' are parts of the model.
#'
#' The p-value is from the chi-squared distribution. It is too large if the smaller model holds a
#' parameter at the edge of its range, as when it has a rate of 0 or one class fewer.
#'
#' @param object,... Two or more objects of class `ctmc_fit`, from [fit_rates()], usually from the
#'   smallest to the largest.
#' @param k A number: the penalty for each parameter, as in [AIC()].
#' @return A data frame of class `anova`, with a row for each fit. `Df` is its number of estimated
#'   parameters, and `logLik` its log-likelihood. `Chisq` is twice the gain of the larger fit over
#'   the smaller, and `Pr(>Chisq)` its p-value on the difference in `Df`. `AIC()` and `BIC()`
#'   give what they do for any model.
#' @family fitting
#' @examples
#' given <- given_endpoints(c(1, 1, 2, 2), c(1, 2, 1, 2), time = 1, count = c(80, 20, 20, 30))
#' equal <- fit_rates("ER", given)
#' different <- fit_rates("ARD", given)
#' anova(equal, different)
#' @importFrom stats anova
#' @export
anova.ctmc_fit <- function(object, ...) {
  fits <- list(object, ...)
  labels <- label_fits(substitute(list(object, ...)))
  # Users of `glm()` ask for the only test that there is.
  is_kept <- !(names(fits) %||% character(length(fits))) == "test"
  for (test in fits[!is_kept]) {
    if (!isTRUE(test %in% c("Chisq", "LRT"))) warn("The only `test` is \"Chisq\", which is used.")
  }
  fits <- fits[is_kept]
  labels <- make.unique(labels[is_kept])
  if (length(fits) < 2) {
    abort_input("`anova()` compares two or more fits. Fit the smaller model too, and pass both.")
  }
  for (i in seq_along(fits)) {
    check_argument(
      inherits(fits[[i]], "ctmc_fit"), fits[[i]], labels[i], "a fit from `fit_rates()`"
    )
  }
  check_comparable(fits, labels, abort_input)
  warn_other_lengths(lapply(fits, open_fit))
  df <- vapply(fits, `[[`, 0, "n_parameters")
  values <- vapply(fits, `[[`, 0, "log_likelihood")
  statistic <- ifelse(diff(df) == 0, NA, 2 * diff(values) * sign(diff(df)))
  worse <- which(statistic < -100 * negligible_gain)[1]
  if (!is.na(worse)) {
    warn(
      "Of ", show_values(labels[worse + 0:1]), ", the fit with more parameters has the lower ",
      "likelihood. Either the models are not nested, or it has missed its highest peak: start it ",
      "from the other's estimates."
    )
  }
  statistic <- pmax(statistic, 0)
  table <- data.frame(
    Df = df, logLik = values, Chisq = c(NA, statistic),
    "Pr(>Chisq)" = c(NA, stats::pchisq(statistic, abs(diff(df)), lower.tail = FALSE)),
    row.names = labels, check.names = FALSE
  )
  structure(table, heading = "Likelihood-ratio tests\n", class = c("anova", "data.frame"))
}

#' @rdname anova.ctmc_fit
#' @importFrom stats AIC BIC
#' @export
AIC.ctmc_fit <- function(object, ..., k = 2) {
  check_comparable(list(object, ...), label_fits(substitute(list(object, ...))), warn)
  NextMethod()
}

#' @rdname anova.ctmc_fit
#' @export
BIC.ctmc_fit <- function(object, ...) {
  check_comparable(list(object, ...), label_fits(substitute(list(object, ...))), warn)
  NextMethod()
}

# Two edges at a root count as one length, unless a model tells them apart.
warn_other_lengths <- function(fits) {
  fits <- Filter(function(fit) "lengths" %in% fit$model$fitted, fits)
  n_lengths <- vapply(fits, FUN.VALUE = 0, function(fit) {
    fit$n_parameters - sum(!fit$model$coefficients$is_held, fit$model[["n_counted"]])
  })
  n_edges <- vapply(fits, function(fit) nrow(fit$given$tree$edge), 0)
  if (length(unique(n_edges)) == 1 && length(unique(n_lengths)) > 1) {
    warn(
      "These fits count ", paste(unique(n_lengths), collapse = " and "), " branch lengths, as ",
      "only some of the models can tell where the root lies. That adds to the degrees of freedom ",
      "of the test. If the root is not meant to matter, fit all on `ape::unroot()` of the tree."
    )
  }
}

# The names of the fits that a `call` lists.
label_fits <- function(call) {
  vapply(seq_along(call)[-1], FUN.VALUE = "", function(i) {
    text <- if (is.language(call[[i]])) deparse1(call[[i]])
    if (isTRUE(nchar(text) <= 30)) text else paste("Fit", i - 1)
  })
}

# Makes a `complaint` of the first of some `fits` whose likelihood is of another thing than that of
# the one before it.
check_comparable <- function(fits, labels, complain) {
  is_ours <- vapply(fits, inherits, NA, "ctmc_fit")
  if (sum(is_ours) < 2) {
    return()
  }
  likelihoods <- lapply(fits[is_ours], function(fit) likelihood_of(open_fit(fit)))
  for (i in seq_along(likelihoods)[-1]) {
    pair <- paste(vapply(labels[is_ours][i - 1:0], show_values, ""), collapse = " and ")
    # A warning gives its message, and one is enough for `AIC()`.
    complaint <- check_pair(likelihoods[[i]], likelihoods[[i - 1]], pair, complain)
    if (!is.null(complaint) && identical(complain, warn)) break
  }
}

# `a` and `b` are from `likelihood_of()`, and `pair` names their fits.
check_pair <- function(a, b, pair, complain) {
  if (!isTRUE(all.equal(a$observed, b$observed, tolerance = 1e-9, check.attributes = FALSE))) {
    return(complain(
      pair, " are fits to different data, so their likelihoods cannot be compared. Fit both to ",
      "the same observations",
      if (is.null(a$splits)) {
        ", in the same unit of time. If a covariate is missing in some rows, drop those for both."
      } else {
        ". Codons, nucleotides and amino acids are not the same."
      }
    ))
  }
  if (has_other_sets(a, b)) {
    return(complain(
      pair, " have one `censor` code for different states, so they are fits to different ",
      "observations. Give both the same `censor`."
    ))
  }
  if (!identical(a$has_first, b$has_first)) {
    # Where all begin alike, to take that as given is a model of the first visit too.
    return((if (a$begins_alike) warn else complain)(
      "Of ", pair, ", one likelihood includes the subjects' first visits, and the other is ",
      "conditional on them. Their difference is then partly about those visits. Give both ",
      "panels `initial`, or give neither and mark the first visits with `obstrue`."
    ))
  }
  if (!all(a$splits %in% b$splits) && !all(b$splits %in% a$splits)) {
    return(complain(
      pair, " are fits on trees of different shapes, so neither model is a case of the other, ",
      "and their degrees of freedom leave out the choice of tree. Fit both on one tree."
    ))
  }
  if (!isTRUE(all.equal(a$likelihoods, b$likelihoods, check.attributes = FALSE))) {
    warn(
      pair, " have different likelihoods in their panels. They can be compared only if both ",
      "are densities of the same readings, with no constant left out."
    )
  }
}

# With other hidden states, a code may stand for others and still mean the same reading.
has_other_sets <- function(a, b) {
  codes <- intersect(names(a$censor), names(b$censor))
  setequal(a$states, b$states) && !all(unlist(Map(setequal, a$censor[codes], b$censor[codes])))
}

# What a fit's likelihood is of: what was `observed`; the `splits` of any tree; and for a panel,
# whether it `has_first` visit of each subject or is conditional on it, whether it
# `begins_alike`, and any `likelihoods` of its rows and its `censor` among the `states`.
likelihood_of <- function(fit) {
  given <- fit$given
  size <- count_observations(given, fit$model$states)
  likelihood <- observed_in(given, fit$model$states)
  likelihood$observed <- c(likelihood$observed, list(names(size), unname(size)))
  if (!is.null(given[["tree"]])) {
    keys <- clade_keys(given$tree)
    likelihood$splits <- pmin(c(keys), attr(keys, "all") - c(keys))
  }
  likelihood
}

# The part of that which each kind of observations has. It leaves out all that belongs to a model.
observed_in <- function(given, states) UseMethod("observed_in")

#' @export
observed_in.ctmc_endpoints <- function(given, states) {
  n <- count_bridges(given)
  ends <- vapply(given$ends, paste, "", collapse = "\r", USE.NAMES = FALSE)
  rows <- given[["kept"]] %||% seq_len(n)
  columns <- list(as.character(given$starts)[given$origin], ends[given$target], given$time)
  columns <- lapply(columns, function(x) rep_len(x, n)[rows])
  # One table may be divided by a covariate, and the other not.
  distinct <- number_rows(columns)
  counts <- rep_len(as.double(given[["counts"]] %||% 1), length(rows))
  counts <- sum_by(counts, distinct$index, length(distinct$first))
  list(observed = c(lapply(columns, `[`, distinct$first), list(counts)))
}

# A subject's likelihood depends neither on its name nor on when its clock starts, so the subjects
# are put in an order of their own.
#' @export
observed_in.ctmc_panel <- function(given, states) {
  visits <- given$visits
  state <- as.character(given$labels)[visits$label]
  type <- replace(visit_obstypes(given), !is.na(match_as_written(state, given$exact)), 3L)
  is_seen <- !is.na(state) | type != 1 | !is.null(given[["likelihoods"]])
  kept <- setdiff(which(is_seen), given[["unseen"]])
  is_included <- includes_first(given, states)[visits$label] |
    duplicated(visits$subject) & !is.null(given[["initial"]])
  # A lone visit that is taken as given says nothing.
  kept <- kept[is_included[kept] | tabulate(visits$subject[kept])[visits$subject[kept]] > 1]
  # Readings that have no names of their own are named as the states are.
  errors <- given[["misclassification"]]
  is_as_states <- !is_hidden_panel(given) ||
    (identical(nrow(errors), length(states$states)) && all(colnames(errors) %in% states$states))
  if (is.numeric(given$labels) && is_as_states) {
    named <- states$states[match(given$labels, states$numbers)][visits$label]
    state <- ifelse(is.na(named), state, named)
  }
  # `exact` and `censor` may give by number what the data give by name, or the reverse.
  type[state %in% states$states[exact_rows(given$exact, states)]] <- 3L
  by_name <- function(set) or_null(states$states[match_set(set, states, identity)]) %||% set
  subject <- match(visits$subject[kept], unique(visits$subject[kept]))
  is_first <- !duplicated(subject)
  first <- kept[is_first]
  columns <- list(
    visits$time[kept] - visits$time[first][subject], state[kept], replace(type[kept], is_first, 1L)
  )
  histories <- vapply(split(paste(columns[[2]], columns[[3]]), subject), paste, "", collapse = " ")
  moments <- rowsum(columns[[1]] * sqrt(1 + sequence(tabulate(subject))), subject)
  has_first <- is_included[first]
  order <- order(histories, signif(moments, 7), has_first, method = "radix")
  list(
    observed = lapply(columns, `[`, order(order(order)[subject])), has_first = has_first[order],
    begins_alike = !anyNA(state[first]) && all(state[first] == state[first[1]]),
    likelihoods = if (!is.null(given[["likelihoods"]])) sort(given$likelihoods[visits$label, ]),
    censor = lapply(given[["censor"]], by_name), states = states$states
  )
}

# Whether each label at a first visit has a probability in the likelihood, and is not taken as
# given.
includes_first <- function(given, states) {
  code <- match_as_written(given$labels, names(given$censor))
  later <- suppressWarnings(panel_likelihoods(given, code, states))
  if (is.null(given[["initial"]])) {
    return(is_doubtful_reading(given, later, states))
  }
  initial <- suppressWarnings(by_state(t(given$initial), names(given$initial), states, "`initial`"))
  abs(c(initial %*% later) - 1) > 1e-9
}

#' @export
observed_in.ctmc_tips <- function(given, states) {
  tree <- given$tree
  inner <- given[["inner"]]
  keys <- clade_keys(tree)
  keys <- c(keys, attr(keys, "all"))[match(inner, tree$edge[, 2], nrow(tree$edge) + 1)]
  tips <- bare_tips(tree)
  nodes <- c(order_labels(tips), inner[order(keys)])
  seen <- given$nodes$evidence[last_at_places(given$nodes, nrow(tree$edge) + 1)[nodes]]
  likelihoods <- given[["likelihoods"]]
  list(observed = list(
    sort_labels(tips), sort(keys),
    if (is.null(likelihoods)) as.character(given$labels)[seen] else likelihoods[seen, ]
  ))
}

#' @export
observed_in.ctmc_alignment <- function(given, states) {
  reading <- alignment_sets(given$alignment, states)
  # Letters are the same if they allow the same states, however they are written.
  sets <- split(
    upper_case(states$states)[reading$states], rep(seq_along(reading$sizes), reading$sizes)
  )
  labels <- vapply(sets, function(x) paste(sort(chartr("U", "T", x)), collapse = "/"), "")
  labels[reading$sizes == length(states$states)] <- "?"
  names <- bare_tips(given$tree)
  tips <- order_labels(names)
  codes <- matrix(as.integer(reading$codes), nrow(reading$codes))[, tips, drop = FALSE]
  # A partition divides the patterns, so they are numbered afresh.
  keys <- do.call(paste, lapply(seq_along(tips), function(tip) labels[codes[, tip]]))
  distinct <- sort_labels(unique(keys))
  counts <- sum_by(as.double(count_by_pattern(reading)), match(keys, distinct), length(distinct))
  list(observed = list(names[tips], distinct, counts, given[["variable_only"]]))
}
