# The geometrically corrected K-function of a pattern that dlnr exported, as a table.
#
#   dlnr convert cell.swc spines.csv --join --out cell.rds
#   Rscript r_scripts/k_function.R cell.rds k.csv [RMAX]

suppressPackageStartupMessages(library(spatstat.linnet))

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) < 2) stop("usage: k_function.R PATTERN.rds OUT.csv [RMAX]", call. = FALSE)

pattern <- unmark(readRDS(arguments[1]))
r <- if (length(arguments) > 2) seq(0, as.numeric(arguments[3]), length.out = 513)
k <- linearK(pattern, r = r, correction = "Ang")
write.csv(data.frame(r = k$r, value = k$est), arguments[2], row.names = FALSE)
