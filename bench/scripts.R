# The drop-in functions against the authors' own, if CTMCBRIDGE_SCRIPTS names a
# folder that holds Rejection.R, Direct.R and Uniform.R.

folder <- Sys.getenv("CTMCBRIDGE_SCRIPTS")

against_script <- function(sampler, name, target) {
  authors <- new.env()
  file <- c(RejectSampl = "Rejection.R", DirectSampl = "Direct.R", UniformSampl = "Uniform.R")
  sys.source(file.path(folder, file[[sampler]]), authors)
  case <- cases[[name]]
  rates <- case$rates
  loop <- function(draw, n) {
    function() for (i in seq_len(n)) draw(case$from, case$to, rates, case$time)
  }
  times <- time_each(
    loop(match.fun(sampler), 1000), loop(authors[[sampler]], 20), rounds = 5
  ) / c(1000, 20)
  result(paste0("`", sampler, "`, `", name, "`"), "The authors' script", times[1], times[2], target)
}

if (nzchar(folder)) {
  grid <- expand.grid(
    sampler = c("RejectSampl", "DirectSampl", "UniformSampl"),
    name = c("hky_change", "cpg_into_c", "gy_aac"), stringsAsFactors = FALSE
  )
  do.call(rbind, Map(against_script, grid$sampler, grid$name, 20))
} else {
  message("CTMCBRIDGE_SCRIPTS is not set, so the authors' scripts are left out.")
}
