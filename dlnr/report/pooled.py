"""The models of an analysis, fitted to several patterns together."""

from collections.abc import Sequence
from typing import Any

from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.fitting import estimate_in_full, rates_caution
from dlnr.inference.likelihood import as_patterns
from dlnr.inference.own import rate_names
from dlnr.inference.result import Fit
from dlnr.models.base import Process
from dlnr.report.analysis import Fits, Settings, fit_models
from dlnr.report.conclusions import describe_fits
from dlnr.report.groups import Cell
from dlnr.report.results import fits_results


def joint_fits(cells: Sequence[Cell], settings: Settings) -> tuple[Fits, Fits]:
    """The fits with a rate for each pattern, and those with one for all."""
    if len(cells) < 2:
        raise InputError("It takes two patterns that could be analysed.")
    patterns, subject = as_patterns([c.pattern for c in cells]), tuple(c.subject for c in cells)
    subjects = subject if len(set(subject)) > 1 else None

    def with_own_rates(model: Process, x: Sequence[PointPattern]) -> Fit:
        return estimate_in_full(model, x, None, rate_names(model), subjects)

    return fit_models(patterns, settings, with_own_rates), fit_models(patterns, settings)


def describe_own_rates(fits: Fits) -> str:
    """What is said of any fit, and the range of the rates."""
    fit = fits.best
    sentences = [describe_fits(fits)] if fit.estimated else []
    if fit.subject:
        sentences.append(f"The standard errors allow for {len(set(fit.subject))} subjects.")
    return " ".join([*sentences, fit.describe_own()])


def describe_one_rate(fits: Fits) -> str:
    """What the fit with one rate shows, which is nothing if the rates differ."""
    if rates_caution(fits.best) is None:
        return describe_fits(fits)
    return (
        f"The patterns' rates differ more than the {fits.chosen} model explains. With one rate for "
        "all, that passes for clustering, so no conclusion is drawn from this fit."
    )


def own_rates_results(fits: Fits, names: Sequence[str]) -> dict[str, Any]:
    """The fits' numbers, with each pattern's own values under its name."""
    results = fits_results(fits)
    for model, fit in fits.by_name.items():
        values = fit.own_frame()["estimate"].to_numpy().reshape(len(names), -1)
        rows = (dict(zip(fit.each, row, strict=True)) for row in values)
        results["fits"][model]["own"] = dict(zip(names, rows, strict=True))
    return results
