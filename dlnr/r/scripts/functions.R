# Converting functions on networks, summary functions and tests between Python and R.

# `position` is twice the segment's number plus the fraction along it, which keeps segments apart.
make_linfun <- function(network, position, values) {
  if (is.factor(values)) {
    lookup <- function(at) values[findInterval(at, position)]
  } else {
    lookup <- approxfun(position, as.numeric(values), rule = 2, ties = "ordered", na.rm = FALSE)
  }
  linfun(function(x, y, seg, tp) {
    local <- local_on(network, x, y, seg, tp)
    lookup(2 * local$seg + pmin(pmax(local$tp, 0), 1))
  }, network)
}

# Local coordinates on `network`. spatstat may pass those of a pattern on another network.
local_on <- function(network, x, y, seg, tp) {
  ends <- network$lines$ends[seg, ]
  gap <- abs(ends$x0 + tp * (ends$x1 - ends$x0) - x) + abs(ends$y0 + tp * (ends$y1 - ends$y0) - y)
  near <- 1e-6 * diameter(Frame(network))
  if (isTRUE(all(gap <= near))) {
    return(list(seg = seg, tp = tp))
  }
  found <- project2segment(ppp(x, y, window = Frame(network), check = FALSE), network$lines)
  if (any(found$d > near)) stop("a function from Python was asked for places off its network")
  list(seg = found$mapXY, tp = found$tp)
}

as_image <- function(fun) as.linim(fun, nd = 20000)

# Whether a function takes an image, not a `linfun`, as its first argument.
takes_images <- function(name) {
  methods <- getNamespaceExports("spatstat.linnet")
  groups <- unlist(lapply(c("Math", "Summary", "Arith", "Compare"), methods::getGroupMembers))
  endsWith(name, ".linim") || paste0(name, ".linim") %in% methods || name %in% groups
}

# NULL for a function whose values are categories, which cannot be interpolated.
describe_samples <- function(fun) {
  samples <- if (inherits(fun, "linfun")) sample_linfun(fun) else as.data.frame(fun)
  if (has_numbers(samples$values)) {
    list(
      seg = as.integer(samples$seg), tp = samples$tp, values = as.numeric(samples$values),
      sigma = as.numeric(attr(fun, "sigma"))
    )
  }
}

has_numbers <- function(values) is.numeric(values) || is.logical(values)

# An image would sample the function at pixels, which pass over short or close segments.
sample_linfun <- function(fun) {
  at <- function(seg, tp) {
    data.frame(seg, tp, values = as.vector(fun(lpp(data.frame(seg, tp), domain(fun)))))
  }
  lengths <- lengths_psp(as.psp(domain(fun)))
  counts <- ceiling(lengths / sum(lengths) * 5000) + 1
  seg <- rep(seq_along(counts), counts)
  samples <- at(seg, pmin(pmax((sequence(counts) - 1) / (counts[seg] - 1), 1e-9), 1 - 1e-9))
  # A function that changes in steps repeats its values. Its steps are located by bisection.
  while (has_numbers(samples$values) && nrow(samples) < 1e5) {
    step <- with(samples, which(diff(seg) == 0 & diff(values) != 0 & diff(tp) > 1e-9))
    if (!length(step)) break
    middles <- at(samples$seg[step], (samples$tp[step] + samples$tp[step + 1]) / 2)
    if (mean(middles$values %in% samples$values) < 0.5) break
    samples <- rbind(samples, middles)
    samples <- samples[order(samples$seg, samples$tp), ]
  }
  samples
}

make_fv <- function(table, name, unit) {
  labels <- c("r", "%s[theo](r)", "hat(%s)(r)")
  meanings <- c("argument r", "theoretical %s", "estimated %s")
  fv(table, "r", as.name(name), "est", . ~ r, range(table$r), labels, meanings, unit, name)
}

describe_fv <- function(result) {
  table <- as.data.frame(unclass(result), check.names = FALSE)
  test <- attr(result, "einfo")
  list(
    table = table, argument = fvnames(result, ".x"), value = fvnames(result, ".y"),
    name = attr(result, "fname")[1], bandwidth = attr(result, "bw"),
    unit = if (!is.vanilla(unitname(result))) as.character(unitname(result)),
    nsim = test$nsim, pointwise = !isTRUE(test$global),
    confidence = if (inherits(result, "rhohat")) attr(result, "stuff")$confidence,
    is_profile = inherits(result, "rhohat")
  )
}

make_curve_set <- function(r, observed, simulated) {
  GET::create_curve_set(list(r = r, obs = observed, sim_m = simulated))
}

# GET's result leaves out the simulations, so they are taken from `curves`, its first argument.
describe_global_envelope <- function(test, curves) {
  combined <- inherits(test, "combined_global_envelope")
  parts <- if (combined) unclass(test) else list(test)
  if (!combined || is.object(curves) || length(curves) != length(parts)) curves <- list(curves)
  # The attributes of a combined test's second step fill in what it does not have itself.
  about <- c(attributes(test), attributes(attributes(test)[["level2_ge"]]))
  list(
    p = about[["p"]], p_interval = about[["p_interval"]], kind = about[["type"]],
    alpha = about[["alpha"]], alternative = c(about[["alternative"]], "two.sided")[1],
    nsim = length(about[["M"]]) - 1, labels = names(parts),
    tables = unname(lapply(parts, function(part) data.frame(unclass(part), check.names = FALSE))),
    simulated = unname(Map(simulations_of, curves, parts))
  )
}

simulations_of <- function(curves, test) {
  if (inherits(curves, "envelope") && !is.null(attr(curves, "simfuns"))) {
    values <- cbind(curves$obs, as.matrix(as.data.frame(attr(curves, "simfuns"))[, -1]))
  } else {
    values <- if (inherits(curves, "curve_set")) curves$funcs
  }
  if (isTRUE(all.equal(unname(values[, 1]), unname(test$obs)))) unname(values[, -1, drop = FALSE])
}

describe_htest <- function(test) {
  list(
    method = trimws(c(test$method, "Deviation test")[1]), statistic = unlist(test$statistic)[1],
    p = c(test[["p.value"]], test[["p"]])[1]
  )
}

labels_of <- function(values) {
  if (is.null(dim(values))) list(names(values)) else unname(as.list(dimnames(values)))
}
