"""Named parameters: one that is left out is estimated, one that is given is held fixed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields, is_dataclass, replace
from functools import cache
from numbers import Real
from typing import Any, NamedTuple, Self, TypeVar

from dlnr.checks import check_choice
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern

# The ends of each domain. A positive parameter never takes its lower one.
DOMAINS = {
    "positive": (0.0, math.inf),
    "nonnegative": (0.0, math.inf),
    "real": (-math.inf, math.inf),
    "share": (0.0, 1.0),
}

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Parameter:
    """A scalar parameter. Its value is None if it is to be estimated."""

    name: str
    value: float | None
    domain: str
    start: float | None = None
    shared: bool = False  # Whether several places in the model may use this name.


class Scale(NamedTuple):
    """A parameter's typical size. A coefficient also has its covariate's mean and its intercept."""

    size: float
    centre: float = 0.0
    intercept: str | None = None
    most: float = math.inf  # Where a fit stops searching, for a parameter that cannot be negative.


def prefixed(prefix: str, scales: Mapping[str, Scale]) -> dict[str, Scale]:
    """The scales of parameters whose names get a prefix."""
    return {
        prefix + name: scale._replace(intercept=scale.intercept and prefix + scale.intercept)
        for name, scale in scales.items()
    }


# What `map_parameters` calls with each parameter. It returns that parameter's new value.
Visit = Callable[[Parameter], float | None]


def parameter(domain: str = "positive", start: float | None = None) -> Any:
    """Declare a parameter, as a field of a model's dataclass.

    Parameters
    ----------
    domain : {"positive", "nonnegative", "real", "share"}
        The values that it can take; a share runs from 0 to 1. A nonnegative parameter and a share
        can end on a boundary.
    start : float, optional
        Where a fit starts. By default 1, or 0 if it is real.

    Returns
    -------
    dataclasses.Field
        A field whose default is None, so that the parameter is estimated unless it is given.

    See Also
    --------
    Model, Marks

    Examples
    --------
    >>> import dlnr
    >>> @dataclass(frozen=True)
    ... class Constant(dlnr.Model):
    ...     rate: float | None = parameter("positive", start=0.5)
    >>> Constant().parameters()["rate"].start
    0.5
    """
    check_choice("domain", domain, DOMAINS)
    return field(default=None, metadata={"domain": domain, "start": start})


class Parametric:
    """A frozen dataclass whose fields hold parameters, settings, or other such dataclasses."""

    def __post_init__(self) -> None:
        for slot in _fields(self):
            value = getattr(self, slot.name)
            if "domain" in slot.metadata and not (slot.metadata.get("varies") and callable(value)):
                vars(self)[slot.name] = checked_value(slot.name, value, slot.metadata["domain"])

    def map_parameters(self, visit: Visit) -> Self:
        """A copy in which each parameter has the value that `visit` returns for it."""
        changes: dict[str, Any] = {}
        for slot in _fields(self):
            value, notes = getattr(self, slot.name), slot.metadata
            if isinstance(value, Parametric):
                changes[slot.name] = value.map_parameters(visit)
            elif "domain" in notes and not callable(value):
                changes[slot.name] = visit(
                    Parameter(slot.name, value, notes["domain"], notes.get("start"))
                )
        return replace(self, **changes) if changes else self  # type: ignore[type-var]

    def parameters(self) -> dict[str, Parameter]:
        """All parameters by name, with those of kernels, trends and marks.

        Returns
        -------
        dict
            For each name, a record with its ``value``, which is None if it is free, and ``domain``.
        """
        found: dict[str, Parameter] = {}

        def note(item: Parameter) -> float | None:
            if item.name in found and not item.shared:
                raise InputError(f"Two parameters are called {item.name!r}; rename one of them.")
            found[item.name] = item
            return item.value

        self.map_parameters(note)
        return found

    def free_parameters(self, name: str) -> tuple[str, ...]:
        """The free parameters with this name, or with this name before an index in brackets."""
        return tuple(key for key in free_names(self) if name in (key, stem(key)))

    def with_values(self, values: Mapping[str, float | None]) -> Self:
        """A copy with the named parameters set; None makes one free again.

        Parameters
        ----------
        values : dict
            Values by name. Parameters that are not named stay as they are.

        Returns
        -------
        Model
            The copy, of the same class.
        """
        used = set()

        def look_up(item: Parameter) -> float | None:
            used.add(item.name)
            return values.get(item.name, item.value)

        copy = self.map_parameters(look_up)
        if unknown := values.keys() - used:
            raise InputError(f"There is no parameter {min(unknown)!r}; there are {sorted(used)}.")
        return copy

    def for_data(self, patterns: Sequence[PointPattern]) -> Self:
        """A copy with the settings that come from the data, such as the types of points."""
        parts = {slot.name: getattr(self, slot.name) for slot in _fields(self)}
        changes = {k: v.for_data(patterns) for k, v in parts.items() if isinstance(v, Parametric)}
        return replace(self, **changes) if changes else self  # type: ignore[type-var]


def stem(name: str) -> str:
    """A parameter's name without its types: "alpha" for "alpha[a,b]"."""
    return name.partition("[")[0]


def _fields(part: Any) -> tuple[Field[Any], ...]:
    return _class_fields(part.__class__)


@cache
def _class_fields(kind: type) -> tuple[Field[Any], ...]:
    if any(isinstance(value, Field) for value in vars(kind).values()):
        raise InputError(f"{kind.__name__} declares parameters: put @dataclass(frozen=True) on it.")
    return fields(kind) if is_dataclass(kind) else ()


def free_names(part: Parametric) -> list[str]:
    """The names of the parameters that have no value."""
    return [name for name, item in part.parameters().items() if item.value is None]


def check_complete(part: Parametric) -> None:
    """Refuse a model, or a part of one, with a parameter that has no value."""
    if missing := free_names(part):
        raise InputError(
            f"{type(part).__name__} has no value for {', '.join(missing)}. Give the values, or "
            "estimate them with dlnr.fit and use fit.model."
        )


def known(value: _Value | None) -> _Value:
    """A parameter's value. Raises an error if it has none."""
    if value is None:
        raise InputError("A parameter has no value. Give it one, or estimate it with dlnr.fit.")
    return value


def renamed(visit: Visit, pattern: str) -> Visit:
    """Visit parameters under longer names, in which ``{}`` stands for the short one."""
    return lambda item: visit(replace(item, name=pattern.replace("{}", item.name, 1)))


def checked_value(name: str, value: object, domain: str) -> float | None:
    """A parameter's value as a float in its domain, or None."""
    if value is None:
        return None
    if type(value) is not float and (not isinstance(value, Real) or isinstance(value, bool)):
        raise InputError(f"{name} must be a number, or None to estimate it, not {value!r}.")
    number = float(value)  # type: ignore[arg-type]
    low, high = DOMAINS[domain]
    if not (math.isfinite(number) and low <= number <= high) or (
        domain == "positive" and not number
    ):
        kind = "number from 0 to 1" if domain == "share" else f"finite, {domain} number"
        raise InputError(f"{name} must be a {kind}, not {number:g}.")
    return number
