"""The subcommands that write a report: analyse and study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dlnr.cli import inputs
from dlnr.cli.console import (
    BAD_INPUT,
    NEGATIVE,
    announce_compiling,
    command_line,
    say,
    show,
    show_json,
)
from dlnr.errors import InputError
from dlnr.phrases import listing

if TYPE_CHECKING:
    from dlnr.io.read import Reading
    from dlnr.studies.study import Study

Out = Annotated[Path, typer.Option(help="The folder for the report, figures and tables.")]


@inputs.reads_data
def analyse(
    context: typer.Context,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NETWORK [POINTS]...", help='Networks, each with its points; or "dendrite".'
        ),
    ] = None,
    out: Out = Path("report"),
    design: Annotated[
        Path | None, typer.Option(help="A table of cells: network, points, group and subject.")
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(help="The column of groups to compare. Repeat it for a second factor."),
    ] = None,
    strata: Annotated[str | None, typer.Option(help="The same as a second --group.")] = None,
    permute: Annotated[
        str, typer.Option(help="subjects, or patterns to shuffle cells within each animal.")
    ] = "subjects",
    subject: Annotated[str | None, typer.Option(help="The column that names the animal.")] = None,
    full_reports: Annotated[
        bool, typer.Option("--full-reports", help="Fit and check models for each compared cell.")
    ] = False,
    cell_figures: Annotated[
        bool, typer.Option(help="Draw the pictures on each compared cell's short page.")
    ] = True,
    points: Annotated[
        str | None,
        typer.Option(help="Each network's points; {stem} is its path without the suffix."),
    ] = None,
    model: Annotated[
        list[str] | None, typer.Option(help=f"{inputs.MODEL_NAMES}. Repeatable; by default hawkes.")
    ] = None,
    mark: inputs.Mark = "type",
    nsim: Annotated[
        int | None,
        typer.Option(help="The number of simulations: 4999, or fewer for a large pattern."),
    ] = None,
    rmax: Annotated[float | None, typer.Option(help="The largest distance of K.")] = None,
    kind: Annotated[str | None, typer.Option(help="The envelope: rank, erl, area, ...")] = None,
    alpha: Annotated[float, typer.Option(help="The tests' level.")] = 0.05,
    refit: Annotated[bool, typer.Option("--refit", help="Refit in the residual test.")] = False,
    rivals: Annotated[bool, typer.Option(help="Fit and check six rival models.")] = True,
    engine: Annotated[str, typer.Option(help="built-in, or r for spatstat and GET.")] = "built-in",
    seed: inputs.Seed = 1,
    n_jobs: inputs.Jobs = -1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run a study's cells on a Dask cluster.")
    ] = None,
    progress: inputs.Progress = None,
    as_json: inputs.Json = False,
    *,
    reading: inputs.Options,
) -> None:
    """Find what the data show, fit and check models or compare groups, and write a report.

    \b
    Examples:
      dlnr analyse dendrite --out report
      dlnr analyse cell.swc spines.csv --model hawkes --model hawkes-trend --refit
      dlnr analyse river.gpkg fish.csv --root 500000,6600000 --direction toward --tolerance 1
      dlnr analyse cells/*.swc --points '{stem}_spines.csv' --out all_cells
      dlnr analyse --design cells.csv --out study
      dlnr analyse spines.csv --group treatment --subject mouse --out study
      dlnr analyse --design cells.csv --group genotype --group treatment
    """
    import dlnr
    from dlnr.report.output.folder import check_writable

    if bool(files) == (design is not None):
        raise InputError("Give either the files to analyse, or a table of them with --design.")
    if len(factors := list(dict.fromkeys(group or []))) + (strata is not None) > 2:
        raise InputError("A study has at most two factors: --group, and one more or --strata.")
    first, second = [*factors, *[None] * 2][:2]
    check_writable(out)
    name, data = _read(
        files or [], design, points, first, second or strata, subject, reading, n_jobs, progress
    )
    result = dlnr.analyse(
        data,
        nsim,
        seed,
        permute=permute,
        full_reports=full_reports,
        cell_figures=cell_figures,
        model=",".join(model or ["hawkes"]).split(","),
        mark=mark,
        rmax=rmax,
        kind=kind,
        alpha=alpha,
        refit=refit,
        rivals=rivals,
        engine=engine,
        n_jobs=n_jobs,
        scheduler=scheduler,
        progress=progress,
        name=name,
        command=command_line(context),
    )
    page = result.save(out)
    if as_json:
        show_json(result.to_dict())
    else:
        show(f"{result}\nReport: {page}")
    if result.failed:
        say(f"Error: Not all went well for {listing(result.failed)}. The report says why.")
    if not result.has_conclusion:
        raise typer.Exit(BAD_INPUT)
    if result.failed or not result.engines_agree:
        raise typer.Exit(NEGATIVE)


def _read(
    files: list[str],
    design: Path | None,
    template: str | None,
    group: str | None,
    strata: str | None,
    subject: str | None,
    options: inputs.Options,
    n_jobs: int,
    progress: bool | None,
) -> "tuple[str, Reading | Study]":
    """The name and the reading of one pattern, or a study."""
    from dlnr.studies import read
    from dlnr.studies.sources import paired

    sources = paired(files, template)
    if design is not None:
        study = read.read_design(
            design, group, subject, template, options, n_jobs, progress, strata
        )
    elif group is None and (subject or strata):
        raise InputError(
            "--subject and --strata are for comparing groups. Name those with --group."
        )
    elif group is not None and len(sources) > 1:
        raise InputError(
            "--group names a column of one table of segments. For cells in several files, list "
            "them with their groups in a table, and pass that with --design."
        )
    elif len(sources) > 1:
        study = read.read_cells(sources, options, n_jobs, progress)
    else:
        ((name, source),) = sources.items()
        if group is None:
            return name, inputs.read(*source, options)
        study = read.read_segments(source, group, subject, options, strata)
    for text in study.problems():
        say(f"Warning: {text}")
    return "", study


def study(
    context: typer.Context,
    out: Out = Path("study"),
    network: Annotated[
        str, typer.Option(help="The left or the right network of the paper's Figure 2.")
    ] = "left",
    sizes: Annotated[
        int, typer.Option(min=1, max=20, help="How many sizes of network to simulate on.")
    ] = 7,
    runs: Annotated[
        int, typer.Option(min=1, help="Simulations of each model at each size.")
    ] = 1000,
    seed: inputs.Seed = 1,
    n_jobs: inputs.Jobs = -1,
    progress: inputs.Progress = None,
) -> None:
    """Repeat the paper's simulation study.

    To compare groups of animals, use `dlnr analyse --design`.

    \b
    Examples:
      dlnr study --out study
      dlnr study --network right --runs 100
    """
    from dlnr.inference.simulation_study import simulation_study
    from dlnr.report.output.folder import check_writable
    from dlnr.report.simulation_study import save_simulation_study

    announce_compiling()
    check_writable(out)
    result = simulation_study(network, sizes, runs, seed, n_jobs, progress)
    save_simulation_study(result, out, seed, command_line(context))
    joint = result.summary().query("fit == 'joint'")
    medians = joint.pivot_table("50%", "size", ["model", "parameter", "true"], sort=False)
    show(f"Medians of the joint estimates:\n{medians.to_string(float_format='{:.3f}'.format)}\n")
    show(f"Outcomes of all fits:\n{result.outcomes().to_string(index=False)}\n")
    show(f"Report: {out / 'report.html'}")
