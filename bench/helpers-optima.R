# The families of problems in `optima.R`. Each makes the arguments of one small random fit.

draw_ends <- function(rates, from, time) {
  paths <- sample_paths(rates, given_endpoints(from, NA, time))
  as.integer(paths$state[!duplicated(paths$bridge, fromLast = TRUE)])
}

random_rates <- function(n) {
  rates <- matrix(rexp(n^2, 3) * (runif(n^2) < 0.7), n) * (1 - diag(n))
  replace(rates, cbind(1:(n - 1), 2:n), rexp(n - 1, 2) + 0.1)
}

random_bridges_fit <- function() {
  n <- sample(2:4, 1)
  rates <- random_rates(n)
  count <- sample(c(30, 100, 300), 1)
  from <- sample(n, count, replace = TRUE)
  time <- sample(runif(4, 0.2, 3), count, replace = TRUE)
  to <- draw_ends(rates, from, time)
  list(model = rates > 0, given = given_endpoints(from, to, 10^runif(1, -3, 4) * time))
}

illness <- rbind(c(0, 0.15, 0.05), c(0.1, 0, 0.2), 0)

# Visits every two years, until a death is seen.
random_cohort <- function(n) {
  states <- matrix(sample(2, n, TRUE, c(0.8, 0.2)), n, 5)
  for (visit in 2:5) states[, visit] <- draw_ends(illness, states[, visit - 1], 2)
  visits <- data.frame(
    id = rep(1:n, each = 5), time = 0:4 * 2, state = c(t(states)),
    x = rep(rbinom(n, 1, 0.5), each = 5), bmi = rep(round(rnorm(n, 27, 4)), each = 5)
  )
  visits[!(visits$state == 3 & duplicated(visits[c("id", "state")])), ]
}

random_cohort_fit <- function() {
  visits <- random_cohort(sample(c(50, 60, 100), 1))
  list(model = illness, given = given_panel(state ~ time, "id", visits, covariates = ~ x + bmi))
}

random_hidden_fit <- function() {
  visits <- random_cohort(sample(c(50, 100, 200), 1))
  is_misread <- visits$state < 3 & runif(nrow(visits)) < 0.1
  visits$state[is_misread] <- 3 - visits$state[is_misread]
  errors <- rbind(c(0, 0.1, 0), c(0.1, 0, 0), 0)
  given <- given_panel(
    state ~ time, "id", visits,
    misclassification = errors, initial = c(0.8, 0.2, 0)
  )
  list(model = illness, given = given, fit_misclassification = TRUE, fit_initial = TRUE)
}

random_character_fit <- function() {
  tree <- ape::rtree(sample(c(30, 60, 120), 1))
  n <- sample(2:4, 1)
  tips <- stats::setNames(rep(1, length(tree$tip.label)), tree$tip.label)
  while (length(unique(tips)) < n) {
    rates <- random_rates(n)
    tips[] <- ape::rTraitDisc(tree, (rates + 0.05 * (1 - diag(n))) * runif(1, 0.2, 1), states = 1:n)
  }
  list(model = sample(c("SYM", "ARD"), 1), given = given_tips(tree, tips))
}

# Some sequences and sites of a real alignment, on a tree from neighbour joining.
random_gene_fit <- function() {
  dataset <- function(name, package) get(data(list = name, package = package))
  loadNamespace("phangorn")
  flu <- system.file("extdata/trees/H3N2_NA_20.fasta", package = "phangorn")
  all <- as.character(switch(sample(4, 1),
    dataset("woodmouse", "ape"), as.matrix(ape::read.FASTA(flu)),
    dataset("Laurasiatherian", "phangorn"), dataset("yeast", "phangorn")
  ))
  n_sites <- sample(300:900, 1)
  tips <- sample(nrow(all), min(nrow(all), sample(8:20, 1)))
  sequences <- all[tips, sample(ncol(all) - n_sites, 1) + seq_len(n_sites)]
  rownames(sequences) <- paste0("t", seq_along(tips))
  tree <- ape::nj(ape::dist.dna(ape::as.DNAbin(sequences), "raw", pairwise.deletion = TRUE))
  tree$edge.length <- pmax(tree$edge.length, 0) * sample(c(1, 1, 100), 1)
  structure(sequences = phangorn::phyDat(sequences), list(
    model = sample(c("HKY+I+G", "GTR+I+G"), 1), given = given_alignment(tree, sequences),
    fit_lengths = TRUE
  ))
}

