"""Do groups of patterns differ?"""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from dlnr.arrays import Floats, Ints
from dlnr.checks import check_between, check_count
from dlnr.diagnostics.groups.contrasts import (
    SMALL_GROUPS,
    Contrasts,
    adjusted,
    contrasts,
    critical,
    p_values,
)
from dlnr.diagnostics.groups.measures import Measured, measures_of, scales_of
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.diagnostics.groups.units import Units, units_of
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.errors import DlnrWarning
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.splitting import Labels, labels_of, split
from dlnr.inference.likelihood import Patterns, as_patterns


def compare_groups(
    patterns: Patterns,
    group: Labels,
    subject: Labels | None = None,
    nsim: int = 999,
    seed: int | None = 1,
    n_jobs: int = -1,
    *,
    mark: str | None = None,
    rmax: float | None = None,
    alpha: float = 0.05,
) -> GroupComparison:
    """Compare two or more groups in density, clustering, spacing, K, and the shares of a mark.

    The patterns of a subject are pooled, and whole subjects are permuted. Where a subject has
    several groups, they are permuted within it. The statistics are studentised, so groups may
    differ in size and variance. It warns if there is no `subject`, or if the subjects are too few
    for any p-value to reach `alpha`.

    Parameters
    ----------
    patterns : list of PointPattern
        Intervals or segments; those without points count too. A single pattern stands for its
        connected parts, such as the segments of a table of distances.
    group, subject : list of labels, or str
        One label for each pattern, or a column of the edge data. A subject's label must name one
        animal throughout the study. Groups are held against the first to appear, or the first
        category. Without `subject`, the patterns are taken as independent.
    nsim : int
        Random permutations. If there are no more than that, all are used.
    seed, n_jobs
        As for `envelope_test`.
    mark : str, optional
        A categorical mark. By default "type", or else the only one with a few named values.
    rmax : float, optional
        The largest distance of K. By default ten mean spacings, or less on short networks.
    alpha : float
        The level of the tests and of the envelope. Intervals have the level 1 - alpha.

    Examples
    --------
    >>> import dlnr
    >>> line = dlnr.Network(None, [[0, 1]], [400], unit="µm")
    >>> cells = [dlnr.simulate(dlnr.Poisson(1 + k // 10), line, seed=k) for k in range(20)]
    >>> test = compare_groups(cells, ["a"] * 10 + ["b"] * 10, subject=np.arange(20) // 2)
    >>> test.to_frame()["found"].to_dict()
    {'density': True, 'clustering': False, 'spacing': False, 'K': False}
    """
    cells = as_patterns(split(patterns) if isinstance(patterns, PointPattern) else patterns)
    check_count("nsim", nsim)
    EnvelopeOptions("erl", alpha, "two.sided").check_size(nsim)
    if seed is not None:
        check_count("seed", seed, least=0)
    if rmax is not None:
        check_between("rmax", rmax, 0)
    groups = labels_of(cells, group, "group")
    subjects = None if subject is None else labels_of(cells, subject, "subject")
    column = cells[0].network.edge_data[group] if isinstance(group, str) else group
    order = getattr(getattr(column, "dtype", None), "categories", ())
    units = units_of(groups, subjects, order)
    scales = scales_of(cells, units.unit, rmax, mark)
    measures = measures_of(cells, scales, n_jobs)
    assignments, exact = units.assignments(nsim, seed)
    least_p = units.least_p(assignments) if exact else 1 / len(assignments)
    tests = {k: _PermutationTest(m, units, assignments, alpha) for k, m in measures.items()}
    by_pattern, by_unit = _tables(cells, groups, subjects, units, tests)
    curve, r = next(
        (tests[k], f(scales)) for k, m in measures.items() if (f := m.measure.distances)
    )
    result = GroupComparison(
        _questions=_questions(tests, alpha),
        groups=_sizes(by_unit, units),
        effects=pd.concat({k: one.effects for k, one in tests.items()}, names=["question"])
        .reset_index(0)
        .reset_index(drop=True),
        patterns=by_pattern,
        subjects=by_unit,
        curves=pd.DataFrame(curve.observed.mean.T, pd.Index(r, name="r"), units.names),
        envelope=curve.envelope(r, max(alpha, least_p)),
        design="patterns" if subjects is None else _design(units),
        n_assignments=len(assignments),
        exact=exact,
        least_p=least_p,
        alpha=alpha,
        scales=scales,
    )
    for message in result.warnings:
        warnings.warn(message, DlnrWarning, stacklevel=2)
    return result


