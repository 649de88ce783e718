"""Writing Parquet."""

import datetime
import json
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..._core.files import whole_or_nothing
from ..._graph.source import Hidden
from ..._graph.store.values import encode
from .. import losses
from ..arrays import as_values, is_text
from ..rows import KeptRows
from ..table.cells import fits_a_float
from ..table.names import end_names
from ..write import RECORD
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
    repeating = [field.name for field in schema if is_text(field.type)]
    with (
        whole_or_nothing(path) as temporary,
        pq.ParquetWriter(temporary, schema, use_dictionary=repeating) as writer,
    ):
        for batch in record_batches(rows, schema):
            writer.write_batch(batch)
    return [*losses.of_rows(rows), *losses.of_vertices(rows), *losses.of_names(rows)]


def schema_of(rows: KeptRows) -> Any:
    """The two ends, and then `rows.table_fields`."""
    ids = ArrowType(pa.int64() if rows.graph.has_integer_ids else None)
    types = {name: ArrowType(_certain_type(rows, name)) for name in rows.table_fields}
    open_names = [name for name, kind in types.items() if not kind.is_certain]
    if open_names or not ids.is_certain:
        for some in rows.table_rows():
            if not ids.is_certain:
                ids.see(rows.arrow_ids(some.tails))
                ids.see(rows.arrow_ids(some.heads))
            for name in open_names:
                types[name].see(rows.arrow_cells(name, some))
    names = list(map(rows.name_in_table, types))
    ends = [_field(name, ids.only()) for name in end_names(rows, names)]
    columns = [
        _field(rows.name_in_table(name), kind.widest(), name) for name, kind in types.items()
    ]
    return pa.schema([*ends, *columns], _about(rows))


def record_batches(rows: KeptRows, schema: Any) -> Iterator[Any]:
    for some in rows.table_rows():
        ends = rows.arrow_ids(some.tails), rows.arrow_ids(some.heads)
        columns = (rows.arrow_cells(name, some) for name in rows.table_fields)
        yield pa.record_batch(list(map(_array, schema, (*ends, *columns))), schema=schema)


class ArrowType:
    """The type that holds all of a column's values. None stands for JSON, where there is none."""

    def __init__(self, certain: Any) -> None:
        """Unless the type is certain beforehand, the values must be seen."""
        self.is_certain = certain is not None
        self._found = {certain} if self.is_certain else set()
        self._fits_floats = True

    def see(self, column: Any) -> None:
        if isinstance(column, list):
            for kind in set(map(type, column)) - {type(None)}:
                self._see_alike([x for x in column if type(x) is kind])
        elif column.null_count < len(column):
            self._found.add(pa.string() if is_text(column.type) else column.type)
            self._see_integers(column)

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
        self._see_integers(array)

    def _see_integers(self, array: Any) -> None:
        if array.type == pa.int64() and self._fits_floats:
            try:
                array.cast(pa.float64())
            except pa.ArrowInvalid:  # some are beyond 2**53
                self._fits_floats = all(map(fits_a_float, array.to_pylist()))


def _certain_type(rows: KeptRows, name: Hashable) -> Any:
    """An integer may be too long for Arrow, and text no UTF-8. A float or a Boolean always fits."""
    types = rows.graph.edge_data.types(name) - {type(None)}
    return SIMPLE[types.pop()] if types in ({float}, {bool}) else None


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
        return column.cast(field.type, safe=False)  # `ArrowType` has seen that it is exact
    values = as_values(column)
    convert = encode if is_json else {pa.string(): str, pa.float64(): float}.get(field.type)
    if convert:
        values = [None if x is None else convert(x) for x in values]
    return pa.array(values, field.type)
