# Simulates the data of a problem from `new_problem()`: it draws forward in plain R, and then
# observes. It calls nothing that a likelihood does.

all_regimes <- expand.grid(g = c("u", "v"), w = 1:2, period = 1:2, partition = 1:2)

regime_number <- function(g = "u", w = 1, partition = 1) {
  1 + (g == "v") + 2 * (w - 1) + 8 * (partition - 1)
}

# The `rates[to, from, regime, class]` with 0 on the diagonal, and the `weights` of the classes.
true_rates <- function(problem, values) {
  n <- length(problem$states)
  is_sequence <- problem$has("nucleotides", "codons", "proteins")
  rows <- if (is_sequence) rep(c(0, 8), each = 8) + 1:2 else 1:16
  tables <- lapply(unique(rows), function(i) problem$tables(values, all_regimes[i, ]))
  tables <- tables[match(rows, unique(rows))]
  weights <- tables[[1]]$weights
  by_class <- lapply(seq_along(weights), function(class) {
    lapply(tables, function(x) t(x$rates[[class]]) * (1 - diag(n)))
  })
  list(rates = array(unlist(by_class), c(n, n, 16, length(weights))), weights = weights)
}

draw_rows_of <- function(probs) {
  sums <- probs %*% upper.tri(diag(ncol(probs)), diag = TRUE)
  1 + rowSums(stats::runif(nrow(probs)) * sums[, ncol(sums)] > sums)
}

# Gillespie's algorithm for many paths at once. The result has each one's last `state`, and the
# `jumps`. The regime is four further on after the `cut`.
run_forward <- function(truth, state, time, end, regime, class, cut) {
  n <- nrow(truth$rates)
  rates <- matrix(truth$rates, n)
  exits <- colSums(rates)
  jumps <- list(data.frame(path = integer(), time = numeric(), state = numeric()))
  moving <- seq_along(state)
  cut <- cut %||% Inf
  while (length(moving) > 0) {
    is_late <- time[moving] >= cut
    column <- state[moving] + n * (regime[moving] + 4 * is_late - 1 + 16 * (class[moving] - 1))
    limit <- ifelse(is_late, end[moving], pmin(end[moving], cut))
    reached <- time[moving] + stats::rexp(length(moving)) / exits[column]
    is_jump <- reached < limit
    time[moving] <- pmin(reached, limit)
    path <- moving[is_jump]
    state[path] <- draw_rows_of(t(rates[, column[is_jump], drop = FALSE]))
    jumps <- c(jumps, list(list(path = path, time = time[path], state = state[path])))
    moving <- moving[time[moving] < end[moving]]
  }
  list(state = state, jumps = do.call(Map, c(c, jumps)))
}

draw_classes <- function(truth, n) sample.int(length(truth$weights), n, TRUE, truth$weights)

# The arguments of the problem's constructor that hold its data.
simulate_data <- function(problem, truth) {
  switch(intersect(data_kinds, problem$set),
    endpoints = simulate_endpoints(problem, truth),
    panel = simulate_visits(problem, truth),
    tips = simulate_tips(problem, truth),
    alignment = simulate_sequences(problem, truth)
  )
}

# Some rows can only tell that the state is one of two, and others nothing.
vague_states <- function(problem) if (problem$has("proteins")) c("D", "N") else c("A", "G")

coarsen <- function(problem, state, code, can_censor = TRUE, can_miss = TRUE) {
  chance <- stats::runif(length(state))
  is_vague <- problem$has("censor") & chance < 0.15 & can_censor & state %in% vague_states(problem)
  state[is_vague] <- code
  replace(state, problem$has("missing") & chance > 0.9 & can_miss, NA)
}

simulate_endpoints <- function(problem, truth) {
  rows <- expand.grid(
    g = c("u", "v"), w = 1:2, from = 1:4, time = c(0.3, 1.2), stringsAsFactors = FALSE
  )
  rows <- rows[rep(seq_len(nrow(rows)), 40), ]
  n <- nrow(rows)
  regime <- regime_number(rows$g, rows$w)
  to <- run_forward(
    truth, rows$from, numeric(n), rows$time, regime, draw_classes(truth, n), problem$cut
  )
  rows$from <- problem$states[rows$from]
  rows$to <- coarsen(problem, problem$states[to$state], "A G")
  rows$count <- 1
  if (problem$has("counts")) {
    key <- do.call(paste, rows)
    rows$count <- tabulate(match(key, key), n)
    rows <- rows[rows$count > 0, ]
  }
  list(
    from = rows$from, to = if (problem$has("censor")) strsplit(rows$to, " ") else rows$to,
    time = rows$time, count = rows$count,
    covariates = if (problem$has("covariates")) `rownames<-`(rows[c("g", "w")], NULL)
  )
}

