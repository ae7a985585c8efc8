"""The program: its subcommands, and how it ends."""

import atexit
import gc
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Annotated, Any

import typer

from dlnr.cli import analyses, patterns, r_tools
from dlnr.cli.console import BAD_INPUT, MISSING, say
from dlnr.errors import DlnrError, MissingDependencyError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    analyses.analyse,
    patterns.fit,
    patterns.simulate,
    patterns.convert,
    r_tools.crosscheck,
    analyses.study,
    r_tools.doctor,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"dlnr {metadata.version('dlnr')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Point processes on directed linear networks.

    \b
    Examples:
      dlnr analyse dendrite --out report
      dlnr analyse cell.swc spines.csv --out report
      dlnr fit cell.swc spines.csv --model hawkes --json

    Exit codes: 0 done; 1 the engines disagree, or some of several inputs failed; 2 bad input;
    3 missing software; 130 interrupted; 143 terminated.
    """


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Spare the garbage collector its walks over the libraries: as they load, and at the end."""
    thresholds = gc.get_threshold()
    gc.set_threshold(*thresholds[:2], 200)  # Young garbage, such as a simulation, goes as usual.
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, which stops the workers and R, and removes the drafts."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received = []

    def interrupt(number: int, frame: Any) -> None:
        received.append(number)
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(number, frame)

    earlier = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
        if received:
            raise SystemExit(128 + received[0])


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A user's mistake ends it with a message, not a traceback."""
    os.environ.setdefault("R_GC_MEM_GROW", "0")  # R then lets less garbage pile up.
    with warnings.catch_warnings(), _rare_collections(), _ending_on_sigterm():
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        try:
            app(arguments, prog_name="dlnr", obj=arguments)
        except DlnrError as error:
            say(f"Error: {error}")
            raise SystemExit(
                MISSING if isinstance(error, MissingDependencyError) else BAD_INPUT
            ) from None
