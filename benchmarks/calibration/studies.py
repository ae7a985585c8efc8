"""Sizes and powers of `compare_groups`, and what fits with `each=` make of differing rates."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import dlnr
from benchmarks.calibration.common import DENDRITE, E
from benchmarks.timing import header, row
from dlnr.inference.fitting import estimate

QUESTIONS = ["density", "clustering", "spacing", "K", "shares"]
SIZE_RUNS, POWER_RUNS, FIT_RUNS = 1000, 200, 200
TYPES = np.array(["mushroom", "stubby", "thin"])


def tree(forks: int, branch: float) -> dlnr.Network:
    """A binary tree whose branches have one length."""
    child = np.arange(1, 2 ** (forks + 1))
    return dlnr.Network(None, np.column_stack([child // 2, child]), np.full(len(child), branch))


class Group(NamedTuple):
    """Animals differ in their rate, their clustering and their types; `spread` scales all three."""

    animals: int
    spread: float = 1.0
    network: dlnr.Network = tree(2, 40.0)
    rate: float = 0.7
    alpha: float = 0.3
    thin: float = 0.5


def cell(group: Group, traits: np.ndarray, rng: np.random.Generator) -> dlnr.PointPattern:
    """A Hawkes pattern. An animal's traits leave the group's mean of each measure as it is."""
    rate, ratio, thin = 1 + group.spread * traits * [0.15, 0.3, 0.12]
    rate *= group.rate * rng.gamma(100, 0.01)
    # Excess pairs relative to chance go with alpha (2 - alpha) / (1 - alpha)² / rate.
    excess = (1 / (1 - group.alpha) ** 2 - 1) * max(ratio, 0) * rate / group.rate
    alpha = 1 - (1 + excess) ** -0.5
    model = dlnr.Hawkes(rate * (1 - alpha), alpha, E(1 / (1 - alpha)))
    x = dlnr.simulate(model, group.network, seed=rng)
    thin *= group.thin
    return x.with_marks(
        {"type": rng.choice(TYPES, len(x), p=[0.6 - 0.6 * thin, 0.4 - 0.4 * thin, thin])}
    )


def study(
    groups: list[Group], cells: int, rng: np.random.Generator, paired: bool
) -> tuple[list[dlnr.PointPattern], list[int], list[int]]:
    """Patterns, with the group and the animal of each."""
    traits = rng.normal(size=(sum(group.animals for group in groups), 3)).clip(-2.5, 2.5)
    rows, first = [], 0
    for k, group in enumerate(groups):
        for animal in range(first, first + group.animals):
            rows += [(cell(group, traits[animal], rng), k, animal) for _ in range(cells)]
        first += 0 if paired else group.animals
    patterns, labels, animals = map(list, zip(*rows, strict=True))
    return patterns, labels, animals


def rejections(
    groups: list[Group], run: int, cells: int = 2, paired: bool = False, by_animal: bool = True
) -> list[bool]:
    """Which questions have p <= 0.05, and whether any is found after the adjustment."""
    patterns, labels, animals = study(groups, cells, np.random.default_rng(run), paired)
    subject = animals if by_animal else None
    table = dlnr.compare_groups(patterns, labels, subject, 199, run, n_jobs=1).to_frame()
    return [*(table.loc[QUESTIONS, "p_value"] <= 0.05 + 1e-12), table["found"].any()]


def mean_of(task: Callable[[int], Any], runs: int) -> np.ndarray:
    """The mean outcome of runs with seeds of their own."""

    def batch(first: int) -> list[Any]:
        warnings.simplefilter("ignore", dlnr.DlnrWarning)
        return [task(run) for run in range(first, min(first + 25, runs))]

    done = Parallel(-1, max_nbytes=None)(map(delayed(batch), range(0, runs, 25)))
    return np.mean([outcome for part in done for outcome in part], axis=0)


# In the first three, the groups have one distribution. In the fourth, only their means agree.
DESIGNS = {
    "6 and 6 animals": partial(rejections, [Group(6), Group(6)]),
    "3, 4 and 6 animals": partial(rejections, [Group(3), Group(4), Group(6)]),
    "Both groups in each of 8 animals": partial(rejections, [Group(8)] * 2, cells=1, paired=True),
    "4 and 9, the 4 twice as variable": partial(rejections, [Group(4, 1.4), Group(9, 0.7)]),
}


def groups() -> bool:
    """Each test must reject 3 to 7% in the `DESIGNS`. Two more rows show where tests do not."""
    header("No difference", *(f"`{name}`" for name in QUESTIONS), "Any, adjusted")
    holds = True
    for name, task in DESIGNS.items():
        rates = mean_of(task, SIZE_RUNS)
        row(name, *(f"{rate:.1%}" for rate in rates))
        holds &= bool(((rates >= 0.03) & (rates <= 0.07)).all())
    unlike = [Group(5, network=tree(2, 20.0)), Group(8, network=tree(2, 80.0))]
    row(
        "5 and 8, the 5 with a quarter of the length",
        *map("{:.1%}".format, mean_of(partial(rejections, unlike), SIZE_RUNS)),
    )
    ignoring = partial(rejections, [Group(4), Group(4)], cells=6, by_animal=False)
    row(
        "4 and 4 with 6 cells each, animals ignored",
        *map("{:.0%}".format, mean_of(ignoring, POWER_RUNS)),
    )
    header("Animals in each group", *(f"`{name}`" for name in QUESTIONS), "Any, adjusted")
    for size in (4, 6, 10):
        pair = [Group(size), Group(size, rate=0.525, alpha=0.4, thin=0.6)]
        rates = mean_of(partial(rejections, pair, cells=3), POWER_RUNS)
        row(size, *map("{:.0%}".format, rates))
    return holds


def cells_of(
    alpha: float, network: dlnr.Network, count: int, rng: np.random.Generator
) -> list[dlnr.PointPattern]:
    """Hawkes patterns with a range of one spacing, whose rates differ by 20%."""
    rates = 0.29 * (1 - alpha) * rng.gamma(25, 1 / 25, count)
    return [dlnr.simulate(dlnr.Hawkes(mu, alpha, E(0.29)), network, seed=rng) for mu in rates]


def preferences(run: int) -> list[float]:
    """Whether AIC prefers Hawkes for Poisson cells, and whether the pooled fit warns."""
    cells = cells_of(0.0, DENDRITE, 6, np.random.default_rng(run))

    def prefers(patterns: list[dlnr.PointPattern], own: bool) -> bool:
        # Unlike `fit`, this spends no time on cautions and the bias.
        hawkes = estimate(dlnr.Hawkes(), patterns, each=("mu",) if own else ())
        return hawkes.aic < estimate(dlnr.Poisson(), patterns, each=("rate",) if own else ()).aic

    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        dlnr.fit(dlnr.Hawkes(), cells)
    return [
        np.mean([prefers([x], own=False) for x in cells]),
        prefers(cells, own=True),
        prefers(cells, own=False),
        any("rates differ" in str(one.message) for one in said),
    ]


def recovery(network: dlnr.Network, count: int, run: int) -> list[float]:
    """The estimate of alpha, its stated bias, whether its interval holds 0.3, and a warning."""
    cells = cells_of(0.3, network, count, np.random.default_rng(run))
    fit = dlnr.fit(dlnr.Hawkes(), cells, each="mu")
    alpha = fit.to_frame().fillna(0).loc["alpha"]
    warned = any("own parameters" in problem for problem in fit.problems)
    return [alpha["estimate"], alpha["bias"], alpha["lower"] <= 0.3 <= alpha["upper"], warned]


def own_rates() -> bool:
    """With own rates, six Poisson cells may prefer Hawkes no more often than one does."""
    header("Hawkes preferred: one cell", "Six, own rates", "Six, one rate", "That fit warns")
    alone, own, *rest = mean_of(preferences, FIT_RUNS)
    row(*map("{:.1%}".format, [alone, own, *rest]))
    header("Patterns", "Points in each", "Mean alpha", "Stated bias", "Coverage", "Warns")
    for count, length, runs in ((6, 1900, FIT_RUNS), (20, 350, 100), (40, 100, 40), (60, 35, 25)):
        line = dlnr.Network(None, [[0, 1]], [length])
        alpha, bias, *shares = mean_of(partial(recovery, line, count), runs)
        row(
            count,
            round(0.29 * length),
            f"{alpha:.3f}",
            f"{bias:.3f}",
            *map("{:.0%}".format, shares),
        )
    return bool(own <= alone + 2 * np.sqrt(alone * (1 - alone) / FIT_RUNS))
