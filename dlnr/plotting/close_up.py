"""Envelope plots, with a close-up of the short distances for a residual test."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from dlnr.diagnostics.significance.curves import SHORT_RANGE, residual_grid
from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.phrases import p_phrase
from dlnr.plotting import curves
from dlnr.plotting.style import panels, plain


def needs_close_up(test: object) -> bool:
    """Whether this is a test on the residuals' default grid, and reaches long distances."""
    if not isinstance(test, Envelope):
        return False
    return bool(test.r[-1] > 2 * SHORT_RANGE) and np.array_equal(test.r, residual_grid(test.r[-1]))


def draw_envelope(
    test: Envelope, ax: Axes, color: ColorType | None = None, label: str | None = None
) -> Axes:
    """Draw an envelope on `ax`, with a close-up on its left if it needs one."""
    cell = ax.get_subplotspec()
    is_shared = color is not None or label is not None or ax.has_data()
    if is_shared or cell is None or not needs_close_up(test):
        return curves.draw_envelope(test, ax, color, label)
    grid = cell.subgridspec(1, 2)
    ax.set_subplotspec(grid[1])
    near = curves.draw_envelope(_up_to(test, SHORT_RANGE), ax.figure.add_subplot(grid[0]))
    near.set_title("Short range, enlarged", fontsize="medium")
    near.legend().remove()
    for panel in (near, curves.draw_envelope(test, ax)):
        panel.set_xlabel("r (expected points)")
    return ax


def draw_combined(
    test: CombinedEnvelope, ax: Axes, color: ColorType | None = None, label: str | None = None
) -> Axes:
    """Draw one panel for each function. The first panel's legend serves them all."""
    count, has_close_ups = len(test.parts), all(map(needs_close_up, test.parts.values()))
    axes = panels(ax, count, 1 + count // 5 if has_close_ups else None)
    draw = draw_envelope if has_close_ups else curves.draw_envelope
    for (name, part), panel in zip(test.parts.items(), axes, strict=True):
        draw(part, panel, color, label)
        panel.set_title(f"{plain(name)}, joint {p_phrase(test.p_value)}", fontsize="medium")
        if panel is not axes[0]:
            panel.legend().remove()
    return axes[0]


def _up_to(test: Envelope, top: float) -> Envelope:
    kept, function = test.r <= top, test.function
    shortened = {name: getattr(function, name)[kept] for name in ("r", "values", "theoretical")}
    bands = {name: getattr(test, name)[kept] for name in ("lower", "upper", "central")}
    return replace(
        test, function=replace(function, **shortened), simulated=test.simulated[:, kept], **bands
    )
