"""One task for each cell, run so that an error or a killed worker costs at most that cell."""

import gc
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

from joblib import delayed, parallel_config

from dlnr.errors import (
    DlnrError,
    DlnrWarning,
    InputError,
    MissingDependencyError,
    TooFewPointsError,
)
from dlnr.inference.replicates import progress_bar, workers

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Runs a task on each item, and yields the names with their results in any order.
Runner = Callable[[Callable[[Any], Any], Mapping[str, Any]], Iterator[tuple[str, Any]]]


class Failure(NamedTuple):
    """Why a task has no result."""

    reason: str
    too_few_points: bool = False
    worker_died: bool = False

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        """The failure that an error causes."""
        reason = str(error) if isinstance(error, DlnrError) else f"It raised {error!r}."
        return cls(reason, isinstance(error, TooFewPointsError))


_DIED = Failure(
    "Its worker process was killed, and again in a second attempt. The usual cause is too little "
    "memory.",
    worker_died=True,
)


def run_each(
    task: Callable[[_Item], _Result],
    items: Mapping[str, _Item],
    runner: Runner,
    label: str,
    progress: bool | None,
) -> Iterator[tuple[str, _Result | Failure]]:
    """Yield each item's name with the task's result, in the order in which they finish.

    A worker that dies interrupts other items too. So each of those is run again, one at a time.
    """
    guarded, interrupted = partial(_guarded, task), []
    with progress_bar(progress, total=len(items), desc=label, unit="cell") as bar:
        for name, outcome in runner(guarded, items):
            if isinstance(outcome, Failure) and outcome.worker_died:
                interrupted.append(name)
            else:
                bar.update()
                yield name, outcome
        for name in interrupted:
            yield from runner(guarded, {name: items[name]})
            bar.update()


def _guarded(task: Callable[[_Item], _Result], item: _Item) -> _Result | Failure:
    try:
        # A task's own simulations stay in its process, also on a cluster.
        with parallel_config("threading"):
            return task(item)
    except Exception as error:  # Whatever went wrong here, the other cells are still wanted.
        return Failure.of(error)


def on_this_machine(n_jobs: int) -> Runner:
    """Run tasks in worker processes."""

    def run(task: Callable[[Any], Any], items: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        waiting, started = dict(items), list[str]()

        def calls(names: list[str]) -> Iterator[Any]:
            for name in names:
                started.append(name)
                yield delayed(_named_result)(task, name, items[name])

        while waiting:
            with parallel_config("loky"):
                parallel = workers(n_jobs, in_order=False)
            try:
                for name, outcome in parallel(calls(list(waiting))):
                    del waiting[name]
                    yield name, outcome
            except BrokenExecutor:
                for name in [name for name in started if name in waiting] or list(waiting)[:1]:
                    del waiting[name]
                    yield name, _DIED

    return run


def _named_result(task: Callable[[Any], Any], name: str, item: Any) -> tuple[str, Any]:
    outcome = task(item)
    if multiprocessing.parent_process():
        _freeze_objects(len(sys.modules))
    return name, outcome


@cache
def _freeze_objects(n_modules: int) -> None:
    """Spare a worker's garbage collector its walks over the libraries, whenever more are loaded."""
    gc.collect()
    gc.freeze()


@contextmanager
def on_cluster(address: str) -> Iterator[Runner]:
    """Run tasks on the workers of a Dask scheduler."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise MissingDependencyError(
            "`scheduler=` needs Dask. Install it with `pip install 'dask[distributed]'`."
        ) from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None

    def run(task: Callable[[Any], Any], items: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        names = {client.submit(task, item, pure=False): name for name, item in items.items()}
        for future in distributed.as_completed(names, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = _DIED
            except (CancelledError, OSError) as error:
                outcome = Failure(f"The scheduler at {address} did not finish it: {error}")
            except Exception as error:  # The worker cannot even load the task.
                outcome = Failure(f"A worker could not run it: {error!r}. Does it have this dlnr?")
            yield names.pop(future), outcome
            future.release()

    with closing(client):
        if not client.nthreads():
            message = f"The scheduler at {address} has no workers yet. The cells wait for one."
            warnings.warn(message, DlnrWarning, stacklevel=2)
        yield run
