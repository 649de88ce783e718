"""Parquet tables of edges, through Arrow.

The file's metadata `localspanner` holds the record of options, and `localspanner.graph` the graph's
attributes. A column of values that have no one type in Arrow is text, in a store's JSON, and has
the metadata `localspanner` = `json`. That of the edges' keys has `localspanner.key`.
"""

import datetime
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._core.errors import FileFormatError, LocalSpannerError
from .._core.files import whole_or_nothing
from .._graph.source import Batch, Column, Hidden, as_list
from .._graph.store.values import decode, encode
from . import losses
from .reading import BATCH, FileReader, Reading, nodes_beside
from .rows import Rows
from .table.layout import Finder, at_positions, named_ends, usual_ends, usual_id
from .table.write import end_names
from .text import Text
from .write import RECORD

OURS, GRAPH, KEY, BY_ROW = (f"{RECORD}{x}".encode() for x in ("", ".graph", ".key", ".by_row"))
SIMPLE: dict[type, Any] = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    bytes: pa.binary(),
    datetime.date: pa.date32(),
}


class Parquet(FileReader):
    def __init__(self, text: Text, reading: Reading) -> None:
        find: Finder = usual_ends
        if wanted := reading.columns:
            find = lambda names: named_ends(wanted)(names) or at_positions(wanted, len(names))  # noqa: E731
        self._edges = ParquetTable(text, find, "name two of these", reading.text_ids)
        self.companion, self._vertices = reading.nodes or nodes_beside(text.path), None
        if self.companion:
            other = Text(self.companion, None)
            self._vertices = ParquetTable(other, usual_id, 'call one "id"', reading.text_ids)
        self.edge_count, metadata = self._edges.count, self._edges.metadata
        with self._edges.reading():
            self._graph = dict(decode(metadata[GRAPH].decode())) if GRAPH in metadata else {}
            if OURS in metadata:
                self._graph[RECORD] = metadata[OURS].decode()
                self.directed = bool(json.loads(metadata[OURS])["directed"])
        self.may_state_direction = OURS not in metadata or BY_ROW in metadata
        self.has_plain_keys = metadata.get(KEY) == b"plain"

    @property
    def graph(self) -> dict[str, Any]:
        return self._graph

    def edge_batches(self) -> Iterator[Batch]:
        for ids, columns in self._edges.batches():
            yield Batch(
                ids,
                columns | {Hidden.EDGE_KEY: [None] * len(ids[0])}
                if self.has_plain_keys
                else columns,
            )

    def vertex_batches(self) -> Iterator[Batch]:
        return self._vertices.batches() if self._vertices else iter(())


class ParquetTable:
    def __init__(self, text: Text, find: Finder, hint: str, text_ids: bool) -> None:
        self._text, self._text_ids = text, text_ids
        with self.reading(), pq.ParquetFile(text.path) as file:
            self._schema, self.count = file.schema_arrow, file.metadata.num_rows
            names = self._schema.names
        self.metadata = self._schema.metadata or {}
        if (ids := find(names)) is None:
            listed = ", ".join(map(repr, names[:40]))
            raise text.error(f"cannot tell which columns hold the ids; {hint}: {listed}")
        self._ids = ids

    def batches(self) -> Iterator[Batch]:
        with self.reading(), pq.ParquetFile(self._text.path) as file:
            for batch in file.iter_batches(BATCH):
                columns = list(map(_values, self._schema, batch.columns))
                ids = tuple(self._as_ids(columns[i]) for i in self._ids)
                named = {
                    Hidden.EDGE_KEY if KEY in (field.metadata or {}) else field.name: columns[i]
                    for i, field in enumerate(self._schema)
                    if i not in self._ids and not field.name.startswith("__index_level_")
                }
                yield Batch(ids, named)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except LocalSpannerError:
            raise
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
            raise self._text.error(f"not Parquet, or cut short or damaged ({error})") from None

    def _as_ids(self, column: Column) -> Column:
        if not isinstance(column, list) and column.dtype.kind == "i" and not self._text_ids:
            return column
        ids = as_list(column)
        if any(v is None or v != v for v in ids):
            raise self._text.error("an id is missing")
        # A data frame turns integers into floats, and Arrow tuples into lists.
        ids = [int(v) if type(v) is float and v.is_integer() else v for v in ids]
        ids = [tuple(v) if type(v) is list else v for v in ids]
        if odd := {type(v).__name__ for v in ids} - {"int", "float", "str", "tuple"}:
            raise FileFormatError(f"{self._text.path}: ids cannot be of type {odd.pop()}")
        return list(map(str, ids)) if self._text_ids else ids


