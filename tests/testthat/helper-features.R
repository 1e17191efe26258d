# The features of a model, listed once, and seeded problems that cover every pair of them.

data_kinds <- c("endpoints", "panel", "tips", "alignment")
model_kinds <- c("matrix", "named", "function", "nucleotides", "codons", "proteins")
tree_kinds <- c("tips", "alignment")

# A feature is stated by some `arguments` of the constructors or of `fit_rates()`. It goes with one
# of each element of `with`, and with none `without`.
feature <- function(arguments = NULL, with = list(), without = NULL) {
  list(arguments = arguments, with = with, without = without)
}

features <- list(
  endpoints = feature(c("from", "to", "time")),
  panel = feature(c("formula", "subject", "data")),
  tips = feature(c("tree", "states")),
  alignment = feature("alignment"),
  matrix = feature("model"),
  named = feature(),
  "function" = feature(c("lower", "upper", "counted_df")),
  nucleotides = feature(with = list("alignment")),
  codons = feature("code", list("alignment")),
  proteins = feature(with = list("alignment")),
  exchanges = feature(with = list("nucleotides")),
  frequencies = feature(with = list("nucleotides")),
  asc = feature(with = list("variable_only", c("nucleotides", "proteins"))),
  beta_omegas = feature(NULL, list("codons", "mixture"), "covariates"),
  branch_site_null = feature(with = list("codons", "mixture", "covariates")),
  marks = feature(with = list("codons", "covariates")),
  stops = feature("stops", list("codons", "missing")),
  covariates = feature("covariates", list(c("matrix", "named", "function", "codons"))),
  cuts = feature("cuts", list(c("matrix", "named", "function")), "lengths"),
  effects = feature("effects", list("covariates", c("matrix", "named"))),
  partition = feature("partition", list("alignment")),
  ties = feature("equal", list("matrix")),
  held = feature("fixed"),
  start = feature("start"),
  mixture = feature(with = list(c("function", "nucleotides", "codons", "proteins"))),
  misclassification = feature("misclassification", list("panel")),
  fit_misclassification = feature("fit_misclassification", list("misclassification")),
  obstrue = feature("obstrue", list("misclassification")),
  likelihoods = feature(NULL, list(c("panel", "tips")), c("misclassification", "censor")),
  initial = feature("initial", list("panel")),
  fit_initial = feature("fit_initial", list(c("initial", "root"))),
  exact = feature("exact", list("panel")),
  jumps = feature("obstype", list("panel"), c("misclassification", "likelihoods")),
  censor = feature("censor"),
  missing = feature(),
  root = feature("root", list(tree_kinds)),
  counts = feature("count", list(c("endpoints", "alignment"))),
  variable_only = feature("variable_only", list("alignment")),
  blocks = feature("blocks", list("alignment")),
  lengths = feature("fit_lengths", list(tree_kinds))
)

# Rates that depend on the neighbours have no fit, and go with only these features.
context_features <- c(
  features[c("endpoints", "alignment", "matrix", "ties", "censor", "missing", "blocks")],
  list(
    covariates = feature(with = list("alignment")), cuts = feature(with = list("alignment")),
    marks = feature(with = list("covariates")), root = feature(with = list("alignment")),
    counts = feature(with = list("endpoints")), spectrum = feature(), one_strand = feature(),
    other_order = feature(), plain_regime = feature(with = list(c("covariates", "cuts")))
  )
)

is_conflicting <- function(set, among) {
  sum(set %in% data_kinds) > 1 || sum(set %in% model_kinds) > 1 || !all(set %in% names(among)) ||
    any(unlist(lapply(among[set], `[[`, "without")) %in% set)
}

# A `set` of features with all that they need, or NULL if they cannot occur together.
complete_features <- function(set, among = features) {
  if (is_conflicting(set, among)) {
    return(NULL)
  }
  needs <- c(unlist(lapply(among[set], `[[`, "with"), FALSE), list(data_kinds, model_kinds))
  choices <- Find(function(choices) !any(choices %in% set), needs)
  if (is.null(choices)) {
    return(set)
  }
  for (choice in choices[sample.int(length(choices))]) {
    whole <- complete_features(c(set, choice), among)
    if (!is.null(whole)) break
  }
  whole
}

