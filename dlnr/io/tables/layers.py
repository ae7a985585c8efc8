"""The layers of a GIS file, or of the files in a zip or a folder."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from dlnr.errors import InputError
from dlnr.files import unpacked_size
from dlnr.io.context.options import ReadContext
from dlnr.io.tables.access import check_size, import_optional, parsing

DATASETS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gdb")


class Layer(NamedTuple):
    """A layer, and where GDAL finds it."""

    dataset: str
    name: str
    geometry: str


@contextmanager
def open_layers(path: Path) -> Iterator[dict[str, Layer]]:
    """The layers with geometry, by their names, or by their files' where names repeat."""
    import_optional("geopandas")
    with tempfile.TemporaryDirectory() as folder:
        with parsing(path, "a GIS file"):
            found = [
                (label, Layer(dataset, name, geometry))
                for label, dataset in _datasets(path, Path(folder)).items()
                for name, geometry in import_optional("pyogrio").list_layers(dataset)
                if geometry
            ]
        if not found:
            raise InputError(f"{path} holds no shapefile or other GIS layer. Check its contents.")
        names = [layer.name for _, layer in found]
        yield {
            layer.name if names.count(layer.name) == 1 else f"{label}/{layer.name}": layer
            for label, layer in found
        }


def _datasets(path: Path, scratch: Path) -> dict[str, str]:
    if path.suffix.lower() == ".zip":
        check_size(path, unpacked_size(path))
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(name) for name in archive.namelist()]
        # macOS adds a hidden companion of each file. A geodatabase is a folder.
        shown = [m for m in members if not m.name.startswith(".") and "__MACOSX" not in m.parts]
        inside = {m.parent if m.parent.suffix.lower() == ".gdb" else m for m in shown}
        names = sorted(str(m) for m in inside if m.suffix.lower() in DATASETS)
        if any(not name.lower().endswith(".json") for name in names):  # Such JSON is metadata.
            names = [name for name in names if not name.lower().endswith(".json")]
        return {name: f"/vsizip/{_plain(path, scratch)}/{name}" for name in names}
    if path.is_dir() and path.suffix.lower() != ".gdb":
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in DATASETS)
        return {file.name: _plain(file, scratch) for file in files}
    return {path.name: _plain(path, scratch)}


def _plain(path: Path, scratch: Path) -> str:
    """A path that pyogrio does not mistake for a URL or an archive; if need be, that of a copy."""
    if not re.search(r"[!;#?{}]|\.zip.", str(path.absolute()), re.I):
        return str(path.absolute())
    stem = re.sub(r"[!;#?{}]|\.zip", "_", path.stem, flags=re.I)
    for file in path.parent.iterdir():  # A shapefile is several files.
        is_part = file == path or (path.suffix.lower() == ".shp" and file.stem == path.stem)
        if is_part and not (copy := scratch / f"{stem}{file.suffix}").exists():
            (shutil.copytree if file.is_dir() else shutil.copyfile)(file, copy)
    return str(scratch / f"{stem}{path.suffix}")


def read_layer(path: Path, layer: Layer, context: ReadContext) -> Any:
    """A layer as a GeoDataFrame."""
    # Only shapefiles leave their encoding open.
    encoding = context.option("encoding") if layer.dataset.lower().endswith(".shp") else None
    with parsing(path, "a GIS file") as caught:
        frame = import_optional("pyogrio").read_dataframe(layer.dataset, layer.name, encoding)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if "Measured (M)" in message:
            context.notes.append(f"{path}: ignored the measures (M) beside the coordinates.")
        else:
            context.warn("GIS library", f"{path}: {message.rstrip('.')}.")
    return frame
