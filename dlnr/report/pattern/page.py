"""The report on one pattern: its figures, its tables and its results."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from dlnr.diagnostics.questions.question import Chart
from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.geometry.join import join_edges
from dlnr.inference.cautions import cautions
from dlnr.inference.result import SPANNING_FOREST
from dlnr.io.read import Reading
from dlnr.r.installation import Installation
from dlnr.report.catalogue import RIVALS
from dlnr.report.fits import fit_tables
from dlnr.report.output.document import (
    CHART,
    MAP,
    WIDE,
    Document,
    Drawing,
    Origin,
    document,
    rendered,
)
from dlnr.report.pattern.agreement import parts_of
from dlnr.report.pattern.conclusions import conclusions, length_line
from dlnr.report.pattern.findings import Findings, findings_of
from dlnr.report.pattern.rivals import Rivals
from dlnr.report.pattern.steps import Steps, run_steps
from dlnr.report.pattern.verdict import verdict
from dlnr.report.progress import announcing
from dlnr.report.result import Analysis
from dlnr.report.results import fit_results, versions
from dlnr.report.settings import Settings


def full_report(
    name: str,
    reading: Reading,
    settings: Settings,
    origin: Origin,
    installation: Callable[[], Installation],
) -> Analysis:
    """The findings, the paper's steps, the rival models and the check in R."""
    with (
        announcing(settings.progress) as announce,
        run_steps(reading, settings, installation, announce) as steps,
    ):
        announce("Drawing the figures")
        drawings = _drawings(steps)
        images = rendered(drawings)
        announce("Checking the results in R")
        results = _overview(name, reading, steps.cautions, steps.findings) | _results(steps)
    report = document(
        "analysis.html",
        results,
        origin,
        images,
        _tables(steps),
        {"fit": steps.fits.best},
        effects=dict.fromkeys(effect for effects in RIVALS.values() for effect in effects),
        spanning_forest=SPANNING_FOREST,
        verdict=steps.rivals and verdict(steps.rivals),
        of_baseline=steps.rivals.baseline_coefficients if steps.rivals else [],
        **_content(steps.findings, drawings),
    )
    rivals = steps.rivals.by_name if steps.rivals else {}
    fits = {
        steps.rivals.label(k): rivals[k].fit for k in rivals if steps.rivals
    } | steps.fits.by_name
    tests = {
        "poisson": steps.poisson_test,
        "residuals": steps.residual_test,
        "gaps": steps.gap_test,
        "qq": steps.qq.get(None, steps.qq),
    } | {f"check of {steps.rivals.label(k)}": rivals[k].check for k in rivals if steps.rivals}
    made = {key: test for key, test in tests.items() if test}
    data = origin.spelled(" ".join([*reading.notes, *reading.warnings]))
    paragraphs = {"In short": results["short_answer"], "Data": data} | report.results["conclusions"]
    lines = [length_line(results), *(f"{k}: {text}" for k, text in paragraphs.items() if text)]
    return Analysis(steps.findings.table, fits, made, report, drawings, lines)


def brief_report(
    name: str, reading: Reading, settings: Settings, origin: Origin, figures: bool
) -> Document:
    """A cell's map, how it was read, and its findings."""
    x = reading.pattern
    found = findings_of(x, settings)
    drawings = {"points": Drawing(x, MAP)} | found.drawings() if figures else {}
    results = _overview(name, reading, cautions(x, reading.jitter), found)
    images, content = rendered(drawings, outlined=True), _content(found, drawings)
    return document("brief.html", results, origin, images, {}, **content)


def _content(findings: Findings, drawings: dict[str, Drawing]) -> dict[str, Any]:
    """What the page's part on the findings needs beside the results."""
    captions = {
        k: one.subject.caption for k, one in drawings.items() if isinstance(one.subject, Chart)
    }
    return {"sections": findings.sections(), "captions": captions, "alpha": findings.alpha}


def _overview(
    name: str, reading: Reading, cautions: tuple[str, ...], findings: Findings
) -> dict[str, Any]:
    network = reading.pattern.network
    return {
        "name": name,
        "n_points": len(reading.pattern),
        "total_length": network.total_length,
        "unit": network.unit,
        "network": {
            "kind": network.kind,
            "vertices": network.n_vertices,
            "edges": network.n_edges,
            "joined_edges": join_edges(network).n_edges,
        },
        "notes": reading.notes,
        "warnings": reading.warnings + cautions + findings.warnings,
        "short_answer": findings.short_answer(),
        "findings": findings.table.to_dict("index"),
        "pooling": findings.pooling,
        "mark": findings.mark,
        "mark_findings": findings.mark_table.to_dict("index"),
    }


