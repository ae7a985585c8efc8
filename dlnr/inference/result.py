"""A fitted model."""

import html
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from dlnr.arrays import Floats
from dlnr.checks import check_between
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.dispersion import dispersion_caution
from dlnr.models.base import Process, name_of
from dlnr.models.parts.parameters import DOMAINS
from dlnr.models.poisson import Poisson
from dlnr.phrases import count

SPANNING_FOREST = (
    "The network has loops, so the Cox rate is correlated along a spanning forest, in which each "
    "loop is opened at the end of its longest branch."
)
AnyProcess = TypeVar("AnyProcess", bound=Process)
_BIASED = 0.5  # In standard errors. With this bias, a 95% interval covers 92% of the time.


class Summary(str):
    """Text that shows as such at a prompt, and as a table in a notebook."""

    markup: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.markup


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Generic[AnyProcess]):
    """A model fitted by maximum likelihood, as `fit` returns it.

    Attributes
    ----------
    model : Model
        The model at the estimates. Parameters in `each` have no value here; see `models`.
    template : Model
        The model as it was given, with the estimated parameters left out.
    patterns : tuple of PointPattern
        The data.
    estimated : tuple of str
        The names of the estimated, shared parameters, in the order of `estimates` and `covariance`.
    estimates : array (k,)
        Their values, which `params` gives by name.
    covariance : array (k, k)
        The inverse of the observed information, or with `subject` the jackknife's estimate; NaN
        where that would mislead.
    log_likelihood : float
        Its value at the estimates.
    status : {"converged", "boundary", "ridge", "chance peak", "not converged"}
        On a ridge there is no single maximum. A parameter that merely drops out of the model, as
        kappa does when alpha is 0, leaves the status at "boundary". A chance peak is a kernel of
        free shape that has become a narrow bump, and gains no more than one does by chance.
    on_boundary, on_ridge : tuple of str
        The parameters that ended at a limit, and those that the data do not determine.
    engine : str
        "built-in", or "spatstat" for `dlnr.r.lppm`.
    each : tuple of str
        The parameters of which each pattern has its own value.
    own_estimates, own_stderr : array (patterns, each), or None
        Those values and their standard errors, which `own_frame` gives as a table.
    bias : array (k,), or None
        With `each`: about how much estimating the per-pattern values has added to `estimates`.
    subject : tuple, or None
        Each pattern's subject, if the standard errors allow for subjects.

    See Also
    --------
    fit, compare, profile_intervals, residual_test, plot

    Examples
    --------
    >>> import dlnr
    >>> poisson = dlnr.fit(dlnr.Poisson(), dlnr.datasets.dendrite())
    >>> poisson.status, round(poisson.params["rate"], 3), round(poisson.stderr["rate"], 3)
    ('converged', 0.293, 0.012)
    """

    model: AnyProcess
    template: AnyProcess
    patterns: tuple[PointPattern, ...]
    estimated: tuple[str, ...]
    estimates: Floats
    covariance: Floats
    log_likelihood: float
    status: str
    on_boundary: tuple[str, ...] = ()
    on_ridge: tuple[str, ...] = ()
    engine: str = "built-in"
    each: tuple[str, ...] = ()
    own_estimates: Floats | None = None
    own_stderr: Floats | None = None
    bias: Floats | None = None
    subject: tuple[Hashable, ...] | None = None

    @cached_property
    def models(self) -> tuple[AnyProcess, ...]:
        """Each pattern's model, with its per-pattern values and the shared ones."""
        if self.own_estimates is None:
            return (self.model,) * len(self.patterns)
        rows = (dict(zip(self.each, row, strict=True)) for row in self.own_estimates.tolist())
        return tuple(map(self.model.with_values, rows))

    @property
    def n_parameters(self) -> int:
        """The number of estimated values, shared and per pattern."""
        return len(self.estimated) + len(self.each) * len(self.patterns)

    @property
    def params(self) -> dict[str, float]:
        """All shared parameters by name, the fixed ones too."""
        found = dict(zip(self.estimated, self.estimates.tolist(), strict=True))
        given = [(k, p) for k, p in self.template.parameters().items() if k not in self.each]
        return {name: found[name] if p.value is None else p.value for name, p in given}

    @property
    def stderr(self) -> dict[str, float]:
        """Standard errors of the estimated parameters; NaN where one would mislead."""
        return dict(zip(self.estimated, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def pattern(self) -> PointPattern:
        """The pattern, if there is just one."""
        if len(self.patterns) > 1:
            raise InputError(f"This fit has {len(self.patterns)} patterns; use fit.patterns[k].")
        return self.patterns[0]

    @property
    def n_points(self) -> int:
        """The number of points in all patterns."""
        return sum(map(len, self.patterns))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 k - 2 log L, for k estimated parameters."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k log n - 2 log L, for n points."""
        return self.n_parameters * float(np.log(max(self.n_points, 1))) - 2 * self.log_likelihood

    @property
    def converged(self) -> bool:
        """Whether the search found a maximum, on a boundary or not."""
        return self.status in ("converged", "boundary")

    @property
    def problems(self) -> tuple[str, ...]:
        """The reasons not to take the estimates at face value, as sentences."""
        found = []
        if self.status == "not converged":
            found.append(
                "The fit did not converge, so the estimates are only where the search stopped, "
                "and there are no standard errors. Fix a parameter, or pass start=."
            )
        if self.status == "chance peak":
            found.append(
                "The kernel has become a narrow bump, and fits no better than the best bump does "
                "in a pattern without one. So the estimates and the AIC mislead, and there are no "
                "standard errors. Fix the kernel's shape, or use the exponential kernel."
            )
        if self.on_boundary:
            ends = " and ".join(f"{name} at {self.params[name]:.3g}" for name in self.on_boundary)
            found.append(
                f"The fit ends on the boundary, with {ends}, where there is no standard error. "
                "The other standard errors treat that as certain, so they may be too small. Use "
                "profile intervals instead."
            )
        if self.on_ridge:
            found.append(
                f"The likelihood has a ridge: the data do not determine {', '.join(self.on_ridge)}"
                ", so the values shown for them mean little. Give one of them a value, or simplify "
                "the model."
            )
        return (*found, *self._bias_problem())

    @cached_property
    def _interval_cautions(self) -> tuple[str, ...]:
        """Why the intervals are too narrow, though the estimates and the likelihood stand."""
        if self.subject or self.status == "not converged":
            return ()
        caution = dispersion_caution(self.models, self.patterns, self.estimated, self.each)
        return (caution,) if caution else ()

    def _bias_problem(self) -> list[str]:
        ground = getattr(self.model, "ground", self.model)
        if not (self.each and self.estimated) or isinstance(ground, Poisson):
            return []
        sizes = np.zeros(1) if self.bias is None else self.bias / np.sqrt(np.diag(self.covariance))
        k = int(np.nan_to_num(np.abs(sizes)).argmax())
        if self.bias is not None and abs(sizes[k]) > _BIASED:
            how = (
                f"biases the shared ones: {self.estimated[k]} by about {self.bias[k]:+.2g}, or "
                f"{abs(sizes[k]):.1f} standard errors"
            )
        elif len(self.patterns) ** 2 > self.n_points:  # The bias is of the order of their ratio.
            how = "can bias the shared ones by more than their standard errors"
        else:
            return []
        return [
            f"With {count(len(self.patterns), 'pattern')} of "
            f"{self.n_points / len(self.patterns):,.0f} points on average, estimating each one's "
            f"own parameters {how}. Clustering then looks weaker than it is, or repulsion "
            "stronger, and intervals miss too often. Use larger patterns, such as all segments of "
            "one cell or animal together."
        ]

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Estimates, standard errors and Wald intervals, which are cut off at a domain's ends.

        With n subjects, the intervals use Student's t with n - 1 degrees of freedom.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            A row for each shared parameter: ``estimate``, ``stderr``, ``lower``, ``upper``, with
            `each` the ``bias``, and a ``note`` if it is fixed, on a boundary or on a ridge.
        """
        frame = pd.DataFrame({"estimate": pd.Series(self.params, dtype=float)})
        frame["stderr"] = pd.Series(self.stderr, dtype=float)
        freedom = len(set(self.subject)) - 1 if self.subject else None
        frame = self._with_intervals(frame, list(frame.index), level, freedom)
        if self.bias is not None:
            frame["bias"] = pd.Series(self.bias, self.estimated)
        notes = dict.fromkeys(self.estimated, "") | dict.fromkeys(self.on_ridge, "ridge")
        notes |= dict.fromkeys(self.on_boundary, "boundary")
        frame["note"] = [notes.get(name, "fixed") for name in frame.index]
        return frame

    def own_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Estimates, standard errors and Wald intervals of the parameters in `each`.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            ``estimate``, ``stderr``, ``lower`` and ``upper``, indexed by pattern and parameter.
        """
        if self.own_estimates is None or self.own_stderr is None:
            raise InputError("All of this fit's parameters are shared. Fit with each= for others.")
        index = pd.MultiIndex.from_product(
            [range(len(self.patterns)), self.each], names=["pattern", "parameter"]
        )
        columns = {"estimate": self.own_estimates.ravel(), "stderr": self.own_stderr.ravel()}
        names = list(self.each) * len(self.patterns)
        return self._with_intervals(pd.DataFrame(columns, index), names, level, None)

    def describe_own(self) -> str:
        """A sentence with the range of each parameter in `each`."""
        own = self.own_frame()["estimate"].groupby("parameter", sort=False)
        ranges = (f"{name}, from {v.min():.3g} to {v.max():.3g}" for name, v in own)
        return f"Each pattern has its own {'; '.join(ranges)}."

    def _with_intervals(
        self, frame: pd.DataFrame, names: list[str], level: float, freedom: int | None
    ) -> pd.DataFrame:
        check_between("level", level, 0, 1)
        share, known = (1 + level) / 2, self.template.parameters()
        quantile = special.ndtri(share) if freedom is None else special.stdtrit(freedom, share)
        floor, ceiling = np.reshape([DOMAINS[known[name].domain] for name in names], (-1, 2)).T
        return frame.assign(
            lower=np.maximum(frame["estimate"] - quantile * frame["stderr"], floor),
            upper=np.minimum(frame["estimate"] + quantile * frame["stderr"], ceiling),
        )

    def summary(self) -> Summary:
        """The estimates with 95% Wald intervals, the likelihood, and any problems.

        Returns
        -------
        str
            Text that a notebook shows as a table.
        """
        table = self.to_frame()
        if not table["note"].any():
            del table["note"]
        length = sum(x.network.total_length for x in self.patterns)
        extent = f"{length:,.7g} {self.patterns[0].network.unit or ''}".strip()
        pooled = f" in {len(self.patterns)} patterns" if len(self.patterns) > 1 else ""
        name = name_of(self.model)
        head = f"{name} fitted to {self.n_points:,} points{pooled} on a length of {extent}"
        criteria = f"AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        foot = [self.describe_own()] if self.each else []
        if self.subject:
            foot.append(f"The standard errors allow for {len(set(self.subject))} subjects.")
        foot += [f"log-likelihood {self.log_likelihood:.6f}, {criteria}", *self.problems]
        foot += self._interval_cautions
        has_loops = not all(x.network.topology.is_forest for x in self.patterns)
        if has_loops and not self.model.has_intensity:
            foot.append(SPANNING_FOREST)
        style: dict[str, Any] = {"float_format": "{:.6g}".format, "na_rep": "-"}
        if self.each and table.empty:
            table = self.own_frame()
            style["max_rows"] = 30
        table = table.rename(columns={"lower": "2.5%", "upper": "97.5%"})
        text = Summary("\n".join([head, table.to_string(**style), *foot]))
        first, *rest = (f"<p>{html.escape(line)}</p>" for line in [head, *foot])
        text.markup = "".join([first, table.to_html(**style), *rest])
        return text

    def __repr__(self) -> str:
        own = f", own {', '.join(self.each)} in {len(self.patterns)} patterns" if self.each else ""
        return (
            f"<Fit: {self.model!r}{own}, log-likelihood {self.log_likelihood:.3f}, {self.status}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().markup
