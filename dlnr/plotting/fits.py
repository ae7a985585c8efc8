"""A fitted model on its network."""

from functools import partial

from matplotlib.axes import Axes

from dlnr.arrays import Floats
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.inference.likelihood import intensity
from dlnr.inference.result import Fit
from dlnr.plotting.networks import draw_ribbon, rate_unit
from dlnr.plotting.style import panels


def draw_fit(fit: Fit, ax: Axes) -> Axes:
    """The fitted conditional intensity, as the width of a ribbon."""
    axes = [ax] if len(fit.patterns) == 1 else panels(ax, len(fit.patterns))
    for x, panel in zip(fit.patterns, axes, strict=True):
        draw_ribbon(x.network, partial(_fitted, fit, x), panel, rate_unit(x.network))
        panel.set_title(f"Fitted intensity: {type(fit.model).__name__}", fontsize="medium")
    return axes[0]


def _fitted(fit: Fit, x: PointPattern, places: Places) -> Floats:
    return intensity(fit.model, x, places.edge, places.offset)
