"""Running replicates through joblib, so that the result depends on the seed alone."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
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
BatchTask = Callable[[list[np.random.Generator]], Iterable[_Result]]  # A result for each.
_MOST_REPLICATES, _MOST_VALUES = 32, 200_000  # Of a batch.


class Run(NamedTuple):
    """How many simulations to run, and how."""

    nsim: int
    seed: int | None
    n_jobs: int
    progress: bool | None


def replicate(
    prepare: Callable[[], Task[_Result]],
    count: int,
    seed: int | None,
    n_jobs: int,
    progress: bool | None,
    label: str,
    prefer: str = "processes",
) -> list[_Result]:
    """Run a task `count` times, each with a generator of its own that is spawned from the seed.

    `prepare` returns the task. It is called on the worker, so that what it builds need not
    travel. A backend chosen with `joblib.parallel_config` overrides `prefer`.
    """
    run = Run(count, seed, n_jobs, progress)
    return replicate_batches(partial(_one_by_one, prepare), 1, run, label, prefer)


def replicate_batches(
    prepare: Callable[[], BatchTask[_Result]], size: int, run: Run, label: str, prefer: str
) -> list[_Result]:
    """`replicate` for a task that takes a batch of generators. No result may depend on others.

    `size` is about the number of points in a replicate. Large ones come in smaller batches.
    """
    count, seed, n_jobs, progress = run
    if seed is not None:
        check_count("seed", seed, least=0)
    entropy = np.random.SeedSequence(seed).entropy
    parallel = workers(n_jobs, prefer)
    batch = max(min(_MOST_VALUES // size, _MOST_REPLICATES), 1)
    share = -(-count // effective_n_jobs(n_jobs))
    # Threads run quick tasks, which gain from full batches. Others need a finer share of the work.
    parts = _ranges(range(count), min(batch, share) if prefer == "threads" else -(-share // 25))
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

    def batch(generators: list[np.random.Generator]) -> Floats:
        return statistic(np.array([draw(rng) for rng in generators]))

    return np.array(replicate_batches(lambda: batch, size, run, label, "threads"))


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
    return partial(map, prepare())


def _ranges(whole: range, size: int) -> list[range]:
    return [whole[first : first + size] for first in range(0, len(whole), size)]


def _run(
    prepare: Callable[[], BatchTask[_Result]], entropy: int, part: range, batch: int
) -> list[_Result]:
    task, results = prepare(), list[_Result]()
    for numbers in _ranges(part, batch):
        seeds = (np.random.SeedSequence(entropy, spawn_key=(k,)) for k in numbers)
        results.extend(task([np.random.default_rng(seed) for seed in seeds]))
    return results
