"""Maximum likelihood estimation."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from dlnr.arrays import Bools, Floats, frozen
from dlnr.checks import check_type
from dlnr.errors import DlnrWarning, InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.splitting import Labels, labels_of
from dlnr.inference import per_pattern, pooled_errors
from dlnr.inference.cautions import fit_cautions
from dlnr.inference.likelihood import Patterns, as_patterns, log_likelihood
from dlnr.inference.newton import FLAT, Optimum
from dlnr.inference.objective import Objective
from dlnr.inference.per_pattern import AnyObjective, PerPatternObjective, objective_of
from dlnr.inference.result import AnyProcess, Fit
from dlnr.models.base import Process
from dlnr.models.parts.parameters import stem
from dlnr.phrases import count

_NARROW = 3.0  # The ratio of a bump's outer quartiles. An exponential's is 4.8.
_CHANCE_GAIN = 8.0  # What a search for a bump rarely adds to a Poisson pattern's log-likelihood.
_MOST_ERROR = 0.5  # In the log-likelihood that was maximised. Beyond it, the estimates are off.
_RATES_LEVEL, _RATES_PATTERNS = 0.01, 50  # Of the test for equal rates, and the patterns in it.


def fit(
    model: AnyProcess | Fit[AnyProcess],
    x: Patterns,
    start: Mapping[str, float] | None = None,
    *,
    each: str | Sequence[str] | None = None,
    subject: Labels | None = None,
) -> Fit[AnyProcess]:
    """Estimate the parameters that the model leaves out, by maximum likelihood.

    A fit that ends on a boundary, on a ridge or without converging warns, says so in its `status`
    and `summary`, and has NaN for the standard errors that would mislead. A fit also warns if a
    range is within the precision of the positions; see `cautions`. So does one in which patterns
    share a rate though theirs differ, or are so short that per-pattern rates bias the rest. A
    Poisson fit with covariates warns if the counts vary so much that its intervals are too narrow.

    The work of a fit is limited by a count, never by the clock. A fit that reaches the limit has
    the status "not converged".

    Parameters
    ----------
    model : Model, Cox or Fit
        Parameters that are given are held fixed. Give all but one for a marginal fit. A fit stands
        for the model as it was given then.
    x : PointPattern or list of them
        Several patterns are taken as independent, with the same parameters but for `each`.
    start : dict, optional
        Starting values to try beside the automatic ones.
    each : str or list of str, optional
        Parameters of which each pattern has its own value. "mu" is the rate of any built-in model:
        Poisson's ``rate``, a trend's ``intercept``, or ``mu`` of every type. The self-correcting
        model's is ``baseline``. `Fit.own_frame` has the values, and `Fit.params` the shared ones.
    subject : list of labels, or str, optional
        The animal that each pattern came from, or a column of the edge data that says so. The
        shared parameters' standard errors then come from leaving out one subject at a time.

    Returns
    -------
    Fit
        The estimates, their covariance, the log-likelihood and the status.

    See Also
    --------
    Fit, compare, profile_intervals, residual_test, cautions

    References
    ----------
    Rasmussen and Christensen, Section 3, for the likelihood.
    McCullagh and Tibshirani (1990), for the bias that per-pattern parameters cause.

    Examples
    --------
    >>> import dlnr
    >>> hawkes = fit(dlnr.Hawkes(), dlnr.datasets.dendrite())
    >>> {name: round(value, 4) for name, value in hawkes.params.items()}
    {'mu': 0.1107, 'alpha': 0.5964, 'kappa': 0.0426}
    """
    if isinstance(model, Fit):
        each = model.each if each is None else each
        model = model.template
    check_type("model", model, Process)
    patterns = as_patterns(x)
    template = model.for_data(patterns)
    subjects = None if subject is None else tuple(labels_of(patterns, subject, "subject"))
    if subjects is not None and len(set(subjects)) < 2:
        raise InputError("Standard errors that allow for subjects need two subjects at least.")
    names = per_pattern.checked_names(template, each)
    result = estimate_in_full(template, patterns, start, names, subjects)
    notes = *result.problems, *fit_cautions(result), rates_caution(result)
    if message := " ".join(filter(None, [*notes, *result._interval_cautions])):
        warnings.warn(message, DlnrWarning, stacklevel=2)
    return result


def estimate(
    template: AnyProcess,
    patterns: Sequence[PointPattern],
    start: Mapping[str, float] | None = None,
    each: tuple[str, ...] = (),
) -> Fit[AnyProcess]:
    """Fit without warning, for callers that count the outcomes of many fits."""
    return _maximised(template, patterns, start, each)[0]


def estimate_in_full(
    template: AnyProcess,
    patterns: Sequence[PointPattern],
    start: Mapping[str, float] | None,
    each: tuple[str, ...],
    subject: tuple[Hashable, ...] | None = None,
) -> Fit[AnyProcess]:
    """`estimate`, with the per-pattern parameters' errors and bias, and errors across subjects."""
    result, objective = _maximised(template, patterns, start, each)
    if isinstance(objective, Objective):
        if subject is None:
            return result
        objective = PerPatternObjective(template, patterns, ())
        objective.solve_at(result.params)
    objective.budget.lift()  # What follows takes a fixed number of inner maximisations.
    with np.errstate(all="ignore"):
        bias = pooled_errors.bias(result, objective) if each else None
        if subject:
            covariance = pooled_errors.jackknife_covariance(result, objective, subject)
            result = replace(result, covariance=frozen(covariance), subject=subject)
        if bias is not None:
            stderr = pooled_errors.per_pattern_stderr(objective, result.covariance)
            result = replace(result, own_stderr=frozen(stderr), bias=frozen(bias))
    return result


