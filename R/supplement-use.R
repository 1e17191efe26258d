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
