"""Distributions of scipy.stats, as kernels and marks take them."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import scipy  # It loads scipy.stats, which is slow to import, on first use.

from dlnr.errors import InputError


def family_and_arguments(
    family: Any, given: Mapping[str, Any] | None, located: bool
) -> tuple[Any, dict[str, Any]]:
    """Split a name, a family or a frozen distribution into the family and all its arguments.

    Arguments that are not given are None. So is `loc` if the family is `located`; else it is 0.
    """
    if isinstance(family, str):
        family = getattr(scipy.stats, family, family)
    frozen = family if hasattr(family, "dist") else None
    family = family if frozen is None else frozen.dist
    if not isinstance(family, scipy.stats.rv_continuous):
        raise InputError(f"{family!r} is not a continuous distribution of scipy.stats.")
    names = [*_shapes(family), "loc", "scale"]
    arguments: dict[str, Any] = dict.fromkeys(names) | {"loc": None if located else 0.0}
    if frozen is not None:
        arguments |= {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False))
        arguments |= frozen.kwds
    if unknown := set(given or ()) - set(names):
        raise InputError(f"{family.name} has no argument {min(unknown)!r}; it has {names}.")
    return family, arguments | dict(given or {})


def argument_domain(family: "scipy.stats.rv_continuous", name: str) -> str:
    """The domain of one of a family's arguments."""
    if name in ("loc", "scale"):
        return "real" if name == "loc" else "positive"
    return "real" if _may_be_negative(family, name) else "positive"


@lru_cache(maxsize=64)
def _may_be_negative(family: "scipy.stats.rv_continuous", shape: str) -> bool:
    """scipy does not publish the shapes' ranges, but gives a support of NaN outside them."""
    others = np.array([1.0, 2.0, 0.5, -2.0])
    trial = dict.fromkeys(_shapes(family), others) | {shape: np.full(len(others), -0.5)}
    with np.errstate(all="ignore"):
        return not np.isnan(family.support(**trial)[0]).all()


def _shapes(family: "scipy.stats.rv_continuous") -> list[str]:
    return (family.shapes or "").replace(",", " ").split()
