"""Links: monotone functions that turn a real number into an intensity."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from dlnr.arrays import Floats
from dlnr.errors import InputError
from dlnr.models.parts.validity import checked_rates

Link = str | Callable[[Floats], Any]


def check_link(link: object) -> None:
    """Refuse what is not a link."""
    if not callable(link) and not (isinstance(link, str) and link in ("exp", "softplus")):
        raise InputError(f"link must be 'exp', 'softplus' or a function of arrays, not {link!r}.")


def apply_link(link: Link, z: Floats) -> Floats:
    """The link's values, in an array of any shape."""
    with np.errstate(over="ignore"):
        if callable(link):
            return checked_rates(link(z.ravel()), z.size, "The link").reshape(z.shape)
        return np.exp(z) if link == "exp" else np.logaddexp(0, z)


def link_and_slope(link: Link, z: Floats) -> tuple[Floats, Floats]:
    """The link's values and its derivative, which for a user's link is a central difference."""
    values = apply_link(link, z)
    if callable(link):
        step = 1e-5 * (np.abs(z) + 1e-3)
        with np.errstate(invalid="ignore"):
            return values, (apply_link(link, z + step) - apply_link(link, z - step)) / (2 * step)
    return values, values if link == "exp" else special.expit(z)


def invert_link(link: Link, rate: float) -> float:
    """An argument at which the link is about `rate`."""
    if not callable(link):
        return float(np.log(rate) if link == "exp" else rate + np.log(-np.expm1(-rate)))
    z = np.sinh(np.linspace(-15, 15, 3001))
    with np.errstate(all="ignore"):
        misfit = np.abs(np.log(np.asarray(link(z), dtype=np.float64) / rate))
    return float(z[np.argmin(np.nan_to_num(misfit, nan=np.inf))])
