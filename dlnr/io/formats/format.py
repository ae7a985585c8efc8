"""The records that describe a file format, or a schema of table, to the registry."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.tables.table import SourceTable

# Reads the accompanying table of a given name, such as "vertices", if the source has one.
CompanionReader = Callable[[str], SourceTable | None]
# Finds the points' positions in one program's table, and returns other tables unchanged.
Dialect = Callable[[SourceTable, Draft], SourceTable]


def xml_root(name: str) -> str:
    """The signature of XML whose outermost element matches `name`."""
    return rf"\A\s*+(<[?!][\s\S]*?)?<(\w+:)?({name})[\s>]"


@dataclass(frozen=True, kw_only=True)
class Format:
    """A kind of file or object.

    Attributes
    ----------
    name : str
        What messages call it.
    suffixes, signature, claims
        Any one recognises it: the end of a file's name, a regular expression found in a file's
        first bytes, or a test of the path or object.
    network : function
        Reads a draft, or a table that a `TableSchema` makes into a draft.
    rows : function
        Reads the "points" or the "vertices".
    companion : function
        Reads the vertices, bends or points that accompany the network, if there are any.
    folders : tuple
        The suffixes under which it is a folder.
    is_object : bool
        True if it is in memory rather than in a file.
    is_read : bool
        False if it is listed only so that its error can name it.
    holds_network : function
        Tells a file of this format with a network from one with points, where that is possible.
    """

    name: str
    suffixes: tuple[str, ...] = ()
    signature: str | None = None
    claims: Callable[[Any], bool] = lambda source: False
    network: Callable[[Any, ReadContext], Draft | SourceTable] | None = None
    rows: Callable[[Any, str, ReadContext], SourceTable] | None = None
    companion: Callable[[Any, str, ReadContext], SourceTable | None] = (
        lambda source, part, context: None
    )
    holds_network: Callable[[Path], bool] = lambda path: False
    folders: tuple[str, ...] = ()
    is_read: bool = True
    is_object: bool = False

    def recognises(self, source: object, start: str) -> bool:
        """Whether a path, whose file has this `start`, or an object is of this format."""
        if isinstance(source, Path):
            if source.name.lower().endswith(self.suffixes):
                return True
            if self.signature and re.search(self.signature, start):
                return True
        return self.claims(source)


class TableSchema(NamedTuple):
    """A set of columns by which a table describes a network, and the reader for it."""

    columns: str  # The required columns, for messages. Empty if the reader only raises an error.
    fits: Callable[[SourceTable], bool]
    draft: Callable[[SourceTable, CompanionReader], Draft]
