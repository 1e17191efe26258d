# Runs the installed package's tests, with a line for each file as it ends.
# An argument keeps the files whose names match it.

filter <- commandArgs(TRUE)
# Files that run side by side are reported afterwards, so their times would mean nothing.
reporter <- testthat::ProgressReporter$new(
  show_praise = FALSE, max_failures = Inf, min_time = Inf, update_interval = Inf
)
testthat::test_local(
  filter = if (length(filter) > 0) filter, reporter = reporter, load_package = "installed"
)
