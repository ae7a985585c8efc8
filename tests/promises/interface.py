"""What programs can rely on, as one line for each promise.

At a release, record it: python -m tests.promises.interface > tests/promises/0.3.txt
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
import typing
from operator import attrgetter
from pathlib import Path

import typer

import dlnr
from dlnr.cli import main
from dlnr.cli.app import app
from dlnr.report.catalogue import MODELS

ROOT = Path(dlnr.__file__).parents[1]
STREETS = "{data}/streets.rds --root 0"
SEVERAL = f"{{data}}/streets.rds {{data}}/cell.swc {STREETS}"  # The second of the three fails.
GROUPS = "{data}/study/spines.csv --group treatment --subject mouse"
QUICK = "--nsim 19 --jobs 1"
COMMANDS = {
    "analyse": f"analyse dendrite --select type=thin {QUICK} --kind erl --out {{out}}",
    "analyse several": f"analyse {SEVERAL} {QUICK} --out {{out}}",
    "analyse groups": f"analyse {GROUPS} {QUICK} --out {{out}}",
    "fit": f"fit {STREETS} --model poisson --profile",
    "crosscheck": f"crosscheck {STREETS} {QUICK}",
    "doctor": "doctor",
}


def arguments(name, function):
    """A function's arguments. What it requires is one promise, so that nothing joins it."""
    parameters = inspect.signature(function).parameters.values()
    listed = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name} requires only ({', '.join(p.name for p in listed if p.default is p.empty)})"
    for position, p in enumerate(parameters):
        if p.name.startswith("_"):
            continue
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
            yield f"{name} takes {p.name} at {position}"
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY):
            yield f"{name} takes {p.name}="
        if p.kind == p.VAR_KEYWORD and typing.get_origin(p.annotation) is typing.Unpack:
            options = typing.get_args(p.annotation)[0].__annotations__
            yield from (f"{name} takes {option}=" for option in options)
        if isinstance(p.default, (str, int, float)):
            yield f"{name} has the default {p.name}={p.default!r}"


def members(name, kind, documented=None):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*fields, *(dir(kind) if documented is None else documented)}:
        if not member.startswith("_"):
            value = None if member in fields else getattr(kind, member)
            yield f"{name}.{member}"
            if inspect.isfunction(value):
                yield from arguments(f"{name}.{member}", value)


def library(every_result=False):
    """The names in the reference, with the members that it shows and the results' own.

    A record lists a result's members only if its class has no public name, which it may get later.
    """
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    entries = r"^::: dlnr\.(\S+)(?:\n +options: \{ members: (false|\[.*?\]))?"
    for name, shown in re.findall(entries, reference, re.MULTILINE):
        value = attrgetter(name)(dlnr)
        yield name
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif inspect.isclass(value):
            documented = None if not shown else re.findall(r"\w+", shown.replace("false", ""))
            yield from arguments(name, value)
            yield from members(name, value, documented)
        else:
            yield from arguments(name, value)
            result = inspect.signature(value).return_annotation
            if dataclasses.is_dataclass(result) and (
                every_result or result.__name__ not in dlnr.__all__
            ):
                yield from members(f"{name}()", result)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"dlnr {name} {flag}"
                if not parameter.required:
                    yield f"dlnr {name} does without {flag}"
    yield from (f"dlnr --model {name}" for name in MODELS)


def keys(value, path):
    if path.endswith(("/rivals/fits", "/rivals/failed_fits")):
        value = list(value.values())  # Which rivals have a check depends on how their fits end.
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            # Which checks ran and which parts are installed depends on the machine.
            if key not in ("versions", "r_checks") and not path.endswith("groups: /patterns"):
                yield from keys(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}/*")


def json_keys(name):
    """The keys that a command prints with --json, and the files and columns that it writes."""
    with tempfile.TemporaryDirectory() as out:
        line = [word.format(data=ROOT / "data", out=out) for word in COMMANDS[name].split()]
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([*line, "--json"])
        results = json.loads(printed.getvalue())
        yield from keys(results, f"--json of {name}: ")
        yield from keys(results.get("r_checks"), f"--json of {name}: /r_checks")
        for path in Path(out).glob("*/*.*"):
            if path.stem.startswith(("check_", "posterior")):
                continue
            yield (file := f"--json of {name}: writes {path.relative_to(out).as_posix()}")
            if path.suffix == ".csv":
                header = path.read_text("utf-8").partition("\n")[0]
                yield from (f"{file} with {column}" for column in header.split(","))


if __name__ == "__main__":
    lines = {*library(), *flags(), *(line for name in COMMANDS for line in json_keys(name))}
    print("\n".join(sorted(lines)))
