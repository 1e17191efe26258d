# What a fit cannot do, or may do badly: too many coefficients, and covariates of extreme values.

# A fit holds about a dozen square matrices of its coefficients.
check_few_coefficients <- function(count) {
  bytes <- 12 * 8 * as.double(count)^2
  if (bytes > max_bytes()) {
    abort(
      "limit", "A fit of ", show_count(count), " coefficients needs about ", show_bytes(bytes),
      " of memory, over the limit of ", show_bytes(max_bytes()), ".\nA factor has an effect on ",
      "each rate for each level, and so have `cuts`. Use fewer levels, or choose the `effects`. ",
      "To raise the limit, set `options(ctmcbridge.max_bytes = )`."
    )
  }
}

# The variance of an effect is about 1 over the square of its term, which must be a double.
check_term_scales <- function(terms) {
  for (column in which(!is_offset(attr(terms, "term")))) {
    size <- max(abs(terms[, column]))
    if (size > 1e100 || (size > 0 && size < 1e-100)) {
      abort_input(
        "The covariate `", colnames(terms)[column], "` has values of about ", show_values(size),
        ", so the variance of its effect is beyond the range of the arithmetic. Change its unit."
      )
    }
  }
}

# A sentence on a term whose distances from its median have a wide gap, or NULL. A code for missing
# values, such as 9999, makes one.
describe_outlier <- function(terms) {
  for (column in seq_len(NCOL(terms) * (length(terms) > 0))) {
    values <- unique(terms[, column])
    # An interaction is 0 wherever a factor has another level.
    if (grepl("[^:]:[^:]", colnames(terms)[column])) values <- values[values != 0]
    if (length(values) < 6) next
    distances <- abs(values - stats::median(values))
    outer <- sort(distances)[-seq_len(length(values) %/% 2)]
    gap <- which(outer[-1] > 30 * outer[-length(outer)])[1]
    if (!is.na(gap)) {
      rest <- range(values[distances <= outer[gap]])
      return(paste0(
        "The covariate `", colnames(terms)[column], "` has the value ",
        show_values(values[distances > outer[gap]], 3), ", though all its others are from ",
        show_values(rest[1]), " to ", show_values(rest[2]), "."
      ))
    }
  }
}

# The fit that some `code` finds for the model.
with_outliers_named <- function(model, code) {
  outlier <- describe_outlier(model[["terms"]])
  if (is.null(outlier)) {
    return(code)
  }
  way_out <- " If that stands for a missing value, drop those rows. If not, transform it."
  warnings <- list()
  keep <- function(warning) {
    warnings <<- c(warnings, list(warning))
    tryInvokeRestart("muffleWarning")
  }
  fit <- tryCatch(
    withCallingHandlers(code, ctmcbridge_warning = keep),
    ctmcbridge_error_limit = function(error) NULL
  )
  # Beside an outlier the other values look alike, as if the data said nothing of their effects.
  table <- fit$model$coefficients
  is_untold <- table$diagnosis[table$scale == "effect"] %in% c("far", "confounded")
  if (!isTRUE(fit$converged) || any(is_untold)) {
    abort_input(outlier, " So far out, it keeps the fit from finding the effects.", way_out)
  }
  warn(outlier, " So far out, it may decide the estimates alone.", way_out)
  lapply(warnings, warning)
  fit
}
