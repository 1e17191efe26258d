# The model that is a user's function.
#
# Its parameters are the function's arguments, each carried from its bounds to the whole line by a
# link. See `as_model()` for what a model holds.

#' @export
as_model.function <- function(model, given, settings) {
  expected <- "left out, as a function has its own"
  check_argument(is.null(settings$equal), settings$equal, "equal", paste(expected, "ties"))
  check_argument(is.null(settings$effects), settings$effects, "effects", paste(expected, "effects"))
  # An argument that is held needs no start, and so neither does a function with none.
  arguments <- setdiff(names(formals(args(model))), names(settings$start))
  held <- as.list(settings$fixed[names(settings$fixed) %in% arguments])
  is_bare <- length(settings$start) + length(arguments) == 0
  start <- if (length(held) > 0 || is_bare) c(as.list(settings$start), held) else settings$start
  function_model(model, given, start, settings$lower, settings$upper, settings$fixed)
}

# A `lower` of NULL is the default bound of 0, which the user may not have meant.
function_model <- function(model, given, start, lower = NULL, upper = Inf, fixed = NULL) {
  arguments <- read_arguments(model, start, lower, upper, fixed)
  bounds <- lapply(arguments$bounds, `[`, arguments$is_free)
  first <- arguments$values[arguments$is_free]
  units <- rep(1, length(first))
  values_at <- function(theta) {
    replace(arguments$values, arguments$is_free, inverse_link(theta * units, bounds))
  }
  form <- read_model(call_with(model, arguments$start, arguments$values), given)
  read <- function(theta) {
    values <- values_at(theta)
    # Reading `form` has made any complaint about the way in which the rates are given.
    suppressWarnings(classes = "ctmcbridge_warning", {
      rates <- withCallingHandlers(
        call_with(model, arguments$start, values),
        error = function(error) abort_at(values, error)
      )
      check_same_form(read_model(rates, given), form)
    })
  }
  linked <- unname(link(first, bounds))
  for (i in which(is.infinite(bounds$lower) & is.infinite(bounds$upper))) {
    units[i] <- unit_of_argument(function(x) read(replace(linked / units, i, x)), linked[i])
  }
  theta <- linked / units
  log_rates <- log_rates_of(read, form)
  list(
    names = names(arguments$values), start = theta, kind = rep("argument", length(theta)),
    values_at = values_at,
    theta_at = function(values) unname(link(values[arguments$is_free], bounds)) / units,
    scaled_start = function() scale_arguments(theta, log_rates, read, given),
    neutral_start = function() {
      level <- log(typical_exit_rate(given) * count_exits(form) / length(log_rates(theta)))
      approach(theta, log_rates, level)
    },
    is_by_regime = !is.null(form[["tables"]]), is_idle = function(theta) logical(length(theta)),
    rates = function(theta) rates_to_keep(read(theta)), read = read,
    score = function(theta, rates, priors, stats) {
      score_by_differences(theta, read, given, rates, priors, stats)
    },
    report = function(point) {
      slopes <- inverse_link_slope(point$theta * units, bounds) * units
      report <- report_function(point, arguments, values_at(point$theta), slopes)
      report$kept <- c(report$kept, list(
        model = pack_function(model), start = arguments$start,
        slopes = rate_slopes(point$theta, read, slopes, arguments$is_free),
        notes = describe_frequencies(point$theta, read)
      ))
      report
    }
  )
}

# The `start` as a list, and for each of its `values` the `bounds`, whether the lower one
# `is_default`, and whether it `is_free`.
read_arguments <- function(model, start, lower, upper, fixed) {
  start <- check_start(start, model)
  values <- unlist(start) %||% stats::setNames(numeric(), character())
  owner <- rep(names(start), lengths(start))
  lower <- read_bound(lower %||% NA, "lower", values, owner, is.null(lower))
  upper <- read_bound(upper, "upper", values, owner)
  bounds <- list(lower = replace(lower, is.na(lower), 0), upper = replace(upper, is.na(upper), Inf))
  is_free <- !names(values) %in% names(fixed)
  values[!is_free] <- fixed[names(values)[!is_free]]
  bad <- which(is_free & (values <= bounds$lower | values >= bounds$upper))[1]
  if (!is.na(bad)) {
    abort_input(
      "`", names(values)[bad], "` starts at ", show_values(values[[bad]]), ", but must start ",
      "strictly between its `lower` and `upper` bounds, ", show_values(bounds$lower[bad]), " and ",
      show_values(bounds$upper[bad]), ". Change the start or the bound, or hold it with `fixed`."
    )
  }
  list(
    start = start, values = values, bounds = bounds, is_default = is.na(lower), is_free = is_free
  )
}

# A named list of numeric vectors.
check_start <- function(start, model) {
  defaults <- formals(args(model))
  is_required <- as.character(defaults) == "" & names(defaults) != "..."
  if (!any(is_required) && (identical(start, list()) || identical(start, numeric()))) {
    return(list())
  }
  is_values <- function(x) is.numeric(x) && all(!is.object(x), length(x) > 0, is.finite(x))
  labels <- names(start)
  is_valid <- is.vector(start) && length(labels) > 0 &&
    all(!is_blank(labels), !duplicated(labels), vapply(start, is_values, NA))
  expected <- "finite numbers or a list of them, named once each by arguments of `model`"
  check_argument(is_valid, start, "start", expected)
  arguments <- names(defaults)
  unknown <- if (!"..." %in% arguments) setdiff(names(start), arguments)
  if (length(unknown) > 0) {
    abort_input(
      "`start` names ", show_values(unknown), ", but the arguments of `model` are ",
      show_values(arguments), "."
    )
  }
  lapply(start, `+`, 0)
}