def _maximised(
    template: AnyProcess,
    patterns: Sequence[PointPattern],
    start: Mapping[str, float] | None,
    each: tuple[str, ...],
) -> tuple[Fit[AnyProcess], AnyObjective]:
    objective = objective_of(template, patterns, each)
    names, n_points = objective.names, sum(map(len, patterns))
    if n_points < len(needed := [*each, *names]):
        raise TooFewPointsError(
            f"Too few points: {n_points} cannot determine the {count(len(needed), 'parameter')} "
            f"{', '.join(needed)}. Give some a value, or pool several patterns."
        )
    if start:
        template.with_values(start)  # Checks the names and the values.
    optimum = objective.maximise(start)
    with np.errstate(all="ignore"):
        values = objective.values(optimum.position)
        on_boundary = objective.bounds.reached(optimum.position)
        covariance, flat = _covariance(objective, optimum)
        result = Fit(
            model=template.with_values(values),
            template=template,
            patterns=tuple(patterns),
            estimated=tuple(names),
            estimates=frozen(np.array(list(values.values()))),
            covariance=frozen(covariance),
            log_likelihood=float(optimum.value),
            status=_status(optimum, on_boundary, flat),
            on_boundary=tuple(np.array(names, str)[on_boundary].tolist()),
            on_ridge=tuple(np.array(names, str)[flat].tolist()),
            each=each,
        )
        if isinstance(objective, PerPatternObjective):
            result = replace(result, own_estimates=frozen(objective.per_pattern_values()))
        if optimum.value == -np.inf and not objective.budget.is_exhausted:
            log_likelihood(result, patterns)  # Raises the error of a faulty user's function.
            raise InputError(
                f"The data are impossible under {result.model!r}, where the fit starts: a point "
                "has intensity zero, a mark has density zero, or the intensity overflows. Check "
                "the fixed parameters and the unit of length, or pass start=."
            )
    if not template.has_intensity or objective.budget.is_exhausted:
        # Recompute a Cox likelihood with a check of convergence, or one that the budget cut short.
        result = replace(result, log_likelihood=log_likelihood(result, patterns))
        error = abs(result.log_likelihood - optimum.value)
        if error > _MOST_ERROR + 10 * objective.noise_level:
            result = _without_errors(result, "not converged")
    if result.status != "not converged" and _is_chance_peak(result):
        result = _without_errors(result, "chance peak")
    return result, objective


def _without_errors(fit: Fit[AnyProcess], status: str) -> Fit[AnyProcess]:
    return replace(fit, status=status, covariance=frozen(np.full_like(fit.covariance, np.nan)))


