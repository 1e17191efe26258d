# Makes the data sets in data/. Run it from the package's root.
#
# The frequencies in codons.csv are the parameter values of Hobolth and Stone
# (2009), from the supplement to their paper.

codons <- read.csv("data-raw/codons.csv")

# The authors' table lists TAG before TAC.
authors <- codons[c(1:49, 51, 50, 52:64), ]
sets <- list(
  codon_frequencies = setNames(codons$frequency, codons$codon),
  codon.mat = data.frame(
    cdn = authors$codon, aa = authors$amino_acid, frq = authors$frequency
  ),
  codon.freq = authors$frequency
)
for (name in names(sets)) {
  file <- file.path("data", paste0(name, ".rda"))
  save(list = name, envir = list2env(sets), file = file, version = 2)
}
