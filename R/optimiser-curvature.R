# Standard errors, from the likelihood's curvature at its optimum.

# A direction is flat if the data hold less than this share of what whole histories would tell
# about it. Adding `least_information` to the latter makes a direction flat too if it moves a log
# by more than about 30 for one standard error.
flat_share <- 1e-5
least_information <- 100

# The observed information on the `free` parameters. Its `axes` are scaled so that its `values`
# along them are shares.
find_curvature <- function(point, likelihood) {
  found <- find_shares(point, likelihood)
  if (is.null(found)) {
    return(list(free = integer(), axes = diag(0), values = numeric()))
  }
  axes <- eigen(found$shares, symmetric = TRUE)
  list(free = found$free, axes = found$basis %*% axes$vectors / found$scale, values = axes$values)
}

# The same as a matrix of `shares`, by differences of the exact gradient, or NULL if only lengths
# are free. Its `basis` is each other parameter over its `scale`, and then some combinations of the
# lengths. Those need not serve a direction that has under the `least_share`.
find_shares <- function(point, likelihood, least_share = flat_share) {
  free <- which(!likelihood$is_idle(point$theta))
  is_length <- likelihood$kind[free] == "length"
  own <- which(!is_length)
  if (length(own) == 0) {
    return(NULL)
  }
  information <- pmin(point$information[free], likelihood$most_information)
  scale <- sqrt(information + ifelse(is_length, 1, least_information))
  # The information times a direction, from one E step.
  times <- function(direction) {
    # The gradient is good to about 1e-10, so this step balances rounding against curvature.
    step <- 1e-5 / max(abs(direction / scale))
    theta <- replace(point$theta, free, point$theta[free] + step * direction / scale)
    (point$gradient - likelihood$at(theta, is_trial = FALSE)$gradient)[free] / step / scale
  }
  basis <- matrix(0, length(free), length(own))
  basis[cbind(own, own)] <- 1
  # A rate that has all but vanished is flat, which takes no E step to find.
  felt <- own[information[own] > 1e-7 | likelihood$kind[free[own]] != "rate"]
  products <- 0 * basis
  products[, felt] <- vapply(felt, function(i) times(basis[, i]), scale)
  space <- add_lengths(basis, products, times, least_share)
  shares <- crossprod(space$basis, space$products)
  list(free = free, basis = space$basis, scale = scale, shares = (shares + t(shares)) / 2)
}

# How some values move with the optimum, if their derivatives in the first parameters are the rows
# of `jacobian`. A column of `errors` is one standard error along an axis that the data determine. A
# column of `flat` is the least that one would be along an axis that they do not.
find_loadings <- function(curvature, jacobian) {
  own <- curvature$free <= ncol(jacobian)
  loadings <- jacobian[, curvature$free[own], drop = FALSE] %*% curvature$axes[own, , drop = FALSE]
  loadings <- loadings / rep(sqrt(pmax(curvature$values, flat_share)), each = nrow(loadings))
  is_flat <- curvature$values < flat_share
  list(errors = loadings[, !is_flat, drop = FALSE], flat = loadings[, is_flat, drop = FALSE])
}

# It is NA for a value that does not move at all, or that moves mostly along a flat axis.
standard_errors <- function(loadings) {
  variances <- rowSums(loadings$errors^2)
  sqrt(replace(variances, rowSums(loadings$flat^2) >= variances, NA))
}

find_covariance <- function(loadings) {
  covariance <- tcrossprod(loadings$errors)
  is_lost <- is.na(standard_errors(loadings))
  covariance[is_lost, ] <- covariance[, is_lost] <- NA
  covariance
}

# The lengths that are left out would change a variance by about this share, times a few.
variance_tolerance <- 1e-3

# Only a few combinations of the lengths trade against the model's parameters, so a large tree needs
# no E step for each edge. As in a Krylov method, the `basis` grows by the residual of the lengths'
# best response to the parameters, in the combination whose variance it would change most.
# `products` are the information times the basis.
add_lengths <- function(basis, products, times, least_share) {
  own <- seq_len(ncol(basis))
  # The products of the parameters, each together with the lengths' response to it.
  profiled <- products
  while (ncol(basis) < nrow(basis)) {
    shares <- profiled[own, , drop = FALSE]
    shares <- eigen((shares + t(shares)) / 2, symmetric = TRUE)
    errors <- shares$vectors / rep(sqrt(pmax(shares$values, least_share)), each = length(own))
    residuals <- svd(profiled[-own, , drop = FALSE] %*% errors, nu = 1, nv = 0)
    if (residuals$d[1]^2 < variance_tolerance) break
    direction <- c(numeric(length(own)), residuals$u)
    direction <- direction - basis %*% crossprod(basis, direction)
    basis <- cbind(basis, direction / sqrt(sum(direction^2)))
    products <- cbind(products, times(basis[, ncol(basis)]))
    shares <- crossprod(basis[, -own, drop = FALSE], products)
    inner <- shares[, -own, drop = FALSE] + diag(1e-9, nrow(shares))
    response <- solve(inner, shares[, own, drop = FALSE], tol = 0)
    profiled <- products[, own, drop = FALSE] - products[, -own, drop = FALSE] %*% response
  }
  list(basis = basis, products = products)
}