class _PermutationTest:
    """One question's contrasts under the true assignment, and its score under each."""

    def __init__(self, measure: Measured, units: Units, assignments: Ints, alpha: float) -> None:
        weighted, weight = measure.by_unit(units.unit)
        every = contrasts(weighted, weight, units, assignments, SMALL_GROUPS)
        plain = contrasts(weighted, weight, units, assignments[:1])
        self.measure, self.alpha = measure, alpha
        self.tested = Contrasts(*(part[0] for part in every))
        self.observed = seen = Contrasts(*(part[0] for part in plain))
        self.scores: Floats = every.score.max(axis=(1, 2))
        self.is_asked = bool(np.isfinite(seen.stderr).any())
        self.clearest = int(
            np.where(np.isfinite(seen.stderr), self.tested.score, -1).round(7).argmax()
        )
        size, (later, earlier) = len(measure.wording.components), np.array(units.pairs).T
        margin = seen.stderr * special.stdtrit(seen.freedom, 1 - alpha / 2)
        self.effects = pd.DataFrame(
            {
                "measure": measure.wording.components * len(later),
                "group": [units.names[k] for k in later.repeat(size)],
                "against": [units.names[k] for k in earlier.repeat(size)],
                "mean": seen.mean[later].ravel(),
                "mean_against": seen.mean[earlier].ravel(),
                "effect": seen.difference.ravel(),
                "lower": (seen.difference - margin).ravel(),
                "upper": (seen.difference + margin).ravel(),
                "unit": measure.wording.unit,
            }
        )

    def leading(self) -> dict[str, Any]:
        """The clearest effect, with an interval that holds for all that it was chosen from."""
        row, seen, k = self.effects.iloc[self.clearest].to_dict(), self.observed, self.clearest
        if len(self.effects) > 1:
            bonferroni = special.stdtrit(seen.freedom, 1 - self.alpha / 2 / len(self.effects))
            margin = (seen.stderr * bonferroni).flat[k]
            if p_values(self.scores).min() <= self.alpha:
                margin = self.tested.margin(critical(self.scores, self.alpha)).flat[k]
            row["lower"] = min(row["lower"], row["effect"] - margin)
            row["upper"] = max(row["upper"], row["effect"] + margin)
        wording, is_curve = self.measure.wording, self.measure.measure.distances is not None
        return row | {"topic": wording.topic, "method": wording.method, "is_curve": is_curve}

    def envelope(self, r: Floats, level: float) -> pd.DataFrame:
        """The differences whose scores are not above the critical one."""
        limit = critical(self.scores, level)
        margin = self.tested.margin(limit).ravel()
        return self.effects[["group", "against"]].assign(
            r=np.resize(r, len(margin)),
            difference=self.effects["effect"],
            lower=-margin,
            upper=margin,
            outside=self.tested.score.ravel() > limit,
        )

    def values(self, owner: Ints) -> Floats:
        """The clearest measure, pooled over the patterns of each owner."""
        k = self.clearest % len(self.measure.wording.components)
        total, base = (sums[:, k] for sums in self.measure.summed(owner))
        return np.divide(
            total, base, out=np.full(len(base), np.nan), where=base > 1e-9 * base.max()
        )


def _questions(tests: dict[str, _PermutationTest], alpha: float) -> pd.DataFrame:
    asked = {name: one.scores for name, one in tests.items() if one.is_asked}
    frame = pd.DataFrame([one.leading() for one in tests.values()], index=list(tests))
    frame.insert(0, "p_value", pd.Series({name: p_values(s)[0] for name, s in asked.items()}))
    frame.insert(1, "p_adjusted", pd.Series(adjusted(np.array(list(asked.values()))), list(asked)))
    frame.insert(2, "found", frame["p_adjusted"] <= alpha * (1 + 1e-12))
    return frame


def _tables(
    cells: Sequence[PointPattern],
    groups: list[Hashable],
    subjects: list[Hashable] | None,
    units: Units,
    tests: dict[str, _PermutationTest],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each pattern, and one for each unit."""
    each = np.arange(len(cells))
    labels = {"group": groups, "subject": each.tolist() if subjects is None else subjects}
    points = np.array(list(map(len, cells)))
    length = np.array([x.network.total_length for x in cells])

    def table(owner: Ints) -> pd.DataFrame:
        first = np.unique(owner, return_index=True)[1]
        return pd.DataFrame(
            {name: [values[k] for k in first] for name, values in labels.items()}
            | {"patterns": np.bincount(owner), "points": np.bincount(owner, points).astype(int)}
            | {"length": np.bincount(owner, length)}
            | {name: one.values(owner) for name, one in tests.items()}
        )

    return table(each).drop(columns="patterns"), table(units.unit)


def _sizes(by_unit: pd.DataFrame, units: Units) -> pd.DataFrame:
    sums = {
        name: np.bincount(units.group, by_unit[name]).astype(by_unit[name].dtype)
        for name in ("patterns", "points", "length")
    }
    index = pd.Index(units.names, name="group", tupleize_cols=False)
    return pd.DataFrame({"subjects": np.bincount(units.group)} | sums, index)


def _design(units: Units) -> str:
    has_several = np.bincount(units.subject) > 1
    return "within" if has_several.all() else "mixed" if has_several.any() else "between"
