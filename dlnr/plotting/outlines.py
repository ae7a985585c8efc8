"""Axes' ticks and labels as plain outlines, for figures that are saved by the hundred.

Laying out and rendering text takes matplotlib most of a small figure's time, and it does that anew
for each format. The outlines of a text are found once, and are as cheap to draw as any shape. All
positions here are in points.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from dlnr.arrays import Floats

_SIZE, _HEIGHT, _LINE = 10.0, 7.3, 12.0  # Of the font, of its digits, and from line to line.
_TICK, _WIDTH, _GAP = 3.5, 0.8, 4.0
_LEFT, _BELOW = 64.0, 34.0  # The room for the ticks and labels.


class Ticks(NamedTuple):
    """An axis: the share of its length at which each tick lies, their texts, and its label."""

    shares: Floats
    texts: list[str]
    label: str

    def between(self, start: float, end: float) -> list[tuple[float, str]]:
        """The position and the text of each tick that lies on the axis."""
        ticks = zip(self.shares, self.texts, strict=True)
        return [(start + at * (end - start), text) for at, text in ticks if abs(at - 0.5) < 0.5001]


def outline_axes(ax: Axes) -> None:
    """Replace the two axes of a figure's only panel by outlines, and fix the figure's layout."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    if not ax.axison:
        return
    size = 72 * figure.get_size_inches()
    ax.set_axis_off()
    if isinstance(layout := figure.get_layout_engine(), ConstrainedLayoutEngine):
        left, below = (_LEFT, _BELOW) / size
        layout.set(rect=(left, below, 1 - left, 1 - below))
        layout.execute(figure)
        figure.set_layout_engine("none")
    ax.apply_aspect()
    add_axes(figure, ax.get_position().get_points() * size, *map(_ticks_of, (ax.xaxis, ax.yaxis)))


def add_axes(figure: Figure, corners: Floats, across: Ticks, up: Ticks) -> None:
    """Draw the lower and the left axis of the panel between two corners."""
    (left, bottom), (right, top) = corners
    shapes = [_line(left, bottom, right, bottom), _line(left, bottom, left, top)]
    widest, away = 0.0, _TICK + _GAP
    for x, text in across.between(left, right):
        shapes.append(_line(x, bottom - _TICK, x, bottom))
        shapes.append(_placed(text, x, bottom - away - _HEIGHT, 0.5))
    for y, text in up.between(bottom, top):
        widest = max(widest, _outline(text)[1])
        shapes.append(_line(left - _TICK, y, left, y))
        shapes.append(_placed(text, left - away, y - _HEIGHT / 2, 1.0))
    shapes.append(_placed(across.label, (left + right) / 2, bottom - away - _LINE - _SIZE, 0.5))
    for k, line in enumerate(reversed(up.label.splitlines())):
        x = left - away - widest - 1.5 * _GAP - k * _LINE
        shapes.append(_placed(line, x, (bottom + top) / 2, 0.5, turn=1j))
    add_shapes(figure, shapes, facecolor="black")


def add_shapes(figure: Figure, shapes: list[Path], lw: float = 0, **look: Any) -> None:
    """Draw shapes that look alike."""
    points, whole = Affine2D().scale(1 / 72) + figure.dpi_scale_trans, Path.make_compound_path
    figure.add_artist(PathPatch(whole(*shapes), transform=points, lw=lw, snap=False, **look))


def _ticks_of(axis: Axis) -> Ticks:
    """An offset or a factor that the ticks share goes into the label."""
    values, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    texts = formatter.format_ticks(list(values))
    low, high, *scaled = axis.get_transform().transform(np.r_[axis.get_view_interval(), values])
    label, offset = axis.get_label_text(), formatter.get_offset()
    shares = (np.array(scaled) - low) / (high - low)
    return Ticks(shares, texts, f"{label} [{offset}]" if offset else label)


@lru_cache(maxsize=1024)
def _outline(text: str) -> tuple[Path, float]:
    """The outline of a line of text that starts at the origin, and its width."""
    path = TextPath((0, 0), text, _SIZE)
    return path, float(np.asarray(path.vertices)[:, 0].max(initial=0))


def _placed(text: str, x: float, y: float, anchor: float, turn: complex = 1) -> Path:
    """An outline, of whose baseline the share `anchor` lies before the position."""
    path, width = _outline(text)
    moved = (np.asarray(path.vertices) @ [1, 1j] - anchor * width) * turn + complex(x, y)
    return Path(np.column_stack([moved.real, moved.imag]), path.codes)


def _line(left: float, bottom: float, right: float, top: float) -> Path:
    """A level or an upright line, as a thin rectangle."""
    box, size = Path.unit_rectangle(), np.array([right - left, top - bottom]) + _WIDTH
    return Path(np.asarray(box.vertices) * size + [left, bottom] - _WIDTH / 2, box.codes)
