"""The report on a study that compares groups."""

import warnings
from typing import Any

import pandas as pd

from dlnr.diagnostics.groups.compare import compare_groups
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.errors import DlnrWarning, InputError
from dlnr.phrases import count, listing, sentence
from dlnr.report.output.document import Drawing, Origin, document, rendered
from dlnr.report.result import Analysis
from dlnr.report.settings import Settings
from dlnr.report.study.cells import CellReports
from dlnr.studies.study import Study

_PERMUTATIONS = 4999
_ROWS = 500  # Of the page's table of cells.


def comparison_report(
    study: Study, cells: CellReports, settings: Settings, origin: Origin, permute: str
) -> Analysis:
    """Compare the groups. Where that is not possible, the report says why."""
    said = [*study.warnings, *cells.gathered_warnings(study), *_lacking_reports(cells)]
    missing = f"{count(len(study.failed), study.kind)} could not be used: {listing(study.failed)}."
    if study.failed:
        said.append(f"The comparison is incomplete, since {missing}")
    factors = {"group": "the groups", "strata": "the second factor"} | study.factor_names
    labels = (
        study.to_frame().drop(columns=["points", "length"]).rename(columns={"strata": "stratum"})
    )
    listed = labels.reindex(
        columns=list(dict.fromkeys(["group", "subject", *labels]))
    ).reset_index()
    results: dict[str, Any] = {"comparison": None, "methods": None, "factors": factors}
    tables, drawings, tests, further = {"patterns": listed}, dict[str, Drawing](), {}, {}
    content: dict[str, Any] = {"measures": [], "curves": {}}
    try:
        tests["groups"] = test = _compared(study, settings, permute)
    except InputError as error:
        conclusions = {"Comparison": f"There is no comparison. {error}"}
    else:
        further = _further(test, factors)
        said = [*dict.fromkeys([*test.notes, *_further_warnings(further), *said])]
        conclusions = _statements(test, "")
        for key, (heading, other) in further.items():
            conclusions |= _statements(other, f"{heading}: ")
            results[key] = _comparison_results(other) | {"heading": heading}
        results |= _comparison_results(test)
        results["methods"] += f" Of the data, {missing}" if study.failed else ""
        tables, (drawings, captions) = _tables(test, study.names, further), _drawings(test)
        content = {"measures": test.single_valued, "curves": captions}
    rows = zip(tables["patterns"].to_dict("records"), study.readings, strict=True)
    results |= {
        "patterns": {
            row["name"]: row | {"warnings": reading.warnings} | cells.results.get(row["name"], {})
            for row, reading in rows
        },
        "failed": study.failed,
        "failed_reports": cells.failed,
        "notes": study.notes,
        "warnings": said,
        "conclusions": conclusions,
        "settings": settings.that_matter() | {"permute": permute},
        "further": list(further),
    }
    if study.failed:
        lost = pd.DataFrame(study.failed.items(), columns=["name", "error"])
        tables["patterns"] = pd.concat([tables["patterns"], lost])
    content |= {"noun": study.kind, "folders": cells.folders, "labels": list(labels)}
    content["shown"] = {name: k for k, name in enumerate(study.names[:_ROWS])}
    report = document("groups.html", results, origin, rendered(drawings), tables, **content)
    paragraphs = [
        *(f"Groups: {test.sizes}." for test in tests.values()),
        *(f"{heading}: {text}" for heading, text in report.results["conclusions"].items()),
        *(f"Note: {text}" for text in report.results["warnings"]),
        *(f"Data: {text}" for text in report.results["notes"] if study.kind == "cell"),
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


def _compared(study: Study, settings: Settings, permute: str) -> GroupComparison:
    if not len(study) or (group := study.group) is None:
        raise InputError("No pattern could be read.")
    with warnings.catch_warnings():
        # The result has the warnings, and the page shows them.
        warnings.simplefilter("ignore", DlnrWarning)
        return compare_groups(
            study.patterns,
            group,
            study.subject,
            nsim=settings.nsim or _PERMUTATIONS,
            seed=settings.seed,
            n_jobs=settings.n_jobs,
            strata=study.strata,
            permute=permute,
            mark=settings.asked_mark,
            # A segment's distances start at its own end, and not at the soma.
            extra=["type_density", "profile"] if study.kind == "cell" else ["type_density"],
            rmax=settings.rmax,
            alpha=settings.alpha,
        )


Further = dict[str, tuple[str, GroupComparison]]  # By their keys in the results, with headings.


def _further(test: GroupComparison, factors: dict[str, str]) -> Further:
    found = {
        "paired": ("With the subject as the unit", test.paired),
        "second_factor": (
            f"{sentence(factors['strata'])}, within each level of {factors['group']}",
            test.second_factor,
        ),
    }
    return {key: (heading, other) for key, (heading, other) in found.items() if other}


def _further_warnings(further: Further) -> list[str]:
    return [f"{heading}: {text}" for heading, other in further.values() for text in other.warnings]


def _statements(test: GroupComparison, prefix: str) -> dict[str, str]:
    statements = test.to_frame()["statement"].items()
    return {sentence(f"{prefix}{name}".replace("_", " ")): text for name, text in statements}


def _comparison_results(test: GroupComparison) -> dict[str, Any]:
    names = ["design", "n_assignments", "exact", "least_p", "envelope_level", "sizes"]
    return {name: getattr(test, name) for name in names} | {
        "comparison": test.to_frame().to_dict("index"),
        "by_stratum": None if test.by_stratum is None else test.by_stratum.to_dict("records"),
        "groups": test.groups.to_dict("index"),
        "scales": test.scales._asdict(),
        "methods": test.methods(),
    }


def _drawings(test: GroupComparison) -> tuple[dict[str, Drawing], dict[str, str]]:
    """The figures, and the captions of those with curves."""
    size, pairs = len(test.single_valued), len(test.envelope) // len(test.curves)
    drawings, captions = (
        {"groups": Drawing(test, (9.5, 3.3 * -(-size // 3)), {"style": "dots"})},
        {},
    )
    for name, axes in test._axes.items():
        key = f"{name.lower()}_curves"
        drawings[key] = Drawing(test, (9.5, 3.4 * (pairs // 3 + 1)), {"style": name})
        if test.to_frame()["p_value"].notna()[name]:
            captions[key] = axes.caption
    return drawings, captions


def _tables(
    test: GroupComparison, names: tuple[str, ...], further: Further
) -> dict[str, pd.DataFrame]:
    tables = {
        "patterns": test.patterns.set_axis(pd.Index(names, name="name")).reset_index(),
        "subjects": test.subjects,
        "effects": test.effects,
    }
    for key, one in {"comparison": test, **{k: other for k, (_, other) in further.items()}}.items():
        tables[key] = one.to_frame().rename_axis("question").reset_index()
    for name in test._axes:
        curves, tables[f"{name.lower()}_envelope"] = test.curves_of(name)
        curves = curves.melt(var_name="group", ignore_index=False).reset_index()
        tables[f"{name.lower()}_curves"] = curves
    return tables | ({} if test.by_stratum is None else {"by_stratum": test.by_stratum})
