# Reads `effects`: a formula for each rate, over the columns of a model's setting.

# The `labels` of the terms that act on each of the model's cells, and of the variables that are not
# columns of its setting, the `variables` and their references as `derived`.
read_effects <- function(effects, model, given) {
  ties <- model$ties
  if (is.null(effects)) {
    return(list(labels = rep(list(every_term(model)), length(ties$cells))))
  }
  is_formula <- function(x) inherits(x, "formula") && length(x) == 2
  is_valid <- is_formula(effects) || (is.list(effects) && all(vapply(effects, is_formula, NA)) &&
    length(names(effects)) == length(effects))
  expected <- "a one-sided formula, or a list of them by rate, like `list(\"1-2\" = ~ age + sex)`"
  check_argument(is_valid, effects, "effects", expected)
  jumps <- jump_names(rownames(ties$table), ties$cells)
  if (is_formula(effects)) {
    formulas <- list(read_formula(effects, "`effects`", model, given))
    acting <- rep(list(1), length(jumps))
  } else {
    rates <- unique(c(ties$names, jumps))
    words <- name_words("`effects`", "rate", "formula")
    places <- match_names(as.character(names(effects)), rates, words, can_omit = TRUE)
    names <- paste0("The formula for \"", names(effects), "\" in `effects`")
    formulas <- unname(
      Map(read_formula, effects, names[seq_along(effects)], list(model), list(given))
    )
    acting <- Map(c, places[match(ties$names[ties$variable], rates)], places[match(jumps, rates)])
  }
  gather <- function(field, which = TRUE) do.call(c, lapply(formulas[which], `[[`, field))
  warn_unused_divisions(
    setdiff(names(model$own), c(names(model$covariates$frame), gather("named")))
  )
  derived <- gather("derived")
  twice <- names(derived)[!duplicated(derived) & duplicated(names(derived))]
  if (length(twice) > 0) {
    abort_input(
      "`", twice[1], "` has two meanings in `effects`. Write its numbers into the formulas."
    )
  }
  list(
    labels = lapply(acting, function(which) unique(gather("labels", which[!is.na(which)]))),
    variables = gather("variables"), derived = derived[!duplicated(names(derived))]
  )
}

# msm lets the rates change at its `pci` whatever the formulas say.
warn_unused_divisions <- function(unused) {
  for (name in unused) {
    warn(
      "No formula in `effects` has `", name, "`, so the rates are the same ",
      if (name == "period") "on both sides of the `cuts`" else "in all the parts", " of `given`. ",
      "Add it to the formulas, or write `- ", name, "` in one to say that this is meant."
    )
  }
}

# As `read_effects()` for one formula, with the columns of the setting that it has `named`.
read_formula <- function(formula, name, model, given) {
  declared <- declared_variables(model)
  every <- str2lang(paste0("(", paste(c(1, every_term(model)), collapse = " + "), ")"))
  code <- call("~", replace_parts(formula[[2]], c(declared, . = every)))
  terms <- on_error(stats::terms(stats::as.formula(code, baseenv())), function(error) {
    abort_input(name, " cannot be read: ", conditionMessage(error), ".")
  })
  if (attr(terms, "intercept") == 0) {
    warn(name, " drops the intercept, but each rate keeps its own. Hold one with `fixed`.")
  }
  variables <- variables_of(terms)
  derived <- variables[!names(variables) %in% names(declared)]
  references <- lapply(derived, derive_variable, scope_of(formula), name, model, given)
  if (!"." %in% all.vars(formula)) {
    frames <- c(list(model$own), lapply(unname(references), `[[`, "frame"))
    check_factors_vary(do.call(c, frames)[names(variables)], name)
  }
  list(
    labels = names_of_terms(terms), variables = derived, derived = references,
    named = c(names(variables), unlist(lapply(references, function(x) names(x$columns))))
  )
}

# The expression of each column of the model's own setting, by its name.
declared_variables <- function(model) {
  variables <- lapply(stats::setNames(nm = names(model$own)), as.name)
  written <- variables_of(attr(model$covariates$frame, "terms"))
  replace(variables, names(written), written)
}

# What `.` stands for.
every_term <- function(model) {
  frame <- model$covariates$frame
  c(attr(attr(frame, "terms"), "term.labels"), setdiff(names(model$own), names(frame)))
}

