"""A fitted model."""

import html
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from dlnr.arrays import Floats
from dlnr.checks import check_between
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.models.base import Process, name_of
from dlnr.models.parts.parameters import DOMAINS

SPANNING_FOREST = (
    "The network has loops, so the Cox rate is correlated along a spanning forest, in which each "
    "loop is opened at the end of its longest branch."
)
AnyProcess = TypeVar("AnyProcess", bound=Process)


class Summary(str):
    """Text that shows as such at a prompt, and as a table in a notebook."""

    markup: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.markup


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Generic[AnyProcess]):
    """The result of `fit`.

    Attributes
    ----------
    model : Model
        The model at the estimates.
    template : Model
        The model as it was given, with the estimated parameters left out.
    patterns : tuple of PointPattern
    estimated : tuple of str
        The names of the estimated parameters, in the order of `estimates` and `covariance`.
    covariance : array (k, k)
        The inverse of the observed information; NaN where that would mislead.
    log_likelihood : float
    status : {"converged", "boundary", "ridge", "chance peak", "not converged"}
        On a ridge there is no single maximum. A parameter that merely drops out of the model, as
        kappa does when alpha is 0, leaves the status at "boundary". A chance peak is a kernel of
        free shape that has become a narrow bump, and gains no more than one does by chance.
    on_boundary, on_ridge : tuple of str
        The parameters that ended at a limit, and those that the data do not determine.
    engine : str
        "built-in", or "spatstat" for `dlnr.r.lppm`.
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

    @property
    def params(self) -> dict[str, float]:
        """All parameters by name, the fixed ones too."""
        found = dict(zip(self.estimated, self.estimates.tolist(), strict=True))
        given = self.template.parameters().items()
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
        return 2 * len(self.estimated) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k log n - 2 log L, for n points."""
        return len(self.estimated) * float(np.log(max(self.n_points, 1))) - 2 * self.log_likelihood

    @property
    def converged(self) -> bool:
        """Whether the search found a maximum, be it on a boundary."""
        return self.status in ("converged", "boundary")

    @property
    def problems(self) -> tuple[str, ...]:
        """What keeps the estimates from being taken at face value, in sentences."""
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
                ", so the values shown for them mean little. Fix one, or simplify the model."
            )
        return tuple(found)

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """Estimates, standard errors and Wald intervals, which end where a domain does."""
        check_between("level", level, 0, 1)
        frame = pd.DataFrame({"estimate": pd.Series(self.params, dtype=float)})
        frame["stderr"] = pd.Series(self.stderr, dtype=float)
        margin = special.ndtri((1 + level) / 2) * frame["stderr"]
        domains = [DOMAINS[item.domain] for item in self.template.parameters().values()]
        floor, ceiling = np.reshape(domains, (-1, 2)).T
        frame["lower"] = np.maximum(frame["estimate"] - margin, floor)
        frame["upper"] = np.minimum(frame["estimate"] + margin, ceiling)
        notes = dict.fromkeys(self.estimated, "") | dict.fromkeys(self.on_ridge, "ridge")
        notes |= dict.fromkeys(self.on_boundary, "boundary")
        frame["note"] = [notes.get(name, "fixed") for name in frame.index]
        return frame

    def summary(self) -> Summary:
        """The estimates with 95% Wald intervals, the likelihood, and any problems."""
        table = self.to_frame().rename(columns={"lower": "2.5%", "upper": "97.5%"})
        if not table["note"].any():
            del table["note"]
        length = sum(x.network.total_length for x in self.patterns)
        extent = f"{length:,.7g} {self.patterns[0].network.unit or ''}".strip()
        pooled = f" in {len(self.patterns)} patterns" if len(self.patterns) > 1 else ""
        name = name_of(self.model)
        head = f"{name} fitted to {self.n_points:,} points{pooled} on a length of {extent}"
        criteria = f"AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        foot = [f"log-likelihood {self.log_likelihood:.6f}, {criteria}", *self.problems]
        if self.model.hidden_rate() and not all(
            x.network.topology.is_forest for x in self.patterns
        ):
            foot.append(SPANNING_FOREST)
        style = {"float_format": "{:.6g}".format, "na_rep": "-"}
        text = Summary("\n".join([head, table.to_string(**style), *foot]))
        first, *rest = (f"<p>{html.escape(line)}</p>" for line in [head, *foot])
        text.markup = "".join([first, table.to_html(**style), *rest])
        return text

    def __repr__(self) -> str:
        return f"<Fit: {self.model!r}, log-likelihood {self.log_likelihood:.3f}, {self.status}>"

    def _repr_html_(self) -> str:
        return self.summary().markup
