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
  own <- which(!likelihood$is_length[free])
  if (length(own) == 0) {
    return(list(free = integer(), axes = diag(0), values = numeric()))
  }
  scale <- sqrt(point$information[free] + ifelse(likelihood$is_length[free], 1, least_information))
  # The information times a direction, from one E step.
  times <- function(direction) {
    step <- 1e-5 / max(abs(direction / scale))
    theta <- replace(point$theta, free, point$theta[free] + step * direction / scale)
    (point$gradient - likelihood$at(theta, is_trial = FALSE)$gradient)[free] / step / scale
  }
  basis <- matrix(0, length(free), length(own))
  basis[cbind(own, own)] <- 1
  space <- add_lengths(basis, matrix(apply(basis, 2, times), length(free)), times)
  shares <- crossprod(space$basis, space$products)
  shares <- eigen((shares + t(shares)) / 2, symmetric = TRUE)
  list(free = free, axes = space$basis %*% shares$vectors / scale, values = shares$values)
}

# Only a few combinations of the lengths trade against the model's parameters, so a large tree needs
# no E step for each edge. As in a Krylov method, the `basis` grows by the largest residual of the
# lengths' best response to each parameter. `products` are the information times the basis.
add_lengths <- function(basis, products, times) {
  own <- seq_len(ncol(basis))
  residuals <- products[-own, , drop = FALSE]
  while (ncol(basis) < nrow(basis) && max(colSums(residuals^2)) > flat_share / 1000) {
    direction <- c(numeric(length(own)), residuals[, which.max(colSums(residuals^2))])
    direction <- direction - basis %*% crossprod(basis, direction)
    basis <- cbind(basis, direction / sqrt(sum(direction^2)))
    products <- cbind(products, times(basis[, ncol(basis)]))
    shares <- crossprod(basis[, -own, drop = FALSE], products)
    inner <- shares[, -own, drop = FALSE] + diag(1e-9, nrow(shares))
    response <- solve(inner, shares[, own, drop = FALSE], tol = 0)
    residuals <- products[-own, own, drop = FALSE] - products[-own, -own, drop = FALSE] %*% response
  }
  list(basis = basis, products = products)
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
