"""What the command prints. Results go to standard output, and all else to standard error."""

import shlex
import sys
from functools import cache
from typing import Any

import typer

from dlnr.phrases import with_flags

NEGATIVE, BAD_INPUT, MISSING = 1, 2, 3


def say(text: str) -> None:
    """Print a remark, a warning or an error."""
    typer.echo(with_flags(text), err=True)


def show(text: object) -> None:
    """Print a result, also on a console that lacks some of its characters."""
    encoding = sys.stdout.encoding or "utf-8"
    typer.echo(str(text).rstrip("\n").encode(encoding, "backslashreplace").decode(encoding))


def show_json(data: object) -> None:
    """Print JSON in ASCII, which is the same in every code page, with options spelled as flags."""
    from dlnr.report.results import as_json, plain

    typer.echo(as_json(plain(data, with_flags), ascii_only=True), nl=False)


def command_line(context: typer.Context) -> str:
    """The command as it was typed."""
    return shlex.join(["dlnr", *(sys.argv[1:] if context.obj is None else context.obj)])


@cache
def announce_compiling() -> None:
    """Say so, once, if numba has to compile."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                say("Compiling the numerical code. This happens once; later runs use the cache.")

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Notice())
