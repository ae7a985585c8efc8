"""Who is in which group, and the other ways in which that could have been."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

from dlnr.arrays import Floats, Ints, ranges
from dlnr.errors import InputError
from dlnr.phrases import listing

_UNEQUAL, _SMALL = 1.2, 20  # A ratio of two groups' sizes, and the size of a small one.
_LONGER = 1.5  # A ratio of two groups' mean lengths.


@dataclass(frozen=True, eq=False)
class Units:
    """The things that are compared, each of which pools some patterns.

    A unit is all that one subject has in one group and stratum, and groups are compared within
    *layers*, which are the strata. If patterns are permuted, each pattern is a unit and a subject
    of its own, and each stratum of each animal is a layer.
    """

    names: list[Hashable]  # Of the groups.
    strata: list[Hashable]
    unit: Ints  # By pattern.
    group: Ints  # By unit, as are the next three.
    subject: Ints
    layer: Ints
    length: Floats
    stratum: Ints  # By layer.

    @property
    def cell(self) -> Ints:
        """By unit: its combination of layer and group."""
        return self.layer * len(self.names) + self.group

    @cached_property
    def sizes(self) -> Ints:
        """The number of units by layer and group."""
        shape = len(self.stratum), len(self.names)
        return np.bincount(self.cell, minlength=math.prod(shape)).reshape(shape)

    @cached_property
    def siblings(self) -> tuple[Ints, Ints]:
        """All ordered pairs of different units of one subject."""
        order, sizes = np.argsort(self.subject), np.bincount(self.subject)
        first, k = ranges((sizes.cumsum() - sizes)[self.subject], sizes[self.subject])
        differ = first != order[k]
        return first[differ], order[k][differ]

    @cached_property
    def linked(self) -> Ints:
        """By layer and group: a label that cells have in common if subjects connect them."""
        first, second = (self.cell[units] for units in self.siblings)
        links = coo_array((np.ones(len(first)), (first, second)), (self.sizes.size,) * 2)
        return csgraph.connected_components(links)[1].reshape(self.sizes.shape)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The contrasts: each group, and an earlier one that it is held against."""
        return [(b, a) for a, b in itertools.combinations(range(len(self.names)), 2)]

    @property
    def is_unbalanced(self) -> bool:
        """Whether a small group faces a larger one, where permutations can reject too often."""
        is_unequal = self.sizes.max(axis=1) > _UNEQUAL * self._least
        return bool(((self._least < _SMALL) & is_unequal).any())

    @property
    def has_unequal_lengths(self) -> bool:
        """Whether, where a group is small, one group's units are clearly longer than another's."""
        total = np.bincount(self.cell, self.length, self.sizes.size).reshape(self.sizes.shape)
        means = total / self.sizes.clip(1)
        shortest = np.where(self.sizes, means, np.inf).min(axis=1)
        return bool(((self._least < _SMALL) & (means.max(axis=1) > _LONGER * shortest)).any())

    @property
    def _least(self) -> Floats:
        """By layer: the size of the smallest group that it has."""
        return np.where(self.sizes, self.sizes, np.inf).min(axis=1)

    @cached_property
    def exchangeable(self) -> tuple[Ints, Ints]:
        """For each unit, the set of units that change their group together; and each set's block.

        Sets swap groups within a block. They have the same layers, and belong to one subject, or
        to subjects that have a single group.
        """
        table = pd.DataFrame({"subject": self.subject, "group": self.group, "layer": self.layer})
        if not len(self.siblings[0]):
            return np.arange(len(table)), pd.factorize(self.layer)[0]
        table["bits"] = np.array([1 << k for k in self.layer.tolist()], object)
        table["layers"] = table.groupby(["subject", "group"])["bits"].transform("sum")
        by_subject = table.groupby("subject")
        is_uneven = by_subject["layers"].transform("nunique") > 1
        table["layers"] = table["layers"].mask(is_uneven, table["bits"])
        table["owner"] = table["subject"].where(by_subject["group"].transform("nunique") > 1, -1)
        together = table.groupby(["subject", "group", "layers"], sort=False).ngroup()
        block = table.groupby(["owner", "layers"], sort=False).ngroup()
        return together.to_numpy(), block.groupby(together).first().to_numpy()

    def assignments(self, nsim: int, seed: int | None) -> tuple[Ints, bool]:
        """Rows of groups for the units, the true one first; and whether those are all there are."""
        together, block = self.exchangeable
        true = self.group[np.unique(together, return_index=True)[1]]
        order = np.argsort(block, kind="stable")
        group = true[order].astype(np.min_scalar_type(len(self.names)))
        parts = np.split(group, np.bincount(block).cumsum()[:-1])
        logarithm = sum(
            math.lgamma(len(part) + 1) - sum(map(math.lgamma, np.bincount(part) + 1))
            for part in parts
        )
        if exact := logarithm < math.log(nsim + 1.5):
            ways = itertools.product(*(_orders(part.tolist()) for part in parts))
            rows = np.array([list(itertools.chain(*way)) for way in ways], group.dtype)
            rows = rows[(rows != group).any(axis=1)]
        else:
            rng = np.random.default_rng(seed)
            rows = np.hstack([rng.permuted(np.tile(part, (nsim, 1)), axis=1) for part in parts])
        return np.vstack([group, rows])[:, np.argsort(order)[together]], exact

    def least_p(self, assignments: Ints) -> float:
        """The share of the assignments that only rename the true groups, and so tie with them."""
        is_compared = ((self.sizes > 0).sum(axis=1) > 1)[self.layer]
        assignments, group = assignments[:, is_compared], self.group[is_compared]
        _, first, code = np.unique(group, return_index=True, return_inverse=True)
        return float((assignments[:, first[code]] == assignments).all(axis=1).mean())


