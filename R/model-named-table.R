# The definitions of the models of sequences. `model-named.R` has their help.
#
# The jumps of a model are in *groups*, whose rates have one multiplier. A *definition* has
# * the names of its `parameters`, and any `ranges` of its own;
# * its `frequencies`: "equal", "published", "fitted", or the type in which they are counted;
# * `groups`, which gives the group of each jump as a matrix, for a genetic code;
# * for a protein, the name of its published `matrix`, which also multiplies the rates;
# * the parameter that it has `by_regime` of the edges, or the `n_regimes` that it needs;
# * functions of a list `x`, which has a vector of each parameter's values at some points. They give
#   a column for each point: the `exchange` of each group, and the `classes` of sites, with their
#   `proportion` and any `speed`, or `omega` by regime and class;
# * `rivals`, which gives starts near other peaks from one set of values. Among them are those at
#   which the model is one that it contains.

# The start and the bounds of each coefficient. The bounds are about those of codeml and IQ-TREE,
# but the largest `shape` is as good as equal rates. A default prior runs from `lower` to
# `prior_upper`. The inverse logit of its link has a beta distribution with the shapes 1 and
# `prior_beta`.
ratio_range <- function(start, upper = 1e4, lower = 0) c(start, lower, upper, Inf, 1)
share_range <- function(start, beta = 1) c(start, 0, 1, 1, beta)
sequence_parameters <- `colnames<-`(
  rbind(
    kappa = ratio_range(2), AC = ratio_range(1), AG = ratio_range(2), AT = ratio_range(1),
    CG = ratio_range(1), CT = ratio_range(2), invariant = share_range(0.1),
    shape = ratio_range(0.7, 1e7, 0.01), speed = ratio_range(1, Inf), omega = ratio_range(0.4, 1e3),
    omega0 = share_range(0.1), omega2 = c(3, 1, 1e3, 11, 1), p0 = share_range(0.7),
    p2 = share_range(0.1, 2), share0 = share_range(0.7), p = c(0.4, 0.005, 100, 2, 1),
    q = c(1, 0.005, 100, 2, 1)
  ),
  c("start", "lower", "upper", "prior_upper", "prior_beta")
)

ranges_of <- function(definition) {
  ranges <- rbind(definition[["ranges"]], sequence_parameters)
  ranges[!duplicated(rownames(ranges)), ]
}

is_codon_model <- function(model) is.character(model) && isTRUE(model %in% names(codon_models))

# IQ-TREE's models of nucleotides. The pairs AC, AG, AT, CG, CT and GT share an exchangeability if
# they have the same digit. The first names of a row have equal frequencies, and the second count
# them. IQ-TREE has read "TPM2" and "TPM3" both ways.
nucleotide_models <- list(
  "000000" = list(c("JC", "JC69"), "F81"),
  "010010" = list(c("K80", "K2P"), c("HKY", "HKY85")),
  "010020" = list(c("TNe", "TNef", "TrNef"), c("TN", "TN93", "TrN")),
  "012210" = list(c("K81", "K3P", "TPM1"), c("K81u", "K3Pu", "K81uf", "TPM1u", "TPM1uf")),
  "010212" = list("TPM2", c("TPM2u", "TPM2uf")),
  "012012" = list("TPM3", c("TPM3u", "TPM3uf")),
  "012230" = list(c("TIMe", "TIMef", "TIM1e"), c("TIM", "TIM1")),
  "010232" = list(c("TIM2e", "TIM2ef"), "TIM2"),
  "012032" = list(c("TIM3e", "TIM3ef"), "TIM3"),
  "012314" = list(c("TVMe", "TVMef"), "TVM"),
  "012345" = list("SYM", "GTR")
)

# An exchangeability is named for the first pair that has it. That of GT is 1.
nucleotide_model <- function(digits, frequencies) {
  digit <- strsplit(digits, "")[[1]]
  pairs <- c("AC", "AG", "AT", "CG", "CT", NA)[replace(match(digit, digit), digit == digit[6], 6)]
  pairs <- if (digits == "010010") sub("AG", "kappa", pairs) else pairs
  own <- unique(pairs[!is.na(pairs)])
  list(
    parameters = own, states = nucleotides, frequencies = frequencies,
    groups = function(code) exchange_of_pairs_in(match(pairs, own, length(own) + 1)),
    exchange = function(x) do.call(rbind, c(unname(x[own]), 1))
  )
}

protein_model <- function(name) {
  list(
    parameters = character(), states = residues, frequencies = "published", matrix = name,
    groups = function(code) 1 - diag(20), exchange = function(x) 1
  )
}

# Such a `definition` with `n_classes` of gamma rates, and perhaps invariant sites.
with_speeds <- function(definition, n_classes, has_invariant) {
  definition$parameters <- c(
    definition$parameters, "invariant"[has_invariant], "shape"[n_classes > 1]
  )
  c(definition, list(
    classes = function(x) speed_classes(x[["shape"]], n_classes, x[["invariant"]]),
    rivals = speed_rivals
  ))
}

# Each frequency but the last is a parameter, as its ratio to the last.
with_fitted_frequencies <- function(definition) {
  names <- paste0("freq", utils::head(definition$states, -1))
  ranges <- sequence_parameters[rep("AC", length(names)), ]
  rownames(ranges) <- names
  definition$parameters <- c(definition$parameters, names)
  c(definition, list(ranges = ranges, frequency_ratios = names))
}

