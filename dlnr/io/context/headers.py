"""What column headers and units mean, however they are spelled."""

import re
import unicodedata


def _joined(names: list[str], words: list[str]) -> list[str]:
    both = (both for name in names for word in words for both in (name + word, word + name))
    return list(dict.fromkeys(both))


_PLACE = ["", "position", "pos", "coordinate", "coord", "location", "centroid", "center", "point"]
_AXES = {"x": ["x"], "y": ["y"], "z": ["z"]}
_AXES |= {"longitude": ["longitude", "lon", "long", "lng"], "latitude": ["latitude", "lat"]}
_ENDS = {"_start": ["start", "from", "begin"], "_end": ["end", "to"]} | {k: [k] for k in "012"}
_NAME = ["", "id", "name", "no", "nr", "number"]
_ALONG = [
    f"{word}{where}"
    for word in ("distance", "position")
    for where in ("along", "alongdendrite", "alongsegment", "ondendrite", "fromstart")
]

# The spellings of each role, in lower case and without spaces, punctuation or a unit.
ROLES: dict[str, list[str]] = {
    "x": [*_joined(["x"], _PLACE), "easting"],
    "y": [*_joined(["y"], _PLACE), "northing"],
    "z": _joined(["z"], _PLACE),
    "longitude": _joined(_AXES["longitude"], ["", "decimal"]),
    "latitude": _joined(_AXES["latitude"], ["", "decimal"]),
    "id": ["id", "pointno", "rowid"],
    "node": ["node", "nodeid", "vertex", "vertexid", "treenodeid"],
    "parent": ["parent", "parentid", "parentnode", "parentnodeid", "parenttreenodeid", "link"],
    "compartment": ["compartment", "label", "type"],
    "radius": ["radius", "r"],
    "edge": ["edge", "edgeid", "seg", "segment", "segmentid"],
    "from": ["from", "source", "start", "u", "fromnode", "fromid", "startnode", "node1"],
    "to": ["to", "target", "end", "v", "tonode", "toid", "endnode", "node2"],
    "length": ["length", "len", "edgelength"],
    "offset": ["offset"],
    "fraction": ["fraction", "tp"],
    "segment": _joined(["segment"], _NAME),
    "dendrite": _joined(["dendrite", "dend"], _NAME),
    "segment_length": _joined(["segment", "dendrite", "dendritic", "branch"], ["length"]),
    "distance": [*_joined(["distance", "dist", "position", "pos"], ["", "spine"]), *_ALONG],
    "position": ["position", "pos", "location", "coordinate", "coordinates", "xyz", "point"],
    "next": ["next", "nextdown", "nextdownid", "downstream", "downstreamid", "tocomid", "dslinkno"],
    "ratio": ["ratio"],
    "measure": ["measure", "meas", "reachmeas", "reachmeasure"],
    "geometry": ["geometry", "wkt"],
    "crs": ["crs"],
} | {
    axis + end: _joined(names, words)
    for axis, names in _AXES.items()
    for end, words in _ENDS.items()
}

_FILE = ["", "file", "filename", "path"]
# The same for the columns of a study's design. Of two spellings in one table, the earlier counts.
STUDY_ROLES: dict[str, list[str]] = {
    "network": [*_joined(["network", "tracing", "skeleton", "swc"], _FILE), *_FILE[1:]],
    "points": _joined(["points", "spines"], _FILE) + _joined(["spine", "synapses"], _FILE[1:]),
    "name": ["name", *_joined(["cell", "neuron"], _NAME)],
    "group": _joined(["group", "treatment", "condition", "genotype"], ["", "id", "name", "group"]),
    "subject": _joined(["subject", "animal", "mouse", "rat"], _NAME),
}

_UNITS = {
    "nm": (1e-9, "nanometre nanometer"),
    "µm": (1e-6, "um μm micron micrometre micrometer"),
    "mm": (1e-3, "millimetre millimeter"),
    "cm": (1e-2, "centimetre centimeter"),
    "m": (1.0, "metre meter"),
    "km": (1e3, "kilometre kilometer"),
    "ft": (0.3048, "foot feet"),
    "US ft": (1200 / 3937, "ussurveyfoot usft"),
    "mi": (1609.344, "mile"),
    "px": (None, "pixel"),
    "voxel": (None, ""),
    "°": (None, "deg degree"),
}
_SYMBOLS = {
    spelling: symbol
    for symbol, (_, names) in _UNITS.items()
    for name in names.split() or [symbol]
    for spelling in (symbol, name, name + "s")
}

# After a space or a sign, or straight after the word as in NHDPlus's LENGTHKM.
_UNIT_AT_END = re.compile(r"(.+(?=[ _./][^ _./]+\.?$)|length(?=km$))[ _./]?([^ _./]+)\.?", re.I)


def folded(text: str) -> str:
    """Text without differences of case or of letter width."""
    return unicodedata.normalize("NFKC", text).casefold()


def unit_symbol(unit: str) -> str | None:
    """The usual symbol of a unit, or None if it is not known."""
    return _SYMBOLS.get(folded(unit).strip("()[] ").replace(" ", ""))


def unit_ratio(source: str | None, target: str | None) -> float | None:
    """How many of `target` make one of `source`, or None unless both are known lengths."""
    sizes = [_UNITS.get(unit_symbol(unit or "") or "", (None,))[0] for unit in (source, target)]
    # Rounding takes off the error of the division: a nanometre is exactly 0.001 µm.
    return float(f"{sizes[0] / sizes[1]:.15g}") if sizes[0] and sizes[1] else None


def without_unit(header: object) -> str:
    """A header as it is spelled, but without a unit in parentheses: "length" for "length (m)"."""
    return str(header).partition(" (")[0]


def split_header(header: object) -> tuple[str, str | None]:
    """A header's bare name, and its unit if it has one.

    >>> split_header("Position X (µm)"), split_header("length_km"), split_header("Node ID")
    (('positionx', 'µm'), ('length', 'km'), ('nodeid', None))
    """
    name, unit = str(header).strip(), None
    if found := re.fullmatch(r"(.+?)\s*[(\[\uff08](.*)[)\]\uff09]", name):
        name, unit = found[1], found[2].strip() or None
    elif (found := _UNIT_AT_END.fullmatch(name)) and unit_symbol(found[2]):
        name, unit = found[1], found[2]
    if unit and (symbol := unit_symbol(unit)) and folded(unit) == folded(symbol):
        unit = symbol
    return re.sub(r"[\W_]", "", folded(name)), unit
