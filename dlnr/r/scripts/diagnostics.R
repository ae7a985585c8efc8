# spatstat's and GET's diagnostics. Every argument that matters is passed, since defaults change.

# `family` is "K" or "pcf". `first` and `second` mark the two types of a cross-type function.
second_order <- function(family, pattern, r, correction, lambda, first, second, bandwidth) {
  cross <- !is.null(first)
  if (family == "pcf" && correction == "none" && is.null(lambda)) {
    # Uncorrected, spatstat ignores the bandwidth unless there are weights. These change nothing.
    count <- if (cross) sum(second) else npoints(pattern) - 1
    lambda <- rep(count / volume(domain(pattern)), npoints(pattern))
  }
  name <- paste0(
    "linear", family, if (cross) "multi", if (!is.null(lambda)) if (cross) ".inhom" else "inhom"
  )
  arguments <- list(pattern, r = r, correction = correction)
  if (cross) arguments <- c(arguments, list(I = first, J = second))
  if (!is.null(lambda)) {
    rates <- if (cross) {
      list(lambdaI = lambda[first], lambdaJ = lambda[second])
    } else {
      list(lambda = lambda, normpower = 1)
    }
    arguments <- c(arguments, rates, list(normalise = TRUE))
  }
  if (family == "pcf") {
    # The cross-type functions do not report the bandwidth that they choose.
    if (is.null(bandwidth)) bandwidth <- silverman(pattern, first, second, max(r))
    arguments$bw <- bandwidth
  }
  result <- invoke(get(name), arguments)
  list(r = result$r, values = result$est, bandwidth = bandwidth)
}

silverman <- function(pattern, first, second, reach) {
  distances <- pairdist(pattern)
  if (!is.null(first)) distances <- distances[first, second]
  bw.nrd0(distances[distances > 0 & distances <= reach])
}

# The heat-kernel estimate at the solver's sample places, without conversion to pixels.
kernel_intensity <- function(pattern, sigma, step) {
  image <- density.lpp(pattern, sigma = sigma, distance = "path", continuous = TRUE,
    kernel = "gaussian", finespacing = TRUE, dx = step
  )
  describe_samples(image)
}

quadrature_points <- function(pattern, nd) {
  points <- union.quad(linequad(pattern, nd = nd, random = FALSE))
  cbind(points$x, points$y)
}

# `covariates` has a row for each quadrature point, and columns with names generated in Python.
fit_poisson <- function(pattern, covariates, intercept, nd) {
  terms <- c(if (intercept) "1" else "-1", setdiff(names(covariates), "fixed"), "offset(fixed)")
  fit <- lppm(pattern, reformulate(terms), covariates = covariates, nd = nd, random = FALSE)
  list(
    estimates = unname(coef(fit)), covariance = unname(as.matrix(vcov(fit))),
    log_likelihood = as.numeric(logLik(fit)), converged = getglmfit(fit$fit)$converged
  )
}

# Each set has one column per curve, with the observed one first.
rank_curves <- function(sets, kind, alpha, alternative) {
  sizes <- vapply(sets, nrow, 0L)
  sets <- lapply(unname(sets), function(curves) {
    # GET's combined test fails on curves of one value. Repeating that value changes no rank.
    if (nrow(curves) == 1) curves <- rbind(curves, curves)
    make_curve_set(seq_len(nrow(curves)), curves[, 1], curves[, -1, drop = FALSE])
  })
  gc() # GET makes many copies; without this, the last test's are still in memory.
  single <- length(sets) == 1
  test <- GET::global_envelope_test(if (single) sets[[1]] else sets,
    type = kind, alpha = alpha, alternative = alternative,
    ties = "erl", probs = c(0.025, 0.975), quantile.type = 7, central = "mean", nstep = 2
  )
  band <- function(part, size) cbind(part$lo, part$hi, part$central)[seq_len(size), , drop = FALSE]
  bands <- Map(band, if (single) list(test) else unname(unclass(test)), sizes)
  list(p = attr(test, "p"), p_interval = attr(test, "p_interval"), bands = bands)
}
