"""Do groups of patterns differ?"""

import warnings
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dlnr.arrays import Ints
from dlnr.checks import check_between, check_choice, check_count
from dlnr.diagnostics.groups.artefacts import artefacts_of
from dlnr.diagnostics.groups.measures import Measured, measures_of, scales_of
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.diagnostics.groups.tests import FactorTest, factor_test
from dlnr.diagnostics.groups.units import Units, units_of
from dlnr.diagnostics.questions.question import Artefact, Scales
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.errors import DlnrWarning, InputError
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
    strata: Labels | None = None,
    permute: str = "subjects",
    mark: str | None = None,
    extra: Collection[str] = (),
    rmax: float | None = None,
    alpha: float = 0.05,
) -> GroupComparison:
    """Compare two or more groups in density, clustering, spacing, K, and a mark.

    The patterns of a subject are pooled, and whole subjects are permuted. Where a subject has
    several groups, they are permuted within it. The statistics are studentised, so groups may
    differ in size and variance. It warns if there is no `subject`, or if the subjects are too few
    for any p-value to reach `alpha`.

    Parameters
    ----------
    patterns : list of PointPattern
        Cells or segments; those without points count too. A single pattern stands for its
        connected parts, such as the segments of a table of distances.
    group, subject : list of labels, or str
        One label for each pattern, or a column of the edge data. A subject's label must name one
        animal throughout the study. Groups are held against the first to appear, or the first
        category. Without `subject`, the patterns are taken as independent.
    nsim : int
        Random permutations. If there are no more than that, all are used.
    seed, n_jobs
        As for `envelope_test`.
    strata : list of labels, or str, optional
        A second factor, which may vary within a subject. The groups are compared within its
        levels, which have equal weight. `GroupComparison.second_factor` tests it in turn.
    permute : {"subjects", "patterns"}
        With "patterns", they are shuffled within each subject, as for cell types in a few animals.
        That speaks for these subjects only; `GroupComparison.paired` speaks for others.
    mark : str, optional
        By default "type", or else the only one with a few named values. A categorical mark gets
        the row "shares". A numeric one with over 12 values gets a row of its name, for its mean.
    extra : list of str
        Further rows: "type_density" is the density of each value of a categorical mark, and
        "profile" is the density against the distance from the root.
    rmax : float, optional
        The largest distance of K. By default ten mean spacings, or less on short networks.
    alpha : float
        The level of the tests and of the envelopes. Intervals have the level 1 - alpha.

    Returns
    -------
    GroupComparison

    See Also
    --------
    analyse, read_study, findings

    References
    ----------
    Janssen (1997), for permuting a studentised statistic.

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
    check_choice("`permute=`", permute, ["subjects", "patterns"])
    EnvelopeOptions("erl", alpha, "two.sided").check_size(nsim)
    if seed is not None:
        check_count("seed", seed, least=0)
    if rmax is not None:
        check_between("rmax", rmax, 0)
    groups, by_pattern = _factor(cells, group, "group"), permute == "patterns"
    second = None if strata is None else _factor(cells, strata, "strata")
    subjects = None if subject is None else labels_of(cells, subject, "subject")
    if by_pattern and subjects is None:
        raise InputError(
            '`permute="patterns"` shuffles within subjects. Name them with `subject=`.'
        )
    if second is not None and len(second.categories) < 2:
        raise InputError(f"All patterns are in the stratum {second[0]!r}. Leave `strata=` out.")
    units = units_of(groups, subjects, second, by_pattern)
    scales = scales_of(cells, units.unit, rmax, mark)
    measures = measures_of(cells, scales, [extra] if isinstance(extra, str) else extra, n_jobs)
    study = _Study(cells, subjects, measures, scales, nsim, seed, alpha)
    result = study.compared(groups, second, by_pattern)
    if second is not None:
        varies = by_pattern and pd.Series(second).groupby(subjects).nunique().max() > 1
        result = replace(result, second_factor=study.if_possible(second, groups, bool(varies)))
    for message in result.warnings:
        warnings.warn(message, DlnrWarning, stacklevel=2)
    return result


def _factor(cells: Sequence[PointPattern], labels: Labels, what: str) -> pd.Categorical:
    """The labels, with their categories' order if they have one, and else as they first appear."""
    values = labels_of(cells, labels, what)
    column = cells[0].network.edge_data[labels] if isinstance(labels, str) else labels
    order, present = getattr(getattr(column, "dtype", None), "categories", ()), set(values)
    names = [name for name in dict.fromkeys([*order, *values]) if name in present]
    codes = {name: k for k, name in enumerate(names)}
    categories = pd.Index(names, dtype=object, tupleize_cols=False)
    return pd.Categorical.from_codes([codes[value] for value in values], categories)


