#' How input is read
#'
#' The package does not guess in silence. Input that has two possible meanings gives a warning,
#' which says which one was taken and how to make your meaning plain. Input that has none gives an
#' error. The packages named here are needed only to read their own objects.
#'
#' @section Rates:
#' [rate_matrix()] describes matrices and tables. These objects of other packages
#' serve as `rates` too:
#'
#' | From | Object | What is read |
#' |---|---|---|
#' | msm | A fit, or the result of `qmatrix.msm()` | The rates, in each of the [regimes()] |
#' | phytools | `fitMk()`, `fitpolyMk()`, `fitHRM()` | The rates, and the root's prior |
#' | phangorn | `pml()` | The rates, as a mixture if it has rate classes |
#' | ape | `ace()` of a discrete trait | The rates |
#' | ctmcd | `gm()` | The estimated generator |
#' | markovchain | A `ctmc`, with either `byrow` | The generator |
#'
#' If [given_tips()] has no `root`, the fit's prior for the root is used, so the tips that it was
#' fitted to give its `logLik()`. phytools computes FitzJohn's prior from those tips. It is not
#' computed again for other tips.
#'
#' `ace()` has no prior: its log-likelihood is ours with `root = "equal"`, plus the log of the
#' number of states. With `kappa`, its rates are for the branch lengths raised to that power, and
#' the fit is refused on any other tree.
#'
#' If you leave out `given`, a fit from msm, phytools or phangorn brings its own data, and the parts
#' of its model that [given_fit()] lists. If you pass other data, they must say again how they were
#' observed. A warning names any part of the fit's model that they lack:
#'
#' | Part of the fit | What `given` needs to keep it |
#' |---|---|
#' | msm's covariates | The same `covariates`. With none, the rates are those at their means |
#' | `pci` | Those times among its `cuts` |
#' | `ematrix`, `hmodel`, phases | `misclassification` or likelihoods, and `initial` |
#' | Exact times of jumps, in a panel | `obstype` |
#' | `deathexact`, in a panel | `exact` or `obstype` |
#' | `subject.weights`, in a panel | Nothing can: subjects have no weights in this package |
#' | The hidden classes of `fitHRM()` | A likelihood for each, as in `fit$data` |
#'
#' To give only some of a fit's covariates is an error.
#'
#' @section States:
#' | Given as | Read as |
#' |---|---|
#' | Text, a factor, `TRUE` or `FALSE` | The state of that name |
#' | A number, also an `integer64` | That row of the rates, or that name if all are numerals |
#' | `"1"`, `"2"` and so on, beside rates from msm | That row of the rates |
#' | `NA`, or a code that SPSS declares missing | Any state, unless `censor` names the code |
#' | A code with a label, as from haven | The state that its label names |
#'
#' If only some names are numerals, as in `0`, `1`, `2` and `3+`, a number is a row, and a warning
#' says so where that differs from the name. Give text to be sure.
#'
#' A column from SPSS or Stata has codes with labels, shown here as `"[2] well"`. The labels are
#' used if they all name states. Otherwise the codes are read as numbers, with a warning if the
#' states have other names, and an error if a label names one state and its code another. With such
#' a column, name the states of `exact` and `censor` in words.
#'
#' If a state is called `"NA"` and the data have only missing values in its place,
#' there is a warning, since `read.csv()` does that.
#'
#' @section Times:
#' Times are plain numbers in the unit of the rates, or dates in a panel. A
#' `difftime`, an `ITime`, a span from lubridate or a quantity from units is an error,
#' because the unit of the rates is not known. Numbers that look like dates, such as
#' 20200131, give a warning in a panel.
#'
#' A negative length of a branch or a bridge is an error, unless it is only rounding: no larger in
#' size than 1e-6, nor than 1e-10 of the longest. Then it is taken as 0. A tree with negative
#' lengths can still start a fit that has `fit_lengths = TRUE`.
#'
#' @section Panels:
#' Each side of the formula is evaluated, so `state ~ months / 12` and
#' `state ~ age - entry` do arithmetic. Joining two columns with `+`, `*`, `/` or `^`
#' gives a warning unless it is inside `I()`, since a model's formula would mean
#' further terms by it.
#'
#' Empty rows are left out. So are rows with neither state nor time after a
#' subject's last visit, and visits with no state after a death or other `exact` entry.
#' Subjects of class `integer64` become numbers, or their
#' digits if they have over 15. These give a warning:
#'
#' | Sign | Likely cause |
#' |---|---|
#' | No `subject`, but times that rise and fall, or a column such as `id` | It was forgotten |
#' | All of a subject's rows are repeated | A bootstrap that did not rename its copies |
#' | A subject's rows start twice from one time | Centres that use the same names |
#' | Every subject has one row | The wrong column, or a wide table |
#' | Subjects such as `"ann"` and `"Ann"` | A typing slip |
#' | Subjects that are numbers from 2^53 up | Digits lost in reading |
#'
#' @section Covariates:
#' A numeric covariate acts linearly on the log of a rate. Text, factors and logical values are
#' categories. The baseline is a factor's first level that occurs in the data, and otherwise the
#' first value in sorted order. A labelled column counts as its codes. A missing value is an error
#' where a model needs it for an interval or an edge; msm would drop that row. Categories that
#' differ only in case, spaces or the like give a warning, as do such states and parts.
#'
#' If the tree is a `simmap` from phytools, the map on it is ignored, unless you also pass it as
#' `covariates`.
#'
#' @section Tips:
#' A table names its tips in its row names or in any one column. What remains is one
#' trait, or likelihoods with a column for each state. A single column of numbers
#' that is named for a state is the likelihood of that state alone.
#'
#' A name that is no tip may be an inner node's label, or its number unless all the
#' tips are numerals. A name that fits two nodes is an error.
#'
#' `"?"` is any state, `"a&b"` and `"a/b"` are either state, and `"b+a"` is the state
#' `"a+b"` of `fitpolyMk()`. If a state is itself called `"?"` or `"a/b"`, that state is meant.
#'
#' @section Alignments:
#' [given_alignment()] says which objects it takes, and how their letters are read.
#'
#' @section Names and places:
#' What has names is matched by name, in any order: tips, sequences, frequencies, weights, priors,
#' rates by regime, `root`, `initial`, `misclassification`, `kinds`, `equal`, `effects`, `fixed`,
#' `start`, an alignment's `count`, `partition` and `blocks`, and the columns of likelihoods and of
#' `newdata`. A name that is repeated or unknown gets a complaint that shows it. A name that R's
#' readers have changed, as from `0` to `X0`, is still found.
#'
#' A state that is left out of `root`, `initial` or the columns of likelihoods gets 0. What is left
#' out of `prior`, `effects`, `equal`, `fixed`, `start`, `lower` or `upper` has its default, and
#' `newdata` needs only the columns that the fit uses. Tips, sequences, frequencies, weights and
#' rates by regime must all be there.
#'
#' What has no names goes by place, where there is one natural order:
#'
#' | With no names | The order | Unequal values give a warning if |
#' |---|---|---|
#' | Values by state | That of the rates | Nucleotides, codons or numerals are not sorted |
#' | Rates by regime | The rows of [regimes()] | The labels are words, or "10" precedes "2" |
#'
#' Unequal frequencies always need names, because programs use several orders.
#'
#' A list of rates may be named by the values of any one column of [regimes()], such as
#' `list(warm = , cold = )`; by those of all the columns, as in `"warm:2"`; or by its row numbers,
#' in order. Row numbers give a warning if they could be taken for the values, as "1" and "2" could
#' for groups 2 and 3. Codes that count from 0 give none.
#'
#' The arguments of [given_endpoints()] are paired by place, with a warning if they
#' have the same names in different orders.
#' @examples
#' rates <- rbind(well = c(0, 0.3), ill = c(0.2, 0))
#' visits <- data.frame(year = c(0, 1, 0.4, 1.7), state = c("well", "ill", "well", "well"))
#' tryCatch(given_panel(state ~ year, data = visits), ctmcbridge_warning = conditionMessage)
#'
#' if (requireNamespace("haven", quietly = TRUE)) {
#'   from <- haven::labelled(c(2, 1, 1), c(ill = 1, well = 2))
#'   sample_paths(rates, given_endpoints(from, NA, time = 0))
#' }
#' @name ctmcbridge-input
NULL
