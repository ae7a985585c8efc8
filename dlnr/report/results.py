"""An analysis as plain data, for results.json."""

import json
import math
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.geometry.join import join_edges
from dlnr.inference.result import Fit
from dlnr.io.tables.writing import write_table
from dlnr.r.installation import Installation
from dlnr.report.agreement import parts_of
from dlnr.report.analysis import Analysis, Fits
from dlnr.report.conclusions import conclusions
from dlnr.report.rivals import Rivals

SCHEMA = 1


def as_json(data: Any) -> str:
    """Strict JSON, in which what is not a finite number is null."""
    return json.dumps(_plain(data), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def write_results(folder: Path, results: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    """Write results.json, and each table to ``tables/``."""
    for name, table in tables.items():
        write_table(table, folder / "tables" / f"{name}.csv")
    (folder / "results.json").write_text(as_json(results), "utf-8")


def _plain(value: Any) -> Any:
    value = value.tolist() if isinstance(value, (np.ndarray, np.generic)) else value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def versions(installation: Installation | None = None) -> dict[str, str]:
    """The software that the numbers depend on."""
    found = {name: metadata.version(name) for name in ("dlnr", "numpy", "scipy", "numba")}
    in_r = installation.versions if installation and installation.has_spatstat else {}
    return found | {"Python": platform.python_version()} | {k: v for k, v in in_r.items() if v}


def fit_results(fit: Fit) -> dict[str, Any]:
    """A fit's numbers."""
    names = "n_points params stderr log_likelihood aic bic converged status problems engine"
    return {
        "total_length": sum(x.network.total_length for x in fit.patterns),
        "unit": fit.patterns[0].network.unit,
    } | {name: getattr(fit, name) for name in names.split()}


def fits_results(fits: Fits) -> dict[str, Any]:
    """All fits by name."""
    by_name = {name: fit_results(fit) for name, fit in fits.by_name.items()}
    return {"fits": by_name, "failed_fits": fits.failures, "chosen_model": fits.chosen}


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
        | {"problems": one.doubts, "check": one.check and _test_results(one.check)}
        for name, one in rivals.by_name.items()
    }
    return {"fits": fits, "failed_fits": rivals.failures, "adequate": rivals.adequate}


def analysis_results(analysis: Analysis, command: str) -> dict[str, Any]:
    """Everything but the curves, which are in the tables."""
    x, agreement = analysis.reading.pattern, analysis.agreement()
    network, gaps = x.network, analysis.gap_test
    return {
        "schema": SCHEMA,
        "name": analysis.name,
        "n_points": len(x),
        "total_length": network.total_length,
        "unit": network.unit,
        "network": {
            "kind": network.kind,
            "vertices": network.n_vertices,
            "edges": network.n_edges,
            "joined_edges": join_edges(network).n_edges,
        },
        "notes": analysis.reading.notes,
        "warnings": analysis.reading.warnings + analysis.cautions,
        "findings": analysis.findings.to_dict("index"),
        "poisson_test": _test_results(analysis.poisson_test),
        **fits_results(analysis.fits),
        "residual_test": _test_results(analysis.residual_test),
        "gap_test": {
            "statistic": gaps and gaps.statistic,
            "p_value": gaps and gaps.p_value,
        },
        "qq": [{"label": label, "p_value": qq.band.p_value} for label, qq in analysis.qq.items()],
        "rivals": analysis.rivals and _rivals_results(analysis.rivals),
        "r_checks": [one._asdict() | {"agrees": one.agrees} for one in agreement.checks],
        "conclusions": conclusions(analysis),
        "settings": analysis.settings.that_matter(),
        "versions": versions(agreement.installation),
        "command": command,
    }
