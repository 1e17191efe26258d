test_that("an alignment prints its sizes, and survives being stored", {
  skip_if_not_installed("ape")
  tree <- ape::read.tree(text = "((a:1, b:1):1, c:2);")
  given <- given_alignment(tree, c(a = "ATGATG", b = "ATGATG", c = "ATAATA"), partition = rep(1, 6))
  expect_output(
    print(unserialize(serialize(given, NULL))),
    "3 sequences .* 4 edges\n6 sites in 3 patterns, or 2 codons in 1 pattern\nPartition: \"1\""
  )
  given$alignment$letters$codes[1] <- as.raw(2)
  expect_input_error(print(given), "has been changed")
})
