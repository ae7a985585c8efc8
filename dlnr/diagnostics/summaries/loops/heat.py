"""The heat equation on a network, without steps in time or in space.

On the positive axis, exp(−x) is a sum of terms weight / (z + x), to 12 digits, with seven pairs of
complex z. So the solution is such a sum of the solutions of z u − u'' = sources. On an edge these
are exponentials in k = √z, and only their values at the vertices are unknown. Lengths here are in
units of √time.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, compiled_in_place, inlined
from dlnr.diagnostics.summaries.loops.elimination import (
    Complexes,
    Sparsity,
    eliminate,
    invert,
    reciprocal,
    solve,
)

# The poles of the best rational approximation of degree 14, one of each conjugate pair.
_POLES = np.array(
    [
        -8.897735 + 16.630935j,
        -3.703239 + 13.656333j,
        -0.208724 + 10.991232j,
        2.269817 + 8.461718j,
        3.993400 + 6.004818j,
        5.089375 + 3.588816j,
        5.623172 + 1.194066j,
    ]
)


def _weights(poles: Complexes) -> Complexes:
    """The residues for these poles, by least squares at Chebyshev nodes on the positive axis."""
    x = 9 * np.tan(np.pi / 2 * (np.arange(200) + 0.5) / 200) ** 2
    terms = 1 / (poles + x[:, None])
    parts = np.linalg.lstsq(np.hstack([terms.real, -terms.imag]), np.exp(-x), rcond=1e-15)[0]
    return parts[: len(poles)] + 1j * parts[len(poles) :]


SQRT_POLES, WEIGHTS = np.sqrt(_POLES), _weights(_POLES)


class Sites(NamedTuple):
    """Sources and evaluation places, sorted: those of edge `e` are ``first[e]:first[e + 1]``."""

    first: Ints
    offset: Floats
    mass: Floats  # 0 where the solution is only read.
    length: Floats  # By edge.


@compiled
def diffuse(
    sparsity: Sparsity, sites: Sites, sqrt_poles: Complexes, weights: Complexes, with_own: bool
) -> tuple[Floats, Floats]:
    """The solution at each site and, if `with_own`, each source's kernel at its own place."""
    size, n_vertices, n_links = len(sites.mass), len(sparsity.first) - 1, len(sparsity.other)
    heat, own = np.zeros(size), np.zeros(size)
    loss = np.empty(size + len(sites.length), np.complex128)
    work = np.empty(2 * size, np.complex128)
    for node in range(len(sqrt_poles)):
        k, weight = sqrt_poles[node], weights[node]
        links, leak = np.zeros(n_links, np.complex128), np.zeros(n_vertices, np.complex128)
        potential = np.zeros(n_vertices, np.complex128)
        _losses(sites, k, loss)
        _assemble(sparsity, sites, k, links, leak, potential)
        eliminate(sparsity, links, leak)
        solve(sparsity, links, leak, potential)
        _add_solution(sparsity, sites, k, weight, loss, potential, work, heat)
        if with_own:
            across = np.zeros(n_links, np.complex128)
            invert(sparsity, links, leak, across)
            _add_self_contributions(sparsity, sites, k, weight, leak, across, own)
    return heat, own


@compiled_in_place
def _loss(z: complex) -> complex:
    """1 − exp(−z), without loss of precision for small z."""
    fall, sine, cosine = np.expm1(-z.real), np.sin(z.imag / 2), np.cos(z.imag / 2)
    return complex(2 * sine * sine * (1 + fall) - fall, 2 * sine * cosine * (1 + fall))


@inlined
def _attenuated(value: complex, loss: complex) -> complex:
    """The value times 1 − loss. Tiny values become 0, since subnormal numbers are very slow."""
    return value * (1 - loss) if abs(value.real) + abs(value.imag) > 1e-150 else 0j


@compiled_in_place
def _losses(sites: Sites, k: complex, loss: Complexes) -> None:
    """Set ``loss[j + e]`` to `_loss` of k times the gap before site `j` (or end) of edge `e`."""
    known, at_known = 0.0, 0j
    for edge in range(len(sites.length)):
        behind = 0.0
        for j in range(sites.first[edge], sites.first[edge + 1] + 1):
            ahead = sites.offset[j] if j < sites.first[edge + 1] else sites.length[edge]
            gap, behind = ahead - behind, ahead
            if gap > 0 and abs(gap - known) > 1e-9:  # On an even grid, only rounding differs.
                known, at_known = gap, _loss(k * gap)
            loss[j + edge] = at_known + (1 - at_known) * k * (gap - known) if gap > 0 else 0j


