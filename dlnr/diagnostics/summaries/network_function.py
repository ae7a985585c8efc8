"""A function on a network, known at sample places."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, frozen, remembered
from dlnr.checks import check_type
from dlnr.errors import InputError
from dlnr.geometry.covariates import values_at
from dlnr.geometry.join import joining, on_joined, on_original
from dlnr.geometry.nearest import nearest_point
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.pieces import between, grid, merged

Operand: TypeAlias = float | Callable[[Places], Any]
_SIGNS = {np.add: "+", np.subtract: "−", np.multiply: "×", np.divide: "/", np.power: "^"}
_Operator: TypeAlias = Callable[["NetworkFunction", Operand], "NetworkFunction"]


def _operators(ufunc: np.ufunc) -> tuple[_Operator, _Operator]:
    """The methods for a binary operator, with the function on its left and on its right."""
    return lambda f, other: _combined(ufunc, f, other), lambda f, other: _combined(ufunc, other, f)


@dataclass(frozen=True, eq=False, repr=False)
class NetworkFunction:
    """A function on a network, such as a kernel estimate of the intensity.

    Call it with `Places` or a pattern. It serves wherever a function of places does: as a rate, an
    intensity or a covariate. Arithmetic with numbers and other functions, and NumPy's functions
    such as ``np.log``, give a new one, which is NaN where it is undefined.

    Parameters
    ----------
    name : str
        What the values are, for titles and messages.
    places : Places
        The m places at which the function was sampled.
    values : array (m,)
        The value at each place. Between them, the function is linear along each branch.
    engine : str
        What computed it: "built-in", "spatstat" or "user".
    sigma : float or None
        The bandwidth of a kernel estimate.
    leave_one_out : array (n,) or None
        For the built-in `density`: the estimate at each point, from the other points.
    kind : {"intensity", "residual"} or None
        Whether the values are rates. By default, `plot` draws an intensity as a ribbon.

    See Also
    --------
    density, relative_risk, residual_map, plot

    Examples
    --------
    >>> line = Network(None, [[0, 1]], [4])
    >>> f = NetworkFunction("depth", PointPattern(line, 0, [0, 4]), [1, 3])
    >>> (f * f)(PointPattern(line, 0, [2])), f.integral()
    (array([4.]), 8.0)
    """

    name: str
    places: Places
    values: Floats
    engine: str = "user"
    sigma: float | None = None
    leave_one_out: Floats | None = None
    kind: str | None = field(default=None, kw_only=True)
    _formula: Callable[[Places], Floats] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_type("places", self.places, Places)
        try:
            values = np.array(self.values, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"values must be an array of numbers: {error}.") from None
        if values.shape != (len(self.places),) or not len(values):
            raise InputError(
                f"A function needs at least one place, and one value for each; there are "
                f"{len(self.places):,} places and values of shape {values.shape}."
            )
        vars(self)["values"] = frozen(values)

    @property
    def network(self) -> Network:
        """The network that the function is defined on."""
        return self.places.network

    def __call__(self, places: Places) -> Floats:
        """The values at places, or at the points of a pattern."""
        places = self.transfer(places)
        if self._formula is not None:
            return self._formula(places)
        return np.interp(_position(places), *self._table)

    def transfer(self, places: Places) -> Places:
        """Move places onto this function's network, from a copy of it or its joined form."""
        check_type("places", places, Places)
        if _have_same_edges(places.network, self.network):
            return Places(self.network, places.edge, places.offset)
        if _have_same_edges(places.network, joining(self.network).network):
            return on_original(places, self.network)
        raise InputError(
            f"The function {self.name!r} is defined on {self.network!r}, and cannot be used on "
            f"another network, {places.network!r}. Estimate it on that one, after any restrict."
        )

    def integral(self) -> float:
        """The integral over the network. That of an intensity is a number of points."""
        return float(self.edge_means() @ self.network.lengths)

    def edge_means(self) -> Floats:
        """The mean along each edge, shape (E,), as `with_edge_data` takes it."""
        pieces = between(self.knots)
        nodes, weights = np.polynomial.legendre.leggauss(1 if self._formula is None else 3)
        means = sum(
            weight / 2 * self(Places(self.network, pieces.edge, pieces.start + t * pieces.lengths))
            for t, weight in zip((nodes + 1) / 2, weights, strict=True)
        )
        return np.bincount(pieces.edge, means * pieces.lengths) / self.network.lengths

    @cached_property
    def knots(self) -> Places:
        """The samples and the ends of all edges, in order. Between them, the function is smooth."""
        return merged(self.network, self.places, grid(self.network, np.inf))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """The samples with all edges laid on one line, including both ends of every edge."""
        position, first = np.unique(_position(self.places), return_index=True)
        if len(self.knots) == len(first):
            return position, self.values[first]
        return _position(self.knots), _along_branches(self.places, self.values, self.knots)

    def to_frame(self) -> pd.DataFrame:
        """A table of edge, offset, coordinates if there are any, and value."""
        at = self.places
        frame = PointPattern(at.network, at.edge, at.offset, {"value": self.values}).to_frame()
        return frame.assign(edge=at.edge, offset=at.offset)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> NetworkFunction:
        if method != "__call__" or options or ufunc.nout != 1:
            raise InputError(f"A NetworkFunction has no {ufunc.__name__}.{method}; use its values.")
        return _combined(ufunc, *inputs)

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)
    __pow__, __rpow__ = _operators(np.power)

    def __neg__(self) -> NetworkFunction:
        return _combined(np.negative, self)

    def __abs__(self) -> NetworkFunction:
        return _combined(np.absolute, self)

    def __repr__(self) -> str:
        sigma = "" if self.sigma is None else f", sigma {self.sigma:.4g}"
        samples = f"{len(self.places):,} places"
        return f"<NetworkFunction: {self.name} at {samples}{sigma}, {self.engine}>"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=10, index=False)


