"""Rivers as HydroRIVERS, NHDPlus, TauDEM and SSN tabulate them.

Each reach names the next one downstream, and sites are measured from a reach's downstream end.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.geometry.root_columns import ROOT_END
from dlnr.io.context.headers import ROLES, split_header
from dlnr.io.drafts.draft import Draft, offsets_within
from dlnr.io.drafts.space import plain_space
from dlnr.io.formats.format import CompanionReader, TableSchema
from dlnr.io.tables import cells
from dlnr.io.tables.table import ReachPositions, SourceTable
from dlnr.phrases import count

# The headers of a reach's id. Several of NHD's flowlines may share a reach code, so it is last.
_IDS = ["rid", "comid", "nhdplusid", "hyrivid", "linkno", "reachid", "reach", "reachcode"]
_REACH_MEASURES = ("reachmeas", "reachmeasure")
_DOWNSTREAM = re.compile("next.*|.*down.*|dslink.*|to(comid|reach.*)")
_TOTAL = re.compile(r"(grand |sub)?totals?:?|(sum|summe|mean|average|median):?", re.I)


def _next_header(table: SourceTable) -> Any:
    """The column of next reaches, also where `columns=` calls it "to"."""
    start, to = table.find("from"), table.find("to")
    if "next" in table.context.option("columns", {}) or to is None:
        return table.find("next")
    if start is None:
        return to if split_header(to)[0] == "toid" else table.find("next")
    # An upstream and a downstream junction make an ordinary list of edges.
    names = " ".join(split_header(header)[0] for header in (start, to))
    if not _DOWNSTREAM.fullmatch(split_header(to)[0]) or re.search(
        "^up|node|vertex|junction", names
    ):
        return None
    return to if table.ids(start).is_unique and table.context.option("vertices") is None else None


def _draft(table: SourceTable, _: CompanionReader) -> Draft:
    context, next_header, length = table.context, _next_header(table), table.find("length")
    after = cells.identifiers(table.frame[next_header])
    known = [*map(table.find, ("from", "edge", "id")), *map(table.spelled, _IDS)]
    if length is None or not (known := [header for header in known if header is not None]):
        table.lack("a reach's id and its length beside the next reach")
    header = max(known, key=lambda h: after.isin(cells.identifiers(table.frame[h])).sum())
    is_total = np.array([bool(_TOTAL.fullmatch(text)) for text in table.text(header)])
    table.refuse(is_total, header, "which sums up other rows. Remove the row.")
    ids, rows = table.unique_ids(header), np.arange(len(table))
    blank = table.blank(next_header)
    if ids.dtype == np.int64:
        is_id = np.array([isinstance(cell, int) for cell in after])
        table.refuse(~is_id & ~blank, next_header, "which is no reach's id. Write 0 for none.")
    # A vertex is the upstream end of its reach. Outlets come after those.
    head = ids.get_indexer(after)
    none = np.array([isinstance(cell, int) and cell <= 0 for cell in after])
    outlet = ((none | blank) & (head < 0)) | (head == rows)
    if blank.any() and (outlet & none).any():
        context.warn(
            "blank next reach",
            f"{table.where(blank.argmax())}: {next_header!r} is blank, unlike at other outlets. "
            "The river was taken to end there; if it goes on, fill in the cell.",
        )
    beyond = (head < 0) & ~outlet
    names = np.where(outlet, "outlet of " + ids.astype(str), after.astype(object))[outlet | beyond]
    number, ends = pd.factorize(names)
    head[outlet | beyond] = len(ids) + number
    context.notes.append(
        f"Read {count(len(ids), 'reach', 'reaches')} with {count(len(ends), 'outlet')} from "
        f"{table.source}, each flowing into the one in {next_header!r}."
    )
    if beyond.any():
        context.notes.append(
            f"The next reach is not in the table for {beyond.sum():,} of them, first "
            f"{table.where(beyond.argmax())}, so the river ends there."
        )
    space = plain_space(table.unit(length), context)
    lengths = space.lengths(table, length)
    table.refuse(lengths < 0, length, "but no length is negative. Correct it.")
    own = table.find("edge") or (None if header == table.find("from") else header)
    return Draft(
        source=table.source,
        space=space,
        vertices=None,
        edges=np.column_stack([rows, head]),
        lengths=lengths,
        edge_data=table.others([length]).assign(**{ROOT_END: "to"}),
        vertex_ids=ids.astype(object).append(pd.Index(ends, dtype=object)),
        edge_ids=None if own is None else table.ids(own),
    )


def sites_on_reaches(table: SourceTable, draft: Draft) -> SourceTable:
    """Place sites by their reach's id, and by NHD's measure or SSN's ratio."""
    context, own = table.context, slice(len(draft.edges) - draft.bridges)
    told = context.option("columns", {}).keys() & {"ratio", "measure", "offset", "fraction"}
    if table.has_position() and not told and context.option("locate") != "offset":
        return table
    features, first = np.unique(draft.features[own], return_index=True)
    reaches = SourceTable.of(draft.edge_data.iloc[first], draft.source, context)
    key = next((name for name in _IDS if table.spelled(name) and reaches.spelled(name)), None)
    is_river = key is not None or reaches.has("next") or bool(told & {"ratio", "measure"})
    role, header = _from_downstream(table)
    if header is not None and not is_river:
        if told:
            context.warn(
                "measured from the start",
                f"{header!r} was taken from the start of each edge. If it runs from a reach's "
                f'downstream end, pass `columns={{"{role}": "{header}"}}` instead.',
            )
        return table
    if header is None and not (is_river and (table.has("offset") or table.has("fraction"))):
        return table
    if key is None or (table.has("edge") and table.find("edge") != table.spelled(key)):
        if not table.has("edge"):
            return table
        row, used = _row_numbers(table, draft), []
    else:
        reach = _reach_rows(table, reaches, key, header if role == "measure" else None)
        row, used = features[reach], [table.spelled(key)]
    if header is None:
        if not told and (other := table.spelled(*ROLES["ratio"], *ROLES["measure"])):
            context.warn(
                "two positions on a reach",
                f"The sites were placed by {table.find('offset') or table.find('fraction')!r}, and "
                f"not by {other!r}. Say which is the position along the reach with `columns=`.",
            )
        return replace(table, along=ReachPositions(row, None, used))
    if role == "ratio":
        share, whole = table.numbers(header), "a share"
    else:
        low, high = _measures(reaches)[reach].T if used else (0, 100)
        share, whole = (table.numbers(header) - low) / np.maximum(high - low, 1e-9), "a percentage"
    problem = f"which is off its reach, as {whole} of it. Check that the two belong together."
    share = offsets_within(share, np.ones(len(share)), table, header, problem)
    context.notes.append(f"Took {header!r} as {whole} of the reach, from its downstream end.")
    return replace(table, along=ReachPositions(row, share, [*used, header]))


