"""dlnr's own file format: a zip archive of JSON and NumPy arrays, described in docs/format.md."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy  # It loads scipy.stats, which is slow to import, on first use.

from dlnr.arrays import frozen
from dlnr.columns import decode_table, encode_table
from dlnr.errors import InputError
from dlnr.files import PathLike, replacing, unpacked_size
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.result import Fit
from dlnr.models.cox import Cox
from dlnr.models.hawkes import Hawkes
from dlnr.models.marked import Marked
from dlnr.models.multitype import MultitypeHawkes
from dlnr.models.nonlinear import NonlinearHawkes
from dlnr.models.parts.kernels import Density, Exponential, Gamma, PowerLaw
from dlnr.models.parts.marks import CategoricalMarks, ContinuousMarks
from dlnr.models.parts.parameters import Parametric
from dlnr.models.parts.spline import Spline, SplineBasis
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson
from dlnr.models.refractory import Refractory
from dlnr.models.self_correcting import SelfCorrecting

Stored = Network | PointPattern | Parametric | Fit  # A model and each of its parts is Parametric.

VERSION = 3
MAX_BYTES = 8 * 2**30

# What is stored of each class: its constructor's arguments. A change here is a new version.
_FIELDS: dict[type, str] = {
    Network: "vertices edges lengths unit edge_data bends crs inherited direction",
    PointPattern: "network edge offset marks",
    Poisson: "rate",
    Hawkes: "mu alpha kernel paths",
    NonlinearHawkes: "mu alpha kernel link",
    SelfCorrecting: "mu alpha baseline paths link",
    MultitypeHawkes: "mu alpha kernel types mark paths",
    Refractory: "model depth reach",
    Cox: "mu sigma kappa",
    Marked: "ground marks",
    CategoricalMarks: "name probabilities rest",
    ContinuousMarks: "name family arguments",
    LogLinear: "covariates coefficients",
    Spline: "covariate knots",
    SplineBasis: "covariate knots index",
    Exponential: "kappa",
    Gamma: "shape kappa",
    PowerLaw: "exponent scale",
    Density: "family arguments",
    Fit: "model template patterns estimated estimates covariance log_likelihood status "
    "on_boundary on_ridge engine each own_estimates own_stderr bias subject",
}
_CLASSES = {kind.__name__: kind for kind in _FIELDS}


def save(obj: Stored, path: PathLike) -> None:
    """Save a network, a pattern, a built-in model or a fit.

    Numbers return exactly, and every later release reads the file. Nothing is pickled, so a model
    that holds a function of your own is refused.

    Parameters
    ----------
    obj : Network, PointPattern, model or Fit
        What to save. A fit includes its patterns.
    path : path
        The file, by convention ``*.dlnr``. An existing one is replaced only by a complete one.

    Returns
    -------
    None

    See Also
    --------
    load : Read the file.
    write_pattern : Export a pattern for other programs.

    Examples
    --------
    >>> import tempfile, dlnr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(dlnr.Hawkes(mu=0.1), f"{folder}/model.dlnr")
    ...     load(f"{folder}/model.dlnr")
    Hawkes(mu=0.1, alpha=None, kernel=Exponential(kappa=None), paths='shortest')
    """
    if type(obj) not in _FIELDS:
        raise _cannot_save(obj)
    arrays: list[np.ndarray] = []
    manifest = {"format": "dlnr", "version": VERSION, "object": _encoded(obj, arrays)}
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.writestr("manifest.json", json.dumps(manifest, indent=1, allow_nan=False))
        for k, array in enumerate(arrays):
            with archive.open(f"arrays/{k}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)


def load(path: PathLike) -> Stored:
    """Read a file that `save` wrote, in this or an earlier release. No code in the file is run.

    Parameters
    ----------
    path : path
        The ``.dlnr`` file.

    Returns
    -------
    Network, PointPattern, model or Fit
        The object that was saved.

    See Also
    --------
    save : Write the file.
    read_pattern : Read other formats.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(Network(None, [[0, 1]], [5], "m"), f"{folder}/line.dlnr")
    ...     load(f"{folder}/line.dlnr")
    <Network: out-tree, 2 vertices, 1 edge, length 5 m>
    """
    try:
        with zipfile.ZipFile(Path(path)) as archive:
            if unpacked_size(path) > MAX_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_BYTES >> 30} GB")
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["format"] != "dlnr":
                raise InputError("it is in another format")
            if manifest["version"] <= VERSION:
                return _decoded(manifest["object"], archive)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, TypeError, EOFError) as error:
        raise InputError(
            f"{path} was not written by dlnr.save, or is damaged ({error}). "
            "For other formats, use dlnr.read_pattern."
        ) from None
    raise InputError(
        f"{path} has format version {manifest['version']}, and this dlnr reads up to {VERSION}. "
        "Upgrade dlnr."
    )


def _encoded(value: Any, arrays: list[np.ndarray]) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays.append(value)
        return {"array": f"arrays/{len(arrays) - 1}.npy"}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [_encoded(item, arrays) for item in value]
    if isinstance(value, Mapping):
        return {"pairs": _encoded(list(value.items()), arrays)}
    if isinstance(value, pd.DataFrame):
        return {"table": _encoded(encode_table(value), arrays)}
    family = getattr(value, "name", "")
    stats = scipy.stats
    if isinstance(value, stats.rv_continuous) and type(getattr(stats, family, 0)) is type(value):
        return family
    if type(value) not in _FIELDS:
        raise _cannot_save(value)
    names = _FIELDS[type(value)].split()
    return {"class": type(value).__name__} | {k: _encoded(getattr(value, k), arrays) for k in names}


def _decoded(node: Any, archive: zipfile.ZipFile) -> Any:
    match node:
        case list():
            return tuple(_decoded(item, archive) for item in node)
        case {"class": name, **arguments}:
            return _CLASSES[name](**{str(k): _decoded(v, archive) for k, v in arguments.items()})
        case {"array": member}:
            with archive.open(member) as stream:
                return frozen(np.load(stream, allow_pickle=False))
        case {"pairs": pairs}:
            return dict(_decoded(pairs, archive))
        case {"table": columns}:
            return decode_table(_decoded(columns, archive))
        case {"float": text}:
            return float(text)
    return node


def _cannot_save(value: Any) -> InputError:
    return InputError(
        f"Cannot save {value!r:.80}: the format holds networks, patterns, built-in models and "
        "fits, and no function or class of your own. Save the pattern, and keep fit.params as JSON."
    )
