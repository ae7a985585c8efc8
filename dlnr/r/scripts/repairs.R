# Corrections to spatstat.linnet 3.0-6 on networks in several parts. They give the same results as
# a version without these faults. They are bound only in the bridge; the package is not changed.

# Many functions split a network with thinNetwork, so each is copied to find the corrections first.
repaired_functions <- function() {
  spatstat <- asNamespace("spatstat.linnet")
  copies <- Filter(is.function, mget(getNamespaceExports(spatstat), spatstat, inherits = TRUE))
  scopes <- lapply(copies, function(fun) new.env(parent = environment(fun)))
  copies <- Map(`environment<-`, copies, scopes)
  copies$thinNetwork <- thin_network
  copies$nnwhich.lpp <- nearest_within_parts
  copies$nndist.lpp <- nearest_distances
  copies$nnfromvertex <- nearest_to_vertices
  for (scope in scopes) list2env(copies, scope)
  copies
}

# Where one point is left, thinNetwork can lose its place. Two copies of it keep theirs.
thin_network <- function(X, retainvertices, retainedges) {
  thin <- spatstat.linnet::thinNetwork
  kept <- list()
  if (!missing(retainvertices)) kept$retainvertices <- retainvertices
  if (!missing(retainedges)) kept$retainedges <- retainedges
  part <- invoke(thin, c(list(X), kept))
  stays <- attr(part, "retainpoints")
  if (sum(stays) != 1) {
    return(part)
  }
  structure(invoke(thin, c(list(X[rep(which(stays), 2)]), kept))[1], retainpoints = stays)
}

# nnwhich numbers each neighbour within its own part, and not within the pattern.
nearest_within_parts <- function(X, ..., k = 1) {
  part <- connected(domain(X), what = "labels")
  if (nlevels(part) == 1) {
    return(spatstat.linnet::nnwhich.lpp(X, ..., k = k))
  }
  nearest <- matrix(NA_integer_, npoints(X), length(k))
  for (label in levels(part)) {
    own <- thin_network(X, part == label)
    points <- which(attr(own, "retainpoints"))
    if (length(points) > 1) {
      nearest[points, ] <- points[spatstat.linnet::nnwhich.lpp(own, ..., k = k)]
    }
  }
  drop(nearest)
}

# nndist gives a matrix of one column in place of a vector.
nearest_distances <- function(X, ...) {
  distances <- spatstat.linnet::nndist.lpp(X, ...)
  if (is.null(colnames(distances))) drop(distances) else distances
}

# nnfromvertex gives the network's total length as the distance where no path leads to a point.
nearest_to_vertices <- function(X, what = c("dist", "which"), k = 1) {
  found <- spatstat.linnet::nnfromvertex(X, what, k)
  distance <- as.matrix(spatstat.linnet::nnfromvertex(X, "dist", k))
  distance[is.na(spatstat.linnet::nnfromvertex(X, "which", k))] <- Inf
  if (is.data.frame(found)) {
    found[seq_along(k)] <- distance
  } else if (match.arg(what) == "dist") {
    found[] <- distance
  }
  found
}