# Sets of at most about `size` features, in which each pair that can occur together does.
covering_sets <- function(among = features, size = 8) {
  pairs <- utils::combn(names(among), 2, simplify = FALSE)
  left <- Filter(function(pair) !is.null(complete_features(pair, among)), sample(pairs))
  sets <- list()
  while (length(left) > 0) {
    set <- left[[1]]
    for (pair in left) {
      wider <- union(set, pair)
      if (length(wider) <= size && !is.null(complete_features(wider, among))) set <- wider
    }
    set <- intersect(names(among), complete_features(set, among))
    sets <- c(sets, list(set))
    left <- Filter(function(pair) !all(pair %in% set), left)
  }
  sets
}

# A problem has
# * `has`, which says whether it has any of some features;
# * its `states`, its `tree` and `design`, and the true probabilities and `truth` of its
#   coefficients;
# * `tables`, which gives the rates by class at any coefficients and any row of `all_regimes`.
new_problem <- function(set) {
  has <- function(...) any(c(...) %in% set)
  states <- if (has("codons")) rownames(rates_gy(1, 1)) else c("A", "C", "G", "T")
  if (has("proteins")) states <- rownames(rates_protein("LG"))
  n_tips <- if (has("tips")) 200 - 140 * has("lengths") else 5
  problem <- list(set = set, has = has, states = states, cut = if (has("cuts")) 0.45)
  if (has(tree_kinds)) {
    problem$tree <- ape::rtree(n_tips, rooted = FALSE, br = function(n) stats::runif(n, 0.1, 0.4))
    n_edges <- nrow(problem$tree$edge)
    problem$design <- data.frame(
      g = rep_len(c("u", "v"), n_edges), w = rep_len(c(1, 1, 2), n_edges)
    )
  }
  problem$errors <- rbind(
    c(0.9, 0.1, 0, 0), c(0.1, 0.8, 0.1, 0), c(0, 0.15, 0.85, 0), c(0, 0, 0, 1)
  )
  dimnames(problem$errors) <- rep(list(c("A", "C", "G", "T")), 2)
  problem$first <- if (has("codons")) {
    stats::setNames(prop.table(grepl("^[ACG](.)\\1", states)), states)
  } else if (has("proteins")) {
    stats::setNames(prop.table(states %in% c("A", "D", "L", "N")), states)
  } else {
    c(A = 0.5, C = 0.3, G = 0.2, T = 0)
  }
  problem$truth <- true_coefficients(problem)
  problem$tables <- function(values, regime) problem_tables(problem, values, regime)
  problem
}

# F3x4 frequencies with hardly a stop among them, so that counting the sense codons finds them.
codon_truth <- function() {
  first <- c(A = 0.33, C = 0.33, G = 0.33, T = 0.01)
  codons <- rownames(rates_gy(1, 1))
  stats::setNames(prop.table(unname(first[substr(codons, 1, 1)])), codons)
}

allowed_jumps <- function(problem) {
  states <- problem$states
  allowed <- matrix(problem$has("named"), 4, 4, dimnames = list(states, states))
  allowed[cbind(c("A", "C", "G", "C", "T"), c("C", "G", "A", "T", "A"))] <- TRUE
  allowed & diag(4) == 0 & c(TRUE, TRUE, TRUE, !problem$has("exact"))
}

# The name of each jump's rate.
rate_names <- function(problem) {
  names <- outer(problem$states, problem$states, paste, sep = "-")
  names[names %in% c("A-C", "G-A") & problem$has("ties")] <- "tied"
  replace(names, problem$has("named"), "rate")
}

