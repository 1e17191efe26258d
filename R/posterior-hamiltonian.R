# Hamiltonian Monte Carlo with trajectories of random duration (Neal, 2011).
#
# Its *tuning* has the `step` of the leapfrog, the `root` of the covariance that it takes the
# posterior to have, and the `reach`, which shortens trajectories that often end where the prior is
# 0. A parameter with one long tail, such as the log of a rate that may be 0, is first `bent`: see
# `bend()`. All are adapted in windows of the burn-in, and then held.

# The share of trajectories to accept, which is above the optimum for a normal distribution so as to
# be safe for others.
wanted_acceptance <- 0.85
# A quarter turn, of pi / 2, gives an independent draw of a normal distribution.
durations <- c(0.7, 3)
most_leapfrogs <- 100
# An error in the energy from which a trajectory is given up.
divergence <- 1000

# `posterior` is from `new_posterior()`, and `sweeps` are the chains, the burn-in and the draws.
draw_by_hamiltonian <- function(posterior, sweeps, threads) {
  size <- length(posterior$start)
  tuning <- list(root = t(chol(posterior$covariance)), step = 0.8 / size^0.25, bent = integer())
  tuning$reach <- 1
  chains <- lapply(seq_len(sweeps[1]), start_chain, posterior, tuning)
  windows <- unique(round(min(sweeps[2], 1000) * c(0, 0.15, 0.4, 0.8, 1)))
  total <- as.double(sweeps[2]) + sweeps[3]
  # The chains meet about every second, so that the call can show its progress.
  seconds <- 3 * posterior$seconds[["point"]]
  stage <- min(max(round(0.5 / seconds), 10), 500)
  kept <- array(0, c(size, sweeps[c(3, 1)]))
  done <- n_divergent <- 0
  due <- proc.time()[["elapsed"]] + 2
  while (done < total) {
    ends <- c(windows, sweeps[2], total, done + stage)
    count <- min(ends[ends > done]) - done
    is_adapting <- done < max(windows)
    for (i in seq_along(chains)) {
      chains[[i]]$momenta <- matrix(stats::rnorm(size * count), size)
      chains[[i]]$uniforms <- matrix(stats::runif(2 * count), 2)
    }
    run <- function(chain) run_chain(chain, posterior, tuning, is_adapting)
    chains <- side_by_side(chains, run, if (seconds * count > 0.03) threads else 1)
    if (done >= sweeps[2]) {
      kept[, done - sweeps[2] + seq_len(count), ] <- unlist(lapply(chains, `[[`, "trace"))
      n_divergent <- n_divergent + sum(vapply(chains, `[[`, 0, "n_divergent"))
    }
    done <- done + count
    if (done %in% windows) {
      tuning <- retune(tuning, chains, is_last = done == max(windows))
      chains <- lapply(chains, `[`, "theta")
    }
    if (proc.time()[["elapsed"]] > due) show_progress(done / total)
  }
  draws <- t(posterior$variables(matrix(kept, size)))
  list(draws = draws, method = "Hamiltonian Monte Carlo", n_divergent = n_divergent)
}

# The chains start further apart than the posterior is wide, round each of its modes in turn.
start_chain <- function(i, posterior, tuning) {
  mode <- posterior$modes[[(i - 1) %% length(posterior$modes) + 1]]
  shift <- c(tuning$root %*% stats::rnorm(length(mode$theta), 0, 1.5))
  for (share in c(2^-(0:6), 0)) {
    theta <- mode$theta + share * shift
    if (posterior$at(theta)$value > mode$value - 10 - 3 * length(theta)) break
  }
  list(theta = theta)
}

# The `chain` after a draw for each of its `momenta`, with their `trace`. While it `is_adapting`,
# its step follows the acceptance (Andrieu and Thoms, 2008), and it keeps its `steps` and its
# `window` of draws.
run_chain <- function(chain, posterior, tuning, is_adapting) {
  point <- bent_point(bend(chain$theta, tuning), posterior, tuning)
  step <- chain[["step"]] %||% tuning$step
  reach <- chain[["reach"]] %||% tuning$reach
  trace <- chain$momenta
  steps <- numeric(ncol(trace))
  n_divergent <- 0
  for (i in seq_along(steps)) {
    duration <- reach * (durations[1] + diff(durations) * chain$uniforms[1, i])
    end <- leapfrog(point, chain$momenta[, i], duration, step, posterior, tuning)
    n_divergent <- n_divergent + is.null(end)
    acceptance <- end$acceptance %||% 0
    if (chain$uniforms[2, i] < acceptance) point <- end
    trace[, i] <- point$theta
    if (is_adapting) {
      gain <- 2 / (length(chain[["steps"]]) + i + 5)^0.6
      is_excluded <- isTRUE(end$is_excluded)
      reach <- min(reach * exp(gain * (0.4 - is_excluded)), 1)
      surplus <- if (is_excluded) 0 else acceptance - wanted_acceptance
      steps[i] <- step <- min(step * exp(gain * surplus), 1.5)
    }
  }
  c(list(theta = point$theta, trace = trace, n_divergent = n_divergent), if (is_adapting) {
    list(
      step = step, reach = reach, steps = c(chain[["steps"]], steps),
      window = cbind(chain[["window"]], trace)
    )
  })
}

