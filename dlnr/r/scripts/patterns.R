# Networks and patterns, to spatstat and back. Indices here count from 1.

# `origin` describes the dlnr network that this one draws, so that results can return to it.
make_linnet <- function(vertices, segments, sparse, tolerance, unit, origin) {
  margin <- 0.02 * max(diff(range(vertices[, 1])), diff(range(vertices[, 2])))
  window <- owin(
    range(vertices[, 1]) + c(-margin, margin), range(vertices[, 2]) + c(-margin, margin),
    unitname = unit
  )
  corners <- ppp(vertices[, 1], vertices[, 2], window = window, check = FALSE)
  network <- linnet(corners, edges = segments, sparse = sparse, warn = FALSE)
  stopifnot(nsegments(network) == nrow(segments))
  network$toler <- tolerance
  if (!is.null(origin)) attr(network, "dlnr") <- c(origin, list(drawing = drawing(network)))
  network
}

drawing <- function(network) {
  list(
    segments = cbind(network$from, network$to),
    places = list(network$vertices$x, network$vertices$y, as.character(unitname(network)))
  )
}

make_lpp <- function(network, seg, tp, columns, origin) {
  pattern <- if (length(seg)) lpp(data.frame(seg = seg, tp = tp), network) else lpp(NULL, network)
  if (length(columns)) marks(pattern) <- if (length(columns) == 1) columns[[1]] else columns
  if (!is.null(origin)) attr(pattern, "dlnr") <- c(origin, list(seg = seg, tp = tp))
  pattern
}

describe_linnet <- function(object) {
  if (!inherits(object, c("lpp", "linnet", "linim", "linfun"))) {
    stop("expected an lpp or a linnet, not an object of class ", class(object)[1])
  }
  network <- as.linnet(object)
  origin <- attr(network, "dlnr")
  unit <- as.character(unitname(network))
  data <- marks(network$lines)
  list(
    vertices = cbind(network$vertices$x, network$vertices$y),
    segments = cbind(network$from, network$to),
    unit = if (!is.vanilla(unitname(network))) unit,
    edge_data = if (is.null(data) || is.data.frame(data)) data else data.frame(marks = data),
    directed = identical(origin$drawing$segments, drawing(network)$segments),
    # A network that was moved or changed in R is no longer the one that Python sent.
    unchanged = identical(origin$drawing, drawing(network)),
    origin = origin[names(origin) != "drawing"]
  )
}

describe_points <- function(pattern) {
  if (!is.lpp(pattern)) {
    return(list(seg = integer(), tp = numeric(), marks = NULL, offset = NULL, columns = NULL))
  }
  local <- coords(pattern)
  origin <- attr(pattern, "dlnr")
  unmoved <- identical(origin$seg, as.integer(local$seg)) && identical(origin$tp, local$tp)
  data <- marks(pattern)
  if (is.hyperframe(data)) data <- as_table(data)
  if (!is.null(data) && !is.data.frame(data)) {
    data <- structure(data.frame(data), names = if (is.factor(data)) "type" else "marks")
  }
  list(
    seg = as.integer(local$seg), tp = as.numeric(local$tp), marks = data,
    offset = if (unmoved) origin$offset, columns = origin$columns
  )
}

as_table <- function(hyperframe) as.data.frame(hyperframe, discard = FALSE)

example_data <- function(name) {
  found <- get0(name, envir = getNamespaceInfo("spatstat.data", "lazydata"), inherits = FALSE)
  if (!inherits(found, c("lpp", "linnet"))) {
    stop("spatstat.data has no network called '", name, "'; try dendrite, chicago or spiders")
  }
  found
}

save_file <- function(object, path) saveRDS(object, path)
