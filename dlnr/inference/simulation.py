"""Simulation, by the inverse method or by Ogata's thinning."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dlnr.checks import check_choice, check_count, check_type
from dlnr.errors import ExplosionError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.likelihood import complete_process
from dlnr.inference.result import Fit
from dlnr.inference.stepwise import point_by_point
from dlnr.models.base import Process, conditional

MAX_POINTS = 10_000_000
MAX_POINTS_STEPWISE = 20_000

Seed = int | np.random.Generator | np.random.SeedSequence | None


def simulate(
    model: Process | Fit,
    net: Network,
    method: str = "inverse",
    seed: Seed = 1,
    max_points: int | None = None,
) -> PointPattern:
    """Draw a pattern from a model.

    Parameters
    ----------
    model : Model, Cox or Fit
        With a value for every parameter.
    net : Network
        The network to simulate on.
    method : {"inverse", "ogata"}
        Both give the same distribution. Ogata's thinning needs a bounded intensity.
    seed : int, numpy Generator or None
        The same seed gives the same pattern. For many patterns, vary it or pass one Generator.
    max_points : int, optional
        Beyond this, the process counts as exploding. By default 10,000,000, or 20,000 for a model
        that is simulated point by point in Python, such as one of your own.

    Returns
    -------
    PointPattern
        The points, with the marks that the model describes.

    See Also
    --------
    fit, envelope_test, simulation_study

    References
    ----------
    Rasmussen and Christensen, Section 4, for both algorithms on a directed network.
    Ogata (1981), for thinning under a bound.

    Examples
    --------
    >>> import dlnr
    >>> net = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [100, 100, 100])
    >>> x = simulate(dlnr.Hawkes(1, 0.5, dlnr.Exponential(5)), net, method="ogata", seed=7)
    >>> 400 < len(x) < 800
    True
    """
    if not isinstance(seed, (np.random.Generator, np.random.SeedSequence, type(None))):
        check_count("seed", seed, least=0)
    return simulator(model, net, method, max_points)(np.random.default_rng(seed))


def simulator(
    model: Process | Fit, net: Network, method: str = "inverse", max_points: int | None = None
) -> Callable[[np.random.Generator], PointPattern]:
    """A function that draws a pattern from a generator, with the checks and set-up done once."""
    check_type("net", net, Network)
    check_choice("method", method, ["inverse", "ogata"])
    model = complete_process(model)
    sampler, limit = model.sampler(net, method), MAX_POINTS
    if sampler is None:
        sampler = partial(point_by_point, conditional(model), net, method)
        limit = MAX_POINTS_STEPWISE
    if max_points is not None:
        check_count("max_points", max_points)
        limit = int(max_points)

    def draw(rng: np.random.Generator) -> PointPattern:
        x = sampler(rng, limit)
        if x is None or len(x) > limit:
            raise ExplosionError(
                f"The process explodes: {model!r} passes the limit of {limit:,} points on this "
                "network, or its intensity overflows. Points breed faster than they die out if "
                "alpha is too large, also through branches that each get the full influence "
                '(paths="shortest"). Lower the parameters and check the unit of length, or raise '
                "max_points if you do want that many points."
            )
        return x

    return draw
