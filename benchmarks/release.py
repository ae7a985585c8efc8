"""What users wait for, against release 0.1, which is taken from git.

Each side runs in a process of its own, with its compiled code in the cache. Name some of the
parts to run only those: `python benchmarks/release.py fit city`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cortical_cell import write_cortical_cell
from timing import duration, header, ratio, row

RELEASE = "7248309"
ROOT = Path(__file__).resolve().parents[1]
WORKLOADS = str(ROOT / "benchmarks" / "workloads.py")


class Outcome(NamedTuple):
    """Seconds on the clock and on the processors, peak memory in MB, and results to compare."""

    seconds: float
    cpu: float
    memory: float
    values: list[float]


class Version(NamedTuple):
    """Where a version's source is, and the folder in which it runs."""

    source: Path
    folder: Path

    def run(self, *arguments: str) -> tuple[Outcome, str]:
        """Run Python, and return what it printed too."""
        start, printed = time.perf_counter(), self.folder / "printed"
        environment = os.environ | {"PYTHONPATH": str(self.source)}
        with printed.open("w") as stream, tempfile.TemporaryFile("w+") as said:
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=self.folder,
                env=environment,
                stdout=stream,
                stderr=said,
            )
            _, process.returncode, usage = os.wait4(process.pid, 0)
            if process.returncode:
                said.seek(0)
                sys.exit(f"{' '.join(arguments)} failed in {self.source}:\n{said.read()}")
        took, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
        return Outcome(took, cpu, usage.ru_maxrss * 1024 / 1e6, []), printed.read_text()

    def analyse(self, *arguments: str) -> Outcome:
        """The whole command, with R if that is installed."""
        outcome, printed = self.run("-m", "dlnr", "analyse", *arguments, "--json")
        results = json.loads(printed)
        estimates = results["fits"]["hawkes"]["params"].values()
        return outcome._replace(values=[results["poisson_test"]["p_value"], *estimates])

    def fit(self) -> Outcome:
        """The whole command. The estimates come from another run, since JSON needs more imports."""
        estimates = json.loads(self.run("-m", "dlnr", "fit", "dendrite", "--json")[1])["params"]
        return self.run("-m", "dlnr", "fit", "dendrite")[0]._replace(values=[*estimates.values()])

    def task(self, name: str) -> Outcome:
        """One of `workloads`, without its preparation."""
        outcome, printed = self.run(WORKLOADS, name)
        return outcome._replace(**json.loads(printed))


def typical(
    versions: Sequence[Version], measure: Callable[[Version], Outcome], rounds: int
) -> list[Outcome]:
    """The round with the median ratio. The versions take turns, as the machine's speed drifts."""
    pairs = [[measure(version) for version in versions] for _ in range(rounds)]
    return sorted(pairs, key=lambda pair: pair[1].seconds / pair[0].seconds)[rounds // 2]


def compare(name: str, now: Outcome, before: Outcome) -> None:
    """Print a row, after checking that the results are the same."""
    np.testing.assert_allclose(now.values, before.values, rtol=1e-5, err_msg=name)
    row(
        name,
        duration(now.seconds),
        duration(before.seconds),
        ratio(before.seconds, now.seconds),
        ratio(before.cpu, now.cpu),
        f"{now.memory:,.0f} MB",
        f"{before.memory:,.0f} MB",
    )


TASKS = {
    "city": "A city's envelope: 16,020 edges, 2,000 points, 25 blocks, 99 simulations",
    "dendrite_envelope": "The dendrite's envelope, 4999 simulations",
    "own_model": "A Hawkes model written in Python, fitted to the dendrite",
    "gamma_fit": "A gamma kernel's fit, 20,000 points on a line",
}


def main(folder: Path, parts: list[str]) -> None:
    """Print the table."""
    (old := folder / "release").mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE, "dlnr"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
    versions = Version(ROOT, folder), Version(old, folder)
    header("Task", "Now", "0.1", "Ratio", "Ratio in CPU time", "Memory", "In 0.1")
    analyses = {
        "dendrite": ("`dlnr analyse dendrite`", ["dendrite"]),
        "cell": ("The same for a made-up cell with 4,800 synapses", write_cortical_cell(folder)),
    }
    for version in versions if analyses.keys() & parts else []:
        version.analyse("dendrite", "--nsim", "19")  # Fills the cache.
    for part, (name, files) in analyses.items():
        if part in parts:
            compare(name, *(version.analyse(*files) for version in versions))
    if "fit" in parts:
        compare("`dlnr fit dendrite`", *typical(versions, Version.fit, 5))
    for part, name in TASKS.items():
        if part in parts:
            now, before = typical(versions, methodcaller("task", part), 3 if part == "city" else 5)
            compare(name, now, before)
            if part == "gamma_fit":
                large = versions[0].task("large_gamma_fit")
                times = f"{ratio(large.cpu, now.cpu)} times as long"
                row(
                    "The same with 200,000",
                    duration(large.seconds),
                    "",
                    "",
                    times,
                    f"{large.memory:,.0f} MB",
                    "",
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), sys.argv[1:] or ["dendrite", "cell", "fit", *TASKS])
