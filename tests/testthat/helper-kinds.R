# One small case of each kind of observation, all over the nucleotides.

# No symmetry, so that a transposed or misplaced table shows.
uneven <- with_diagonal(matrix(
  c(0, 3, 5, 2, 6, 0, 1, 4, 2, 7, 0, 3, 1, 2, 4, 0) / 10, 4,
  dimnames = rep(list(c("A", "C", "G", "T")), 2)
))

# Exact entries are into an absorbing state.
rates_for <- function(given) if (is.null(given[["exact"]])) uneven else uneven * c(1, 1, 1, 0)

kind_visits <- data.frame(
  id = rep(c("p", "q", "r"), c(4, 3, 4)), time = c(0, 0.5, 1.2, 2, 0, 1, 1.5, 0, 0.3, 1, 2.5),
  state = c("A", "C", "C", "T", "G", "A", "G", "C", "G", "A", "T"),
  arm = c("x", "x", "y", "y", "y", "y", "y", "x", "x", "x", "x")
)
kind_sequences <- c(a = "ACGTAA", b = "ACGTCA", c = "AGGT-A", d = "CGRTTA", e = "ACTTGA")
kind_tips <- c(a = "A", b = "C", c = "G", d = "T", e = "A/G")

# Further arguments, such as `cuts`, go to each constructor.
kinds_of_given <- function(...) {
  bridges <- function(to = c("C", "C", "T", "A"), ...) {
    given_endpoints(c("A", "C", "G", "T"), to, c(1, 0.5, 2, 1), ...)
  }
  panel <- function(seen = kind_visits$state, ...) {
    visits <- kind_visits
    visits$state <- seen
    given_panel(state ~ time, "id", visits, ...)
  }
  alignment <- function(...) given_alignment(five_tips, kind_sequences, ...)
  errors <- (diag(4) + 0.1) / 1.4
  dimnames(errors) <- dimnames(uneven)
  likelihoods <- `rownames<-`(errors[kind_visits$state, ], NULL)
  law <- c(A = 0.1, C = 0.2, G = 0.3, T = 0.4)
  painted <- five_tips
  painted$maps <- lapply(five_tips$edge.length, function(x) c(wet = x / 4, dry = 3 * x / 4))
  list(
    "one bridge" = given_endpoints("A", "G", 1, ...),
    "endpoints" = bridges(...),
    "free and vague ends" = bridges(list(NA, c("A", "G"), "T", "T"), ...),
    "counted endpoints" = bridges(count = c(3, 0, 1, 2), ...),
    "endpoints with covariates" = bridges(count = 2, covariates = c("x", "y", "y", "x"), ...),
    "a panel" = panel(...),
    "a panel with exact entries" = panel(exact = "T", ...),
    "a censored panel" = panel(
      replace(kind_visits$state, c(2, 7), "R"),
      censor = list(R = c("A", "G")), ...
    ),
    "a panel with known jumps" = panel(obstype = c(1, 2, 2, 3, 1, 3, 1, 1, 1, 2, 1), ...),
    "a panel with covariates" = panel(exact = "T", covariates = ~arm, ...),
    "a misclassified panel" = panel(misclassification = errors, initial = law, ...),
    "a panel of likelihoods" = panel(likelihoods, ...),
    "tips" = given_tips(five_tips, kind_tips, ...),
    "tips with covariates" = given_tips(five_tips, kind_tips, covariates = 1:7 > 3, ...),
    "tips on a painted tree" = given_tips(five_tips, kind_tips, covariates = painted, ...),
    "an alignment" = alignment(root = "equal", ...),
    "a partitioned alignment" = alignment(root = law, partition = rep(1:2, 3), ...)
  )
}

# The dimension that has likelihoods of its own, and the one that has paths.
independent_of <- function(given) {
  switch(class(given)[1],
    ctmc_endpoints = "bridge",
    ctmc_panel = "subject",
    ctmc_alignment = "site"
  )
}

unit_of <- function(given) if (is.null(given[["tree"]])) independent_of(given) else "edge"

# All that the exact verbs say.
exact_answers <- function(rates, given) {
  list(
    log_likelihood(rates, given, independent_of(given)),
    expected_stats(rates, given, per = unit_of(given)),
    state_probs(rates, given), state_probs(rates, given, c(0.05, 0.6))
  )
}
