"""Tell type checkers that `envelope_test` returns an `Envelope` for one statistic.

For several it returns a `CombinedEnvelope`. The decorator changes nothing at run time.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

from dlnr.diagnostics.significance.curves import OneStatistic, Statistic
from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.diagnostics.significance.samples import Null
from dlnr.geometry.pattern import PointPattern

_Rest = ParamSpec("_Rest")
_Several = Mapping[Any, OneStatistic] | Sequence[OneStatistic]


class _EnvelopeTest(Protocol[_Rest]):
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self,
        x: PointPattern,
        null: Null = ...,
        statistic: OneStatistic = ...,
        *args: _Rest.args,
        **kwargs: _Rest.kwargs,
    ) -> Envelope: ...

    @overload
    def __call__(
        self,
        x: PointPattern,
        null: Null = ...,
        statistic: _Several = ...,
        *args: _Rest.args,
        **kwargs: _Rest.kwargs,
    ) -> CombinedEnvelope: ...


def typed_by_statistic(
    function: Callable[Concatenate[PointPattern, Null, Statistic, _Rest], Any],
) -> _EnvelopeTest[_Rest]:
    """Give an engine's `envelope_test` both overloads."""
    return cast("_EnvelopeTest[_Rest]", function)
