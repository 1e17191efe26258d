# Runs IQ-TREE on a tree of fixed shape. The result has the log-likelihood that it reached.
run_iqtree <- function(tree, sequences, model) {
  withr::local_dir(withr::local_tempdir())
  phangorn::write.phyDat(sequences, "data.fasta", "fasta")
  ape::write.tree(tree, "shape.tree")
  flags <- c("-s data.fasta -te shape.tree -nt 1 -seed 1 -quiet -keep-ident -m", model)
  seconds <- seconds_once(function() system2("iqtree2", flags))
  report <- readLines("data.fasta.iqtree")
  line <- grep("^Log-likelihood of the tree", report, value = TRUE)
  list(
    optimum = as.double(strsplit(line, " ")[[1]][5]), seconds = seconds,
    name = sub(" (COVID|built).*", "", report[1])
  )
}
