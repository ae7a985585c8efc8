"""Distributions of scipy.stats, as kernels and marks take them."""

from collections.abc import Mapping
from typing import Any

from scipy import stats

from dlnr.errors import InputError


def family_and_arguments(
    family: Any, given: Mapping[str, Any] | None, located: bool
) -> tuple[Any, dict[str, Any]]:
    """Split a name, a family or a frozen distribution into the family and all its arguments.

    Arguments that are not given are None. So is `loc` if the family is `located`; else it is 0.
    """
    if isinstance(family, str):
        family = getattr(stats, family, family)
    frozen = family if hasattr(family, "dist") else None
    family = family if frozen is None else frozen.dist
    if not isinstance(family, stats.rv_continuous):
        raise InputError(f"{family!r} is not a continuous distribution of scipy.stats.")
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    arguments: dict[str, Any] = dict.fromkeys(names) | {"loc": None if located else 0.0}
    if frozen is not None:
        arguments |= {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False))
        arguments |= frozen.kwds
    if unknown := set(given or ()) - set(names):
        raise InputError(f"{family.name} has no argument {min(unknown)!r}; it has {names}.")
    return family, arguments | dict(given or {})


def argument_domain(family: Any, name: str) -> str:
    """The domain of one of a family's arguments."""
    if name in ("loc", "scale"):
        return "real" if name == "loc" else "positive"
    # scipy states the shapes' ranges only here; without them, assume the usual case.
    ranges = {info.name: info.endpoints for info in getattr(family, "_shape_info", list)()}
    return "real" if ranges.get(name, (0,))[0] < 0 else "positive"