def _values(field: Any, column: Any) -> Column:
    if OURS in (field.metadata or {}):
        return [None if text is None else decode(text) for text in column.to_pylist()]
    if not column.null_count and field.type in (pa.int64(), pa.float64()):
        return column.to_numpy()
    return column.to_pylist()


def write(rows: Rows, path: Path) -> list[str]:
    """Gives what was lost."""
    fields = list(rows.table_fields)
    names = list(map(rows.name_in_table, fields))
    kinds: list[set[Any]] = [set() for _ in range(len(fields) + 2)]
    for ends, columns in rows.table():
        for found, column in zip(kinds, (*ends, *columns.values()), strict=True):
            found.update(_arrow_types(as_list(column)))
    kinds[0] = kinds[1] = kinds[0] | kinds[1]
    kinds[2:] = [{pa.float64()} if x == {pa.int64(), pa.float64()} else x for x in kinds[2:]]
    described = zip([*end_names(rows, names), *names], [None, None, *fields], kinds, strict=True)
    schema = pa.schema(
        [_field(name, field is Hidden.EDGE_KEY, found) for name, field, found in described],
        _about(rows),
    )
    with whole_or_nothing(path) as temporary, pq.ParquetWriter(temporary, schema) as writer:
        for ends, columns in rows.table():
            arrays = list(map(_array, schema, (*ends, *columns.values())))
            writer.write_batch(pa.record_batch(arrays, schema=schema))
    return losses.of_vertices(rows)


def _about(rows: Rows) -> dict[bytes, str]:
    attributes = {k: x for k, x in rows.graph.about.attributes.items() if k != RECORD}
    about = {OURS: json.dumps(rows.record, default=str), GRAPH: encode(attributes)}
    about |= {BY_ROW: "true"} if rows.states_direction else {}
    return about | ({KEY: "plain"} if rows.has_keys and rows.graph.about.has_plain_keys else {})


def _arrow_types(values: Sequence[Any]) -> set[Any]:
    """None stands for values that Arrow would change or refuse."""
    found = set()
    for kind in set(map(type, values)) - {type(None)}:
        some = [x for x in values if type(x) is kind]
        if hasattr(some[0], "wkt"):
            found.add(pa.string())
            continue
        try:
            array = pa.array(some, SIMPLE.get(kind))
            found.add(array.type if kind in SIMPLE or array.to_pylist() == some else None)
        except (pa.ArrowException, ValueError, TypeError, OverflowError):
            found.add(None)
    return {None if x is not None and "struct" in str(x) else x for x in found}


def _field(name: str, is_key: bool, kinds: set[Any]) -> Any:
    kind = next(iter(kinds)) if len(kinds) == 1 else None if kinds else pa.string()
    metadata = ({OURS: "json"} if kind is None else {}) | ({KEY: "true"} if is_key else {})
    return pa.field(name, pa.string() if kind is None else kind, metadata=metadata or None)


def _array(field: Any, column: Column) -> Any:
    values = as_list(column)
    if OURS in (field.metadata or {}):
        values = [None if x is None else encode(x) for x in values]
    elif field.type == pa.string():
        values = [None if x is None else str(x) for x in values]
    elif field.type == pa.float64():
        values = [None if x is None else float(x) for x in values]
    return pa.array(values, field.type)
