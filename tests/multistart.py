"""The highest likelihood from many starts that are independent of the models' starting values."""

import numpy as np

from dlnr.inference.newton import maximise
from dlnr.inference.objective import Objective


def highest(template, x, count=16):
    """Ranges run from 1/100 to 30 mean spacings, and the other parameters are drawn at random."""
    objective, rng = Objective(template.for_data([x]), [x]), np.random.default_rng(0)
    rate, best = len(x) / x.network.total_length, -np.inf
    for distance in np.geomspace(0.01, 30, count) / rate:
        choices = {
            "mu": rate * rng.uniform(0.3, 1),
            "rate": rate,
            "intercept": np.log(rate),
            "alpha": rng.uniform(0.02, 0.4),
            "sigma": rng.uniform(0.2, 1),
            "kappa": 1 / distance,
            "scale": 3 * distance,
            "exponent": 3,
            "shape": 1,
            "depth": rng.uniform(0.2, 0.9),
            "reach": np.exp(rng.uniform(np.log(0.01), np.log(3))) / rate,
        }
        if type(template).__name__ == "NonlinearHawkes":
            choices |= {"mu": np.log(rate), "alpha": rng.normal(0, 0.1) * min(distance, 1 / rate)}
        start = {name: choices.get(name.split("[")[0], 0.0) for name in objective.names}
        with np.errstate(all="ignore"):
            optimum = maximise(objective, objective.position(start), objective.bounds)
        best = max(best, optimum.value) if optimum.converged else best
    return best