def _have_same_edges(one: Network, other: Network) -> bool:
    return one is other or (
        np.array_equal(one.edges, other.edges) and np.array_equal(one.lengths, other.lengths)
    )


def _position(places: Places) -> Floats:
    return _origins(places.network)[places.edge] + places.offset


@remembered
def _origins(network: Network) -> Floats:
    """Where each edge starts when all are laid on a line, with gaps."""
    return np.cumsum(network.lengths + network.lengths.mean()) - network.lengths


def _along_branches(samples: Places, values: Floats, wanted: Places) -> Floats:
    """Interpolate within each branch. A branch without a sample takes the nearest sample."""
    known, asked = on_joined(samples), on_joined(wanted)
    position, first = np.unique(_position(known), return_index=True)
    low, high = (np.searchsorted(known.edge[first], asked.edge, side) for side in ("left", "right"))
    within = _position(asked).clip(position[low.clip(max=len(first) - 1)], position[high - 1])
    result = np.interp(within, position, values[first])
    if (empty := low == high).any():
        sampled = PointPattern(samples.network, samples.edge, samples.offset)
        result[empty] = np.append(values, np.nan)[nearest_point(sampled, wanted)[0][empty]]
    return result


def _combined(ufunc: np.ufunc, *operands: Operand) -> NetworkFunction:
    for operand in operands:
        if not (callable(operand) or isinstance(operand, Real)):
            raise InputError(
                "A NetworkFunction combines with a number or a function of places, not with a "
                f"{type(operand).__name__}. For its values at points, call it: f(x)."
            )
    functions = [f for f in operands if isinstance(f, NetworkFunction)]
    network = functions[0].network
    places = merged(network, *(functions[0].transfer(f.knots) for f in functions))
    formula, labels = partial(_applied, ufunc, operands), list(map(_label, operands))
    name = (
        f" {_SIGNS[ufunc]} ".join(labels)
        if ufunc in _SIGNS
        else f"{ufunc.__name__}({', '.join(labels)})"
    )
    engine = " and ".join(dict.fromkeys(f.engine for f in functions))
    sigmas = {f.sigma for f in functions}
    sigma = sigmas.pop() if len(sigmas) == 1 else None
    return NetworkFunction(name, places, formula(places), engine, sigma, _formula=formula)


def _applied(ufunc: np.ufunc, operands: tuple[Operand, ...], places: Places) -> Floats:
    def at_places(operand: Operand) -> Floats | float:
        if isinstance(operand, NetworkFunction):
            return operand(places)
        return values_at(operand, places) if callable(operand) else operand

    with np.errstate(all="ignore"):
        return np.asarray(ufunc(*map(at_places, operands)), np.float64)


def _label(operand: Operand) -> str:
    if isinstance(operand, NetworkFunction):
        return f"({operand.name})" if " " in operand.name else operand.name
    return "function" if callable(operand) else f"{operand:.4g}"
