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

test_that("phytools handles maps of a tree in any edge order", {
  withr::local_pdf(NULL)
  plain <- ape::as.phylo(anoletree)
  binary <- setNames(ifelse(ecomorphs == "TG", "1", "2"), names(ecomorphs))
  shuffled <- structure(plain, order = NULL)
  order <- seeded(sample(nrow(plain$edge)))
  shuffled$edge <- plain$edge[order, ]
  shuffled$edge.length <- plain$edge.length[order]
  distances <- function(tree) ape::cophenetic.phylo(tree)[kept, kept]
  dropped <- plain$tip.label[c(1:3, 20, 41, 60:70)]
  kept <- setdiff(plain$tip.label, dropped)
  trees <- c(lapply(c("cladewise", "postorder", "pruningwise"), reorder, x = plain), list(shuffled))
  for (tree in trees) {
    paths <- seeded(sample_paths(chains$two_state / 5, given_tips(tree, binary), 3))
    maps <- as_simmap(paths)
    map <- maps[[2]]
    expect_equal(map$edge, ape::reorder.phylo(tree, "cladewise")$edge)
    second <- paths[paths$draw == 2, ]
    stays <- split(setNames(second$end - second$start, second$state), second$edge)
    expect_identical(map$maps, unname(stays)[match(map$edge[, 2], tree$edge[, 2])])
    expect_equal(unname(rowSums(map$mapped.edge)), map$edge.length)
    smaller <- phytools::drop.tip.simmap(map, dropped)
    expect_equal(distances(smaller), distances(plain))
    expect_identical(phytools::getStates(smaller, "tips")[kept], binary[kept])
  }
  expect_output(plot(map), "colors")
  capture.output(density <- suppressMessages(phytools::densityMap(maps, res = 10, plot = FALSE)))
  expect_s3_class(density, "densityMap")
})

test_that("only whole histories of a tree become maps", {
  expect_input_error(as_simmap(paths[paths$edge > 1, ]), "every edge")
  expect_input_error(as_simmap(paths[paths$start == 0, ]), "whole path")
  expect_input_error(as_simmap(sample_paths(rates, given_endpoints(1, 2, 1))), "given_tips")
})

test_that("whole maps are accepted where a sum has no more digits than a double", {
  skip_if_not_installed("ape")
  tree <- `$<-`(seeded(ape::rtree(128)), "edge.length", rep(0.1, 254))
  given <- given_tips(tree, stats::setNames(rep(1:2, 64), tree$tip.label))
  paths <- seeded(sample_paths(well_ill, given, 500))
  plain_sum <- function(x) utils::tail(stats::diffinv(x), 1)
  check <- check_histories
  environment(check) <- list2env(list(sum = plain_sum), parent = environment(check_histories))
  expect_identical(check(paths, tree, 1:254)$n_draws, 500L)
  paths$end[1] <- paths$end[1] - 1e-4
  expect_input_error(check(paths, tree, 1:254), "whole path")
})
