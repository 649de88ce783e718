"""Writing Parquet."""

import datetime
import json
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...._core.arrow import python_type
from ...._core.files import whole_or_nothing
from ...._graph.column import Column
from ...._graph.source import Hidden
from ...._graph.store.values import encode
from ... import losses
from ...rows import KeptRows
from ...table.names import end_names
from ...write import RECORD
from .metadata import BY_ROW, DIRECTION, GRAPH, KEY, OURS

SIMPLE: dict[type, Any] = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    bytes: pa.binary(),
    datetime.date: pa.date32(),
}


def write(rows: KeptRows, path: Path) -> list[str]:
    """Gives what was lost."""
    schema = schema_of(rows)
    # Looking for repeats among ids and lengths takes longer than all the rest, and finds few.
    repeating = [field.name for field in list(schema)[2:] if _may_repeat(field.type)]
    with (
        whole_or_nothing(path) as temporary,
        pq.ParquetWriter(
            temporary, schema, use_dictionary=repeating, write_batch_size=2**14
        ) as writer,
    ):
        for batch in record_batches(rows, schema):
            writer.write_batch(batch)
    return [*losses.of_rows(rows), *losses.of_vertices(rows), *losses.of_names(rows)]


def schema_of(rows: KeptRows) -> pa.Schema:
    """The schema of the table: the two ends, and then `rows.table_fields`."""
    names = list(map(rows.name_in_table, rows.table_fields))
    ends = [_field(name, rows.id_arrow_type) for name in end_names(rows, names)]
    columns = [_field(rows.name_in_table(x), kind, x) for x, kind in rows.arrow_types.items()]
    return pa.schema([*ends, *columns], _about(rows))


def record_batches(rows: KeptRows, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    for ends, columns in rows.table():
        yield pa.record_batch(list(map(_array, schema, (*ends, *columns.values()))), schema=schema)


def _may_repeat(kind: pa.DataType) -> bool:
    return python_type(kind) is str or bool(pa.types.is_dictionary(kind))


def _about(rows: KeptRows) -> dict[bytes, str]:
    attributes = {k: x for k, x in rows.graph.about.attributes.items() if k != RECORD}
    about = {OURS: json.dumps(rows.record, default=str), GRAPH: encode(attributes)}
    if rows.states_direction:
        about[BY_ROW] = "true"
    if recorded := rows.direction.recorded():
        about[DIRECTION] = recorded.as_json()
    if rows.has_keys and rows.graph.about.has_plain_keys:
        about[KEY] = "plain"
    return about


def _field(name: str, kind: pa.DataType | None, field: Hashable = None) -> pa.Field:
    metadata = {OURS: "json"} if kind is None else {}
    if field is Hidden.EDGE_KEY:
        metadata[KEY] = "true"
    return pa.field(name, pa.string() if kind is None else kind, metadata=metadata or None)


def _array(field: pa.Field, column: Column) -> pa.Array:
    if OURS in (field.metadata or {}):
        return pa.array([None if x is None else encode(x) for x in column], field.type)
    return column.to_arrow(field.type)
