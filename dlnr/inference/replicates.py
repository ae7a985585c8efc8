"""Running replicates through joblib, so that the result depends on the seed alone."""

import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import TqdmWarning

from dlnr.arrays import Floats
from dlnr.checks import check_count
from dlnr.errors import InputError

with warnings.catch_warnings(action="ignore", category=TqdmWarning):  # If ipywidgets is missing.
    from tqdm.auto import tqdm

_Result = TypeVar("_Result")
Task = Callable[[np.random.Generator], _Result]
_MOST_VALUES = 200_000  # In all replicates of a batch.


class Run(NamedTuple):
    """How many simulations to run, and how."""

    nsim: int
    seed: int | None
    n_jobs: int
    progress: bool | None


class Seeds(NamedTuple):
    """The seeds of a batch of replicates, each spawned from the replicate's number."""

    entropy: int
    numbers: range

    def generators(self) -> list[np.random.Generator]:
        """A generator for each."""
        return [np.random.default_rng(_spawned(self.entropy, k)) for k in self.numbers]

    def draws(self, draw: Task[np.ndarray]) -> np.ndarray:
        """A row for each, from a function that only draws numbers.

        Seeding takes longer than a small pattern's draw, so one generator is reset for each.
        """
        rng, rows = np.random.default_rng(0), []
        for k in self.numbers:
            rng.bit_generator.state = _initial_state(self.entropy, k)
            rows.append(draw(rng))
        return np.array(rows)


BatchTask = Callable[[Seeds], Iterable[_Result]]  # It has a result for each replicate.


def _spawned(entropy: int, number: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(entropy, spawn_key=(number,))


@lru_cache(maxsize=5000)
def _initial_state(entropy: int, number: int) -> Any:
    return np.random.default_rng(_spawned(entropy, number)).bit_generator.state


def replicate(
    prepare: Callable[[], Task[_Result]],
    count: int,
    seed: int | None,
    n_jobs: int,
    progress: bool | None,
    label: str,
) -> list[_Result]:
    """Run a task `count` times, each with a generator of its own that is spawned from the seed.

    `prepare` returns the task. It is called on the worker, so that what it builds need not
    travel. The workers are processes, unless `joblib.parallel_config` chooses another backend.
    """
    run = Run(count, seed, n_jobs, progress)
    return replicate_batches(partial(_one_by_one, prepare), 1, run, label, "processes")


def replicate_batches(
    prepare: Callable[[], BatchTask[_Result]], batch: int, run: Run, label: str, prefer: str
) -> list[_Result]:
    """`replicate` for a task that takes up to `batch` replicates. None may depend on the others."""
    count, seed, n_jobs, progress = run
    if seed is not None:
        check_count("seed", seed, least=0)
    entropy = np.random.SeedSequence(seed).entropy
    parallel = workers(n_jobs, prefer)
    share = -(-count // effective_n_jobs(n_jobs))
    # Threads run quick tasks, which gain from full batches. Others need a finer share of the work.
    n_parts = -(-share // batch) if prefer == "threads" else 25
    parts = _ranges(range(count), -(-share // n_parts))
    results: list[_Result] = []
    with progress_bar(progress, total=count, desc=label, unit="sim") as bar:
        for done in parallel(delayed(_run)(prepare, entropy, part, batch) for part in parts):
            results += done
            bar.update(len(done))
    return results


def replicate_rows(
    draw: Task[np.ndarray], statistic: Callable[[Floats], Floats], size: int, run: Run, label: str
) -> Floats:
    """A row for each replicate, from a statistic that takes many draws along its first axis."""

    def task(seeds: Seeds) -> Floats:
        return statistic(seeds.draws(draw))

    return np.array(replicate_batches(lambda: task, batch_size(size, 256), run, label, "threads"))


def batch_size(size: int, most: int) -> int:
    """How many replicates to hold at once, if each has `size` points or other values."""
    return max(min(_MOST_VALUES // size, most), 1)


def progress_bar(progress: bool | None, **options: Any) -> tqdm:
    """A bar that vanishes at its end. By default, it needs a terminal or a notebook's widgets."""
    return tqdm(disable=None if progress is None else not progress, leave=False, **options)


def check_workers(n_jobs: int) -> None:
    """Refuse what is no number of workers."""
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(
            f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}."
        )


def workers(n_jobs: int, prefer: str = "processes", in_order: bool = True) -> Parallel:
    """joblib's workers, which yield their results as soon as the backend can."""
    check_workers(n_jobs)
    backend, _ = get_active_backend(prefer)
    generator = "generator" if in_order else "generator_unordered"
    return Parallel(
        n_jobs,
        prefer=prefer,
        return_as=generator if backend.supports_return_generator else "list",
        # Memory-mapped arrays would be read-only, and numba would compile everything again.
        max_nbytes=None,
        batch_size=1,
    )


def _one_by_one(prepare: Callable[[], Task[_Result]]) -> BatchTask[_Result]:
    task = prepare()
    return lambda seeds: map(task, seeds.generators())


def _ranges(whole: range, size: int) -> list[range]:
    return [whole[first : first + size] for first in range(0, len(whole), size)]


def _run(
    prepare: Callable[[], BatchTask[_Result]], entropy: int, part: range, batch: int
) -> list[_Result]:
    task = prepare()
    return [result for numbers in _ranges(part, batch) for result in task(Seeds(entropy, numbers))]
