"""The models that an analysis was asked for: their fits, their tables and their sentences."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dlnr.errors import DlnrError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import fit_cautions
from dlnr.inference.comparison import compare
from dlnr.inference.fitting import estimate
from dlnr.inference.result import Fit
from dlnr.models.base import Process
from dlnr.phrases import number
from dlnr.report.catalogue import EXCITATION, comparable_models
from dlnr.report.results import fit_results
from dlnr.report.settings import Settings

# Models that only differ in how they explain unevenness often lie this far apart by chance.
CLEAR_AIC = 10.0
SOME_AIC = 2.0


@dataclass(frozen=True)
class Fits:
    """Fits by name, why others failed, and the name of the best of those that were asked for."""

    by_name: dict[str, Fit]
    failures: dict[str, str]
    chosen: str

    @property
    def best(self) -> Fit:
        """The chosen fit."""
        return self.by_name[self.chosen]

    def results(self) -> dict[str, Any]:
        """The numbers of all fits."""
        by_name = {name: fit_results(fit) for name, fit in self.by_name.items()}
        return {"fits": by_name, "failed_fits": self.failures, "chosen_model": self.chosen}


def fit_models(
    patterns: Sequence[PointPattern],
    settings: Settings,
    method: Callable[[Process, Sequence[PointPattern]], Fit] = estimate,
) -> Fits:
    """Fit each model. One that does not suit the data does not stop the others."""
    fits, failures = {}, {}
    for name, model in comparable_models(settings.models, settings.mark, patterns).items():
        try:
            fits[name] = method(model, patterns)
        except DlnrError as error:
            failures[name] = error
    asked = [name for name in settings.models if name in fits]
    if not asked:
        raise failures[settings.models[0]]
    chosen = min(asked, key=lambda name: (fits[name].status == "not converged", fits[name].aic))
    return Fits(fits, {name: str(error) for name, error in failures.items()}, chosen)


def doubts_of(fit: Fit, jitter: float | None) -> tuple[str, ...]:
    """Why no conclusion may be drawn from a fit; empty if there is no reason."""
    return (*fit.problems, *fit_cautions(fit, jitter))


def fit_tables(fits: Mapping[str, Fit]) -> dict[str, pd.DataFrame]:
    """A table of the models, and one of their estimates."""
    estimates = {name: fit.to_frame() for name, fit in fits.items()}
    return {
        "models": compare(fits).rename_axis("model").reset_index(),
        "estimates": pd.concat(estimates, names=["model", "parameter"]).reset_index(),
    }


def describe_fits(fits: Fits, jitter: float | None = None) -> str:
    """The chosen model's estimates, and how it compares."""
    fit, sentences = fits.best, []
    values = [
        f"{name} = {number(fit.params[name])}" + (f" ± {error:.2g}" if error > 0 else "")
        for name, error in fit.stderr.items()
    ]
    if len(values) > 6:
        sentences.append(f"The {fits.chosen} model has {len(values)} parameters.")
    else:
        note = " (± one standard error)" if any("±" in value for value in values) else ""
        sentences.append(f"The {fits.chosen} model has {', '.join(values)}{note}.")
    if doubts_of(fit, jitter):
        sentences += ["This fit has problems, so no conclusion is drawn from it.", *fit.problems]
    elif fits.chosen != "poisson":
        sentences.append(_against_poisson(fit, fits.by_name["poisson"].aic - fit.aic))
    for name, other in fits.by_name.items():
        if name not in (fits.chosen, "poisson"):
            status = "" if other.status == "converged" else f" ({other.status})"
            sentences.append(
                f"The {name} model's AIC differs by {other.aic - fit.aic:+,.1f}{status}."
            )
    sentences += [f"The {k} model could not be fitted. {why}" for k, why in fits.failures.items()]
    return " ".join(sentences)


def _against_poisson(fit: Fit, gain: float) -> str:
    text = f"Its AIC is {abs(gain):,.1f} {'below' if gain > 0 else 'above'} Poisson's, so it fits "
    if gain <= SOME_AIC:
        return f"{text}no better."
    text += "clearly better." if gain >= CLEAR_AIC else "somewhat better."
    return f"{text} {EXCITATION.reservation}" if fit.model.kernels() else text
