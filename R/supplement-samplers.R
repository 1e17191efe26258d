# The samplers and rate matrices of the authors' scripts.

#' The authors' scripts: samplers
#'
#' The samplers of the paper's supplement, with their names, arguments and
#' results. After the same [set.seed()] they give the same path as the scripts,
#' and leave R's generator in the same state. For new work, one call of
#' [sample_paths()] for all the paths is many times faster than a loop.
#'
#' * `SimpleFrwdSampl()` draws forward (Algorithm 1).
#' * `ConstrFrwdSampl()` draws forward, given at least one jump.
#' * `RejectSampl()` is modified rejection (Algorithm 2). As in the scripts, if
#'   the acceptance probability is below 0.001 it draws nothing, and returns
#'   `Tm = c(0, NA, Tm)`, `St = c(BgnSt, NA, EndSt)` and `ptm = c(NA, NA)`.
#' * `DirectSampl()` is direct sampling (Algorithm 3). Where that cannot be
#'   exact, for want of an accurate eigenbasis, it returns an exact path by
#'   another sampler.
#' * `UniformSampl()` is uniformization (Algorithm 5). Where that would take over
#'   100,000 steps, it returns an exact path by the package's own samplers.
#'
#' Where rows of `RateM` sum to less than 0, `DirectSampl()` and `UniformSampl()` draw a path that
#' survives being killed at the missing rates, as the scripts do. `RejectSampl()`, whose script is
#' wrong for such rates, refuses them unless rounding explains what is missing: see [rate_matrix()].
#'
#' What was prepared for the last rate matrix is kept, keyed on its contents.
#' This changes `ptm`, and never the path. `vignette("supplement")` lists the
#' deliberate differences from the scripts.
#'
#' @param BgnSt,EndSt Whole numbers: the rows of the first and the last state.
#' @param RateM A rate matrix, or anything else that [rate_matrix()] takes.
#' @param Tm A number, 0 or more: the length of the path.
#' @return A list of three numeric vectors. `St` and `Tm` hold the state and time
#'   of the start, of each jump, and of a closing entry that repeats the last
#'   state at the end. `ptm` holds the measured seconds of preparation and of
#'   sampling. `Tm` comes first, except from `DirectSampl()` and
#'   `UniformSampl()`.
#' @inherit ctmcbridge-package references
#' @family the authors' scripts
#' @examples
#' RateM <- HKYRate(2, c(0.2, 0.3, 0.3, 0.2))
#' set.seed(1)
#' SimpleFrwdSampl(1, RateM, 2)
#' UniformSampl(1, 2, RateM, 2)
#' @name supplement-samplers
NULL

#' @rdname supplement-samplers
#' @export
SimpleFrwdSampl <- function(BgnSt, RateM, Tm) {
  script_path("forward", BgnSt, BgnSt, RateM, Tm)
}

#' @rdname supplement-samplers
#' @export
ConstrFrwdSampl <- function(BgnSt, RateM, Tm) {
  script_path("forward_with_jump", BgnSt, BgnSt, RateM, Tm)
}

#' @rdname supplement-samplers
#' @export
RejectSampl <- function(BgnSt, EndSt, RateM, Tm) {
  script_path("rejection", BgnSt, EndSt, RateM, Tm)
}

#' @rdname supplement-samplers
#' @export
DirectSampl <- function(BgnSt, EndSt, RateM, Tm) {
  script_path("direct", BgnSt, EndSt, RateM, Tm)
}

#' @rdname supplement-samplers
#' @export
UniformSampl <- function(BgnSt, EndSt, RateM, Tm) {
  script_path("uniformization", BgnSt, EndSt, RateM, Tm)
}

script_path <- function(sampler, from, to, rates, time) {
  path <- rs_plain_script_path(sampler, from, to, rates, time)
  if (!is.list(path)) {
    path <- read_and_run_script(sampler, from, to, rates, time, failure = path)
  }
  if (length(path) == 0) {
    list(Tm = c(0, NA, time), St = as.double(c(from, NA, to)), ptm = c(NA_real_, NA_real_))
  } else if (sampler == "direct" || sampler == "uniformization") {
    list(St = path[[1]], Tm = path[[2]], ptm = path[[3]])
  } else {
    list(Tm = path[[2]], St = path[[1]], ptm = path[[3]])
  }
}

# With a `failure`, the draw has been tried, and the arguments are read only to word it.
read_and_run_script <- function(sampler, from, to, rates, time, failure) {
  # The others take what a row lacks as killing, or refuse it.
  is_forward <- startsWith(sampler, "forward")
  rates <- if (is_forward) read_rates(rates) else read_as_written(rates)
  failure <- unless_only_warned(failure)
  n_states <- length(rates$states)
  from <- check_row(from, "BgnSt", n_states)
  to <- check_row(to, "EndSt", n_states)
  time <- check_non_negative(time, "Tm")
  path <- failure %||% rs_script_path(sampler, from, to, rates, time, limits())
  checked(path, rates, list(explain = function(...) explain_script(from, to, time)))
}

