"""Whole studies from their files to the page, and fits with a rate for each pattern.

Run as: python benchmarks/studies.py
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import duration, header, row, seconds
from versions import ROOT, Version

import dlnr

MICE = 10


def labels(k: int) -> dict[str, str]:
    """The mouse and the group of the k-th pattern."""
    return {"subject": f"m{k % MICE}", "group": ["control", "treated"][k % 2]}


def write_design(study: dlnr.Study, folder: Path) -> str:
    """Write a study's cells, and return the path of their design."""
    files = [f"cell{k}.csv" for k in range(len(study))]
    for x, file in zip(study.patterns, files, strict=True):
        dlnr.write_pattern(x, folder / file)
    design = study.to_frame()[["group", "subject"]].assign(network=files)
    design.to_csv(folder / "cells.csv", index=False)
    return str(folder / "cells.csv")


def cells(folder: Path, count: int) -> list[str]:
    """Write cells of about 80 spines, and return the arguments that analyse them."""
    fork, rng = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [30, 40, 45]), np.random.default_rng(1)
    patterns = [marked(fork, rng) for _ in range(count)]
    table = pd.DataFrame(map(labels, range(count)))
    return [
        "--design",
        write_design(dlnr.Study(patterns, table["group"], table["subject"]), folder),
    ]


def marked(network: dlnr.Network, rng: np.random.Generator) -> dlnr.PointPattern:
    """Clustered spines of three types."""
    x = dlnr.simulate(dlnr.Hawkes(0.5, 0.3, dlnr.Exponential(1)), network, seed=rng)
    return x.with_mark("type", rng.choice(["thin", "mushroom", "stubby"], len(x)))


def spines(count: int) -> dlnr.PointPattern:
    """Segments of 20 to 50 µm, with about 25 spines each."""
    rng = np.random.default_rng(1)
    ends = np.arange(2 * count).reshape(-1, 2)
    return marked(dlnr.Network(None, ends, rng.uniform(20, 50, count), "µm"), rng)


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
    header("`dlnr analyse`", "Time", "For each", "Memory of the largest process", "Written")
    bare = ["--no-cell-figures"]
    sizes = [(cells, 100, []), (cells, 1000, []), (cells, 1000, bare), (segments, 2000, [])]
    for write, count, flags in sizes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            done = Version(ROOT, folder).run(
                "-m", "dlnr", "analyse", *write(folder, count), *flags
            )[0]
            written = sum(file.stat().st_size for file in (folder / "report").rglob("*.*"))
        times = duration(done.seconds), duration(done.seconds / count)
        label = " ".join([f"{count:,} {write.__name__}", *flags])
        row(label, *times, f"{done.memory:,.0f} MB", f"{written / 1e6:,.0f} MB")
    header('`fit(Hawkes(), patterns, each="mu")`', "Time", "For each pattern")
    warnings.simplefilter("ignore", dlnr.DlnrWarning)
    for count in (250, 2500):
        taken = seconds(partial(dlnr.fit, dlnr.Hawkes(), dlnr.split(spines(count)), each="mu"))
        row(f"{count:,} segments", duration(taken), duration(taken / count))


if __name__ == "__main__":
    main()
