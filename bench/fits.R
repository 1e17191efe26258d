# Fits against msm, ctmcd, phytools and PAML's codeml: from the data to the finished fit.

options(ctmcbridge.threads = 1)

seconds_once <- function(work) system.time(work())[["elapsed"]]

# A peer that takes many seconds runs once. `ours` must reach the log-likelihood `optimum`.
race <- function(work, against, ours, theirs, optimum, target, is_slow = FALSE) {
  stopifnot(logLik(ours()) > optimum - 1e-4)
  times <- if (is_slow) c(time_each(ours), seconds_once(theirs)) else time_each(ours, theirs)
  result(work, against, times[1], times[2], target)
}

panels <- function() {
  start <- rbind(c(0, 0.25, 0, 0.25), c(0.166, 0, 0.166, 0.166), c(0, 0.25, 0, 0.25), 0)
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
      sample_rates(start, bridges(), sweeps[1] - 10, prior, burnin = 10, chains = 1)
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

# Model M0 with equal frequencies, by codeml's `method = 1`, which is ten times faster than its 0.
lysin <- function(folder) {
  files <- file.path(folder, c("lysin.nuc", "lysin.trees"))
  ours <- function() {
    lines <- readLines(files[1])[2:26]
    sequences <- stats::setNames(gsub("^\\S+| ", "", lines), sub(" .*", "", lines))
    text <- gsub("#1|\\s", "", paste(readLines(files[2])[-1], collapse = ""))
    tree <- ape::read.tree(text = sub(";.*", ";", text))
    tree$edge.length <- rep(0.1, nrow(tree$edge))
    model <- function(kappa, omega) rates_gy(kappa, omega, rep(1 / 61, 61))
    given <- given_alignment(tree, sequences)
    fit_rates(model, given, c(kappa = 1.6, omega = 0.8), fit_lengths = TRUE)
  }
  theirs <- function() {
    withr::local_dir(withr::local_tempdir())
    settings <- c(
      seqfile = files[1], treefile = files[2], outfile = "results", noisy = 0, seqtype = 1,
      CodonFreq = 0, model = 0, NSsites = 0, fix_kappa = 0, kappa = 1.6, fix_omega = 0, omega = 0.8,
      Small_Diff = 3e-7, cleandata = 0, method = 1
    )
    writeLines(paste(names(settings), "=", settings), "codeml.ctl")
    system2("codeml", stdout = FALSE, input = "")
    report <- readLines("results")
    stopifnot(any(grepl("lnL.*-4656.107", report)))
    sub(".*paml version ([^,]+),.*", "\\1", grep("paml version", report, value = TRUE)[1])
  }
  against <- paste0("PAML ", theirs(), ", codeml with `method = 1`")
  # codeml starts from random edges, so one run of it says little.
  race("A fit of codons and edges to lysin", against, ours, theirs, -4656.1072, 3)
}

lysin_folder <- Sys.getenv("PAML_LYSIN", "/usr/share/doc/paml/examples/lysin")
has_paml <- nzchar(Sys.which("codeml")) && dir.exists(lysin_folder)
if (!has_paml) {
  message("codeml or its lysin example is missing (Debian's paml and paml-doc), so it is left out.")
}

rbind(
  if (is_installed("msm")) panels(), if (is_installed("ctmcd")) ratings(),
  if (is_installed("phytools")) anoles(), if (has_paml && is_installed("ape")) lysin(lysin_folder)
)
