# Runs the installed package's tests, with a line for each file as it ends.
# An argument keeps the files whose names match it.

filter <- commandArgs(TRUE)
reporter <- testthat::ProgressReporter$new(show_praise = FALSE, update_interval = Inf)
testthat::test_local(
  filter = if (length(filter) > 0) filter, reporter = reporter, load_package = "installed"
)
