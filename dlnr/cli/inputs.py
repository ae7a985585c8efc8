"""The arguments and options that the subcommands share, and reading the data that they name."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dlnr.cli.console import announce_compiling, say
from dlnr.errors import InputError
from dlnr.report.catalogue import MODELS

if TYPE_CHECKING:
    from dlnr.io.read import Reading

MODEL_NAMES = ", ".join(MODELS)

NetworkFile = Annotated[
    str,
    typer.Argument(help='A tracing, table, GIS, graph or R file, or "dendrite" for the example.'),
]
PointsFile = Annotated[str | None, typer.Argument(help="A table, GIS or R file of points.")]
Mark = Annotated[
    str, typer.Option(help="The mark to analyse, or with the types of a multitype model.")
]
Seed = Annotated[int, typer.Option(min=0, help="The seed of all random numbers.")]
Jobs = Annotated[int, typer.Option("--jobs", help="The number of workers; -1 is all cores.")]
Progress = Annotated[
    bool | None, typer.Option(help="Show the running step. By default, on a terminal.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Options = dict[str, Any]

# The options of `read_data`: each one's type, placeholder and help.
_READING: dict[str, tuple[Any, str, str]] = {
    "root": (list[str], "ID|X,Y|soma", "The root: an id, a coordinate or soma. Repeatable."),
    "direction": (str, "away|toward", "Direct the edges away from the root, or toward it."),
    "tolerance": (float, "GAP", "Close gaps between lines or fragments up to this size."),
    "vertices": (str, "FILE", "The table of vertices that goes with an edge list."),
    "compartments": (list[str], "NAMES", "Keep soma, axon, basal, apical, dendrite or SWC types."),
    "length": (float, "LENGTH", "The length of every segment, in a table of distances."),
    "segment_by": (list[str], "HEADER", "A column that tells segments of one name apart."),
    "largest_part": (bool, "", "Keep only the longest connected part, and its points."),
    "twigs": (float, "LENGTH", "Remove side branches up to this length, such as traced spines."),
    "scale": (str, "F|FX,FY,FZ", "Multiply all lengths, or each axis, as from voxels to µm."),
    "point_scale": (str, "F|FX,FY,FZ", "Scale the points by this instead of --scale."),
    "unit": (str, "UNIT", "The unit of length of the result."),
    "crs": (str, "CRS", "The reference system of coordinates that name none."),
    "to_crs": (str, "CRS", "The projection to measure in."),
    "heights": (str, "use|ignore", "Measure lengths with the heights, or in plan."),
    "locate": (str, "HOW", "Place points by offset, coordinates or node."),
    "max_distance": (float, "D", "Leave out points farther than this from the network."),
    "select": (list[str], "MARK=VALUE", "Keep the points with this mark. Repeatable."),
    "jitter": (float, "D", "Move points along the network by up to this, to break ties."),
    "columns": (list[str], "ROLE=HEADER", "Name a column that is not recognised. Repeatable."),
    "encoding": (str, "NAME", "A text file's encoding."),
    "decimal": (str, ".|,", "A text file's decimal mark."),
    "sheet": (str, "NAME", "The network's sheet in a workbook."),
    "point_sheet": (str, "NAME", "The points' sheet."),
    "layer": (str, "NAME", "The network's layer in a GIS file."),
    "point_layer": (str, "NAME", "The points' layer."),
    "name": (str, "NAME", "The network's object in an .RData file."),
    "point_name": (str, "NAME", "The points' object."),
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `read_data`, which it receives together as `reading`."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _READING}
        announce_compiling()
        command(**arguments, reading=_library_options(given, arguments.get("seed")))

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    shared = [_parameter(name, *described) for name, described in _READING.items()]
    vars(run)["__signature__"] = inspect.Signature(own + shared)
    run.__annotations__ = {p.name: p.annotation for p in own + shared}
    return run


def _parameter(name: str, kind: Any, placeholder: str, text: str) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=placeholder or None, help=text)
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _library_options(given: Options, seed: int | None) -> Options:
    options = {name: value for name, value in given.items() if value not in (None, [])}
    if len(options.get("root", ())) == 1:
        options["root"] = options["root"][0]
    for name in {"scale", "point_scale"} & options.keys():
        options[name] = _factors(name, options[name])
    if "compartments" in options:
        options["compartments"] = ",".join(options["compartments"]).split(",")
    if "columns" in options:
        options["columns"] = dict(pairs("--columns", options["columns"]))
    if "select" in options:
        chosen = pairs("--select", options["select"])
        options["select"] = {mark: [v for k, v in chosen if k == mark] for mark, _ in chosen}
    return options | ({"seed": seed} if "jitter" in options else {})


def _factors(name: str, text: str) -> float | tuple[float, ...]:
    try:
        factors = tuple(float(factor) for factor in text.split(","))
    except ValueError:
        factors = ()
    # Two numbers are more often one with a decimal comma than the factors of a plane.
    if not factors or (len(factors) == 2 and "." not in text):
        raise InputError(
            f"`{name}=` takes a number such as 0.5, or one for each axis such as 0.2,0.2,1.0, "
            f"not {text!r}."
        )
    return factors if len(factors) > 1 else factors[0]


def pairs(flag: str, texts: list[str]) -> list[tuple[str, str]]:
    """Split each NAME=VALUE."""
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
    return [(name.strip(), value) for name, value in (text.split("=", 1) for text in texts)]


def read(
    network: str, points: str | None, options: Options, needs_points: bool = True
) -> "Reading":
    """Read the data, and print the warnings."""
    from dlnr.studies.sources import Source

    source = Source(network, points)
    reading = source.read_points(options) if needs_points else source.read(options)
    for warning in reading.warnings:
        say(f"Warning: {warning}")
    return reading
