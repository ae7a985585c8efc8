"""Simulation of Hawkes processes of one type or several.

The intensity is a sum, so its terms can be simulated one by one. The immigrants, which are the
background's points, come first. The offspring are then drawn by inversion or by thinning.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, ranges
from dlnr.compiled import compiled
from dlnr.geometry.cut import sort_by_edge
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.routes import routes
from dlnr.models.numerics.rates import Rate
from dlnr.models.numerics.recovery import NO_RECOVERY, Recovery
from dlnr.models.numerics.sampling.flow import Flow, Sampler, enter, leave, new_flow
from dlnr.models.numerics.sampling.poisson import poisson_sampler
from dlnr.models.parts.kernels import Exponential, Kernel


class Influence(NamedTuple):
    """How the points of one type excite those of another."""

    source: int
    target: int
    alpha: float
    kernel: Kernel


class _Points(NamedTuple):
    edge: Ints
    offset: Floats
    type: Ints


def hawkes_sampler(
    backgrounds: Sequence[Rate],
    influences: Sequence[Influence],
    paths: str,
    network: Network,
    method: str,
    recovery: Recovery = NO_RECOVERY,
    marks: Callable[[Ints], dict[str, Any]] | None = None,
) -> Sampler | None:
    """A sampler, or None if a general kernel would need thinning. `marks` names the types drawn."""
    exponential = all(influence.kernel.is_memoryless for influence in influences)
    if (method == "ogata" or recovery.depth) and not exponential:
        return None
    draws = [poisson_sampler(rate, network, method) for rate in backgrounds]

    def draw(rng: np.random.Generator, limit: int) -> PointPattern | None:
        parts = []
        for k, background in enumerate(draws):
            if (places := background(rng, limit)) is None:
                return None
            parts.append(_Points(places.edge, places.offset, np.full(len(places), k)))
        first = _together(parts)
        if exponential:
            points = _by_edge(first, influences, paths, network, method, recovery, rng, limit)
        else:
            points = _by_generation(first, influences, paths, network, rng, limit)
        if points is None:
            return None
        return PointPattern(network, points.edge, points.offset, marks and marks(points.type))

    return draw


def inhibited(draw: Sampler, recovery: Recovery) -> Sampler:
    """Thin the points of a Poisson or Cox sampler by the recovery after each point that is kept."""
    none = [Influence(0, 0, 0.0, Exponential(1.0))]

    def sample(rng: np.random.Generator, limit: int) -> PointPattern | None:
        if (x := draw(rng, limit)) is None:
            return None
        points = _Points(x.edge, x.offset, np.zeros(len(x), np.int64))
        kept = _by_edge(points, none, "split", x.network, "inverse", recovery, rng, limit)
        return None if kept is None else PointPattern(x.network, kept.edge, kept.offset)

    return sample


def _together(parts: list[_Points]) -> _Points:
    return parts[0] if len(parts) == 1 else _Points(*map(np.concatenate, zip(*parts, strict=True)))


def _by_edge(
    immigrants: _Points,
    influences: Sequence[Influence],
    paths: str,
    network: Network,
    method: str,
    recovery: Recovery,
    rng: np.random.Generator,
    limit: int,
) -> _Points | None:
    source, target, alpha, kernels = zip(*influences, strict=True)
    flow = new_flow(network, np.array([kernel.kappa for kernel in kernels]), paths)
    first, order = sort_by_edge(immigrants.edge, immigrants.offset, network.n_edges)
    counts, offsets, types = _exponential(
        flow=flow,
        first=first,
        immigrant_offset=immigrants.offset[order],
        immigrant_type=immigrants.type[order],
        source=np.array(source),
        target=np.array(target),
        alpha=np.array(alpha),
        recovery=recovery,
        thin=method == "ogata",
        rng=rng,
        limit=limit,
    )
    edges = np.repeat(flow.order, counts[flow.order])
    return None if len(offsets) > limit else _Points(edges, offsets, types)


@compiled
def _exponential(
    flow: Flow,
    first: Ints,
    immigrant_offset: Floats,
    immigrant_type: Ints,
    source: Ints,
    target: Ints,
    alpha: Floats,
    recovery: Recovery,
    thin: bool,
    rng: np.random.Generator,
    limit: int,
) -> tuple[Ints, Floats, Ints]:
    kappa, counts = flow.kappa, np.zeros(len(flow.order), np.int64)
    offsets, types = [0.0][:0], [0][:0]
    since = np.full(len(flow.level), np.inf)  # By vertex: the distance from the nearest ancestor.
    for edge in flow.order:
        state, position, immigrant = enter(flow, edge), 0.0, first[edge]
        latest = -since[flow.tail[edge]]
        while len(offsets) <= limit:
            is_last = immigrant == first[edge + 1]
            stop = flow.length[edge] if is_last else immigrant_offset[immigrant]
            step, born, bound, winner, attenuation = np.inf, -1, 0.0, -1, 0.0
            if thin:  # The excitation only falls, so its value here bounds it from here on.
                for c in range(len(state)):
                    bound += alpha[c] * kappa[c] * state[c]
                step = rng.standard_exponential() / bound
            else:  # Each term's integral is alpha * state * (1 - exp(-kappa t)).
                for c in range(len(state)):
                    mass = rng.standard_exponential()
                    if mass < alpha[c] * state[c]:
                        left = 1 - mass / (alpha[c] * state[c])
                        wait = -np.log(left) / kappa[c]
                        if wait < step:
                            step, born, winner, attenuation = wait, target[c], c, left
            arrived = not position + step < stop
            if arrived:
                step, winner = stop - position, -1
            position = stop if arrived else position + step
            for c in range(len(state)):
                state[c] *= attenuation if c == winner else np.exp(-kappa[c] * step)
            if arrived:
                if is_last:
                    break
                born = immigrant_type[immigrant]
                immigrant += 1
            elif thin:
                height = rng.random() * bound
                for c in range(len(state)):
                    height -= alpha[c] * kappa[c] * state[c]
                    if height < 0:
                        born = target[c]
                        break
            if born >= 0 and recovery.depth:  # A rejected point excites nothing.
                loss = recovery.depth * np.exp((latest - position) / recovery.reach)
                born = -1 if rng.random() < loss else born
            if born >= 0:
                latest = position
                offsets.append(position)
                types.append(born)
                counts[edge] += 1
                for c in range(len(state)):
                    state[c] += source[c] == born
        leave(flow, edge, state)
        since[flow.head[edge]] = min(since[flow.head[edge]], flow.length[edge] - latest)
    return counts, np.array(offsets), np.array(types)


def _by_generation(
    immigrants: _Points,
    influences: Sequence[Influence],
    paths: str,
    network: Network,
    rng: np.random.Generator,
    limit: int,
) -> _Points | None:
    """Invert the kernel's distribution function for each parent, on each edge that it reaches."""
    generations, room = [immigrants], limit - len(immigrants.edge)
    while len(generations[-1].edge):
        parents = generations[-1]
        offspring = [_Points(parents.edge[:0], parents.offset[:0], parents.type[:0])]
        for source, target, alpha, kernel in influences:
            edge, offset = (column[parents.type == source] for column in parents[:2])
            for on, start, gap, share in _reached(network, edge, offset, kernel.reach, paths):
                near, far = kernel.survival(gap), kernel.survival(gap + network.lengths[on] - start)
                mean = alpha * share * np.maximum(near - far, 0)
                if not mean.sum() < 2 * limit + 100:
                    return None
                k = np.repeat(np.arange(len(on)), rng.poisson(mean))
                if (room := room - len(k)) < 0:
                    return None
                distance = kernel.inverse_survival(rng.uniform(far[k], near[k]))
                # A child too close to tell from its parent still comes after it.
                place = np.maximum(start[k] + (distance - gap[k]), np.nextafter(start[k], np.inf))
                place = np.minimum(place, network.lengths[on[k]])
                offspring.append(_Points(on[k], place, np.full(len(k), target)))
        generations.append(_together(offspring))
    edge, offset, types = _together(generations)
    order = np.lexsort((offset, network.topology.rank[edge]))
    return _Points(edge[order], offset[order], types[order])


def _reached(
    network: Network, edge: Ints, offset: Floats, reach: float, paths: str
) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
    """Where parents' influence enters an edge: the edge, the offset, the distance, the share."""
    yield edge, offset, np.zeros(len(edge)), np.ones(len(edge))
    shape, graph = network.topology, network.downstream
    left = network.lengths[edge] - offset
    near = np.flatnonzero(left < reach)
    split = 1 / shape.out_degree[shape.tail] if paths == "split" else None
    for found in routes(graph, shape.head[edge[near]], shape.out_degree > 0, reach, split):
        k, arc = ranges(graph.first[found.node], shape.out_degree[found.node])
        on = graph.label[arc]
        share = found.share[k] * (1.0 if split is None else split[on])
        yield on, np.zeros(len(on)), left[near[found.origin[k]]] + found.distance[k], share
