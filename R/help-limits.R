#' Limits, options and errors
#'
#' Every call gives an exact result or an error. This page says where the
#' errors begin, and how to move the limits.
#'
#' @section Limits:
#' * **Memory.** Before it allocates, a call estimates its result and its
#'   tables. Neither may pass 4 GiB. While it is drawn, a row takes 40 bytes in
#'   [sample_paths()] of endpoints under one matrix, with no `count`, `covariates` or
#'   `cuts`. Any other row, also of [sample_jumps()], takes 72. Statistics take 8
#'   bytes for each number in the result, however many jumps there are.
#' * **Work.** Each exact calculation predicts its work before it begins, and is
#'   refused above 1e11 multiplications: some minutes. One calculation is a bridge
#'   or an edge, or all of [transition_probs()] or [stationary_probs()]. All the
#'   bridges or edges of a likelihood or of expectations may take 100 times that.
#'   Drawing paths has no such limit: its time follows the jumps asked for.
#' * **Rows.** A data frame holds at most 2,147,483,647 stays or jumps.
#' * **Jumps.** A call is refused if any one of its paths has more than 1e10
#'   expected jumps. [expected_stats()] and [log_likelihood()] still work there.
#' * **Range.** Rates and times may be any doubles, in any unit, as long as the
#'   largest exit rate is finite and its product with each time is below 1e290.
#'   A probability below `exp(-4e20)` counts as 0: its log-likelihood is `-Inf`,
#'   and it gives no paths or expectations.
#' * **Times** are doubles. A stay shorter than about 1e-16 of the time at which
#'   it starts has `start` equal to `end`.
#'
#' A sampler that is asked for by name has limits of its own. `"auto"` works
#' round them, within those above.
#'
#' * `"rejection"` refuses an acceptance below 1e-9, one below 1e-5 if the call
#'   would take over 1e9 steps, and any path that would take over 1e11. It also
#'   refuses 1e9 steps of attempts that are 10,000 times as long as the paths.
#' * `"direct"` refuses rates with no eigenbasis, a bound on its bias above 1e-6,
#'   and over 256 states, or 600 if the chain is reversible.
#' * `"uniformization"` refuses a largest exit rate times time above 1e7.
#'
#' @section Large chains:
#' The cost of a bridge grows with the number of states, and with the largest
#' exit rate times the time. In a large sparse chain both are those of a *window*:
#' the states near what was observed, widened until a proven bound puts all
#' outside it below rounding. The limits then apply to the window. So a
#' population model may be cut off at a generous size, and its far states cost
#' only the time to read them. They get expected counts of exactly 0.
#'
#' * One window serves a whole call. Observations that lie far apart, with very
#'   different rates or times, are quicker in separate calls.
#' * A root that may be anywhere needs every state from which the data can be
#'   reached in time, which may be all of them. Give it a prior.
#' * Alignments, [transition_probs()] and [stationary_probs()] use every state.
#'
#' `vignette("methods")` states the bound.
#'
#' @section Interrupts and progress:
#' Ctrl-C and [setTimeLimit()] stop a call within half a second, with R's own
#' condition. In interactive use, work of more than two seconds shows its
#' progress.
#'
#' @section Options:
#' * `ctmcbridge.max_bytes`: a number, the limit on memory. The default is
#'   `4 * 2^30`.
#' * `ctmcbridge.max_work`: a number, the limit on the multiplications of one
#'   calculation. The default is `1e11`.
#' * `ctmcbridge.threads`: a whole number, the default of `threads`. The default
#'   is 2.
#' * `ctmcbridge.costs`: a result of [calibrate_costs()], for `"auto"` to use in
#'   place of [default_costs()].
#'
#' @section Errors:
#' Every error has the class `ctmcbridge_error`, and one of these:
#'
#' | Class | Meaning |
#' |---|---|
#' | `ctmcbridge_error_input` | An argument is not valid |
#' | `ctmcbridge_error_impossible` | The observations have probability 0 |
#' | `ctmcbridge_error_method` | This sampler cannot do this job |
#' | `ctmcbridge_error_limit` | A limit above would be passed |
#'
#' Every warning has the class `ctmcbridge_warning`.
#'
#' @examples
#' rates <- rates_hky(kappa = 2)
#' tryCatch(
#'   sample_paths(rates, given_endpoints("A", "G", time = 1e6), n = 1e6),
#'   ctmcbridge_error_limit = conditionMessage
#' )
#' @name ctmcbridge-limits
NULL
