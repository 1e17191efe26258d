# The files of `R/` are in families, by the first word of their names.
families <- c(
  "utils", "alphabets", "names", "states", "letters", "extendr", "core", "layout", "regimes",
  "rates", "given", "costs", "mixing", "verbs", "from", "bridge", "paths", "supplement",
  "optimiser", "model", "fit", "profile", "summary", "compare", "predict", "check", "posterior",
  "simulate", "ctmcbridge", "help"
)

# For each object that `R/` defines, its `family` and the names that it `uses`.
read_definitions <- function() {
  files <- list.files(test_path("..", "..", "R"), "[.]R$", full.names = TRUE)
  skip_if(length(files) == 0, "Only a checkout has the source beside the tests.")
  skip_if_not_installed("codetools")
  definitions <- list()
  for (file in files) {
    for (code in Filter(is.call, parse(file, keep.source = FALSE))) {
      # Of two objects with one name, R would keep the later in silence.
      stopifnot(is.null(definitions[[as.character(code[[2]])]]))
      definitions[[as.character(code[[2]])]] <- list(
        family = sub("[-.].*", "", basename(file)),
        uses = codetools::findGlobals(as.function(list(code[[3]])))
      )
    }
  }
  definitions
}

test_that("a family uses only those before it, and contributors are shown the order", {
  definitions <- read_definitions()
  family <- vapply(definitions, `[[`, "", "family")
  expect_setequal(c(family, "help"), families)
  rank <- stats::setNames(match(family, families), names(family))
  upward <- lapply(names(definitions), function(name) {
    used <- intersect(definitions[[name]]$uses, names(definitions))
    sprintf("%s uses %s", name, used[rank[used] > rank[name]])
  })
  expect_identical(unlist(upward), character())
  table <- readLines(test_path("..", "..", "docs", "contributing.md"))
  table <- table[-seq_len(match("| Family | Holds |", table) + 1)]
  cells <- sub("^[|]([^|]*)[|].*", "\\1", table[seq_len(match("", table) - 1)])
  expect_identical(trimws(gsub("`", "", unlist(strsplit(cells, ",")))), families)
  expect_gt(sum(unlist(lapply(definitions, `[[`, "uses")) %in% names(definitions)), 1000)
})
