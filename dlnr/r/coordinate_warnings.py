"""Telling when a result may depend on coordinates that were invented for R.

A function counts as safe only if it is listed here, so one that dlnr does not know gets a warning.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dlnr.r.session import interface
from dlnr.r.values import classes_of, fetch

# These use distances along the network and nothing else of the drawing.
_BY_DISTANCE = """
    linearK linearKinhom linearKcross linearKcross.inhom linearKdot linearKdot.inhom
    linearpcf linearpcfinhom linearpcfcross linearpcfcross.inhom linearpcfdot linearpcfdot.inhom
    linearmarkconnect linearmarkequal envelope dclf.test mad.test
    pairdist crossdist nndist nnwhich nncross nnfromvertex distfun nnfun countends
    density densityHeat densityfun Smooth relrisk bw.lppl bw.relrisk bw.relrisklpp
    densityVoronoi lineardirichlet tile.lengths intensity integral
    mean median quantile range min max sqrt log exp abs + - * / as.linfun as.linim
    lppm coef vcov confint logLik AIC BIC anova deviance fitted predict update nobs
    rhohat berman.test cdf.test auc roc distmap
    lineartileindex rpoislpp runiflpp rthin rlabel rjitter rjitterlpp rcelllpp
    npoints nsegments nvertices vertexdegree volume diameter boundingradius
    marks marks<- unmark setmarks split cut superimpose duplicated anyDuplicated unique [ [[
    connected is.connected thinNetwork lixellate insertVertices as.linnet domain
    treebranchlabels extractbranch deletebranch treeprune rescale unitname unitname<-
    is.marked is.multitype identity class length names
"""
_SAFE = frozenset(_BY_DISTANCE.split())
# These treat a bend as a vertex, or each half of a bent edge as an edge.
_BY_SEGMENT = ("lixellate", "rjitter", "rjitterlpp", "rcelllpp", "diameter", "boundingradius")
TAKE_COVARIATE = ("rhohat", "berman.test", "cdf.test", "auc", "roc")
SMOOTHERS = ("density", "densityHeat", "densityfun", "Smooth", "relrisk")
_IN_THE_PLANE = {"owin", "ppp", "psp", "im", "tess", "interact", "expression", "call"}


def generic_of(name: str) -> str:
    """A function's name without the class of a method."""
    if name.startswith(("as.", "is.")) and name.count(".") == 1:
        return name
    return re.sub(r"\.(lpp|lppm|linnet|linim|linfun|splitppx|formula)$", "", name)


def why_to_warn(
    name: str, arguments: Sequence[Any], named: Mapping[str, Any], is_bent: bool = False
) -> str | None:
    """Why a call may depend on the invented coordinates, or None if it does not."""
    function = generic_of(name)
    if is_bent and (function in _BY_SEGMENT or function not in _SAFE):
        return f"{name} may use coordinates, or the two segments that R has for each edge"
    if function not in _SAFE:
        return f"{name} may use coordinates"
    texts = [value for value in [*arguments, *named.values()] if isinstance(value, str)]
    default = "euclidean" if function == "bw.lppl" else "path"
    if str(named.get("distance", default)).startswith("e") or any("Euclid" in t for t in texts):
        return f"{name} measures straight distances here"
    if _chooses_a_bandwidth(function, arguments, named):
        return f"{name} takes its default bandwidths from the coordinates"
    if {"x", "y"} <= named.keys() or ({"x", "y"} & set(texts) and function not in TAKE_COVARIATE):
        return "x and y are taken for places on the drawing"
    if function in ("envelope", "dclf.test", "mad.test"):
        if (
            arguments
            and isinstance(arguments[0], interface().Sexp)
            and "lppm" in classes_of(arguments[0])
        ):
            return "a fit is simulated from an image of the drawing"
        statistic = named.get("fun", arguments[1] if len(arguments) > 1 else "linearK")
        if isinstance(statistic, str) and (reason := why_to_warn(statistic, [None], named)):
            return reason
    return next(filter(None, map(_planar_argument, [*arguments, *named.values()])), None)


def _chooses_a_bandwidth(function: str, arguments: Sequence[Any], named: Mapping[str, Any]) -> bool:
    if function in SMOOTHERS:
        return len(arguments) < 2 and named.get("sigma") is None
    if function.startswith("bw."):
        return not named.keys() & {"srange", "sigma", "hmin", "hmax"}
    if function.endswith("inhom"):  # Without an intensity, spatstat estimates one in the plane.
        only_types = all(isinstance(value, (str, int)) for value in arguments[1:])
        return only_types and not any(name.startswith("lambda") for name in named)
    return False


def _planar_argument(value: Any) -> str | None:
    """Why an argument may be read as lying in the plane, or None if it is not."""
    if isinstance(value, (Mapping, pd.DataFrame)) and {"x", "y"} <= set(value):
        return "x and y are taken for places on the drawing"
    if isinstance(value, (Mapping, list, tuple)):
        items = value.values() if isinstance(value, Mapping) else value
        return next(filter(None, map(_planar_argument, items)), None)
    if not isinstance(value, interface().Sexp):
        return None
    classes = classes_of(value)
    if classes == {"function"} and fetch("function_name", value)[0] not in _SAFE:
        return "a function in R gets the coordinates of the drawing"
    if classes == {"list"}:
        return _planar_argument(list(interface().ListSexpVector(value)))
    if planar := classes & _IN_THE_PLANE:
        return f"an argument of class {min(planar)} is taken to lie in the plane of the drawing"
    return None
