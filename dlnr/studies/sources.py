"""The files of each cell, and reading them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dlnr import datasets
from dlnr.errors import InputError
from dlnr.io.formats.registry import is_network_file
from dlnr.io.read import Reading, read_data

EXAMPLE = "dendrite"  # This stands for the bundled dendrite, unless a file has the name.
_FILTERS = ("select", "compartments", "largest_part", "max_distance")
_RESERVED = ("tables", "figures", "report.html", "results.json", "fit.dlnr", "fit_each.dlnr")


class Source(NamedTuple):
    """A network's file, and that of its points."""

    network: Any
    points: Any = None

    def read(self, options: Mapping[str, Any]) -> Reading:
        """Read the data with the options of `read_data`."""
        if not (isinstance(self.network, str) and is_example(self.network)):
            return read_data(self.network, self.points, **options)
        reading = read_data(datasets.dendrite(), self.points, **options)
        credit = (datasets.DENDRITE_CREDIT,) if self.points is None else ()
        return replace(reading, notes=credit + reading.notes)

    def read_points(self, options: Mapping[str, Any]) -> Reading:
        """Like `read`, but raise an error if there are no points."""
        return self.with_points(self.read(options), options)

    def with_points(self, reading: Reading, options: Mapping[str, Any]) -> Reading:
        """Return this source's reading, or raise an error if it has no points."""
        if len(reading.pattern):
            return reading
        name = self.network if isinstance(self.network, (str, Path)) else "the network"
        if filters := [f"`{k}=`" for k in _FILTERS if k in options]:
            raise InputError(
                f"No points are left on {name} after {' and '.join(filters)}. A selection keeps "
                "only the values that it lists, one by one."
            )
        raise InputError(f"There are no points on {name}. Name their file after the network's.")


def is_example(name: str, folder: Path = Path()) -> bool:
    """Whether a name means the bundled dendrite."""
    return name == EXAMPLE and not (folder / name).is_file()


def paired(files: Sequence[str], template: str | None) -> dict[str, Source]:
    """Pair each network's file with the file of points that follows it, or with the template's."""
    sources: list[Source] = []
    for file in files:
        is_network = template or file == EXAMPLE or is_network_file(Path(file))
        last = sources[-1] if sources else None
        if last and last.points is None and (not is_network or file == last.network):
            sources[-1] = Source(last.network, file)
        else:
            sources.append(Source(file, points_beside(file, template)))
    names = folder_names([Path(source.network).stem for source in sources])
    return dict(zip(names, sources, strict=True))


def points_beside(network: str, template: str | None) -> str | None:
    """The template, with the network's path without its suffix in place of ``{stem}``."""
    return template and template.replace("{stem}", str(Path(network).parent / Path(network).stem))


def folder_names(wanted: Sequence[str]) -> list[str]:
    """Distinct names that a report's folders can have, as close to these as possible."""
    names, taken = [], set(_RESERVED)
    for text in wanted:
        allowed = "".join("_" if c in '/\\:*?"<>|' or c < " " else c for c in text[:60])
        name = stem = allowed.strip(". ") or "pattern"
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{stem}-{number}"
        names.append(name)
        taken.add(name.lower())
    return names
