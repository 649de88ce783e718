"""Writing Parquet."""

import json
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...._core.arrow import python_type
from ...._graph.column import Column
from ...._graph.source import Hidden
from ...._graph.store.values import encode
from ...metadata import LEGEND, Metadata
from ...rows import KeptRows
from ...table.names import end_names
from .marks import IS_JSON, IS_KEY


def write_batches(file: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    """Write a Parquet file."""
    # Looking for repeats among ids and lengths takes longer than all the rest, and finds few.
    ids = json.loads(schema.metadata[LEGEND.encode()])["ids"]
    repeating = [x.name for x in schema if x.name not in ids and _may_repeat(x.type)]
    with pq.ParquetWriter(file, schema, use_dictionary=repeating, write_batch_size=2**14) as writer:
        for batch in batches:
            writer.write_batch(batch)


def schema_of(rows: KeptRows) -> pa.Schema:
    """The schema of the table: the two ends, and then `rows.table_fields`."""
    names = list(map(rows.name_in_table, rows.table_fields))
    ends = [_field(name, rows.id_arrow_type) for name in end_names(rows, names)]
    columns = [_field(rows.name_in_table(x), kind, x) for x, kind in rows.arrow_types.items()]
    fields = [*ends, *columns]
    metadata = Metadata(
        ids=[field.name for field in ends],
        key=rows.name_in_table(Hidden.EDGE_KEY) if Hidden.EDGE_KEY in rows.table_fields else None,
        encoded=[field.name for field in fields if IS_JSON in (field.metadata or {})],
    )
    return pa.schema(fields, metadata.of(rows).as_parquet_keys())


def record_batches(rows: KeptRows, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    """The table's rows, in the types of `schema_of`."""
    for ends, columns in rows.table():
        yield pa.record_batch(list(map(_array, schema, (*ends, *columns.values()))), schema=schema)


def _may_repeat(kind: pa.DataType) -> bool:
    return python_type(kind) is str or bool(pa.types.is_dictionary(kind))


def _field(name: str, kind: pa.DataType | None, field: Hashable = None) -> pa.Field:
    metadata = {IS_JSON: "json"} if kind is None else {}
    if field is Hidden.EDGE_KEY:
        metadata[IS_KEY] = "true"
    return pa.field(name, pa.string() if kind is None else kind, metadata=metadata or None)


def _array(field: pa.Field, column: Column) -> pa.Array:
    if IS_JSON in (field.metadata or {}):
        return pa.array([None if x is None else encode(x) for x in column], field.type)
    return column.to_arrow(field.type)
