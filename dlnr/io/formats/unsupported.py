"""Formats that dlnr recognises but does not read, with advice on how to convert each."""

import re
from pathlib import Path
from typing import Any, NoReturn

from dlnr.errors import InputError
from dlnr.io.formats.format import Format, xml_root
from dlnr.io.tables.access import first_bytes, is_text_file


def _unsupported(name: str, remedy: str, **recognition: Any) -> Format:
    def refuse(path: Path, *_: object) -> NoReturn:
        raise InputError(f"{path} is {name}, which dlnr does not read. {remedy}")

    return Format(name=name, network=refuse, rows=refuse, is_read=False, **recognition)


def _is_binary_tracing(source: object) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ".dat" and not is_text_file(source)


def _is_json_without_geometry(source: object) -> bool:
    if not isinstance(source, Path) or source.suffix.lower() != ".json":
        return False
    return not re.search(
        r'"(features|geometry|coordinates|Feature\w*|Topology)"', first_bytes(source)
    )


_AS_KNOWN = "Export a neuron as SWC, a map as a GeoPackage, and points as CSV."
_AS_SHEET = "Save it as .xlsx or CSV in a spreadsheet program."
_AS_ASC = "Open it in Neurolucida, and save it as an ASC or XML file."

FILES = (
    _unsupported(
        "a NEURON hoc file",
        "Convert it to SWC, as hoc2swc or NLMorphologyConverter does. For a tracing from Imaris, "
        "export the filament as SWC.",
        suffixes=(".hoc",),
    ),
    _unsupported(
        "a tracing by Fiji's SNT",
        "Open it in SNT, and export it as SWC.",
        suffixes=(".traces",),
        signature=xml_root("tracings"),
    ),
    _unsupported(
        "a neuron in MouseLight's JSON",
        "Download the neuron as SWC instead, or open it in Fiji's SNT and export it as SWC.",
        signature=r'\A\s*\{(?=[\s\S]*"neurons?"\s*:)[\s\S]*"(sampleNumber|parentNumber)"\s*:',
    ),
    _unsupported("JSON of an unknown kind", _AS_KNOWN, claims=_is_json_without_geometry),
    _unsupported(
        "a NeuroML file, or other text that does not start with webKnossos's <things>",
        "Export the skeleton as SWC from the program that wrote it.",
        suffixes=(".nml",),
    ),
    _unsupported(
        "an archive from KNOSSOS",
        "Unzip it, and give the annotation.xml or the .nml file that it holds.",
        suffixes=(".k.zip", ".nmx"),
    ),
    _unsupported(
        "an Imaris image",
        "In Imaris, export the filament as SWC and its detailed statistics as CSV, and give both.",
        suffixes=(".ims",),
    ),
    _unsupported("a binary Neurolucida file", _AS_ASC, suffixes=(".nrx",)),
    _unsupported(
        "a binary file, perhaps Neurolucida's",
        f"If so: {_AS_ASC[0].lower()}{_AS_ASC[1:]}",
        claims=_is_binary_tracing,
    ),
    _unsupported(
        "an HDF5 file",
        "Convert a morphology to SWC, as MorphIO does, and export a table as CSV or Parquet.",
        signature=r"\A\x89HDF",
    ),
    _unsupported(
        "a MATLAB file",
        "In MATLAB, write a table with writetable, or a tree of the TREES toolbox with swc_tree.",
        signature=r"\AMATLAB \d\.\d MAT-file",
    ),
    _unsupported(
        "raw OpenStreetMap data",
        "Make a street graph of it with OSMnx's graph_from_xml, and pass that or its GraphML file.",
        suffixes=(".osm", ".osm.bz2", ".osm.gz", ".osm.pbf"),
        signature=xml_root("osm"),
    ),
    _unsupported(
        "a KML, GPX or GML file",
        "Save its layer as a GeoPackage, in QGIS or with ogr2ogr.",
        suffixes=(".kmz",),
        signature=xml_root("kml|gpx|FeatureCollection"),
    ),
    _unsupported("an old Excel or other Office file", _AS_SHEET, signature=r"\A\xd0\xcf\x11\xe0"),
    _unsupported("an OpenDocument or binary Excel workbook", _AS_SHEET, suffixes=(".ods", ".xlsb")),
)
OTHER_MARKUP = _unsupported(
    "XML or JSON of an unknown kind",
    _AS_KNOWN,
    signature=r'\A\s*(<\?xml|\{\s*"|\[\s*\{)',
)