check_factors_vary <- function(frame, name) {
  constant <- names(Filter(function(x) is.factor(x) && nlevels(x) == 1, frame))
  if (length(constant) > 0) {
    abort_input(
      name, " has `", constant[1], "`, which has only one value in `given`. Leave it out."
    )
  }
}

# `code` with each part that has a name among the `parts` replaced by that one.
replace_parts <- function(code, parts) {
  if (is.language(code) && name_of(code) %in% names(parts)) {
    return(parts[[name_of(code)]])
  }
  if (!is.call(code)) {
    return(code)
  }
  as.call(c(code[[1]], lapply(as.list(code)[-1], replace_parts, parts)))
}

# The reference of a `variable` that a formula computes from the columns of the setting.
derive_variable <- function(variable, scope, name, model, given) {
  known <- names(model$own)
  call <- replace_parts(variable, lapply(stats::setNames(nm = known), as.name))
  used <- intersect(all.vars(call), known)
  others <- setdiff(all.vars(call), known)
  in_data <- names(attr(given, "data")$columns)
  others <- others[others %in% in_data | length(used) == 0 | !vapply(others, exists, NA, scope)]
  if (length(used) > 0 && length(others) == 0) {
    terms <- stats::terms(stats::as.formula(call("~", variable), scope))
    attr(terms, "predvars") <- call("list", call)
    frame <- counted_frame(terms, rows_for(model, given, used), given)
    others <- setdiff(names(attr(frame, "columns")), used)
  }
  if (length(others) > 0 || length(used) == 0) {
    abort_input(
      name, " has `", c(others, name_of(variable))[1], "`, which is not a covariate of `given`.",
      did_you_mean(others[1], known), " Name it in `covariates` there.",
      if (length(known) > 0) paste0("\nThe covariates are ", show_values(known, most = 20), ".")
    )
  }
  reference <- new_reference(frame, attr(frame, "columns"))
  values <- variables_in(reference, with_logicals(model$own), names(frame))
  if (length(values) == 0 || (is_offset(names(frame)) && !is.vector(c(values[[1]]), "numeric"))) {
    abort_input(name, " has `", names(frame), "`, which cannot be computed from its covariates.")
  }
  values[[1]] <- check_covariate(values[[1]], names(frame))
  reference$frame <- rows_of(with_levels(new_covariates(values, attr(frame, "terms"))), integer())
  reference
}

# The columns of these `names`, with the rows over which `scale()` and the like are to run: those of
# a panel's data if they have them all, and otherwise one for each edge.
rows_for <- function(model, given, names) {
  data <- attr(given, "data")$columns
  found <- if (!is.null(data)) variables_in(model$covariates, data, names)
  if (length(found) == length(names) && all(names %in% names(model$covariates$frame))) {
    found <- Map(check_covariate, found, names)
    found <- Map(
      function(x, own) if (is.factor(own)) factor(x, levels(own)) else x, found, model$own[names]
    )
    return(with_logicals(as_rows(found, length(given$visit_of_row))))
  }
  regimes <- given$nodes[["regime"]][given$nodes$parent > 0] %||% 1L
  regimes <- outer(regimes, count_edge_regimes(given) * (seq_len(count_parts(given)) - 1L), "+")
  with_logicals(rows_of(model$own[names], regimes))
}

# As `model_frame()`, but a summary such as `median(x)` counts every bridge of a row of endpoints.
counted_frame <- function(terms, rows, given) {
  frame <- model_frame(terms, rows)
  has_summary <- !identical(attr(attr(frame, "terms"), "predvars"), attr(terms, "predvars"))
  if (!inherits(given, "ctmc_endpoints") || !has_summary) {
    return(frame)
  }
  # There is an edge for each row and period.
  place <- given$nodes$place[given$nodes$parent > 0]
  copies <- given[["counts"]][place] %||% rep(1L, length(place))
  copies <- copies * (!duplicated(place) | "period" %in% names(rows))
  check_bytes(100 * sum(as.double(copies)) * length(rows))
  counted <- model_frame(terms, rows_of(rows, rep.int(seq_along(place), copies)))
  model_frame(attr(counted, "terms"), rows)
}

# A setting holds logical values as a factor, on which a formula cannot compute.
with_logicals <- function(setting) {
  is_logical <- vapply(setting, function(x) is.factor(x) && all(levels(x) %in% c(FALSE, TRUE)), NA)
  replace(setting, is_logical, lapply(setting[is_logical], as.logical))
}
