# Trees like those of five apes and of four mammals, of total lengths 0.1 and 0.7, and sequences
# with CpG sites on them.

context_trees <- lapply(FUN = function(text) ape::read.tree(text = text), list(
  apes = "((((a:0.008,b:0.008):0.003,c:0.011):0.011,d:0.023):0.005,e:0.031);",
  mammals = "((a:0.1,(b:0.08,c:0.08):0.27):0.02,d:0.15);"
))

cpg <- rates_context(rates_hky(2, c(A = 0.3, G = 0.2, C = 0.2, T = 0.3)), c("N[C>T]G" = 10))

evolved <- function(letters, time, rates = cpg) {
  jumps <- sample_jumps(rates, given_endpoints(paste(letters, collapse = ""), NA, time))
  replace(letters, jumps$site, as.character(jumps$to))
}

random_letters <- function(n) sample(c("A", "G", "C", "T"), n, TRUE, c(0.3, 0.2, 0.2, 0.3))

# By default the root has evolved for long enough to be as poor in CpG as the tips. `rates` has
# those of each edge.
simulated_sequences <- function(tree, n_sites, rates = list(cpg), age = 5) {
  at_nodes <- list()
  at_nodes[[length(tree$tip.label) + 1]] <- evolved(random_letters(n_sites), age)
  rates <- rep_len(rates, nrow(tree$edge))
  for (edge in seq_along(rates)) {
    above <- at_nodes[[tree$edge[edge, 1]]]
    at_nodes[[tree$edge[edge, 2]]] <- evolved(above, tree$edge.length[edge], rates[[edge]])
  }
  tips <- at_nodes[seq_along(tree$tip.label)]
  stats::setNames(vapply(tips, paste, "", collapse = ""), tree$tip.label)
}
