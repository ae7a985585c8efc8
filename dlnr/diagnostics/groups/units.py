"""Who is in which group, and the other ways in which that could have been."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dlnr.arrays import Ints, ranges
from dlnr.errors import InputError
from dlnr.phrases import listing


@dataclass(frozen=True, eq=False)
class Units:
    """A *unit* is all that one subject has in one group. Only whole units change their group."""

    names: list[Hashable]  # Of the groups.
    unit: Ints  # By pattern.
    group: Ints  # By unit.
    subject: Ints  # By unit.

    @cached_property
    def block(self) -> Ints:
        """By unit: those it can swap with. All subjects with a single group make one block."""
        has_several = np.bincount(self.subject)[self.subject] > 1
        return pd.factorize(np.where(has_several, self.subject, -1))[0]

    @cached_property
    def siblings(self) -> tuple[Ints, Ints]:
        """All ordered pairs of different units of one subject."""
        order, sizes = np.argsort(self.subject), np.bincount(self.subject)
        first, k = ranges((sizes.cumsum() - sizes)[self.subject], sizes[self.subject])
        differ = first != order[k]
        return first[differ], order[k][differ]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The contrasts: each group, and an earlier one that it is held against."""
        return [(b, a) for a, b in itertools.combinations(range(len(self.names)), 2)]

    def assignments(self, nsim: int, seed: int | None) -> tuple[Ints, bool]:
        """Rows of groups for the units, the true one first; and whether those are all there are."""
        blocks = [np.flatnonzero(self.block == k) for k in range(self.block.max() + 1)]
        logarithm = sum(
            math.lgamma(len(block) + 1) - sum(map(math.lgamma, np.bincount(self.group[block]) + 1))
            for block in blocks
        )
        order = np.concatenate(blocks)
        group = self.group[order].astype(np.min_scalar_type(len(self.names)))
        if exact := logarithm < math.log(nsim + 1.5):
            ways = itertools.product(*(_orders(self.group[block].tolist()) for block in blocks))
            rows = np.array([list(itertools.chain(*way)) for way in ways], group.dtype)
            rows = rows[(rows != group).any(axis=1)]
        else:
            rng = np.random.default_rng(seed)
            parts = np.split(group, np.cumsum(list(map(len, blocks)))[:-1])
            rows = np.hstack([rng.permuted(np.tile(part, (nsim, 1)), axis=1) for part in parts])
        return np.vstack([group, rows])[:, np.argsort(order)], exact

    def least_p(self, assignments: Ints) -> float:
        """The share of the assignments that only rename the true groups, and so tie with them."""
        first = np.unique(self.group, return_index=True)[1]
        return float((assignments[:, first[self.group]] == assignments).all(axis=1).mean())


def units_of(
    group: Sequence[Hashable], subject: Sequence[Hashable] | None, order: Sequence[Hashable] = ()
) -> Units:
    """Groups come in `order`, and then as they first appear."""
    present = dict.fromkeys(group)
    names = [name for name in dict.fromkeys([*order, *present]) if name in present]
    if len(names) < 2:
        raise InputError(f"It takes two groups to compare, and all patterns are in {names[0]!r}.")
    groups = np.array(list(map({name: k for k, name in enumerate(names)}.get, group)))
    subjects = np.arange(len(group)) if subject is None else pd.factorize(pd.Series(subject))[0]
    unit, keys = pd.factorize(subjects * len(names) + groups)
    units = Units(names, unit, keys % len(names), keys // len(names))
    if lone := [n for n, size in zip(names, np.bincount(units.group), strict=True) if size < 2]:
        what = "pattern" if subject is None else "subject"
        raise InputError(
            f"There is only one {what} in {listing(lone)}, so a difference between groups cannot "
            f"be told from one between {what}s. Each group needs two at least."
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