explain_script <- function(from, to, time) {
  if (from == to) {
    return(paste0("State ", from, " cannot be left in time ", time, "."))
  }
  paste0("No path leads from state ", from, " to ", to, why_impossible(time))
}

# Without names, so that numbers are always rows.
script_rates <- function(rates) unname(as.matrix(rate_matrix(rates)))

check_row <- function(state, name, n) {
  if (!(is_number(state) && state >= 1 && state <= n && state == trunc(state))) {
    check_argument(FALSE, state, name, paste("a row from 1 to", n))
  }
  as.integer(state)
}

#' The authors' scripts: rate matrices
#'
#' The nucleotide and codon models as the paper's supplement builds them. For new
#' work, use [rates_hky()] and [rates_gy()], which name their states.
#'
#' `GYRate()` finds codons by their position in alphabetical order. The stop
#' codons are numbers 49 and 57, and whichever of 50 and 51 has the smaller
#' frequency (50 on a tie); the other is tyrosine. So the authors' table, which
#' lists TAG before TAC, gives the authors' matrix, and a table in the right
#' order gives the standard genetic code.
#'
#' @inheritParams rates_hky
#' @param frq A numeric vector: the frequencies of A, G, C and T, in that order.
#' @param codon.freq A numeric vector of 64 codon frequencies.
#' @return A numeric matrix without names, scaled to one change per unit time:
#'   4 by 4 from `HKYRate()`, and 61 by 61 from `GYRate()`.
#' @inherit ctmcbridge-package references
#' @family the authors' scripts
#' @examples
#' HKYRate(2, c(0.2, 0.3, 0.3, 0.2))
#' GYRate(2, 0.01, codon.freq)[1:4, 1:4]
#' @name supplement-rates
NULL

#' @rdname supplement-rates
#' @export
HKYRate <- function(kappa, frq) {
  frq <- check_weights(frq, "frq", 4)
  scale_rates(hky_rates(kappa, frq), frq)
}

#' @rdname supplement-rates
#' @export
GYRate <- function(kappa, omega, codon.freq) {
  freq <- check_weights(codon.freq, "codon.freq", 64)
  code <- amino_acids
  if (freq[50] <= freq[51]) {
    code[50:51] <- code[51:50]
  }
  freq <- freq[code != "*"]
  scale_rates(gy_rates(kappa, omega, freq, code), freq)
}

#' Run a script for the authors' files without editing it
#'
#' Writes small files named `HKY.R`, `GY.R`, `Rejection.R`, `Direct.R` and
#' `Uniform.R`, each of which loads this package. A script that sources them then
#' runs on the package.
#'
#' @param dir A string: the folder in which the script looks for those files. It
#'   is made if it does not exist.
#' @param overwrite `TRUE` or `FALSE`: whether to replace files that exist. If
#'   `FALSE` and any does, it is an error and nothing is written.
#' @return A character vector of the five files' paths, invisibly.
#' @seealso `vignette("supplement")`
#' @family the authors' scripts
#' @examples
#' files <- use_supplement(tempfile())
#' readLines(files[1])
#' unlink(dirname(files[1]), recursive = TRUE)
#' @export
use_supplement <- function(dir, overwrite = FALSE) {
  is_valid <- is.character(dir) && length(dir) == 1 && !is_blank(dir)
  check_argument(is_valid, dir, "dir", "the path of one folder")
  overwrite <- check_flag(overwrite, "overwrite")
  files <- file.path(dir, c("HKY.R", "GY.R", "Rejection.R", "Direct.R", "Uniform.R"))
  is_link <- !Sys.readlink(files) %in% c("", NA)
  clashes <- files[dir.exists(files) | (!overwrite & (file.exists(files) | is_link))]
  if (length(clashes) > 0) {
    abort_input(
      "Nothing was written, because these exist: ", show_values(clashes), ".",
      if (!overwrite) "\nMove them, or replace them with `overwrite = TRUE`."
    )
  }
  dir.create(dir, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(dir) || file.access(dir, 2) != 0) {
    abort_input("The folder ", show_values(dir), " cannot be written to.")
  }
  # Writing through a link would change the file that it points to.
  unlink(path.expand(files), expand = FALSE)
  lines <- c(
    "# Stands in for a script of Hobolth and Stone (2009).",
    "library(ctmcbridge)"
  )
  for (file in files) {
    writeLines(lines, file)
  }
  invisible(files)
}
