# Seconds per curve of spatstat's own envelope, which computes one curve more than it simulates.
function(pattern, r, nsim) {
  pattern <- spatstat.geom::unmark(pattern)
  took <- system.time(spatstat.explore::envelope(
    pattern, spatstat.linnet::linearK,
    r = r, nsim = nsim, verbose = FALSE
  ))
  took[["elapsed"]] / (nsim + 1)
}
