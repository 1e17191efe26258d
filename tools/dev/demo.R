# `make demo`: fills in what happened between the visits of heart transplant
# patients, in the `cav` data of the msm package.

library(ctmcbridge)

rates <- rbind(
  well = c(-0.5, 0.25, 0, 0.25),
  mild = c(0.166, -0.498, 0.166, 0.166),
  severe = c(0, 0.25, -0.5, 0.25),
  dead = c(0, 0, 0, 0)
)
cav <- msm::cav
later <- which(duplicated(cav$PTNUM))
given <- given_endpoints(
  cav$state[later - 1], cav$state[later], cav$years[later] - cav$years[later - 1]
)

set.seed(1)
start <- Sys.time()
paths <- sample_paths(rates, given, n = 100)
seconds <- as.double(Sys.time() - start, units = "secs")

print(summary(paths))
cat(sprintf("\nDrawing them took %.0f ms.\n", 1000 * seconds))

picture <- commandArgs(TRUE)[1]
png(picture, 1200, 750, res = 150)
plot(paths, main = "Between the visits of patients in cav", xlab = "Years since the last visit")
invisible(dev.off())
cat("The picture is in ", picture, "\n", sep = "")