# Two classes of subjects, as a user would write them, from a start that may be far off.
random_function_fit <- function() {
  time <- sample(runif(6, 0.1, 4), 400, TRUE)
  from <- sample(2, 400, TRUE)
  base <- rbind(c(0, 0.3), c(0.2, 0))
  to <- draw_ends(rates_mixture(list(base, runif(1, 1, 15) * base)), from, time)
  model <- function(up, down, fast, share) {
    rates <- rbind(c(0, up), c(down, 0))
    rates_mixture(list(rates, fast * rates), c(1 - share, share))
  }
  list(
    model = model, given = given_endpoints(from, to, time), lower = c(fast = 1),
    start = c(up = 10^runif(1, -5, 3), down = 10^runif(1, -5, 3), fast = 2, share = 0.5),
    upper = c(share = 1, fast = 100)
  )
}

# On so large a tree, each site's class is all but certain.
random_large_tree_fit <- function() {
  tree <- ape::unroot(ape::rtree(200, br = function(n) rexp(n, 25)))
  draw <- function(speed) as.character(phangorn::simSeq(tree, 15, rate = speed))
  sequences <- do.call(cbind, lapply(phangorn::discrete.gamma(runif(1, 0.4, 1), 4), draw))
  tree$edge.length <- tree$edge.length * exp(runif(1, -2, 2))
  list(model = "K80+G", given = given_alignment(tree, sequences), fit_lengths = TRUE)
}

families <- list(
  bridges = random_bridges_fit, cohorts = random_cohort_fit, hidden = random_hidden_fit,
  characters = random_character_fit, genes = random_gene_fit, functions = random_function_fit,
  "large trees" = random_large_tree_fit
)

# A peak at which the two living states are mostly read as each other has their names swapped.
is_swapped <- function(given) {
  errors <- given[["misclassification"]]
  !is.null(errors) && errors[1, 2] + errors[2, 1] > 1
}

# The best of some runs of `nlminb()` from random starts. It shares only the likelihood with a fit.
independent_optimum <- function(arguments, n_starts) {
  own <- asNamespace("ctmcbridge")
  stated <- suppressWarnings(own$state_model(arguments, arguments$given))
  likelihood <- own$model_likelihood(stated$model, stated$given, 1)
  is_length <- likelihood$kind == "length"
  centre <- own$scaled_start(likelihood)
  if (is.null(centre)) centre <- likelihood$start
  if (length(centre) == 0) {
    return(likelihood$value(centre))
  }
  last <- NULL
  at <- function(theta) {
    if (!identical(theta, last$theta)) last <<- likelihood$at(theta, least = Inf)
    last
  }
  max(replicate(n_starts, {
    common <- stats::runif(1, -4, -2) - log(mean(exp(centre[is_length])))
    start <- centre + ifelse(is_length, common, stats::rnorm(length(centre), 0, 1.5))
    if (at(start)$value == -Inf) {
      return(-Inf)
    }
    found <- stats::nlminb(
      start, function(x) -at(x)$value, function(x) -at(x)$gradient,
      lower = centre - 20, upper = centre + ifelse(likelihood$kind == "argument", 20, 10),
      control = list(rel.tol = 1e-8)
    )
    theta <- split(found$par, factor(likelihood$owner, seq_along(likelihood$blocks)))
    given <- own$set_parts(stated$given, likelihood$blocks[-1], theta[-1])
    if (is_swapped(given)) -Inf else -found$objective
  }))
}
