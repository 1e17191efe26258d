# Reads what a user knows of a tree's tips and inner nodes.

# What was `seen`: a label or a row of likelihoods for each tip, and then for the `inner` nodes that
# are named. A table of one column may hold either, and only the rates can tell which, so the name
# of that `column` is kept.
read_tips <- function(states, tree) {
  tip_labels <- tree$tip.label
  table <- if (is.data.frame(states) || (is.character(states) && NCOL(states) > 1)) {
    read_tip_table(as.data.frame(states), tip_labels)
  } else if (is.matrix(states)) {
    list(tips = rownames(states), values = states, column = colnames(states))
  } else {
    list(tips = names(states), values = states)
  }
  node <- match_inner_nodes(table$tips, tree)
  inner <- node[!is.na(node)]
  rows <- match_tips(table$tips, c(tip_labels, table$tips[!is.na(node)]))
  if (!is.null(table$rows)) {
    rows <- table$rows[rows]
  }
  if (NCOL(table$values) == 1) {
    seen <- check_labels(table$values, "states")[rows]
    return(list(seen = seen, inner = inner, column = if (!is.character(table$values)) table$column))
  }
  seen <- plain_values(table$values, "states")[rows, , drop = FALSE]
  place <- function(row) name_node(tree, c(seq_along(tip_labels), inner)[row])
  list(seen = warn_unnamed_traits(check_likelihoods(seen, place = place)), inner = inner)
}

# ape's number for the inner node that each of `names` stands for, by its label or by that number,
# or NA. Where the tips are numerals, another numeral is more likely a tip that the tree lacks.
match_inner_nodes <- function(names, tree) {
  node <- rep(NA_integer_, length(names))
  if (length(names) <= length(tree$tip.label)) {
    return(node)
  }
  names <- as_utf8(names)
  others <- which(!names %in% as_utf8(tree$tip.label) & !is_blank(names))
  numbers <- length(tree$tip.label) + seq_len(tree$Nnode)
  labels <- as_utf8(as.character(tree$node.label))[seq_along(numbers)]
  by_label <- numbers[match(names[others], labels)]
  by_number <- numbers[match(names[others], if (!all(is_numeral(tree$tip.label))) numbers)]
  node[others] <- ifelse(is.na(by_label), by_number, by_label)
  is_doubtful <- names[others] %in% labels[duplicated(labels)] | (by_label != by_number) %in% TRUE
  if (any(is_doubtful)) {
    abort_input(
      "`states` names ", show_values(names[others][is_doubtful][1]), ", which may be more than ",
      "one inner node. Give the nodes distinct labels, or remove `tree$node.label` to use numbers."
    )
  }
  twice <- anyDuplicated(node, incomparables = NA)
  if (twice > 0) {
    abort_input("`states` names node ", node[twice], " twice.")
  }
  node
}

warn_unnamed_traits <- function(x) {
  if (is.null(colnames(x)) && max(x) > 1 && all(x == trunc(x))) {
    warn(
      "`states` has several columns of whole numbers, which are taken as likelihoods. If these ",
      "are traits, which is meant? Keep only that one. If not, name the columns by state."
    )
  }
  x
}

# The `tips` that a data frame names, their `rows`, and its `values` as a vector or a matrix.
read_tip_table <- function(table, tip_labels) {
  columns <- as.list(table)
  has_row_names <- .row_names_info(table) > 0 && is.character(attr(table, "row.names"))
  named <- find_tip_column(columns, tip_labels, has_row_names)
  if (length(named) == 1) {
    tips <- tip_text(columns[[named]])
    columns <- drop_fillers(columns[-named])
  } else {
    tips <- if (.row_names_info(table) > 0 || setequal(rownames(table), tip_labels)) rownames(table)
  }
  rows <- which(!Reduce(`&`, lapply(columns, is_blank), is_blank(tips))[seq_along(tips)])
  table <- list(tips = tips[rows], rows = rows)
  if (length(columns) == 1) {
    return(c(table, list(values = columns[[1]], column = names(columns))))
  }
  is_amount <- function(x) (is.numeric(x) || is.logical(x)) && is.null(value_labels(x))
  if (!is.null(tips) && !all(vapply(columns, is_amount, NA))) {
    abort_input(ask_which_trait(names(columns)))
  }
  c(table, list(values = do.call(cbind, lapply(columns, plain_values, "states"))))
}

# Spreadsheets leave empty columns, and `write.csv()` one of row numbers.
drop_fillers <- function(columns) {
  is_filler <- grepl("^(X|X[.][0-9]+|[.]{3}[0-9]+|V[0-9]+|)$", names(columns))
  is_filler[is_filler] <- vapply(columns[is_filler], function(x) {
    all(is_blank(x) | as.character(x) == seq_along(x))
  }, NA)
  if (all(is_filler)) columns else columns[!is_filler]
}

# The column that names the most tips, if any does. Row names give way only to text that names all.
find_tip_column <- function(columns, tip_labels, has_row_names) {
  if (length(columns) < 2) {
    return(NULL)
  }
  looks <- look(tip_labels)
  found <- vapply(columns, function(x) {
    if (!is.atomic(x) || !is.null(dim(x))) {
      return(0)
    }
    text <- unique(tip_text(x))
    is_text <- is.character(x) || is.factor(x)
    n_found <- sum(looks %in% look(text))
    is_credible <- n_found == length(looks) || (is_text && !has_row_names)
    if (is_credible && (is_text || !has_row_names)) n_found + mean(tip_labels %in% text) else 0
  }, 0)
  # Where tips are numerals, row numbers name them too, and stand first.
  best <- which(found > 0 & found == max(found))
  utils::head(best[order(names(columns)[best] %in% c("X", "", "...1"))], 1)
}

tip_text <- function(x) {
  x <- plain_values(x, "states")
  if (is.double(x)) replace(sprintf("%.15g", x), is.na(x), NA) else as.character(x)
}

ask_which_trait <- function(columns) {
  paste0(
    "`states` has the columns ", show_values(columns), ". If these are traits, which is meant? ",
    "Keep only that one, with the tips' names."
  )
}

# The position in the data of each of the tree's tips.
match_tips <- function(tips, labels) {
  if (is.null(tips)) {
    abort_input(
      "`states` must have the tips as its names or row names, or in a column. If it is from a ",
      "file, check that it was read with the right separator and header."
    )
  }
  tips <- as_utf8(tips)
  labels <- as_utf8(labels)
  if (anyDuplicated(tips) > 0) {
    repeated <- unique(tips[duplicated(tips)])
    abort_input("`states` has repeated tips: ", show_values(repeated), ".")
  }
  rows <- match(labels, tips)
  if (!anyNA(rows) && length(tips) == length(labels)) {
    return(rows)
  }
  unused <- setdiff(tips, labels)
  if (anyNA(rows)) {
    lost <- labels[is.na(rows)]
    hint <- did_you_mean(lost[1], unused)
    abort_input(
      "`states` has no data for these tips: ", show_values(lost), ".",
      if (is.null(hint)) {
        " Give NA for a tip whose state is not known."
      } else {
        paste0(hint, " Names must agree in case, spaces and underscores.")
      }
    )
  }
  abort_input(
    "`states` has data for tips that are not in the tree: ", show_values(unused), ". Drop them."
  )
}
