skip_if_not_installed("phytools")

data("anoletree", package = "phytools", envir = environment())
ecomorphs <- phytools::getStates(anoletree, "tips")
states <- sort(unique(ecomorphs))
rates <- with_diagonal(matrix(0.0231, 6, 6, dimnames = list(states, states)))
given <- given_tips(anoletree, ecomorphs)
paths <- seeded(sample_paths(rates, given, 20))

test_that("the likelihood of the anoles is phytools'", {
  expect_equal(log_likelihood(rates, given), -79.8378430289, tolerance = 1e-11)
})

test_that("maps hold the paths, in phytools' shape", {
  maps <- as_simmap(paths)
  theirs <- phytools::make.simmap(anoletree, ecomorphs, Q = rates, nsim = 2, message = FALSE)
  expect_identical(class(maps), class(theirs))
  expect_identical(class(maps[[1]]), class(theirs[[1]]))
  expect_setequal(names(maps[[1]]), names(theirs[[1]]))
  expect_identical(dimnames(maps[[1]]$mapped.edge), dimnames(theirs[[1]]$mapped.edge))
  expect_equal(as.vector(maps[[1]]$logL), as.vector(theirs[[1]]$logL))

  seventh <- paths[paths$draw == 7, ]
  expect_identical(as_simmap(seventh), maps[[7]])
  expect_identical(unlist(maps[[7]]$maps), setNames(seventh$end - seventh$start, seventh$state))
  expect_equal(colSums(maps[[7]]$mapped.edge), path_stats(seventh)$dwell[, 1])
  expect_identical(phytools::getStates(maps[[7]], "tips")[names(ecomorphs)], ecomorphs)
  expect_equal(
    unname(phytools::describe.simmap(maps)$count[, "N"]), colSums(path_stats(paths)$jumps, dims = 2)
  )
})

test_that("phytools draws maps of a tree in any edge order", {
  withr::local_pdf(NULL)
  tree <- ape::reorder.phylo(ape::as.phylo(anoletree), "postorder")
  binary <- setNames(ifelse(ecomorphs == "TG", "1", "2"), names(ecomorphs))
  maps <- as_simmap(seeded(sample_paths(chains$two_state / 5, given_tips(tree, binary), 3)))
  expect_null(attr(maps[[1]], "order"))
  expect_output(plot(maps[[1]]), "colors")
  capture.output(density <- suppressMessages(phytools::densityMap(maps, res = 10, plot = FALSE)))
  expect_s3_class(density, "densityMap")
})

test_that("only whole histories of a tree become maps", {
  expect_input_error(as_simmap(paths[paths$edge > 1, ]), "every edge")
  expect_input_error(as_simmap(paths[paths$start == 0, ]), "whole path")
  expect_input_error(as_simmap(sample_paths(rates, given_endpoints(1, 2, 1))), "given_tips")
})
