skip_on_cran()

routines <- c(DirectSampl = "direct", UniformSampl = "uniformization")

# A function that draws a path's states and times. Reading the arguments is most of what an
# exported call costs, so this reads them once.
path_drawer <- function(name, case) {
  rates <- read_rates(case$rates)
  bounds <- limits()
  routine <- routines[[name]]
  from <- case$from
  to <- case$to
  time <- case$time
  function(i) rs_script_path(routine, from, to, rates, time, bounds)
}

for (name in names(routines)) {
  for (case in cases) {
    test_that(paste(name, "draws the law of", case$case), {
      draw <- path_drawer(name, case)
      exported <- function(i) match.fun(name)(case$from, case$to, case$rates, case$time)
      expect_identical(
        seeded(lapply(1:20, function(i) draw()[1:2])),
        seeded(lapply(1:20, function(i) unname(exported()[c("St", "Tm")])))
      )

      is_slow <- case$chain %in% c("gy", "stiff") || case$case == "probability_underflows"
      n <- draws_for(case) / if (is_slow) 4 else 1
      withr::local_seed(1)
      # In blocks, so that the garbage collector never has many small lists to visit.
      drawn <- do.call(rbind, lapply(seq_len(n / 125), function(block) {
        parts <- unlist(lapply(1:125, draw), recursive = FALSE)
        states <- parts[c(TRUE, FALSE, FALSE)]
        cbind(unlist(states), unlist(parts[c(FALSE, TRUE, FALSE)]), sequence(lengths(states)))
      }))
      stays <- which(drawn[-1, 3] > 1)
      paths <- data.frame(
        bridge = 1L, draw = cumsum(drawn[stays, 3] == 1), state = drawn[stays, 1],
        start = drawn[stays, 2], end = drawn[stays + 1, 2]
      )
      expect_law(paths, case)
    })
  }
}
