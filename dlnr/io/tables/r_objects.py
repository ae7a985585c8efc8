"""Reading objects from R's files. R is needed only for a file that also holds compiled code."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from importlib.resources import as_file, files
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.tables.access import first_bytes, parsing, read_bytes
from dlnr.phrases import listing

if TYPE_CHECKING:
    from rdata.parser import RObject

R_SUFFIXES = (".rds", ".rdata", ".rda")
_TIMEOUT = 300  # Seconds.


class RValue(NamedTuple):
    """An object of an R file, as dicts, arrays and DataFrames."""

    source: str
    classes: list[str]
    value: Any


class RFile:
    """An .rds file or a workspace. Objects are converted only when they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path, self.through_r = path, False
        data = read_bytes(path)
        try:
            self._parse(data)
        except InputError as error:
            self._parse(self._plain_copy(error))

    def _parse(self, data: bytes) -> None:
        import rdata  # noqa: PLC0415  It is slow to import.

        with parsing(self.path, "an R file"):
            parsed = rdata.parser.parse_data(data)
            self._converter = rdata.conversion.SimpleConverter(
                {
                    **rdata.conversion.DEFAULT_CLASS_MAP,
                    "Date": _dates,
                    "POSIXct": _times,
                    "linnet": _linnet,
                    "integer64": _long_integers,
                    "units": _with_unit,
                    "data.frame": _data_frame,
                },
                default_encoding=parsed.extra.encoding or "utf-8",
            )
            self._objects = self._entries(parsed.object) or {"": parsed.object}
            self.classes = {name: self._classes(obj) for name, obj in self._objects.items()}

    def _classes(self, obj: RObject) -> list[str]:
        stated = self._entries(obj.attributes).get("class")
        if stated is None:
            return ["list"] if obj.info.type.name == "VEC" else []
        return self._converter.convert(stated).tolist()

    def _entries(self, pairs: RObject | None) -> dict[str, RObject]:
        """The entries of an R pairlist, unconverted."""
        entries = {}
        while pairs is not None and pairs.info.type.name == "LIST":
            assert pairs.tag is not None
            name = pairs.tag.referenced_object or pairs.tag
            entries[str(self._converter.convert(name))], pairs = pairs.value
        return entries

    def names_of(self, classes: Sequence[str]) -> list[str]:
        """The objects that have one of these classes."""
        return [name for name, own in self.classes.items() if set(own) & set(classes)]

    def choose(self, ranks: Sequence[Sequence[str]], wanted: str | None, option: str) -> str:
        """The name of the object `wanted`, or else of the only one in the first matching rank.

        Each of the `ranks` is a list of R classes, and earlier ranks are preferred.
        """
        usable = list(dict.fromkeys(name for rank in ranks for name in self.names_of(rank)))
        best = next(filter(None, map(self.names_of, ranks)), [])
        fitting = [name for name in usable if name == wanted] if wanted else best
        if len(fitting) != 1:
            raise InputError(f"{self.path} holds {listing(usable)}. Choose one with {option}.")
        return fitting[0]

    def convert(self, name: str) -> RValue:
        """Convert the object of this name to Python values."""
        source = f"{name!r} in {self.path}" if name else str(self.path)
        try:
            with parsing(self.path, "an R file"):
                value = self._converter.convert(self._objects[name])
        except InputError as error:
            self._parse(self._plain_copy(error))
            return self.convert(name)
        return RValue(source, self.classes[name], value)

    def _plain_copy(self, error: InputError) -> bytes:
        """Have R save the file's data again, without what kept it from being read."""
        if self.through_r or not first_bytes(self.path).startswith(("RD", "X\n", "A\n", "B\n")):
            raise error
        if (rscript := _rscript()) is None:
            raise InputError(
                f"{self.path} holds something that only R reads, such as a fit or a plot, and R is "
                "not installed here. In R, save the pattern alone, with saveRDS."
            ) from error
        with (
            tempfile.TemporaryDirectory() as folder,
            as_file(files("dlnr.io.tables") / "plain_objects.R") as script,
            parsing(self.path, "an R file"),
        ):
            copy = Path(folder, "copy")
            command = [rscript, "--vanilla", str(script), str(self.path.absolute()), str(copy)]
            done = subprocess.run(command, capture_output=True, timeout=_TIMEOUT, check=False)
            if done.returncode:
                said = " ".join(done.stderr.decode(errors="replace").split())
                raise RuntimeError(f"R says: {said[:200]}")
            self.through_r = True
            return read_bytes(copy)


def _rscript() -> str | None:
    home = os.environ.get("R_HOME")
    return (home and shutil.which("Rscript", path=Path(home, "bin"))) or shutil.which("Rscript")


def _linnet(fields: Any, attributes: Mapping[str, Any]) -> Any:
    """A linnet's fields, with the attribute that `dlnr.r.to_lpp` adds as one more."""
    return {**fields, "dlnr": attributes.get("dlnr", {})}


def _dates(days: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D").array


def _times(seconds: Any, _: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s", utc=True).array


def _long_integers(numbers: Any, _: Mapping[str, Any]) -> Any:
    """bit64 stores an integer in the bytes of a double, and the least one stands for NA."""
    whole = np.array(np.ma.getdata(numbers), np.float64).view(np.int64)
    return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)


def _with_unit(numbers: Any, attributes: Mapping[str, Any]) -> pd.Series:
    column, unit = pd.Series(numbers), attributes["units"]
    column.attrs["unit"] = "/".join(["*".join(unit["numerator"]), *unit["denominator"]])
    return column


def _data_frame(columns: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """A table whose ``attrs["units"]`` has the unit of each column that states one."""
    import rdata  # noqa: PLC0415

    named = columns.items() if isinstance(columns, Mapping) else ()
    measured = {name: column for name, column in named if isinstance(column, pd.Series)}
    if measured:
        columns = {**columns, **{name: column.to_numpy() for name, column in measured.items()}}
    frame = rdata.conversion.DEFAULT_CLASS_MAP["data.frame"](columns, attributes)
    frame.attrs["units"] = {str(name): c.attrs["unit"] for name, c in measured.items()}
    return frame


def plain_frame(columns: Any) -> pd.DataFrame:
    """A table with Python's strings for names, and NumPy's types where nothing is missing."""
    frame = pd.DataFrame(columns).reset_index(drop=True).rename(columns=str)
    for name, column in frame.items():
        if column.dtype.kind in "ib" and not column.hasnans:
            frame[name] = column.to_numpy(np.int64 if column.dtype.kind == "i" else bool)
    return frame
