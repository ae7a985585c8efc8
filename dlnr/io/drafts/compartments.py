"""The names of a neuron's compartments."""

from dlnr.io.tables import cells

_NAMES = {0: "undefined", 1: "soma", 2: "axon", 3: "basal", 4: "apical"}


def compartment_name(code: object) -> str:
    """The name of an SWC type; other types go by their number."""
    return _NAMES.get(cells.identifier(code), str(cells.identifier(code)))
