"""Which of a model's parameters each pattern can have for itself."""

from collections.abc import Sequence

from dlnr.errors import InputError
from dlnr.models.base import Process, name_of
from dlnr.phrases import listing

_RATES = ("baseline", "intercept", "rate", "mu")  # The first that a model has sets its level.


def rate_names(model: Process) -> tuple[str, ...]:
    """The free parameters that set the model's overall rate; one for each type, if it has types."""
    return next(filter(None, (_free(model, name) for name in _RATES)), ())


def per_pattern_names(model: Process, each: str | Sequence[str] | None) -> tuple[str, ...]:
    """Check `each`. "mu" and "rate" stand for the rate in a model that calls it otherwise."""
    given = () if each is None else each if isinstance(each, (list, tuple)) else [each]
    every, names = model.parameters(), list[str]()
    for name in given:
        if not isinstance(name, str):
            raise InputError(f'each takes names of parameters, such as "mu", not {name!r:.60}.')
        if name in every and every[name].value is not None:
            raise InputError(
                f"{name} is fixed at {every[name].value:g}, so it cannot differ between patterns. "
                "Leave its value out of the model."
            )
        found = _free(model, name) or (rate_names(model) if name in ("mu", "rate") else ())
        if not found:
            free = (k for k, item in every.items() if item.value is None)
            raise InputError(
                f"{name_of(model)} has no free parameter {name!r} for each= to name; it has "
                f"{listing(free)}."
            )
        names += found
    return tuple(name for name in every if name in names)


def _free(model: Process, name: str) -> tuple[str, ...]:
    return tuple(
        key
        for key, item in model.parameters().items()
        if item.value is None and name in (key, key.split("[")[0])
    )