# Those that a problem lacks are never asked for.
true_coefficients <- function(problem) {
  rates <- c("A-C" = 0.9, "C-G" = 0.7, "G-A" = 0.8, "C-T" = 0.4, "T-A" = 1, tied = 0.9, rate = 0.35)
  effects <- c(
    gv = 0.4, "log(w)" = 0.3, w = 0.2, period2 = -0.3, partition2 = 0.3, "gv:period2" = 0.2
  )
  sequences <- c(
    kappa = 3, shape = 1, omega = 0.4, omega0 = 0.1, p0 = 0.6, omega.u = 0.3, omega.v = 0.9,
    omega.background = 0.3, omega2 = 4, share0 = 0.7, p2 = 0.3, p = 1.2, q = 1.8, AC = 0.5, AG = 2,
    CT = 4, freqA = 2, freqC = 1.5, freqG = 0.8
  )
  odds <- log(problem$first / problem$first[problem$first > 0][1])
  c(
    log(rates),
    stats::setNames(rep(effects, each = 7), outer(names(rates), names(effects), paste, sep = ":")),
    speed = 1, ratio = 1.5, effect = 0.4, fast = 5, sequences,
    stats::setNames(rep(sequences, 2), outer(names(sequences), 1:2, paste, sep = ".")),
    speed.2 = 1.5,
    stats::setNames(odds, paste0("initial:", names(odds)))[is.finite(odds)],
    "misclassification:A-C" = log(1 / 9), "misclassification:C-A" = log(1 / 8),
    "misclassification:C-G" = log(1 / 8), "misclassification:G-C" = log(15 / 85)
  )
}

# The `rates` of each class, and their `weights`. `regime` has `g`, `w`, `period` and `partition`.
problem_tables <- function(problem, values, regime) {
  has <- problem$has
  if (has("nucleotides", "codons", "proteins")) {
    return(sequence_tables(problem, values, regime))
  }
  is_v <- has("covariates") && regime$g == "v"
  is_late <- has("cuts") && regime$period == 2
  is_second <- has("partition") && regime$partition == 2
  names <- rate_names(problem)
  if (has("function")) {
    base <- allowed_jumps(problem) * ifelse(names == "A-C", values[["ratio"]], 0.7)
    shifts <- is_v - is_late + is_second + if (has("covariates")) log(regime$w) else 0
    rates <- base * values[["speed"]] * exp(if (shifts != 0) values[["effect"]] * shifts else 0)
    if (has("mixture")) {
      return(list(rates = list(rates / 2, rates * values[["fast"]] / 2), weights = c(0.6, 0.4)))
    }
    return(list(rates = list(rates), weights = 1))
  }
  effect <- function(term) {
    own <- values[paste0(outer(problem$states, problem$states, paste, sep = "-"), ":", term)]
    shared <- values[paste0(names, ":", term)]
    ifelse(is.na(shared), ifelse(is.na(own), 0, own), shared)
  }
  w <- if (has("covariates")) regime$w else 1
  logs <- values[names] + is_v * effect("gv") + is_late * effect("period2") +
    is_second * effect("partition2") + (is_v && is_late) * effect("gv:period2") +
    log(w) * effect("log(w)") + has("covariates") * w * effect("w")
  offset <- has("effects") * log(w) * (names %in% c("C-G", "rate"))
  list(rates = list(ifelse(allowed_jumps(problem), exp(logs + offset), 0)), weights = 1)
}

sequence_tables <- function(problem, values, regime) {
  has <- problem$has
  part <- if (has("partition")) as.integer(regime$partition)
  of <- function(name) values[[paste(c(name, part), collapse = ".")]]
  freq <- problem$freq[[part %||% 1]] %||% codon_truth()
  rates <- if (has("codons")) {
    codon_tables(has, of, freq, regime$g)
  } else {
    plain <- if (has("proteins")) rates_protein("WAG") else nucleotide_table(has, of)
    if (has("mixture")) rates_gamma(plain, of("shape")) else plain
  }
  if (!has("mixture")) {
    rates <- list(rates = list(rates), weights = 1)
  }
  speeds <- if (has("partition")) c(1, values[["speed.2"]])
  speed <- if (has("partition")) speeds[part] / mean(speeds) else 1
  order <- function(x) speed * x[problem$states, problem$states]
  list(rates = lapply(rates$rates, order), weights = rates$weights)
}

