"""What the command prints. Results go to standard output, and all else to standard error."""

import shlex
import sys
from functools import cache
from typing import Any

import typer

from dlnr.phrases import with_flags, wrapped

NEGATIVE, BAD_INPUT, MISSING = 1, 2, 3


def say(text: str) -> None:
    """Print a remark, a warning or an error."""
    typer.echo(with_flags(text), err=True)


def show(text: object) -> None:
    """Print a result, also on a console that lacks some of its characters."""
    encoding = sys.stdout.encoding or "utf-8"
    typer.echo(str(text).rstrip("\n").encode(encoding, "backslashreplace").decode(encoding))


def show_paragraphs(paragraphs: dict[str, str]) -> None:
    """Print wrapped paragraphs under their headings. Commands stay on one line, to be copied."""
    show(wrapped(f"{heading}: {text}" for heading, text in paragraphs.items()))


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
