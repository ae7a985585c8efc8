"""How often Wald intervals hold the true parameters."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

import dlnr
from benchmarks.calibration.common import E, broom, repeat
from benchmarks.timing import header, row


@dataclass(frozen=True)
class Recovering(dlnr.Model):
    """A model that gives only its intensity and a bound."""

    rate: float | None = dlnr.parameter("positive")
    recovery: float | None = dlnr.parameter("positive", start=0.5)

    def intensity(self, history: dlnr.History, t: np.ndarray) -> np.ndarray:
        return self.rate * -np.expm1(-(history.distances.min(initial=np.inf) + t) / self.recovery)

    def bound(self, history: dlnr.History) -> tuple[float, float]:
        return self.rate, np.inf


def covers(model: dlnr.Model, x: dlnr.PointPattern, seed: int) -> np.ndarray:
    """Whether each 95% Wald interval holds the truth. A missing interval does not."""
    truth = {name: item.value for name, item in model.parameters().items()}
    table = dlnr.fit(model.with_values(dict.fromkeys(truth)), x).to_frame()
    return (
        (table["lower"] <= list(truth.values())) & (table["upper"] >= list(truth.values()))
    ).values


def coverage() -> None:
    """Wald intervals, on patterns from each simulator; fewer where a fit takes seconds."""
    trend = dlnr.LogLinear("distance", {"intercept": 0.2, "distance": -0.05})
    sizes = dlnr.ContinuousMarks("size", "norm", {"loc": 1, "scale": 2})
    models = {
        "Poisson, log-linear": dlnr.Poisson(trend),
        "Hawkes, shortest": dlnr.Hawkes(0.8, 0.4, E(2)),
        "Hawkes, split": dlnr.Hawkes(0.8, 0.4, E(2), "split"),
        "Hawkes, log-linear background": dlnr.Hawkes(trend, 0.4, E(2)),
        "Hawkes, gamma": dlnr.Hawkes(0.8, 0.4, dlnr.Gamma(2.5, 6)),
        "Hawkes, power law": dlnr.Hawkes(0.8, 0.4, dlnr.PowerLaw(1.5, 0.1)),
        "Hawkes, log-normal": dlnr.Hawkes(0.8, 0.4, stats.lognorm(0.6, scale=0.3)),
        "Non-linear Hawkes, exp": dlnr.NonlinearHawkes(0.5, -0.8, E(2)),
        "Non-linear Hawkes, softplus": dlnr.NonlinearHawkes(0.3, 0.6, E(2), "softplus"),
        "Self-correcting, shortest": dlnr.SelfCorrecting(0.6, 0.3, 0.2),
        "Self-correcting, all": dlnr.SelfCorrecting(0.6, 0.3, 0.2, "all"),
        "Multitype Hawkes": dlnr.MultitypeHawkes(
            [0.6, 0.4], [[0.3, 0.1], [0.2, 0.25]], E(2), ["a", "b"]
        ),
        "Marked Hawkes": dlnr.Marked(dlnr.Hawkes(0.8, 0.4, E(2)), sizes),
        "Refractory Poisson": dlnr.Refractory(dlnr.Poisson(1.5), 0.6, 0.25),
        "Refractory Hawkes": dlnr.Refractory(dlnr.Hawkes(0.8, 0.7, E(1)), 0.6, 0.25),
        "Cox": dlnr.Cox(1.2, 0.5, 0.3),
        "Refractory Cox": dlnr.Refractory(dlnr.Cox(1.4, 0.6, 0.3), 0.6, 0.25),
        "A model of one's own": Recovering(2, 0.3),
    }
    slow = ("gamma", "law", "normal", "own", "Refractory Cox")
    header("Model", "Patterns", "Inverse", "Ogata", "Lowest for one parameter")
    for name, model in models.items():
        network = broom(30 if isinstance(model, Recovering) else 200, 8)
        if not model.has_intensity:  # A junction of 200 branches would make its fit slow.
            network = broom(8, 100)
        runs = 20 if any(word in name for word in slow) else 100
        hits = np.array(
            [repeat(model, network, partial(covers, model), runs, m) for m in ("inverse", "ogata")]
        )
        row(
            name,
            f"2 × {runs}",
            *(f"{100 * v:.0f}%" for v in (*hits.mean(axis=(1, 2)), hits.mean(axis=(0, 1)).min())),
        )
