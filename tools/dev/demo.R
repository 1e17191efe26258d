# `make demo`: fills in what happened between the visits of heart transplant
# patients, in the `cav` data of the msm package. Then maps the substitutions in
# a gene of woodmice, the `woodmouse` data of the ape package (Michaux and others, 2003).

library(ctmcbridge)

rates <- rbind(
  well = c(-0.5, 0.25, 0, 0.25),
  mild = c(0.166, -0.498, 0.166, 0.166),
  severe = c(0, 0.25, -0.5, 0.25),
  dead = c(0, 0, 0, 0)
)
cav <- msm::cav
later <- which(duplicated(cav$PTNUM))
given <- given_endpoints(
  cav$state[later - 1], cav$state[later], cav$years[later] - cav$years[later - 1]
)

set.seed(1)
start <- Sys.time()
paths <- sample_paths(rates, given, n = 100)
seconds <- as.double(Sys.time() - start, units = "secs")

print(summary(paths))
cat(sprintf("\nDrawing them took %.0f ms.\n", 1000 * seconds))

picture <- commandArgs(TRUE)[1]
png(picture, 1200, 750, res = 150)
plot(paths, main = "Between the visits of patients in cav", xlab = "Years since the last visit")
invisible(dev.off())
cat("The picture is in ", picture, "\n", sep = "")

utils::data("woodmouse", package = "ape")
tree <- ape::nj(ape::dist.dna(woodmouse))
tree$edge.length <- 3 * pmax(tree$edge.length, 0)
gene <- given_alignment(tree, woodmouse[, 1:963])
codon_rates <- rates_gy(kappa = 15, omega = 0.1, freq = rep(1 / 60, 60), code = 2)
kinds <- substitution_kinds(codon_rates, code = 2)

start <- Sys.time()
jumps <- sample_jumps(codon_rates, gene, n = 100)
seconds <- as.double(Sys.time() - start, units = "secs")

cat("\nSubstitutions in cytochrome b of woodmice\n")
print(gene)
cat("\n")
print(head(jumps[jumps$draw == 1, ]), row.names = FALSE)
cat("\n")
drawn <- table(kinds[cbind(jumps$from, jumps$to)]) / 100
exact <- expected_stats(codon_rates, gene, kinds = kinds)$jumps
print(round(rbind("mean of 100 maps" = drawn, "exact mean" = exact), 2))
cat(sprintf("\nDrawing the maps took %.0f ms.\n", 1000 * seconds))
