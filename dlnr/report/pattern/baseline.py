"""The baseline that all rival models share, and the points to which they are fitted."""

from typing import NamedTuple

import numpy as np

from dlnr.diagnostics.questions.numerics.branches import branches_of, without_ties
from dlnr.diagnostics.questions.numerics.profile import profile_of
from dlnr.diagnostics.questions.trend import compartment_differences, has_trend
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.restriction import restrict
from dlnr.models.parts.spline import Spline
from dlnr.models.parts.trend import LogLinear
from dlnr.phrases import count, joined

_FEW_TIES = 0.005  # A share of the points.


class Baseline(NamedTuple):
    """A rate, or None for a constant one, with the pattern on joined edges and words for both."""

    rate: LogLinear | None
    pattern: PointPattern
    covariates: list[str]  # What the rate depends on.
    notes: list[str]
    is_as_read: bool  # Whether the rivals are the paper's models, on the same points.


def baseline_of(x: PointPattern, alpha: float) -> Baseline:
    """A spline of the distance and a factor for each compartment, if the findings call for it."""
    branches, terms, covariates, notes = branches_of(x.network), list[str | Spline](), [], []
    has_points = np.isin(branches.compartment, branches.compartment[x.network.branch[x.edge]])
    differ, parts = compartment_differences(x, alpha), []
    if has_trend(x, alpha):
        profile = profile_of(x)
        knots = [profile.limits[0], *profile.knots, profile.limits[-1]]
        terms.append(Spline("distance", knots))
        covariates.append("the distance from the root")
        parts.append(f"a spline of the distance with {len(knots)} knots")
    if (terms or differ) and len(set(branches.compartment[has_points])) > 1:
        terms.append("compartment")
        covariates.append("the compartment")
        parts.append("a factor for each compartment")
    labels = np.array(branches.names)[branches.compartment]
    fitted = join_edges(x).with_marks(None).with_edge_data(compartment=labels)
    if terms:
        notes.append(f"All rivals share a baseline: {joined(parts)}.")
    if (terms or differ) and not has_points.all():
        fitted = restrict(fitted, has_points)
        notes.append("They leave out the compartments without points.")
    if len(fitted) - len(single := without_ties(fitted)) > max(2, _FEW_TIES * len(fitted)):
        ties, fitted = count(len(fitted) - len(single), "point"), single
        notes.append(f"The rivals leave out {ties} that repeat a place, which no model allows for.")
    rate = LogLinear(terms).for_data([fitted]) if terms else None
    return Baseline(rate, fitted, covariates, notes, not notes)
