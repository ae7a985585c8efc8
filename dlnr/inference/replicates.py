"""Running replicates through joblib, so that the result depends on the seed alone."""

import warnings
from collections.abc import Callable
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import TqdmWarning

from dlnr.checks import check_count
from dlnr.errors import InputError

with warnings.catch_warnings(action="ignore", category=TqdmWarning):  # If ipywidgets is missing.
    from tqdm.auto import tqdm

_Result = TypeVar("_Result")
Task = Callable[[np.random.Generator], _Result]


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

    `prepare` returns the task. It is called once for each batch, on the worker, so that what it
    builds need not travel. A backend chosen with `joblib.parallel_config` overrides `prefer`.
    """
    if seed is not None:
        check_count("seed", seed, least=0)
    entropy = np.random.SeedSequence(seed).entropy
    parallel = workers(n_jobs, prefer)
    size = -(-count // (25 * effective_n_jobs(n_jobs)))
    batches = (range(first, min(first + size, count)) for first in range(0, count, size))
    results: list[_Result] = []
    with progress_bar(progress, total=count, desc=label, unit="sim") as bar:
        for done in parallel(delayed(_run)(prepare, entropy, batch) for batch in batches):
            results += done
            bar.update(len(done))
    return results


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


def _run(prepare: Callable[[], Task[_Result]], entropy: int, batch: range) -> list[_Result]:
    task = prepare()
    seeds = (np.random.SeedSequence(entropy, spawn_key=(k,)) for k in batch)
    return [task(np.random.default_rng(seed)) for seed in seeds]
