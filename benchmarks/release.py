"""What users wait for, against release 0.2, which is taken from git.

Each side runs in a process of its own, with its compiled code in the cache. Name some of the
parts to run only those: `python benchmarks/release.py dendrite study`. The part karimi needs the
variable DLNR_KARIMI, with the folder that karimi.py describes.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import karimi
import numpy as np
from studies import write_design
from timing import duration, header, ratio, row
from versions import ROOT, Outcome, Version

RELEASE = "dd22d8f"

Measure = Callable[[], Outcome]


def compare(before: Measure, variants: dict[str, Measure], rounds: int = 3) -> None:
    """Print the round with the median ratio, after checking that the results are the same.

    The versions take turns, as the machine's speed drifts.
    """
    turns = [[measure() for measure in (before, *variants.values())] for _ in range(rounds)]
    for k, name in enumerate(variants, 1):
        ordered = sorted(turns, key=lambda turn: turn[0].seconds / turn[k].seconds)
        old, now = ordered[rounds // 2][0], ordered[rounds // 2][k]
        np.testing.assert_allclose(now.values, old.values, rtol=1e-5, err_msg=name)
        least, most = (
            ratio(turn[0].seconds, turn[k].seconds) for turn in (ordered[0], ordered[-1])
        )
        row(
            name,
            duration(now.seconds),
            duration(old.seconds),
            f"{ratio(old.seconds, now.seconds)} ({least} to {most})",
            ratio(old.cpu, now.cpu),
            f"{now.memory:,.0f} MB",
            f"{old.memory:,.0f} MB",
        )


TASKS = {
    "dendrite_envelope": "The dendrite's envelope, 4999 simulations",
    "city": "A city's envelope: 16,020 edges, 2,000 points, 25 blocks, 99 simulations",
    "own_model": "A Hawkes model written in Python, fitted to the dendrite",
    "gamma_fit": "A gamma kernel's fit, 20,000 points on a line",
}


def main(folder: Path, parts: list[str]) -> None:
    """Print the table."""
    (source := folder / "release").mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE, "dlnr"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    now, old = Version(ROOT, folder), Version(source, folder)
    example = [str(ROOT / "data" / "study" / "cells.csv"), "--unit", "µm"]
    studies = {"The example study, 24 cells": example} if "study" in parts else {}
    if "karimi" in parts and (files := os.environ.get("DLNR_KARIMI")):
        studies["Karimi's 82 dendrites"] = [write_design(karimi.study_of(Path(files)), folder)]
    for version in now, old:  # These fill the cache.
        if "dendrite" in parts:
            version.analyse("dendrite", "--nsim", "19")
        if studies:
            version.study(*next(iter(studies.values())))
    header("Task", "Now", "0.2", "Ratio (range)", "Ratio in CPU time", "Memory", "In 0.2")
    if "dendrite" in parts:
        whole = {"`dlnr analyse dendrite`": partial(now.analyse, "dendrite")}
        compare(partial(old.analyse, "dendrite"), whole)
    for name, design in studies.items():
        variants = {
            name: partial(now.study, *design),
            "The same with `--no-cell-figures`": partial(now.study, *design, "--no-cell-figures"),
        }
        compare(partial(old.study, *design), variants)
    for part, name in TASKS.items():
        if part in parts:
            rounds = 7 if part == "dendrite_envelope" else 3
            compare(partial(old.task, part), {name: partial(now.task, part)}, rounds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), sys.argv[1:] or ["dendrite", "study", "karimi", *TASKS])
