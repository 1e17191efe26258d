# The definitions of the models of sequences. `model-named.R` has their help.
#
# The jumps of a model are in *groups*, whose rates have one multiplier. A *definition* has
# * the names of its `parameters`, and any `ranges` of its own;
# * the type of its `frequencies`, if they are counted;
# * `groups`, which gives the group of each jump as a matrix, for a genetic code;
# * functions of a list `x`, which has a vector of each parameter's values at some points. They give
#   a column for each point: the `exchange` of each group, and the `classes` of sites, with their
#   `proportion` and any `speed` or `omega`;
# * `rivals`, which gives starts near other peaks from one set of values. Among them are those at
#   which the model is one that it contains.

# The start and the bounds of each coefficient. The bounds are about those of codeml and IQ-TREE, but
# the largest `shape` is as good as equal rates. A default prior runs from `lower` to `prior_upper`.
# The inverse logit of its link has a beta distribution with the shapes 1 and `prior_beta`.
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
  ranges <- sequence_parameters
  ranges[rownames(definition$ranges), ] <- definition$ranges %||% ranges[0, ]
  ranges
}

definition_of <- function(name) codon_models[[name]] %||% nucleotide_model(name)

is_codon_model <- function(model) is.character(model) && isTRUE(model %in% names(codon_models))

# The coefficient of each of the pairs AC, AG, AT, CG, CT and GT, or NA for 1.
transitions_apart <- c(NA, "kappa", NA, NA, "kappa", NA)
nucleotide_models <- list(
  JC = list(pairs = rep(NA, 6)), F81 = list(pairs = rep(NA, 6), frequencies = "empirical"),
  K80 = list(pairs = transitions_apart),
  HKY = list(pairs = transitions_apart, frequencies = "empirical"),
  GTR = list(pairs = c("AC", "AG", "AT", "CG", "CT", NA), frequencies = "empirical")
)

# NULL for an unknown name. IQ-TREE also writes "+F" for counted frequencies.
nucleotide_model <- function(name) {
  words <- strsplit(paste0(name, "+"), "+", fixed = TRUE)[[1]]
  base <- nucleotide_models[[words[1]]]
  extras <- substr(words[-1], 1, 1)
  is_known <- !is.null(base) && all(grepl("^(F|I|G([2-9]|[1-9][0-9])?)$", words[-1]))
  if (!is_known || anyDuplicated(extras) > 0) {
    return(NULL)
  }
  n_classes <- if ("G" %in% extras) sub("^G$", "G4", words[-1][extras == "G"]) else "G1"
  n_classes <- as.integer(substring(n_classes, 2))
  own <- unique(as.character(base$pairs[!is.na(base$pairs)]))
  list(
    parameters = c(own, c("invariant", "shape")[c("I", "G") %in% extras]),
    frequencies = if ("F" %in% extras) "empirical" else base$frequencies,
    groups = function(code) exchange_of_pairs_in(match(base$pairs, own, length(own) + 1)),
    exchange = function(x) do.call(rbind, c(unname(x[own]), 1)),
    classes = function(x) speed_classes(x[["shape"]], n_classes, x[["invariant"]]),
    rivals = speed_rivals
  )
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

codon_models <- list(
  M0 = codon_model("omega", function(x) list(omega = t(x$omega))),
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
    c("p", "q", "p0", "omega"),
    function(x) {
      list(
        proportion = rbind(matrix(rep(x$p0 / 10, each = 10), 10), 1 - x$p0),
        omega = rbind(suppressWarnings(beta_omegas(x)), x$omega)
      )
    },
    ranges = rbind(p0 = share_range(0.9), omega = sequence_parameters["omega2", ]),
    rivals = function(x) c(list(list(p0 = 1 - 1e-8)), beta_rivals(x))
  )
)
