# One bridge at a time from C++, against BEAST's uniformization in Java.

jars <- c("/usr/share/beast-mcmc/beast.jar", "/usr/share/java/colt.jar")
java_command <- paste("java -XX:+UseSerialGC -cp", paste(jars, collapse = ":"), "bench/Beast.java")
compiled <- new.env()
n <- 2e5

# Starts Java on some bridges. Returns a function that times `n` of its paths, and one that ends it.
start_beast <- function(rates, from, to, time, prob) {
  answers <- tempfile()
  system2("mkfifo", answers)
  java <- pipe(paste(java_command, ">", answers), "w")
  output <- file(answers, "r", raw = TRUE)
  numbers <- c(nrow(rates), t(rates), length(from), rbind(from - 1, to - 1, time, prob))
  writeLines(sprintf("%.17g", numbers), java)
  list(
    run = function() {
      writeLines(sprintf("%d", n), java)
      flush(java)
      as.double(strsplit(readLines(output, 1), " ")[[1]])
    },
    end = function() lapply(list(java, output), close)
  )
}

# BEAST is given the probability of a bridge that repeats.
against_beast <- function(work, rates, from, to, time) {
  prob <- if (length(from) == 1) transition_probs(rates, time)[from, to] else 0
  beast <- start_beast(rates, from, to, time, prob)
  on.exit(beast$end())
  ours <- function() {
    start <- now()
    jumps <- compiled$our_sweeps(rates, from - 1, to - 1, time, n)
    c((now() - start) / n, jumps)
  }
  # The first rounds let Java compile its loop.
  rounds <- replicate(21, cbind(ours(), beast$run()))[, , -(1:6)]
  medians <- apply(rounds, 1:2, median)
  stopifnot(abs(medians[2, 1] / medians[2, 2] - 1) < 0.02)
  result(
    paste("One draw from C++,", work), "BEAST, uniformization", medians[1, 1], medians[1, 2], 2
  )
}

all_different <- function(rates) {
  bridges <- unclass(random_bridges(rates, 5000))
  work <- paste("other ends and time in each,", nrow(rates), "states")
  against_beast(work, rates, bridges$from, bridges$to, bridges$time)
}

if (all(file.exists(jars))) {
  Rcpp::sourceCpp("bench/beast.cpp", env = compiled)
  set.seed(1)
  rbind(
    against_beast("HKY, A to G", models$hky, 1, 2, 1),
    against_beast("HKY, A to A", models$hky, 1, 1, 1),
    against_beast("codons, AAA to AAC", models$gy, 1, 2, 1),
    against_beast("codons, AAA to TTT", models$gy, 1, 61, 1),
    against_beast("codons with omega 0.5, AAA to AAG", unname(rates_gy(2, 0.5)), 1, 3, 1),
    against_beast("CpG, T to C", models$cpg, 4, 3, 1),
    do.call(rbind, lapply(unname(models[c("hky", "gy")]), all_different))
  )
} else {
  message("BEAST is not installed, so what is compared with it is left out.")
}
