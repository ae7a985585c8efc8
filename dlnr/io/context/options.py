"""The options of `read_data`, and the notes and warnings that it collects."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from dlnr.checks import check_between, check_choice, check_count, check_type
from dlnr.errors import Caution, InputError
from dlnr.files import PathLike
from dlnr.io.context.headers import ROLES

_POSITIVE = ("tolerance", "max_distance", "scale", "point_scale", "jitter", "length", "twigs")


class Options(TypedDict, total=False):
    """The keyword options, which `read_pattern` describes. None is the same as omitting one."""

    vertices: PathLike | pd.DataFrame | None
    compartments: str | int | Sequence[str | int] | None
    length: float | None
    segment_by: str | Sequence[str] | None
    largest_part: bool | None
    twigs: float | None
    scale: float | Sequence[float] | None
    point_scale: float | Sequence[float] | None
    unit: str | None
    crs: str | None
    to_crs: str | None
    heights: str | None
    locate: str | None
    max_distance: float | None
    select: Mapping[str, Any] | None
    jitter: float | None
    seed: int | None
    columns: Mapping[str, str] | None
    encoding: str | None
    decimal: str | None
    sheet: str | None
    point_sheet: str | None
    layer: str | None
    point_layer: str | None
    name: str | None
    point_name: str | None


class ReadContext:
    """The options of one call of `read_data`, and the notes and warnings collected so far.

    It keeps track of the options that were consulted, so that none is ignored silently.
    """

    def __init__(self, options: Options, tolerance: float | None = None) -> None:
        _check_names(options)
        given = {**options, "tolerance": tolerance}
        self._options = {name: value for name, value in given.items() if value is not None}
        _check_values(self._options)
        # These two describe the files rather than ask for anything.
        self._used = {"encoding", "decimal"}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.headers_found: set[str] = set()
        self.has_root = False  # Whether `root=` was given.

    def option(self, name: str, default: Any = None) -> Any:
        """The value of an option, which thereby counts as used."""
        self._used.add(name)
        return self._options.get(name, default)

    def warn(self, kind: str, text: str) -> None:
        """Add a warning. A study gathers those of one kind from all its cells."""
        self.warnings.append(Caution(kind, text))

    def point_choice(self, name: str) -> Any:
        """The option ``point_<name>``, or else `name` if the network did not use it."""
        return self.option(f"point_{name}") or (None if name in self._used else self.option(name))

    def finish(self) -> None:
        """Warn of unused options, and raise an error for headers that no table had."""
        for role, header in self.option("columns", {}).items():
            if header not in self.headers_found:
                raise InputError(
                    f"`columns=` gives {header!r} for {role}, but no table that needs that role "
                    "has such a column. Correct the name, or leave it out."
                )
        for name in sorted(self._options.keys() - self._used - {"seed"}):
            self.warn(
                "unused option", f"`{name}=` does not apply to these data, and had no effect."
            )


def _check_names(options: Options) -> None:
    known = list(Options.__annotations__)
    for name in options:
        if name not in known:
            close = get_close_matches(name, known, n=1)
            hint = f"Did you mean `{close[0]}=`?" if close else f"There are: {', '.join(known)}."
            raise InputError(f"There is no option {name!r}. {hint}")


def _check_values(options: dict[str, Any]) -> None:
    for name, value in options.items():
        label = f"`{name}=`"
        match name:
            case "tolerance" | "max_distance" if np.isscalar(value) and value == 0:
                pass
            case "scale" | "point_scale" if isinstance(value, list | tuple | np.ndarray):
                if np.array(value, object).shape not in ((2,), (3,)):
                    raise InputError(f"{label} takes one factor, or one for each of 2 or 3 axes.")
                for factor in value:
                    check_between(label, factor, 0)
            case "largest_part":
                check_choice(label, value, [True, False])
            case _ if name in _POSITIVE:
                check_between(label, value, 0)
            case "seed":
                check_count(label, value, least=0)
            case "locate":
                check_choice(label, value, ["coordinates", "node", "offset"])
            case "heights":
                check_choice(label, value, ["use", "ignore"])
            case "decimal":
                check_choice(label, value, [".", ","])
            case "select" | "columns":
                check_type(label, value, Mapping)
            case _ if name.removeprefix("point_") in ("unit", "encoding", "sheet", "layer", "name"):
                check_type(label, value, str)
    for role in options.get("columns", {}):
        check_choice("A role in `columns=`", role, ROLES)
