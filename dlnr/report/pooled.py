"""The models of an analysis, fitted to several patterns together."""

from collections.abc import Sequence
from typing import Any

from dlnr.errors import DlnrError, InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.fitting import estimate_in_full, rates_caution
from dlnr.inference.likelihood import as_patterns
from dlnr.inference.own import rate_names
from dlnr.report.analysis import Fits, Settings, fit_models
from dlnr.report.catalogue import comparable_models
from dlnr.report.conclusions import describe_fits
from dlnr.report.groups import Cell
from dlnr.report.results import fits_results


def joint_fits(cells: Sequence[Cell], settings: Settings) -> tuple[Fits, Fits]:
    """The fits with a rate for each pattern, and those with one for all."""
    if len(cells) < 2:
        raise InputError("It takes two patterns that could be analysed.")
    patterns, subject = as_patterns([c.pattern for c in cells]), tuple(c.subject for c in cells)
    own = _with_own_rates(patterns, subject if len(set(subject)) > 1 else None, settings)
    return own, fit_models(patterns, settings)


def _with_own_rates(
    patterns: Sequence[PointPattern], subject: tuple[str | None, ...] | None, settings: Settings
) -> Fits:
    """Fit each model with a rate for each pattern. One that fails does not stop the others."""
    fits, errors = {}, {}
    for name, model in comparable_models(settings.models, settings.mark, patterns).items():
        try:
            fits[name] = estimate_in_full(model, patterns, None, rate_names(model), subject)
        except DlnrError as error:
            errors[name] = error
    if not (asked := [name for name in settings.models if name in fits]):
        raise errors[settings.models[0]]
    chosen = min(asked, key=lambda name: (fits[name].status == "not converged", fits[name].aic))
    return Fits(fits, {name: str(error) for name, error in errors.items()}, chosen)


def describe_own_rates(fits: Fits) -> str:
    """The range of the rates, and then what is said of any fit."""
    fit = fits.best
    text = fit.describe_own()
    if fit.estimated and fits.by_name["poisson"].aic < fit.aic:
        text += " With a rate for each, Poisson has the lower AIC."
    if fit.subject:
        text += f" The standard errors allow for {len(set(fit.subject))} subjects."
    return f"{text} {describe_fits(fits)}" if fit.estimated else text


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
