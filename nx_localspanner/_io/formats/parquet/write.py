"""Writing Parquet."""

import datetime
import json
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...._core.files import whole_or_nothing
from ...._graph.source import Hidden
from ...._graph.store.values import encode
from ... import losses
from ...arrays import as_values, is_text
from ...rows import KeptRows
from ...table.cells import fits_a_float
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
NARROWER = {pa.large_string(): pa.string(), pa.large_binary(): pa.binary()}


def write(rows: KeptRows, path: Path) -> list[str]:
    """Gives what was lost."""
    schema = schema_of(rows)
    # Looking for repeats among ids and lengths takes longer than all the rest, and finds few.
    repeating = [field.name for field in list(schema)[2:] if is_text(field.type)]
    with (
        whole_or_nothing(path) as temporary,
        pq.ParquetWriter(
            temporary, schema, use_dictionary=repeating, write_batch_size=2**14
        ) as writer,
    ):
        for batch in record_batches(rows, schema):
            writer.write_batch(batch)
    return [*losses.of_rows(rows), *losses.of_vertices(rows), *losses.of_names(rows)]


def schema_of(rows: KeptRows) -> Any:
    """The two ends, and then `rows.table_fields`."""
    ids = ArrowType(rows.graph.end_ids.arrow_type("tail"))
    types = {name: ArrowType(_certain_type(rows, name)) for name in rows.table_fields}
    open_names = [name for name, kind in types.items() if not kind.is_certain]
    if open_names or not ids.is_certain:
        for some in rows.table_rows():
            if not ids.is_certain:
                for column in rows.arrow_ends(some):
                    ids.see(as_values(column))
            for name in open_names:
                types[name].see(as_values(rows.arrow_cells(name, some)))
    names = list(map(rows.name_in_table, types))
    ends = [_field(name, ids.only()) for name in end_names(rows, names)]
    columns = [
        _field(rows.name_in_table(name), kind.widest(), name) for name, kind in types.items()
    ]
    return pa.schema([*ends, *columns], _about(rows))


def record_batches(rows: KeptRows, schema: Any) -> Iterator[Any]:
    for some in rows.table_rows():
        ends = rows.arrow_ends(some)
        columns = (rows.arrow_cells(name, some) for name in rows.table_fields)
        yield pa.record_batch(list(map(_array, schema, (*ends, *columns))), schema=schema)


class ArrowType:
    """The type that holds all of a column's values. None stands for JSON, where there is none."""

    def __init__(self, certain: Any) -> None:
        """Unless the type is certain beforehand, the values must be seen."""
        self.is_certain = certain is not None
        self._found = {NARROWER.get(certain, certain)} if self.is_certain else set()
        self._fits_floats = True

    def see(self, values: list[Any]) -> None:
        for kind in set(map(type, values)) - {type(None)}:
            self._see_alike([x for x in values if type(x) is kind])

    def only(self) -> Any:
        if len(self._found) > 1:
            return None
        return next(iter(self._found), pa.string())

    def widest(self) -> Any:
        """Integers may become floats, if that rounds none of them."""
        is_float = self._found == {pa.int64(), pa.float64()} and self._fits_floats
        return pa.float64() if is_float else self.only()

    def _see_alike(self, values: list[Any]) -> None:
        if hasattr(values[0], "wkt"):
            self._found.add(pa.string())
            return
        try:
            array = pa.array(values, SIMPLE.get(type(values[0])))
            is_same = type(values[0]) in SIMPLE or array.to_pylist() == values
        except (pa.ArrowException, ValueError, TypeError, OverflowError):
            self._found.add(None)
            return
        # A struct would give each dictionary the keys of all the others.
        self._found.add(array.type if is_same and "struct" not in str(array.type) else None)
        if array.type == pa.int64():
            self._fits_floats = self._fits_floats and all(map(fits_a_float, map(int, values)))


def _certain_type(rows: KeptRows, name: Hashable) -> Any:
    """A turned row has the cells of other columns than its arc, and so perhaps other types."""
    if rows.states_direction and rows.direction.may_change(name):
        return None
    return rows.graph.edge_data.arrow_type(name)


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


def _field(name: str, kind: Any, field: Hashable = None) -> Any:
    metadata = {OURS: "json"} if kind is None else {}
    if field is Hidden.EDGE_KEY:
        metadata[KEY] = "true"
    return pa.field(name, pa.string() if kind is None else kind, metadata=metadata or None)


def _array(field: Any, column: Any) -> Any:
    is_json = OURS in (field.metadata or {})
    if not is_json and not isinstance(column, list):
        return column.cast(field.type, safe=False)  # which `ArrowType` has found to be exact
    values = as_values(column)
    convert = encode if is_json else {pa.string(): str, pa.float64(): float}.get(field.type)
    if convert:
        values = [None if x is None else convert(x) for x in values]
    return pa.array(values, field.type)
