"""Reaching any function of spatstat, and letting the user's own R code take patterns."""

import re
import secrets
from numbers import Real
from typing import TYPE_CHECKING, Any

from dlnr.checks import check_count, check_type
from dlnr.files import PathLike, replacing
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.r.intensities import density
from dlnr.r.memory import check_fits_in_memory
from dlnr.r.patterns import Root, as_r, from_lpp
from dlnr.r.results import from_result
from dlnr.r.session import high_level, interface, lock
from dlnr.r.values import invoke, named_list, to_r

if TYPE_CHECKING:
    from rpy2.robjects.conversion import Converter

_BUILDS_MATRICES = re.compile(r"linear(K|pcf|mark|J)|pairdist|envelope|(dclf|mad|dg|bits)\.")


def call(name: str, /, *arguments: Any, seed: int | None = None, **named: Any) -> Any:
    """Call any function of spatstat, GET or R by name, with Python's values.

    Patterns and networks go in as ``lpp`` and ``linnet``. These come back as dlnr's types, on the
    original network where there is one: ``lpp``, ``linnet``, ``fv``, ``envelope``, ``htest``,
    ``linim``, data frames, arrays, vectors and lists. Anything else stays an R object, which can
    be passed to the next call. Text is never run as code: pass a formula as
    `rpy2.robjects.Formula`.

    ``call("density", x, sigma)`` is `density`, which joins edges first and so takes a second where
    spatstat takes minutes. ``call("density.lpp", ...)`` is spatstat's as it stands.

    Parameters
    ----------
    name : str
        Such as ``"nndist"`` or ``"stats::median"``.
    arguments, named
        For a name with a dot, use ``**{"adjust.bw": 2}``.
    seed : int, optional
        For R's random numbers in this call. By default a fresh one; R's own state is not touched.
    """
    check_type("name", name, str)
    if seed is not None:
        check_count("seed", seed, least=0)
    package, _, function = name.rpartition("::")
    values = [*arguments, *named.values()]
    is_plain_density = name == "density" and len(values) == 2 and named.keys() <= {"sigma"}
    if is_plain_density and isinstance(values[0], PointPattern) and isinstance(values[1], Real):
        return density(*values)
    if _BUILDS_MATRICES.match(function):
        for x in (value for value in values if isinstance(value, PointPattern)):
            check_fits_in_memory(x, x.network.n_vertices)
    with lock():
        names = [""] * len(arguments) + list(named)
        listed = named_list([_argument(value) for value in values], names if named else None)
        start = secrets.randbits(31) if seed is None else seed % 2**31
        return from_result(invoke("call_by_name", function, package, listed, start))


def _argument(value: Any) -> Any:
    return as_r(value) if isinstance(value, (PointPattern, Network)) else to_r(value, _argument)


def dataset(name: str, root: Root = 0, direction: str = "away") -> PointPattern:
    """One of spatstat.data's patterns on a network: "chicago", "spiders" or "dendrite".

    `root` and `direction` are as for `from_lpp`. Each data set's help page in R says whom to
    credit.
    """
    check_type("name", name, str)
    return from_lpp(invoke("example_data", name), root, direction)


def write_rds(x: PointPattern | Network, path: PathLike) -> None:
    """Save `to_lpp(x)` for R's `readRDS`, and for the scripts in ``r_scripts/``."""
    lpp = as_r(x)
    with replacing(path) as draft:
        invoke("save_file", lpp, str(draft))


def converter() -> "Converter":
    """An rpy2 converter between patterns and ``lpp`` objects, for the scope that you give it.

    Use ``with (robjects.default_converter + dlnr.r.converter()).context():``, or pass that sum to
    a notebook cell with ``%%R -c``. Nothing is registered globally.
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
