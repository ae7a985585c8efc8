"""The tests of one factor, for all questions together."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.groups.contrasts import Contrasts, bootstrap_scores, contrasts
from dlnr.diagnostics.groups.measures import Measured
from dlnr.diagnostics.groups.multiple import adjusted, critical, p_values
from dlnr.diagnostics.groups.units import Units


class QuestionTest:
    """One question's contrasts, and its largest score under each assignment.

    `references` starts with those scores. Each further one has the observed score and then those
    of a bootstrap. The test takes the most cautious of them.
    """

    def __init__(self, measured: Measured, units: Units, assignments: Ints, alpha: float) -> None:
        self.measured, self.units, self.alpha = measured, units, alpha
        self.values = measured.by_unit(units.unit)
        every = contrasts(*self.values, units, assignments, [np.ones(len(units.stratum))])
        self.observed = seen = Contrasts(*(part[0] for part in every))
        self.references: list[Floats] = [every.score.max(axis=(1, 2))]
        self.is_asked = bool(np.isfinite(seen.stderr).any())
        self.clearest = int(np.where(np.isfinite(seen.stderr), seen.score, -1).round(7).argmax())
        self.effects = self._effects(seen)

    def _effects(self, seen: Contrasts) -> pd.DataFrame:
        wording, (later, earlier) = self.measured.wording, np.array(self.units.pairs).T
        margin = seen.stderr * special.stdtrit(seen.freedom, 1 - self.alpha / 2)
        size = len(wording.components)
        return pd.DataFrame(
            {
                "measure": wording.components * len(later),
                "group": [self.units.names[k] for k in later.repeat(size)],
                "against": [self.units.names[k] for k in earlier.repeat(size)],
                "mean": (seen.mean + seen.difference).ravel(),
                "mean_against": seen.mean.ravel(),
                "effect": seen.difference.ravel(),
                "lower": (seen.difference - margin).ravel(),
                "upper": (seen.difference + margin).ravel(),
                "unit": wording.unit,
            }
        )

    def contrasts_of(self, signs: Sequence[Floats]) -> Contrasts:
        """Other contrasts of the layers, under the true assignment."""
        found = contrasts(*self.values, self.units, self.units.group[None], signs)
        return Contrasts(*(part[0] for part in found))

    def critical(self, level: float) -> float:
        """The score above which the p-value is at most the level."""
        return max(critical(scores, level) for scores in self.references)

    def leading(self) -> dict[str, Any]:
        """The clearest effect, with an interval that holds for all that it was chosen from."""
        row, seen, k = self.effects.iloc[self.clearest].to_dict(), self.observed, self.clearest
        if len(self.effects) > 1:
            bonferroni = special.stdtrit(seen.freedom, 1 - self.alpha / 2 / len(self.effects))
            margin = (seen.stderr * bonferroni).flat[k]
            if p_values(self.references[0]).min() <= self.alpha:
                margin = seen.margin(self.critical(self.alpha)).flat[k]
            row["lower"] = min(row["lower"], row["effect"] - margin)
            row["upper"] = max(row["upper"], row["effect"] + margin)
        return row

    def by_stratum(self) -> pd.DataFrame:
        """The clearest effect within each stratum."""
        strata = enumerate(self.units.strata)
        each = {name: self.contrasts_of([1.0 * (self.units.stratum == k)]) for k, name in strata}
        rows = [self._effects(seen).iloc[self.clearest] for seen in each.values()]
        return pd.DataFrame(rows, pd.Index(each, name="stratum", tupleize_cols=False))

    def curves(self, r: Floats) -> pd.DataFrame:
        """The groups' means, with a row for each r and a column for each group."""
        means: dict[Any, Any] = {}
        for (group, against), rows in self.effects.groupby(["group", "against"], sort=False):
            means = {against: rows["mean_against"].array, group: rows["mean"].array} | means
        return pd.DataFrame({k: means[k] for k in self.units.names}, pd.Index(r, name="r"))

    def envelope(self, r: Floats, level: float) -> pd.DataFrame:
        """The differences whose scores are not above the critical one."""
        limit = self.critical(level)
        margin = self.observed.margin(limit).ravel()
        return self.effects[["group", "against"]].assign(
            r=np.resize(r, len(margin)),
            difference=self.effects["effect"],
            lower=-margin,
            upper=margin,
            outside=self.observed.score.ravel() > limit,
        )

    def pooled(self, owner: Ints) -> Floats:
        """The clearest measure, pooled over the patterns of each owner."""
        k = self.clearest % len(self.measured.wording.components)
        total, base = (sums[:, k] for sums in self.measured.summed(owner))
        return np.divide(
            total, base, out=np.full(len(base), np.nan), where=base > 1e-9 * base.max()
        )


