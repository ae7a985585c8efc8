"""What the benchmarks share: timing, peak memory, and the table."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any


def seconds(
    task: Callable[[], Any], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = clock()
        task()
        times.append(clock() - start)
    return min(times)


def in_own_process(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """A task's result, and the peak memory of a fresh process that ran it, in MB on Linux."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, task, *arguments).result()


def _measured(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return task(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    """Start a table."""
    print()
    row(*names)
    row(*["---"] * len(names))


def versus(task: str, ours: float, peer: str, theirs: float) -> None:
    """Print two times and their ratio."""
    row(task, duration(ours), peer, duration(theirs), ratio(theirs, ours))


def ratio(first: float, second: float) -> str:
    """How many times the second number the first is."""
    value = first / second
    return f"{value:,.{0 if value > 20 else 1 if value > 3 else 2}f}"


def duration(value: float) -> str:
    """A time in a fitting unit."""
    return f"{value:.3g} s" if value >= 0.1 else f"{1000 * value:.3g} ms"
