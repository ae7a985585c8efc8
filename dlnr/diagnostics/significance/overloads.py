"""What type checkers see of both engines' tests: one function gives an `Envelope`, and several a
`CombinedEnvelope`. At run time, the decorators here change nothing.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypedDict, Unpack, cast, overload

from numpy.typing import ArrayLike

from dlnr.diagnostics.significance.curves import OneStatistic
from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.diagnostics.significance.samples import Null
from dlnr.geometry.pattern import PointPattern


class _Keywords(TypedDict, total=False):
    alpha: float
    alternative: str
    progress: bool | None


class _EnvelopeTest(Protocol):
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self,
        x: PointPattern,
        null: Null = ...,
        statistic: OneStatistic = ...,
        r: ArrayLike | None = ...,
        nsim: int = ...,
        kind: str = ...,
        seed: int | None = ...,
        n_jobs: int = ...,
        **keywords: Unpack[_Keywords],
    ) -> Envelope: ...

    @overload
    def __call__(
        self,
        x: PointPattern,
        null: Null = ...,
        statistic: Mapping[Any, OneStatistic] | Sequence[OneStatistic] = ...,
        r: ArrayLike | None = ...,
        nsim: int = ...,
        kind: str = ...,
        seed: int | None = ...,
        n_jobs: int = ...,
        **keywords: Unpack[_Keywords],
    ) -> CombinedEnvelope: ...


def typed_by_statistic(function: Callable[..., Envelope | CombinedEnvelope]) -> _EnvelopeTest:
    """Mark an engine's `envelope_test`."""
    return cast(_EnvelopeTest, function)
