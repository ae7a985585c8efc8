"""Calling any R function, and passing patterns to the user's own R code."""

import re
import secrets
from typing import TYPE_CHECKING, Any

from dlnr.checks import check_count, check_type
from dlnr.files import PathLike, replacing
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.r.arguments import nested_values
from dlnr.r.memory import check_fits_in_memory
from dlnr.r.patterns import Root, as_r, from_lpp
from dlnr.r.request import Request
from dlnr.r.session import high_level, interface, lock
from dlnr.r.values import invoke

if TYPE_CHECKING:
    from rpy2.robjects.conversion import Converter

_BUILDS_MATRICES = re.compile(r"linear(K|pcf|mark|J)|pairdist|envelope|(dclf|mad|dg|bits)\.")


def call(
    name: str, /, *arguments: Any, seed: int | None = None, mark: str | None = None, **named: Any
) -> Any:
    """Call any function of spatstat, GET or R by name, with Python's values.

    Patterns and networks go in as ``lpp`` and ``linnet``, and functions of places as ``linfun``.
    Where spatstat takes a covariate, also in a formula, the names of `LogLinear` work. Patterns,
    networks and functions come back on the true network, and summaries, tests, tables and lists as
    dlnr's or Python's types. Anything else stays an R object. All of it can be passed to the next
    call. Text is never run as code: pass a formula as `rpy2.robjects.Formula`.

    If the network's drawing in R is invented, as for a neuron in 3-D, a call that may depend on
    the coordinates gives a `DlnrWarning`, and a formula with x or y is refused.

    Edges and vertices have their numbers in dlnr plus 1, in arguments and in results. A function
    whose values are categories stays R's object, and serves as a factor in the next call.

    spatstat's defaults apply. Given a fitted model, ``linearKinhom`` fits it again and leaves each
    point out, unlike `k_function`, which needs ``update=False, leaveoneout=False`` to match.

    ``density``, ``Smooth`` and ``relrisk`` with a given bandwidth join edges first, and so take a
    second where spatstat takes minutes. ``"density.lpp"`` calls spatstat's method unchanged.

    Parameters
    ----------
    name : str
        The function's name, such as ``"nndist"`` or ``"stats::median"``.
    *arguments, **named
        The function's arguments. For a name with a dot, use ``**{"adjust.bw": 2}``.
    seed : int, optional
        The seed of R's random numbers in this call, by default a fresh one. R's state is kept.
    mark : str, optional
        The one mark to send, of a pattern that has several. A single mark's unused levels are
        dropped.

    Returns
    -------
    object
        R's result as a type of dlnr or Python where there is one, and otherwise as rpy2's object.

    See Also
    --------
    converter, to_lpp, from_lpp

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), 0, [4, 5, 7])
    >>> call("nndist", x).round(6)
    array([1., 1., 2.])
    """
    check_type("name", name, str)
    if seed is not None:
        check_count("seed", seed, least=0)
    package, _, function = name.rpartition("::")
    patterns = [x for x in nested_values([arguments, named]) if isinstance(x, PointPattern)]
    if mark is not None and not patterns:  # Then it is an argument of R's function.
        named, mark = named | {"mark": mark}, None
    elif mark is not None:
        patterns = [x for x in patterns if x.mark_names] or patterns
        patterns[0] = patterns[0].with_marks(patterns[0].mark(mark).to_frame())
    if _BUILDS_MATRICES.match(function):
        for x in patterns:
            check_fits_in_memory(x, x.network.n_vertices)
    start = secrets.randbits(31) if seed is None else seed % 2**31
    request = Request(
        package=package,
        function=function,
        arguments=arguments,
        named=named,
        seed=start,
        mark=mark,
        pattern=next(iter(patterns), None),
    )
    with lock():
        if (sigma := request.heat_bandwidth()) is not None:
            return request.on_joined_edges(sigma)
        return request.run()


def dataset(name: str, root: Root = 0, direction: str = "away") -> PointPattern:
    """One of spatstat.data's patterns on a network: "chicago", "spiders" or "dendrite".

    Each data set's help page in R says whom to credit.

    Parameters
    ----------
    name : str
        The name of the data set.
    root, direction
        How the edges are directed, as for `from_lpp`.

    Returns
    -------
    PointPattern
        The points with their marks, on the directed network.

    See Also
    --------
    from_lpp, dlnr.datasets.dendrite

    References
    ----------
    Baddeley, Rubak and Turner (2015), for spatstat.

    Examples
    --------
    >>> len(dataset("spiders"))
    48
    """
    check_type("name", name, str)
    return from_lpp(invoke("example_data", name), root, direction)


def write_rds(x: PointPattern | Network, path: PathLike) -> None:
    """Save a pattern or a network for R's `readRDS`, and for the scripts in ``r_scripts/``.

    Parameters
    ----------
    x : PointPattern or Network
        What to save. It is written as an ``lpp`` or a ``linnet``.
    path : str or Path
        The file to write, which is replaced if it exists.

    Returns
    -------
    None

    See Also
    --------
    to_lpp, dlnr.read_pattern, dlnr.write_pattern

    Examples
    --------
    >>> import tempfile
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), 0, [4, 5, 7])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_rds(x, f"{folder}/x.rds")
    ...     len(call("readRDS", f"{folder}/x.rds"))
    3
    """
    lpp = as_r(x)
    with replacing(path) as draft:
        invoke("save_file", lpp, str(draft))


def converter() -> "Converter":
    """An rpy2 converter between patterns and ``lpp`` objects, for your own R code.

    Add it to rpy2's default converter, and use that sum as a context, or pass it to a notebook cell
    with ``%%R -c``. Nothing is registered globally.

    Returns
    -------
    rpy2.robjects.conversion.Converter
        The rules for `PointPattern` and `Network`, in both directions.

    See Also
    --------
    call, to_lpp, from_lpp

    Examples
    --------
    >>> from rpy2 import robjects
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), 0, [4, 5, 7])
    >>> with (robjects.default_converter + converter()).context():
    ...     len(robjects.r("function(X) X[1:2]")(x))
    2
    """
    with lock():
        low, robjects = interface(), high_level()
        rules = robjects.conversion.Converter("dlnr")
    rules.py2rpy.register(PointPattern, as_r)
    rules.py2rpy.register(Network, as_r)
    by_class = {"lpp": from_lpp, "linnet": lambda obj: from_lpp(obj).network}
    lists = robjects.conversion.NameClassMap(robjects.ListVector, by_class)
    rules.rpy2py_nc_map[low.ListSexpVector] = lists
    return rules
