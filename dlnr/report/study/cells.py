"""The reports of a study's cells, made side by side."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd
from joblib import effective_n_jobs

from dlnr.display import StatementTable
from dlnr.io.read import Reading
from dlnr.r.installation import Installation, find_installation
from dlnr.report.output.document import Document, Origin
from dlnr.report.pattern.page import brief_report, full_report
from dlnr.report.settings import Settings
from dlnr.studies.sources import folder_names
from dlnr.studies.study import Study, gathered
from dlnr.studies.workers import Failure, on_cluster, on_this_machine, run_each


@dataclass(frozen=True)
class CellReports:
    """By the cells' names: their reports, and why some lack the one that was asked for."""

    files: TemporaryDirectory[str] | None = None
    folders: dict[str, str] = field(default_factory=dict)
    results: dict[str, dict[str, Any]] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    too_small: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def gathered_warnings(self, study: Study) -> list[str]:
        """The cells' warnings by kind. A cell without a report has those of its reading."""
        readings = zip(study.names, study.readings, strict=True)
        return gathered({k: self.warnings.get(k, one.warnings) for k, one in readings}, study.kind)

    def findings(self) -> pd.DataFrame:
        """The findings of all cells, by name and question."""
        rows = {
            (name, question): row
            for name, results in self.results.items()
            for question, row in results["findings"].items()
        }
        index = pd.MultiIndex.from_tuples(list(rows), names=["name", "question"])
        return StatementTable(list(rows.values()), index)


class _Cell(NamedTuple):
    name: str
    reading: Reading


def report_cells(
    study: Study,
    settings: Settings,
    origin: Origin,
    in_full: bool,
    figures: bool,
    scheduler: str | None,
) -> CellReports:
    """Make each cell's report, on this machine or on a cluster."""
    cells = {one.name: one for one in map(_Cell, study.names, study.readings)}
    cores = 1 if scheduler else max(effective_n_jobs(settings.n_jobs) // max(len(cells), 1), 1)
    # A cluster's workers have their own R, or none.
    installation = find_installation() if in_full and not scheduler else None
    inner = replace(settings, n_jobs=cores, progress=False)
    task = partial(_report, inner, origin, in_full, figures, installation)
    folders = dict(zip(cells, folder_names(study.names), strict=True))
    files, results, warnings = TemporaryDirectory(prefix="dlnr-"), {}, {}
    errors: dict[str, Failure | None] = {}
    runs = on_cluster(scheduler) if scheduler else nullcontext(on_this_machine(settings.n_jobs))
    with runs as runner:
        for name, done in run_each(task, cells, runner, "Cells", settings.progress):
            report, errors[name] = (None, done) if isinstance(done, Failure) else done
            if report:
                report.write(Path(files.name, folders[name]))
                results[name], warnings[name] = report.results, report.warnings
    failures = {name: error for name in cells if (error := errors[name])}
    return CellReports(
        files=files,
        warnings=warnings,
        folders={name: folders[name] for name in cells if name in results},
        results={name: results[name] for name in cells if name in results},
        failed={k: one.reason for k, one in failures.items() if not one.too_few_points},
        too_small={k: one.reason for k, one in failures.items() if one.too_few_points},
    )


_workers_installation = cache(find_installation)


def _report(
    settings: Settings,
    origin: Origin,
    in_full: bool,
    figures: bool,
    known: Installation | None,
    cell: _Cell,
) -> tuple[Document, Failure | None]:
    """The cell's report, and why the full one failed. The cell then still gets the brief one."""
    failure = None
    if in_full:
        try:
            installation = (lambda: known) if known else _workers_installation
            return full_report(*cell, settings, origin, installation)._document, None
        except Exception as error:
            failure = Failure.of(error)
    return brief_report(*cell, settings, origin, figures), failure
