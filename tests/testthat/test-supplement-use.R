test_that("use_supplement() writes all of its files or none", {
  dir <- withr::local_tempdir()
  writeLines("mine", file.path(dir, "Direct.R"))
  expect_input_error(use_supplement(dir), "Direct.R")
  expect_identical(list.files(dir), "Direct.R")
  expect_identical(readLines(file.path(dir, "Direct.R")), "mine")
  files <- use_supplement(dir, overwrite = TRUE)
  expect_setequal(list.files(dir), c("HKY.R", "GY.R", "Rejection.R", "Direct.R", "Uniform.R"))
  for (file in files) {
    expect_identical(parse(file, keep.source = FALSE)[[1]], quote(library(ctmcbridge)))
  }
})
