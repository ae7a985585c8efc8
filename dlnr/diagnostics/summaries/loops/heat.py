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
from dlnr.diagnostics.summaries.loops.circuit import (
    Complexes,
    Wiring,
    eliminate,
    invert,
    reciprocal,
    solve,
)

# Of the best rational approximation of degree 14. Each stands for its conjugate too.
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
    """By least squares, at Chebyshev's nodes stretched over the whole positive axis."""
    x = 9 * np.tan(np.pi / 2 * (np.arange(200) + 0.5) / 200) ** 2
    terms = 1 / (poles + x[:, None])
    parts = np.linalg.lstsq(np.hstack([terms.real, -terms.imag]), np.exp(-x), rcond=1e-15)[0]
    return parts[: len(poles)] + 1j * parts[len(poles) :]


ROOTS, WEIGHTS = np.sqrt(_POLES), _weights(_POLES)


class Stops(NamedTuple):
    """Places by edge and then by offset: those of edge `e` are ``first[e]:first[e + 1]``."""

    first: Ints
    offset: Floats
    mass: Floats  # 0 where the solution is only read.
    length: Floats  # By edge.


@compiled
def diffuse(
    wires: Wiring, stops: Stops, roots: Complexes, weights: Complexes, with_own: bool
) -> tuple[Floats, Floats]:
    """The heat at each stop, and if asked, what a unit mass at each source leaves at its place."""
    size, n_vertices, n_links = len(stops.mass), len(wires.first) - 1, len(wires.other)
    heat, own = np.zeros(size), np.zeros(size)
    loss = np.empty(size + len(stops.length), np.complex128)
    room = np.empty(2 * size, np.complex128)
    for node in range(len(roots)):
        k, weight = roots[node], weights[node]
        links, leak = np.zeros(n_links, np.complex128), np.zeros(n_vertices, np.complex128)
        potential = np.zeros(n_vertices, np.complex128)
        _losses(stops, k, loss)
        _gather(wires, stops, k, links, leak, potential)
        eliminate(wires, links, leak)
        solve(wires, links, leak, potential)
        _spread(wires, stops, k, weight, loss, potential, room, heat)
        if with_own:
            across = np.zeros(n_links, np.complex128)
            invert(wires, links, leak, across)
            _returned(wires, stops, k, weight, leak, across, own)
    return heat, own


@compiled_in_place
def _loss(z: complex) -> complex:
    """1 − exp(−z), with all digits for small z."""
    fall, sine, cosine = np.expm1(-z.real), np.sin(z.imag / 2), np.cos(z.imag / 2)
    return complex(2 * sine * sine * (1 + fall) - fall, 2 * sine * cosine * (1 + fall))


@inlined
def _faded(value: complex, loss: complex) -> complex:
    """What is left after a gap. Subnormal numbers would slow the rest of the edge a hundredfold."""
    return value * (1 - loss) if abs(value.real) + abs(value.imag) > 1e-150 else 0j


@compiled_in_place
def _losses(stops: Stops, k: complex, loss: Complexes) -> None:
    """Over the gap before stop `j` of edge `e`, at ``j + e``, and over the edge's last gap."""
    known, at_known = 0.0, 0j
    for edge in range(len(stops.length)):
        behind = 0.0
        for j in range(stops.first[edge], stops.first[edge + 1] + 1):
            ahead = stops.offset[j] if j < stops.first[edge + 1] else stops.length[edge]
            gap, behind = ahead - behind, ahead
            if gap > 0 and abs(gap - known) > 1e-9:  # On an even grid, only rounding differs.
                known, at_known = gap, _loss(k * gap)
            loss[j + edge] = at_known + (1 - at_known) * k * (gap - known) if gap > 0 else 0j


@compiled_in_place
def _gather(
    wires: Wiring,
    stops: Stops,
    k: complex,
    conductance: Complexes,
    leak: Complexes,
    current: Complexes,
) -> None:
    """Replace each edge by a link and two leaks, and its sources by currents into its ends."""
    for edge in range(len(stops.length)):
        whole = _loss(k * stops.length[edge])
        scale = reciprocal(whole * (2 - whole))
        conductance[wires.link[edge]] += 2 * k * (1 - whole) * scale
        for end in (wires.tail[edge], wires.head[edge]):
            leak[end] += k * whole * whole * scale
        for j in range(stops.first[edge], stops.first[edge + 1]):
            if stops.mass[j] != 0:
                to_tail, to_head, _ = _shares(k, stops.offset[j], stops.length[edge])
                current[wires.tail[edge]] += stops.mass[j] * to_tail
                current[wires.head[edge]] += stops.mass[j] * to_head


@compiled_in_place
def _shares(k: complex, offset: float, length: float) -> tuple[complex, complex, complex]:
    """With an edge's ends grounded: a unit source's currents into them, and its own potential."""
    before, after = _loss(k * offset), _loss(k * (length - offset))
    whole = before + after - before * after
    a, b, scale = before * (2 - before), after * (2 - after), reciprocal(whole * (2 - whole))
    return (1 - before) * b * scale, (1 - after) * a * scale, a * b * scale * reciprocal(2 * k)


@compiled_in_place
def _spread(
    wires: Wiring,
    stops: Stops,
    k: complex,
    weight: complex,
    loss: Complexes,
    potential: Complexes,
    room: Complexes,
    heat: Floats,
) -> None:
    """Add the waves from the tail and from the head, each reflected at the far end."""
    impedance = reciprocal(2 * k)
    for edge in range(len(stops.length)):
        low, high = stops.first[edge], stops.first[edge + 1]
        mass, gaps, sums = stops.mass[low:high], loss[low + edge :], heat[low:high]
        waves, echoes = room[: len(mass)], room[len(mass) :]
        wave, lost = potential[wires.tail[edge]], 0j
        for j in range(len(mass)):
            lost, wave = lost * (1 - gaps[j]) + gaps[j], _faded(wave, gaps[j])
            echoes[j] = lost * (2 - lost)
            if mass[j] != 0:
                wave += mass[j] * impedance * echoes[j]
            waves[j] = wave
        lost += (1 - lost) * gaps[len(mass)]
        scale = weight * reciprocal(lost * (2 - lost))
        wave, lost = potential[wires.head[edge]], 0j
        for j in range(len(mass) - 1, -1, -1):
            lost, wave = lost * (1 - gaps[j + 1]) + gaps[j + 1], _faded(wave, gaps[j + 1])
            echo = lost * (2 - lost)
            sums[j] += (scale * (waves[j] * echo + wave * echoes[j])).real
            if mass[j] != 0:
                wave += mass[j] * impedance * echo


@compiled_in_place
def _returned(
    wires: Wiring,
    stops: Stops,
    k: complex,
    weight: complex,
    diagonal: Complexes,
    across: Complexes,
    own: Floats,
) -> None:
    for edge in range(len(stops.length)):
        at_tail, at_head = diagonal[wires.tail[edge]], diagonal[wires.head[edge]]
        for j in range(stops.first[edge], stops.first[edge + 1]):
            if stops.mass[j] != 0:
                a, b, direct = _shares(k, stops.offset[j], stops.length[edge])
                by_ends = a * a * at_tail + 2 * a * b * across[wires.link[edge]] + b * b * at_head
                own[j] += (weight * (direct + by_ends)).real
