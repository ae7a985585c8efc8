"""The intensity, its integral, the log-likelihood and the residuals of a given model."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.checks import check_choice, check_type
from dlnr.errors import InputError
from dlnr.geometry.cut import cut_at_points, cut_with
from dlnr.geometry.pattern import PointPattern, checked_places
from dlnr.inference.result import Fit
from dlnr.models.base import Model, Process, conditional
from dlnr.models.parts.parameters import check_complete

Patterns = PointPattern | Sequence[PointPattern]


def intensity(
    model: Model | Fit,
    x: PointPattern,
    edge: ArrayLike,
    offset: ArrayLike,
    mark: Hashable | None = None,
) -> Floats:
    """The conditional intensity λ* at places, given the points of `x` strictly before each.

    Parameters
    ----------
    model : Model or Fit
        A model with a value for every parameter, or a fit, which stands for its model.
    x : PointPattern
        The points that make up the history of each place.
    edge : int or array (n,)
        The edge of each place. A single value serves for all.
    offset : float or array (n,)
        Each place's distance from the start of its edge. A single value serves for all.
    mark : optional
        For a multitype model, one type. By default, all types together.

    Returns
    -------
    array (n,)
        Points per unit of length.

    See Also
    --------
    integrated_intensity, posterior_rate, residuals

    References
    ----------
    Rasmussen and Christensen, Section 2.4, for the definition on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), [0], [1])
    >>> intensity(dlnr.Hawkes(1, 0.5, dlnr.Exponential(2)), x, 0, [1, 2]).round(4)
    array([1.    , 1.1353])
    """
    model = _of_type(complete(model, x), x, mark)
    cut, nodes = cut_with(x, checked_places(x.network, edge, offset))
    return model.at_nodes(cut, nodes)


def integrated_intensity(
    model: Model | Fit, x: PointPattern, mark: Hashable | None = None
) -> Floats:
    """The integral of the conditional intensity λ* over each edge.

    Parameters
    ----------
    model : Model or Fit
        A model with a value for every parameter, or a fit, which stands for its model.
    x : PointPattern
        The observed points.
    mark : optional
        For a multitype model, one type. By default, all types together.

    Returns
    -------
    array (E,)
        A number of points for each edge. Under the right model, it has the mean of the count there.

    See Also
    --------
    intensity, residuals

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), [0], [1])
    >>> integrated_intensity(dlnr.Poisson(2), x)
    array([18.])
    """
    model, cut = _of_type(complete(model, x), x, mark), cut_at_points(x)
    return np.bincount(cut.edge, model.over_pieces(cut), x.network.n_edges).astype(float)


def log_likelihood(model: Process | Fit, x: Patterns) -> float:
    """The log-likelihood: the sum of log λ* over the points, less the integral of λ*.

    A marked model adds the log densities of the marks. A Cox model's likelihood is the mean of
    Poisson's over the hidden rate. The value depends on the unit of length.

    Parameters
    ----------
    model : Model, Cox or Fit
        A model with a value for every parameter, or a fit, which stands for its model.
    x : PointPattern or list of them
        The data. Several patterns are taken as independent, so their values add up.

    Returns
    -------
    float
        Minus infinity if the data are impossible under the model.

    See Also
    --------
    fit, compare, likelihood_surface

    References
    ----------
    Rasmussen and Christensen, Section 3, for the likelihood on a directed network.
    Daley and Vere-Jones (2003), for the likelihood on a line, from which that follows.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), [0], [1])
    >>> log_likelihood(dlnr.Poisson(1), x)
    -9.0
    """
    patterns = as_patterns(x)
    if not (isinstance(model, Fit) and model.each):
        models = (complete_process(model, *patterns),) * len(patterns)
    elif patterns == model.patterns:
        models = model.models
    else:
        models = tuple(complete_process(model, one) for one in patterns)
    with np.errstate(over="ignore", invalid="ignore"):
        pairs = zip(models, patterns, strict=True)
        return float(sum(each.log_likelihood_once(one) for each, one in pairs))


def residuals(model: Model | Fit, x: PointPattern) -> PointPattern | dict[Hashable, PointPattern]:
    """Rescale the network by the intensity. Under the right model, the result is Poisson(1).

    Each edge gets the integral of λ* as its length, and each point the integral up to it as its
    offset. Edges and points keep their numbers. An edge on which λ* vanishes keeps a length at
    the level of rounding.

    Parameters
    ----------
    model : Model or Fit
        A model with a value for every parameter, or a fit, which stands for its model.
    x : PointPattern
        The observed points.

    Returns
    -------
    PointPattern, or dict
        A multitype model gives a dict of patterns by type, each on a network of its own.

    See Also
    --------
    residual_test, interevent_distances, integrated_intensity

    References
    ----------
    Rasmussen and Christensen, Section 5, for residuals on a directed network.
    Daley and Vere-Jones (2003), for the random time change that they rest on.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), [0], [1])
    >>> stretched = residuals(dlnr.Poisson(2), x)
    >>> stretched.network.lengths, stretched.offset
    (array([18.]), array([2.]))
    """
    return residual_patterns(complete(model, x), x)


def residual_patterns(
    model: Process, x: PointPattern
) -> PointPattern | dict[Hashable, PointPattern]:
    """`residuals` for any process. A hidden rate stretches the network by its posterior mean."""
    cut = cut_at_points(x)
    if (types := model.by_type(x)) is None:
        return stretched(x, model.over_pieces(cut))
    return {
        label: stretched(x, part.over_pieces(cut))[chosen]
        for label, (part, chosen) in types.items()
    }


def stretched(x: PointPattern, mass: Floats) -> PointPattern:
    """The pattern on a network in which each piece of its cut has the length `mass`."""
    cut = cut_at_points(x)
    if not 0 < mass.sum() < np.inf:
        raise InputError(
            f"The intensity integrates to {mass.sum():g}, so there is no residual network. "
            "Check the parameters, and the unit of length."
        )
    passed, opens = np.cumsum(mass), cut.offset == 0
    before = np.append(0.0, passed[:-1])
    origin = np.maximum.accumulate(np.where(opens, before, 0.0))
    lengths = np.maximum(np.bincount(cut.edge, mass), 1e-15 * passed[-1])
    # A point inside an edge starts a piece. It must not land on a vertex by rounding.
    position = np.zeros(cut.n_nodes)
    position[cut.tail] = before - origin
    whole = lengths[x.edge]
    inside = np.clip(position[cut.node], 1e-16 * whole, np.nextafter(whole, 0))
    offset = np.where(x.vertex < 0, inside, np.where(x.offset > 0, whole, 0.0))
    return PointPattern(x.network.with_lengths(lengths), x.edge, offset).with_marks_of(x)


def as_patterns(x: Patterns) -> tuple[PointPattern, ...]:
    """One pattern or a list of them, as a tuple."""
    patterns = tuple(x) if isinstance(x, (list, tuple)) else (x,)
    if not patterns:
        raise InputError("The list of patterns is empty.")
    for one in patterns:
        check_type("x", one, PointPattern)
    if len(units := {one.network.unit for one in patterns} - {None}) > 1:  # type: ignore[union-attr]
        raise InputError(f"The patterns have different units of length: {sorted(units)}.")  # type: ignore[type-var]
    return patterns  # type: ignore[return-value]


def complete(model: Model | Fit, *patterns: PointPattern) -> Model:
    """`complete_process` for a model that must have a conditional intensity."""
    return conditional(complete_process(model, *patterns))


def complete_process(model: Process | Fit, *patterns: PointPattern) -> Process:
    """The model, or a fit's model, after a check that every parameter has a value."""
    model = _model_for(model, patterns) if isinstance(model, Fit) else model
    check_type("model", model, Process)
    for x in patterns:
        check_type("x", x, PointPattern)
    model = model.for_data(patterns) if patterns else model
    check_complete(model)
    return model


def _model_for(fit: Fit, patterns: Sequence[PointPattern]) -> Process:
    if not fit.each:
        return fit.model
    if len(patterns) == 1 and patterns[0] in fit.patterns:
        return fit.models[fit.patterns.index(patterns[0])]
    raise InputError(
        f"In this fit, each pattern has its own {', '.join(fit.each)}, so it is no model for other "
        "data. Use fit.models[k] for pattern k's, or give values with fit.model.with_values."
    )


def _of_type(model: Model, x: PointPattern, mark: Hashable | None) -> Model:
    if mark is None:
        return model
    if (types := model.by_type(x)) is None:
        raise InputError(f"mark= is for multitype models, and {type(model).__name__} is not one.")
    check_choice("mark", mark, list(types))
    return types[mark][0]
