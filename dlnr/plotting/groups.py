"""A comparison of groups: a dot for each pattern, and the mean curves."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dlnr.checks import check_choice
from dlnr.diagnostics.groups.result import GroupComparison
from dlnr.phrases import p_phrase, sentence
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
    """Panels of ``"dots"``, of all ``"curves"`` or one question's, or ``"all"`` of them."""
    table = test.to_frame()
    with_curves = [name for name in table.index if name not in test.single_valued]
    check_choice("style", style, ["all", "dots", "curves", *with_curves])
    measured = [name for name in test.single_valued if test.patterns[name].notna().any()]
    dotted = measured if style in ("all", "dots") else []
    curves = [name for name in with_curves if style in ("all", "curves", name)]
    size = len(dotted) + len(curves) * (1 + len(test.envelope) // len(test.curves))
    axes = panels(ax, size, 2 if size == 4 else min(size, 3))
    free = iter(axes)
    for name in dotted:
        _draw_dots(test, table.loc[name], next(free))
    for name in curves:
        means, envelope = test.curves_of(name)
        _draw_means(test, means, table.loc[name], next(free))
        for _, band in envelope.groupby(["group", "against"], sort=False):
            _draw_difference(test, band, table.loc[name], next(free))
    return axes[0]


def _blocks(test: GroupComparison) -> Iterator[tuple[int, str, pd.DataFrame, pd.DataFrame]]:
    """For each stratum and group: the group's number, a label, its patterns and its subjects."""
    strata: list[Hashable] = list(test.patterns.get("stratum", pd.Series([None])).unique())
    for stratum in strata:
        for k, group in enumerate(test.groups.index):
            cells, subjects = (
                table[
                    table["group"].isin([group]) & (stratum is None or table["stratum"] == stratum)
                ]
                for table in (test.patterns, test.subjects)
            )
            if len(cells):
                label = plain(group) if stratum is None else f"{plain(group)}\n{plain(stratum)}"
                yield k, label, cells, subjects


def _draw_dots(test: GroupComparison, row: pd.Series, ax: Axes) -> None:
    """A column of dots for each subject, with a bar at its value; a line at each group's mean."""
    name, start, ticks, is_many = row.name, 0.0, {}, len(test.patterns) > _FEW
    effects = test.effects[
        test.effects["question"].eq(name) & test.effects["measure"].eq(row["measure"])
    ]
    means = dict(zip(effects["against"], effects["mean_against"], strict=True))
    means |= dict(zip(effects["group"], effects["mean"], strict=True))
    for k, label, cells, subjects in _blocks(test):
        colour = COLOURS[k % len(COLOURS)]
        column = pd.Index(subjects["subject"]).get_indexer(cells["subject"])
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
        at = start + np.arange(len(subjects))
        if test.design != "patterns":
            ax.hlines(subjects[name], at - 0.4, at + 0.4, color=INK, lw=1.6)
        mean = means[test.groups.index[k]] if test.by_stratum is None else subjects[name].mean()
        ax.hlines(mean, at[0] - 0.5, at[-1] + 0.5, color=colour, lw=1.2, ls="--")
        ticks[at.mean()] = label
        start += len(subjects) + _GAP * test.groups["subjects"].mean()
    if is_many and test.patterns[name].nunique() > 2:
        low, high = test.patterns[name].quantile([0.01, 0.99])
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    ax.set_xticks(list(ticks), list(ticks.values()), fontsize="small" if len(ticks) > 3 else None)
    ax.tick_params(axis="x", length=0)
    label = plain(row["measure"].removeprefix("the ").removeprefix("number of "))
    label += f"\n({plain(row['unit'])})" if row["unit"] else ""
    finish(ax, "", label, _title(row))


def _draw_means(test: GroupComparison, means: pd.DataFrame, row: pd.Series, ax: Axes) -> None:
    for k, (group, curve) in enumerate(means.items()):
        ax.plot(curve.index, curve, color=COLOURS[k % len(COLOURS)], label=plain(group))
    axes = test._axes[str(row.name)]
    if axes.reference is not None:
        ax.axhline(axes.reference, color=GREY, ls="--", lw=1, label="Poisson")
    ax.legend(**LEGEND)
    finish(
        ax,
        with_unit(axes.x, test.scales.unit),
        with_unit(f"mean {axes.y}", row["unit"]),
        _title(row),
    )


def _draw_difference(test: GroupComparison, band: pd.DataFrame, row: pd.Series, ax: Axes) -> None:
    level = f"{100 * (1 - test.envelope_level):.3g}% global envelope"
    ax.fill_between(band["r"], band["lower"], band["upper"], color=GREY, alpha=0.25, label=level)
    ax.plot(band["r"], band["difference"], color=INK, label="difference")
    if band["outside"].any():
        outside = band["difference"].where(band["outside"])
        ax.plot(band["r"], outside, ".-", color=ALERT, label="outside")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.2 * (high - low))  # Room for the legend.
    ax.legend(**LEGEND, **ABOVE_A_BAND)
    x = with_unit(test._axes[str(row.name)].x, test.scales.unit)
    pair = plain(f"{band['group'].iloc[0]} − {band['against'].iloc[0]}")
    finish(ax, x, with_unit("difference", row["unit"]), pair)


def _title(row: pd.Series) -> str:
    name = plain(sentence(str(row.name).replace("_", " ")))
    if np.isnan(row["p_value"]):
        return f"{name}, not tested"
    return f"{name}, adjusted {p_phrase(row['p_adjusted'])}"
