"""Whole studies from their files to the page, and fits with a rate for each pattern.

Run as: python benchmarks/studies.py
"""

import resource
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import duration, header, row, seconds

import dlnr

MICE = 10


def labels(k: int) -> dict[str, str]:
    """The mouse and the group of the k-th pattern."""
    return {"subject": f"m{k % MICE}", "group": ["control", "treated"][k % 2]}


def cells(folder: Path, count: int) -> list[str]:
    """Write cells like the dendrite, and return the arguments that analyse them."""
    dendrite, rng = dlnr.datasets.dendrite(), np.random.default_rng(1)
    model = dlnr.fit(dlnr.Hawkes(), dendrite)
    for k in range(count):
        x = dlnr.simulate(model, dendrite.network, seed=rng)
        marked = x.with_marks_of(dendrite, rng.integers(len(dendrite), size=len(x)))
        dlnr.write_pattern(marked, folder / f"cell{k}.csv")
    rows = [{"network": f"cell{k}.csv"} | labels(k) for k in range(count)]
    pd.DataFrame(rows).to_csv(folder / "cells.csv", index=False)
    return ["--design", str(folder / "cells.csv")]


def spines(count: int) -> dlnr.PointPattern:
    """Segments of 20 to 50 µm, with about 25 spines each."""
    rng = np.random.default_rng(1)
    ends = np.arange(2 * count).reshape(-1, 2)
    network = dlnr.Network(None, ends, rng.uniform(20, 50, count), "µm")
    x = dlnr.simulate(dlnr.Hawkes(0.5, 0.3, dlnr.Exponential(1)), network, seed=rng)
    return x.with_mark("type", rng.choice(["thin", "mushroom", "stubby"], len(x)))


def segments(folder: Path, count: int) -> list[str]:
    """Write a table with a row for each spine, and return the arguments that analyse it."""
    x = spines(count)
    table = pd.DataFrame(map(labels, x.edge.tolist())).assign(
        dendrite=x.edge, length_um=x.network.lengths[x.edge], distance_um=x.offset, type=x.marks
    )
    table.to_csv(folder / "spines.csv", index=False)
    return [str(folder / "spines.csv"), "--group", "group", "--subject", "subject"]


def main() -> None:
    """Print the times."""
    header("`dlnr analyse`", "Time", "Processor time")
    for write, count in ((cells, 50), (segments, 2000), (segments, 20_000)):
        with tempfile.TemporaryDirectory() as name:
            command = [sys.executable, "-m", "dlnr", "analyse", *write(Path(name), count)]
            run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            taken = seconds(partial(run, [*command, "--out", f"{name}/report"]))
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        row(f"{count:,} {write.__name__}", duration(taken), duration(used))
    header('`fit(Hawkes(), patterns, each="mu")`', "Time", "For each pattern")
    warnings.simplefilter("ignore", dlnr.DlnrWarning)
    for count in (250, 2500):
        taken = seconds(partial(dlnr.fit, dlnr.Hawkes(), dlnr.split(spines(count)), each="mu"))
        row(f"{count:,} segments", duration(taken), duration(taken / count))


if __name__ == "__main__":
    main()
