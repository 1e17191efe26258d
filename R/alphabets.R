# The letters of sequences, and the genetic codes that join them.

nucleotides <- c("A", "G", "C", "T")

residues <- strsplit("ARNDCQEGHILKMFPSTWYV", "")[[1]]

# The nucleotides that each of IUPAC's letters stands for, as bits: A is 1, C 2, G 4 and T 8.
nucleotide_bits <- c(
  A = 1L, C = 2L, M = 3L, G = 4L, R = 5L, S = 6L, V = 7L, T = 8L, W = 9L, Y = 10L, H = 11L, K = 12L,
  D = 13L, B = 14L, N = 15L, U = 8L, X = 15L
)

# The further letters of proteins. No model has selenocysteine (U) or pyrrolysine (O), so they are
# unknown, as in other programs.
residue_codes <- list(
  B = c("D", "N"), J = c("I", "L"), Z = c("E", "Q"), X = residues, U = residues, O = residues
)

# A gap, a missing letter, and MACSE's marks of a frameshift and of a sequence's ends.
unknown_letters <- c("-", "?", "!", "~")

codons <- local({
  bases <- c("A", "C", "G", "T")
  paste0(rep(bases, each = 16), rep(bases, each = 4), bases)
})

# The standard genetic code, in the order of `codons`. A star is a stop.
amino_acids <- strsplit(
  "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF", ""
)[[1]]

# NCBI's translation tables, by how they differ from the standard one. In 27, 28 and 31
# some codons end a gene or not by their context: within a gene they are sense.
genetic_codes <- lapply(
  list(
    "1" = character(),
    "2" = c(AGA = "*", AGG = "*", ATA = "M", TGA = "W"),
    "3" = c(ATA = "M", CTA = "T", CTC = "T", CTG = "T", CTT = "T", TGA = "W"),
    "4" = c(TGA = "W"),
    "5" = c(AGA = "S", AGG = "S", ATA = "M", TGA = "W"),
    "6" = c(TAA = "Q", TAG = "Q"),
    "9" = c(AAA = "N", AGA = "S", AGG = "S", TGA = "W"),
    "10" = c(TGA = "C"),
    "11" = character(),
    "12" = c(CTG = "S"),
    "13" = c(AGA = "G", AGG = "G", ATA = "M", TGA = "W"),
    "14" = c(AAA = "N", AGA = "S", AGG = "S", TAA = "Y", TGA = "W"),
    "15" = c(TAG = "Q"),
    "16" = c(TAG = "L"),
    "21" = c(AAA = "N", AGA = "S", AGG = "S", ATA = "M", TGA = "W"),
    "22" = c(TAG = "L", TCA = "*"),
    "23" = c(TTA = "*"),
    "24" = c(AGA = "S", AGG = "K", TGA = "W"),
    "25" = c(TGA = "G"),
    "26" = c(CTG = "A"),
    "27" = c(TAA = "Q", TAG = "Q", TGA = "W"),
    "28" = c(TAA = "Q", TAG = "Q", TGA = "W"),
    "29" = c(TAA = "Y", TAG = "Y"),
    "30" = c(TAA = "E", TAG = "E"),
    "31" = c(TAA = "E", TAG = "E", TGA = "W"),
    "32" = c(TAG = "W"),
    "33" = c(AGA = "S", AGG = "K", TAA = "Y", TGA = "W")
  ),
  function(changes) replace(amino_acids, match(names(changes), codons), changes)
)

# The amino acid of each of `codons`.
genetic_code <- function(code) {
  table <- if (is_number(code)) genetic_codes[[as.character(code)]]
  if (is.null(table)) {
    expected <- "the number of one of NCBI's genetic codes (1 to 6, 9 to 16, or 21 to 33)"
    check_argument(FALSE, code, "code", expected)
  }
  table
}

# The pairs of codons that differ in one nucleotide.
codon_changes <- local({
  differences <- 0
  transitions <- 0
  for (position in 1:3) {
    base <- substr(codons, position, position)
    is_purine <- base %in% c("A", "G")
    differs <- outer(base, base, "!=")
    differences <- differences + differs
    transitions <- transitions + (differs & outer(is_purine, is_purine, "=="))
  }
  pairs <- which(differences == 1, arr.ind = TRUE)
  list(from = pairs[, 1], to = pairs[, 2], is_transition = transitions[pairs] == 1)
})

# Unlike `toupper()`, this is the same in every locale.
upper_case <- function(x) {
  chartr("abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ", x)
}

as_dna <- function(x) chartr("U", "T", upper_case(x))

# What the states of these names are.
alphabet_of <- function(states) {
  dna <- as_dna(states)
  if (length(states) == 4 && all(nucleotides %in% dna)) {
    "nucleotides"
  } else if (length(states) == 20 && all(residues %in% upper_case(states))) {
    "amino acids"
  } else if (all(dna %in% codons) && anyDuplicated(dna) == 0) {
    "codons"
  } else {
    "other"
  }
}
