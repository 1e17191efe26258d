# The effects of a linear model: the columns of its formulas, and a coefficient for each.

# The linear `model` with
# * its distinct `formulas`, as terms, and a reference for each variable that is `derived` in them;
# * their `terms`: one model matrix of its own setting, whose attribute `term` labels the columns;
# * the `index[cell, 1 + column]` of the coefficient of each rate and column, or 0. An offset has a
#   number beyond the coefficients;
# * its `coefficients`.
#
# `equal` has a matrix of labels for some terms.
add_effects <- function(model, given, effects, equal) {
  read <- read_effects(effects, model, given)
  distinct <- unique(read$labels[lengths(read$labels) > 0])
  model$derived <- read$derived
  model$formulas <- lapply(distinct, function(labels) {
    ordered_terms(labels, c(declared_variables(model), read$variables))
  })
  model$needs <- needs_of_terms(model, unlist(lapply(model$formulas, names_of_terms)))
  check_complete(unclass(model$own)[model$needs], function(bad) name_in_regimes(given, bad))
  columns <- formula_columns(model, model$own)
  term <- as.character(unlist(lapply(columns, attr, "term")))
  keys <- lapply(columns, column_keys)
  first <- which(!duplicated(unlist(keys)))
  first <- first[order(is_offset(term[first]), match(term[first], every_term(model)))]
  model$columns <- as.character(unlist(keys))[first]
  model$terms <- structure(join_matrices(model, columns, nrow(model$own)), term = term[first])
  acts <- vapply(
    keys[match(read$labels, distinct)], `%in%`, logical(length(first)), x = model$columns
  )
  number_effects(model, matrix(acts, length(read$labels), byrow = TRUE), equal)
}

names_of_terms <- function(terms) {
  c(labels(terms), names(variables_of(terms))[attr(terms, "offset")])
}

is_offset <- function(term) startsWith(term, "offset(")

# The terms that have these `labels`. Their variables keep the order of `variables`, which R takes
# from the first mention, so that `a:b` has one name in all the formulas.
ordered_terms <- function(labels, variables) {
  calls <- lapply(labels, str2lang)
  sum_of <- function(calls) Reduce(function(a, b) call("+", a, b), calls)
  terms_of <- function(code) stats::terms(stats::as.formula(call("~", code), baseenv()))
  terms <- terms_of(sum_of(calls))
  if (all(attr(terms, "order") == 1)) {
    return(terms)
  }
  used <- intersect(names(variables), names(variables_of(terms)))
  used <- call("(", sum_of(variables[used[!is_offset(used)]]))
  terms_of(sum_of(c(call("-", used, used), calls)))
}

# The columns of the setting on which the terms with these `labels` depend.
needs_of_terms <- function(model, labels) {
  used <- unlist(lapply(model$formulas, function(terms) {
    uses <- uses_variables(terms)
    c(rownames(uses)[uses %*% (colnames(uses) %in% labels) > 0], Filter(is_offset, labels))
  }))
  derived <- lapply(model$derived[intersect(names(model$derived), used)], `[[`, "columns")
  intersect(names(model$own), c(used, unlist(lapply(derived, names))))
}

# The model matrix of each formula, in a `setting` that has all that the model needs.
formula_columns <- function(model, setting) {
  idle <- unclass(model$own)[!names(model$own) %in% names(setting)]
  frame <- c(setting, lapply(idle, take_rows, rep(1L, nrow(setting))))
  for (name in names(model$derived)) {
    reference <- model$derived[[name]]
    value <- variables_in(reference, with_logicals(frame), name)[[1]]
    frame[[name]] <- as_in_frame(value, reference$frame[[name]], name)
    check_complete(frame[name], function(bad) describe_row(setting, bad[1]))
  }
  lapply(model$formulas, linear_terms, frame)
}

column_keys <- function(x) sprintf("%s\r%s", attr(x, "term"), colnames(x))

# Those `matrices` of `n` rows as one, which has each of the model's columns once.
join_matrices <- function(model, matrices, n) {
  keys <- as.character(unlist(lapply(matrices, column_keys)))
  do.call(cbind, c(list(matrix(0, n, 0)), matrices))[, match(model$columns, keys), drop = FALSE]
}

# The model with its `index` and `coefficients`, from whether each column `acts[cell, column]`.
number_effects <- function(model, acts, equal) {
  ties <- model$ties
  term <- attr(model$terms, "term")
  jumps <- jump_names(rownames(ties$table), ties$cells)
  if (length(equal) > 0) {
    terms <- union(term[!is_offset(term)], every_term(model))
    equal <- equal[match_terms(names(equal), terms, "`equal`")[match(term, terms)]]
  }
  model$index <- matrix(ties$variable, length(jumps), 1 + length(term))
  names <- ties$names
  for (column in which(!is_offset(term))) {
    is_on <- acts[, column]
    keys <- ties$variable
    # An effect on one of several tied rates is named for that one.
    labels <- ifelse(keys %in% keys[!is_on], jumps, ties$names[keys])
    if (length(equal) > 0 && !is.null(equal[[column]])) {
      is_used <- replace(logical(length(ties$table)), ties$cells, is_on)
      name <- paste0("equal$", term[column])
      own <- read_equal(equal[[column]], ties$table, name, is_used)[ties$cells]
      check_no_opposites(own[is_on], name)
      labels <- ifelse(is.na(own), jumps, own)
      keys <- ifelse(is.na(own), -seq_along(own), match(own, own))
    }
    first <- which(is_on)[!duplicated(keys[is_on])]
    model$index[, 1 + column] <- is_on * (length(names) + match(keys, keys[first], 0))
    names <- c(names, sprintf("%s:%s", labels[first], colnames(model$terms)[column]))
  }
  offsets <- which(is_offset(term))
  model$index[, 1 + offsets] <- acts[, offsets] *
    rep(length(names) + seq_along(offsets), each = nrow(acts))
  scale <- ifelse(seq_along(names) <= length(ties$names), "log rate", "effect")
  model$coefficients <- new_coefficients(make.unique(names), scale)
  model
}

check_no_opposites <- function(labels, name) {
  opposite <- labels[!is.na(labels) & paste0("-", labels) %in% labels]
  if (length(opposite) > 0) {
    abort_input(
      "`", name, "` has the labels ", opposite[1], " and -", opposite[1], ". In msm that makes ",
      "two effects opposite, which only a `model` that is a function can do here. For two ",
      "unrelated effects, give labels that differ by more than their sign."
    )
  }
}

# For each of the linear `terms`, its position among some `names`, or NA.
match_terms <- function(names, terms, argument) {
  if (length(names) > 0 && length(terms) == 0) {
    abort_input(
      argument, " has the term ", show_values(names[1]), ", but `given` has no covariate that ",
      "varies. Name it in `covariates` there."
    )
  }
  # `a:b` is `b:a`.
  sorted <- function(x) {
    parts <- strsplit(gsub("`", "", x), "(?<!:):(?!:)", perl = TRUE)
    vapply(parts, function(x) paste(sort(x), collapse = ":"), "")
  }
  positions <- match_names(
    as.character(names), unique(terms), name_words(argument, "term"),
    can_omit = TRUE, spellings = list(function(names, wanted) list(sorted(names), sorted(wanted)))
  )
  positions[match(terms, unique(terms))]
}
