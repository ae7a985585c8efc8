"""Tables in Apache Arrow's formats, Parquet and Feather."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.format import Format
from dlnr.io.formats.gis import gis_draft, point_table
from dlnr.io.tables.access import check_size, first_bytes, import_optional, is_from, parsing
from dlnr.io.tables.table import SourceTable

_BATCH = 1024  # The rows that are decoded at a time to find a file's size.


def _frame(path: Path) -> Any:
    """A DataFrame, or a GeoDataFrame if the file has geometry."""
    pyarrow = import_optional("pyarrow", "arrow")
    kind = "parquet" if first_bytes(path).startswith("PAR1") else "feather"
    with parsing(path, "a Parquet or Feather file"), pyarrow.OSFile(str(path)) as stream:
        if not first_bytes(path).startswith("FEA1"):  # The first Feather was not compressed.
            _check_unpacked(path, stream, kind)
        table = import_optional(f"pyarrow.{kind}", "arrow").read_table(stream)
        if b"geo" in (table.schema.metadata or {}):
            return getattr(import_optional("geopandas"), f"read_{kind}")(stream)
        frame = table.to_pandas(integer_object_nulls=True)
    for name, column in frame.items():
        if column.dtype != object or (first := column.first_valid_index()) is None:
            continue
        if isinstance(column[first], int):  # As floats, the long ids of a connectome would round.
            frame[name] = pd.array(column.tolist())
        elif isinstance(column[first], np.ndarray):
            frame[name] = column.map(lambda cell: str(cell.tolist()), na_action="ignore")
    return frame


def _check_unpacked(path: Path, stream: Any, kind: str) -> None:
    """Refuse a small file that unpacks to more than dlnr reads."""
    dataset = import_optional("pyarrow.dataset", "arrow")
    reader = dataset.ParquetFileFormat() if kind == "parquet" else dataset.IpcFileFormat()
    fragment = reader.make_fragment(stream)
    check_size(path, 8 * fragment.count_rows() * len(fragment.physical_schema))
    if kind == "parquet":
        check_size(path, sum(group.total_byte_size for group in fragment.row_groups))
        # Text that repeats is stored once, so only decoding shows its size.
        file, size = import_optional("pyarrow.parquet", "arrow").ParquetFile(stream), 0
        for batch in file.iter_batches(_BATCH):
            check_size(path, size := size + batch.nbytes)


def _network(path: Path, context: ReadContext) -> Draft | SourceTable:
    read = gis_draft if is_from(frame := _frame(path), "geopandas") else SourceTable.of
    return read(frame, str(path), context)


def _rows(path: Path, _: str, context: ReadContext) -> SourceTable:
    read = point_table if is_from(frame := _frame(path), "geopandas") else SourceTable.of
    return read(frame, str(path), context)


FILE = Format(
    name="a Parquet or Feather file",
    suffixes=(".parquet", ".pq", ".feather", ".arrow"),
    signature=r"\A(PAR1\x15|ARROW1|FEA1)",
    network=_network,
    rows=_rows,
)
