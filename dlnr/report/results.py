"""Results as plain data, for JSON."""

import json
import math
import platform
from collections.abc import Callable, Mapping
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from dlnr.inference.result import Fit
from dlnr.r.installation import Installation

_version = cache(metadata.version)  # It searches the installed packages.


def as_json(data: Any, ascii_only: bool = False) -> str:
    """Strict JSON, in which what is not a finite number is null."""
    return json.dumps(plain(data), indent=2, ensure_ascii=ascii_only, allow_nan=False) + "\n"


def plain(value: Any, reworded: Callable[[str], str] = str) -> Any:
    """A copy of nested data that has only the types of JSON, with each text value `reworded`."""
    value = value.tolist() if isinstance(value, (np.ndarray, np.generic)) else value
    if isinstance(value, Mapping):
        return {str(key): plain(item, reworded) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item, reworded) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else reworded(str(value))


def versions(installation: Installation | None = None) -> dict[str, str]:
    """The software that the numbers depend on."""
    found = {name: _version(name) for name in ("dlnr", "numpy", "scipy", "numba")}
    in_r = installation.versions if installation and installation.has_spatstat else {}
    return found | {"Python": platform.python_version()} | {k: v for k, v in in_r.items() if v}


def fit_results(fit: Fit) -> dict[str, Any]:
    """A fit's numbers."""
    names = "n_points params stderr log_likelihood aic bic converged status problems engine"
    return {
        "total_length": sum(x.network.total_length for x in fit.patterns),
        "unit": fit.patterns[0].network.unit,
    } | {name: getattr(fit, name) for name in names.split()}
