# Export spatstat.data's dendrite as the three tables behind dlnr.datasets.dendrite().
#
#   Rscript r_scripts/export_dendrite.R dlnr/datasets/dendrite_tables
#
# Vertices and segments are renumbered from 0, and 17 digits keep every number exact.

suppressPackageStartupMessages(library(spatstat.linnet))

folder <- commandArgs(trailingOnly = TRUE)
if (length(folder) != 1) stop("usage: Rscript export_dendrite.R FOLDER", call. = FALSE)
dir.create(folder, recursive = TRUE, showWarnings = FALSE)

exact <- function(values) sprintf("%.17g", values)
save_table <- function(name, ...) {
  write.csv(data.frame(...), file.path(folder, name), row.names = FALSE, quote = FALSE)
}

spines <- spatstat.data::dendrite
tree <- domain(spines)
save_table("vertices.csv", x = exact(vertices(tree)$x), y = exact(vertices(tree)$y))
save_table("edges.csv", from = tree$from - 1L, to = tree$to - 1L)
save_table("spines.csv",
  edge = coords(spines)$seg - 1L, fraction = exact(coords(spines)$tp), type = marks(spines)
)
