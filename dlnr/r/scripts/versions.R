# Print the versions of R and of the packages that load, one to a line.
cat("R", as.character(getRversion()), "\n")
for (package in c("spatstat.linnet", "GET")) {
  if (requireNamespace(package, quietly = TRUE)) {
    cat(package, utils::packageDescription(package)$Version, "\n")
  }
}
