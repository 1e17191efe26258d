# Keeps a user's function or formula as plain data, which mean the same in any session.

# A larger object that some code names is more likely the namesake of a local variable.
small_bytes <- 2^18

# A copy of a function that holds the objects that it names, up to `most` bytes each, and nothing
# else of the place where it was made.
portable_function <- function(f, most = small_bytes, callers = list()) {
  scope <- environment(f)
  if (is.null(scope) || is_package(scope)) {
    return(f)
  }
  top <- topenv(scope)
  own <- new.env(hash = FALSE, parent = if (isNamespace(top)) top else globalenv())
  names <- unlist(lapply(c(formals(f), body(f)), all.names), use.names = FALSE)
  for (name in setdiff(names, c(names(formals(f)), "", "..."))) {
    code <- portable_object(name, scope, most, c(callers, f))
    if (!is.null(code)) do.call(delayedAssign, list(name, code, own, own))
  }
  as.function(c(formals(f), list(body(utils::removeSource(f)))), own)
}

# testthat runs code in a copy of a namespace, which holds more than the package does.
is_package <- function(scope) {
  isNamespace(scope) && identical(scope, asNamespace(getNamespaceName(scope)))
}

# Code for the object of this `name` that `scope` sees, or NULL if a copy will see it anyway.
portable_object <- function(name, scope, most, callers) {
  home <- home_of(name, scope)
  if (is.null(home)) {
    return(NULL)
  }
  if (startsWith(environmentName(home), "package:")) {
    return(call("::", as.name(substring(environmentName(home), 9)), as.name(name)))
  }
  value <- on_error(home[[name]], function(error) emptyenv())
  is_small <- is.function(value) || (!is.environment(value) && utils::object.size(value) < most)
  if (is_small || most == Inf) {
    call("quote", portable_value(value, most, callers))
  } else {
    call("stop", paste0("`", name, "` was too large to keep"))
  }
}

# The environment in which `scope` finds a `name`, unless that is base R or the package around it.
home_of <- function(name, scope) {
  while (!is_package(scope) && !identical(scope, baseenv()) && !identical(scope, emptyenv())) {
    if (exists(name, scope, inherits = FALSE)) {
      return(scope)
    }
    scope <- parent.env(scope)
  }
}

# A function that calls itself is kept as it is from the second call on.
portable_value <- function(x, most, callers) {
  if (is.function(x) && !any(vapply(callers, identical, NA, x))) {
    portable_function(x, most, callers)
  } else if (is.vector(x, "list")) {
    lapply(x, portable_value, most, callers)
  } else {
    x
  }
}

# A formula or its terms, without their environment. What its `code` takes from there, beside the
# `columns` of the data, is kept as bytes for `scope_of()`.
portable_formula <- function(formula, columns, code = formula) {
  scope <- scope_of(formula)
  names <- setdiff(all.names(code), c(columns, "."))
  is_base <- function(name) identical(get0(name, scope), baseenv()[[name]])
  if (is.null(attr(formula, "scope")) && !all(vapply(names, is_base, NA))) {
    user <- as.function(list(as.call(lapply(names, as.name))), scope)
    attr(formula, "scope") <- serialize(portable_function(user), NULL)
  }
  environment(formula) <- baseenv()
  formula
}

scope_of <- function(formula) {
  bytes <- attr(formula, "scope")
  if (is.null(bytes)) environment(formula) %||% baseenv() else environment(unserialize(bytes))
}
