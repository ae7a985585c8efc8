"""What the command prints. Results go to standard output, and all else to standard error."""

import re
import shlex
import shutil
import sys
import textwrap
from functools import cache
from typing import Any

import typer

NEGATIVE, BAD_INPUT, MISSING = 1, 2, 3

_OPTION = re.compile(r"`([a-z_]+)=([^`]*)`")


def with_flags(text: str) -> str:
    """Rewrite the library's `name=value` as the command's --name value."""

    def flag(match: re.Match[str]) -> str:
        value = match[2].strip("\"'")
        if pair := re.fullmatch(r"""\{["'](.+?)["']: *["']?(.+?)["']?\}""", value):
            value = f"{pair[1]}={pair[2]}"
        elif value.startswith(("(", "[")):
            value = value.strip("()[]").replace(" ", "")
        return f"`--{match[1].replace('_', '-')}{' ' + shlex.quote(value) if value else ''}`"

    return _OPTION.sub(flag, text)


def say(text: str) -> None:
    """Print a remark, a warning or an error."""
    typer.echo(with_flags(text), err=True)


def show(text: object) -> None:
    """Print a result, also on a console that lacks some of its characters."""
    encoding = sys.stdout.encoding or "utf-8"
    typer.echo(str(text).rstrip("\n").encode(encoding, "backslashreplace").decode(encoding))


def show_paragraphs(paragraphs: dict[str, str]) -> None:
    """Print wrapped paragraphs under their headings. Commands stay on one line, to be copied."""
    width = min(shutil.get_terminal_size().columns, 100)
    for heading, text in paragraphs.items():
        glued = re.sub("`[^`]*`", lambda match: match[0].replace(" ", "\0"), f"{heading}: {text}")
        lines = textwrap.fill(
            glued, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        show(lines.replace("\0", " "))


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