# As in `rates_gamma()`.
speed_classes <- function(shape, n, invariant) {
  if (is.null(shape) && is.null(invariant)) {
    return(NULL)
  }
  shapes <- unique(shape)
  speed <- if (n > 1) vapply(shapes, gamma_means, numeric(n), n)[, match(shape, shapes)] else 1
  speed <- matrix(speed, n, max(length(shape), length(invariant)))
  if (is.null(invariant)) {
    return(list(proportion = 0 * speed + 1 / n, speed = speed))
  }
  moving <- 0 * speed + rep((1 - invariant) / n, each = n)
  list(proportion = rbind(moving, invariant, deparse.level = 0), speed = rbind(speed, 0))
}

# Slow classes and invariant sites can each stand for the other, so there may be a peak with either
# alone, and with both.
speed_rivals <- function(x) {
  if (is.null(x[["shape"]])) {
    return(list())
  }
  # Where sequences differ little, a very low shape is a peak of its own.
  if (is.null(x[["invariant"]])) {
    return(list(list(shape = 1e6), list(shape = 0.3))[rep(any(x$shape < 0.1), 2)])
  }
  # The variance of the speeds, and the share of invariant sites that has it all.
  variance <- (1 + 1 / pmax(x$shape, 0.2)) / (1 - x$invariant) - 1
  most <- pmin(pmax(variance / (1 + variance), 0.05), 0.95)
  list(
    list(invariant = most, shape = 1e6), list(invariant = 1e-8, shape = 1 / pmax(variance, 0.1)),
    list(invariant = 0.85 * most, shape = 0.7)
  )
}

# The groups are the synonymous transversions and transitions, and then the nonsynonymous ones.
codon_model <- function(parameters, classes, ...) {
  list(
    parameters = c("kappa", parameters), frequencies = "F3x4", classes = classes, ...,
    exchange = function(x) rbind(1, x$kappa, 1, x$kappa),
    groups = function(code) {
      translation <- genetic_code(code)
      multipliers <- gy_rates(2, 4, rep(1, sum(translation != "*")), translation)
      array(match(multipliers, c(1, 2, 4, 8), 0), dim(multipliers))
    }
  )
}

# As in codeml, the medians of ten equally likely classes.
beta_omegas <- function(x) {
  quantiles <- stats::qbeta((1:10 - 0.5) / 10, rep(x[["p"]], each = 10), rep(x[["q"]], each = 10))
  matrix(quantiles, 10)
}

# A U-shaped beta distribution puts each class near 0 or 1, so the likelihood has a peak for each
# number of classes at 1. These are starts for the peaks around `x`.
beta_rivals <- function(x) {
  if (all(x$p + x$q > 0.7)) {
    return(list())
  }
  grid <- expand.grid(shift = c(-0.1, 0, 0.1), size = c(0.06, 0.3))
  Map(grid$shift, grid$size, f = function(shift, size) {
    share <- pmin(pmax(round(x$p / (x$p + x$q), 1) + shift, 0.1), 0.9)
    list(p = size * share, q = size * (1 - share))
  })
}

# The classes 0, 1, 2a and 2b of Zhang, Nielsen and Yang (2005), each in the background and then in
# the foreground.
branch_site_classes <- function(x) {
  shares <- rbind(x$share0, 1 - x$share0)
  omega2 <- x[["omega2"]] %||% 1
  list(
    proportion = rbind(shares * rep(1 - x$p2, each = 2), shares * rep(x$p2, each = 2)),
    omega = rbind(x$omega0, x$omega0, 1, 1, x$omega0, omega2, 1, omega2, deparse.level = 0)
  )
}

beta_and_last_classes <- function(x) {
  list(
    proportion = rbind(matrix(rep(x$p0 / 10, each = 10), 10), 1 - x$p0),
    omega = rbind(suppressWarnings(beta_omegas(x)), x[["omega"]] %||% 1)
  )
}

codon_models <- list(
  M0 = codon_model("omega", function(x) list(omega = x$omega), by_regime = "omega"),
  M1a = codon_model(
    c("omega0", "p0"),
    function(x) list(proportion = rbind(x$p0, 1 - x$p0), omega = rbind(x$omega0, 1)),
    rivals = function(x) list(list(p0 = 1 - 1e-8, omega0 = 1 - x$p0 * (1 - x$omega0)))
  ),
  M2a = codon_model(
    c("omega0", "omega2", "share0", "p2"),
    function(x) {
      shares <- rbind(x$share0, 1 - x$share0) * rep(1 - x$p2, each = 2)
      list(proportion = rbind(shares, x$p2), omega = rbind(x$omega0, 1, x$omega2))
    },
    rivals = function(x) list(list(p2 = 1e-8), list(p2 = 0.01, omega2 = 10))
  ),
  M7 = codon_model(
    c("p", "q"),
    function(x) {
      list(proportion = matrix(0.1, 10, length(x$p)), omega = suppressWarnings(beta_omegas(x)))
    },
    rivals = beta_rivals
  ),
  M8 = codon_model(
    c("p", "q", "p0", "omega"), beta_and_last_classes,
    ranges = rbind(p0 = share_range(0.9), omega = sequence_parameters["omega2", ]),
    rivals = function(x) c(list(list(p0 = 1 - 1e-8), list(omega = 1 + 1e-6)), beta_rivals(x))
  ),
  M8a = codon_model(
    c("p", "q", "p0"), beta_and_last_classes,
    ranges = rbind(p0 = share_range(0.9)),
    rivals = function(x) c(list(list(p0 = 1 - 1e-8)), beta_rivals(x))
  ),
  MA = codon_model(
    c("omega0", "omega2", "share0", "p2"), branch_site_classes,
    n_regimes = 2,
    rivals = function(x) list(list(omega2 = 1 + 1e-6, p2 = 0.3), list(p2 = 0.01, omega2 = 30))
  ),
  MA0 = codon_model(c("omega0", "share0", "p2"), branch_site_classes, n_regimes = 2)
)
