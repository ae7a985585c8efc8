"""Neurons as SWC files, or as tables of nodes with their parents."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dlnr.arrays import Ints
from dlnr.errors import InputError
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.compartments import compartment_name
from dlnr.io.drafts.draft import Draft, tree_draft
from dlnr.io.drafts.space import choose_space
from dlnr.io.formats.format import Format, TableSchema
from dlnr.io.tables import cells
from dlnr.io.tables.access import read_text
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import amount, count

_COLUMNS = {
    "node": "i8",
    "compartment": "f8",
    "x": "f8",
    "y": "f8",
    "z": "f8",
    "radius": "f8",
    "parent": "i8",
}
_FORK, _TIP = 5, 6
_SOMA_WIDTH = 3  # A node this many times as thick as the root may be an unmarked soma.
_STARTS_WITH_NUMBERS = re.compile(r"[+-]?\d[\d.eE+]*[\s,;]+[+-]?\d")


def _table(path: Path, context: ReadContext) -> SourceTable:
    """The seven columns of an SWC file."""
    rows = [line.partition("#")[0].strip() for line in read_text(path, context).split("\n")]
    lines = [k for k, row in enumerate(rows) if row and not row.startswith("```")]
    top = next((n for n, k in enumerate(lines) if _STARTS_WITH_NUMBERS.match(rows[k])), None)
    if top is None:
        raise InputError(f"{path} has no SWC nodes: lines of id, type, x, y, z, radius and parent.")
    if top:
        context.notes.append(f"{path}: skipped {count(top, 'line')} above the first node.")
    lines = lines[top:]
    first, text = rows[lines[0]], "\n".join(rows[k] for k in lines)
    if re.match(r"[^\s;]*,", first):
        text = text.replace(",", " ")
    # SWC has no thousands separators, so any comma that is left marks decimals.
    text = text.replace(",", ".").replace(";", " ").replace("\xa0", " ")
    rows, numbers = text.split("\n"), np.array(lines) + 1
    widths = np.array([len(row.split()) for row in rows])
    if (short := widths < len(_COLUMNS)).any():
        raise InputError(
            f"{path}, line {numbers[short][0]} has {count(widths[short][0], 'value')}, but a node "
            "has 7: id, type, x, y, z, radius and parent. Complete it, or start it with #."
        )
    if widths.max() > len(_COLUMNS):
        context.notes.append(f"{path}: ignored the columns after the seventh.")
    try:
        nodes = np.loadtxt(rows, list(_COLUMNS.items()), usecols=range(len(_COLUMNS)), ndmin=1)
    except ValueError:  # Cell by cell is slower, but reads NA and 12.0, and names a wrong line.
        cut = [row.split()[: len(_COLUMNS)] for row in rows]
        frame = pd.DataFrame(cut, columns=list(_COLUMNS), dtype=object)
        return SourceTable(str(path), frame, context, numbers, "line", typed=False)
    return SourceTable(str(path), pd.DataFrame(nodes), context, numbers, "line")


def _draft(table: SourceTable) -> Draft:
    """Build a draft with an edge from each node's parent, with the node's id and attributes."""
    id_header, parent_header = table.find("node") or table.find("id"), table.find("parent")
    if id_header is None or (given := table.coordinates()) is None:
        table.lack("a node id and coordinates beside the parent")
    ids, context = table.unique_ids(id_header), table.context
    parent = _parents(table, ids, parent_header)
    space = choose_space(given, table.source, context)
    data = table.others([id_header, parent_header, *given.headers])
    context.notes.append(
        f"Read {count(len(ids), 'node')} with {count((parent < 0).sum(), 'root')} "
        f"from {table.source}."
    )
    radii, soma = np.zeros(len(ids)), parent[:0]
    if (radius := table.find("radius")) is not None and data[radius].dtype.kind in "iuf":
        data[radius] = data[radius] * space.width_factor(table.unit(radius))
        radii = data[radius].to_numpy(np.float64, na_value=0)
    if (header := _type_header(table, data)) is not None:
        codes = _without_fork_and_tip_types(table.numbers(header).astype(np.int64), parent, context)
        soma = np.flatnonzero(codes == 1)
        soma = soma[np.lexsort((-radii[soma], parent[soma] >= 0))]
        # Where the root is out on a branch, the edge that leads to the soma is still that branch.
        of_edge = np.where((codes == 1) & (parent >= 0), codes[parent], codes)
        kinds, which = np.unique(of_edge, return_inverse=True)
        data = data.drop(columns=header)
        data["compartment"] = np.array([compartment_name(k) for k in kinds.tolist()], object)[which]
    draft = tree_draft(table.source, space, space.convert(given.values), parent, ids, data)
    inside = np.isin(draft.edges, soma).all(axis=1)
    if inside.any() and context.option("compartments") is None:
        context.notes.append(
            f"The soma has {count(len(soma), 'node')}, and the edges between them add "
            f"{amount(draft.lengths[inside].sum(), space.unit)}; `compartments=` can leave them "
            "out."
        )
    roots = draft.roots
    assert roots is not None
    if not len(soma) and len(roots) and radii.max() > _SOMA_WIDTH * max(radii[roots[0]], 0):
        context.notes.append(
            f"No node is marked as the soma. The file's root is node {ids[roots[0]]}, but node "
            f"{ids[radii.argmax()]} is much thicker; if that is the soma, give it in `root=`."
        )
    return replace(draft, soma=soma)


def _type_header(table: SourceTable, data: pd.DataFrame) -> str | None:
    """The column of SWC types. Some tables have another called type, with words in it."""
    words = [header for header in data if data[header].dtype.kind not in "iuf"]
    return SourceTable.of(data.drop(columns=words).head(0), table.source, table.context).find(
        "compartment"
    )


def _parents(table: SourceTable, ids: pd.Index, header: str) -> Ints:
    """The row of each node's parent, or -1 for a root."""
    named = cells.identifiers(table.frame[header])
    parent = ids.get_indexer(named)
    table.refuse(
        (parent < 0) & ~(named.isna() | named.isin([-1, 0])),
        header,
        "but no node has that id. Correct it, or write -1 for a root.",
    )
    return np.where(parent == np.arange(len(ids)), -1, parent)


