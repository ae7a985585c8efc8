"""A study from its design, or from a table of spines."""

import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from dlnr.errors import DlnrWarning, InputError, UnknownColumnError
from dlnr.files import PathLike
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import cautions
from dlnr.io.context.headers import STUDY_ROLES
from dlnr.io.context.options import Options, ReadContext
from dlnr.io.formats.distances import SEGMENTS
from dlnr.io.formats.registry import read_rows
from dlnr.io.read import Reading
from dlnr.io.tables.labels import check_labels
from dlnr.io.tables.table import SourceTable
from dlnr.io.tables.table_files import BOOK_SUFFIXES
from dlnr.phrases import count, listing
from dlnr.studies.factors import factor_headers
from dlnr.studies.sources import Source, folder_names, is_example, points_beside
from dlnr.studies.study import Study, named_parts
from dlnr.studies.workers import Failure, on_this_machine, run_each

_FACTORS = ("group", "subject", "strata")


def read_study(
    table: PathLike | pd.DataFrame,
    group: str | None = None,
    subject: str | None = None,
    strata: str | None = None,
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
    strata : str, optional
        The column of a second factor. If no group is named and two columns have a group's usual
        headers, they are the group and the strata. Any other column that could be a factor gets a
        warning.
    points : str, optional
        For a design without that column, each network's file of points, in which ``{stem}`` stands
        for the network's path without its suffix.
    root, direction, tolerance, **options
        As for `read_data`. They apply to every cell. For a design in a workbook, `sheet` names
        the design's sheet, and `columns` may give a design's "network", "points" and "name".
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
    rows = _table(table, reading)
    if SEGMENTS.fits(rows) and rows.spelled("network", "tracing") is None:
        if points is not None:
            raise InputError(f"`points=` is for a design, but {rows.source} is a table of spines.")
        subject = subject or rows.spelled(*STUDY_ROLES["subject"])
        study = read_segments(Source(table), group, subject, reading, strata)
    else:
        study = read_design(table, group, subject, points, reading, n_jobs, progress, strata)
    if problems := study.problems():
        if (more := len(study.failed) - 5) > 0:
            problems[-more:] = [f"Print the study for {more:,} more that were left out."]
        warnings.warn(" ".join(problems), DlnrWarning, stacklevel=2)
    return study


def read_design(
    design: PathLike | pd.DataFrame,
    group: str | None,
    subject: str | None,
    template: str | None,
    options: Mapping[str, Any],
    n_jobs: int,
    progress: bool | None,
    strata: str | None = None,
) -> Study:
    """Read the cell of each row."""
    table, columns = _table(design, options), dict(options.get("columns") or {})
    asked = {"group": group, "subject": subject, "strata": strata}
    headers = {role: table.named(name, f"`{role}=`") for role, name in asked.items() if name}
    for role, spellings in STUDY_ROLES.items():
        if role in columns:
            headers.setdefault(role, table.named(columns.pop(role), "`columns=`"))
        elif role != "group":
            headers.setdefault(role, table.spelled(*spellings))
    if headers["network"] is None or not len(table):
        raise InputError(
            f"{table.source} is no design. That has a row for each cell, with the columns network, "
            f"points, group and subject, but this has {count(len(table), 'row')} and the columns "
            f"{listing(table.frame)}. Say which has which role with `columns=`."
        )
    headers, context = factor_headers(table, headers), table.context
    factors = {role: headers[role] for role in _FACTORS if role in headers}
    for header in (headers["network"], *factors.values()):
        table.refuse_empty(header)
    labels = pd.DataFrame({k: table.merged_labels(h, context.notes) for k, h in factors.items()})
    check_labels(labels.rename(columns=factors), context)
    rows = pd.DataFrame({role: table.text(header) for role, header in headers.items()})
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
    options = {**options, "columns": columns or None}
    if not isinstance(design, pd.DataFrame) and Path(design).suffix.lower() in BOOK_SUFFIXES:
        options["sheet"] = None
    return read_cells(
        named,
        {name: value for name, value in options.items() if value is not None},
        n_jobs,
        progress,
        labels.reindex(rows.index).set_axis(list(named)),
        notes=context.notes,
        warnings=context.warnings,
        factor_names=_factor_names(headers),
    )


def read_cells(
    sources: Mapping[str, Source],
    options: Mapping[str, Any],
    n_jobs: int,
    progress: bool | None,
    labels: pd.DataFrame | None = None,
    **about: Any,
) -> Study:
    """Read cells side by side.

    `labels` may have their group, subject and strata, by name. `about` has keywords of `Study`.
    """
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
    group, subject, strata = map(labels.get, _FACTORS)
    return Study(readings, group, subject, strata, failed=failed, **about)


def _read_cell(options: Mapping[str, Any], here: Path, compares: bool, source: Source) -> Reading:
    """A cell whose table of points is empty still counts in a comparison of densities."""
    # A worker process reads one cell at a time, and may have been started in another folder.
    with chdir(here):
        reading = source.read(options)
        lists_points = source.points or "segment" in reading.pattern.network.edge_data
        return reading if compares and lists_points else source.with_points(reading, options)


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
    source: Source,
    group: str | None,
    subject: str | None,
    options: Mapping[str, Any],
    strata: str | None = None,
) -> Study:
    """Take each connected part of one network for a segment, with its labels in the edge data."""
    asked = {k: name for k, name in zip(_FACTORS, (group, subject, strata), strict=True) if name}
    keys = [*np.atleast_1d(options.get("segment_by", [])).tolist(), *asked.values()]
    try:
        reading = source.read_points({**options, "segment_by": list(dict.fromkeys(keys)) or None})
    except UnknownColumnError as error:
        error.option = next((f"`{k}=`" for k in asked if asked[k] == error.name), error.option)
        raise
    x, parts = reading.pattern, named_parts(reading.pattern)
    table = _table_of_parts(x, source, list(asked.values()))
    headers = factor_headers(table, {k: table.named(name, f"`{k}=`") for k, name in asked.items()})
    merged = {k: table.merged_labels(header, table.context.notes) for k, header in headers.items()}
    labels = pd.DataFrame(merged, list(parts))
    blank = labels == ""
    failed = {
        str(name): f"It has no {headers[str(row.idxmax())]}."
        for name, row in blank[blank.any(axis=1)].iterrows()
    }
    labels = labels.drop(list(failed))
    return Study(
        {name: parts[name] for name in labels.index},
        labels.get("group"),
        labels.get("subject"),
        labels.get("strata"),
        kind="segment",
        failed=failed,
        notes=(*reading.notes, *table.context.notes),
        warnings=(*reading.warnings, *table.context.warnings, *cautions(x, reading.jitter)),
        factor_names=_factor_names(headers),
    )


