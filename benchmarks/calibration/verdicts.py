"""How often the report prefers one kind of model, and how often it cautions without cause."""

import numpy as np

import dlnr
from benchmarks.calibration.common import DENDRITE, HAWKES, repeat
from benchmarks.calibration.questions import TRUTHS
from benchmarks.timing import header, row
from dlnr.diagnostics.significance.curves import residual_grid
from dlnr.inference.replicates import Run
from dlnr.report.pattern.rivals import compare_rivals

RUNS = 60
KINDS = ("poisson", "hawkes", "cox")


def named(x: dlnr.PointPattern, seed: int) -> list[bool]:
    """Whether each kind is among the models that describe the data, and whether Hawkes alone is."""
    rivals = compare_rivals(
        x, None, residual_grid(58), 0.05, Run(39, seed, 1, False), {}, lambda _: None
    )
    kinds = {name.removeprefix("refractory-") for name in rivals.adequate}
    return [*(kind in kinds for kind in KINDS), kinds == {"hawkes"}, not kinds]


def verdicts() -> None:
    """The rival models on the dendrite's network, and `cautions` on patterns without artefacts."""
    chosen = ("Poisson", "Uneven branches", "Cox", "Symmetric clusters", "Hawkes, backward")
    truths = {name: TRUTHS[name][0] for name in chosen} | {"Hawkes": HAWKES}
    header("Truth", "Poisson", "Hawkes", "Cox", "Hawkes alone", "None", "A caution, of 500")
    for name, truth in truths.items():
        rates = repeat(truth, DENDRITE, named, RUNS).mean(axis=0)
        warned = repeat(truth, DENDRITE, lambda x, _: bool(dlnr.cautions(x)), 500)
        row(name, *(f"{rate:.0%}" for rate in rates), f"{np.mean(warned):.1%}")
