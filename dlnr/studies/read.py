"""A study from its design, or from a table of spines."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from dlnr.errors import DlnrWarning, InputError, UnknownColumnError
from dlnr.files import PathLike
from dlnr.inference.cautions import cautions
from dlnr.io.context.options import Options, ReadContext
from dlnr.io.formats.distances import SEGMENTS
from dlnr.io.formats.registry import read_rows
from dlnr.io.read import Reading
from dlnr.io.tables.table import Table
from dlnr.phrases import listing
from dlnr.studies.sources import Source, folder_names, is_example, points_beside
from dlnr.studies.study import Study, named_parts
from dlnr.studies.workers import Failure, on_this_machine, run_each

_HEADERS = {
    "network": ("network", "tracing", "file"),
    "points": ("points", "spines"),
    "name": ("name", "cell"),
    "group": ("group", "treatment", "condition", "genotype"),
    "subject": ("subject", "animal", "mouse", "rat"),
}


def read_study(
    table: PathLike | pd.DataFrame,
    group: str | None = None,
    subject: str | None = None,
    *,
    points: str | None = None,
    root: Any = None,
    direction: str = "away",
    tolerance: float | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    **options: Unpack[Options],
) -> Study:
    """Read a study from a design, which lists its cells' files, or from a table of spines.

    A cell that cannot be read is left out, and is named in `Study.failed` and in the report. That
    and the warnings of the readings are issued as one `DlnrWarning`.

    Parameters
    ----------
    table : path or DataFrame
        A design has a row for each cell, and the columns ``network`` and ``points`` with its files.
        Their paths are relative to the design's file, or for a DataFrame to the working directory.
        A table of spines has a row for each spine, with its segment and its distance along that.
    group, subject : str, optional
        The columns of the groups and of the animals. By default, those with a usual header, such
        as group, treatment or genotype, and subject, animal or mouse.
    points : str, optional
        For a design without that column, each network's file of points, in which ``{stem}`` stands
        for the network's path without its suffix.
    root, direction, tolerance, **options
        As for `read_data`. They apply to every cell.
    n_jobs : int
        The number of processes that read cells; -1 is all cores.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal or in a notebook.

    Returns
    -------
    Study

    See Also
    --------
    analyse, Study, read_data

    Examples
    --------
    >>> spines = pd.DataFrame({"mouse": [1, 1, 2, 3], "treatment": list("aaab"), "dendrite": 1})
    >>> study = read_study(spines.assign(distance=[2, 5, 4, 7]), length=10)
    >>> study.names, study.to_frame()["points"].tolist()
    (('1/1', '2/1', '3/1'), [2, 1, 1])
    """
    given = {"root": root, "direction": direction, "tolerance": tolerance, **options}
    reading = {name: value for name, value in given.items() if value is not None}
    rows = _table(table, "study", reading)
    if SEGMENTS.fits(rows) and rows.spelled("network", "tracing") is None:
        if points is not None:
            raise InputError(f"`points=` is for a design, but {rows.source} is a table of spines.")
        group, subject = _header(rows, "group", group), _header(rows, "subject", subject)
        study = read_segments(Source(table), group, subject, reading)
    else:
        study = read_design(table, group, subject, points, reading, n_jobs, progress)
    if problems := study.problems():
        more = f" Print the study for {len(problems) - 5:,} more." if len(problems) > 5 else ""
        warnings.warn(" ".join(problems[:5]) + more, DlnrWarning, stacklevel=2)
    return study


def read_design(
    design: PathLike | pd.DataFrame,
    group: str | None,
    subject: str | None,
    template: str | None,
    options: Mapping[str, Any],
    n_jobs: int,
    progress: bool | None,
) -> Study:
    """Read the cell of each row."""
    table = _table(design, "design", {k: options.get(k) for k in ("encoding",)})
    asked = {"group": group, "subject": subject}
    headers = {role: _header(table, role, asked.get(role)) for role in _HEADERS}
    if headers["network"] is None or not len(table):
        raise InputError(
            f"{table.source} is no design. That has a row for each cell, with the columns network, "
            "points, group and subject."
        )
    for role in ("network", "group", "subject"):
        if headers[role] is not None:
            table.ids(headers[role])
    rows = pd.DataFrame({role: table.labels(h) for role, h in headers.items() if h is not None})
    again = rows.duplicated([role for role in ("network", "points") if role in rows]).to_numpy()
    problem = "with the same points as in an earlier row. List each cell once."
    table.refuse(again, headers["network"], problem)
    folder = Path() if isinstance(design, pd.DataFrame) else Path(design).parent

    def beside(name: str) -> str:
        return name if is_example(name, folder) else str(folder / name.replace("\\", "/"))

    sources, names, uses = [], [], Counter(rows["network"])
    for row in rows.to_dict("records"):
        network = beside(row["network"])
        points = beside(row["points"]) if row.get("points") else points_beside(network, template)
        sources.append(Source(network, points))
        is_reused = uses[row["network"]] > 1
        names.append(row.get("name") or Path(points if points and is_reused else network).stem)
    named = dict(zip(folder_names(names), sources, strict=True))
    labels = rows.filter(["group", "subject"]).set_axis(list(named))
    return read_cells(named, options, n_jobs, progress, labels, table.context.warnings)


def read_cells(
    sources: Mapping[str, Source],
    options: Mapping[str, Any],
    n_jobs: int,
    progress: bool | None,
    labels: pd.DataFrame | None = None,
    said: Sequence[str] = (),
) -> Study:
    """Read cells side by side. `labels` may have their group and their subject, by name."""
    labels = pd.DataFrame(index=list(sources)) if labels is None else labels
    keywords: Any = {
        k: v for k, v in options.items() if k not in ("root", "direction", "tolerance")
    }
    ReadContext(keywords)  # A mistake in the options is reported once, and not for each cell.
    task = partial(_read_cell, options, Path.cwd(), "group" in labels)
    outcomes = dict(run_each(task, sources, on_this_machine(n_jobs), "Reading", progress))
    readings = {name: one for name in sources if isinstance(one := outcomes[name], Reading)}
    failed = {name: one.reason for name in sources if isinstance(one := outcomes[name], Failure)}
    failed |= _in_other_units(readings) if "group" in labels else {}
    readings = {name: reading for name, reading in readings.items() if name not in failed}
    labels = labels.loc[list(readings)]
    return Study(readings, labels.get("group"), labels.get("subject"), failed=failed, warnings=said)


def _read_cell(options: Mapping[str, Any], here: Path, compares: bool, source: Source) -> Reading:
    """A cell whose file of points is empty still counts in a comparison of densities."""
    # A worker process reads one cell at a time, and may have been started in another folder.
    with chdir(here):
        return source.read(options) if compares and source.points else source.read_points(options)


def _in_other_units(readings: Mapping[str, Reading]) -> dict[str, str]:
    units = {name: reading.pattern.network.unit for name, reading in readings.items()}
    usual = Counter(filter(None, units.values())).most_common(1)
    return {
        name: f"Its lengths are in {unit}, and most cells' in {usual[0][0]}. Convert all with "
        "`unit=`."
        for name, unit in units.items()
        if unit and unit != usual[0][0]
    }


def read_segments(
    source: Source, group: str | None, subject: str | None, options: Mapping[str, Any]
) -> Study:
    """Take each connected part of one network for a segment, with its labels in the edge data."""
    columns = {role: name for role, name in (("group", group), ("subject", subject)) if name}
    keys = [*np.atleast_1d(options.get("segment_by", [])).tolist(), *columns.values()]
    try:
        reading = source.read_points({**options, "segment_by": list(dict.fromkeys(keys))})
    except UnknownColumnError as error:
        error.option = next((f"`{k}=`" for k in columns if columns[k] == error.name), error.option)
        raise
    x, table = reading.pattern, reading.pattern.network.edge_data
    headers = {str(header).casefold(): header for header in table}
    if lacking := [name for name in columns.values() if name.casefold() not in headers]:
        raise InputError(
            f"There is no column {lacking[0]!r} that describes the segments; there are "
            f"{listing(table)}. List cells that have files of their own "
            "in a design; the command takes that with --design."
        )
    labels = pd.DataFrame(
        {k: table[n if n in table else headers[n.casefold()]] for k, n in columns.items()},
        table.index,
    )
    if (labels.groupby(x.network.part).nunique() > 1).any(axis=None):
        raise InputError(f"{listing(columns.values())} must not vary within a connected part.")
    parts = named_parts(x)
    first = np.unique(x.network.part, return_index=True)[1]
    labels = labels.iloc[first].set_axis(list(parts)).convert_dtypes().astype("string")
    blank = (labels.fillna("") == "").astype(bool)
    failed = {
        str(name): f"It has no {columns[row.idxmax()]}."
        for name, row in blank[blank.any(axis=1)].iterrows()
    }
    labels = labels.drop(list(failed))
    return Study(
        {name: parts[name] for name in labels.index},
        labels.get("group"),
        labels.get("subject"),
        kind="segment",
        failed=failed,
        notes=reading.notes,
        warnings=(*reading.warnings, *cautions(x, reading.jitter)),
    )


def _table(source: PathLike | pd.DataFrame, what: str, options: Mapping[str, Any]) -> Table:
    of_tables: Any = {k: options.get(k) for k in ("encoding", "decimal", "sheet", "columns")}
    return read_rows(source, what, ReadContext(of_tables))


def _header(table: Table, role: str, asked: str | None) -> Any:
    return table.named(asked, f"`{role}=`") if asked else table.spelled(*_HEADERS[role])
