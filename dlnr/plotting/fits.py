"""A fitted model on its network."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dlnr.arrays import Floats
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.inference.likelihood import intensity
from dlnr.inference.posterior import posterior_rate
from dlnr.inference.result import Fit
from dlnr.models.base import Model, Process, name_of
from dlnr.plotting.networks import draw_edges, draw_ribbon, rate_unit, with_legend
from dlnr.plotting.paint import short_lines
from dlnr.plotting.style import BLUE, COLOURS, MANY, PALE, panels

_WIDEST = 13
_BAND = {"upper": "#C9E4F5", "mean": COLOURS[4], "lower": BLUE}


def draw_fit(fit: Fit, ax: Axes) -> Axes:
    """The fitted conditional intensity as the width of a ribbon, or a hidden rate with its band."""
    axes = [ax] if len(fit.patterns) == 1 else panels(ax, len(fit.patterns))
    for model, x, panel in zip(fit.models, fit.patterns, axes, strict=True):
        if model.hidden_rate():
            _draw_posterior(model, x, panel)
        else:
            draw_ribbon(x.network, partial(_fitted, model, x), panel, rate_unit(x.network))
        what = "Posterior rate" if model.hidden_rate() else "Fitted intensity"
        panel.set_title(f"{what}: {name_of(fit.model)}", fontsize="medium")
    return axes[0]


def _draw_posterior(model: Process, x: PointPattern, ax: Axes) -> None:
    """Three ribbons, one inside the other: the band's two ends, and the mean between them."""
    draw_edges(x.network, ax, width=0)
    lines, middles = short_lines(x.network, overlap=0.5)
    rates = posterior_rate(model, x, middles.edge, middles.offset)
    top = min(rates["upper"].max(), 1.5 * rates["upper"].quantile(0.99))
    scale = (_WIDEST if x.network.branch.max() < 200 else _WIDEST / 2) / top
    for name, colour in _BAND.items():
        widths = scale * rates[name].clip(upper=top)
        look = {"colors": colour, "capstyle": "butt", "zorder": 1, "rasterized": len(lines) > MANY}
        ax.add_collection(LineCollection(lines, linewidths=widths, **look))  # type: ignore[arg-type]
    sizes = [v for v in MaxNLocator(3).tick_values(0, top) if 0 < v <= top]
    names = {"upper": "97.5%", "mean": "mean", "lower": "2.5%"}
    keys = [Line2D([], [], lw=scale * v, color=PALE, label=f"{v:g}") for v in sizes]
    keys += [Line2D([], [], lw=4, color=colour, label=names[k]) for k, colour in _BAND.items()]
    capped = f"\n(capped at {top:.2g})" if top < rates["upper"].max() else ""
    with_legend(ax, keys, rate_unit(x.network) + capped)


def _fitted(model: Model, x: PointPattern, places: Places) -> Floats:
    return intensity(model, x, places.edge, places.offset)
