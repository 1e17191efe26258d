# Reads what a user knows of a tree's tips and root.

# What was `seen`: a label or a row of likelihoods for each of `tip_labels`. A table of one column
# may hold either, and only the rates can tell which, so the name of that `column` is kept.
read_tips <- function(states, tip_labels) {
  table <- if (is.data.frame(states) || (is.character(states) && NCOL(states) > 1)) {
    read_tip_table(as.data.frame(states), tip_labels)
  } else if (is.matrix(states)) {
    list(tips = rownames(states), values = states, column = colnames(states))
  } else {
    list(tips = names(states), values = states)
  }
  rows <- match_tips(table$tips, tip_labels)
  if (!is.null(table$rows)) {
    rows <- table$rows[rows]
  }
  if (NCOL(table$values) == 1) {
    seen <- check_labels(table$values, "states")[rows]
    return(list(seen = seen, column = if (!is.character(table$values)) table$column))
  }
  seen <- plain_values(table$values, "states")[rows, , drop = FALSE]
  list(seen = warn_unnamed_traits(check_likelihoods(`rownames<-`(seen, tip_labels))))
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

check_likelihoods <- function(x) {
  is_valid <- is.matrix(x) && (is.numeric(x) || is.logical(x))
  check_argument(is_valid, x, "states", "one column of states, or likelihoods")
  x[rowSums(!is.na(x)) == 0, ] <- 1
  bad <- which(rowSums(!is.finite(x) | x < 0) > 0 | rowSums(x) == 0)
  if (length(bad) > 0) {
    abort_input(
      "The likelihoods of tip ", show_values(rownames(x)[bad[1]]), " are ",
      show_values(x[bad[1], ]), ". They must be finite, 0 or more, and not ",
      "all 0.", if (!is.null(colnames(x))) paste0("\n", ask_which_trait(colnames(x)))
    )
  }
  matrix(as.double(x), nrow(x), dimnames = list(NULL, colnames(x)))
}

check_root <- function(root) {
  if (is.character(root)) {
    return(check_choice(root, "root", c("equal", "stationary")))
  }
  # One row of a table of probabilities has its names as a matrix does.
  root <- drop(plain_values(root, "root"))
  is_valid <- is.numeric(root) && length(dim(root)) < 2 && all(is.finite(root) & root >= 0) &&
    abs(sum(root) - 1) < 1e-6
  expected <- "\"equal\", \"stationary\" or probabilities that sum to 1"
  check_argument(is_valid, root, "root", expected)
  stats::setNames(as.double(root), names(root))
}
