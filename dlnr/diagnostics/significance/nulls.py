"""Null hypotheses that rearrange the data, and so need no model."""

from dataclasses import dataclass

import numpy as np

from dlnr.checks import check_between, check_choice
from dlnr.errors import InputError
from dlnr.geometry import stretches
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Task

_MAX_STRETCHES = 50_000_000


@dataclass(frozen=True)
class Shuffled:
    """The null hypothesis that points are uniform within stretches, given the count in each.

    Each point is drawn anew within its own stretch, and keeps its marks. The test is exact however
    much the rates of the stretches differ.

    Parameters
    ----------
    within : "branch", "part" or float
        A branch is a joined edge, and a part is a connected piece of the network. With a length,
        each branch is divided equally into stretches of about that length. A point on a
        junction counts to the edge on which it is stored.

    See Also
    --------
    Relabelled, envelope_test

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.datasets.dendrite()
    >>> test = dlnr.envelope_test(x, Shuffled(10), r=[0.5, 1], nsim=199, kind="erl")
    >>> test.excursions()
    [('below', 0.5, 1.0)]
    """

    within: str | float = "branch"

    def __post_init__(self) -> None:
        _check_within(self.within)

    def sampler(self, x: PointPattern) -> Task[PointPattern]:
        """Prepare to draw rearrangements of `x`."""
        network = x.network
        laid = stretches.parts(network) if self.within == "part" else stretches.branches(network)
        if not isinstance(self.within, str):
            if network.total_length > _MAX_STRETCHES * self.within:
                raise InputError(
                    f"Stretches of {self.within:g} are too short for a network of length "
                    f"{network.total_length:g}. Check the unit; a few mean spacings are usual."
                )
            laid = stretches.divided(laid, self.within)
        stretch = laid.locate(x)[0]
        low, high = laid.bounds[stretch], laid.bounds[stretch + 1]

        def draw(rng: np.random.Generator) -> PointPattern:
            at = laid.places(rng.uniform(low, high))
            return PointPattern(network, at.edge, at.offset).with_marks_of(x)

        return draw


@dataclass(frozen=True)
class Relabelled:
    """The null hypothesis of random labelling: the places stay, and the marks are permuted.

    The test is exact if the marks are independent of each other and of the places. It needs a
    statistic that depends on the marks.

    Parameters
    ----------
    mark : str, optional
        The one mark to permute. By default, each point's marks move together.
    within : "branch", "part" or float, optional
        Permute only among the points of one branch, of one connected part, or of one band of
        distance from the root. A number is the width of the bands, which start at the root. The
        marks may then differ between those groups. Within a band they should hardly change.

    See Also
    --------
    Shuffled, mark_correlation, envelope_test

    Examples
    --------
    >>> import dlnr
    >>> def thin_distance(x):
    ...     return x.root_distance[x.marks["type"] == "thin"].mean()
    >>> x = dlnr.datasets.dendrite()
    >>> dlnr.envelope_test(x, Relabelled(), thin_distance, nsim=99, n_jobs=1).rejected
    True
    >>> dlnr.envelope_test(x, Relabelled(within=50), thin_distance, nsim=99, n_jobs=1).rejected
    False
    """

    mark: str | None = None
    within: str | float | None = None

    def __post_init__(self) -> None:
        if self.within is not None:
            _check_within(self.within)

    def sampler(self, x: PointPattern) -> Task[PointPattern]:
        """Prepare to draw rearrangements of `x`."""
        if not x.mark_names:
            raise InputError("Relabelled deals out the marks, but this pattern has none.")
        values = None if self.mark is None else x.mark(self.mark).array
        group = self._groups(x)
        by_group = np.argsort(group, kind="stable")

        def draw(rng: np.random.Generator) -> PointPattern:
            shuffled, source = rng.permutation(len(x)), np.empty(len(x), np.int64)
            source[by_group] = shuffled[np.argsort(group[shuffled], kind="stable")]
            if values is None:
                return x.with_marks_of(x, source)
            marks = x.marks
            marks[self.mark] = values.take(source)
            return x.with_marks(marks)

        return draw

    def _groups(self, x: PointPattern) -> np.ndarray:
        """A number for each point. Marks move only among points with the same number."""
        if self.within is None:
            return np.zeros(len(x))
        if isinstance(self.within, str):
            group = getattr(x.network, self.within)[x.edge]
        else:
            group = x.root_distance // self.within
        if len(np.unique(group)) == len(x):
            raise InputError(
                f"With within={self.within!r}, each point is alone in its group, so no mark can "
                "move. Choose larger groups; a width is in the network's unit."
            )
        return group


def _check_within(within: str | float) -> None:
    if isinstance(within, str):
        check_choice("within, if it is no length,", within, ["branch", "part"])
    else:
        check_between("within", within, 0)
