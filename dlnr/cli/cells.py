"""Reading and analysing many cells side by side, so that one that fails loses no other."""

import shutil
from collections import Counter
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from joblib import delayed, effective_n_jobs
from tqdm.auto import tqdm

from dlnr.cli import inputs
from dlnr.cli.console import say, with_flags
from dlnr.cli.sources import Source
from dlnr.errors import DlnrError, InputError, MissingDependencyError
from dlnr.geometry.join import join_edges
from dlnr.geometry.splitting import split
from dlnr.inference.cautions import cautions
from dlnr.inference.replicates import workers
from dlnr.io.read import Reading
from dlnr.phrases import listing
from dlnr.r.installation import Installation
from dlnr.report import analysis, groups, pages
from dlnr.report.groups import Cell, Cells


@dataclass(frozen=True)
class Work:
    """What is the same for every cell of a run."""

    reading: inputs.Options
    settings: analysis.Settings
    folder: Path
    command: str

    def report(
        self, name: str, data: Reading, installation: Callable[[], Installation], folder: Path
    ) -> dict[str, Any]:
        """Write the whole analysis of one pattern, and return its results."""
        with analysis.analyse(name, data, self.settings, installation) as done:
            flagged = replace(done, cautions=tuple(map(with_flags, done.cautions)))
            return pages.write_analysis(flagged, folder, self.command)


def run_cells(sources: dict[str, Source], work: Work, installation: Installation | None) -> Cells:
    """Read each cell, and write its report: a brief one, unless the `installation` of R is given.

    Cells run in parallel, and each on one core.
    """
    settings, found = work.settings, Cells({}, {})
    parallel = workers(settings.n_jobs)
    n_jobs = max(effective_n_jobs(settings.n_jobs) // len(sources), 1)
    inner = replace(work, settings=replace(settings, n_jobs=n_jobs, progress=False))
    task = partial(_run_cell, inner, Path.cwd(), installation)
    outcomes = parallel(delayed(task)(*item) for item in sources.items())
    hidden = None if settings.progress is None else not settings.progress
    with tqdm(outcomes, "Cells", len(sources), leave=False, unit="cell", disable=hidden) as bar:
        for name, outcome in zip(sources, bar, strict=True):
            if isinstance(outcome, Cell):
                found.done[name] = outcome
            else:
                found.failed[name] = outcome
    if any(source.group is not None for source in sources.values()):
        _drop_other_units(found)
    for name, why in found.failed.items():
        say(f"Error: {name} was left out. {why}")
    return found


def _run_cell(
    work: Work, place: Path, installation: Installation | None, name: str, source: Source
) -> Cell | str:
    """The cell, or why there is none. To be compared, it needs no report and no points."""
    cell, folder = None, work.folder / name
    with chdir(place):  # A worker may have been started elsewhere.
        try:
            data = inputs.read(source.network, source.points, work.reading)
            if source.group is None or source.points is None:
                inputs.need_points(data, source.network, work.reading)
            cell = Cell(join_edges(data.pattern), source.group, source.subject, data.warnings)
            if installation is None:
                results = groups.write_brief(name, data, work.settings, folder, work.command)
            else:
                results = work.report(name, data, lambda: installation, folder)
            return cell._replace(results=results, warnings=results["warnings"])
        except Exception as error:  # Whatever went wrong here, the other cells are still wanted.
            if isinstance(error, MissingDependencyError) and work.settings.engine == "r":
                raise
            why = (
                with_flags(str(error)) if isinstance(error, DlnrError) else f"It raised {error!r}."
            )
            shutil.rmtree(folder, ignore_errors=True)
    if cell is None or source.group is None:
        return why
    return cell._replace(warnings=(*cell.warnings, f"It is compared, but has no report. {why}"))


def _drop_other_units(cells: Cells) -> None:
    units = {name: cell.pattern.network.unit for name, cell in cells.done.items()}
    usual = Counter(filter(None, units.values())).most_common(1)
    for name, unit in units.items():
        if unit and unit != usual[0][0]:
            del cells.done[name]
            cells.failed[name] = (
                f"Its lengths are in {unit}, and most cells' in {usual[0][0]}. Convert all with "
                "`--unit`."
            )


def read_segments(
    source: Source, group: str, subject: str | None, options: inputs.Options
) -> tuple[Cells, list[str], list[str]]:
    """The segments of a table as cells, with the reading's notes and its warnings."""
    columns = [group, *filter(None, [subject])]
    keys = list(dict.fromkeys([*options.get("segment_by", []), *columns]))
    try:
        data = inputs.read(source.network, source.points, options | {"segment_by": keys})
    except InputError as error:
        if "segment_by" in options or not str(error).startswith("`segment_by=` names"):
            raise
        raise InputError(str(error).replace("`segment_by=`", "--group or --subject")) from None
    inputs.need_points(data, source.network, options)
    table = data.pattern.network.edge_data
    headers = {str(header).casefold(): header for header in table}
    if lacking := [name for name in columns if name.casefold() not in headers]:
        raise InputError(
            f"{source.network} has no column {lacking[0]!r} that describes its segments; it has "
            f"{listing(table)}. For cells in files of their own, use --design."
        )
    part, found = data.pattern.network.part, Cells({}, {})
    labels = table[[name if name in table else headers[name.casefold()] for name in columns]]
    if (labels.groupby(part).nunique() > 1).any(axis=None):
        raise InputError(f"In {source.network}, {listing(columns)} must not vary within a part.")
    first = ~table.assign(part=part)["part"].duplicated()
    is_named = "segment" in table and table["segment"][first].is_unique
    names = table["segment"][first] if is_named else [f"part {k}" for k in range(part.max() + 1)]
    rows = labels[first].convert_dtypes().astype("string").fillna("").to_numpy().tolist()
    for name, x, row in zip(map(str, names), split(data.pattern), rows, strict=True):
        if "" in row:
            found.failed[name] = f"It has no {columns[row.index('')]}."
            say(f"Error: {name} was left out. {found.failed[name]}")
        else:
            found.done[name] = Cell(x, row[0], row[1] if subject else None)
    return found, list(data.notes), [*data.warnings, *cautions(data.pattern, data.jitter)]
