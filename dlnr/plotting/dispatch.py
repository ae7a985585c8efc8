"""One function that draws every kind of object."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from dlnr.checks import check_type
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.diagnostics.questions.question import Chart
from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.diagnostics.significance.hot_spots import HotSpots
from dlnr.diagnostics.significance.interevent import GapTest, QQPlot
from dlnr.diagnostics.significance.monte_carlo import LikelihoodRatioTest
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.summary import SimulationBand, SummaryFunction
from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.profile import Surface
from dlnr.inference.result import Fit
from dlnr.inference.simulation_study import SimulationStudy
from dlnr.models.base import Process
from dlnr.models.parts.kernels import Kernel
from dlnr.plotting import close_up, curves, estimates, fits, groups, hot_spots, networks
from dlnr.plotting.charts import draw_chart
from dlnr.plotting.style import panels, plain


def plot(obj: Any, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw a network, a pattern, a model, a fit or any result, and return the Axes.

    A network in more than two dimensions is projected on its two widest axes. One without
    coordinates is laid out: a tree with its true lengths, any other schematically.

    Parameters
    ----------
    obj : object
        What to draw. It may also be the table of `interevent_distances`, or a dict of objects,
        such as multitype residuals.
    ax : Axes, optional
        Where to draw; by default, in a new figure. If the object needs several panels, they take
        the place of `ax`.
    **options
        Which options there are depends on `obj`:

        - ``color`` and ``label``, for curves, patterns and networks, which can then share `ax`. For
          a network or a pattern, ``color`` can also be a covariate by which to colour the edges.
        - ``mark``, for a pattern: the mark to colour by, or None.
        - ``style``: "ribbon" or "colour" for a `NetworkFunction`; "all", "dots" or "curves" for a
          `GroupComparison`; "boxes" or "scatter" for a simulation study.
        - ``length``, for a model: the length of the line to simulate on.
        - ``model``, for a simulation study: "Hawkes" or "self-correcting".

    Returns
    -------
    matplotlib.axes.Axes
        The Axes drawn on, or the first of several panels. Save it with ``ax.figure.savefig``.

    See Also
    --------
    density, envelope_test, interevent_qq

    Examples
    --------
    >>> import dlnr
    >>> plot(dlnr.datasets.dendrite()).get_xlabel()
    'x (µm)'
    """
    draw = next((draw for kind, draw in _PLOTTERS.items() if isinstance(obj, kind)), None)
    if draw is None:
        raise InputError(f"There is no plot of a {type(obj).__name__}.")
    known = list(inspect.signature(draw).parameters)[2:]
    if not isinstance(obj, Mapping) and (unknown := options.keys() - set(known)):
        raise InputError(f"This plot has no option {min(unknown)!r}; it has {known or 'none'}.")
    if ax is None:
        # pyplot chooses a backend when it is imported, which only a figure of our own needs.
        size = (10, 5.5) if isinstance(obj, (Mapping, CombinedEnvelope, SimulationStudy)) else None
        size = (12, 7) if isinstance(obj, GroupComparison) else size
        size = (10, 4) if close_up.needs_close_up(obj) else size
        ax = (
            import_module("matplotlib.pyplot")
            .figure(figsize=size, layout="constrained")
            .add_subplot()
        )
    check_type("ax", ax, Axes)
    return draw(obj, ax, **options)


def _draw_each(objects: Mapping[Any, Any], ax: Axes, **options: Any) -> Axes:
    if not objects:
        raise InputError("There is nothing to plot: the dict is empty.")
    drawn = []
    for (label, obj), panel in zip(objects.items(), panels(ax, len(objects)), strict=True):
        drawn.append(plot(obj, panel, **options))
        drawn[-1].set_title(plain(label), fontsize="medium")
    return drawn[0]


_PLOTTERS: dict[type, Callable[..., Axes]] = {
    Network: networks.draw_network,
    PointPattern: networks.draw_pattern,
    Fit: fits.draw_fit,
    NetworkFunction: networks.draw_network_function,
    HotSpots: hot_spots.draw_hot_spots,
    GroupComparison: groups.draw_groups,
    SummaryFunction: curves.draw_function,
    Envelope: close_up.draw_envelope,
    CombinedEnvelope: close_up.draw_combined,
    SimulationBand: curves.draw_simulation_band,
    pd.DataFrame: curves.draw_interevent,
    QQPlot: curves.draw_qq,
    GapTest: curves.draw_gaps,
    LikelihoodRatioTest: curves.draw_ratio_test,
    Process: estimates.draw_model,
    Kernel: estimates.draw_kernel,
    Surface: estimates.draw_surface,
    SimulationStudy: estimates.draw_study,
    Chart: draw_chart,
    Mapping: _draw_each,
}