# HKY or TIM2.
nucleotide_table <- function(has, of) {
  freq <- if (has("frequencies")) vapply(paste0("freq", c("A", "C", "G")), of, 0) else rep(1, 3)
  pairs <- if (has("exchanges")) {
    c(AC = of("AC"), AG = of("AG"), AT = of("AC"), CG = 1, CT = of("CT"), GT = 1)
  } else {
    c(AC = 1, AG = of("kappa"), AT = 1, CG = 1, CT = of("kappa"), GT = 1)
  }
  rates_gtr(pairs, stats::setNames(prop.table(c(freq, 1)), c("A", "C", "G", "T")))
}

# With covariates, these are the branch model and the branch-site model, for the branches of group
# `g`.
codon_tables <- function(has, of, freq, g) {
  with_omegas <- function(...) rates_gy(of("kappa"), ..., freq = freq, code = 12)
  if (!has("mixture")) {
    group <- if (has("covariates")) group_column(has, g)[[1]]
    return(with_omegas(of(paste(c("omega", group), collapse = "."))))
  }
  if (has("beta_omegas")) {
    omega <- c(stats::qbeta(1:10 / 10 - 0.05, of("p"), of("q")), 1)
    return(with_omegas(omega, weights = c(rep(of("p0") / 10, 10), 1 - of("p0"))))
  }
  omega <- c(of("omega0"), 1)
  if (!has("covariates")) {
    return(with_omegas(omega, weights = c(of("p0"), 1 - of("p0"))))
  }
  weights <- c(outer(c(of("share0"), 1 - of("share0")), c(1 - of("p2"), of("p2"))))
  selected <- if (has("branch_site_null")) 1 else of("omega2")
  with_omegas(c(omega, if (g == "v") rep(selected, 2) else omega), weights = weights)
}

# The covariate `g` as the package knows it.
group_column <- function(has, g) {
  if (has("marks")) list(mark = ifelse(g == "v", "v", "background")) else list(g = paste(g))
}

marked_tree <- function(problem) {
  tree <- problem$tree
  is_marked <- seq_len(max(tree$edge)) %in% tree$edge[problem$design$g == "v", 2]
  labels <- paste0(c(tree$tip.label, character(tree$Nnode)), ifelse(is_marked, "{v}", ""))
  tips <- seq_along(tree$tip.label)
  replace(tree, c("tip.label", "node.label"), list(labels[tips], labels[-tips]))
}

# The regimes of `given`, with the columns of `all_regimes` that it has.
own_regimes <- function(given) {
  regimes <- regimes(given)
  if (!is.null(regimes[["log(w)"]])) regimes$w <- exp(regimes[["log(w)"]])
  if (!is.null(regimes[["mark"]])) regimes$g <- ifelse(regimes$mark == "v", "v", "u")
  regimes
}

# The rates in the regimes of `given`, as a user would pass them with no fit.
plain_rates <- function(problem, values, given) {
  regimes <- own_regimes(given)
  tables <- lapply(
    seq_len(nrow(regimes)), function(i) problem$tables(values, regimes[i, , drop = FALSE])
  )
  order <- problem$order %||% problem$states
  tables <- rapply(tables, function(x) x[order, order], "matrix", how = "replace")
  names(tables) <- if (identical(names(regimes), "partition")) {
    regimes$partition
  } else {
    seq_along(tables)
  }
  if (problem$has("partition") && problem$has("mixture") && !problem$has("function")) {
    return(lapply(split(tables, regimes$partition), function(own) {
      join_tables(stats::setNames(own, seq_along(own)), TRUE)
    }))
  }
  join_tables(tables, problem$has("mixture"))
}

join_tables <- function(tables, is_mixture) {
  classes <- lapply(seq_along(tables[[1]]$weights), function(class) {
    by_regime <- lapply(tables, function(x) x$rates[[class]])
    if (length(by_regime) == 1) by_regime[[1]] else by_regime
  })
  if (is_mixture) rates_mixture(classes, tables[[1]]$weights) else classes[[1]]
}

