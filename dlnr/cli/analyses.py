"""The subcommands that write a report: analyse and study."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dlnr.cli import inputs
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
from dlnr.errors import DlnrError, InputError, MissingDependencyError

if TYPE_CHECKING:
    from dlnr.report.analysis import Analysis, Settings

Out = Annotated[Path, typer.Option(help="The folder for the report, figures and tables.")]


@inputs.reads_data
def analyse(
    context: typer.Context,
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="NETWORK [POINTS]...", help='Networks, each with its points; or "dendrite".'
        ),
    ],
    out: Out = Path("report"),
    points: Annotated[
        str | None,
        typer.Option(help="Each network's points, with {stem} for its path less the suffix."),
    ] = None,
    model: Annotated[
        list[str] | None, typer.Option(help=f"{MODEL_NAMES}. Repeatable; by default hawkes.")
    ] = None,
    mark: inputs.Mark = "type",
    nsim: Annotated[int | None, typer.Option(help="Simulations; 4999, or fewer if large.")] = None,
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
    """Find what the data show, fit and check models, and write a report.

    \b
    Examples:
      dlnr analyse dendrite --out report
      dlnr analyse cell.swc spines.csv --model hawkes --model hawkes-trend --refit
      dlnr analyse river.gpkg fish.csv --root 500000,6600000 --direction toward --tolerance 1
      dlnr analyse cells/*.swc --points '{stem}_spines.csv' --out all_cells
    """
    from dlnr.r.installation import doctor
    from dlnr.report import analysis, folder, pages, results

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
    sources, command = _sources(files, points), command_line(context)
    with ThreadPoolExecutor(1) as pool, folder.staged(out) as draft:
        installation = pool.submit(doctor).result

        def run(name: str) -> "Analysis":
            data = inputs.read(*sources[name], reading)
            inputs.need_points(data, sources[name][0], reading)
            done = analysis.analyse(name, data, settings, installation)
            return replace(done, cautions=tuple(map(with_flags, done.cautions)))

        if len(sources) == 1:
            found = pages.write_analysis(run(*sources), draft, command)
        else:
            found = _analyse_each(list(sources), run, settings, draft, command)
    each = list(found.get("patterns", {None: found}).values())
    if as_json:
        show(results.as_json(found))
    else:
        _summarise(each, found, out)
    if not each:
        raise typer.Exit(BAD_INPUT)
    if found.get("failed") or not all(c["agrees"] for one in each for c in one["r_checks"]):
        raise typer.Exit(NEGATIVE)


def _sources(files: list[str], template: str | None) -> dict[str, tuple[str, str | None]]:
    """Pair networks with their points, under names that can be folders."""
    from dlnr.io.formats.registry import is_network_file

    paired: list[tuple[str, str | None]] = []
    for file in files:
        is_network = template or file == inputs.EXAMPLE or is_network_file(Path(file))
        if paired and paired[-1][1] is None and (not is_network or file == paired[-1][0]):
            paired[-1] = (paired[-1][0], file)
        else:
            stem = str(Path(file).parent / Path(file).stem)
            paired.append((file, template and template.replace("{stem}", stem)))
    named: dict[str, tuple[str, str | None]] = {}
    for pair in paired:
        name = stem = Path(pair[0]).stem.strip(". ") or "pattern"
        taken = {"tables", "report.html", "results.json", *map(str.lower, named)}
        for count in range(2, len(paired) + 3):
            name = f"{stem}-{count}" if name.lower() in taken else name
        named[name] = pair
    return named


def _analyse_each(
    names: list[str],
    run: Callable[[str], "Analysis"],
    settings: "Settings",
    folder: Path,
    command: str,
) -> dict[str, Any]:
    from dlnr.inference.likelihood import as_patterns
    from dlnr.report import analysis, pages

    done, failed, patterns = {}, {}, []
    for k, name in enumerate(names, 1):
        say(f"[{k}/{len(names)}] {name}")
        try:
            one = run(name)
        except MissingDependencyError as error:
            if settings.engine == "r":
                raise
            failed[name] = str(error)
        except DlnrError as error:
            failed[name] = with_flags(str(error))
        else:
            done[name] = pages.write_analysis(one, folder / name, command)
            patterns.append(one.fits.best.pattern)
        if name in failed:
            say(f"Error: {failed[name]}")
    try:
        if len(patterns) < 2:
            raise InputError("It takes two patterns that could be analysed.")
        pooled: analysis.Fits | str = analysis.fit_models(as_patterns(patterns), settings)
    except DlnrError as error:
        pooled = f"There is no pooled fit. {error}"
    return pages.write_batch(done, failed, pooled, folder, command)


def _summarise(each: list[dict[str, Any]], found: dict[str, Any], out: Path) -> None:
    from dlnr.report import conclusions

    for one in each:
        length = conclusions.length(one["total_length"], one["unit"])
        line = f"{one['name']}: {one['n_points']:,} points on a length of {length}"
        if one is found:
            show(line)
            show_paragraphs({"Data": " ".join(one["notes"])})
        else:
            poisson, residual = (one[test]["p_value"] for test in ("poisson_test", "residual_test"))
            show(f"{line}; Poisson p = {poisson:.2g}, {one['chosen_model']} p = {residual:.2g}")
    show_paragraphs(found["conclusions"])
    if found.get("failed"):
        show(f"Left out: {', '.join(found['failed'])}")
    show(f"Report: {out / 'report.html'}")


def study(
    context: typer.Context,
    out: Out = Path("study"),
    network: Annotated[str, typer.Option(help="Of the paper's Figure 2: left or right.")] = "left",
    sizes: Annotated[int, typer.Option(min=1, max=20, help="The number of sizes.")] = 7,
    runs: Annotated[
        int, typer.Option(min=1, help="Simulations of each model at each size.")
    ] = 1000,
    seed: inputs.Seed = 1,
    n_jobs: inputs.Jobs = -1,
    progress: inputs.Progress = None,
) -> None:
    """Repeat the paper's simulation study.

    \b
    Examples:
      dlnr study --out study
      dlnr study --network right --runs 100
    """
    from dlnr.inference.study import simulation_study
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