# The point at the end of a trajectory, with the probability of its `acceptance`, or NULL if it
# diverges.
leapfrog <- function(point, momentum, duration, step, posterior, tuning) {
  count <- ceiling(duration / step)
  step <- duration / count
  energy <- sum(momentum^2) / 2 - point$value
  for (i in seq_len(min(count, most_leapfrogs))) {
    momentum <- momentum + step / 2 * point$force
    point <- bent_point(point$x + step * c(tuning$root %*% momentum), posterior, tuning)
    momentum <- momentum + step / 2 * point$force
    error <- sum(momentum^2) / 2 - point$value - energy
    if (!isTRUE(error < divergence)) {
      return(if (isTRUE(point$is_excluded)) point)
    }
  }
  point$acceptance <- min(exp(-error), 1)
  point
}

# The coordinates of the parameters in the columns of `theta`. One that is `bent` stays as it is on
# the `side` of its `knee` that has the long tail, and grows exponentially on the other. For the log
# of a rate, the coordinate is then the log near 0 and the rate itself further up.
bend <- function(theta, tuning) {
  x <- matrix(theta, NROW(theta))
  bent <- tuning$bent
  logs <- tuning$side * (x[bent, ] - tuning$knee)
  x[bent, ] <- ifelse(logs < -30, logs, exp(logs) + log(-expm1(-exp(logs))))
  if (is.matrix(theta)) x else c(x)
}

# The point at the coordinates `x`, whose `force` is the gradient in the units of the momentum.
bent_point <- function(x, posterior, tuning) {
  bent <- tuning$bent
  near <- pmax.int(x[bent], -30)
  soft <- -stats::plogis(-near, log.p = TRUE)
  theta <- replace(x, bent, tuning$knee + tuning$side * (log(soft) + x[bent] - near))
  point <- posterior$at(theta, least = Inf)
  if (point$value == -Inf) {
    return(list(value = -Inf, force = 0, is_excluded = point[["is_excluded"]]))
  }
  share <- stats::plogis(near)
  slope <- share / soft
  gradient <- point$gradient
  gradient[bent] <- (tuning$side * gradient[bent] - 1) * slope + 1 - share
  value <- point$value + sum(log(slope))
  list(x = x, theta = theta, value = value, force = c(gradient %*% tuning$root))
}

# The tuning after a window of the burn-in. The last one changes only the step.
retune <- function(tuning, chains, is_last) {
  later_half <- function(x) x[-seq_len(length(x) %/% 2)]
  steps <- unlist(lapply(chains, function(chain) later_half(chain$steps)))
  tuning$step <- exp(mean(log(c(tuning$step, steps))))
  tuning$reach <- exp(mean(log(vapply(chains, `[[`, 0, "reach"))))
  count <- ncol(chains[[1]]$window)
  if (is_last || count < 20) {
    return(tuning)
  }
  # The first draws of a window may still be leaving their start.
  draws <- do.call(cbind, lapply(chains, function(chain) chain$window[, -(1:10), drop = FALSE]))
  chain <- rep(seq_along(chains), each = count - 10)
  deviations <- function(tuning) {
    x <- t(bend(draws, tuning))
    x - (rowsum(x, chain) / (count - 10))[chain, , drop = FALSE]
  }
  before <- sqrt(colMeans(deviations(tuning)^2))
  if (!all(before > 0)) {
    return(tuning)
  }
  tuning[c("bent", "side", "knee")] <- find_knees(draws)
  x <- deviations(tuning)
  root <- tuning$root * sqrt(colMeans(x^2)) / before
  # Few draws of many parameters tell their covariance badly, so it moves only part of the way.
  axes <- eigen(tcrossprod(solve(root, t(x), tol = 0)) / nrow(x), symmetric = TRUE)
  share <- nrow(x) / (nrow(x) + 10 * ncol(x))
  tuning$root <- root %*% axes$vectors * rep(pmax(axes$values, 1e-3)^(share / 2), each = ncol(x))
  tuning
}

# The parameters whose `draws` are skewed, with the side and the knee that best undo that.
find_knees <- function(draws) {
  skewness <- function(x) mean((x - mean(x))^3) / mean((x - mean(x))^2)^1.5
  skews <- apply(draws, 1, skewness)
  bent <- which(abs(skews) > 0.4)
  side <- -sign(skews[bent])
  knee <- vapply(seq_along(bent), FUN.VALUE = 0, function(i) {
    x <- draws[bent[i], , drop = FALSE]
    knees <- stats::median(x) + side[i] * c(5, 2, 1, 0, -1, -2)
    left <- function(knee) abs(skewness(bend(x, list(bent = 1, side = side[i], knee = knee))))
    knees[which.min(c(vapply(knees, left, 0), Inf))]
  })
  lapply(list(bent, side, knee), `[`, !is.na(knee))
}

# A fork is not safe in a graphical console, nor with the system libraries of macOS.
can_fork <- function() {
  Sys.info()[["sysname"]] == "Linux" && .Platform$GUI %in% c("X11", "unknown")
}

# `lapply()`, in up to so many processes. `f` draws no random number.
side_by_side <- function(x, f, threads) {
  if (threads == 1 || length(x) == 1 || !can_fork()) {
    return(lapply(x, f))
  }
  results <- parallel::mclapply(
    x, function(x) tryCatch(f(x), error = identity),
    mc.cores = min(threads, length(x)), mc.set.seed = FALSE
  )
  for (result in results) {
    if (inherits(result, "error")) stop(result)
    if (!is.list(result)) abort("limit", "A process that ran a chain has died. Try `threads = 1`.")
  }
  results
}