# The arguments of the constructor that belong to the model. `errors`, `first` and `tree` may be
# estimates.
given_arguments <- function(problem) {
  has <- problem$has
  first <- problem$first
  # Regimes with effects on some rates share no stationary distribution.
  is_equal <- has("alignment") && has("matrix", "named") && has("covariates", "cuts")
  Filter(length, list(
    tree = if (has("marks")) marked_tree(problem) else problem$tree,
    cuts = problem$cut, exact = if (has("exact")) "T",
    covariates = if (has("covariates") && has("panel")) ~ g + log(w),
    root = if (has("root")) first else if (is_equal) "equal",
    initial = if (has("initial")) first, variable_only = if (has("variable_only")) TRUE,
    misclassification = if (has("misclassification")) problem$errors,
    stops = if (has("stops")) "missing"
  ))
}

# Observations of `data`, which is from `simulate_data()`, with all those arguments but some.
problem_given <- function(problem, data, without = NULL) {
  arguments <- c(data, given_arguments(problem))
  kind <- intersect(data_kinds, problem$set)
  do.call(paste0("given_", kind), arguments[!names(arguments) %in% without])
}

fit_arguments <- function(problem, given) {
  has <- problem$has
  names <- rate_names(problem)
  kappa <- paste0(if (has("exchanges")) "AG" else "kappa", ".2"[has("partition")])
  held <- c(
    matrix = "C-T", named = "rate", "function" = "ratio", nucleotides = kappa, codons = kappa,
    proteins = c("shape"[has("mixture") && !has("partition")], "speed.2"[has("partition")], NA)[1]
  )
  kind <- intersect(model_kinds, problem$set)
  further <- c("g", "offset(log(w))", "g * period"[has("cuts")], "partition"[has("partition")])
  offset <- stats::reformulate(further)
  started <- c(matrix = "T-A"[!has("exact")], named = "rate", nucleotides = kappa, codons = kappa)
  started <- started[names(started) == kind]
  started <- c(started, "misclassification:A-C"[has("fit_misclassification")])
  arguments <- model_arguments(problem, kind, given)
  arguments$start <- c(arguments$start, if (has("start")) problem$truth[started] + 1)
  Filter(length, c(arguments, list(
    fixed = if (has("held") && !is.na(held[[kind]])) problem$truth[held[[kind]]],
    equal = if (has("ties")) list(rates = replace(names, names != "tied", NA)),
    effects = if (has("effects")) {
      if (has("named")) offset else list("A-C" = ~ log(w), "C-G" = offset)
    },
    fit_misclassification = has("fit_misclassification"), fit_initial = has("fit_initial"),
    fit_lengths = has("lengths")
  )))
}

model_arguments <- function(problem, kind, given) {
  is_mixture <- problem$has("mixture")
  has_regimes <- problem$has("covariates", "cuts", "partition")
  switch(kind,
    matrix = list(model = allowed_jumps(problem)),
    named = list(model = "ER"),
    nucleotides = ,
    proteins = list(model = sequence_model_name(problem$has)),
    codons = list(model = codon_model_name(problem$has), code = 12),
    list(
      model = function(...) plain_rates(problem, c(...), given),
      start = 1.3 * problem$truth[c("speed", "ratio", "effect"[has_regimes], "fast"[is_mixture])],
      lower = if (has_regimes) c(effect = -Inf)
    )
  )
}

sequence_model_name <- function(has) {
  base <- c("K80", "HKY+FO", "TIM2e", "TIM2+FO")[1 + has("frequencies") + 2 * has("exchanges")]
  paste0(if (has("proteins")) "WAG" else base, "+G"[has("mixture")], "+ASC"[has("asc")])
}

codon_model_name <- function(has) {
  name <- c("M0", "M1a", "MA")[1 + has("mixture") * (1 + has("covariates"))]
  c("M8a"[has("beta_omegas")], "MA0"[has("branch_site_null")], name)[1]
}
