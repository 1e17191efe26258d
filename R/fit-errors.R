# Standard errors, from the likelihood's curvature at its peak.

# A direction is flat if the data hold less than this share of what whole histories would tell
# about it. Adding `least_information` to the latter makes a direction flat too if it moves a log
# by more than about 30 for one standard error.
flat_share <- 1e-5
least_information <- 100

# The observed information on the `free` parameters, by differences of the exact gradient. Its
# `axes` are scaled so that its `values` along them are shares.
find_curvature <- function(point, likelihood) {
  free <- which(point$theta[likelihood$amount_of] > -Inf)
  if (length(free) == 0) {
    return(list(free = free, axes = diag(0), values = numeric()))
  }
  step <- 1e-5
  columns <- vapply(free, FUN.VALUE = numeric(length(free)), function(i) {
    near <- likelihood$at(replace(point$theta, i, point$theta[i] + step), is_trial = FALSE)
    (point$gradient[free] - near$gradient[free]) / step
  })
  scale <- sqrt(point$information[free] + least_information)
  shares <- eigen((columns + t(columns)) / 2 / outer(scale, scale), symmetric = TRUE)
  list(free = free, axes = shares$vectors / scale, values = shares$values)
}

# The covariance of the values whose derivatives in the model's parameters are the rows of
# `jacobian`. It is NA for a value that is fixed, or that moves along a flat direction.
find_covariance <- function(curvature, jacobian) {
  own <- curvature$free <= ncol(jacobian)
  loadings <- jacobian[, curvature$free[own], drop = FALSE] %*% curvature$axes[own, , drop = FALSE]
  is_flat <- curvature$values < flat_share
  errors <- loadings[, !is_flat, drop = FALSE]
  covariance <- tcrossprod(errors / rep(sqrt(curvature$values[!is_flat]), each = nrow(errors)))
  is_lost <- rowSums(loadings[, is_flat, drop = FALSE]^2) / flat_share >= diag(covariance)
  covariance[is_lost, ] <- covariance[, is_lost] <- NA
  covariance
}

# Why a parameter has no standard error.
troubles <- c(
  zero = "At zero", idle = "Effects on a rate at zero", bound = "At a bound",
  far = "Running off without limit", confounded = "Not told apart by the data"
)

# A line for each of these `kinds` of trouble that a fit has.
describe_troubles <- function(fit, kinds = names(troubles), most = 30) {
  vapply(intersect(kinds, fit$trouble), USE.NAMES = FALSE, FUN.VALUE = "", function(kind) {
    paste0(troubles[[kind]], ": ", show_values(names(which(fit$trouble == kind)), most), ".")
  })
}
