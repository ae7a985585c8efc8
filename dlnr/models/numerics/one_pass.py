"""The exponential Hawkes likelihood directly from a pattern, without building a cut.

A cut pays off over the evaluations of a fit. For a single evaluation, filling its arrays takes
several times as long as the arithmetic.
"""

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.compiled import compiled
from dlnr.geometry.cut import sort_by_edge
from dlnr.geometry.pattern import PointPattern


def hawkes_log_likelihood(
    x: PointPattern, mu: float, alpha: float, kappa: float, paths: str
) -> float:
    """The log-likelihood, where paths are split or never meet again."""
    topology, lengths = x.network.topology, x.network.lengths
    share = 1 / topology.out_degree[topology.tail] if paths == "split" else np.ones(len(lengths))
    edges, points = (topology.tail, topology.head, lengths, share), (*_by_edge(x), x.offset)
    logs, mass = _sums(topology.n_vertices, topology.order, edges, points, mu, alpha * kappa, kappa)
    integral = mu * x.network.total_length + alpha * mass
    return -np.inf if integral == np.inf else logs - integral


@remembered
def _by_edge(x: PointPattern) -> tuple[Ints, Ints]:
    return sort_by_edge(x.edge, x.offset, x.network.n_edges)


@compiled
def _sums(
    n_vertices: int,
    edge_order: Ints,
    edges: tuple[Ints, Ints, Floats, Floats],
    points: tuple[Ints, Ints, Floats],
    mu: float,
    jump: float,
    kappa: float,
) -> tuple[float, float]:
    """The sum of the log intensities at the points, and the kernels' mass on the network."""
    (tail, head, length, share), (first, order, offset) = edges, points
    # By vertex: the sum of exp(-kappa d) over its strict ancestors, and the points on it.
    level, count = np.zeros(n_vertices), np.zeros(n_vertices)
    for e in edge_order:
        for k in range(first[e], first[e + 1]):
            if not 0 < offset[order[k]] < length[e]:
                count[head[e] if offset[order[k]] else tail[e]] += 1
    logs, product, mass = 0.0, 1.0, 0.0  # One logarithm serves for a run of factors.
    for e in edge_order:
        here, position, tied = (level[tail[e]] + count[tail[e]]) * share[e], 0.0, 0.0
        mass -= here * np.expm1(-kappa * length[e])
        for k in range(first[e], first[e + 1]):
            t = offset[order[k]]
            if 0 < t < length[e]:
                if t > position:  # Points at one place do not excite each other.
                    here, position, tied = (here + tied) * np.exp(kappa * (position - t)), t, 0.0
                intensity, tied = mu + jump * here, tied + 1
                if 1e-100 < product * intensity < 1e100:
                    product *= intensity
                else:
                    logs, product = logs + np.log(product) + np.log(intensity), 1.0
                left = kappa * (length[e] - t)
                mass += 1.0 if left > 40 else -np.expm1(-left)
        level[head[e]] += (here + tied) * np.exp(kappa * (position - length[e]))
    for v in range(n_vertices):
        if count[v]:
            logs += count[v] * np.log(mu + jump * level[v])
    return logs + np.log(product), mass
