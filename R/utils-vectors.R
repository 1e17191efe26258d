# Small tools for vectors and for lists of columns.

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# The sum of `x` in each of the groups 1 to `n`.
sum_by <- function(x, group, n) {
  sums <- numeric(n)
  sums[unique(group)] <- rowsum(x, group, reorder = FALSE)
  sums
}

# The `index` of each row among the distinct rows of some columns, and the `first` row of each.
number_rows <- function(columns) {
  order <- do.call(order, c(rev(unname(columns)), method = "radix"))
  differs <- lapply(columns, function(x) {
    x <- if (anyNA(x)) match(x, x[!is.na(x)], 0L) else unclass(x)
    x[order[-1]] != x[order[-length(order)]]
  })
  is_new <- c(TRUE, Reduce(`|`, differs))
  list(index = replace(order, order, cumsum(is_new)), first = order[is_new])
}

take_rows <- function(x, rows) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]

# A data frame of `n` rows, which may have no column.
as_rows <- function(columns, n) {
  attributes(columns) <- list(
    names = as.character(names(columns)), class = "data.frame", row.names = c(NA, -as.integer(n))
  )
  columns
}

rows_of <- function(frame, rows) {
  `attr<-`(as_rows(lapply(frame, take_rows, rows), length(rows)), "terms", attr(frame, "terms"))
}

# A list of vectors, in which a matrix such as a spline's basis has one for each of its columns.
flat_columns <- function(frame) {
  if (!any(vapply(frame, is.matrix, NA))) {
    return(lapply(frame, identity))
  }
  columns <- Map(frame, names(frame), f = function(x, name) {
    stats::setNames(if (is.matrix(x)) as.data.frame(x) else list(x), paste0(name, colnames(x)))
  })
  as.list(unlist(lapply(unname(columns), as.list), recursive = FALSE))
}

# The values that a vector stands for, where its class stores something else.
plain_values <- function(x, name) if (is.object(x)) UseMethod("plain_values") else x

#' @export
plain_values.default <- function(x, name) x
