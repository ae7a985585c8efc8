"""The page of a study that compares groups, and the short page of each of its cells."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dlnr.diagnostics.findings import findings
from dlnr.diagnostics.groups.compare import compare_groups
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import cautions
from dlnr.io.read import Reading
from dlnr.phrases import count, listing
from dlnr.report.analysis import Settings
from dlnr.report.folder import save_figure, write_page
from dlnr.report.results import SCHEMA, versions, write_results

_PERMUTATIONS, _SHUFFLES = 4999, 999
_ROWS = 500  # Of the page's table of cells.


class Cell(NamedTuple):
    """A pattern of a study, with the `results` of its own report if it has one."""

    pattern: PointPattern
    group: str | None
    subject: str | None
    warnings: Sequence[str] = ()
    results: dict[str, Any] | None = None


class Cells(NamedTuple):
    """The cells by name, and why others were left out."""

    done: dict[str, Cell]
    failed: dict[str, str]


def write_brief(
    name: str, reading: Reading, settings: Settings, folder: Path, command: str
) -> dict[str, Any]:
    """Write a page with a cell's map, how it was read, and its findings; return the results."""
    x, nsim = reading.pattern, min(settings.nsim or _SHUFFLES, _SHUFFLES)
    found = findings(
        join_edges(x), nsim, settings.seed, settings.n_jobs, alpha=settings.alpha, progress=False
    )
    results = {
        "name": name,
        "n_points": len(x),
        "total_length": x.network.total_length,
        "unit": x.network.unit,
        "notes": reading.notes,
        "warnings": reading.warnings + cautions(x, reading.jitter),
        "findings": found.to_dict("index"),
    }
    picture = save_figure(folder, "points", x, (7.5, 5.2))
    write_page(
        folder, "brief.html", **results, picture=picture, versions=versions(), command=command
    )
    return results


class Account(NamedTuple):
    """What a study's page says beside the comparison, and how it rewords the library's options."""

    noun: str
    notes: Sequence[str]
    warnings: Sequence[str]
    command: str
    reworded: Callable[[str], str]


def write_comparison(
    cells: Cells, settings: Settings, mark: str | None, account: Account, folder: Path
) -> dict[str, Any]:
    """Compare the groups, and write the page, results.json, figures and tables."""
    said = list(account.warnings)
    missing = (
        f"{count(len(cells.failed), account.noun)} could not be used: {listing(cells.failed)}."
    )
    if cells.failed:
        said.append(f"The comparison is incomplete, since {missing}")
    results: dict[str, Any] = {"schema": SCHEMA, "comparison": None, "methods": None}
    rows = [{"name": k, "group": c.group, "subject": c.subject} for k, c in cells.done.items()]
    tables, figures = {"patterns": pd.DataFrame(rows, columns=["name", "group", "subject"])}, {}
    try:
        test = _compared(list(cells.done.values()), settings, mark)
    except InputError as error:
        conclusions = {"Comparison": f"There is no comparison. {error}"}
    else:
        questions, said = test.to_frame(), [*test.notes, *said]
        conclusions = {k[0].upper() + k[1:]: text for k, text in questions["statement"].items()}
        results |= _comparison_results(test)
        results["methods"] += f" Of the data, {missing}" if cells.failed else ""
        tables = _tables(test, list(cells.done))
        size, pairs = len(questions) - 1, len(test.envelope) // len(test.curves)
        figures = {
            "dots": save_figure(
                folder, "groups", test, (9.5, 6.6 if size == 4 else 3.4), style="dots"
            ),
            "curves": save_figure(
                folder, "k_curves", test, (9.5, 3.4 * (pairs // 3 + 1)), style="curves"
            ),
        }
    shown = tables["patterns"].to_dict("records")
    results |= {
        "patterns": {
            name: row | {"warnings": cell.warnings} | (cell.results or {})
            for (name, cell), row in zip(cells.done.items(), shown, strict=True)
        },
        "failed": cells.failed,
        "notes": account.notes,
        "warnings": list(map(account.reworded, said)),
        "conclusions": conclusions,
        "settings": settings.that_matter(),
        "versions": versions(),
        "command": account.command,
    }
    if cells.failed:
        lost = pd.DataFrame({"name": list(cells.failed), "error": list(cells.failed.values())})
        tables["patterns"] = pd.concat([tables["patterns"], lost])
    write_results(folder, results, tables)
    page = {"cells": cells.done, "rows": shown[:_ROWS], "noun": account.noun, "figures": figures}
    write_page(folder, "groups.html", **results, **page)
    return results


def _compared(cells: list[Cell], settings: Settings, mark: str | None) -> GroupComparison:
    if not cells:
        raise InputError("No pattern could be read.")
    with warnings.catch_warnings():
        # The result has the warnings, and the page shows them.
        warnings.simplefilter("ignore", DlnrWarning)
        return compare_groups(
            [cell.pattern for cell in cells],
            [cell.group for cell in cells],
            None if cells[0].subject is None else [cell.subject for cell in cells],
            nsim=settings.nsim or _PERMUTATIONS,
            seed=settings.seed,
            n_jobs=settings.n_jobs,
            mark=mark,
            rmax=settings.rmax,
            alpha=settings.alpha,
        )


def _comparison_results(test: GroupComparison) -> dict[str, Any]:
    names = ["design", "n_assignments", "exact", "least_p", "envelope_level", "sizes"]
    return {name: getattr(test, name) for name in names} | {
        "comparison": test.to_frame().to_dict("index"),
        "groups": test.groups.to_dict("index"),
        "scales": test.scales._asdict(),
        "methods": test.methods(),
    }


def _tables(test: GroupComparison, names: list[str]) -> dict[str, pd.DataFrame]:
    return {
        "patterns": test.patterns.set_axis(pd.Index(names, name="name")).reset_index(),
        "subjects": test.subjects,
        "comparison": test.to_frame().rename_axis("question").reset_index(),
        "effects": test.effects,
        "k_curves": test.curves.melt(var_name="group", ignore_index=False).reset_index(),
        "k_envelope": test.envelope,
    }
