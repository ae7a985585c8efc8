# Print the versions of R and of the packages, one to a line. With "load", only of those that load.
cat("R", as.character(getRversion()), "\n")
loads <- "load" %in% commandArgs(trailingOnly = TRUE)
for (package in c("spatstat.linnet", "GET")) {
  is_there <- nzchar(system.file(package = package))
  if (is_there && (!loads || requireNamespace(package, quietly = TRUE))) {
    cat(package, utils::packageDescription(package)$Version, "\n")
  }
}
