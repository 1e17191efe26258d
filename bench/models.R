# Named models of sequences against IQ-TREE and PAML's codeml, on a tree of fixed shape. Our time
# includes the branch lengths and the standard errors. The peers give no standard errors.

options(ctmcbridge.threads = 1)

source("bench/helpers-iqtree.R")

# `method = 1` fits one branch at a time, and 0 all at once.
run_codeml <- function(files, model, method = 1) {
  withr::local_dir(withr::local_tempdir())
  settings <- c(
    seqfile = files[1], treefile = files[2], outfile = "results", noisy = 0, seqtype = 1,
    CodonFreq = 2, model = 2 * startsWith(model, "MA"), NSsites = sub("A", 2, substr(model, 2, 2)),
    ncatG = 10, fix_kappa = 0, kappa = 1.6, fix_omega = 0 + (model == "MA0"),
    omega = switch(model, MA0 = 1, MA = 1.5, 0.8), Small_Diff = 3e-7, cleandata = 0, method = method
  )
  writeLines(paste(names(settings), "=", settings), "codeml.ctl")
  seconds <- seconds_once(function() system2("codeml", stdout = FALSE, input = ""))
  report <- readLines("results")
  version <- sub(".*paml version ([^,]+),.*", "\\1", grep("paml version", report, value = TRUE)[1])
  list(
    optimum = as.double(sub(".*: *(-[0-9.]+).*", "\\1", grep("^lnL", report, value = TRUE)[1])),
    seconds = seconds, name = paste0("PAML ", version, ", codeml with `method = ", method, "`")
  )
}

# A quick peer runs three times, in turn with us.
against_program <- function(work, ours, theirs, target) {
  round <- function() {
    seconds <- seconds_once(function() fit <<- ours())
    c(theirs(), ours = seconds)
  }
  fit <- NULL
  runs <- list(round())
  runs <- c(runs, replicate(if (runs[[1]]$seconds < 10) 2 else 0, round(), FALSE))
  stopifnot(logLik(fit) > runs[[1]]$optimum - 0.005)
  median_of <- function(name) median(vapply(runs, `[[`, 0, name))
  result(work, runs[[1]]$name, median_of("ours"), median_of("seconds"), target)
}

fit_of <- function(model, tree, sequences) {
  list(model, tree, sequences)
  marks <- if (startsWith(model, "MA")) "marks"
  function() {
    given <- given_alignment(tree, sequences, covariates = marks)
    fit_rates(model, given, fit_lengths = TRUE, threads = 1)
  }
}

nucleotides <- function(name, data, targets = c(2, 2)) {
  names <- c("GTR+G", "GTR+I+G")[seq_along(targets)]
  do.call(rbind, Map(names, targets, f = function(model, target) {
    theirs <- function() run_iqtree(data$tree, data$sequences, sub("[+]", "+F+", model))
    ours <- fit_of(model, data$tree, data$sequences)
    against_program(paste0("A fit of ", model, ", ", name), ours, theirs, target)
  }))
}

with_nj_tree <- function(sequences) {
  sequences <- phangorn::as.phyDat(sequences)
  names(sequences) <- paste0("t", seq_along(sequences))
  tree <- phangorn::NJ(phangorn::dist.ml(sequences))
  tree$edge.length <- pmax(tree$edge.length, 0)
  list(tree = tree, sequences = sequences)
}

# The fit starts from other lengths than the true ones.
simulated <- function(n_tips, n_sites, length = 0.04) {
  tree <- ape::unroot(ape::rtree(n_tips, br = function(n) rexp(n, 1 / length)))
  draw <- function(speed) {
    exchange <- c(1.5, 4, 0.8, 1.2, 5, 1)
    phangorn::simSeq(tree, n_sites / 4, exchange, c(0.3, 0.2, 0.2, 0.3), rate = speed)
  }
  sequences <- do.call(cbind, lapply(phangorn::discrete.gamma(0.6, 4), draw))
  tree$edge.length[] <- 1.25 * length
  list(tree = tree, sequences = sequences)
}

