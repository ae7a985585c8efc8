"""A comparison of groups: a dot for each pattern, and the mean K curves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dlnr.checks import check_choice
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.phrases import p_phrase
from dlnr.plotting.style import (
    ABOVE_A_BAND,
    ALERT,
    COLOURS,
    GREY,
    INK,
    LEGEND,
    MANY,
    finish,
    panels,
    plain,
    with_unit,
)

_GAP = 0.25  # Between groups, as a share of their mean width.
_FEW = 200  # With more dots, they are smaller, and the axis leaves out the most extreme.


def draw_groups(test: GroupComparison, ax: Axes, style: str = "all") -> Axes:
    """Panels of ``"dots"`` for the questions, of ``"curves"`` for K, or ``"all"`` of them."""
    check_choice("style", style, ["all", "dots", "curves"])
    table = test.to_frame()
    dotted = [] if style == "curves" else test.single_valued
    bands = [] if style == "dots" else list(test.envelope.groupby(["group", "against"], sort=False))
    size = len(dotted) + len(bands) + bool(bands)
    axes = panels(ax, size, 2 if size == 4 else min(size, 3))
    for name, panel in zip(dotted, axes, strict=False):
        _draw_dots(test, table.loc[name], panel)
    if bands:
        _draw_means(test, table.loc["K"], axes[len(dotted)])
    for (_, band), panel in zip(bands, axes[len(dotted) + 1 :], strict=True):
        _draw_difference(test, band, panel)
    return axes[0]


def _draw_dots(test: GroupComparison, row: pd.Series, ax: Axes) -> None:
    """A column of dots for each subject, with a bar at its value; a line at each group's mean."""
    name, start, middles = row.name, 0.0, []
    effects = test.effects[
        (test.effects["question"] == name) & (test.effects["measure"] == row["measure"])
    ]
    means = dict(zip(effects["against"], effects["mean_against"], strict=True))
    means |= dict(zip(effects["group"], effects["mean"], strict=True))
    is_many = len(test.patterns) > _FEW
    for k, group in enumerate(test.groups.index):
        colour = COLOURS[k % len(COLOURS)]
        cells, units = (t[t["group"].isin([group])] for t in (test.patterns, test.subjects))
        column = pd.Index(units["subject"]).get_indexer(cells["subject"])
        by_unit = cells.groupby(column)
        across = (by_unit.cumcount() + 0.5) / by_unit["points"].transform("size") - 0.5
        ax.scatter(
            start + column + 0.6 * across,
            cells[name],
            s=4 if is_many else 16,
            color=colour,
            alpha=0.4 if is_many else 0.75,
            lw=0,
            rasterized=len(cells) > MANY // 10,
        )
        at = start + np.arange(len(units))
        if test.design != "patterns":
            ax.hlines(units[name], at - 0.4, at + 0.4, color=INK, lw=1.6)
        ax.hlines(means[group], at[0] - 0.5, at[-1] + 0.5, color=colour, lw=1.2, ls="--")
        middles.append(at.mean())
        start += len(units) + _GAP * test.groups["subjects"].mean()
    if is_many and test.patterns[name].nunique() > 2:
        low, high = test.patterns[name].quantile([0.01, 0.99])
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    ax.set_xticks(middles, list(map(plain, test.groups.index)))
    ax.tick_params(axis="x", length=0)
    label = plain(row["measure"].removeprefix("the ").removeprefix("number of "))
    label += f"\n({plain(row['unit'])})" if row["unit"] else ""
    finish(ax, "", label, _title(str(name).capitalize(), row))


def _draw_means(test: GroupComparison, row: pd.Series, ax: Axes) -> None:
    for k, (group, curve) in enumerate(test.curves.items()):
        ax.plot(curve.index, curve, color=COLOURS[k % len(COLOURS)], label=plain(group))
    ax.axhline(0, color=GREY, ls="--", lw=1, label="Poisson")
    ax.legend(**LEGEND)
    unit = test.scales.unit
    finish(ax, with_unit("r", unit), with_unit("mean K(r) − r", unit), _title("K", row))


def _draw_difference(test: GroupComparison, band: pd.DataFrame, ax: Axes) -> None:
    level = f"{100 * (1 - test.envelope_level):.3g}% global envelope"
    ax.fill_between(band["r"], band["lower"], band["upper"], color=GREY, alpha=0.25, label=level)
    ax.plot(band["r"], band["difference"], color=INK, label="difference")
    if band["outside"].any():
        outside = band["difference"].where(band["outside"])
        ax.plot(band["r"], outside, ".-", color=ALERT, label="outside")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.2 * (high - low))  # Room for the legend.
    ax.legend(**LEGEND, **ABOVE_A_BAND)
    unit, pair = test.scales.unit, f"{band['group'].iloc[0]} − {band['against'].iloc[0]}"
    finish(ax, with_unit("r", unit), with_unit("difference in K", unit), plain(pair))


def _title(name: str, row: pd.Series) -> str:
    if np.isnan(row["p_value"]):
        return f"{name}, not tested"
    return f"{name}, adjusted {p_phrase(row['p_adjusted'])}"
