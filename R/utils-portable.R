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
  while (!exists(name, scope, inherits = FALSE)) {
    scope <- parent.env(scope)
    if (is_package(scope) || identical(scope, emptyenv())) {
      return(NULL)
    }
  }
  if (identical(scope, baseenv())) {
    return(NULL)
  }
  if (startsWith(environmentName(scope), "package:")) {
    return(call("::", as.name(substring(environmentName(scope), 9)), as.name(name)))
  }
  value <- tryCatch(scope[[name]], error = function(error) emptyenv())
  is_caller <- function(x) any(vapply(callers, identical, NA, x))
  # A function that calls itself is kept as it is from the second call on.
  portable <- function(x) {
    if (is.function(x) && !is_caller(x)) {
      portable_function(x, most, callers)
    } else if (is.vector(x, "list")) {
      lapply(x, portable)
    } else {
      x
    }
  }
  if (is.function(value)) {
    portable(value)
  } else if (most == Inf || (!is.environment(value) && utils::object.size(value) < most)) {
    call("quote", portable(value))
  } else {
    call("stop", paste0("`", name, "` was too large to keep"))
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
