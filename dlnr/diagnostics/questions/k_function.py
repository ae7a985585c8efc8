"""Do groups differ in the K-function?"""

import numpy as np

from dlnr.arrays import Floats, remembered
from dlnr.diagnostics.questions.numerics.profile_pairs import smooth_profile
from dlnr.diagnostics.questions.question import (
    OF_PAIRS,
    Artefact,
    Curve,
    Measure,
    Question,
    Ratio,
    Scales,
    Wording,
)
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.geometry.graph import nearest_source
from dlnr.geometry.join import joining
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.pieces import subdivide
from dlnr.phrases import amount

K_STEPS = 40
_FRINGE = slice(3 * K_STEPS // 4, None)  # Over these r, a pair changes from near to far.
_LEAST_FAR = 0.1  # A network with a smaller share of far pairs is judged from all its pairs.
_GRID, _MOST_PLACES = 32, 20_000  # Places for integrals: within the largest r, and in all.


def k_grid(top: float) -> Floats:
    """The distances at which K is compared."""
    return np.linspace(0, top, K_STEPS + 1)[1:]


def k_excess(x: PointPattern, scales: Scales) -> Ratio:
    """K(r) - r, with Ang's weights, and with the squared rate taken from the pairs beyond `rmax`.

    The denominator is the number of pairs within `rmax` that chance would give on a line. Chance
    allows for the pattern's own profile.
    """
    if len(x) < 2:
        return Ratio(np.zeros(K_STEPS), np.zeros(K_STEPS))
    top = scales.rmax
    r, length, pairs = k_grid(top), x.network.total_length, len(x) * (len(x) - 1.0)
    exposure, near = _uniform_pairs(x.network, top)
    factor, plain = _profile_factors(x, top)
    exposure, near = exposure * factor, near * plain[_FRINGE].mean()
    weighted, squared_rate = k_function(x, r).values * pairs / length, pairs / length**2
    if near <= (1 - _LEAST_FAR) * length**2:
        close = k_function(x, r, correction="none").values[_FRINGE].mean() * pairs / length
        squared_rate = max(pairs - close, 0.0) / (length**2 - near)
    excess = weighted - squared_rate * exposure
    return Ratio(excess * top, np.full(K_STEPS, squared_rate * factor[-1] * length * top))


@remembered
def _uniform_pairs(network: Network, top: float) -> tuple[Floats, float]:
    """For a Poisson process of rate 1: the weighted pairs within each r, and the near pairs.

    The first is r |L|, but for places from which the network ends sooner than r.
    """
    network, r = joining(network).network, k_grid(top)
    lengths = network.lengths[:, None]
    if network.topology.is_forest and network.part.max() + 1 == network.n_edges:
        reach = np.minimum(r, lengths)
        exposure = reach * lengths - np.maximum(reach - lengths / 2, 0) ** 2
        return exposure.sum(axis=0), float((reach * (2 * lengths - reach)).sum(0)[_FRINGE].mean())
    grid, width = _grid(network, top)
    near = _grid_pairs(grid, width, r)[1, _FRINGE].mean()
    return width @ np.minimum(r, _farthest(grid)[:, None]), float(near)


def _profile_factors(x: PointPattern, top: float) -> Floats:
    """How many times the weighted pairs, and the plain ones, its profile gives within each r."""
    if (profile := smooth_profile(x, r := k_grid(top))) is None:
        return np.ones((2, K_STEPS))
    grid, width = _grid(joining(x.network).network, top)
    rate = np.interp(grid.root_distance, profile.knots, profile.rates).clip(1e-6)
    mass = width * rate / np.average(rate, weights=width)
    return profile.correction * _grid_pairs(grid, mass, r) / _grid_pairs(grid, width, r)


@remembered
def _grid(network: Network, top: float) -> tuple[PointPattern, Floats]:
    """The middles of short intervals of the edges, and their lengths."""
    step = max(top / _GRID, network.total_length / _MOST_PLACES)
    edge, k, _, width = subdivide(network.lengths, network.lengths / step)
    return PointPattern(network, edge, (k + 0.5) * width), width


def _grid_pairs(grid: PointPattern, mass: Floats, r: Floats) -> Floats:
    """The sum of products of masses within each r: with Ang's weights, and without."""
    ang, plain = (
        k_function(grid, r, correction=name, intensity=1 / mass).values * grid.network.total_length
        for name in ("ang", "none")
    )
    return np.array([ang + mass @ mass / 2, plain + mass @ mass])


def _farthest(x: PointPattern) -> Floats:
    """How far each point's part reaches from it: to an end of the diameter, as on any tree."""
    network, shape = x.network, x.network.topology
    found, reach = shape.tail, []
    for _ in range(3):
        ends = found[::-1][np.unique(shape.component[found[::-1]], return_index=True)[1]]
        distance, found = nearest_source(network.both_ways, ends)
        by_head = distance[shape.head[x.edge]] + network.lengths[x.edge] - x.offset
        reach.append(np.minimum(distance[shape.tail[x.edge]] + x.offset, by_head))
    return np.max(reach, axis=0)


def _wording(scales: Scales) -> Wording:
    top = amount(scales.rmax, scales.unit)
    return Wording(
        topic=f"the K-function up to {top}",
        components=[f"K(r) − r at r = {amount(r, scales.unit)}" for r in k_grid(scales.rmax)],
        unit=scales.unit or "",
        method=f"the geometrically corrected K-function up to {top} (allowing for each "
        "pattern's profile, and with its squared rate estimated from its more distant pairs)",
        radii=[0.0] * K_STEPS,  # K adds up over distance, so an error at short range stays in it.
    )


_CURVE = Curve(
    lambda scales: k_grid(scales.rmax),
    "r",
    "K(r) − r",
    "K(r) − r is 0 for random points, above 0 where they cluster, and below where they keep their "
    "distance. K adds up over distance, so a difference at short range carries on beyond it.",
    reference=0.0,
)
QUESTION = Question(
    measure=Measure("K", k_excess, _wording, (*OF_PAIRS, Artefact.BARE), curve=_CURVE)
)
