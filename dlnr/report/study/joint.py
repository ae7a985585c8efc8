"""The report on several patterns without groups, whose models are fitted to all of them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dlnr.errors import DlnrError, InputError
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.fitting import estimate_in_full, rates_caution
from dlnr.inference.likelihood import as_patterns
from dlnr.inference.result import Fit
from dlnr.models.base import Process
from dlnr.phrases import p_phrase
from dlnr.report.fits import Fits, describe_fits, fit_models, fit_tables
from dlnr.report.output.document import Origin, document
from dlnr.report.pattern.conclusions import length_line
from dlnr.report.result import Analysis
from dlnr.report.settings import Settings
from dlnr.report.study.cells import CellReports
from dlnr.studies.study import Study


def joint_report(study: Study, cells: CellReports, settings: Settings, origin: Origin) -> Analysis:
    """Fit the models with a rate for each pattern, and with one for all."""
    failed = {**study.failed, **cells.too_small, **cells.failed}
    names = [name for name in study.names if name not in failed]
    done = {name: cells.results[name] for name in names if name in cells.results}
    rows = [*map(_row, done.values()), *({"name": k, "error": v} for k, v in failed.items())]
    tables, fits, saved = {"patterns": pd.DataFrame(rows)}, {}, {}
    results: dict[str, Any] = {"patterns": done, "failed": failed}
    try:
        separate, pooled = _joint_fits(study, names, settings)
    except DlnrError as error:
        results |= {"own_rates": None, "pooled": None}
        results["conclusions"] = {"Pooled fit": f"There is no pooled fit. {error}"}
    else:
        results |= {"own_rates": _with_rates(separate, names), "pooled": pooled.results()}
        results["conclusions"] = {
            "A rate for each": _describe_separate_rates(separate),
            "Pooled fit": _describe_one_rate(pooled),
        }
        tables |= fit_tables(pooled.by_name)
        tables |= {f"each_{name}": table for name, table in fit_tables(separate.by_name).items()}
        rates = separate.best.own_frame().rename(dict(enumerate(names)), level="pattern")
        tables["each_rates"] = rates.reset_index()
        fits = separate.by_name | {f"{k}, one rate": fit for k, fit in pooled.by_name.items()}
        saved = {"fit": pooled.best, "fit_each": separate.best}
    results |= {
        "notes": study.notes,
        "warnings": [*study.warnings, *cells.gathered_warnings(study)],
    }
    content = {"folders": cells.folders, "size": len(names)}
    report = document("joint.html", results, origin, {}, tables, saved, **content)
    paragraphs = [
        *map(_line, done.values()),
        *(f"{heading}: {text}" for heading, text in report.results["conclusions"].items()),
        *(f"Note: {text}" for text in report.results["warnings"]),
        *(f"Left out: {name}. {why}" for name, why in report.results["failed"].items()),
    ]
    return Analysis(cells.findings(), fits, {}, report, {}, paragraphs, cells.files)


def _joint_fits(study: Study, names: list[str], settings: Settings) -> tuple[Fits, Fits]:
    if len(names) < 2:
        raise InputError("It takes two patterns that could be analysed.")
    by_name = dict(zip(study.names, study.patterns, strict=True))
    patterns = as_patterns([join_edges(by_name[name]) for name in names])
    subjects = () if study.subject is None else tuple(study.subject[names])

    def with_separate_rates(model: Process, x: Sequence[PointPattern]) -> Fit:
        subject = subjects if len(set(subjects)) > 1 else None
        return estimate_in_full(model, x, None, model.rate_parameters(), subject)

    return fit_models(patterns, settings, with_separate_rates), fit_models(patterns, settings)


def _row(one: dict[str, Any]) -> dict[str, Any]:
    fit = one["fits"][one["chosen_model"]]
    return (
        {"name": one["name"], "points": one["n_points"], "length": one["total_length"]}
        | {"poisson_p": one["poisson_test"]["p_value"], "model": one["chosen_model"]}
        | {"status": fit["status"]}
        | fit["params"]
        | {f"{key}_stderr": value for key, value in fit["stderr"].items()}
        | {"residual_p": one["residual_test"]["p_value"]}
    )


def _line(one: dict[str, Any]) -> str:
    poisson, residual = (p_phrase(one[k]["p_value"]) for k in ("poisson_test", "residual_test"))
    return f"{length_line(one)}; Poisson {poisson}, {one['chosen_model']} {residual}"


def _describe_separate_rates(fits: Fits) -> str:
    fit = fits.best
    sentences = [describe_fits(fits)] if fit.estimated else []
    if fit.subject:
        sentences.append(f"The standard errors allow for {len(set(fit.subject))} subjects.")
    return " ".join([*sentences, fit.describe_own()])


def _describe_one_rate(fits: Fits) -> str:
    if rates_caution(fits.best) is None:
        return describe_fits(fits)
    return (
        f"The patterns' rates differ more than the {fits.chosen} model explains. With one rate for "
        "all, that passes for clustering, so no conclusion is drawn from this fit."
    )


def _with_rates(fits: Fits, names: Sequence[str]) -> dict[str, Any]:
    """The fits' numbers, with each pattern's rate under its name."""
    results = fits.results()
    for model, fit in fits.by_name.items():
        values = fit.own_frame()["estimate"].to_numpy().reshape(len(names), -1)
        rows = (dict(zip(fit.each, row, strict=True)) for row in values)
        results["fits"][model]["own"] = dict(zip(names, rows, strict=True))
    return results
