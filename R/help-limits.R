#' Limits, options and errors
#'
#' A call that cannot give an exact result stops with an error. This page says when that happens,
#' and how to move the limits.
#'
#' @section Limits:
#' * **Memory.** A call estimates the size of its result and of its working tables before it starts,
#'   and stops if either would be over 4 GiB. Drawing takes 40 to 72 bytes for each row of
#'   [sample_paths()] or [sample_jumps()]. [sample_stats()] takes 8 bytes for each number in its
#'   result, however many jumps the paths have. All the threads count their rows together, but each
#'   may make working tables of its own.
#' * **Work.** An exact calculation is refused if it would take over 1e11 multiplications, which is
#'   some minutes. That limit is for one bridge, one branch of a tree, or one call of
#'   [transition_probs()] or [stationary_probs()]. A whole likelihood, or all the expectations of a
#'   call, may take 100 times as much. Drawing paths has no such limit: its time grows with the
#'   number of jumps that you ask for.
#' * **Rows.** A data frame holds at most 2,147,483,647 stays or jumps.
#' * **Jumps.** A call is refused if any one of its paths has more than 1e10
#'   expected jumps. [expected_stats()] and [log_likelihood()] still work there.
#' * **Range.** Rates and times may be of any size, in any unit, as long as the largest total rate
#'   out of a state is finite, and its product with each time is below 1e290. A probability below
#'   `exp(-4e20)` counts as 0: its log-likelihood is `-Inf`, and it gives no paths or expectations.
#' * **Precision.** Times have about 16 digits. A stay that is shorter than 1e-16 of the time at
#'   which it starts has `start` equal to `end`.
#'
#' A sampler that you ask for by name has further limits. With `method = "auto"` they do not arise,
#' because another sampler takes over.
#'
#' * `"rejection"` refuses a bridge if fewer than 1 attempt in 1e9 would be accepted, or if one path
#'   would take over 1e11 steps. It refuses a call of over 1e9 steps if fewer than 1 attempt in 1e5
#'   would be accepted, or if the attempts have 10,000 times as many jumps as the accepted paths.
#' * `"direct"` refuses rates that cannot be diagonalised, and bridges whose probabilities rounding
#'   could shift by over 1e-6. It takes at most 256 states, or 600 if the chain is reversible.
#' * `"uniformization"` refuses a bridge whose time, multiplied by the largest total rate out of a
#'   state, is above 1e7.
#'
#' @section Large chains:
#' A bridge costs more the more states there are, and the faster the fastest of them is left. In a
#' large sparse chain, such as a queue or a population, only the states near what was observed are
#' used. Their number grows until a proven bound shows that the others would change the result by
#' less than rounding. This is known as finite state projection, and the limits above then apply to
#' the states that are used. So you may cut a model off at a generous size: its far states cost only
#' the time to read them. They get expected counts of exactly 0.
#'
#' * One set of states serves a whole call. Observations that lie far apart, with very
#'   different rates or times, are quicker in separate calls.
#' * If the root of a tree may be in any state, every state from which the tips can be reached is
#'   needed, and that may be all of them. Give `root` a prior that is 0 on the far states.
#' * A [bridge_sampler()] keeps no table of over 16 MiB, and then pays for each draw as for a call.
#' * Alignments, [transition_probs()] and [stationary_probs()] use every state.
#'
#' `vignette("methods")` states the bound.
#'
#' @section Seeds:
#' After the same [set.seed()], a call gives the same draws on one platform, with any number of
#' threads. On another processor or operating system, or with another version of the package, the
#' draws may differ, because the last digit of a rate can differ. Their distribution is the same.
#'
#' @section Interrupts and progress:
#' Ctrl-C and [setTimeLimit()] stop a call within half a second, as they stop any R code. In
#' interactive use, work of more than two seconds shows a progress bar.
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
#' Every warning has the class `ctmcbridge_warning`, and every message `ctmcbridge_message`.
#'
#' @examples
#' rates <- rates_hky(kappa = 2)
#' tryCatch(
#'   sample_paths(rates, given_endpoints("A", "G", time = 1e6), n = 1e6),
#'   ctmcbridge_error_limit = conditionMessage
#' )
#' @name ctmcbridge-limits
NULL