dataset <- function(name, package) get(data(list = name, package = package))

proteins <- function() {
  data <- with_nj_tree(dataset("chloroplast", "phangorn"))
  theirs <- function() run_iqtree(data$tree, data$sequences, "LG+G4")
  ours <- fit_of("LG+G4", data$tree, data$sequences)
  against_program("A fit of LG+G, `chloroplast`", ours, theirs, 2)
}

by_iqtree <- function() {
  flu <- ape::read.FASTA(system.file("extdata/trees/H3N2_NA_20.fasta", package = "phangorn"))
  large <- simulated(1000, 10000)
  work <- "1,000 tips by 10,000 sites"
  bytes <- peak_bytes(fit_of("GTR+G", large$tree, large$sequences))
  rbind(
    nucleotides("`woodmouse`", with_nj_tree(dataset("woodmouse", "ape"))),
    nucleotides("19 sequences of influenza", with_nj_tree(flu)),
    nucleotides("`Laurasiatherian`", with_nj_tree(dataset("Laurasiatherian", "phangorn")), c(4, 2)),
    nucleotides("200 tips by 5,000 sites that differ little", simulated(200, 5000, 2e-4)),
    nucleotides("1,000 tips by 1,000 sites that differ little", simulated(1000, 1000, 5e-4)),
    nucleotides("1,000 tips by 1,000 sites", simulated(1000, 1000)),
    nucleotides(work, large, 2),
    memory(paste("A fit of GTR+G,", work), "The target", bytes, 1.5e9, 1)
  )
}

by_codeml <- function(folder) {
  files <- file.path(folder, c("lysin.nuc", "lysin.trees"))
  lines <- readLines(files[1])[2:26]
  sequences <- stats::setNames(gsub("^\\S+| ", "", lines), sub(" .*", "", lines))
  text <- sub(";.*", ";", gsub("#1|\\s", "", paste(readLines(files[2])[-1], collapse = "")))
  tree <- ape::read.tree(text = text)
  targets <- c(M0 = 3, M2a = 5, M8 = 5)
  do.call(rbind, Map(names(targets), targets, f = function(model, target) {
    theirs <- function() run_codeml(files, model)
    against_program(
      paste("A fit of", model, "to lysin"), fit_of(model, tree, sequences), theirs, target
    )
  }))
}

# The file has a name and then lines of letters for each sequence. A dot is the first one's letter.
branch_site <- function(folder) {
  words <- scan(file.path(folder, "lysozymeSmall.txt"), "", quiet = TRUE, quote = "")[-(1:2)]
  letters <- unlist(strsplit(grep("^[ACGT.]+$", words, value = TRUE), ""))[seq_len(7 * 390)]
  letters <- matrix(ifelse(letters == ".", letters[1:390], letters), 390)
  sequences <- stats::setNames(apply(letters, 2, paste, collapse = ""), paste0("t", 1:7))
  text <- "((t1,t2),((t3,t4)#1,t5),(t6,t7));"
  files <- c(
    withr::local_tempfile(lines = c("7 390", paste(names(sequences), " ", sequences))),
    withr::local_tempfile(lines = c("7 1", text))
  )
  do.call(rbind, lapply(c("MA", "MA0"), function(model) {
    ours <- fit_of(model, ape::read.tree(text = text), sequences)
    theirs <- function() run_codeml(files, model)
    against_program(paste("A fit of", model, "to lysozyme"), ours, theirs, 5)
  }))
}

has_program <- function(program, folder = ".") {
  is_there <- nzchar(Sys.which(program)) && dir.exists(folder)
  if (!is_there) message(program, " or its example is missing, so it is left out.")
  is_there && is_installed("phangorn")
}

set.seed(1)
lysin_folder <- Sys.getenv("PAML_LYSIN", "/usr/share/doc/paml/examples/lysin")
rbind(
  if (has_program("iqtree2")) rbind(by_iqtree(), proteins()),
  if (has_program("codeml", lysin_folder)) {
    rbind(by_codeml(lysin_folder), branch_site(file.path(dirname(lysin_folder), "lysozyme")))
  }
)