def units_of(
    group: pd.Categorical,
    subject: Sequence[Hashable] | None,
    strata: pd.Categorical | None = None,
    by_pattern: bool = False,
    lengths: Sequence[float] | None = None,
) -> Units:
    """The units of a study. With `by_pattern`, patterns are permuted within their subjects."""
    names, size = group.categories.tolist(), len(group)
    if len(names) < 2:
        raise InputError(f"It takes two groups to compare, and all patterns are in {names[0]!r}.")
    stratum = np.zeros(size, np.int64) if strata is None else strata.codes.astype(np.int64)
    subjects = np.arange(size) if subject is None else pd.factorize(pd.Series(subject))[0]
    layer = pd.factorize(subjects * size + stratum)[0] if by_pattern else stratum
    subjects = np.arange(size) if by_pattern else subjects
    unit = pd.factorize((subjects * size + layer) * len(names) + group.codes)[0]
    first = np.unique(unit, return_index=True)[1]
    units = Units(
        names=names,
        strata=[None] if strata is None else strata.categories.tolist(),
        unit=unit,
        group=group.codes[first].astype(np.int64),
        subject=subjects[first],
        layer=layer[first],
        length=np.bincount(unit, lengths).astype(float),
        stratum=stratum[np.unique(layer, return_index=True)[1]],
    )
    counts = pd.Series(units.subject).groupby(units.group).nunique()
    if lone := [name for name, n in zip(names, counts, strict=True) if n < 2]:
        what = "pattern" if subject is None or by_pattern else "subject"
        raise InputError(
            f"There is only one {what} in {listing(lone)}, so a difference between groups cannot "
            f"be told from one between {what}s. Each group needs two at least."
        )
    if not ((units.sizes > 0).sum(axis=1) > 1).any():
        raise InputError(
            'No subject has patterns of two groups, so `permute="patterns"` has none to shuffle.'
            if by_pattern
            else "No stratum has two groups, so the effects of the two factors cannot be separated."
        )
    return units


def _orders(labels: list[int]) -> Iterator[list[int]]:
    """Each distinct order of the labels."""
    if len(set(labels)) <= 1:
        yield labels
        return
    others = [label for label in labels if label != labels[0]]
    for places in itertools.combinations(range(len(labels)), len(others)):
        for rest in _orders(others):
            at = dict(zip(places, rest, strict=True))
            yield [at.get(k, labels[0]) for k in range(len(labels))]
