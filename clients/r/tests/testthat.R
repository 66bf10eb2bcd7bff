library(testthat)
library(covlab)

test_check("covlab")
