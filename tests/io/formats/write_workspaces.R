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
