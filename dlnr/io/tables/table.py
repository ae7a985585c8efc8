"""A table whose columns are found by their role, and whose errors name the line."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from dlnr.arrays import Bools, Floats, Ints
from dlnr.errors import InputError, UnknownColumnError
from dlnr.io.context.headers import ROLES, split_header, unit_ratio, unit_symbol, without_unit
from dlnr.io.context.options import ReadContext
from dlnr.io.tables import cells
from dlnr.io.tables.access import LARGEST
from dlnr.io.tables.labels import as_typed, first_spellings
from dlnr.phrases import count, listing

_PLANES = (("x", "y"), ("longitude", "latitude"))
SHEET = "sheet"  # In a table from several sheets, the column of their names.
_NEEDED = "but every row needs one. Fill it in, or remove the row."


class Coordinates(NamedTuple):
    """Coordinates as a source gives them, with their unit, reference system and headers."""

    values: Floats
    unit: str | None = None  # "°" for longitude and latitude.
    crs: Any = None
    headers: Sequence[Any] = ()


class ReachPositions(NamedTuple):
    """Points by the row of their reach, and their fraction of it from its downstream end.

    A field that is None is taken from the usual columns for edge, offset or fraction.
    """

    row: Ints | None
    share: Floats | None  # Of the way from the downstream end.
    headers: Sequence[Any]


@dataclass(frozen=True, eq=False)
class SourceTable:
    """The rows of a file or a DataFrame, with the line that each came from."""

    source: str
    frame: pd.DataFrame
    context: ReadContext
    lines: Ints  # Where each row is in the source.
    row_word: str = "row"
    typed: bool = True  # False while the cells are as a file spells them.
    usual_decimal: str | None = None  # The mark that the file's format suggests.
    units: dict[Any, str] = field(default_factory=dict)  # From a row below the header.
    is_stacked: bool = False  # Whether the rows come from several sheets.
    # The rows' positions, if the format gives them otherwise than in the usual columns.
    geometry: Coordinates | None = None
    along: ReachPositions | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, source: str, context: ReadContext) -> SourceTable:
        """A DataFrame as a table. An index with a name counts as a column."""
        if frame.columns.has_duplicates:
            twice = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"{source} has two columns called {twice!r}. Rename one.")
        named = all(name is not None and name not in frame for name in frame.index.names)
        return cls(
            source, pd.DataFrame(frame).reset_index(drop=not named), context, np.arange(len(frame))
        )

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Bools) -> SourceTable:
        """Some of the rows."""
        shape = self.geometry and self.geometry._replace(values=self.geometry.values[rows])
        frame = self.frame[rows].reset_index(drop=True)
        if along := self.along:
            row = None if along.row is None else along.row[rows]
            along = ReachPositions(
                row, None if along.share is None else along.share[rows], along.headers
            )
        return replace(self, frame=frame, lines=self.lines[rows], geometry=shape, along=along)

    def where(self, row: int | np.integer) -> str:
        """The file and line of a row, for messages."""
        has_sheet = self.is_stacked and SHEET in self.frame
        sheet = f", sheet {self.frame[SHEET].iloc[row]!r}" if has_sheet else ""
        return f"{self.source}{sheet}, {self.row_word} {self.lines[row]}"

    def refuse(self, wrong: Bools, header: Any, problem: str) -> None:
        """Raise an error at the first wrong cell of a column, if there is one."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = self.frame[header].iloc[row]
            value = listing([cell])[:60] if as_typed(cell) else "blank"
            message = f"{self.where(row)}: {header!r} is {value}, {problem}"
            if more := wrong.sum() - 1:
                message += f" The same goes for {count(more, 'more row')}."
            raise InputError(message)

    def lack(self, what: str) -> NoReturn:
        """Raise an error that says which columns are missing."""
        raise InputError(
            f"{self.source} needs {what}, but its columns are {listing(self.frame, 30)}. "
            "Say which column has which role with `columns=`."
        )

    def find(self, role: str) -> Any:
        """The header of the column with this role, or None."""
        chosen = self.context.option("columns", {})
        if role in chosen:
            wanted = str(chosen[role]).strip().casefold()
            found = [h for h in self.frame if str(h).casefold() == wanted]
            if found:
                self.context.headers_found.add(chosen[role])
                return chosen[role] if chosen[role] in found else found[0]
        free = [header for header in self.frame if header not in chosen.values()]
        found = [header for header in free if split_header(header)[0] in ROLES[role]]
        # The role's own name goes before other spellings, and its lower case before capitals.
        found = [header for header in found if split_header(header)[0] == role] or found
        found = [header for header in found if without_unit(header) == role] or found
        if len(found) > 1:
            raise InputError(
                f"{self.source}: each of {listing(found)} could be the column for {role}. "
                "Choose one with `columns=`."
            )
        return next(iter(found), None)

    def spelled(self, *names: str) -> Any:
        """The first header whose bare name, as `split_header` gives it, is in `names`; or None."""
        found = (h for name in names for h in self.frame if split_header(h)[0] == name)
        return next(found, None)

    def has(self, *roles: str) -> bool:
        """Whether there is a column for each role."""
        return all(self.find(role) is not None for role in roles)

    def has_position(self, end: str = "") -> bool:
        """Whether the rows have coordinates; `end` is the roles' suffix."""
        return self.has_axes(end) or bool(not end and (self.geometry or self._packed() is not None))

    def has_axes(self, end: str = "") -> bool:
        """Whether there are columns x and y, or longitude and latitude, or a GIS geometry."""
        if not end and self.geometry and not self.geometry.headers:
            return True
        return any(self.has(*(axis + end for axis in plane)) for plane in _PLANES)

    def position_is_named(self) -> bool:
        """Whether `columns=` says which of these columns are the coordinates."""
        told = self.context.option("columns", {})
        return any(role in told and self.has(role) for role in ("x", "longitude", "position"))

    def _packed(self) -> Any:
        """The header of a column whose cells each hold all coordinates, or None."""
        if "position" in self.context.option("columns", {}):
            return self.find("position")
        headers = [h for h in self.frame if split_header(h)[0] in ROLES["position"] and len(self)]
        return next((h for h in headers if cells.is_position(self.frame[h].iloc[0])), None)

    def unit(self, header: Any) -> str | None:
        """The unit that a column's header, or the row below it, states."""
        return self.units.get(header) or split_header(header)[1]

    def named(self, name: Any, option: str) -> Any:
        """The header that an option names, in any letter case. Raises `UnknownColumnError`."""
        alike = [header for header in self.frame if str(header).casefold() == str(name).casefold()]
        if name not in alike and len(alike) != 1:
            raise UnknownColumnError(option, name, self.source, list(self.frame))
        return name if name in alike else alike[0]

    def blank(self, header: Any) -> Bools:
        """For each row, whether its cell in this column is empty or missing."""
        return cells.each(cells.is_blank, self.frame[header]).astype(bool)

    def id_text(self, header: Any) -> Any:
        """A column of ids as text, in which 12 and "12.0" are equal, and blanks are empty."""
        return cells.each(cells.id_text, self.frame[header])

    def text(self, header: Any) -> Any:
        """A column as it was typed."""
        return cells.each(as_typed, self.frame[header])

    def merged_labels(self, header: Any, notes: list[str] | None = None) -> Any:
        """Like `text`, with each label in its first spelling. Any merging is added to `notes`."""
        text = self.text(header)
        what = f"the column {header!r} of {self.source}"
        first = first_spellings(text, what, [] if notes is None else notes)
        return np.array([first.get(label, label) for label in text], object) if first else text

    def refuse_empty(self, header: Any) -> None:
        """Raise an error at a row that has no label in this column."""
        self.refuse(self.text(header) == "", header, _NEEDED)

    def ids(self, header: Any) -> pd.Index:
        """A column of ids, none of them blank."""
        ids = cells.identifiers(self.frame[header])
        self.refuse(ids.isna(), header, _NEEDED)
        return ids

    def unique_ids(self, header: Any) -> pd.Index:
        """A column of ids, none of them blank or repeated."""
        ids = self.ids(header)
        self.refuse(ids.duplicated(), header, "as in an earlier row. Give each row its own id.")
        return ids

    def numbers(self, header: Any) -> Floats:
        """A column of finite numbers."""
        column = self.frame[header]
        if column.dtype.kind in "iuf":
            values = column.to_numpy(np.float64, na_value=np.nan)
        else:
            mark = self._decimal(header)
            values = np.array([cells.number(cell, mark) for cell in column.tolist()], np.float64)
        problem = "which is not a finite number. Correct it, or remove the row."
        self.refuse(~np.isfinite(values), header, problem)
        self.refuse(np.abs(values) > LARGEST, header, "which is too large to measure with.")
        return values

    def coordinates(self, end: str = "") -> Coordinates | None:
        """The columns x, y and perhaps z, longitude and latitude, or one with a whole position.

        `end` is the roles' suffix.
        """
        packed = None if end else self._packed()
        planes = [plane for plane in _PLANES if self.has(*(axis + end for axis in plane))]
        if packed is not None and (not planes or "position" in self.context.option("columns", {})):
            return self.unpacked(packed)
        if not planes:
            return None
        found = [self.find(axis + end) for axis in (*planes[0], "z")]
        headers = [header for header in found if header is not None]
        return self.position_in(headers, degrees=planes[0][0] == "longitude")

    def unpacked(self, header: Any) -> Coordinates:
        """The coordinates in a column whose cells are like ``[1 2 3]`` or ``(1, 2, 3)``."""
        parts = [cells.unpack(cell) for cell in self.frame[header].tolist()]
        sizes = np.array([len(part) for part in parts], np.int64)
        size = np.bincount(sizes, minlength=4)[2:4].argmax() + 2
        self.refuse(
            sizes != size, header, f"not {size} coordinates. Correct it, or remove the row."
        )
        axes = [f"{header} {axis}" for axis in "xyz"[:size]]
        split = replace(self, frame=pd.DataFrame(parts, columns=axes, dtype=object), units={})
        values = np.column_stack([split.numbers(axis) for axis in axes])
        return Coordinates(values, self.unit(header), None, [header])

    def position_in(self, headers: Sequence[Any], degrees: bool = False) -> Coordinates:
        """The coordinates in these columns, in the unit of the first."""
        values = np.column_stack([self.numbers(header) for header in headers])
        unit = self.unit(headers[0])
        if degrees or unit_symbol(unit or "") == "°":
            return Coordinates(values, "°", None, headers)
        for axis, header in enumerate(headers):
            if unit and (other := self.unit(header)) and other != unit:
                if (ratio := unit_ratio(other, unit)) is None:
                    raise InputError(
                        f"{self.source}: {headers[0]!r} is in {unit}, but {header!r} is in "
                        f"{other}. Give all coordinates in one unit."
                    )
                values[:, axis] *= ratio
        return Coordinates(values, unit, None, headers)

    def others(self, used: Collection[Any]) -> pd.DataFrame:
        """The columns that were not used, each with the type that its cells have."""
        rest = [header for header in self.frame if header not in used]
        return pd.DataFrame({header: self.column(header) for header in rest}, self.frame.index)

    def column(self, header: Any) -> pd.Series:
        """A column as numbers if all its cells are numbers or blank, else as it is written."""
        if self.typed:
            return self.frame[header]
        written, mark = self.frame[header].tolist(), self._decimal(header)
        numbers = [cells.number(cell, mark) for cell in written]
        if None not in numbers:
            return cells.numeric_column(written, numbers)  # type: ignore[arg-type]
        if numbers.count(None) <= np.isfinite(np.array(numbers, float)).sum() / 2:
            row = numbers.index(None)
            self.context.warn(
                "text among numbers",
                f"{self.where(row)}: {header!r} is {written[row]!r} among numbers, so the whole "
                "column was read as text. Correct the cell, or leave it blank.",
            )
        return cells.text_column(written)

    @cached_property
    def _decimal_marks(self) -> dict[Any, tuple[set[str], str | None]]:
        return {header: cells.decimal_marks(self.frame[header].tolist()) for header in self.frame}

    def _decimal(self, header: Any) -> str:
        """A column's decimal mark: by the option, its cells, other columns, or the format."""
        if given := self.context.option("decimal"):
            return given
        proven, doubtful = self._decimal_marks[header]
        if doubtful is None or len(proven) == 1:
            return "," if proven == {","} else "."
        seen = "," if "," in doubtful else "."
        elsewhere = set().union(*(marks for marks, _ in self._decimal_marks.values()))
        if not proven and seen in (elsewhere or {self.usual_decimal or "."}):
            return seen
        row = self.frame[header].tolist().index(doubtful)
        raise InputError(
            f"{self.where(row)}: {header!r} is {doubtful!r}, where the {seen!r} may mark decimals "
            'or thousands. Name the decimal mark with `decimal="."` or `decimal=","`.'
        )