@compiled_in_place
def _assemble(
    sparsity: Sparsity,
    sites: Sites,
    k: complex,
    conductance: Complexes,
    leak: Complexes,
    current: Complexes,
) -> None:
    """Build the linear system for the values at the vertices, and its right-hand side."""
    for edge in range(len(sites.length)):
        whole = _loss(k * sites.length[edge])
        scale = reciprocal(whole * (2 - whole))
        conductance[sparsity.link[edge]] += 2 * k * (1 - whole) * scale
        for end in (sparsity.tail[edge], sparsity.head[edge]):
            leak[end] += k * whole * whole * scale
        for j in range(sites.first[edge], sites.first[edge + 1]):
            if sites.mass[j] != 0:
                to_tail, to_head, _ = _edge_solution(k, sites.offset[j], sites.length[edge])
                current[sparsity.tail[edge]] += sites.mass[j] * to_tail
                current[sparsity.head[edge]] += sites.mass[j] * to_head


@compiled_in_place
def _edge_solution(k: complex, offset: float, length: float) -> tuple[complex, complex, complex]:
    """For a unit source on an edge held at 0 at both ends: the two fluxes, and its own value."""
    before, after = _loss(k * offset), _loss(k * (length - offset))
    whole = before + after - before * after
    a, b, scale = before * (2 - before), after * (2 - after), reciprocal(whole * (2 - whole))
    return (1 - before) * b * scale, (1 - after) * a * scale, a * b * scale * reciprocal(2 * k)


@compiled_in_place
def _add_solution(
    sparsity: Sparsity,
    sites: Sites,
    k: complex,
    weight: complex,
    loss: Complexes,
    potential: Complexes,
    work: Complexes,
    heat: Floats,
) -> None:
    """Add one pole's term to `heat`, by a sweep along each edge in each direction."""
    impedance = reciprocal(2 * k)
    for edge in range(len(sites.length)):
        low, high = sites.first[edge], sites.first[edge + 1]
        mass, gaps, sums = sites.mass[low:high], loss[low + edge :], heat[low:high]
        waves, reflections = work[: len(mass)], work[len(mass) :]
        wave, lost = potential[sparsity.tail[edge]], 0j
        for j in range(len(mass)):
            lost, wave = lost * (1 - gaps[j]) + gaps[j], _attenuated(wave, gaps[j])
            reflections[j] = lost * (2 - lost)
            if mass[j] != 0:
                wave += mass[j] * impedance * reflections[j]
            waves[j] = wave
        lost += (1 - lost) * gaps[len(mass)]
        scale = weight * reciprocal(lost * (2 - lost))
        wave, lost = potential[sparsity.head[edge]], 0j
        for j in range(len(mass) - 1, -1, -1):
            lost, wave = lost * (1 - gaps[j + 1]) + gaps[j + 1], _attenuated(wave, gaps[j + 1])
            reflection = lost * (2 - lost)
            sums[j] += (scale * (waves[j] * reflection + wave * reflections[j])).real
            if mass[j] != 0:
                wave += mass[j] * impedance * reflection


@compiled_in_place
def _add_self_contributions(
    sparsity: Sparsity,
    sites: Sites,
    k: complex,
    weight: complex,
    diagonal: Complexes,
    across: Complexes,
    own: Floats,
) -> None:
    """Add one pole's term of each source's kernel at its own place to `own`."""
    for edge in range(len(sites.length)):
        at_tail, at_head = diagonal[sparsity.tail[edge]], diagonal[sparsity.head[edge]]
        between = across[sparsity.link[edge]]
        for j in range(sites.first[edge], sites.first[edge + 1]):
            if sites.mass[j] != 0:
                a, b, direct = _edge_solution(k, sites.offset[j], sites.length[edge])
                by_ends = a * a * at_tail + 2 * a * b * between + b * b * at_head
                own[j] += (weight * (direct + by_ends)).real
