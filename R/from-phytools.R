# Fits from phytools.

#' @export
rate_parts.fitMk <- function(x, given = NULL) {
  other <- phytools_extensions(x)
  left_out <- c(
    hidden_rates = if (inherits(x, "fitHRM") && any(x$ncat > 1)) {
      "the hidden rate classes that `fitHRM()` allows each tip (`fit$data` has them as `states`)"
    },
    other = if (length(other) > 0) paste0("what `", other[1], "()` adds to `fitMk()`")
  )
  root <- x[["pi"]]
  new_rate_parts(
    indexed_rates(x$rates, x$index.matrix, x$states),
    root = if (is.numeric(root)) as.double(if (is.null(names(root))) root else root[x$states]),
    left_out = left_out, only_table = "phytools::as.Qmatrix(fit)"
  )
}

phytools_extensions <- function(fit) setdiff(class(fit), c("fitMk", "fitHRM", "fitpolyMk"))

# Older versions keep the tree and the tips only with the fit's likelihood function.
#' @export
given_fit.fitMk <- function(fit) {
  other <- phytools_extensions(fit)
  if (length(other) > 0) {
    abort_input("ctmcbridge does not model what `", other[1], "()` adds to `fitMk()`.")
  }
  kept <- if (is.function(fit[["lik"]])) environment(fit[["lik"]])
  tree <- fit[["tree"]] %||% kept[["tree"]]
  tips <- Find(is.matrix, list(fit[["data"]], kept[["x"]]))
  root <- rate_parts(fit)$root
  if (!inherits(tree, "phylo") || is.null(tips) || is.null(root)) {
    abort_input("This fit does not hold its tree, tips and prior. Pass `given_tips()` with it.")
  }
  colnames(tips) <- fit$states
  tips <- tips[tree$tip.label, , drop = FALSE]
  # With `pi = "mle"`, every state that ties at the root has weight 1. That is no distribution, so
  # it stays with the fit's rates.
  if (abs(sum(root) - 1) > 1e-6) {
    return(given_tips(tree, tips))
  }
  given_tips(tree, tips, stats::setNames(root, fit$states))
}

#' @export
rate_parts.fitpolyMk <- rate_parts.fitMk

#' @export
given_fit.fitpolyMk <- given_fit.fitMk

#' @export
fitted_part.fitMk <- function(x, part) fitted_part.ace(x, part)

#' @export
fitted_part.fitpolyMk <- fitted_part.fitMk
