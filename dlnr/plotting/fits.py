"""The figure of a fitted model on its network."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dlnr.arrays import Floats
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.inference.likelihood import intensity
from dlnr.inference.posterior import posterior_rate
from dlnr.inference.result import Fit
from dlnr.models.base import Model, name_of
from dlnr.plotting.edge_colours import short_lines
from dlnr.plotting.networks import draw_edges, draw_ribbon, rate_unit, with_legend
from dlnr.plotting.ribbons import widths_for
from dlnr.plotting.style import BLUE, COLOURS, PALE, panels

_WIDEST = 13
_BAND = {"upper": ("97.5%", "#C9E4F5"), "mean": ("mean", COLOURS[4]), "lower": ("2.5%", BLUE)}


def draw_fit(fit: Fit, ax: Axes) -> Axes:
    """The fitted conditional intensity as the width of a ribbon, or a hidden rate with its band."""
    axes = [ax] if len(fit.patterns) == 1 else panels(ax, len(fit.patterns))
    for model, x, panel in zip(fit.models, fit.patterns, axes, strict=True):
        if model.has_intensity:
            draw_ribbon(x.network, partial(_fitted, model, x), panel, rate_unit(x.network))
        else:
            _draw_posterior(fit, x, panel)
        what = "Fitted intensity" if model.has_intensity else "Posterior rate"
        panel.set_title(f"{what}: {name_of(fit.model)}", fontsize="medium")
    return axes[0]


def _draw_posterior(fit: Fit, x: PointPattern, ax: Axes) -> None:
    """Three ribbons, one inside the other: the band's two ends, and the mean between them."""
    draw_edges(x.network, ax, width=0)
    lines, middles = short_lines(x.network, overlap=0.5)
    rates = posterior_rate(fit, x, middles.edge, middles.offset)
    widths, keys = widths_for(x.network, rates["upper"].to_numpy(), _WIDEST), []
    for column, (label, colour) in _BAND.items():
        widths.draw(ax, lines, rates[column].to_numpy(), colour)
        keys.append(Line2D([], [], lw=4, color=colour, label=label))
    with_legend(ax, widths.keys(PALE) + keys, widths.title(rate_unit(x.network)))


def _fitted(model: Model, x: PointPattern, places: Places) -> Floats:
    return intensity(model, x, places.edge, places.offset)
