"""The report on a study that compares groups."""

import warnings
from typing import Any

import pandas as pd

from dlnr.diagnostics.groups.compare import compare_groups
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.join import join_edges
from dlnr.phrases import count, listing
from dlnr.report.output.document import Drawing, Origin, document, rendered
from dlnr.report.result import Analysis
from dlnr.report.settings import Settings
from dlnr.report.study.cells import CellReports
from dlnr.studies.study import Study

_PERMUTATIONS = 4999
_ROWS = 500  # Of the page's table of cells.


def comparison_report(
    study: Study, cells: CellReports, settings: Settings, origin: Origin
) -> Analysis:
    """Compare the groups. Where that is not possible, the report says why."""
    said = [*study.warnings, *_lacking_reports(cells)]
    missing = f"{count(len(study.failed), study.kind)} could not be used: {listing(study.failed)}."
    if study.failed:
        said.append(f"The comparison is incomplete, since {missing}")
    results: dict[str, Any] = {"comparison": None, "methods": None}
    labels = study.to_frame().reindex(columns=["group", "subject"])
    tables, drawings, tests, head = {"patterns": labels.reset_index()}, {}, {}, []
    try:
        tests["groups"] = test = _compared(study, settings)
    except InputError as error:
        conclusions = {"Comparison": f"There is no comparison. {error}"}
    else:
        questions, said, head = test.to_frame(), [*test.notes, *said], [f"Groups: {test.sizes}."]
        conclusions = {k[0].upper() + k[1:]: text for k, text in questions["statement"].items()}
        results |= _comparison_results(test)
        results["methods"] += f" Of the data, {missing}" if study.failed else ""
        tables, drawings = _tables(test, study.names), _drawings(test)
    results |= {
        "patterns": {
            row["name"]: row | {"warnings": reading.warnings} | cells.results.get(row["name"], {})
            for row, reading in zip(
                tables["patterns"].to_dict("records"), study.readings, strict=True
            )
        },
        "failed": study.failed,
        "failed_reports": cells.failed,
        "notes": study.notes,
        "warnings": said,
        "conclusions": conclusions,
        "settings": settings.that_matter(),
    }
    if study.failed:
        lost = pd.DataFrame(study.failed.items(), columns=["name", "error"])
        tables["patterns"] = pd.concat([tables["patterns"], lost])
    report = document(
        "groups.html",
        results,
        origin,
        rendered(drawings),
        tables,
        measures=tests["groups"].single_valued if tests else [],
        noun=study.kind,
        folders=cells.folders,
        has_subjects=study.subject is not None,
        shown=set(study.names[:_ROWS]),
    )
    paragraphs = [
        *head,
        *(f"{heading}: {text}" for heading, text in report.results["conclusions"].items()),
        *(f"Note: {text}" for text in report.results["warnings"]),
    ]
    return Analysis(cells.findings(), {}, tests, report, drawings, paragraphs, cells.files)


def _lacking_reports(cells: CellReports) -> list[str]:
    """A sentence for each reason why cells lack the report that was asked for."""
    by_reason: dict[tuple[str, bool], list[str]] = {}
    for name, why in (cells.failed | cells.too_small).items():
        by_reason.setdefault((why, name in cells.results), []).append(name)
    return [
        f"Compared, but {'with a short page only' if has_page else 'without a page'}: "
        f"{listing(names)}. {why}"
        for (why, has_page), names in by_reason.items()
    ]


def _compared(study: Study, settings: Settings) -> GroupComparison:
    if not len(study) or (group := study.group) is None:
        raise InputError("No pattern could be read.")
    with warnings.catch_warnings():
        # The result has the warnings, and the page shows them.
        warnings.simplefilter("ignore", DlnrWarning)
        return compare_groups(
            list(map(join_edges, study.patterns)) if study.kind == "cell" else study.patterns,
            group,
            study.subject,
            nsim=settings.nsim or _PERMUTATIONS,
            seed=settings.seed,
            n_jobs=settings.n_jobs,
            mark=settings.asked_mark,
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


def _drawings(test: GroupComparison) -> dict[str, Drawing]:
    size, pairs = len(test.single_valued), len(test.envelope) // len(test.curves)
    return {
        "groups": Drawing(test, (9.5, 3.3 * -(-size // 3)), {"style": "dots"}),
        "k_curves": Drawing(test, (9.5, 3.4 * (pairs // 3 + 1)), {"style": "curves"}),
    }


def _tables(test: GroupComparison, names: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    return {
        "patterns": test.patterns.set_axis(pd.Index(names, name="name")).reset_index(),
        "subjects": test.subjects,
        "comparison": test.to_frame().rename_axis("question").reset_index(),
        "effects": test.effects,
        "k_curves": test.curves.melt(var_name="group", ignore_index=False).reset_index(),
        "k_envelope": test.envelope,
    }