def _from_downstream(table: SourceTable) -> tuple[str | None, Any]:
    """The role and header of the sites' positions, if those are measured from downstream."""
    chosen = table.context.option("columns", {})
    for role in ("ratio", "measure"):
        if role in chosen:
            return role, table.find(role)
    plain = table.find("offset") or table.find("fraction")
    # Beside this measure, nhdplusTools writes an offset that is the site's distance from the line.
    if not chosen.keys() & {"offset", "fraction"} and table.spelled(*_REACH_MEASURES):
        return "measure", table.spelled(*_REACH_MEASURES)
    for role in ("ratio", "measure"):
        header = table.spelled(*ROLES[role])
        if header is not None and plain in (None, header) and table.unit(header) in (None, "%"):
            return role, header
    return None, None


def _row_numbers(table: SourceTable, draft: Draft) -> Ints | None:
    """The sites' edges as row numbers, if their values match rows but no reach's id."""
    named, ids = table.ids(table.find("edge")), draft.edge_ids
    if ids is None or named.isin(ids).any() or not named.isin(draft.features).all():
        return None
    text = f"{table.find('edge')!r} holds no reach's id, and was taken to count the rows from 0."
    if 0 in named:
        table.context.notes.append(text)
    else:
        table.context.warn("reaches counted from 0", text)
    return named.to_numpy(np.int64)


def _measures(reaches: SourceTable) -> Floats:
    """The measures at each flowline's ends, which are not 0 and 100 for part of a reach."""
    headers = [reaches.spelled("frommeas", "fmeasure"), reaches.spelled("tomeas", "tmeasure")]
    if None in headers:
        return np.tile([0.0, 100.0], (len(reaches), 1))
    return np.column_stack([reaches.numbers(header) for header in headers])


def _reach_rows(table: SourceTable, reaches: SourceTable, key: str, measure: Any) -> Ints:
    """The row of each site's reach. Of several with its code, the one that holds its measure."""
    header = table.spelled(key)
    table.ids(header)
    # Spreadsheets drop the leading zero of a reach code.
    codes = [pd.Series(t.id_text(t.spelled(key))).str.lstrip("0") for t in (table, reaches)]
    sites, lines = (code.to_frame("code").reset_index() for code in codes)
    site, row = sites.merge(lines, on="code")[["index_x", "index_y"]].to_numpy().T
    found = np.bincount(site, minlength=len(table))
    problem = f"but {reaches.source} has no such reach. Check that the two belong together."
    table.refuse(found == 0, header, problem)
    off = np.zeros(len(site))
    if measure is not None:
        at, (low, high) = table.numbers(measure)[site], _measures(reaches)[row].T
        off = np.maximum(low - at, at - high)
    holding = np.bincount(site, off < 0, len(table)) if measure is not None else found
    problem = f"which several lines in {reaches.source} have. Give each line an id of its own."
    table.refuse(holding > 1, header, problem)
    order = np.lexsort((off, site))
    return row[order[np.unique(site[order], return_index=True)[1]]]


def _fits(table: SourceTable) -> bool:
    drawn = table.has("parent") or any(table.has_position(end) for end in ("_start", "1"))
    return _next_header(table) is not None and not drawn


NEXT_DOWN = TableSchema(columns="id, next down and length", fits=_fits, draft=_draft)