# A bound for each of the `values`, whose arguments are their `owner`, or NA where none is named.
read_bound <- function(bound, name, values, owner, is_default = FALSE) {
  is_valid <- is.numeric(bound) && !anyNA(bound) &&
    (!is.null(names(bound)) || length(bound) %in% c(1, length(values)))
  expected <- "one number, one for each value in `start`, or numbers named as in `start`"
  check_argument(is_valid || is_default, bound, name, expected)
  if (is.null(names(bound))) {
    return(rep_len(as.double(bound), length(values)))
  }
  wanted <- unique(c(names(values), owner))
  words <- name_words(paste0("`", name, "`"), "parameter")
  bound <- as.double(bound)[match_names(names(bound), wanted, words, can_omit = TRUE)]
  own <- bound[match(names(values), wanted)]
  ifelse(is.na(own), bound[match(owner, wanted)], own)
}

# The `model` at these `values`, which are laid out as its `start` is.
call_with <- function(model, start, values) do.call(model, laid_out_as(start, values))

laid_out_as <- function(start, values) {
  before <- cumsum(lengths(start)) - lengths(start)
  Map(function(x, before) replace(x, TRUE, values[before + seq_along(x)]), start, before)
}

abort_at <- function(values, error) {
  abort_input(
    "`model` failed at ", paste(names(values), "=", signif(values, 6), collapse = ", "), ": ",
    conditionMessage(error), "\n",
    if (grepl("sum to 1", conditionMessage(error), fixed = TRUE)) {
      paste(
        "Parameters move one at a time, so they cannot keep a sum. Fit their ratios to the last",
        "one, as in `function(kappa, f) rates_hky(kappa, c(f, T = 1) / (1 + sum(f)))` with",
        "`start = list(kappa = 2, f = c(A = 1, C = 1, G = 1))`."
      )
    } else {
      "Set `lower` and `upper` so that it can take all values between."
    }
  )
}

check_same_form <- function(rates, form) {
  if (!identical(rates$states, form$states) || !identical(rates$n_each, form$n_each) ||
    length(rates[["weights"]]) != length(form[["weights"]])) {
    abort_input(
      "`model` must give rates with the same states, regimes and components at all values ",
      "within `lower` and `upper`."
    )
  }
  rates
}

# `slopes` are those of the free `values` in the parameters.
report_function <- function(point, arguments, values, slopes) {
  free <- which(arguments$is_free)
  jacobian <- matrix(0, length(values), length(free))
  jacobian[cbind(free, seq_along(free))] <- slopes
  # A parameter that has ceased to move the rates is at the end of its range, if only the other way
  # would make it matter again.
  side <- vapply(seq_along(free), FUN.VALUE = 0, function(i) {
    information <- point$information[i]
    ways <- if (information < 1) steps_that_matter(point, i, max(small_distance, 10 * information))
    if (length(ways) == 1) -sign(ways) else 0
  })
  bounds <- lapply(arguments$bounds, `[`, free)
  is_bounded <- is.finite(ifelse(side < 0, bounds$lower, bounds$upper))
  # One that still moves them has run off if it has gone e^4 times as far as its start.
  has_run <- abs(point$theta - point$origin) > 4 & point$information >= 1
  if_flat <- ifelse(
    side != 0, ifelse(is_bounded, "bound", "far"), ifelse(has_run, "far", "confounded")
  )
  list(
    coefficients = unname(values), jacobian = jacobian,
    if_flat = replace(character(length(values)), free, if_flat),
    is_at_default = replace(logical(length(values)), free, side < 0) & arguments$is_default,
    kept = list(bounds = arguments$bounds)
  )
}

# What a prediction needs of the function: the `cells` of the jumps among all the entries, and the
# `jacobian` in the coefficients of their logs and of the logs of any weights.
rate_slopes <- function(theta, read, slopes, is_free) {
  rates <- read(theta)
  cells <- which(is_jump(all_entries(rates), length(rates$states)))
  relative <- relative_slopes(function(theta) {
    rates <- read(theta)
    c(all_entries(rates)[cells], rates[["weights"]] %||% 1)
  }, theta)
  jacobian <- matrix(0, nrow(relative), length(is_free))
  jacobian[, is_free] <- relative / rep(pmax(slopes, 1e-300), each = nrow(relative))
  list(cells = cells, jacobian = jacobian)
}

# The function as plain bytes, for profile intervals. A fit does without one that is large.
pack_function <- function(model) {
  bytes <- serialize(portable_function(model), NULL)
  if (length(bytes) < 2^21) bytes
}

# A line for a model of sequences whose frequencies are not fitted, as its default may surprise.
describe_frequencies <- function(theta, read) {
  states <- read(theta)$states
  if (!alphabet_of(states) %in% c("nucleotides", "codons")) {
    return(NULL)
  }
  at <- function(theta) or_null(stationary_distribution(table_of(read(theta), 1)))
  freq <- at(theta)
  is_near <- function(other) length(other) == length(freq) && isTRUE(all(abs(other - freq) < 1e-8))
  if (is.null(freq) || !is_near(at(theta + 0.1 * sqrt(seq_along(theta))))) {
    return(NULL)
  }
  papers <- unname(ctmcbridge::codon_frequencies[as_dna(states)])
  paste0("The frequencies were held ", if (is_near(rep(1 / length(freq), length(freq)))) {
    "equal, and not taken from the data"
  } else if (is_near(papers / sum(papers))) {
    "at `codon_frequencies`, which are Hobolth and Stone's and not those of the data"
  } else {
    shown <- paste(states, "=", signif(freq, 3))
    paste0(
      "at ", paste(utils::head(shown, 4), collapse = ", "), if (length(shown) > 4) " and so on"
    )
  }, ".")
}
