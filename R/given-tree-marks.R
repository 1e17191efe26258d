# The groups of branches that a tree's labels mark, as PAML and HyPhy write them.

# A data frame with the `mark` of each edge. PAML's "$1" marks a whole clade, but for the branches
# in it that have marks of their own.
marks_of_edges <- function(tree) {
  labels <- c(tree$tip.label, as.character(tree[["node.label"]] %||% character(tree$Nnode)))
  ends <- sub("^.*?(([#$]\\h*[0-9]+\\h*|[{][^{}]+[}])*)[\\h'\"]*$", "\\1", labels, perl = TRUE)
  ends <- gsub("[[:space:]]", "", replace(ends, is.na(ends), ""))
  read <- function(pattern, mark) replace(sub(pattern, mark, ends), !grepl(pattern, ends), NA)
  of_clade <- read("^.*[$]([0-9]+).*$", "#\\1")
  mark <- read("^.*(#[0-9]+|[{](.+)[}]).*$", "\\1")
  mark <- gsub("^[{]|[}]$", "", mark)
  for (edge in cladewise_order(tree$edge)) {
    node <- tree$edge[edge, 2]
    if (is.na(of_clade[node])) of_clade[node] <- of_clade[tree$edge[edge, 1]]
  }
  root <- setdiff(tree$edge[, 1], tree$edge[, 2])
  if (!is.na(mark[root])) {
    warn("The root has the mark ", show_values(mark[root]), ", but no branch for it to mark.")
  }
  mark <- ifelse(is.na(mark), of_clade, mark)[tree$edge[, 2]]
  if (all(is.na(mark))) {
    abort_input(
      "`covariates` is \"marks\", but no label of `tree` ends in a mark such as \"#1\" or ",
      "\"{fg}\". A mark goes before the colon, as in \"(a, b)#1:0.2\"."
    )
  }
  mark[is.na(mark) | upper_case(mark) %in% c("#0", "BACKGROUND", "BG")] <- "background"
  levels <- intersect(c("background", sort_labels(unique(mark))), mark)
  data.frame(mark = factor(mark, levels))
}

# A sequence's own name may end as a mark does, as those of sequencing lanes do.
warn_names_like_marks <- function(names, tips) {
  doubtful <- grep("[^ ]#[0-9]+$", intersect(names, tips), value = TRUE)
  if (length(doubtful) > 0) {
    warn(
      show_values(doubtful), " is the name of a sequence too, but its end is read as a mark. If ",
      "it is none, rename it, or give `covariates` with a value for each edge."
    )
  }
}
