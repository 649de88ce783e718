"""Parquet is a table of edges, or else it holds lines, which alone need the extra `gis`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ...._core.coordinates import is_line
from ...._core.errors import FileFormatError, UnsupportedError
from ...._core.files import whole_or_nothing
from ... import losses
from ...extras import needing_extras
from ...metadata import read_metadata
from ...placed import is_of_lines, wkb_columns
from ...reading import FileReader, Reading
from ...rows import KeptRows
from ...table.layout import usual_ends
from ...text import Text
from .geo import Geometry, described_geometries
from .read import Parquet
from .write import record_batches, schema_of, write_batches

if TYPE_CHECKING:
    from ...gis.schema import LayerSchema

SAMPLE = 100  # rows, in which a line is sought


def open_parquet(text: Text, reading: Reading) -> FileReader:
    geometries: Mapping[str, Geometry] = {}
    # The table's reader gives the cause of a failure here.
    with suppress(pa.ArrowException, OSError), pq.ParquetFile(text.parts[0].absolute()) as file:
        geometries = described_geometries(text, file)
    is_joined = reading.join is not None or reading.snap is not None
    if not geometries and not is_joined:
        try:
            return Parquet(text, reading)
        except FileFormatError:
            if reading.columns or not _has_only_lines(text):
                raise
    try:
        with needing_extras(f"reading the lines of {text.path}"):
            from .geoparquet import open_lines
    except UnsupportedError:
        if is_joined or not (reading.columns or _has_ids(text)):
            raise
        return Parquet(text, reading)
    return open_lines(text, reading, geometries)


def _has_ids(text: Text) -> bool:
    schema = pq.read_schema(text.parts[0].absolute())
    ours = read_metadata(text, schema.metadata or {}, schema.names)
    return bool(ours.ids if ours else usual_ends(schema.names))


def _has_only_lines(text: Text) -> bool:
    """Whether a table has no ids, but WKT or WKB of lines."""
    with suppress(pa.ArrowException, OSError), pq.ParquetFile(text.parts[0].absolute()) as file:
        for first in file.iter_batches(SAMPLE):
            values = (x for column in first.columns for x in column.to_pylist())
            return not _has_ids(text) and any(map(is_line, values))
    return False


class Plan(NamedTuple):
    """All of a file that depends on the whole spanner, so that workers can write its parts."""

    schema: pa.Schema
    losses: list[str]
    geometries: tuple[str, ...] = ()  # the columns of WKB, if it is GeoParquet
    lines: "LayerSchema | None" = None  # if it has no ids


def plan(rows: KeptRows, path: Path) -> Plan:
    lost = losses.of_vertices(rows)
    if is_of_lines(rows.graph):
        with needing_extras(f"writing lines to {path}"):
            from .geoparquet import schema_of_lines
        schema, geometries, lines = schema_of_lines(rows)
        return Plan(schema, lost, geometries, lines)
    schema = schema_of(rows)
    if columns := wkb_columns(rows.graph):
        with suppress(ImportError):
            from .geoparquet import with_geo

            return Plan(with_geo(schema, columns), lost, tuple(columns))
    return Plan(schema, lost)


def write_planned(rows: KeptRows, planned: Plan, file: Path) -> list[str]:
    """Write these rows straight to a file, and give the losses that the plan does not have."""
    lost: list[str] = []
    write_batches(file, planned.schema, _batches(rows, planned, lost))
    return lost


def write(rows: KeptRows, path: Path) -> list[str]:
    """Write the file, and give what was lost."""
    planned = plan(rows, path)
    with whole_or_nothing(path) as temporary:
        return [*write_planned(rows, planned, temporary), *planned.losses]


def _batches(rows: KeptRows, planned: Plan, lost: list[str]) -> Iterator[pa.RecordBatch]:
    if not planned.geometries:
        return record_batches(rows, planned.schema)
    from .geoparquet import batches_of_lines, without_m

    batches = record_batches(rows, planned.schema)
    if planned.lines:
        batches = batches_of_lines(rows, planned.lines, planned.schema, lost)
    return (without_m(batch, planned.geometries, lost) for batch in batches)
