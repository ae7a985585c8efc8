"""Hot spots, on the map of their network."""

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from dlnr.diagnostics.significance.hot_spots import HotSpots
from dlnr.phrases import p_phrase
from dlnr.plotting.edge_colours import short_lines
from dlnr.plotting.networks import draw_pattern, with_legend
from dlnr.plotting.style import ALERT, INK, checked_colour, plain


def draw_hot_spots(
    spots: HotSpots, ax: Axes, color: ColorType = ALERT, label: str = "hot spot"
) -> Axes:
    """The points, on a highlight wherever their intensity is above the envelope."""
    draw_pattern(spots.pattern, ax, color=INK)
    lines, middles = short_lines(spots.pattern.network)
    look = {"color": checked_colour(color), "linewidth": 9}
    ax.add_collection(LineCollection(lines[spots(middles)], capstyle="round", zorder=1, **look))  # type: ignore[arg-type]
    level = f"{100 * (1 - spots.envelope.alpha):g}% global envelope"
    ax.set_title(f"Intensity above its {level}, {p_phrase(spots.p_value)}", fontsize="medium")
    return with_legend(ax, [Line2D([], [], label=plain(label), **look)])  # type: ignore[arg-type]
