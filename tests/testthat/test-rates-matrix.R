named <- function(states) {
  rates <- with_diagonal(rbind(c(0, 3, 1), c(2, 0, 4), c(0, 5, 0)))
  dimnames(rates) <- list(states, states)
  rates
}
clean <- named(c("no pain", "mild", "2"))

expect_reads_as <- function(x, expected = clean) {
  given <- given_endpoints(rownames(expected)[1], rownames(expected)[3:2], 1)
  draw <- function(rates) withr::with_seed(1, sample_paths(rates, given, 20))
  testthat::expect_identical(draw(x), draw(expected))
  testthat::expect_identical(as.matrix(rate_matrix(x)), expected)
}

through_csv <- function(rates, ...) {
  file <- withr::local_tempfile()
  write.csv(rates, file)
  read.csv(file, ...)
}

test_that("any kind of matrix is read alike", {
  expect_reads_as(`storage.mode<-`(clean, "integer"))
  expect_reads_as(as.data.frame(clean))
  expect_reads_as(as.table(clean))
  skip_if_not_installed("Matrix")
  expect_reads_as(Matrix::Matrix(clean, sparse = FALSE))
  expect_reads_as(Matrix::Matrix(clean, sparse = TRUE))
  expect_s4_class(rate_matrix(birth_death(5)), "dgCMatrix")
  symmetric <- clean + t(clean)
  expect_reads_as(Matrix::Matrix(with_diagonal(symmetric), sparse = TRUE), with_diagonal(symmetric))
})

test_that("the rates off the diagonal decide", {
  for (diagonal in list(0, NA, diag(clean) * c(1.00005, 0.99995, 1))) {
    expect_reads_as(`diag<-`(clean, diagonal))
  }
  expect_input_error(rate_matrix(`diag<-`(clean, diag(clean) * c(1, 1.1, 1))), "Row 2.*\"mild\"")
})

test_that("tables are read as R's readers give them", {
  labels <- list(rownames(clean), c("0", "1", "2"), c("3", "1", "2"), c("a b", "a-b", "c"))
  for (rates in lapply(labels, named)) {
    expect_reads_as(through_csv(rates), rates)
    expect_reads_as(through_csv(rates, row.names = 1), rates)
    expect_reads_as(through_csv(rates, stringsAsFactors = TRUE, check.names = FALSE), rates)
  }
  expect_reads_as(through_csv(clean[, c(3, 1, 2)]))
  worded <- named(c("a", "b", "c"))
  expect_reads_as(through_csv(worded)[4:1], worded)
  expect_reads_as(as.matrix(through_csv(clean[, c(3, 1, 2)], row.names = 1)))
  expect_reads_as(
    read.csv(text = ",no pain,mild,2,\n no pain ,-,3,1,\nmild,2,-,4,\n2,0,5,-,\n,,,,")
  )
  expect_reads_as(read.csv(text = "0,1,2\n0,3,1\n2,0,4\n0,5,0"), named(c("0", "1", "2")))
  expect_reads_as(as.data.frame(unname(clean)), named(c("1", "2", "3")))
})

test_that("names may be on one side, or in another order", {
  expect_reads_as(`rownames<-`(clean, NULL))
  expect_reads_as(`colnames<-`(clean, NULL))
  expect_reads_as(clean[, 3:1])
  expect_input_error(
    rate_matrix(`colnames<-`(clean, c("no pain", "Mild", "2"))), "Did you mean \"Mild\""
  )
})

test_that("names need not be ASCII", {
  skip_if_not(l10n_info()[["UTF-8"]])
  accented <- named(c("l\u00e9ger", "s\u00e9v\u00e8re", "mort"))
  latin1 <- iconv(rownames(accented), "UTF-8", "latin1")
  expect_reads_as(named(latin1), accented)
  expect_reads_as(named(`Encoding<-`(latin1, "unknown")), accented)
  expect_reads_as(`rownames<-`(accented, latin1), accented)
  expect_reads_as(through_csv(accented), accented)
  expect_input_error(rate_matrix(named(c(latin1[1], rownames(accented)[1], "x"))), "repeated")
})

test_that("bad rates name their likely cause", {
  refuses <- function(rates, cause) {
    expect_input_error(sample_paths(rates, given_endpoints(1, 1, 1)), cause)
  }
  refuses(t(clean), "transposed")
  refuses(t(cav_rates), "transposed")
  refuses(t(with_diagonal(rbind(c(0, 1), c(1.005, 0)))), "transposed")
  refuses(transition_probs(clean, 0.1), "probabilities")
  refuses(replace(clean, 4, -1), "from \"no pain\" to \"mild\".*negative")
  refuses(replace(clean, 4, NA), "missing")
  stats <- expected_stats(one_way(1:2), given_endpoints(2, 3, 1))
  refuses(stats$jumps / stats$dwell, "from \"1\".*M step.*never visited")
  refuses(replace(clean, 4, Inf), "infinite")
  refuses(replace(clean, 1, -Inf), "Row 1")
  refuses(clean[, 1:2], "square")
  refuses(matrix(0, 0, 0), "square")
  refuses(data.frame(), "square")
  refuses(named(c("a", "b", "a")), "\"a\" is repeated")
  refuses(named(c("a", NA, "c")), "missing")
  refuses(read.table(text = "0 0,5\n1,5 0"), "decimal comma")
  refuses(read.csv(text = "a;b\n0;1\n1;0"), "read.csv2")
  refuses(data.frame(from = c(1, 2, 1), to = c(2, 3, 3), rate = 0.1), "a row for each jump")
  refuses(1:4, "numeric matrix")
  refuses(NULL, "numeric matrix")
})

test_that("one side names a row that has no name, if the two agree", {
  expect_identical(rownames(rate_matrix(rbind(a = c(a = 0, b = 1), 0))), c("a", "b"))
  expect_input_error(rate_matrix(rbind(b = c(a = 1, b = 0), 0)), "name of row 2")
})
