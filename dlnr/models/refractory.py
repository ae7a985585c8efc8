"""Any process, with inhibition after each point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.checks import check_type
from dlnr.errors import InputError
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.models.base import Model, Process, Wrapper, conditional, name_of
from dlnr.models.numerics.field.likelihood import Field
from dlnr.models.numerics.rates import mean_rate
from dlnr.models.numerics.recovery import Recovery, scan_recovery, since_at_nodes
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.terms import Score, add_scores
from dlnr.models.parts.history import History
from dlnr.models.parts.parameters import Scale, known, parameter
from dlnr.models.poisson import Poisson

_MOST_REACH = 10.0  # In mean spacings.


@dataclass(frozen=True)
class Refractory(Wrapper):
    """Inhibition after each point: λ*(u) = the model's λ*(u) × (1 - depth exp(-d / reach)).

    Here d is the shortest directed distance from the nearest ancestor, and infinite without one.

    Parameters
    ----------
    model : Model or Cox
        Any model without marks. Around `Cox`, the result has no `intensity` either.
    depth : float or None
        From 0 to 1: the share of the intensity that is lost just after a point.
    reach : float or None
        The distance over which that loss falls by a factor of e. A fit searches only up to 10 mean
        spacings around `Cox`, and where a point lies on every source of the network.

    See Also
    --------
    Poisson, Hawkes, Cox, NonlinearHawkes

    Examples
    --------
    >>> import dlnr
    >>> fit = dlnr.fit(Refractory(dlnr.Hawkes()), dlnr.datasets.dendrite())
    >>> {name: round(value, 2) for name, value in fit.params.items()}
    {'mu': 0.14, 'alpha': 0.8, 'kappa': 0.17, 'depth': 0.62, 'reach': 1.4}
    """

    model: Process
    depth: float | None = parameter("share")
    reach: float | None = parameter("positive")

    def __post_init__(self) -> None:
        check_type("model", self.model, Process)
        if self.model.mark_levels():
            raise InputError(
                "Refractory takes a model without marks. For independent marks, wrap it the "
                "other way round: Marked(Refractory(model), marks)."
            )
        if isinstance(self.model, Refractory) and not self.has_intensity:
            raise InputError("Refractory cannot wrap a Cox process that is refractory already.")
        super().__post_init__()

    @property
    def inner(self) -> Process:
        return self.model

    @property
    def _title(self) -> str:
        return f"Refractory {name_of(self.model)}"

    @property
    def recovery(self) -> Recovery:
        """The factor by which a point lowers the intensity."""
        return Recovery(known(self.depth), known(self.reach))

    def hidden_rate(self) -> Field | None:
        rate = self.model.hidden_rate()
        return rate and replace(rate, recovery=self.recovery)

    def intensity(self, history: History, t: Floats) -> Floats:
        nearest = history.distances.min(initial=np.inf)
        return conditional(self.model).intensity(history, t) * self.recovery.factor(nearest + t)

    def bound(self, history: History) -> tuple[float, float]:
        return conditional(self.model).bound(history)

    def at_nodes(self, cut: Cut, nodes: Ints) -> Floats:
        factor = self.recovery.factor(since_at_nodes(cut)[nodes])
        return conditional(self.model).at_nodes(cut, nodes) * factor

    def over_pieces(self, cut: Cut) -> Floats:
        if field := self.hidden_rate():
            return field.expected_counts(cut)
        lost = conditional(self.model).damped_integral(cut, known(self.reach)).by_piece
        return np.maximum(self.model.over_pieces(cut) - known(self.depth) * lost, 0)

    def log_likelihood(self, cut: Cut) -> float:
        rate = self.hidden_rate()
        return rate.log_likelihood(cut) if rate else self.score(cut)[0]

    def score(self, cut: Cut) -> Score:
        field = self.hidden_rate()
        rest = field.score(cut) if field else self._score_of_model(cut)
        value, gradient = add_scores([self.recovery.score_at_points(cut), rest])
        # A derivative is known only where both parts have a formula for it.
        return value, {name: gradient[name] for name in rest[1]}

    def _score_of_model(self, cut: Cut) -> Score:
        """The wrapped model's score, plus what the recovery takes from the intensity's integral."""
        model, (depth, reach) = conditional(self.model), self.recovery
        (value, gradient), (lost, changes) = model.score(cut), model.damped_integral(cut, reach)
        slopes = {name: gradient.get(name, 0.0) + depth * slope for name, slope in changes.items()}
        return value + depth * float(lost.sum()), slopes | {"depth": float(lost.sum())}

    def sampler(self, network: Network, method: str) -> Sampler | None:
        return self.model.sampler_with(network, method, self.recovery)

    def starts(self, cuts: Sequence[Cut]) -> list[dict[str, float]]:
        starts, rate = self.model.starts(cuts), mean_rate(cuts)
        given = {k: item.value for k, item in self.model.parameters().items()}
        first = {k: starts[0].get(k) if v is None else v for k, v in given.items()}
        ground = None if None in first.values() else self.model.with_values(first)
        if not isinstance(ground, Model) or not ground.has_intensity:
            ground = Poisson(rate)
        # The scan holds the other parameters fixed, which can hide a long reach, so add a default.
        found = [
            *scan_recovery(cuts, ground.over_pieces, ground.damped_integral, 1 / rate),
            Recovery(0.5, 0.5 / rate),
        ]
        return [start | recovery._asdict() for start in starts for recovery in found]

    def scales(self, cut: Cut) -> dict[str, Scale]:
        scales, spacing = self.model.scales(cut), 1 / mean_rate([cut])
        # A far longer reach is confounded with mu, along a ridge that is costly to follow for Cox.
        # With a point on every source, the likelihood even rises along it without end.
        if not self.has_intensity or cut.count[cut.network.topology.sources].all():
            return scales | {"reach": Scale(spacing, most=_MOST_REACH * spacing)}
        return scales
