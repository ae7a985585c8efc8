"""Running a version of dlnr in a process of its own, with its time and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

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

    def study(self, *arguments: str) -> Outcome:
        """The whole command for a design. The other measures' results were corrected since."""
        outcome, printed = self.run("-m", "dlnr", "analyse", "--design", *arguments, "--json")
        density = json.loads(printed)["comparison"]["density"]
        return outcome._replace(values=[density["p_value"], density["effect"]])

    def task(self, name: str) -> Outcome:
        """One of `workloads`, without its preparation."""
        outcome, printed = self.run(WORKLOADS, name)
        return outcome._replace(**json.loads(printed))
