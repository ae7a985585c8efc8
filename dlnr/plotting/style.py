"""Colours, labels and panels that all figures share."""

from math import ceil, sqrt
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.typing import ColorType

from dlnr.errors import InputError

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442")
MARKERS = ("o", "^", "s", "D", "v", "P", "X", "p")
BLUE, ALERT, INK, GREY, PALE = COLOURS[0], COLOURS[5], "#222222", "#777777", "#D9D9D9"
# The legend is nearly opaque, so that a band's key is visible even over that band.
LEGEND: dict[str, Any] = {"fontsize": "small", "edgecolor": "none", "framealpha": 0.9}
ABOVE_A_BAND: dict[str, Any] = {"loc": "upper left", "ncols": 2, "columnspacing": 1.0}
MANY = 20_000  # Beyond this many lines or points, a vector file holds them as an image.


def checked_colour(color: ColorType) -> ColorType:
    """Refuse what matplotlib would not take for a colour."""
    if not is_color_like(color):
        raise InputError(f'color must be a colour, such as "red" or "#0072B2", not {color!r:.60}.')
    return color


def plain(text: object) -> str:
    """Escape a user's text, so that matplotlib reads it as no formula and no hidden label."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def with_unit(label: str, unit: str | None) -> str:
    """A label, followed by its unit in brackets if there is one."""
    return f"{label} ({plain(unit)})" if unit else label


def finish(ax: Axes, xlabel: str, ylabel: str, title: str = "") -> Axes:
    """Set the labels and the title, and hide the top and right spines."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.set_title(title, fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(ax: Axes, count: int, columns: int | None = None) -> list[Axes]:
    """Replace an Axes by a grid of them."""
    figure, cell = ax.get_figure(), ax.get_subplotspec()
    assert figure is not None
    columns = columns or (count if count <= 3 else ceil(sqrt(count)))
    rows = ceil(count / columns)
    if cell is None:
        box = ax.get_position()
        cell = figure.add_gridspec(left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    grid = cell.subgridspec(rows, columns)
    ax.remove()
    return [figure.add_subplot(grid[k]) for k in range(count)]
