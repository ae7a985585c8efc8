# GET's road crashes and their three maps as spatstat's objects, for road_crashes.py.
suppressMessages(library(spatstat.linnet))
data("roadcrash", package = "GET")
box <- with(roadcrash, owin(xrange, yrange))
roads <- with(roadcrash, linnet(ppp(Vertices.x, Vertices.y, window = box), edges = Edges))
crashes <- lpp(data.frame(roadcrash[c("x", "y")]), roads)
as_map <- function(name) im(roadcrash[[name]], xrange = box$xrange, yrange = box$yrange)
maps <- sapply(c("Traffic", "ForestDensity", "BuildingDensity"), as_map, simplify = FALSE)
# The forest's map has no data under 31% of the roads. lppm would take a nearby cell's value there.
maps$ForestDensity <- nearestValue(maps$ForestDensity)
fit_with <- function(nd) {
  lppm(crashes ~ Traffic + ForestDensity + BuildingDensity, data = maps, nd = nd)
}