simulate_visits <- function(problem, truth, n = 400) {
  has <- problem$has
  id <- seq_len(n)
  g <- c("u", "v")[1 + id %% 2]
  class <- draw_classes(truth, n)
  is_watched <- has("jumps") & id %% 3 == 0
  state <- sample.int(4, n, TRUE, if (has("initial")) problem$first else c(1, 1, 1, 0))
  time <- numeric(n)
  row <- function(id, time, state, visit) {
    list(id = id, time = time, state = state, g = g[id], w = w[id], visit = rep(visit, length(id)))
  }
  w <- sample(2, n, TRUE)
  rows <- list(row(id, time, state, 0))
  for (visit in 1:4) {
    end <- time + stats::runif(n, 0.1, 0.8)
    run <- run_forward(truth, state, time, end, regime_number(g, w), class, problem$cut)
    is_seen <- is_watched[run$jumps$path] | (has("exact") & run$jumps$state == 4)
    rows <- c(rows, list(do.call(row, c(unname(lapply(run$jumps, `[`, is_seen)), NA))))
    state <- run$state
    time <- end
    w <- sample(2, n, TRUE)
    is_followed <- !has("exact") | state != 4
    rows <- c(rows, list(row(id[is_followed], time[is_followed], state[is_followed], visit)))
  }
  data <- as.data.frame(do.call(Map, c(c, rows)))
  observe_visits(problem, data[order(data$id, data$time), ], is_watched)
}

observe_visits <- function(problem, data, is_watched) {
  has <- problem$has
  true <- data$state
  data$sure <- has("obstrue") & data$id %% 4 < 2 & data$visit %in% c(0, 2)
  data$type <- 1 + is_watched[data$id]
  read <- if (has("misclassification")) ifelse(
    data$sure, true, draw_rows_of(problem$errors[true, ])
  )
  is_plain <- data$type == 1
  data$state <- coarsen(
    problem, problem$states[read %||% true], "AG", is_plain & data$visit %in% 1:4,
    is_plain & data$visit %in% c(if (has("initial")) 0, 1:3)
  )
  if (has("likelihoods")) {
    data$state <- outcome_likelihoods(true, is.na(data$state))
  }
  list(
    formula = state ~ time, subject = "id", data = data,
    censor = if (has("censor")) list(AG = c("A", "G")), obstype = if (has("jumps")) "type",
    obstrue = if (has("obstrue")) "sure"
  )
}

# A normal outcome whose mean is the state's number, but the last state is plain to see.
outcome_likelihoods <- function(true, is_missing) {
  y <- stats::rnorm(length(true), true, 0.4)
  x <- cbind(outer(y, 1:3, stats::dnorm, 0.4) * (true < 4), true == 4)
  x[is_missing, ] <- NA
  `colnames<-`(x, c("A", "C", "G", "T"))
}

# The states at the tips, by [site, tip], of sites in these `parts`.
evolve_sites <- function(problem, truth, parts) {
  tree <- problem$tree
  n <- length(problem$states)
  class <- draw_classes(truth, length(parts))
  root <- given_arguments(problem)$root %||% if (problem$has("tips")) "equal"
  roots <- vapply(1:2, FUN.VALUE = numeric(n), function(part) {
    if (!is.null(root)) {
      return(if (is.numeric(root)) root else rep(1 / n, n))
    }
    flow <- truth$rates[, , regime_number(partition = part), length(truth$weights)]
    pmax(qr.solve(rbind(flow - diag(colSums(flow)), 1), c(numeric(n), 1)), 0)
  })
  state <- matrix(0, length(parts), max(tree$edge))
  depth <- ape::node.depth.edgelength(tree)
  level <- length(tree$tip.label) + 1
  state[, level] <- draw_rows_of(t(roots[, parts, drop = FALSE]))
  while (length(edges <- which(tree$edge[, 1] %in% level)) > 0) {
    edge <- rep(edges, each = length(parts))
    level <- tree$edge[edges, 2]
    state[, level] <- run_forward(
      truth, c(state[, tree$edge[edges, 1]]), depth[tree$edge[edge, 1]], depth[tree$edge[edge, 2]],
      regime_number(problem$design$g[edge], problem$design$w[edge], parts),
      rep(class, length(edges)),
      problem$cut
    )$state
  }
  state[, seq_along(tree$tip.label), drop = FALSE]
}

