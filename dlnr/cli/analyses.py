"""The subcommands that write a report: analyse and study."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import typer

from dlnr.cli import inputs, sources
from dlnr.cli.console import (
    BAD_INPUT,
    NEGATIVE,
    announce_compiling,
    command_line,
    say,
    show,
    show_paragraphs,
    with_flags,
)
from dlnr.cli.models import MODEL_NAMES
from dlnr.errors import InputError
from dlnr.r.installation import doctor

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
    group: Annotated[str | None, typer.Option(help="The column of groups to compare.")] = None,
    subject: Annotated[str | None, typer.Option(help="The column that names the animal.")] = None,
    full_reports: Annotated[
        bool, typer.Option("--full-reports", help="Fit and check models for each compared cell.")
    ] = False,
    points: Annotated[
        str | None,
        typer.Option(help="Each network's points; {stem} is its path without the suffix."),
    ] = None,
    model: Annotated[
        list[str] | None, typer.Option(help=f"{MODEL_NAMES}. Repeatable; by default hawkes.")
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
    """
    named, command = _sources(files, design, points, group, subject), command_line(context)
    first = next(iter(named.values()))
    compares = group is not None or first.group is not None
    is_table = compares and design is None
    in_full = not is_table and (full_reports or not compares)
    # Trying out R takes about as long as the imports below, so it runs beside them.
    pool = context.with_resource(ThreadPoolExecutor(1))
    installation = pool.submit(doctor).result if in_full else None

    from dlnr.cli import cells
    from dlnr.report import analysis, folder, groups, pages, results

    models = tuple(dict.fromkeys(",".join(model or ["hawkes"]).split(",")))
    settings = analysis.Settings(
        models=models,
        mark=mark,
        nsim=nsim,
        rmax=rmax,
        kind=kind,
        alpha=alpha,
        refit=refit,
        rivals=rivals,
        engine=engine,
        seed=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    if not in_full and (model or kind or refit or engine != "built-in" or full_reports):
        say("Warning: The options for models only apply with --design and --full-reports.")
    asked = None if mark == "type" else mark
    with folder.staged(out) as draft:
        work = cells.Work(reading, settings, draft, command)
        if installation and len(named) == 1 and not compares:
            data = inputs.read(first.network, first.points, reading)
            inputs.need_points(data, first.network, reading)
            found = work.report(next(iter(named)), data, installation, draft)
        elif group is not None and is_table:
            done, notes, doubts = cells.read_segments(first, group, subject, reading)
            account = groups.Account("segment", notes, doubts, command, with_flags)
            found = groups.write_comparison(done, settings, asked, account, draft)
        else:
            done = cells.run_cells(named, work, installation() if installation else None)
            if compares:
                account = groups.Account("cell", (), (), command, with_flags)
                found = groups.write_comparison(done, settings, asked, account, draft)
            else:
                found = pages.write_batch(done, settings, draft, command)
    each = list(found.get("patterns", {None: found}).values())
    if as_json:
        show(results.as_json(found))
    elif compares:
        _summarise_comparison(found, out)
    else:
        _summarise(each, found, out)
    if not each or (compares and found["comparison"] is None):
        raise typer.Exit(BAD_INPUT)
    checks = [check for one in each for check in one.get("r_checks", [])]
    if found.get("failed") or not all(check["agrees"] for check in checks):
        raise typer.Exit(NEGATIVE)


def _sources(
    files: list[str] | None,
    design: Path | None,
    template: str | None,
    group: str | None,
    subject: str | None,
) -> dict[str, sources.Source]:
    if bool(files) == (design is not None):
        raise InputError("Give either the files to analyse, or a table of them with --design.")
    if design is not None:
        return sources.from_design(design, template, group, subject)
    named = sources.from_arguments(files or [], template)
    if subject is not None and group is None:
        raise InputError("--subject is for comparing groups. Name their column with --group.")
    if group is not None and len(named) > 1:
        raise InputError(
            "--group names a column of one table of segments. For cells in several files, list "
            "them with their groups in a table, and pass that with --design."
        )
    return named


def _summarise_comparison(found: dict[str, Any], out: Path) -> None:
    if found["comparison"]:
        show_paragraphs({"Groups": f"{found['sizes']}."})
    show_paragraphs(found["conclusions"])
    for warning in found["warnings"]:
        show_paragraphs({"Note": warning})
    show(f"Report: {out / 'report.html'}")


def _summarise(each: list[dict[str, Any]], found: dict[str, Any], out: Path) -> None:
    from dlnr.phrases import p_phrase
    from dlnr.report import conclusions

    for one in each:
        length = conclusions.length(one["total_length"], one["unit"])
        line = f"{one['name']}: {one['n_points']:,} points on a length of {length}"
        if one is found:
            show(line)
            show_paragraphs({"Data": " ".join(one["notes"])})
        else:
            poisson, residual = (one[test]["p_value"] for test in ("poisson_test", "residual_test"))
            model = one["chosen_model"]
            show(f"{line}; Poisson {p_phrase(poisson)}, {model} {p_phrase(residual)}")
    show_paragraphs(found["conclusions"])
    if found.get("failed"):
        show(f"Left out: {', '.join(found['failed'])}")
    show(f"Report: {out / 'report.html'}")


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
    from dlnr.report import folder, pages

    announce_compiling()
    with folder.staged(out) as draft:
        result = simulation_study(network, sizes, runs, seed, n_jobs, progress)
        pages.write_study(result, draft, seed, command_line(context))
    joint = result.summary().query("fit == 'joint'")
    medians = joint.pivot_table("50%", "size", ["model", "parameter", "true"], sort=False)
    show(f"Medians of the joint estimates:\n{medians.to_string(float_format='{:.3f}'.format)}\n")
    show(f"Outcomes of all fits:\n{result.outcomes().to_string(index=False)}\n")
    show(f"Report: {out / 'report.html'}")