def rates_caution(fit: Fit) -> str | None:
    """A sentence if patterns that share a rate fit clearly better with one each.

    Returns None unless the counts are overdispersed. If they are, a likelihood-ratio test decides,
    since a clustered model expects counts to vary more, and a trend expects them to differ.
    """
    names = fit.template.rate_parameters()
    if len(fit.patterns) < 2 or not names or set(names) & set(fit.each) or not fit.n_points:
        return None
    lengths = np.array([x.network.total_length for x in fit.patterns])
    counts = np.array(list(map(len, fit.patterns)))
    expected = lengths / lengths.sum() * fit.n_points
    if special.chdtrc(len(counts) - 1, ((counts - expected) ** 2 / expected).sum()) > _RATES_LEVEL:
        return None
    longest = np.argsort(-lengths, kind="stable")[:_RATES_PATTERNS]
    patterns, shared = [fit.patterns[k] for k in longest], fit.log_likelihood
    if len(patterns) < len(counts):
        shared = objective_of(fit.template, patterns, fit.each).maximise(fit.params).value
    apart = objective_of(fit.template, patterns, (*fit.each, *names)).maximise(fit.params).value
    williams = 1 + np.mean(len(names) / np.maximum(expected[longest], 1)) / 6
    ratio = max(2 * (apart - shared) / williams, 0.0)
    if not special.chdtrc((len(patterns) - 1) * len(names), ratio) <= _RATES_LEVEL:
        return None
    rates = counts / lengths
    return (
        f"The patterns' rates differ more than this model explains, from {rates.min():.3g} to "
        f"{rates.max():.3g}. With one rate for all, that passes for clustering, and the standard "
        f'errors are too small. Give each pattern its own with each="{stem(names[0])}".'
    )


def _status(optimum: Optimum, on_boundary: Bools, flat: Bools) -> str:
    if not optimum.converged:
        return "not converged"
    dropped_out = np.abs(np.diag(optimum.hessian)[flat[optimum.free]]) < 1e-12
    if flat.any() and not (on_boundary.any() and dropped_out.all()):
        return "ridge"
    return "boundary" if on_boundary.any() else "converged"


def _is_chance_peak(fit: Fit) -> bool:
    """Whether a kernel of free shape has become a narrow peak that gains no more than by chance.

    Such a peak can sit at so many distances that one of them fits any pattern well. Neither AIC nor
    the standard errors allow for that.
    """
    template, fitted, values = fit.template, fit.models[0].kernels(), fit.models[0].parameters()
    bumps = [
        name
        for name, kernel in template.kernels().items()
        if len(kernel.shapes()) > 1
        and name in fit.estimated
        and values[name].value
        and fitted[name].quartiles[2] < _NARROW * fitted[name].quartiles[0]
    ]
    if not bumps:
        return False
    # With alpha 0 the kernel has no effect, so its parameters are held at their estimates.
    idle = {k: v.value for k, v in values.items() if stem(k) in fitted[bumps[0]].parameters()}
    each = [name for name in fit.each if name not in idle]
    without = objective_of(
        template.with_values(idle | dict.fromkeys(bumps, 0.0)), fit.patterns, each
    )
    return bool(fit.log_likelihood - without.maximise().value < _CHANCE_GAIN + (len(bumps) - 1) / 2)


def _covariance(objective: AnyObjective, optimum: Optimum) -> tuple[Floats, Bools]:
    """The inverse observed information, NaN where it misleads, and the parameters on a ridge."""
    size, free = len(objective.names), optimum.free
    covariance, flat = np.full((size, size), np.nan), np.zeros(size, np.bool_)
    if not free.any():
        return covariance, flat
    unit = objective.unit(optimum.position)[free]
    eigenvalues, axes = np.linalg.eigh(optimum.hessian * np.outer(unit, unit))
    flat[free] = (axes[:, eigenvalues <= FLAT] ** 2).sum(axis=1) > 1e-4
    if optimum.converged:
        # A small eigenvalue still widens the other errors, so only those near 0 are left out.
        resolved = eigenvalues > 1e-4 * FLAT
        directions = objective.jacobian(optimum.position)[np.ix_(free, free)] @ (
            unit[:, None] * axes[:, resolved]
        )
        covariance[np.ix_(free, free)] = directions / eigenvalues[resolved] @ directions.T
        covariance[flat] = covariance[:, flat] = np.nan
    return covariance, flat
