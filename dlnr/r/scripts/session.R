# How every call from Python runs. These files live in an environment of their own, and no package
# stays attached, so the user's workspace and search path stay as they were.

bridge <- environment()

# spatstat's exports are bound in the environment just above this one.
load_spatstat <- function() {
  family <- paste0("spatstat.", c("univar", "geom", "random", "explore", "model", "linnet"))
  loadNamespace("spatstat.linnet")
  for (package in intersect(family, loadedNamespaces())) {
    lapply(getNamespaceExports(package), bind_export, package)
  }
  list2env(repaired_functions(), parent.env(bridge))
  invisible(NULL)
}

# A function is read from disk only when it is used.
bind_export <- function(name, package) {
  force(name)
  force(package)
  delayedAssign(name, getExportedValue(package, name), assign.env = parent.env(bridge))
}

has_package <- function(name) requireNamespace(name, quietly = TRUE)

# Call one of the bridge's functions, and return its errors, warnings and interrupts as data.
guarded <- function(name, arguments) {
  seed <- get0(".Random.seed", envir = globalenv(), inherits = FALSE)
  on.exit(restore_seed(seed))
  warnings <- character()
  outcome <- tryCatch(
    withCallingHandlers(
      list("value", invoke(get(name, envir = bridge), arguments)),
      warning = function(condition) {
        warnings <<- c(warnings, conditionMessage(condition))
        tryInvokeRestart("muffleWarning")
      }
    ),
    error = function(condition) list("error", conditionMessage(condition)),
    interrupt = function(condition) list("interrupt", "")
  )
  c(outcome, list(unique(warnings)))
}

restore_seed <- function(seed) {
  if (!is.null(seed)) {
    assign(".Random.seed", seed, envir = globalenv())
  } else if (exists(".Random.seed", envir = globalenv(), inherits = FALSE)) {
    rm(".Random.seed", envir = globalenv())
  }
}

# Arguments are bound to variables rather than put into the call, which spatstat would deparse.
invoke <- function(fun, arguments) {
  variables <- sprintf("argument%d", seq_along(arguments))
  frame <- list2env(structure(arguments, names = variables), parent = bridge)
  symbols <- structure(lapply(variables, as.name), names = names(arguments))
  eval(as.call(c(list(fun), symbols)), frame)
}

# A name is only ever looked up, never parsed.
find_function <- function(name, package) {
  if (nzchar(package)) {
    return(getExportedValue(package, name))
  }
  found <- get0(name, envir = parent.env(bridge), mode = "function")
  if (is.null(found) && has_package("GET") && name %in% getNamespaceExports("GET")) {
    found <- getExportedValue("GET", name)
  }
  if (is.null(found)) found <- get0(name, envir = globalenv(), mode = "function")
  if (is.null(found)) stop("there is no function called '", name, "' in spatstat, GET or R")
  found
}

call_by_name <- function(name, package, arguments, seed) {
  fun <- find_function(name, package)
  # spatstat looks some functions up on the search path, such as envelope's, if given by name.
  attach(parent.env(bridge), name = "dlnr:spatstat", warn.conflicts = FALSE)
  on.exit(detach("dlnr:spatstat"))
  set.seed(seed)
  invoke(fun, arguments)
}
