# Takes a column from a user's data frame, by its name or by an expression.

panel_column <- function(expression, data, scope, can_be_matrix = FALSE) {
  if (is.character(expression) && length(expression) == 1) {
    expression <- as.name(expression)
  }
  name <- name_of(expression)
  refuse <- function(problem) {
    abort_input(
      "`", name, "` ", problem, did_you_mean(name, names(data)),
      "\nThe columns of `data` are ", show_values(names(data), most = 10), ".",
      if (ncol(data) == 1) " Check that it was read with the right separator."
    )
  }
  if (sum(names(data) == name) > 1) {
    refuse("names more than one column.")
  }
  value <- on_error(eval(expression, data, scope), function(error) {
    refuse(paste0("cannot be taken from `data`: ", conditionMessage(error), "."))
  })
  is_vector <- is.atomic(value) || inherits(value, "POSIXlt")
  n_columns <- if (can_be_matrix) NCOL(value) else 1
  if (!is_vector || length(value) != nrow(data) * n_columns || NCOL(value) != n_columns) {
    refuse(paste0(
      "does not give one value for each row of `data`.",
      if (inherits(value, "Surv")) " Give a row for each start, event and end, as `state ~ time`."
    ))
  }
  value
}

name_of <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

# Arithmetic would forget which codes are declared missing.
with_plain_columns <- function(data, names) {
  for (name in intersect(names, names(data))) {
    if (inherits(data[[name]], c("haven_labelled", "integer64"))) {
      data[[name]] <- plain_values(data[[name]], name)
    }
  }
  data
}
