# Inspecting and building the R objects among a call's arguments.

networks_in <- function(object) {
  if (inherits(object, c("lpp", "linnet", "linim", "linfun", "lintess", "lppm"))) {
    return(list(describe_linnet(as.linnet(object))))
  }
  is_container <- is.list(object) && (!is.object(object) || inherits(object, "anylist"))
  if (is_container) do.call(c, unname(lapply(object, networks_in)))
}

# Which of spatstat.linnet's functions this is, if any.
function_name <- function(fun) {
  names <- getNamespaceExports("spatstat.linnet")
  is_it <- function(name) {
    identical(getExportedValue("spatstat.linnet", name), fun, ignore.environment = TRUE)
  }
  c(Find(is_it, names), "")[1]
}

# The variables of a formula, except those that the user has bound to a function or an image.
open_variables <- function(formula) {
  is_given <- function(name) {
    inherits(get0(name, envir = environment(formula)), c("linfun", "im", "lintess"))
  }
  Filter(Negate(is_given), all.vars(formula))
}

with_variables <- function(formula, variables) {
  environment(formula) <- list2env(variables, parent = environment(formula))
  formula
}

as_split <- function(patterns) structure(patterns, class = c("splitppx", "anylist", "list"))

# The parameter that each argument goes to, by position or by a name that may be abbreviated.
parameters_of <- function(name, package, given) {
  fun <- find_function(name, package)
  fun <- get0(paste0(name, ".linnet"), envir = bridge, ifnotfound = fun)
  numbered <- as.call(c(list(fun), structure(as.list(seq_along(given)), names = given)))
  matched <- tryCatch(as.list(match.call(fun, numbered))[-1], error = function(error) NULL)
  if (!is.null(names(matched))) given[unlist(matched)] <- names(matched)
  given
}
