"""NeuronStudio's table of spines, which goes with its SWC file."""

from dataclasses import replace

from dlnr.io.drafts.draft import Draft
from dlnr.io.tables.table import SourceTable


def spine_attachments(table: SourceTable, _: Draft) -> SourceTable:
    """Place spines where they attach. X, Y and Z are the head, which may be over another branch."""
    feet = [table.spelled(f"attach{axis}") for axis in "xyz"]
    if None in feet or table.position_is_named():
        return table
    return replace(table, geometry=table.position_in(feet))
