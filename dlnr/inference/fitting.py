"""Maximum likelihood."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from dlnr.arrays import Bools, Floats, frozen
from dlnr.checks import check_type
from dlnr.errors import DlnrWarning, InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import fit_cautions
from dlnr.inference.likelihood import Patterns, as_patterns
from dlnr.inference.newton import FLAT, Summit
from dlnr.inference.objective import Objective
from dlnr.inference.result import AnyProcess, Fit
from dlnr.models.base import Process
from dlnr.phrases import count

_NARROW = 3.0  # The ratio of a bump's outer quartiles. An exponential's is 4.8.
_CHANCE_GAIN = 8.0  # What a search for a bump rarely adds to a Poisson pattern's log-likelihood.


def fit(
    model: AnyProcess | Fit[AnyProcess], x: Patterns, start: Mapping[str, float] | None = None
) -> Fit[AnyProcess]:
    """Estimate the parameters that the model leaves out, by maximum likelihood.

    A fit that ends on a boundary, on a ridge or without converging warns, says so in its `status`
    and `summary`, and has NaN for the standard errors that would mislead. A fit also warns if a
    range is within the precision of the positions; see `cautions`.

    Parameters
    ----------
    model : Model, Cox or Fit
        Parameters that are given are held fixed. Give all but one for a marginal fit. A fit stands
        for the model as it was given then.
    x : PointPattern or list of them
        Several patterns are taken as independent, with the same parameters.
    start : dict, optional
        Starting values to try beside the automatic ones.

    Examples
    --------
    >>> import dlnr
    >>> hawkes = fit(dlnr.Hawkes(), dlnr.datasets.dendrite())
    >>> {name: round(value, 4) for name, value in hawkes.params.items()}
    {'mu': 0.1107, 'alpha': 0.5964, 'kappa': 0.0426}
    """
    model = model.template if isinstance(model, Fit) else model
    check_type("model", model, Process)
    patterns = as_patterns(x)
    result = estimate(model.for_data(patterns), patterns, start)
    if said := [*result.problems, *fit_cautions(result)]:
        warnings.warn(" ".join(said), DlnrWarning, stacklevel=2)
    return result


def estimate(
    template: AnyProcess, patterns: Sequence[PointPattern], start: Mapping[str, float] | None = None
) -> Fit[AnyProcess]:
    """Fit without warning, for callers that count the outcomes of many fits."""
    objective = Objective(template, patterns)
    names, n_points = objective.names, sum(map(len, patterns))
    if n_points < len(names):
        raise TooFewPointsError(
            f"Too few points: {n_points} cannot determine the {count(len(names), 'parameter')} "
            f"{', '.join(names)}. Fix some, or pool several patterns."
        )
    if start:
        template.with_values(start)  # Checks the names and the values.
    summit = objective.climb(start)
    with np.errstate(all="ignore"):
        values = objective.values(summit.position)
        model = template.with_values(values)
        if summit.value == -np.inf:
            for cut in objective.cuts:
                model.log_likelihood(cut)  # A user's function that is at fault says so itself.
            raise InputError(
                f"The data are impossible under {model!r}, where the fit starts: a point has "
                "intensity zero, a mark has density zero, or the intensity overflows. Check the "
                "fixed parameters and the unit of length, or pass start=."
            )
        covariance, flat = _covariance(objective, summit)
    height = summit.value
    if model.hidden_rate():  # The climb took the numerical error on trust; this checks it.
        height = sum(model.log_likelihood(cut) for cut in objective.cuts)
    on_boundary = objective.bounds.reached(summit.position)
    status = _status(summit, on_boundary, flat)
    if status != "not converged" and _is_chance_peak(objective, model, patterns, height):
        status, covariance = "chance peak", np.full_like(covariance, np.nan)
    return Fit(
        model=model,
        template=template,
        patterns=tuple(patterns),
        estimated=tuple(names),
        estimates=frozen(np.array(list(values.values()))),
        covariance=frozen(covariance),
        log_likelihood=float(height),
        status=status,
        on_boundary=tuple(np.array(names, str)[on_boundary].tolist()),
        on_ridge=tuple(np.array(names, str)[flat].tolist()),
    )


def _status(summit: Summit, on_boundary: Bools, flat: Bools) -> str:
    if not summit.converged:
        return "not converged"
    dropped_out = np.abs(np.diag(summit.curvature)[flat[summit.free]]) < 1e-12
    if flat.any() and not (on_boundary.any() and dropped_out.all()):
        return "ridge"
    return "boundary" if on_boundary.any() else "converged"


def _is_chance_peak(
    objective: Objective, model: Process, patterns: Sequence[PointPattern], height: float
) -> bool:
    """Whether a kernel of free shape has become a bump that gains no more than chance would.

    A bump can sit at so many distances that one of them fits any pattern well, which neither AIC
    nor standard errors allow for.
    """
    template, fitted, values = objective.model, model.kernels(), model.parameters()
    bumps = [
        name
        for name, kernel in template.kernels().items()
        if len(kernel.shapes()) > 1
        and name in objective.names
        and values[name].value
        and fitted[name].quartiles[2] < _NARROW * fitted[name].quartiles[0]
    ]
    if not bumps:
        return False
    # Without its alpha a kernel plays no part, so it may stay as it is.
    idle = {
        k: v.value for k, v in values.items() if k.split("[")[0] in fitted[bumps[0]].parameters()
    }
    without = Objective(template.with_values(idle | dict.fromkeys(bumps, 0.0)), patterns)
    return bool(height - without.climb().value < _CHANCE_GAIN + (len(bumps) - 1) / 2)


def _covariance(objective: Objective, summit: Summit) -> tuple[Floats, Bools]:
    """The inverse of the observed information where it has a meaning, and who is on a ridge."""
    size, free = len(objective.names), summit.free
    covariance, flat = np.full((size, size), np.nan), np.zeros(size, np.bool_)
    if not free.any():
        return covariance, flat
    unit = objective.unit(summit.position)[free]
    sharpness, axes = np.linalg.eigh(summit.curvature * np.outer(unit, unit))
    flat[free] = (axes[:, sharpness <= FLAT] ** 2).sum(axis=1) > 1e-4
    if summit.converged:
        # A weak direction still widens the errors of the rest. Only one lost in noise is left out.
        firm = sharpness > 1e-4 * FLAT
        spread = objective.jacobian(summit.position)[np.ix_(free, free)] @ (
            unit[:, None] * axes[:, firm]
        )
        covariance[np.ix_(free, free)] = spread / sharpness[firm] @ spread.T
        covariance[flat] = covariance[:, flat] = np.nan
    return covariance, flat