@dataclass(frozen=True)
class _Study:
    """What all comparisons of one call share."""

    cells: Sequence[PointPattern]
    subjects: list[Hashable] | None
    measures: dict[str, Measured]
    scales: Scales
    nsim: int
    seed: int | None
    alpha: float

    def if_possible(
        self, groups: pd.Categorical, strata: pd.Categorical | None, by_pattern: bool
    ) -> GroupComparison | None:
        """A further comparison, or None if the subjects are too few for it."""
        try:
            return self.compared(groups, strata, by_pattern)
        except InputError:
            return None

    def compared(
        self, groups: pd.Categorical, strata: pd.Categorical | None, by_pattern: bool
    ) -> GroupComparison:
        """Compare the levels of one factor within those of the other."""
        lengths = [x.network.total_length for x in self.cells]
        units = units_of(groups, self.subjects, strata, by_pattern, lengths)
        if by_pattern and units.sizes.max() == 1:  # Shuffling is then the paired comparison.
            return self.compared(groups, strata, False)
        said, step = artefacts_of(self.cells, groups, self.scales)
        measures = {name: one.beyond(step) for name, one in self.measures.items()}
        tested = factor_test(measures, units, self.nsim, self.seed, self.alpha)
        tests, level = tested.tests, max(self.alpha, tested.least_p)
        described = [
            {
                "topic": one.wording.topic,
                "method": one.wording.method,
                "artefacts": " ".join(said[k] for k in one.measure.artefacts if k in said),
                "withheld": said[Artefact.ROUNDING] if step and not one.denominator.any() else "",
            }
            for one in measures.values()
        ]
        axes = {name: one.measure.curve for name, one in measures.items() if one.measure.curve}
        grids = {name: curve.distances(self.scales) for name, curve in axes.items()}
        curves = {k: (tests[k].curves(r), tests[k].envelope(r, level)) for k, r in grids.items()}
        usual = next(curves[k] for k in curves if not measures[k].measure.is_extra)
        labels = pd.DataFrame(
            {"group": list(groups), "subject": self.subjects or range(len(groups))}
        )
        labels = labels if strata is None else labels.assign(stratum=list(strata))
        by_subject = labels.groupby(list(labels), sort=False).ngroup().to_numpy()
        subjects = self._table(labels, by_subject, tested)
        return GroupComparison(
            tested.table.join(pd.DataFrame(described, list(measures))),
            groups=_sizes(subjects, units),
            effects=_stacked({name: test.effects for name, test in tests.items()}),
            patterns=self._table(labels, np.arange(len(labels)), tested).drop(columns="patterns"),
            subjects=subjects,
            curves=usual[0],
            envelope=usual[1],
            design=self._design(units, by_pattern),
            n_assignments=tested.n_assignments,
            exact=tested.exact,
            least_p=tested.least_p,
            alpha=self.alpha,
            scales=self.scales,
            by_stratum=None
            if strata is None
            else _stacked({k: test.by_stratum().reset_index() for k, test in tests.items()}),
            paired=self.if_possible(groups, strata, False) if by_pattern else None,
            bootstrapped=units.is_unbalanced or units.has_unequal_lengths,
            _curves=curves,
            _axes=axes,
        )

    def _table(self, labels: pd.DataFrame, owner: Ints, tested: FactorTest) -> pd.DataFrame:
        """A row for each owner of patterns."""
        points = np.bincount(owner, list(map(len, self.cells))).astype(int)
        length = np.bincount(owner, [x.network.total_length for x in self.cells])
        sizes = {"patterns": np.bincount(owner), "points": points, "length": length}
        first = labels.iloc[np.unique(owner, return_index=True)[1]].reset_index(drop=True)
        return first.join(
            pd.DataFrame(sizes | {k: v.pooled(owner) for k, v in tested.tests.items()})
        )

    def _design(self, units: Units, by_pattern: bool) -> str:
        if self.subjects is None or by_pattern:
            return "patterns within subjects" if by_pattern else "patterns"
        has_several = pd.Series(units.group).groupby(units.subject).nunique() > 1
        return "within" if has_several.all() else "mixed" if has_several.any() else "between"


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["question"]).reset_index(0).reset_index(drop=True)


def _sizes(subjects: pd.DataFrame, units: Units) -> pd.DataFrame:
    by_group = subjects.groupby(subjects["group"].map(units.names.index))
    sizes = by_group[["patterns", "points", "length"]].sum()
    sizes.insert(0, "subjects", by_group["subject"].nunique())
    return sizes.set_axis(pd.Index(units.names, name="group", tupleize_cols=False))
