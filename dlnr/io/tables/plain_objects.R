# Copy an R file without the functions, environments and other objects that only R can read.
#
# Usage: Rscript plain_objects.R FILE COPY

WANTED <- c("lpp", "stlpp", "linnet", "ppp", "data.frame")
ATTRIBUTES <- c("names", "class", "levels", "dim", "row.names", "tzone", "units")

plain <- function(x) {
  if (!is.atomic(x) && !is.list(x)) {
    return(list())
  }
  kept <- attributes(x)
  if (is.list(x)) {
    x <- lapply(unclass(x), plain)
  }
  attributes(x) <- kept[names(kept) %in% ATTRIBUTES]
  attr(x, "dlnr") <- kept$dlnr
  x
}

# Other objects leave only their class, by which an error can name them.
plain_if_wanted <- function(x) {
  if (any(oldClass(x) %in% WANTED)) plain(x) else structure(list(), class = oldClass(x)[1])
}

files <- commandArgs(trailingOnly = TRUE)
objects <- new.env()
names <- tryCatch(suppressWarnings(load(files[1], objects)), error = function(error) NULL)
if (is.null(names)) {
  saveRDS(plain_if_wanted(readRDS(files[1])), files[2], compress = FALSE)
} else {
  copies <- list2env(lapply(mget(names, objects), plain_if_wanted))
  save(list = names, envir = copies, file = files[2], compress = FALSE)
}
