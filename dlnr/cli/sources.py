"""The cells of an analysis: from the arguments, or from a table of the design."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from dlnr.cli import inputs
from dlnr.cli.console import say
from dlnr.errors import InputError

if TYPE_CHECKING:
    from dlnr.io.tables.table import Table

_RESERVED = {"tables", "figures", "report.html", "results.json", "fit.dlnr", "fit_each.dlnr"}
_HEADERS = {
    "network": ("network", "tracing", "file"),
    "points": ("points", "spines"),
    "name": ("name", "cell"),
    "group": ("group", "treatment", "condition", "genotype"),
    "subject": ("subject", "animal", "mouse", "rat"),
}


class Source(NamedTuple):
    """A network's file, with that of its points, and whose it is."""

    network: str
    points: str | None
    group: str | None = None
    subject: str | None = None


def from_arguments(files: list[str], template: str | None) -> dict[str, Source]:
    """Pair networks with their points."""
    from dlnr.io.formats.registry import is_network_file

    paired: list[Source] = []
    for file in files:
        is_network = template or file == inputs.EXAMPLE or is_network_file(Path(file))
        if paired and paired[-1].points is None and (not is_network or file == paired[-1].network):
            paired[-1] = Source(paired[-1].network, file)
        else:
            paired.append(Source(file, _filled(template, file)))
    return _named(paired, [Path(source.network).stem for source in paired])


def from_design(
    path: Path, template: str | None, group: str | None, subject: str | None
) -> dict[str, Source]:
    """A source for each row of a table, whose paths are relative to it."""
    import pandas as pd

    from dlnr.io.context.options import ReadContext
    from dlnr.io.formats.registry import read_rows

    table = read_rows(path, "design", context := ReadContext({}))
    asked = {"group": group, "subject": subject}
    headers = {role: _header(table, role, asked.get(role)) for role in _HEADERS}
    if headers["network"] is None or not len(table):
        raise InputError(
            f"{path} is no design. That has a row for each cell, with the columns network, "
            "points, group and subject."
        )
    for role in ("network", "group", "subject"):
        if headers[role] is not None:
            table.ids(headers[role])
    rows = pd.DataFrame({role: table.labels(h) for role, h in headers.items() if h is not None})
    again = rows.duplicated([role for role in ("network", "points") if role in rows]).to_numpy()
    problem = "with the same points as in an earlier row. List each cell once."
    table.refuse(again, headers["network"], problem)
    for warning in context.warnings:
        say(f"Warning: {warning}")

    def beside(name: str) -> str:
        file = path.parent / name.replace("\\", "/")
        return name if name == inputs.EXAMPLE and not file.exists() else str(file)

    sources, names = [], []
    for row in rows.to_dict("records"):
        network = beside(row["network"])
        points = beside(row["points"]) if row.get("points") else _filled(template, network)
        sources.append(Source(network, points, row.get("group"), row.get("subject")))
        is_reused = points and (rows["network"] == row["network"]).sum() > 1
        names.append(row.get("name") or Path(points if points and is_reused else network).stem)
    return _named(sources, names)


def _header(table: "Table", role: str, asked: str | None) -> Any:
    return table.named(asked, f"--{role}") if asked else table.spelled(*_HEADERS[role])


def _filled(template: str | None, network: str) -> str | None:
    return template and template.replace("{stem}", str(Path(network).parent / Path(network).stem))


def _named(sources: Sequence[Source], wanted: Sequence[str]) -> dict[str, Source]:
    """The sources under distinct names that can be folders."""
    named, taken = {}, set(_RESERVED)
    for source, text in zip(sources, wanted, strict=True):
        stem = "".join("_" if c in '/\\:*?"<>|' else c for c in text).strip(". ") or "pattern"
        name, count = stem, 1
        while name.lower() in taken:
            count += 1
            name = f"{stem}-{count}"
        named[name] = source
        taken.add(name.lower())
    return named
