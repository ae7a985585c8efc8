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
        if isinstance(self.within, str):
            check_choice("within, if it is no length,", self.within, ["branch", "part"])
        else:
            check_between("within", self.within, 0)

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
    """

    mark: str | None = None

    def sampler(self, x: PointPattern) -> Task[PointPattern]:
        """Prepare to draw rearrangements of `x`."""
        if not x.mark_names:
            raise InputError("Relabelled deals out the marks, but this pattern has none.")
        if (name := self.mark) is None:
            return lambda rng: x.with_marks_of(x, rng.permutation(len(x)))
        values = x.mark(name).array

        def draw(rng: np.random.Generator) -> PointPattern:
            marks = x.marks
            marks[name] = values.take(rng.permutation(len(x)))
            return x.with_marks(marks)

        return draw
