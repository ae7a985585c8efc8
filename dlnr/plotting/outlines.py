"""Axes' ticks and labels as plain outlines, for figures that are saved by the hundred.

Laying out and rendering text takes matplotlib most of a small figure's time, and it does that anew
for each format. The outlines of a text are found once, and are as cheap to draw as any shape.
"""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

# In points.
_SIZE, _HEIGHT, _LINE = 10.0, 7.3, 12.0  # Of the font, of its digits, and from line to line.
_TICK, _TICK_WIDTH, _GAP = 3.5, 0.8, 4.0
_LEFT, _BELOW = 64.0, 34.0  # The room for the ticks and labels.


def outline_axes(ax: Axes) -> None:
    """Replace the two axes of a figure's only panel by outlines, and fix the figure's layout."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    if not ax.axison:
        return
    size = 72 * figure.get_size_inches()
    ax.xaxis.set_visible(False)
    ax.yaxis.set_visible(False)
    if isinstance(layout := figure.get_layout_engine(), ConstrainedLayoutEngine):
        left, below = (_LEFT, _BELOW) / size
        layout.set(rect=(left, below, 1 - left, 1 - below))
        layout.execute(figure)
        figure.set_layout_engine("none")
    ax.apply_aspect()
    (left, bottom), (right, top) = ax.get_position().get_points() * size
    (x_ticks, x_label), (y_ticks, y_label) = _ticks_of(ax.xaxis), _ticks_of(ax.yaxis)
    shapes, widest, away = [], 0.0, _TICK + _GAP
    for share, text in x_ticks:
        x = left + share * (right - left)
        shapes.append(_box(x - _TICK_WIDTH / 2, bottom - _TICK, _TICK_WIDTH, _TICK))
        shapes.append(_placed(text, x, bottom - away - _HEIGHT, 0.5))
    for share, text in y_ticks:
        y, widest = bottom + share * (top - bottom), max(widest, _outline(text)[1])
        shapes.append(_box(left - _TICK, y - _TICK_WIDTH / 2, _TICK, _TICK_WIDTH))
        shapes.append(_placed(text, left - away, y - _HEIGHT / 2, 1.0))
    shapes.append(_placed(x_label, (left + right) / 2, bottom - away - _LINE - _SIZE, 0.5))
    for k, line in enumerate(reversed(y_label.splitlines())):
        x = left - away - widest - 1.5 * _GAP - k * _LINE
        shapes.append(_placed(line, x, (bottom + top) / 2, 0.5, degrees=90))
    points = Affine2D().scale(1 / 72) + figure.dpi_scale_trans
    whole = Path.make_compound_path(*shapes)
    figure.add_artist(PathPatch(whole, transform=points, facecolor="black", lw=0, snap=False))


def _ticks_of(axis: Axis) -> tuple[list[tuple[float, str]], str]:
    """Each tick's share of the axis with its text; and the label, with any offset or factor."""
    values, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    texts = formatter.format_ticks(list(values))
    low, high, *scaled = axis.get_transform().transform(np.r_[axis.get_view_interval(), values])
    shares = (np.array(scaled) - low) / (high - low)
    ticks = [tick for tick in zip(shares, texts, strict=True) if -1e-9 <= tick[0] <= 1 + 1e-9]
    offset = formatter.get_offset()
    return ticks, f"{axis.get_label_text()} [{offset}]" if offset else axis.get_label_text()


@lru_cache(maxsize=1024)
def _outline(text: str) -> tuple[Path, float]:
    """The outline of a line of text that starts at the origin, and its width."""
    path = TextPath((0, 0), text, _SIZE)
    return path, float(np.asarray(path.vertices)[:, 0].max(initial=0))


def _placed(text: str, x: float, y: float, anchor: float, degrees: float = 0.0) -> Path:
    """An outline, of whose baseline the share `anchor` lies before the position."""
    path, width = _outline(text)
    move = Affine2D().translate(-anchor * width, 0).rotate_deg(degrees).translate(x, y)
    return move.transform_path(path)


def _box(x: float, y: float, width: float, height: float) -> Path:
    return Affine2D().scale(width, height).translate(x, y).transform_path(Path.unit_rectangle())
