#' Which sampler is cheapest, and why
#'
#' Predicts the cost of each sampler for each bridge, by the paper's section 4.
#' For `n` paths, rejection costs `n * (alpha + beta * steps) / acceptance`, and
#' the others `alpha + n * beta * steps`.
#'
#' `alpha` is the time to prepare a sampler, and `beta` the time of one of its steps. With
#' [paper_costs()] these are exactly the paper's formulas. Measured costs differ in three ways:
#' * Direct sampling and uniformization take one more step, to find that the path has ended.
#' * For rejection between equal ends, `alpha` is the cost of that last step.
#' * For a large `n`, uniformization builds tables that let it skip virtual jumps. Its `alpha` then
#'   includes the tables, and its `beta` is the mean over all steps, skipped or not.
#'
#' Each bridge is priced as if it were the only one, and `best` is the sampler that
#' `method = "auto"` would choose. For some stiff rates a fourth sampler, bisection, is cheaper than
#' all three, and the printed table says so. Where there is little to draw, `"auto"` saves time by
#' using bounds on the steps, and may choose otherwise; see `vignette("methods")`.
#'
#' @inheritParams transition_probs
#' @param given An object from [given_endpoints()], with no `count`, `covariates` or `cuts`.
#' @param n A whole number, 1 or more: how many paths of each bridge.
#' @param costs A `ctmc_costs` object, from [default_costs()], [paper_costs()] or
#'   [calibrate_costs()].
#' @return A data frame of class `ctmc_sampler_costs`, with a row for each bridge
#'   and method, and the columns
#'   * `bridge` and `method`;
#'   * `acceptance`, the probability that an attempt gives a path, which is 1
#'     except for rejection;
#'   * `steps`, the paper's \eqn{E[L]}: the mean jumps in an attempt, in a path,
#'     or in a path with its virtual jumps;
#'   * `alpha` and `beta`, in seconds;
#'   * `cost`, the predicted seconds on one thread, or `Inf` if the sampler
#'     cannot do the job;
#'   * `best`, `TRUE` for the sampler that `"auto"` prefers: the cheapest that
#'     can, though it avoids uniformization of over a million steps.
#'
#'   A free end is drawn forward by every method, so its three rows are the same.
#' @inherit ctmcbridge-package references
#' @family costs
#' @examples
#' rates <- rates_hky_cpg(2, c(A = 0.3, G = 0.3, C = 0.2, T = 0.2), gamma = 20)
#' given <- given_endpoints(c("T", "C"), c("C", "T"), time = 2)
#' sampler_costs(rates, given, costs = paper_costs())
#' sampler_costs(rates, given, n = 1000)
#' @export
sampler_costs <- function(rates, given, n = 1,
                          costs = getOption("ctmcbridge.costs", default_costs())) {
  rates <- read_rates(rates)
  columns <- predict_costs(rates, open_endpoints(given), check_count(n, "n"), check_costs(costs))
  cost <- matrix(columns$cost, 3)
  chosen <- columns$chosen
  is_able <- chosen <= 3 & cost[cbind(pmin(chosen, 3), seq_along(chosen))] < Inf
  best <- ifelse(is_able, chosen, apply(cost, 2, which.min))
  table <- data.frame(
    bridge = as.vector(col(cost)), method = samplers[], columns[names(columns) != "chosen"],
    best = as.vector(row(cost) == rep(best, each = 3) & cost < Inf)
  )
  attr(table, "bisected") <- if (any(chosen > 3)) which(chosen > 3)
  class(table) <- c("ctmc_sampler_costs", "data.frame")
  table
}

# Columns with a row for each sampler within each bridge, and the sampler `chosen` for each
# bridge, of which the fourth is bisection.
predict_costs <- function(rates, given, n = 1L, costs = stored$costs, has_costs = TRUE) {
  given <- resolve(given, rates)
  columns <- checked(rs_predict_costs(rates, given, n, costs, has_costs, limits()), rates, given)
  stats::setNames(columns, c("acceptance", "steps", "alpha", "beta", "cost", "chosen"))
}

open_endpoints <- function(given) {
  is_valid <- inherits(given, "ctmc_endpoints")
  check_argument(is_valid, given, "given", "made by `given_endpoints()`")
  given <- open_given(given)
  if (!is.null(given[["counts"]]) || !is.null(given[["regimes"]])) {
    abort_input(
      "Costs are for single bridges under one matrix. Make `given` without `count`, ",
      "`covariates` and `cuts`."
    )
  }
  given
}

#' @export
print.ctmc_sampler_costs <- function(x, ...) {
  table <- as.data.frame(x)
  n_bridges <- nrow(x) %/% 3
  is_whole <- n_bridges > 0 && identical(x$method, rep(samplers, n_bridges)) &&
    all(c("bridge", "acceptance", "steps", "alpha", "beta", "cost") %in% names(x))
  if (!is_whole) {
    print(table, ...)
    return(invisible(x))
  }
  most <- 5
  table <- utils::head(table, 3 * most)
  by_bridge <- split(table, (seq_len(nrow(table)) - 1) %/% 3)
  reasons <- vapply(by_bridge, explain_choice, "", attr(x, "bisected"))
  for (column in c("alpha", "beta", "cost")) {
    table[[column]] <- show_seconds(table[[column]])
  }
  for (column in c("acceptance", "steps")) {
    table[[column]] <- vapply(table[[column]], format, "", digits = 3)
  }
  do.call(print, utils::modifyList(list(x = table, row.names = FALSE), list(...)))
  cat("", strwrap(reasons, exdent = 2), sep = "\n")
  if (n_bridges > most) {
    cat("... and ", show_counted(n_bridges - most, "more bridge"), "\n", sep = "")
  }
  invisible(x)
}

# From the three rows of one bridge.
explain_choice <- function(rows, bisected) {
  lead <- paste0("Bridge ", rows$bridge[1], ": ")
  if (all(rows$cost == Inf)) {
    return(paste0(lead, "none of these can do it, so \"auto\" uses bisection."))
  }
  if (all(rows$cost == rows$cost[1])) {
    return(paste0(lead, "its end is free, so every method draws it forward."))
  }
  best <- which.min(rows$cost)
  brief <- function(x) format(signif(x, 2), big.mark = ",")
  burdens <- c(
    paste("it keeps 1 attempt in", brief(1 / rows$acceptance[1])),
    "each jump needs a root to be found",
    paste("it takes", brief(rows$steps[3]), "steps for", brief(rows$steps[2]), "jumps")
  )
  setups <- c(NA, "it must decompose the rates", "it must build its series")
  burdens <- ifelse(!is.na(setups) & rows$alpha > rows$cost / 2, setups, burdens)
  verdicts <- ifelse(
    rows$cost == Inf, "cannot do it",
    paste0("costs ", vapply(rows$cost / rows$cost[best], brief, ""), " times as much, as ", burdens)
  )
  others <- paste(samplers, verdicts)[-best]
  instead <- if (rows$bridge[1] %in% bisected) " \"auto\" prefers bisection to all three."
  paste0(lead, samplers[best], " is cheapest; ", paste(others, collapse = "; "), ".", instead)
}