def _results(steps: Steps) -> dict[str, Any]:
    """Everything but the curves, which are in the tables. This waits for R."""
    agreement, gaps = steps.agreement(), steps.gap_test
    return {
        "poisson_test": _test_results(steps.poisson_test),
        **steps.fits.results(),
        "residual_test": _test_results(steps.residual_test),
        "gap_test": {"statistic": gaps and gaps.statistic, "p_value": gaps and gaps.p_value},
        "qq": [{"label": label, "p_value": qq.band.p_value} for label, qq in steps.qq.items()],
        "rivals": steps.rivals and _rivals_results(steps.rivals),
        "r_checks": [one.to_dict() for one in agreement.checks],
        "conclusions": conclusions(steps),
        "settings": steps.settings.that_matter(),
        "versions": versions(agreement.installation),
    }


def _test_results(test: Envelope | CombinedEnvelope) -> dict[str, Any]:
    names = ["p_value", "p_interval", "rejected", "kind", "alpha", "nsim", "engine"]
    curves = [
        {
            "label": label,
            "engine": part.function.engine,
            "r_max": part.r[-1],
            "outside": [
                dict(zip(["side", "from", "to"], e, strict=True)) for e in part.excursions()
            ],
        }
        for label, part in parts_of(test).items()
    ]
    return {name: getattr(test, name) for name in names} | {"curves": curves}


def _rivals_results(rivals: Rivals) -> dict[str, Any]:
    fits = {
        name: fit_results(one.fit)
        | {"label": rivals.label(name), "reduces": one.reduces}
        | {"problems": one.doubts, "check": one.check and _test_results(one.check)}
        for name, one in rivals.by_name.items()
    }
    return {
        "fits": fits,
        "failed_fits": rivals.failures,
        "adequate": rivals.adequate,
        "baseline": rivals.baseline.covariates,
    }


def _drawings(steps: Steps) -> dict[str, Drawing]:
    panels = len(parts_of(steps.residual_test))
    drawings = {
        "points": Drawing(steps.reading.pattern, MAP),
        "intensity": Drawing(steps.fits.best, MAP),
        "poisson_test": Drawing(steps.poisson_test, CHART),
        "residual_test": Drawing(steps.residual_test, (WIDE[0], WIDE[1] * min(panels, 5))),
    }
    drawings |= steps.findings.drawings()
    if qq := steps.qq:
        size = CHART if panels == 1 else (11.0, 3.6 * -(-panels // 3))
        drawings["qq"] = Drawing(qq.get(None, qq), size)
    if rivals := steps.rivals:
        for name in (rivals.adequate or rivals.close)[:2]:
            if (check := rivals.by_name[name].check) is not steps.residual_test:
                drawings[f"check_{name}"] = Drawing(check, WIDE)
        fits = (one.fit for one in rivals.by_name.values() if one.check)
        if cox := next((fit for fit in fits if not fit.model.has_intensity), None):
            drawings["posterior"] = Drawing(cox, MAP)
    return drawings


def _tables(steps: Steps) -> dict[str, pd.DataFrame]:
    points = steps.reading.pattern.to_frame()
    if (moved := steps.reading.snap_distances) is not None:
        points.insert(points.shape[1], "snap_distance", moved, allow_duplicates=True)
    tables = {
        "points": points,
        "findings": steps.findings.table.rename_axis("question").reset_index(),
        "poisson_test": steps.poisson_test.to_frame(),
        "residual_test": steps.residual_test.to_frame(),
        **fit_tables(steps.fits.by_name),
    }
    if steps.findings.mark is not None:
        tables["mark_findings"] = steps.findings.mark_table.rename_axis("question").reset_index()
    if steps.rivals:
        rivals = steps.rivals.by_name
        models, estimates = fit_tables({name: one.fit for name, one in rivals.items()}).values()
        checks = {name: one.check.p_value for name, one in rivals.items() if one.check}
        tables["rivals"] = models.assign(check_p=models["model"].map(checks))
        tables["rival_estimates"] = estimates
    if steps.qq:
        tables["interevent_distances"] = pd.concat(
            qq.distances.assign(**({} if k is None else {"type": k})) for k, qq in steps.qq.items()
        )
    return tables
