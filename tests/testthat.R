library(testthat)
library(ctmcbridge)

test_check("ctmcbridge")
