# The global rank envelope test of complete randomness, by spatstat and GET alone.
#
#   Rscript r_scripts/envelope_test.R cell.rds envelope.csv [NSIM [RMAX [SEED]]]
#
# R draws its own patterns, so the result differs from dlnr's by Monte Carlo error.

suppressPackageStartupMessages(library(spatstat.linnet))

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) < 2) {
  stop("usage: envelope_test.R PATTERN.rds OUT.csv [NSIM [RMAX [SEED]]]", call. = FALSE)
}
if (!requireNamespace("GET", quietly = TRUE)) {
  stop('this needs GET: install.packages("GET")', call. = FALSE)
}
setting <- function(position, default) {
  if (length(arguments) >= position) as.numeric(arguments[position]) else default
}

pattern <- as.lpp(unmark(readRDS(arguments[1])), sparse = FALSE)
rmax <- setting(4, NULL)
observed <- linearK(pattern, r = if (!is.null(rmax)) seq(0, rmax, length.out = 513))
rate <- npoints(pattern) / volume(domain(pattern))

set.seed(setting(5, 1))
simulated <- replicate(setting(3, 4999), {
  linearK(rpoislpp(rate, domain(pattern)), r = observed$r, correction = "Ang")$est
})
curves <- GET::create_curve_set(list(r = observed$r, obs = observed$est, sim_m = simulated))
test <- GET::global_envelope_test(curves, type = "rank", alpha = 0.05)

cat("p_interval", attr(test, "p_interval"), "\n")
write.csv(
  data.frame(r = test$r, observed = test$obs, lower = test$lo, upper = test$hi),
  arguments[2],
  row.names = FALSE
)
