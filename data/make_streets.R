# Write the made-up lpp in this folder. Run as: Rscript data/make_streets.R
library(spatstat.linnet)
set.seed(1)

window <- owin(c(0, 300), c(0, 200), unitname = c("metre", "metres"))
corners <- ppp(rep(c(0, 120, 300), 3), rep(c(0, 90, 200), each = 3), window)
across <- cbind(c(1, 3, 4, 6, 7, 8), c(2, 2, 5, 5, 8, 9))
along <- cbind(c(1, 7, 2, 5, 6, 6), c(4, 4, 5, 8, 3, 9))
streets <- runiflpp(40, linnet(corners, edges = rbind(across, along)))
marks(streets) <- data.frame(
  kind = factor(sample(c("bicycle", "car"), 40, replace = TRUE)),
  speed = c(NA, round(runif(39, 10, 60))),
  day = as.Date("2024-05-01") + 0:39
)
saveRDS(streets, "data/streets.rds")

network <- domain(streets)
thinned <- streets[1:5]
describe <- function(x) summary(x)
save(streets, thinned, network, describe, file = "data/streets.RData")
write.csv(as.data.frame(streets), "data/streets.csv", row.names = FALSE)
