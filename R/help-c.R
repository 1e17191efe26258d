#' Draw paths from C and C++
#'
#' Compiled code can use the sampler behind [bridge_sampler()] directly, with no
#' call of R for each draw. After the same [set.seed()], it draws the same paths
#' under the default costs.
#'
#' @section Setting up:
#' In a package, put `ctmcbridge` under `LinkingTo` and `Imports`. In a file for
#' `Rcpp::sourceCpp()`, write `// [[Rcpp::depends(ctmcbridge)]]`. There is no
#' library to link, and the headers need neither Rcpp nor cpp11.
#'
#' @section C++:
#' ```cpp
#' // [[Rcpp::depends(ctmcbridge)]]
#' #include <Rcpp.h>
#' #include <ctmcbridge.hpp>
#'
#' // [[Rcpp::export]]
#' double mean_jumps(Rcpp::NumericMatrix q, int from, int to, double time, int n) {
#'   ctmcbridge::Sampler sampler(q.begin(), q.nrow());
#'   ctmcbridge::Path path;
#'   double jumps = 0;
#'   for (int i = 0; i < n; i++) {
#'     sampler.draw(from - 1, to - 1, time, path);
#'     jumps += path.state.size() - 1;
#'   }
#'   return jumps / n;
#' }
#' ```
#' * `Sampler(rates, n_states, method)` copies a square matrix of doubles, stored
#'   column by column as R stores it, with rows as "from". For new rates, make a
#'   new sampler. `method` may be left out, or be `Method::automatic`,
#'   `Method::rejection`, `Method::direct` or `Method::uniformization`. A diagonal of which
#'   [rate_matrix()] warns is an error here: for a chain that is killed, add an absorbing state.
#' * `draw(from, to, time, path)` draws one path. **States count from 0.** `to` may
#'   be `ctmcbridge::any_state`, which equals `NA_INTEGER`.
#' * `draw(from, to, time, seed, path)` takes a `uint64_t` seed in place of R's
#'   generator. Give each draw a different seed: a counter will do.
#' * A `Path` has the vectors `state` and `time`. It enters `state[i]` at `time[i]`,
#'   and `time[0]` is 0.
#' * `log_density(path, time)` gives the log-density of any path of that length, given its start.
#'   `log_prob(from, to, time)` gives the log of a transition probability. The first less the second
#'   is the density that `draw()` draws from, as in [path_log_density()]. Neither calls R.
#' * A failure throws `ctmcbridge::Error`, a `std::exception`, which Rcpp turns into
#'   an R error. Its `status()` is listed below. The sampler is still usable.
#'
#' @section C:
#' ```c
#' #include <ctmcbridge.h>
#'
#' ctmcbridge_sampler *sampler;
#' ctmcbridge_path path; /* path.length, path.state[i], path.time[i] */
#' ctmcbridge_error error;
#'
#' int status = ctmcbridge_sampler_new(REAL(q), nrows(q), CTMCBRIDGE_AUTO, &sampler, &error);
#' if (status == CTMCBRIDGE_OK) {
#'   GetRNGstate();
#'   status = ctmcbridge_draw(sampler, 0, 1, 2.5, &path, &error);
#'   PutRNGstate();
#' }
#' /* Use the path here. It lasts until the next draw, or until the sampler is freed. */
#' ctmcbridge_sampler_free(sampler);
#' if (status != CTMCBRIDGE_OK) Rf_errorcall(R_NilValue, "%s", error.message);
#' ```
#' `ctmcbridge_draw_seeded()` takes a seed. `ctmcbridge_log_density()` and
#' `ctmcbridge_log_prob()` write their number through a pointer. No function raises an R error or
#' makes any other long jump. Each returns a status:
#'
#' | Status | Meaning |
#' |---|---|
#' | `CTMCBRIDGE_OK` | Success. It is 0 |
#' | `CTMCBRIDGE_ERROR_INPUT` | A rate, state, time or other argument is not valid |
#' | `CTMCBRIDGE_ERROR_IMPOSSIBLE` | No path joins the two states |
#' | `CTMCBRIDGE_ERROR_METHOD` | The method that you chose cannot do this bridge |
#' | `CTMCBRIDGE_ERROR_LIMIT` | It would take too much memory or work |
#' | `CTMCBRIDGE_INTERRUPTED` | The user pressed Ctrl-C, or a time limit passed. Stop your loop |
#' | `CTMCBRIDGE_ERROR_LOAD` | ctmcbridge is missing, or older than the header |
#' | `CTMCBRIDGE_ERROR_INTERNAL` | A bug in ctmcbridge |
#'
#' @section Random numbers and threads:
#' A draw with no seed uses R's generator as `unif_rand()` does. So it must run on
#' R's own thread, between `GetRNGstate()` and `PutRNGstate()`. Rcpp calls those two
#' around an exported function. With cpp11 or plain C, **call them yourself**, or
#' paths may repeat.
#'
#' A draw with a seed never calls R, so each thread may use a sampler of its own.
#' Making the first sampler does call R, to load this package. If that would happen
#' on another thread, first call `ctmcbridge::load()` or `ctmcbridge_load()` on R's.
#'
#' @section Limits and interrupts:
#' The limits are those in [ctmcbridge-limits], but R's options are not read. To
#' move them, call the sampler's `set_limits(max_bytes, max_work)`, or
#' `ctmcbridge_set_limits()`. The automatic method uses [default_costs()].
#'
#' They bound the memory of a path or a table, and the work of squaring a matrix or of finding a
#' probability. They do not bound the time of a draw. Where a table would pass a limit, another
#' sampler may draw the path, so the path for a seed may change with the limits.
#'
#' One long draw from R's generator stops at Ctrl-C. Short draws and draws with a
#' seed do not look for it, so a long loop should check for interrupts itself.
#'
#' @section Versions:
#' `CTMCBRIDGE_INTERFACE_VERSION` is 2, and only the two densities need more than 1. Releases only
#' add to the interface, so code that was compiled with an earlier one's headers need not be
#' compiled again. The path for a given seed may change between releases.
#'
#' @seealso `vignette("gibbs")` for a whole Gibbs sampler.
#' @examples
#' # The headers describe each function.
#' dir(system.file("include", package = "ctmcbridge"), full.names = TRUE)
#' @name ctmcbridge-c
NULL