def _without_fork_and_tip_types(codes: Ints, parent: Ints, context: ReadContext) -> Ints:
    """Where types 5 and 6 only mark forks and tips, give those nodes the type of their branch."""
    children = np.bincount(parent[parent >= 0], minlength=len(codes))
    fork, tip = codes == _FORK, codes == _TIP
    if not (fork | tip).any() or (children[fork] < 2).any() or (children[tip] > 0).any():
        return codes
    context.notes.append(
        "Types 5 and 6 mark forks and tips here; they got the type of their branch."
    )
    donor = np.where((fork | tip) & (parent >= 0), parent, np.arange(len(codes)))
    for _ in range(len(codes).bit_length()):  # Each pass doubles the steps taken.
        donor = donor[donor]
    unknown = (fork | tip) & np.isin(codes[donor], [1, _FORK, _TIP])
    return np.where(unknown, 0, codes[donor])


FILE = Format(
    name="an SWC file",
    suffixes=(".swc", ".eswc", ".swc.txt"),
    # Under any other name: comments, and then a root's seven numbers.
    signature=r"\A(\s*+#[^\n]*+)*+\s*+\d++[ \t]++\d++([ \t]++[\d.eE+-]++){4}[ \t]++-1\s",
    network=lambda path, context: _draft(_table(path, context)),
)
NODES = TableSchema(
    columns="node, x, y and parent",
    fits=lambda table: table.has("parent") and table.has_position(),
    draft=lambda table, _: _draft(table),
)
