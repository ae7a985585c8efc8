"""How often `compare_groups` finds a difference, where there is none and where there is one."""

import os
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import dlnr
from benchmarks.calibration import cells
from benchmarks.calibration.common import E, mean_of, tree
from benchmarks.timing import header, row

QUESTIONS = ["density", "profile", "clustering", "spacing", "K", "shares", "type_density", "size"]
SIZE_RUNS, POWER_RUNS = int(os.environ.get("DLNR_RUNS", 1000)), 100
TYPES = np.array(["mushroom", "stubby", "thin"])


def dendrites(scale: float) -> dlnr.Network:
    """Two dendrites that fork early, and end at 170 µm times the scale."""
    edges = [[0, 1], [1, 2], [1, 3], [0, 4], [4, 5], [4, 6]]
    return dlnr.Network(None, edges, scale * np.array([30, 140, 110, 50, 120, 80]))


class Group(NamedTuple):
    """Animals differ in their rate, their clustering and their marks; `spread` scales all three."""

    animals: int
    spread: float = 1.0
    network: dlnr.Network = tree(2, 40.0)
    rate: float = 0.7
    alpha: float = 0.3
    thin: float = 0.5
    has_hump: bool = False
    label: int | None = None  # By default, its position.
    stratum: int = 0
    first: int | None = None  # Its first animal, if it shares them with another.


def cell(group: Group, traits: np.ndarray, rng: np.random.Generator) -> dlnr.PointPattern:
    """A Hawkes pattern. An animal's traits leave the group's mean of each measure as it is."""
    rate, ratio, thin = 1 + group.spread * traits * [0.15, 0.3, 0.12]
    rate *= group.rate * rng.gamma(100, 0.01)
    # Excess pairs relative to chance go with alpha (2 - alpha) / (1 - alpha)² / rate.
    excess = (1 / (1 - group.alpha) ** 2 - 1) * max(ratio, 0) * rate / group.rate
    alpha = 1 - (1 + excess) ** -0.5
    model = dlnr.Hawkes(rate * (1 - alpha), alpha, E(1 / (1 - alpha)))
    x = dlnr.simulate(model, group.network, seed=rng)
    if group.has_hump:
        x = x[rng.random(len(x)) < cells.hump(x, np.random.default_rng(0))]
    thin *= group.thin
    kinds = rng.choice(TYPES, len(x), p=[0.6 - 0.6 * thin, 0.4 - 0.4 * thin, thin])
    return x.with_marks({"type": kinds, "size": thin * rng.lognormal(0, 0.6, len(x))})


def study(groups: list[Group], each: int, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each pattern, with its group, its animal and its stratum."""
    traits = rng.normal(size=(sum(group.animals for group in groups), 3)).clip(-2.5, 2.5)
    rows, following = [], 0
    for k, group in enumerate(groups):
        first = following if group.first is None else group.first
        label, following = k if group.label is None else group.label, first + group.animals
        for animal in np.repeat(np.arange(first, following), each):
            rows.append((cell(group, traits[animal], rng), label, animal, group.stratum))
    return pd.DataFrame(rows, columns=["pattern", "group", "animal", "stratum"])


def rejections(
    groups: list[Group], run: int, each: int = 2, permute: str = "subjects", by_animal: bool = True
) -> list[float]:
    """Which questions have p <= 0.05, and whether any difference or interaction is found.

    Even runs compare the types, and odd ones the size. What a run does not ask is NaN.
    """
    table = study(groups, each, np.random.default_rng(run))
    found = dlnr.compare_groups(
        table["pattern"].tolist(),
        table["group"],
        table["animal"] if by_animal else None,
        seed=run,
        n_jobs=1,
        strata=table["stratum"] if table["stratum"].any() else None,
        permute=permute,
        mark=["type", "size"][run % 2],
        extra=["profile", "type_density"],
    ).to_frame()
    p_values = [*found["p_value"].reindex(QUESTIONS), found["p_adjusted"].min()]
    p_values.append(found["p_interaction"].min() if "p_interaction" in found else np.nan)
    return [p if np.isnan(p) else p <= 0.05 + 1e-12 for p in p_values]


DENSER = {"rate": 1.0, "alpha": 0.4, "thin": 0.6, "stratum": 1}  # The second factor's own effect.
HUMP = {"has_hump": True, "rate": 1.0, "alpha": 0.0}
# Each design, with the questions in which its groups truly differ.
DESIGNS = {
    "6 and 6 animals": ([Group(6), Group(6)], {}, []),
    "3, 4 and 6 animals": ([Group(3), Group(4), Group(6)], {}, []),
    "Both groups in each of 8 animals": ([Group(8), Group(8, first=0)], {"each": 1}, []),
    "4 and 9, the 4 twice as variable": ([Group(4, 1.4), Group(9, 0.7)], {}, []),
    "5 and 8, the 5 with a quarter of the length": (
        [Group(5, network=tree(2, 20.0)), Group(8, network=tree(2, 80.0))],
        {"each": 1},
        [],
    ),
    "6 and 6 with one hump, on dendrites 30% shorter in one": (
        [Group(6, network=dendrites(1), **HUMP), Group(6, network=dendrites(0.7), **HUMP)],
        {"each": 1},
        ["density", "type_density"],
    ),
    "A second factor with an effect: 6 and 3 in one stratum, 3 and 6 in the other": (
        [Group(6), Group(3), Group(3, label=0, **DENSER), Group(6, label=1, **DENSER)],
        {"each": 1},
        [],
    ),
    "The same within each of 6 and 6 animals": (
        [
            Group(6),
            Group(6),
            Group(6, label=0, first=0, **DENSER),
            Group(6, label=1, first=6, **DENSER),
        ],
        {"each": 1},
        [],
    ),
    "Three cells of each type shuffled within 3 animals": (
        [Group(3), Group(3, first=0)],
        {"each": 3, "permute": "patterns"},
        [],
    ),
}


def groups() -> bool:
    """Each test must reject 3 to 7% in the `DESIGNS`. More rows show a mistake, and the power."""
    columns = [*QUESTIONS, "Any, adjusted", "Interaction, adjusted"]
    header("No difference", *columns)
    holds = True
    for name, (design, options, differing) in DESIGNS.items():
        rates = pd.Series(mean_of(partial(rejections, design, **options), SIZE_RUNS), columns)
        rates[[*differing, "Any, adjusted"] if differing else []] = np.nan
        row(name, *("" if np.isnan(rate) else f"{rate:.1%}" for rate in rates))
        holds &= bool(rates.dropna().between(0.03, 0.07).all())
    ignoring = partial(rejections, [Group(4), Group(4)], each=6, by_animal=False)
    rates = mean_of(ignoring, POWER_RUNS)[:-1]
    row("4 and 4 with 6 cells each, animals ignored", *map("{:.0%}".format, rates), "")
    header("Animals in each group", *columns[:-1])
    for size in (4, 6, 10):
        pair = [Group(size), Group(size, rate=0.525, alpha=0.4, thin=0.6)]
        row(
            size, *map("{:.0%}".format, mean_of(partial(rejections, pair, each=3), POWER_RUNS)[:-1])
        )
    return holds
