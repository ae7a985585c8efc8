"""All questions, in the order of their rows. A new question is one file, and one line here."""

from dlnr.diagnostics.questions import (
    branches,
    clusters,
    density,
    k_function,
    mark_branches,
    mark_mean,
    mark_neighbours,
    mark_trend,
    repulsion,
    shares,
    trend,
    type_density,
)

QUESTIONS = [
    density.QUESTION,
    trend.QUESTION,
    branches.QUESTION,
    clusters.QUESTION,
    repulsion.QUESTION,
    k_function.QUESTION,
    shares.QUESTION,
    mark_mean.QUESTION,
    type_density.QUESTION,
    mark_trend.QUESTION,
    mark_branches.QUESTION,
    mark_neighbours.QUESTION,
]
