"""Parquet is a table of edges, or else GeoParquet of lines, which alone needs the extra `gis`."""

from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...._core.errors import UnsupportedError
from ...._graph.compiled.graph import CompiledGraph
from ...extras import needing_extras
from ...metadata import read_metadata
from ...placed import is_of_lines
from ...reading import FileReader, Reading
from ...rows import KeptRows
from ...table.layout import usual_ends
from ...text import Text
from .. import parquet


def open_parquet(text: Text, reading: Reading) -> FileReader:
    schema = pa.schema([])
    with suppress(pa.ArrowException, OSError):  # of which the table's reader gives the cause
        schema = pq.read_schema(text.parts[0].absolute())
    metadata = schema.metadata or {}
    if b"geo" not in metadata:
        if reading.join is not None:
            raise text.error("it is not GeoParquet, so it has no lines to join")
        return parquet.Parquet(text, reading)
    try:
        with needing_extras(f"reading the lines of {text.path}"):
            from .geoparquet import open_geoparquet
    except UnsupportedError:
        ours = read_metadata(text, metadata, schema.names)
        has_ids = reading.columns or (ours.ids if ours else usual_ends(schema.names))
        if reading.join is not None or not has_ids:
            raise
        return parquet.Parquet(text, reading)
    return open_geoparquet(text, reading)


def write(rows: KeptRows, path: Path) -> list[str]:
    """Gives what was lost."""
    if is_of_lines(rows.graph):
        with needing_extras(f"writing lines to {path}"):
            from .geoparquet import write_lines
        return write_lines(rows, path)
    if _has_wkb(rows.graph):
        try:
            from .geoparquet import write_table
        except ImportError:
            return parquet.write(rows, path)
        return write_table(rows, path)
    return parquet.write(rows, path)


def _has_wkb(graph: CompiledGraph) -> bool:
    """As a graph has that was read from GeoParquet by its ids."""
    if "crs" not in graph.about.attributes or not graph.edge_data.has("geometry"):
        return False
    return graph.edge_data.types("geometry") - {type(None)} == {bytes}
