# Fits against msm, ctmcd, phytools and castor: from the data to the finished fit.

options(ctmcbridge.threads = 1)

start <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), 0)

panels <- function() {
  cav <- msm::cav
  row <- function(work, deviance, target, covariates = NULL, cuts = NULL) {
    ours <- function() {
      given <- given_panel(state ~ years, "PTNUM", cav, 4, covariates = covariates, cuts = cuts)
      suppressWarnings(fit_rates(start, given))
    }
    # With covariates, msm overflows unless it is told the likelihood's scale.
    control <- if (is.null(covariates)) list() else list(fnscale = 500, maxit = 10000)
    theirs <- function() {
      suppressWarnings(msm::msm(
        state ~ years, msm::cav$PTNUM, cav, start,
        deathexact = 4, covariates = covariates, pci = cuts, control = control
      ))
    }
    against <- peer("msm", "`msm()` by BFGS")
    race(work, against, ours, theirs, -deviance / 2, target, is_slow = !is.null(covariates))
  }
  rbind(
    row("A fit to `cav`", 3968.7979, 30),
    row("A fit to `cav` with `~ sex + dage`", 3917.7440, 50, covariates = ~ sex + dage),
    row("A fit to `cav` with `cuts = 5`", 3919.9961, 50, cuts = 5)
  )
}

ratings <- function() {
  counts <- get(data("tm_abs", package = "ctmcd", envir = environment()))
  is_free <- rbind(1 - diag(8)[-8, ], 0)
  start <- unname(rate_matrix(is_free))
  bridges <- function() given_endpoints(c(row(counts)), c(col(counts)), 1, count = c(counts))
  sweeps <- c(2000, 50)
  times <- time_each(
    function() {
      prior <- c(shape = 1, rate = 5)
      suppressWarnings(sample_rates(start, bridges(), sweeps[1] - 10, prior, NULL, 10, chains = 1))
    },
    function() {
      prior <- list(is_free, c(rep(5, 7), Inf))
      ctmcd::gm(counts, te = 1, method = "GS", prior = prior, burnin = 10, niter = sweeps[2] - 10)
    },
    rounds = 5
  ) / sweeps
  rbind(
    race(
      "A fit to `tm_abs`", peer("ctmcd", "EM"), function() fit_rates(start, bridges()),
      function() ctmcd::gm(counts, te = 1, method = "EM", gmguess = start), -3194.2537, 10
    ),
    result("A Gibbs sweep on `tm_abs`", peer("ctmcd", "Gibbs sampler"), times[1], times[2], 50)
  )
}

anoles <- function() {
  tree <- get(data("anoletree", package = "phytools", envir = environment()))
  tips <- phytools::getStates(tree, "tips")
  row <- function(model, optimum) {
    race(
      paste("A fit of", model, "to `anoletree`"), peer("phytools", "`fitMk()`"),
      function() fit_rates(model, given_tips(tree, tips)),
      function() phytools::fitMk(tree, tips, model), optimum, 300,
      is_slow = TRUE
    )
  }
  # From its one default start, castor stops at a lower peak.
  by_castor <- function(model, optimum) {
    fit <- getExportedValue("castor", "fit_mk")
    states <- as.integer(factor(tips[tree$tip.label]))
    race(
      paste("A fit of", model, "to `anoletree`"), peer("castor", "`fit_mk()`"),
      function() fit_rates(model, given_tips(tree, tips)),
      function() fit(tree, 6, states, rate_model = model, root_prior = "flat"), optimum, 1
    )
  }
  rbind(
    row("SYM", -73.6585), row("ARD", -67.3937),
    if (is_installed("castor")) rbind(by_castor("SYM", -73.6585), by_castor("ARD", -67.3937))
  )
}

