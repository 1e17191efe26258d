# Priors: reading the user's, and the log-density of all together.

# The standard deviation of the effect of a term whose own is 1 (Gelman and others, 2008).
effect_prior_spread <- 2.5

# The prior of a model's free coefficients. It has
# * the `shape` and `rate` of each that is a rate;
# * the `upper` end and the second shape `beta` of the beta distribution of each argument's link;
# * a user's `own` function of all the variables, and which of them it `covers`.
read_prior <- function(prior, model, given, threads) {
  table <- model$coefficients
  read <- if (is.function(prior)) read_prior_function(prior, table$name)
  read$covers <- (read$covers %||% FALSE) & !table$is_held
  is_default <- !read$covers & !table$is_held
  is_rate <- is_default & table$scale == "log rate"
  if (!is.null(prior) && !is.function(prior) && !any(is_rate)) {
    abort_input(
      "A gamma `prior` is for the free rates of a matrix, and this model has none. Give a ",
      "function of ", show_values(table$name[is_default]), " that returns their log-density."
    )
  }
  if (any(is_rate)) {
    gamma <- read_gamma_prior(if (!is.function(prior)) prior, table$name[is_rate])
    read <- c(read, with_default_prior(gamma, common_rate(model$ties, given, threads)))
  }
  is_argument <- is_default & table$scale == "argument"
  if (any(is_argument)) {
    read <- c(read, rows_of(argument_priors(model, is_argument), which(is_argument)))
  }
  read
}

read_prior_function <- function(prior, names) {
  arguments <- names(formals(args(prior)))
  is_whole <- length(arguments) == 1 && !arguments %in% c(names, "...") &&
    is.na(locate_names(arguments, names)) && !any(is_near_miss(arguments, names))
  if (is_whole) {
    return(list(own = prior, covers = TRUE))
  }
  check_argument(length(arguments) > 0, prior, "prior", "a function of some variables")
  named <- setdiff(arguments, "...")
  if (length(named) > 0 && "..." %in% arguments) {
    abort_input(
      "`prior` has `...` beside ", show_values(named), ", so it is not clear which variables it ",
      "is for. Drop `...` to leave the others their defaults, or name them all."
    )
  }
  places <- match_names(named, names, name_words("`prior`", "variable"), can_omit = TRUE)
  covers <- !is.na(places) | "..." %in% arguments
  passed <- ifelse(is.na(places), names, named[places])[covers]
  own <- function(x) do.call(prior, stats::setNames(as.list(x[covers]), passed))
  list(own = own, covers = covers)
}

# The `upper` and `beta` of each of the model's coefficients, of which some are `wanted`.
argument_priors <- function(model, wanted) {
  table <- model$coefficients
  if (is.null(model[["name"]])) {
    open <- table$name[wanted & is.infinite(table$upper - table$lower)]
    if (length(open) > 0) {
      name <- deparse1(as.name(open[1]), backtick = TRUE)
      abort_input(
        "There is no default prior for ", show_values(open), ", which the fit did not bound on ",
        "both sides. Give `prior`, as in `function(", name, ") dnorm(", name, ", log = TRUE)`."
      )
    }
    return(data.frame(upper = table$upper, beta = 1))
  }
  ranges <- ranges_of(definition_of(model$name))
  rows <- rep(names(model$layout), lengths(model$layout))[seq_len(nrow(table))]
  ranges <- ranges[match(rows, rownames(ranges)), , drop = FALSE]
  beyond <- which(wanted & table$value > ranges[, "prior_upper"] & is.na(table$diagnosis))
  if (length(beyond) > 0) {
    warn(
      "The estimate of ", show_values(table$name[beyond[1]]), " is ",
      format(table$value[beyond[1]], digits = 3), ", but its default prior ends at ",
      ranges[beyond[1], "prior_upper"], ", as codeml's does. Give `prior` to allow more."
    )
  }
  data.frame(upper = unname(ranges[, "prior_upper"]), beta = unname(ranges[, "prior_beta"]))
}

# The best single rate for all the jumps of some `ties`, or a typical one if the data cannot tell
# it.
common_rate <- function(ties, given, threads) {
  ties$variable[] <- 1L
  ties$names <- "rate"
  ties$start <- typical_exit_rate(given) * length(unique(row(ties$table)[ties$cells])) /
    length(ties$cells)
  # Matching the data to the states has made any complaint already.
  suppressWarnings(classes = "ctmcbridge_warning", {
    likelihood <- model_likelihood(linear_model(ties, given, ~1), given, threads, NULL)
    optimum <- find_local_optimum(first_point(likelihood), likelihood)
  })
  # With a standard error of 2 on its log, an estimate is no better than any other value.
  error <- standard_errors(find_loadings(optimum$curvature, diag(1)))
  if (isTRUE(error < 2)) exp(optimum$theta) else ties$start
}

# The `shape` and the `rate` for each of the variables that have these `names`, or NA for the
# default.
read_gamma_prior <- function(prior, names) {
  parts <- c(shape = "shape", rate = "rate")
  is_valid <- is.null(prior) || (length(prior) == 2 && setequal(names(prior), parts))
  expected <- "a function, or named by `shape` and `rate`, like `c(shape = 1, rate = 10)`"
  check_argument(is_valid, prior, "prior", expected)
  lapply(parts, function(part) {
    if (is.null(prior)) {
      return(rep(NA_real_, length(names)))
    }
    x <- prior[[part]]
    if (is.data.frame(prior)) {
      names(x) <- row_labels(prior)
    }
    name <- paste0("prior$", part)
    is_valid <- is.vector(x, "numeric") && all(is.finite(x), x > 0, length(x) > 0)
    expected <- paste("one finite number above 0, or one for each of", show_values(names))
    check_argument(is_valid, x, name, expected)
    if (length(x) == 1 && is_for_all(names(x), names, part)) {
      return(rep(as.double(x), length(names)))
    }
    words <- name_words(paste0("`", name, "`"), "variable")
    as.double(x)[match_names(names(x), names, words, length(x), can_omit = TRUE)]
  })
}

# Whether a prior's only value, with this `name`, is for all the `variables`. A number may keep a
# name from the place where it was computed, such as "50%".
is_for_all <- function(name, variables, part) {
  if (is.null(name) || (name == part && !name %in% variables)) {
    return(TRUE)
  }
  is_stray <- is.na(locate_names(name, variables)) && !any(is_near_miss(name, variables)) &&
    !any(startsWith(variables, paste0(name, ":")))
  if (is_stray) {
    warn(
      "`prior$", part, "` is named ", show_values(name), ", which is no variable, so it is used ",
      "for all of ", show_values(variables), ". Drop the name to say so."
    )
  }
  is_stray
}

# A prior that is left out is exponential, and any that lacks its rate has the mean `means`.
with_default_prior <- function(prior, means) {
  shape <- replace(prior$shape, is.na(prior$shape), 1)
  list(shape = shape, rate = ifelse(is.na(prior$rate), shape / means, prior$rate))
}