simulate_tips <- function(problem, truth) {
  true <- c(evolve_sites(problem, truth, 1))
  states <- coarsen(problem, problem$states[true], "A/G")
  states <- if (problem$has("likelihoods")) {
    `rownames<-`(outcome_likelihoods(true, is.na(states)), problem$tree$tip.label)
  } else {
    stats::setNames(states, problem$tree$tip.label)
  }
  list(states = states, covariates = if (problem$has("covariates")) problem$design)
}

# The parts alternate, and each has as many sites.
simulate_sequences <- function(problem, truth) {
  has <- problem$has
  n <- if (has("codons") && has("mixture")) 80 else if (has("codons", "proteins")) 240 else 800
  parts <- rep_len(seq_len(1 + has("partition")), n)
  cells <- matrix(NA_character_, n, 5)
  waiting <- seq_len(n)
  while (length(waiting) > 0) {
    drawn <- problem$states[evolve_sites(problem, truth, parts[waiting])]
    if (has("codons")) {
      # Only the last letter is in doubt.
      last <- coarsen(problem, substring(drawn, 3), "R")
      drawn <- ifelse(is.na(last), "---", paste0(substr(drawn, 1, 2), last))
    } else {
      drawn <- coarsen(problem, drawn, if (has("proteins")) "B" else "R")
    }
    cells[waiting, ] <- replace(drawn, is.na(drawn), "-")
    waiting <- waiting[has("variable_only") & !varies(problem, cells[waiting, , drop = FALSE])]
  }
  cells[utils::head(which(cells == "---" & has("stops")), 3)] <- "TAG"
  count <- rep(1, n)
  if (has("counts")) {
    key <- paste(parts, do.call(paste, as.data.frame(cells)))
    count <- tabulate(match(key, key), n)
  }
  kept <- which(count > 0)
  each <- function(x) rep(x[kept], each = nchar(cells[1]))
  list(
    alignment = stats::setNames(
      apply(cells[kept, ], 2, paste, collapse = ""), problem$tree$tip.label
    ),
    partition = if (has("partition")) each(parts), count = if (has("counts")) each(count),
    blocks = if (has("blocks")) each(seq_len(n) %/% 50),
    covariates = edge_covariates(problem, c("g", "w"[!has("codons")]))
  )
}

edge_covariates <- function(problem, columns) {
  if (problem$has("marks")) "marks" else if (problem$has("covariates")) problem$design[columns]
}

# Whether no one state fits all the cells of each row.
varies <- function(problem, cells) {
  code <- if (problem$has("proteins")) "B" else "R"
  stem <- ifelse(startsWith(cells, "-"), NA, substr(cells, 1, nchar(cells) - 1))
  last <- array(substring(cells, nchar(cells)), dim(cells))
  has_stems <- apply(array(stem, dim(cells)), 1, function(x) length(unique(x[!is.na(x)])) > 1)
  fits <- function(letter) {
    rowSums(last == letter | last == "-" | (last == code & letter %in% vague_states(problem)))
  }
  letters <- unique(substring(problem$states, nchar(cells[1])))
  has_stems | do.call(pmax, lapply(letters, fits)) < ncol(cells)
}

# About half of some `data`, with each part and regime in it.
part_of_data <- function(problem, data) {
  if (problem$has("panel")) {
    data$data <- data$data[data$data$id > 200, ]
  } else if (problem$has("endpoints")) {
    rows <- seq_along(data$from) %% 3 > 0
    data <- lapply(data, function(x) if (is.data.frame(x)) x[rows, ] else x[rows])
  } else if (problem$has("tips")) {
    data$states[rep_len(c(FALSE, TRUE), length(data$states))] <- NA
  } else {
    data$alignment <- substr(data$alignment, 1, 120)
    by_site <- c("partition", "count", "blocks")
    data[by_site] <- lapply(data[by_site], utils::head, 120)
  }
  data
}