class FactorTest(NamedTuple):
    """Each question's test, their table, and what the permutations allow."""

    tests: dict[str, QuestionTest]
    table: pd.DataFrame
    n_assignments: int
    exact: bool
    least_p: float


def factor_test(
    measures: Mapping[str, Measured], units: Units, nsim: int, seed: int | None, alpha: float
) -> FactorTest:
    """Test the groups by permutation; if their sizes or lengths differ, also by a bootstrap."""
    assignments, exact = units.assignments(nsim, seed)
    tests = {name: QuestionTest(one, units, assignments, alpha) for name, one in measures.items()}
    asked = {name: test for name, test in tests.items() if test.is_asked}
    table = pd.DataFrame([test.leading() for test in tests.values()], list(tests))
    found = pd.DataFrame(np.nan, table.index, ["p_value", "p_adjusted"])
    signs = [np.ones(len(units.stratum))]
    models: list[Floats | None] = [None] if asked and units.is_unbalanced else []
    if asked and units.has_unequal_lengths:
        models.append(np.hstack([measures[name].working_variance(units.unit) for name in asked]))
    for working in models:
        drawn = _bootstrap(list(asked.values()), signs, nsim, seed, working)
        for test, scores in zip(asked.values(), drawn, strict=True):
            test.references.append(scores)
    for scores in map(np.array, zip(*(test.references for test in asked.values()), strict=True)):
        both = np.column_stack([[p_values(row)[0] for row in scores], adjusted(scores)])
        found.loc[list(asked)] = np.fmax(found.loc[list(asked)], both)
    found["found"] = found["p_adjusted"] <= alpha * (1 + 1e-12)
    if len(units.strata) > 1:
        table["p_interaction"] = _interaction(asked, units, nsim, seed)
    least_p = units.least_p(assignments) if exact else 1 / len(assignments)
    return FactorTest(tests, found.join(table), len(assignments), exact, least_p)


def _interaction(
    tests: Mapping[str, QuestionTest], units: Units, nsim: int, seed: int | None
) -> pd.Series:
    """The adjusted p-values for a difference between groups that is not the same in all strata.

    No permutation keeps the effects of both factors, so these come from the bootstrap alone.
    """
    pairs = combinations(range(len(units.strata)), 2)
    signs = [1.0 * (units.stratum == a) - (units.stratum == b) for a, b in pairs]
    asked = {
        k: one for k, one in tests.items() if np.isfinite(one.contrasts_of(signs).stderr).any()
    }
    if not asked:
        return pd.Series(dtype=float)
    return pd.Series(adjusted(_bootstrap(list(asked.values()), signs, nsim, seed)), list(asked))


def _bootstrap(
    tests: Sequence[QuestionTest],
    signs: Sequence[Floats],
    nsim: int,
    seed: int | None,
    working: Floats | None = None,
) -> Floats:
    """A row for each question: its observed score, and then the bootstrap's."""
    weighted, weight = map(np.hstack, zip(*(test.values for test in tests), strict=True))
    drawn = bootstrap_scores(weighted, weight, tests[0].units, signs, nsim, seed, working)
    starts = np.cumsum([0, *(test.values[0].shape[1] for test in tests[:-1])])
    observed = [test.contrasts_of(signs).score.max() for test in tests]
    return np.vstack([observed, np.maximum.reduceat(drawn, starts, axis=1)]).T
