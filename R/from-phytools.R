# Fits from phytools.

from_phytools <- function(x) {
  other <- setdiff(class(x), c("fitMk", "fitHRM", "fitpolyMk"))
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
