tree <- structure(
  list(edge = cbind(3, 1:2), Nnode = 1, tip.label = c("a", "b"), edge.length = 1:2),
  class = "phylo"
)
visits <- data.frame(id = factor(c("a", "a", "b")), time = c(0, 1, 0), state = c(1, 4, 9))
givens <- list(
  given_endpoints(1:2, 2, 1),
  given_endpoints("1", list(1:2, NA), 1),
  given_panel(state ~ time, id, visits, exact = 4, censor = list("9" = 1:2)),
  given_tips(tree, c(a = 1, b = NA)),
  given_tips(tree, cbind("2" = c(a = 1, b = 1), "1" = 1:2), c("1" = 0.5, "2" = 0.5))
)

# The position of every field, however deep, for `[[`.
field_paths <- function(x) {
  do.call(c, lapply(seq_along(x), function(i) {
    c(list(i), if (is.list(x[[i]])) lapply(field_paths(x[[i]]), function(path) c(i, path)))
  }))
}

damages <- list(
  function(x) NULL, function(x) list(x), function(x) c(x, x), function(x) sum, rev,
  function(x) x[0], function(x) replace(x, 1, NA), as.character,
  function(x) if (is.numeric(x)) x + 1L else paste0(x, "x")
)

test_that("any change to an object gives an error", {
  skip_on_cran()
  for (given in givens) {
    for (path in field_paths(given)) {
      for (damage in damages) {
        changed <- given
        changed[[path]] <- damage(given[[path]])
        if (!identical(changed, given)) {
          expect_input_error(log_likelihood(cav_rates, changed), "changed|later version")
        }
      }
    }
    expect_input_error(print(`names<-`(given, rev(names(given)))), "changed")
    expect_input_error(sample_paths(cav_rates, `attr<-`(given, "checksum", NULL)), "changed")
    expect_input_error(sample_stats(cav_rates, `class<-`(given, "ctmc_given")), "changed")
  }
})

# The fields of format 1, as a user would have given them.
make_anew <- function(x, states) {
  if (inherits(x, "ctmc_endpoints")) {
    return(given_endpoints(x$from, x$to, x$time))
  }
  if (inherits(x, "ctmc_panel")) {
    # A stored visit is always kept, even a first one with no state.
    state <- replace(x$labels, is.na(x$labels), "any")[x$label]
    censor <- c(x$censor, list(any = states))
    visits <- data.frame(id = x$subject, time = x$time, state = state)
    return(given_panel(state ~ time, "id", visits, exact = x$exact, censor = censor))
  }
  seen <- x$likelihoods %||% cbind(x$labels)
  given_tips(x$tree, `rownames<-`(seen, x$tree$tip.label), x$root)
}

test_that("a change to an object of format 1 gives an error or its new meaning", {
  old <- readRDS(test_path("fixtures", "stored-0.1.0.rds"))
  n_meanings <- 0
  for (given in old$givens) {
    for (path in field_paths(given)) {
      for (damage in damages) {
        changed <- given
        changed[[path]] <- damage(given[[path]])
        value <- tryCatch(log_likelihood(old$rates, changed), ctmcbridge_error_input = is.null)
        if (!isFALSE(value)) {
          anew <- suppressWarnings(make_anew(changed, rownames(old$rates)))
          expect_equal(value, log_likelihood(old$rates, anew))
          n_meanings <- n_meanings + 1
        }
      }
    }
  }
  expect_gt(n_meanings, 20)
  expect_equal(
    log_likelihood(old$rates, utils::modifyList(old$givens$one, list(time = 2))),
    log_likelihood(old$rates, given_endpoints("well", "ill", 2))
  )
  expect_input_error(print(utils::modifyList(old$givens$panel, list(time = 5:1))), "changed")
})

test_that("an object from a later format is refused", {
  for (given in givens) {
    expect_identical(given$format, 4L)
    given$format <- 5L
    attr(given, "checksum") <- rs_checksum(given)
    expect_input_error(log_likelihood(cav_rates, given), "format 5.*later version")
  }
  costs <- utils::modifyList(default_costs(), list(format = 5L))
  expect_input_error(cost_thresholds(paper_hky, 1, costs), "format 5.*later version")
})

test_that("an object survives saving, in any encoding", {
  for (given in givens) {
    for (ascii in c(FALSE, NA)) {
      copy <- unserialize(serialize(given, NULL, ascii = ascii, version = 2))
      expect_identical(log_likelihood(cav_rates, copy), log_likelihood(cav_rates, given))
    }
  }
  given <- given_endpoints("l\u00e9ger", "mort", 1)
  given$starts <- iconv(given$starts, "UTF-8", "latin1")
  rates <- `rownames<-`(one_way(1), c("l\u00e9ger", "mort"))
  expect_equal(log_likelihood(rates, given), log(1 - exp(-1)))
})

test_that("an object keeps its own copy of the data", {
  skip_if_not_installed("data.table")
  table <- data.table::data.table(from = c(2, 1), to = c("3", "2"), time = c(2, 1))
  given <- given_endpoints(table$from, table$to, table$time)
  before <- log_likelihood(cav_rates, given)
  data.table::setorderv(table, "from")
  expect_identical(log_likelihood(cav_rates, given), before)
})

test_that("damaged costs are refused", {
  changes <- list(
    list(coefficients = NULL), list(coefficients = -paper_costs()$coefficients),
    list(coefficients = 0 * paper_costs()$coefficients), list(native = NA), list(native = TRUE),
    list(coefficients = t(paper_costs()$coefficients))
  )
  for (change in changes) {
    withr::local_options(ctmcbridge.costs = utils::modifyList(paper_costs(), change))
    expect_input_error(sample_paths(paper_hky, givens[[1]]), "changed")
  }
})
