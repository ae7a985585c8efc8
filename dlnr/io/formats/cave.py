"""Synapse tables from CAVE, which serves MICrONS, FlyWire and other connectomes."""

from dataclasses import replace

from dlnr.io.drafts.draft import Draft
from dlnr.io.tables.table import SourceTable

# The cleft's centre is the synapse. The others are points inside the two cells.
_POINTS = ["ctrptposition", "ptposition", "postptposition", "preptposition"]


def synapse_centres(table: SourceTable, _: Draft) -> SourceTable:
    """Place rows by the first of CAVE's points that they have, in three columns or in one."""
    if table.has_position():
        return table
    for point in _POINTS:
        axes, packed = [table.spelled(point + axis) for axis in "xyz"], table.spelled(point)
        if None not in axes or packed is not None:
            _check_one_cell(table)
            given = table.unpacked(packed) if None in axes else table.position_in(axes)
            return replace(table, geometry=given)
    return table


def _check_one_cell(table: SourceTable) -> None:
    headers = [table.spelled(f"{side}ptrootid") for side in ("pre", "post")]
    if None in headers or not len(table) or table.context.option("select"):
        return
    pre, post = (table.id_text(header) for header in headers)
    if not any(((pre == cell) | (post == cell)).all() for cell in (pre[0], post[0])):
        table.context.warn(
            "several cells",
            f"No one cell takes part in all the synapses of {table.source}, but all were placed on "
            f"this network. Keep one cell's with `select=` on {headers[1]!r} or {headers[0]!r}.",
        )
