"""The whole analysis of one pattern or of a study."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from threadpoolctl import threadpool_limits

from dlnr.checks import check_choice
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.splitting import Labels
from dlnr.r.installation import doctor, find_installation
from dlnr.report.output.document import Origin
from dlnr.report.pattern.page import full_report
from dlnr.report.pattern.steps import check_engine
from dlnr.report.progress import announcing
from dlnr.report.result import Analysis
from dlnr.report.settings import Settings
from dlnr.report.study.cells import CellReports, report_cells
from dlnr.report.study.groups import comparison_report
from dlnr.report.study.joint import joint_report
from dlnr.studies.study import ManyPatterns, OnePattern, Study, as_reading


def analyse(
    x: OnePattern | ManyPatterns | Study,
    nsim: int | None = None,
    seed: int | None = 1,
    *,
    group: Labels | None = None,
    subject: Labels | None = None,
    strata: Labels | None = None,
    permute: str = "subjects",
    full_reports: bool = False,
    cell_figures: bool = True,
    model: str | Sequence[str] = "hawkes",
    mark: str = "type",
    rmax: float | None = None,
    kind: str | None = None,
    alpha: float = 0.05,
    refit: bool = False,
    rivals: bool = True,
    engine: str = "built-in",
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: bool | None = None,
    name: str = "the pattern",
    command: str | None = None,
) -> Analysis:
    """Say what the data show, fit and check models or compare groups, and make a report.

    One pattern gets its findings, the steps of the paper, and rival models, which are checked in R
    if that is installed. Several patterns each get that, and a joint fit. Groups are compared with
    the subject as the unit, and each of their cells gets a short page.

    Parameters
    ----------
    x : PointPattern, Reading, a list or dict of them, or Study
        With a `Reading`, from `read_data`, the page also says how the data were read.
    nsim : int, optional
        The number of simulations or permutations: 4999, or fewer for a large pattern.
    seed : int or None
        The results depend on this alone, and not on the workers.
    group, subject, strata : list of labels, or str, optional
        As for `Study`, if `x` is not one already.
    permute : {"subjects", "patterns"}
        As for `compare_groups`.
    full_reports : bool
        Whether each cell of a comparison gets the whole analysis in place of a short page.
    cell_figures : bool
        Whether the short pages have their pictures, which take about half of a cell's time.
    model : str or list of str
        The models to fit beside Poisson, by the names that the command has for them. The one with
        the lowest AIC is checked.
    mark : str
        The mark that the findings ask about and that groups are compared in; by default "type", or
        else the obvious one. It also holds the types of a multitype model.
    rmax : float, optional
        The largest distance of K.
    kind : str, optional
        The kind of envelope, as for `global_envelope`: "rank", or "erl" with few simulations.
    alpha : float
        The level of the tests.
    refit : bool
        Whether the residual test fits the model again to each simulation.
    rivals : bool
        Whether to fit and check the rival models.
    engine : {"built-in", "r"}
        With "r", spatstat computes every curve, which is far slower.
    n_jobs : int
        The number of workers on this machine; -1 is all cores.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then make the reports of the cells.
    progress : bool, optional
        Whether to show the step that is running. By default, only on a terminal or in a notebook.
    name : str
        What the page calls a single pattern.
    command : str, optional
        The command line that repeats the analysis. The page then shows it in place of this call,
        and spells options as flags.

    Returns
    -------
    Analysis
        It prints its conclusions and shows its page in a notebook. `Analysis.save` writes the page
        with its figures and tables.

    See Also
    --------
    read_data, read_study, findings, compare_groups

    References
    ----------
    Rasmussen and Christensen, whose data analysis the page repeats.

    Examples
    --------
    >>> import dlnr
    >>> result = analyse(dlnr.datasets.dendrite(), nsim=99, rivals=False)
    >>> result.tests["poisson"].rejected, round(result.fits["hawkes"].params["alpha"], 2)
    (True, 0.6)
    """
    models = tuple(dict.fromkeys([model] if isinstance(model, str) else model))
    settings = Settings(
        models, mark, nsim, rmax, kind, alpha, refit, rivals, engine, seed, n_jobs, progress
    )
    check_choice("`permute=`", permute, ["subjects", "patterns"])
    origin = Origin(command or _call(settings, permute, full_reports), command is not None)
    has_labels = any(labels is not None for labels in (group, subject, strata))
    if isinstance(x, Study) and has_labels:
        raise InputError("A Study has its groups and subjects already. Leave those arguments out.")
    if permute != "subjects" and (x.group if isinstance(x, Study) else group) is None:
        raise InputError("`permute=` is for comparing groups, and there are none.")
    if isinstance(x, OnePattern) and not has_labels:
        _note_unused(scheduler is not None, "`scheduler=` is for the cells of a study")
        # Finding out about R takes other processes, so it runs beside the first steps.
        # The threads of BLAS gain nothing on a fit's small matrices, and spin on the cores that R
        # and the simulations need.
        with ThreadPoolExecutor(1) as pool, threadpool_limits(1, "blas"):
            installation = pool.submit(find_installation).result
            return full_report(name, as_reading(x), settings, origin, installation)
    study = x if isinstance(x, Study) else Study(x, group, subject, strata)
    has_pages, compares = study.kind == "cell", study.group is not None
    in_full = has_pages and (full_reports or not compares)
    _note_unused(scheduler is not None and not has_pages, "`scheduler=` is for cells, not segments")
    of_models = models != ("hawkes",) or kind or refit or engine != "built-in" or full_reports
    _note_unused(
        bool(compares and of_models and not in_full),
        "In a comparison, the options for models are for cells with `full_reports=True`",
    )
    _note_unused(in_full and not cell_figures, "`cell_figures=` is for the cells' short pages")
    if in_full and engine == "r" and scheduler is None:
        check_engine(doctor())
    cells = CellReports()
    if has_pages:
        cells = report_cells(study, settings, origin, in_full, cell_figures, scheduler)
    with announcing(progress) as announce:
        announce("Comparing the groups" if compares else "Fitting the models to all patterns")
        if compares:
            return comparison_report(study, cells, settings, origin, permute)
        return joint_report(study, cells, settings, origin)


def _note_unused(is_unused: bool, why: str) -> None:
    if is_unused:
        warnings.warn(f"{why}, so that has no effect here.", DlnrWarning, stacklevel=3)


def _call(settings: Settings, permute: str, full_reports: bool) -> str:
    """The call with all arguments that the results depend on."""
    arguments: dict[str, Any] = settings.that_matter()
    arguments = {"model": list(arguments.pop("models"))} | arguments
    arguments |= {"full_reports": True} if full_reports else {}
    arguments |= {"permute": permute} if permute != "subjects" else {}
    listed = ", ".join(f"{k}={value!r}" for k, value in arguments.items() if value is not None)
    return f"dlnr.analyse(x, {listed})"
