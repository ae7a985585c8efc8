# Writes the files that test_lpp.py reads, into the working folder.
suppressMessages(library(spatstat.linnet))

frame <- owin(c(-1, 21), c(-1, 1))
net <- linnet(ppp(c(0, 10, 20), c(0, 0, 0), window = frame), edges = cbind(1:2, 2:3))
pattern <- lpp(data.frame(x = c(4, 15), y = 0, marks = factor(c("a", "b"))), net)
saveRDS(pattern, "alone.rds")

fit <- lppm(unmark(pattern) ~ x)
pdf(NULL)
dev.control("enable")
plot(pattern)
picture <- recordPlot()
save(pattern, fit, picture, file = "all.RData")

cloud <- ppp(c(4, 15), c(0, 0), window = frame, marks = data.frame(size = 3:4, age = 1:2))
table <- data.frame(x = 7, y = 0)
save(net, cloud, table, file = "parts.RData")

saveRDS(structure(table, class = c("sf", "data.frame")), "sf.rds")
saveRDS(structure(list(lines = list()), class = "rivernetwork"), "rivernetwork.rds")

in_unit <- function(values, unit) {
  symbol <- structure(list(numerator = unit, denominator = character()), class = "symbolic_units")
  structure(values, units = symbol, class = "units")
}
# 864691128455135233, -2 and NA, as bit64 stores them.
bytes <- as.raw(c(1, rep(0, 6), 12, 254, rep(255, 7), rep(0, 7), 128))
edges <- data.frame(from = 1:3, to = 2:4)
edges$length <- in_unit(c(2, 3, 1), "km")
edges$cell <- structure(readBin(bytes, "double", 3, endian = "little"), class = "integer64")
sites <- data.frame(edge = 0)
sites$offset <- in_unit(50, "cm")
saveRDS(edges, "edges.rds")
saveRDS(sites, "sites.rds")
save(edges, fit, picture, file = "edges.RData")

saveRDS(list(pattern, pattern), "list.rds")
saveRDS(hyperframe(column = list(pattern, pattern)), "hyperframe.rds")
saveRDS(split(pattern), "splitppx.rds")
saveRDS(fit, "lppm.rds")
saveRDS(as.psp(net), "psp.rds")
