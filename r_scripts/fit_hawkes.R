# Fit the Hawkes model (shortest paths, exponential kernel) to a pattern that dlnr exported.
#
#   Rscript r_scripts/fit_hawkes.R cell.rds
#
# This is the likelihood as the formula has it, over all pairs, to check dlnr's by other means.
# Segments run from `from` to `to`. Memory grows with the square of the points and the vertices.

suppressPackageStartupMessages(library(spatstat.linnet))

path <- commandArgs(trailingOnly = TRUE)
if (length(path) != 1) stop("usage: fit_hawkes.R PATTERN.rds", call. = FALSE)

pattern <- readRDS(path)
network <- domain(pattern)
from <- network$from
to <- network$to
size <- lengths_psp(as.psp(network))
seg <- coords(pattern)$seg
tp <- coords(pattern)$tp
n <- npoints(pattern)

# The directed distance from each point to each vertex: relax all segments until nothing changes.
left <- (1 - tp) * size[seg]
to_vertex <- matrix(Inf, n, nvertices(network))
to_vertex[cbind(seq_len(n), ifelse(tp == 0, from[seg], to[seg]))] <- ifelse(tp == 0, 0, left)
repeat {
  before <- to_vertex
  for (s in seq_along(size)) {
    to_vertex[, to[s]] <- pmin(to_vertex[, to[s]], to_vertex[, from[s]] + size[s])
  }
  if (identical(before, to_vertex)) break
}

# Column j holds the distances to point j. Only points strictly before it count.
gap <- vapply(seq_len(n), function(j) {
  if (tp[j] == 1) {
    return(to_vertex[, to[seg[j]]])
  }
  direct <- ifelse(seg == seg[j], (tp[j] - tp) * size[seg[j]], Inf)
  pmin(direct, to_vertex[, from[seg[j]]] + tp[j] * size[seg[j]])
}, numeric(n))
gap[gap <= 0] <- Inf

log_likelihood <- function(theta) {
  mu <- theta[1]
  alpha <- theta[2]
  kappa <- theta[3]
  at_points <- mu + alpha * kappa * colSums(exp(-kappa * gap))
  entering <- colSums(exp(-kappa * to_vertex))[from]
  offspring <- sum(entering * -expm1(-kappa * size)) + sum(-expm1(-kappa * left[tp > 0]))
  sum(log(at_points)) - mu * sum(size) - alpha * offspring
}

# The likelihood can peak at several ranges of the kernel, so start from several.
rate <- n / sum(size)
fits <- lapply(c(0.1, 1, 10), function(factor) {
  optim(log(c(rate / 2, 0.5, factor * rate)), function(z) -log_likelihood(exp(z)),
    control = list(reltol = 1e-14, maxit = 2000)
  )
})
best <- fits[[which.min(vapply(fits, `[[`, 0, "value"))]]
if (best$convergence != 0) warning("the fit did not converge", call. = FALSE)
values <- c(exp(best$par), -best$value)
cat(sprintf("%s %.10g\n", c("mu", "alpha", "kappa", "log_likelihood"), values), sep = "")
