"""The subcommands about R: crosscheck and doctor."""

from typing import Annotated

import typer

from dlnr.cli import inputs
from dlnr.cli.console import MISSING, NEGATIVE, show, show_json
from dlnr.errors import MissingDependencyError


@inputs.reads_data
def crosscheck(
    network: inputs.NetworkFile,
    points: inputs.PointsFile = None,
    nsim: Annotated[int, typer.Option(help="Simulations for the envelope.")] = 39,
    seed: inputs.Seed = 1,
    n_jobs: inputs.Jobs = -1,
    progress: inputs.Progress = None,
    as_json: inputs.Json = False,
    *,
    reading: inputs.Options,
) -> None:
    """Compute the diagnostics in dlnr and in R, and compare them.

    The exit code is 1 if they disagree.

    \b
    Examples:
      dlnr crosscheck dendrite
      dlnr crosscheck cell.swc spines.csv --json
    """
    from dlnr import r
    from dlnr.report import results

    data = inputs.read(network, points, reading)
    if not (installation := r.doctor()).has_spatstat:
        raise MissingDependencyError(f"A cross-check needs R and spatstat:\n{installation}")
    result = r.crosscheck(data.pattern, nsim=nsim, seed=seed, n_jobs=n_jobs, progress=progress)
    found = {"agrees": result.agrees, "checks": result.to_frame().to_dict("index")}
    found |= {"remarks": result.remarks, "versions": results.versions(installation)}
    if as_json:
        show_json(found)
    else:
        show(result)
    if not result.agrees:
        raise typer.Exit(NEGATIVE)


def doctor(as_json: inputs.Json = False) -> None:
    """Report on R, rpy2, spatstat and GET.

    It gives the command for each part that is missing.
    The exit code is 3 if the bridge to spatstat does not work. GET is optional.

    \b
    Example:
      dlnr doctor
    """
    import json

    from dlnr.r.installation import doctor as examine

    installation = examine()
    parts = {part.name: part._asdict() for part in installation.parts}
    show(json.dumps(parts, indent=2) if as_json else installation)
    if not installation.has_spatstat:
        raise typer.Exit(MISSING)
