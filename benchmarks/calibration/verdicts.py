"""How often the report prefers one kind of model, and how often it cautions without cause."""

from functools import partial

import numpy as np

import dlnr
from benchmarks.calibration.common import DENDRITE, HAWKES, options, repeat
from benchmarks.calibration.questions import PROFILES, TRUTHS, made_up
from benchmarks.timing import header, row
from dlnr.diagnostics.significance.curves import residual_grid
from dlnr.inference.replicates import Run
from dlnr.report.pattern.baseline import baseline_of
from dlnr.report.pattern.rivals import compare_rivals, residual_check

RUNS, BASELINE_RUNS = 60, 40
BASELINES = [
    ("Hump", "cell"),
    ("Step", "cell"),
    ("Denser apical tree", "cell"),
    ("Hump", "twigs"),
    ("Hump", "segment"),
]
KINDS = ("poisson", "hawkes", "cox")


def adequate(x: dlnr.PointPattern, seed: int) -> list[str]:
    """The rivals that describe the data, as the report chooses them."""
    check = residual_check(residual_grid(58), 0.05, Run(39, seed, 1, False))
    may_repel = not dlnr.findings(x, **options(seed, 39)).loc["repels", "p_value"] > 0.5
    return compare_rivals(baseline_of(x, 0.05), None, may_repel, check, {}, lambda _: None).adequate


def named(x: dlnr.PointPattern, seed: int) -> list[bool]:
    """Whether each kind is among the models that describe the data, and whether Hawkes alone is."""
    kinds = {name.removeprefix("refractory-") for name in adequate(x, seed)}
    return [*(kind in kinds for kind in KINDS), kinds == {"hawkes"}, not kinds]


def baselines() -> bool:
    """How often Poisson is among those rivals, on cells whose points are independent."""
    header("Profile", "Network", "Patterns", "Poisson is adequate")
    rates = []
    for name, shape in BASELINES:
        draw = partial(made_up, shape, [PROFILES[name][0]], 0)
        found = repeat(
            lambda _, rng, draw=draw: draw(rng),
            DENDRITE,
            lambda x, seed: "poisson" in adequate(x, seed),
            BASELINE_RUNS,
        )
        rates.append(found.mean())
        row(name, shape, BASELINE_RUNS, f"{found.mean():.0%}")
    return bool(min(rates) >= 0.85)


def verdicts() -> None:
    """The rival models on the dendrite's network, and `cautions` on patterns without artefacts."""
    chosen = ("Poisson", "Uneven branches", "Cox", "Symmetric clusters", "Hawkes, backward")
    truths = {name: TRUTHS[name][0] for name in chosen} | {"Hawkes": HAWKES}
    header("Truth", "Poisson", "Hawkes", "Cox", "Hawkes alone", "None", "A caution, of 500")
    for name, truth in truths.items():
        rates = repeat(truth, DENDRITE, named, RUNS).mean(axis=0)
        warned = repeat(truth, DENDRITE, lambda x, _: bool(dlnr.cautions(x)), 500)
        row(name, *(f"{rate:.0%}" for rate in rates), f"{np.mean(warned):.1%}")
