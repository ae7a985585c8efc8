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
  c(Find(function(name) identical(getExportedValue("spatstat.linnet", name), fun), names), "")[1]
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
