# The groups of branches that a tree's labels mark, as PAML and HyPhy write them.

# A data frame with the `mark` of each edge. PAML's "$1" marks a whole clade, but for the branches in
# it that have marks of their own.
marks_of_edges <- function(tree) {
  labels <- c(tree$tip.label, as.character(tree[["node.label"]] %||% character(tree$Nnode)))
  pattern <- "^.*?([#$]\\h*[0-9]+|[{][^{}]+[}])[\\h'\"]*$"
  found <- ifelse(grepl(pattern, labels, perl = TRUE), sub(pattern, "\\1", labels, perl = TRUE), NA_character_)
  mark <- gsub("^[{]|[}]$|[[:space:]]", "", sub("^[$]", "#", found))
  of_clade <- ifelse(startsWith(found, "$"), mark, NA)
  for (edge in cladewise_order(tree$edge)) {
    node <- tree$edge[edge, 2]
    if (is.na(of_clade[node])) of_clade[node] <- of_clade[tree$edge[edge, 1]]
  }
  root <- setdiff(tree$edge[, 1], tree$edge[, 2])
  if (!is.na(mark[root]) && is.na(of_clade[root])) {
    warn("The root has the mark ", show_values(found[root]), ", but no branch for it to mark.")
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