def _table_of_parts(x: PointPattern, source: Source, needed: list[str]) -> SourceTable:
    """A row for each connected part, with the edge data that do not vary within any."""
    data, part = x.network.edge_data, x.network.part
    constant = [header for header in data if data[header].groupby(part).nunique().max() <= 1]
    for name in needed:
        alike = [header for header in data if str(header).casefold() == name.casefold()]
        if not alike:
            raise InputError(
                f"There is no column {name!r} that describes the segments; there are "
                f"{listing(data)}. List cells that have files of their own "
                "in a design; the command takes that with --design."
            )
        if not set(alike) & set(constant):
            raise InputError(f"{name!r} must not vary within a connected part.")
    name = str(source.network) if isinstance(source.network, (str, Path)) else "the table"
    first = np.unique(part, return_index=True)[1]
    return SourceTable.of(data[constant].iloc[first], name, ReadContext({}))


def _factor_names(headers: Mapping[str, Any]) -> dict[str, str]:
    return {role: str(headers[role]) for role in ("group", "strata") if role in headers}


def _table(source: PathLike | pd.DataFrame, options: Mapping[str, Any]) -> SourceTable:
    """A design or a table of spines, as it stands."""
    of_tables: Any = {name: options.get(name) for name in ("encoding", "decimal", "sheet")}
    columns = options.get("columns")
    if isinstance(columns, Mapping):
        columns = {role: header for role, header in columns.items() if role not in STUDY_ROLES}
    return read_rows(source, "study", ReadContext(of_tables | {"columns": columns}))
