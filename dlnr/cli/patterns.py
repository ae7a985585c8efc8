"""The subcommands that work on one pattern: fit, simulate and convert."""

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dlnr.cli import inputs
from dlnr.cli.console import say, show, show_json
from dlnr.errors import InputError

if TYPE_CHECKING:
    from dlnr.geometry.pattern import PointPattern

OutFile = Annotated[
    Path, typer.Option(help="A .dlnr, .rds, .csv, .tsv, .xlsx or .gpkg file.", show_default=False)
]
Values = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Hold a parameter at a value. Repeatable."),
]


@inputs.reads_data
def fit(
    network: inputs.NetworkFile,
    points: inputs.PointsFile = None,
    model: Annotated[str, typer.Option(help=f"{inputs.MODEL_NAMES}.")] = "hawkes",
    values: Values = None,
    mark: inputs.Mark = "type",
    profile: Annotated[bool, typer.Option("--profile", help="Add profile intervals.")] = False,
    out: Annotated[Path | None, typer.Option(help="Save the fit as a .dlnr file.")] = None,
    seed: inputs.Seed = 1,
    as_json: inputs.Json = False,
    *,
    reading: inputs.Options,
) -> None:
    """Fit one model by maximum likelihood.

    \b
    Examples:
      dlnr fit dendrite --model hawkes --profile
      dlnr fit cell.swc spines.csv --set kappa=0.25 --json
    """
    import dlnr
    from dlnr.inference.fitting import estimate
    from dlnr.report import catalogue
    from dlnr.report.cautions import cautions_of

    if out is not None and out.suffix != ".dlnr":
        raise InputError(f"--out saves a .dlnr file, not {out.name}. For JSON, use --json.")
    _protect(out, network, points, reading.get("vertices"))
    data = inputs.read(network, points, reading)
    template = catalogue.named_model(model, mark, [data.pattern]).with_values(_numbers(values))
    result = estimate(template, [data.pattern])
    cautions = (*cautions_of(data, result), *result._interval_cautions)
    for text in (*result.problems, *cautions):
        say(f"Warning: {text}")
    intervals = dlnr.profile_intervals(result) if profile else None
    if out is not None:
        dlnr.save(result, out)
    if as_json:
        from dlnr.report import results

        extra = {} if intervals is None else {"profile_intervals": intervals.to_dict("index")}
        said = {"notes": data.notes, "warnings": data.warnings + cautions}
        show_json({"model": model} | results.fit_results(result) | extra | said)
        return
    say("\n".join(data.notes))
    show(result.summary())
    if intervals is not None:
        show(f"95% profile intervals:\n{intervals.to_string(float_format='{:.6g}'.format)}")


@inputs.reads_data
def simulate(
    network: inputs.NetworkFile,
    out: OutFile,
    model: Annotated[
        str, typer.Option(help=f"A .dlnr file with a fit or a model, or {inputs.MODEL_NAMES}.")
    ] = "hawkes",
    values: Values = None,
    method: Annotated[str, typer.Option(help="inverse or ogata.")] = "inverse",
    max_points: Annotated[int | None, typer.Option(help="Stop beyond this many points.")] = None,
    seed: inputs.Seed = 1,
    *,
    reading: inputs.Options,
) -> None:
    """Simulate a pattern on a network.

    \b
    Examples:
      dlnr simulate dendrite --set mu=0.1 --set alpha=0.6 --set kappa=0.5 --out spines.xlsx
      dlnr simulate cell.swc --model report/fit.dlnr --seed 2 --out simulated.dlnr
    """
    import dlnr
    from dlnr.report import catalogue

    _protect(out, network, model, reading.get("vertices"))
    x = inputs.read(network, None, reading, needs_points=False).pattern
    chosen = (
        dlnr.load(model) if model.endswith(".dlnr") else catalogue.named_model(model, "type", [x])
    )
    if isinstance(chosen, dlnr.Fit):
        if (unit := chosen.patterns[0].network.unit) and x.network.unit is None:
            say(f"Warning: {network} states no unit, so it is taken to be in the fit's, {unit}.")
        elif unit and unit != x.network.unit:
            raise InputError(
                f"{model} was fitted in {unit}, but {network} is in {x.network.unit}. Convert the "
                "network with --unit."
            )
        chosen = chosen.model
    if not isinstance(chosen, (dlnr.Model, dlnr.Cox)):
        raise InputError(f"{model} holds a {type(chosen).__name__}, not a fit or a model.")
    chosen = chosen.with_values(_numbers(values))
    if free := [name for name, item in chosen.parameters().items() if item.value is None]:
        raise InputError(f"The model needs values: {' '.join(f'--set {k}=...' for k in free)}")
    _write(dlnr.simulate(chosen, x.network, method, seed, max_points), out)


@inputs.reads_data
def convert(
    network: inputs.NetworkFile,
    points: inputs.PointsFile = None,
    *,
    out: OutFile,
    join: Annotated[
        bool, typer.Option("--join", help="Merge edges that meet without branching.")
    ] = False,
    seed: inputs.Seed = 1,
    reading: inputs.Options,
) -> None:
    """Write a network and its points in another format.

    \b
    Examples:
      dlnr convert cell.swc spines.csv --out cell.rds
      dlnr convert streets.rds --root 0 --out streets.xlsx
    """
    import dlnr

    _protect(out, network, points, reading.get("vertices"))
    data = inputs.read(network, points, reading, needs_points=False)
    say("\n".join(data.notes))
    _write(dlnr.join_edges(data.pattern) if join else data.pattern, out)


def _numbers(texts: list[str] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in inputs.pairs("--set", texts or [])}
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"--set takes numbers: {error}.") from None


def _protect(out: Path | None, *sources: str | None) -> None:
    """Refuse to write over an input, also with one of a table's companion files."""
    if out is None:
        return
    targets = [out, *out.parent.glob(f"{glob.escape(out.stem)}.*{glob.escape(out.suffix)}")]
    for source in (Path(name) for name in sources if name):
        if source.exists() and any(t.exists() and t.samefile(source) for t in targets):
            raise InputError(f"--out {out} would replace the input {source}. Choose another name.")


def _write(x: "PointPattern", out: Path) -> None:
    import dlnr

    written = [out]
    if out.suffix.lower() == ".dlnr":
        dlnr.save(x, out)
    elif out.suffix.lower() == ".rds":
        dlnr.r.write_rds(x, out)
    else:
        written = dlnr.write_pattern(x, out)
    show(
        f"Wrote {len(x):,} points on {x.network.n_edges:,} edges to {', '.join(map(str, written))}"
    )
