"""Python's covariates as spatstat's functions on a network."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.errors import DlnrWarning
from dlnr.geometry.covariates import Covariate, by_edge, holds_categories, values_at
from dlnr.geometry.embedding import embed, has_true_drawing
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import between, grid, merged
from dlnr.geometry.rasters import RasterCovariate
from dlnr.r.patterns import as_r
from dlnr.r.values import invoke

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp

_SAMPLES = 50_000


def as_linfun(covariate: Covariate, network: Network) -> "Sexp":
    """A covariate as a ``linfun`` that interpolates a table, and so needs no Python when called.

    That is exact for names, edge data, kernel estimates and rasters. Any other function is
    sampled every 1/50,000 of the total length.
    """
    drawn = embed(network).vertices
    if not has_true_drawing(network) and len(np.unique(drawn, axis=0)) < len(drawn):
        warnings.warn(
            "Edges cover each other in the drawing that was invented for this network, as three "
            "parallel ones of one length do, and spatstat may read a covariate on the wrong one.",
            DlnrWarning,
            stacklevel=2,
        )
    parts, column = embed(network).parts, by_edge(network, covariate)
    edge = np.repeat(np.arange(network.n_edges), parts + 1)
    share = np.tile(np.arange(parts + 1) / parts, network.n_edges)
    knots = [Places(network, edge, share * network.lengths[edge])]
    if column is None and network.bends is not None:
        knots.append(Places(network, network.bends.edge, network.bends.offset))
    if isinstance(covariate, NetworkFunction) and covariate.network == network:
        knots.append(covariate.knots)
    elif isinstance(covariate, RasterCovariate):  # A step becomes a very short ramp.
        at = covariate.knots_on(network)
        beyond = at.offset + 1e-9 * (network.lengths[at.edge] - at.offset)
        knots += [at, Places(network, at.edge, beyond)]
    elif callable(covariate):
        knots.append(grid(network, network.total_length / _SAMPLES))
    pieces = between(merged(network, *knots))
    segment = np.repeat(embed(network).local(pieces.middles)[0], 2)
    edge, offset = np.repeat(pieces.edge, 2), np.column_stack([pieces.start, pieces.end]).ravel()
    length = network.lengths[edge]
    fraction = (parts * offset / length - segment % parts).clip(0, 1)
    # The ends themselves may belong to another edge.
    places = Places(network, edge, offset.clip(1e-13 * length, (1 - 1e-13) * length))
    if column is not None:
        values = (
            pd.Categorical(column).remove_unused_categories()
            if holds_categories(column)
            else column.to_numpy(float, na_value=np.nan)
        )[edge]
    elif isinstance(covariate, NetworkFunction):
        values = covariate(places)
    else:
        values = values_at(covariate, places)
    return invoke("make_linfun", as_r(network), 2 * (segment + 1) + fraction, values)
