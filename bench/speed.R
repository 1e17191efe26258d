# The samplers against ECctmc, and against the floor that R sets.

has_peer <- is_installed("ECctmc")
peer_path <- if (has_peer) getExportedValue("ECctmc", "sample_path")

# Times `works` in turn with ECctmc's methods, which draw `n` paths. Adds `peer`:
# the seconds for a path by the better, and names that `against`.
# Its rejection sampler would take seconds
# for one path of gy_ttt.
time_with_peer <- function(works, name, n) {
  case <- cases[[name]]
  methods <- if (has_peer) c(unif = "unif", mr = if (name != "gy_ttt") "mr")
  theirs <- lapply(methods, function(method) {
    function() peer_path(case$from, case$to, 0, case$time, case$rates, method, n)
  })
  times <- do.call(time_each, c(works, theirs, rounds = 15))
  best <- c(unif = "uniformization", mr = "rejection")[methods[which.min(times[methods])]]
  peer_time <- if (has_peer) min(times[methods]) / n else NA
  c(as.list(times), peer = peer_time, against = peer("ECctmc", best))
}

many_paths <- function(name, target) {
  case <- cases[[name]]
  given <- given_endpoints(case$from, case$to, case$time)
  draw <- function(threads) function() sample_paths(case$rates, given, 1e6, threads = threads)
  rows <- nrow(draw(2)())
  allocate <- function() {
    list(integer(rows), integer(rows), integer(rows), double(rows), double(rows))
  }
  n_peer <- if (nrow(case$rates) > 4) 300 else 5000
  times <- time_with_peer(list(one = draw(1), two = draw(2), floor = allocate), name, n_peer)
  work <- paste0("A path of a million, `", name, "`")
  rbind(
    result(work, times$against, times[["one"]] / 1e6, times[["peer"]], target),
    result(
      paste0(work, ", two threads"), "Allocating the result", times[["two"]] / 1e6,
      times[["floor"]] / 1e6, 2.5, TRUE
    )
  )
}

one_path <- function(name, target) {
  case <- cases[[name]]
  rates <- lapply(1 + seq_len(200) / 1e4, `*`, case$rates)
  loop <- function() {
    for (each in rates) sample_paths(each, given_endpoints(case$from, case$to, case$time))
  }
  times <- time_with_peer(list(ours = loop), name, 1)
  work <- paste0("One path in a call, new rates, `", name, "`")
  result(work, times$against, times[["ours"]] / length(rates), times[["peer"]], target)
}

sweep_of <- function(model) {
  rates <- models[[model]]
  given <- random_bridges(rates, 1e5)
  n_peer <- if (nrow(rates) > 4) 50 else 500
  spectrum <- eigen(rates)
  values <- Re(spectrum$values)
  vectors <- Re(spectrum$vectors)
  inverse <- solve(vectors)
  bridges <- unclass(given)
  loop <- function() {
    for (i in seq_len(n_peer)) {
      peer_path(
        bridges$from[i], bridges$to[i], 0, bridges$time[i], rates, "unif", 1, values, vectors,
        inverse
      )
    }
  }
  works <- c(function() sample_paths(rates, given, threads = 1), if (has_peer) loop)
  times <- do.call(time_each, c(works, rounds = 15))
  work <- paste0("A bridge in a sweep of 100,000, `", model, "`")
  against <- peer("ECctmc", "uniformization with its eigenvectors given")
  result(work, against, times[1] / 1e5, times[2] / n_peer, 200)
}

two_threads <- function() {
  given <- random_bridges(models$hky, 1000)
  draw <- function(threads) function() sample_stats(models$hky, given, 5000, threads = threads)
  times <- time_each(draw(2), draw(1), rounds = 15)
  result("`sample_stats`, 1,000 bridges, 5,000 draws", "One thread", times[1], times[2], 1.7)
}

# A few paths to each of many ends, from one start: the job for which auto pools.
pooling <- function() {
  rates <- rates_random(100)
  ends <- sample(100, 500, replace = TRUE, prob = transition_probs(rates, 2)[1, ])
  given <- given_endpoints(1, ends, 2)
  draw <- function(method) function() sample_paths(rates, given, 1, method, threads = 1)
  times <- time_each(draw("auto"), draw("rejection"), draw("uniformization"))
  result("Pooled attempts, 500 bridges, 100 states", "The best method", times[1], min(times[-1]), 1)
}

# Why uniformization has a second version, for the scripts' order of draws.
order_of_draws <- function() {
  rates <- models$cpg
  ours <- measure_costs(rates, given_endpoints(4, 3, 2), 0.1)$drawing[3]
  other <- median(replicate(1e4, UniformSampl(4, 3, rates, 2)$ptm[2]))
  result("Uniformization without tables, `cpg_into_c`", "The scripts' order", ours, other, 1)
}

set.seed(1)
rbind(
  do.call(rbind, Map(many_paths, names(cases), c(150, 150, 150, 500, 500))),
  one_path("hky_change", 2.5), one_path("gy_aac", 8),
  sweep_of("hky"), sweep_of("gy"), two_threads(), pooling(), order_of_draws()
)