# msm gets the scale of its likelihood, which it needs to converge, and both get the same start.
analysis <- function() {
  cav <- msm::cav
  effects <- list("1-2" = ~ dage + sex, "1-4" = ~dage)
  errors <- rbind(c(0, 0.1, 0, 0), c(0.1, 0, 0.1, 0), c(0, 0.1, 0, 0), 0)
  onward <- start * upper.tri(start)
  panel <- function(...) given_panel(state ~ years, "PTNUM", cav, 4, ...)
  by_msm <- function(rates, ...) {
    call <- quote(msm::msm(state ~ years, PTNUM, cav, rates, deathexact = 4))
    eval(as.call(c(as.list(call), control = list(list(fnscale = 4000, maxit = 1000)), ...)))
  }
  chosen <- function() fit_rates(start, panel(covariates = ~ dage + sex), effects = effects)
  chosen_by_msm <- function() by_msm(start, covariates = list(effects))
  misread <- function() {
    given <- panel(misclassification = errors, obstrue = "firstobs")
    fit_rates(onward, given, fit_misclassification = TRUE)
  }
  misread_by_msm <- function() by_msm(onward, ematrix = list(errors), obstrue = quote(firstobs))
  fits <- list(ours = chosen(), msm = chosen_by_msm())
  at <- list(dage = 40, sex = 1)
  times <- c(
    time_each(function() predict(fits$ours, at, time = 1:100 / 5)),
    # Ten of the times stand for all.
    10 * seconds_once(function() {
      lapply(1:10 * 2, msm::pmatrix.msm, x = fits$msm, t1 = 0, covariates = at, ci = "normal")
    })
  )
  against <- peer("msm", "`msm()` by BFGS")
  rbind(
    race("A fit to `cav`, chosen effects", against, chosen, chosen_by_msm, logLik(fits$msm), 50),
    race(
      "A fit to `cav`, misclassification", against, misread, misread_by_msm,
      logLik(misread_by_msm()), 50
    ),
    result(
      "Probabilities with intervals at 100 times", peer("msm", "`pmatrix.msm(ci = \"normal\")`"),
      times[1], times[2], 100
    )
  )
}

more_subjects <- function() {
  fit_of <- function(copies) {
    visits <- msm::cav[rep(seq_len(nrow(msm::cav)), copies), ]
    visits$PTNUM <- visits$PTNUM + 1e6 * rep(seq_len(copies), each = nrow(msm::cav))
    # No two subjects share their times.
    visits$years <- visits$years * (1 + visits$PTNUM / 1e11)
    rates <- start
    function() {
      given <- given_panel(state ~ years, "PTNUM", visits, 4, covariates = ~ dage + sex)
      fit_rates(rates, given, effects = list("1-2" = ~ dage + sex, "1-4" = ~dage), threads = 1)
    }
  }
  works <- lapply(c(100, 10), fit_of)
  times <- do.call(time_each, works)
  work <- "Ten times the subjects of a fit"
  rbind(
    result(work, "6,220", times[1], times[2], 12, TRUE),
    memory(work, "6,220", peak_bytes(works[[1]]), peak_bytes(works[[2]]), 12)
  )
}

more_tips <- function() {
  fit_of <- function(n_tips) {
    tree <- ape::rtree(n_tips, rooted = FALSE, br = function(n) runif(n) / 10)
    given <- given_alignment(tree, phangorn::simSeq(tree, l = 200))
    function() fit_rates("HKY", given, fit_lengths = TRUE, threads = 1)
  }
  works <- lapply(c(10000, 1000), fit_of)
  times <- do.call(time_each, works)
  work <- "Ten times the tips of a fit with lengths"
  rbind(
    result(work, "1,000", times[1], times[2], 15, TRUE),
    memory(work, "1,000", peak_bytes(works[[1]]), peak_bytes(works[[2]]), 15)
  )
}

# Three states, and five visits of each of 2,000 subjects.
more_cuts <- function() {
  rates <- 0.15 * (1 - diag(3))
  time <- apply(rbind(0, matrix(runif(8000, 0.5, 1.5), 4)), 2, cumsum)
  visits <- data.frame(id = c(col(time)), time = c(time), state = sample(3, 10000, TRUE))
  visits <- observed_data(simulate(given_panel(state ~ time, "id", visits), rates = rates)[[1]])
  fit_of <- function(n_cuts) {
    given <- given_panel(state ~ time, "id", visits, cuts = 4 * seq_len(n_cuts) / (n_cuts + 1))
    function() suppressWarnings(fit_rates(rates, given))
  }
  result("A fit with 50 cuts", "5 cuts", seconds_once(fit_of(50)), time_each(fit_of(5)), 100, TRUE)
}

set.seed(1)
rbind(
  more_cuts(), if (is_installed("phangorn")) more_tips(),
  if (is_installed("msm")) rbind(panels(), analysis(), more_subjects()),
  if (is_installed("ctmcd")) ratings(), if (is_installed("phytools")) anoles()
)
