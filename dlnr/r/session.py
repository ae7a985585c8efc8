"""The embedded R session. It starts once, serves one thread at a time, and keeps its state."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.resources import as_file, files
from pathlib import Path
from types import ModuleType
from typing import Any

from dlnr.errors import DlnrError, DlnrWarning, MissingDependencyError

_Call = Callable[[], Any]
_STARTING = threading.RLock()
_WITHOUT_SPATSTAT = ("has_package", "rank_curves")  # Loading it takes seconds, and 250 MB.


class RError(DlnrError):
    """R stopped with an error. The message is R's.

    See Also
    --------
    RWarning, call

    Examples
    --------
    >>> import dlnr
    >>> try:
    ...     dlnr.r.call("stop", "bad input")
    ... except RError as error:
    ...     print(error)
    R: bad input
    """


class RWarning(DlnrWarning):
    """R gave a warning. The message is R's.

    See Also
    --------
    RError, call

    Examples
    --------
    >>> import dlnr
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", RWarning)
    ...     _ = dlnr.r.call("warning", "few points")
    >>> print(caught[0].message)
    R: few points
    """


def interface() -> ModuleType:
    """`rpy2.rinterface`, with R running. It applies no converter, so the user's have no effect."""
    with _STARTING:
        return _start()


@cache
def _start() -> ModuleType:
    try:
        with _preserving_process(), warnings.catch_warnings():
            # A worker inherits the variables that R set in its parent, and rpy2 remarks on each.
            warnings.filterwarnings("ignore", "Environment variable .* redefined by R")
            low = import_module("rpy2.rinterface")
            low.initr()
    except Exception as error:  # A missing or mismatched R fails in many ways, by rpy2's version.
        raise MissingDependencyError(
            f"R cannot be started through rpy2 ({error}). Run `dlnr doctor` for the command that "
            "installs what is missing. The functions outside dlnr.r need no R."
        ) from error
    return low


@cache
def high_level() -> ModuleType:
    """`rpy2.robjects`, whose import has the same side effects on the process as starting R."""
    with lock(), _preserving_process():
        return import_module("rpy2.robjects")


@contextmanager
def _preserving_process() -> Iterator[None]:
    """Undo the side effects of starting R on this process.

    R replaces the handler for Ctrl-C. It also sets a library path with which any Python that is
    started later, such as a worker, may load the system's libpython instead of its own.
    """
    handler, libraries = signal.getsignal(signal.SIGINT), _own_library_path()
    try:
        yield
    finally:
        os.environ["LD_LIBRARY_PATH"] = libraries or ""
        if libraries is None:
            del os.environ["LD_LIBRARY_PATH"]
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGINT, handler)


def _own_library_path() -> str | None:
    """The library path, without R's folders if the user's code has started R already."""
    path, home = os.environ.get("LD_LIBRARY_PATH"), os.environ.get("R_HOME")
    if not (path and home and "rpy2.rinterface" in sys.modules and path.startswith(home)):
        return path
    added = subprocess.check_output(
        [Path(home, "bin", "Rscript"), "--vanilla", "-e", 'cat(Sys.getenv("LD_LIBRARY_PATH"))'],
        env={name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"},
        stdin=subprocess.DEVNULL,
        text=True,
    )
    own = dict.fromkeys(folder for folder in path.split(":") if folder not in added.split(":"))
    return ":".join(filter(None, own)) or None


def lock() -> AbstractContextManager[object]:
    """rpy2's own lock, which its finalisers and the user's calls take too."""
    interface()
    return import_module("rpy2.rinterface_lib.openrlib").rlock


@cache
def _bridge() -> Any:
    low = interface()
    base = low.baseenv
    exports = base["new.env"](parent=base["parent.env"](low.globalenv))
    bridge = base["new.env"](parent=exports)
    for name in ("session", "repairs", "patterns", "functions", "arguments", "diagnostics"):
        with as_file(files("dlnr.r") / "scripts" / f"{name}.R") as path:
            base["sys.source"](str(path), envir=bridge, **{"keep.source": False})
    return bridge


@cache
def _load_spatstat() -> None:
    try:
        _guarded(_bridge(), "load_spatstat", interface().ListSexpVector([]))
    except RError as error:
        raise MissingDependencyError(
            f"spatstat cannot be loaded. {error} `dlnr doctor` says how to install it."
        ) from None


def run(name: str, arguments: Any) -> Any:
    """Call a function of the bridge's R scripts with an R list of arguments."""
    with lock():
        if name not in _WITHOUT_SPATSTAT:
            _load_spatstat()
        return _guarded(_bridge(), name, arguments)


def _guarded(bridge: Any, name: str, arguments: Any) -> Any:
    with _interruptible():
        status, value, messages = bridge["guarded"](name, arguments)
    if status[0] == "interrupt":
        raise KeyboardInterrupt
    for message in messages:
        warnings.warn(f"R: {message}", RWarning, stacklevel=5)
    if status[0] == "error":
        raise RError(f"R: {value[0]}")
    return value


@contextmanager
def _interruptible() -> Iterator[None]:
    """Pass Ctrl-C on to R, and raise it once R has returned.

    Python would raise it inside one of rpy2's callbacks, where it can be printed and lost.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        _set_interrupt(True)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            _set_interrupt(False)
            raise KeyboardInterrupt


def give_back_memory() -> None:
    """Collect R's garbage, and make the C library return the freed memory to the system."""
    with lock():
        interface().baseenv["gc"]()
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def _set_interrupt(wanted: bool) -> None:
    library = import_module("rpy2.rinterface_lib.openrlib").rlib
    flag = "R_interrupts_pending" if hasattr(library, "R_interrupts_pending") else "UserBreak"
    setattr(library, flag, int(wanted))


@contextmanager
def _without_event_callback() -> Iterator[None]:
    """Turn off R's frequent call into Python for the events of a user interface.

    Each such call waits for the GIL. Beside busy Python code, R would run many times slower.
    """
    rpy2, name = import_module("rpy2.rinterface_lib.openrlib"), "ptr_R_ProcessEvents"
    callback = getattr(rpy2.rlib, name, None)  # Windows has none.
    if callback:
        setattr(rpy2.rlib, name, rpy2.ffi.NULL)
    try:
        yield
    finally:
        if callback:
            setattr(rpy2.rlib, name, callback)


@contextmanager
def in_background() -> Iterator[Callable[[_Call], _Call]]:
    """Run tasks that use R one after another, in another thread.

    This yields a function that submits a task, and returns a function that waits for its result.
    Tasks that are unfinished when the block ends are interrupted.
    """
    interface()  # Only the main thread can undo what starting R does to Ctrl-C.
    futures: list[Future[Any]] = []

    def later(task: _Call) -> _Call:
        futures.append(pool.submit(task))
        return futures[-1].result

    with _without_event_callback(), ThreadPoolExecutor(1) as pool:
        try:
            yield later
        finally:
            for future in reversed(futures):
                future.cancel()
            while running := [future for future in futures if not future.done()]:
                _set_interrupt(True)
                wait(running, timeout=0.1)
            _set_interrupt(False)
