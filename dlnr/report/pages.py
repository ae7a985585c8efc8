"""Writing an analysis, a batch of them, or the simulation study to a folder."""

from pathlib import Path
from typing import Any

import pandas as pd

from dlnr.errors import DlnrError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.comparison import compare
from dlnr.inference.fitting import estimate
from dlnr.inference.profile import likelihood_surface
from dlnr.inference.result import SPANNING_FOREST, Fit
from dlnr.inference.simulation import simulate
from dlnr.inference.simulation_study import MODELS, SimulationStudy, study_network
from dlnr.io.storage.archive import save
from dlnr.io.tables.writing import write_table
from dlnr.report.agreement import parts_of
from dlnr.report.analysis import Analysis, Settings
from dlnr.report.folder import save_figure, write_page
from dlnr.report.groups import Cells
from dlnr.report.pooled import describe_one_rate, describe_own_rates, joint_fits, own_rates_results
from dlnr.report.results import (
    SCHEMA,
    analysis_results,
    fits_results,
    versions,
    write_results,
)
from dlnr.report.rivals import Rivals

_MAP, _CHART, _CHECK = (7.5, 5.2), (6.4, 4.0), (9.5, 3.6)


def write_analysis(analysis: Analysis, folder: Path, command: str) -> dict[str, Any]:
    """Write the page, results.json, figures, tables and the fit; return the results."""
    x, fits, qq = analysis.reading.pattern, analysis.fits, analysis.qq
    panels = len(parts_of(analysis.residual_test))
    wide = _CHART if panels == 1 else (11.0, 3.6 * -(-panels // 3))
    drawings: dict[str, tuple[object, tuple[float, float]]] = {
        "points": (x, _MAP),
        "intensity": (fits.best, _MAP),
        "poisson_test": (analysis.poisson_test, _CHART),
        "residual_test": (analysis.residual_test, (_CHECK[0], _CHECK[1] * min(panels, 5))),
    }
    if qq:
        drawings["qq"] = (qq.get(None, qq), wide)
    drawings |= _rival_drawings(analysis.rivals) if analysis.rivals else {}
    figures = {name: save_figure(folder, name, *drawing) for name, drawing in drawings.items()}
    tables = {
        "points": _points(analysis),
        "findings": analysis.findings.rename_axis("question").reset_index(),
        "poisson_test": analysis.poisson_test.to_frame(),
        "residual_test": analysis.residual_test.to_frame(),
        **_fit_tables(fits.by_name),
    }
    if analysis.rivals:
        tables |= _rival_tables(analysis.rivals)
    if qq:
        frames = [
            plot.distances.assign(**({} if k is None else {"type": k})) for k, plot in qq.items()
        ]
        tables["interevent_distances"] = pd.concat(frames)
    save(fits.best, folder / "fit.dlnr")
    results = analysis_results(analysis, command)
    write_results(folder, results, tables)
    write_page(
        folder,
        "analysis.html",
        **results,
        figures=figures,
        tables=tables,
        spanning_forest=SPANNING_FOREST,
    )
    return results


def _rival_drawings(rivals: Rivals) -> dict[str, tuple[object, tuple[float, float]]]:
    """The checks of the leading rivals, and the hidden rate of the best sound Cox fit."""
    shown = (rivals.adequate or rivals.close)[:2]
    drawings: dict[str, tuple[object, tuple[float, float]]] = {
        f"check_{name}": (rivals.by_name[name].check, _CHECK) for name in shown
    }
    hidden = [
        one.fit for one in rivals.by_name.values() if one.check and one.fit.model.hidden_rate()
    ]
    return drawings | ({"posterior": (hidden[0], _MAP)} if hidden else {})


def _rival_tables(rivals: Rivals) -> dict[str, pd.DataFrame]:
    tables = _fit_tables({name: rival.fit for name, rival in rivals.by_name.items()})
    checks = {name: one.check.p_value for name, one in rivals.by_name.items() if one.check}
    models = tables["models"].assign(check_p=tables["models"]["model"].map(checks))
    return {"rivals": models, "rival_estimates": tables["estimates"]}


def _points(analysis: Analysis) -> pd.DataFrame:
    table, moved = analysis.reading.pattern.to_frame(), analysis.reading.snap_distances
    if moved is not None:
        table.insert(table.shape[1], "snap_distance", moved, allow_duplicates=True)
    return table


def _fit_tables(fits: dict[str, Fit]) -> dict[str, pd.DataFrame]:
    estimates = {name: fit.to_frame() for name, fit in fits.items()}
    return {
        "models": compare(fits).rename_axis("model").reset_index(),
        "estimates": pd.concat(estimates, names=["model", "parameter"]).reset_index(),
    }


def write_batch(cells: Cells, settings: Settings, folder: Path, command: str) -> dict[str, Any]:
    """Fit several analysed patterns together, with own rates and with one, and write the page."""
    done, failed = {k: cell.results for k, cell in cells.done.items() if cell.results}, cells.failed
    rows = [
        {"name": name, "points": one["n_points"], "length": one["total_length"]}
        | {"poisson_p": one["poisson_test"]["p_value"], "model": one["chosen_model"]}
        | {"status": (fit := one["fits"][one["chosen_model"]])["status"]}
        | fit["params"]
        | {f"{key}_stderr": value for key, value in fit["stderr"].items()}
        | {"residual_p": one["residual_test"]["p_value"]}
        for name, one in done.items()
    ]
    tables = {"patterns": pd.DataFrame(rows + [{"name": k, "error": v} for k, v in failed.items()])}
    results: dict[str, Any] = {"schema": SCHEMA, "patterns": done, "failed": failed}
    try:
        own, pooled = joint_fits(list(cells.done.values()), settings)
    except DlnrError as error:
        results |= {"own_rates": None, "pooled": None}
        conclusions = {"Pooled fit": f"There is no pooled fit. {error}"}
    else:
        results["own_rates"] = own_rates_results(own, list(done))
        results["pooled"] = fits_results(pooled)
        conclusions = {
            "A rate for each": describe_own_rates(own),
            "Pooled fit": describe_one_rate(pooled),
        }
        tables |= _fit_tables(pooled.by_name)
        tables |= {f"each_{name}": table for name, table in _fit_tables(own.by_name).items()}
        rates = own.best.own_frame().rename(dict(enumerate(done)), level="pattern")
        tables["each_rates"] = rates.reset_index()
        save(pooled.best, folder / "fit.dlnr")
        save(own.best, folder / "fit_each.dlnr")
    results |= {"conclusions": conclusions, "versions": versions(), "command": command}
    write_results(folder, results, tables)
    write_page(folder, "batch.html", **results, tables=tables)
    return results


def write_study(study: SimulationStudy, folder: Path, seed: int, command: str) -> None:
    """Write the estimates, their summary, and the paper's figures."""
    sizes = int(study.estimates["size"].max())
    write_table(study.estimates, folder / "estimates.csv")
    write_table(study.summary(), folder / "summary.csv")
    model = MODELS["self-correcting"][0]
    example: PointPattern = simulate(
        model, study_network(study.network, max(sizes // 2 + 1, 3)), seed=seed
    )
    fit = estimate(model.with_values({"mu": None, "alpha": None}), [example])
    correcting, scatter = {"model": "self-correcting"}, (11.0, 2.8 * -(-sizes // 4))
    figures = {
        "network": save_figure(folder, "network", study_network(study.network, 1), (7.0, 3.0)),
        "hawkes": save_figure(folder, "hawkes_boxes", study, (11.0, 6.5)),
        "correcting": save_figure(folder, "self_correcting_boxes", study, (8.5, 6.5), **correcting),
        "scatter": save_figure(
            folder, "self_correcting_scatter", study, scatter, style="scatter", **correcting
        ),
        "contours": save_figure(
            folder,
            "self_correcting_contours",
            likelihood_surface(fit, "mu", "alpha", size=141),
            (6.4, 4.5),
        ),
    }
    write_page(
        folder,
        "study.html",
        study=study,
        outcomes=study.outcomes(),
        figures=figures,
        example=example,
        versions=versions(),
        command=command,
    )
