"""The pieces of a store's columns: how each kind is written, and how it is read."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import NoneType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._core.arrays import Flags, Scalars
from ..chunks import LazyColumn
from ..column import (
    NUMBER_TYPES,
    ArrowColumn,
    Column,
    NumberColumn,
    ObjectColumn,
    Value,
    as_columns,
    column_of,
    with_gaps,
)
from ..inference import compact
from .blocks import Blocks, CheckedArray, Extent
from .values import as_extended_wkb, from_json, has_wkb, is_missing, shapes_from, to_json

if TYPE_CHECKING:
    import pyarrow as pa

#: In a store's contents: where each array of a piece lies, and what its values are.
Entry: TypeAlias = dict[str, Any]
#: Writes an array, and gives where it lies.
Put: TypeAlias = Callable[[Scalars], Extent]

#: The types that an entry can list. Any other is listed as "other".
NAMED_TYPES: dict[str, type] = {x.__name__: x for x in (bool, int, float, str, bytes, NoneType)}


FEW_TEXTS = 256  # rows, which are read as Python's objects


class TableWriter:
    """Writes a piece for each column of each batch, and lists them for the store's contents."""

    def __init__(self, put: Put) -> None:
        self._put, self._bounds = put, [0]
        self._batches: list[dict[Hashable, Entry]] = []

    def __len__(self) -> int:
        return self._bounds[-1]

    def append(self, columns: Mapping[Hashable, Column], count: int) -> None:
        self._batches.append({name: write_piece(x, self._put) for name, x in columns.items()})
        self._bounds.append(len(self) + count)

    def listing(self) -> Entry:
        columns = {to_json(name): x.tolist() for name, x in as_columns(self._batches).items()}
        return {"bounds": self._bounds, "columns": columns}


def write_piece(column: Column, put: Put) -> Entry:
    """Write a column in the first kind of piece that keeps its type, and give its entry."""
    import pyarrow as pa

    if (stated := column.arrow_type) is None:
        column = compact(ObjectColumn(column.tolist()))
    elif not isinstance(column, NumberColumn):
        column = column_of(column.to_arrow())  # in one piece, whatever it was
    if isinstance(column, NumberColumn):
        return {"values": put(column.values)} | _write_gaps(column.missing, put)
    if stated is None:
        return _write_objects(column, put)
    if stated in (pa.string(), pa.binary()):
        return _write_strings(column.to_arrow(), put)
    if stated in (pa.large_string(), pa.large_binary()):
        return _write_strings(column.to_arrow(), put) | {"large": True}
    return _write_arrow(column, put)


def _write_gaps(missing: Flags | None, put: Put) -> Entry:
    if missing is None:
        return {}
    return {"missing": put(missing)} | ({"types": _names({NoneType})} if missing.all() else {})


def _write_objects(column: Column, put: Put) -> Entry:
    """Write Python's objects: as strings if all are text, bytes or shapes, and else as JSON."""
    import pyarrow as pa

    values = column.tolist()
    kinds = set(map(type, values)) - {NoneType}
    with suppress(UnicodeError):  # half of a surrogate pair leaves it to JSON
        if kinds in ({str}, {bytes}):
            kind = pa.large_string() if kinds == {str} else pa.large_binary()
            return _write_strings(pa.array(values, kind), put)
    if kinds and all(map(has_wkb, kinds)):
        return _write_strings(pa.array(as_extended_wkb(values), pa.large_binary()), put) | {
            "type": "wkb"
        }
    texts = [f"{to_json(value)}," for value in values]
    is_plain = kinds <= set(NAMED_TYPES.values())
    return {
        "text": put(np.frombuffer("".join(texts).encode(), np.uint8)),
        "offsets": put(np.cumsum([0, *map(len, texts)])),
        "types": _names(set(map(type if is_plain else _type_read_back, values))),
    }


def _write_strings(array: pa.Array, put: Put) -> Entry:
    """Write text or bytes, as one array of bytes and the offsets into it."""
    import pyarrow as pa

    from ..._core.arrow import python_type, to_numpy

    kind = python_type(array.type)
    array = array.cast(pa.large_string() if kind is str else pa.large_binary())
    _, offsets, data = array.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
    return {
        "bytes": put(np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]),
        "offsets": put(bounds - bounds[0]),
        "type": kind.__name__,
    } | _write_gaps(to_numpy(array.is_null())[0] if array.null_count else None, put)


def _write_arrow(column: Column, put: Put) -> Entry:
    """Write a column as a stream in Arrow's IPC format."""
    import pyarrow as pa

    from ..._core.arrow import without_unused_categories

    array = column.to_arrow()
    if pa.types.is_dictionary(array.type) and len(array.dictionary) > max(len(array), 1000):
        array = without_unused_categories(array)  # or each piece would repeat them all
    batch, stream = pa.RecordBatch.from_arrays([array], ["values"]), pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, batch.schema) as writer:
        writer.write_batch(batch)
    where = put(np.frombuffer(stream.getvalue(), np.uint8))
    return {"arrow": where, "types": _names(column.types())}


def _names(types: set[type]) -> list[str]:
    return sorted({x.__name__ if x in NAMED_TYPES.values() else "other" for x in types})


def _type_read_back(value: Value) -> type:
    if is_missing(value):
        return NoneType
    is_plain = isinstance(value, np.generic) and value.dtype.kind not in "mM"
    return type(value.item() if is_plain else value)


class StoredPiece(LazyColumn):
    """A piece in a store. Its arrays are made on first use, so that a store opens at once."""

    def __init__(self, entry: Entry, blocks: Blocks, count: int) -> None:
        self._entry, self._blocks, self._count = entry, blocks, count

    def __len__(self) -> int:
        return self._count

    def take(self, rows: Scalars) -> Column:
        entry, arrays = self._entry, self._arrays
        missing = arrays["missing"][rows] if "missing" in entry else None
        if "values" in entry:
            return NumberColumn(arrays["values"][rows], missing)
        if "arrow" in entry:
            return self._stream.take(rows)
        if "text" in entry:  # JSON, with a comma after each value
            return ObjectColumn(
                from_json(f"[{b''.join(self._bytes_in('text', rows))[:-1].decode()}]")
            )
        if entry["type"] != "wkb" and (len(rows) > FEW_TEXTS or "large" in entry):
            return column_of(self._strings(rows, missing))
        found = self._bytes_in("bytes", rows)  # so that a query needs no Arrow
        values = with_gaps(
            list(map(bytes.decode, found) if entry["type"] == "str" else found), missing
        )
        return ObjectColumn(shapes_from(values) if entry["type"] == "wkb" else values)

    def types(self) -> set[type]:
        entry = self._entry
        if "types" in entry:
            return {NAMED_TYPES.get(name, object) for name in entry["types"]}
        kind = (
            NUMBER_TYPES[np.dtype(entry["values"][0]).kind]
            if "values" in entry
            else NAMED_TYPES.get(entry["type"], object)
        )
        return {kind, NoneType} if "missing" in entry else {kind}

    @property
    def arrow_type(self) -> pa.DataType | None:
        import pyarrow as pa

        if name := {"str": "string", "bytes": "binary"}.get(self._entry.get("type", "")):
            return pa.type_for_alias(f"large_{name}" if "large" in self._entry else name)
        return self.take(np.arange(0)).arrow_type

    @cached_property
    def _arrays(self) -> dict[str, CheckedArray]:
        return {
            name: CheckedArray(self._blocks, *where[:3])
            for name, where in self._entry.items()
            if name not in ("type", "types", "large")
        }

    @cached_property
    def _stream(self) -> Column:
        """Values in Arrow's IPC format, which are mapped and not copied."""
        import pyarrow as pa

        stream = pa.ipc.open_stream(pa.py_buffer(self._arrays["arrow"][:]))
        return ArrowColumn(stream.read_next_batch().column(0))

    def _bytes_in(self, name: str, rows: Scalars) -> Iterator[bytes]:
        """Each row's part of an array of bytes."""
        starts, stops = self._arrays["offsets"][rows], self._arrays["offsets"][rows + 1]
        data = self._arrays[name].with_ranges(starts, stops).data
        return map(bytes, map(data.__getitem__, map(slice, starts.tolist(), stops.tolist())))

    def _strings(self, rows: Scalars, missing: Flags | None) -> pa.Array:
        """The text or the bytes in these rows, with no Python object for each."""
        import pyarrow as pa

        from ..._core.arrow import from_numpy

        first, last = (rows.min(), rows.max()) if len(rows) else (0, 0)
        offsets = self._arrays["offsets"][first : last + 2]
        data = self._arrays["bytes"].with_ranges(offsets[:1], offsets[-1:])
        large = pa.large_string() if self._entry["type"] == "str" else pa.large_binary()
        run = pa.Array.from_buffers(
            large, len(offsets) - 1, [None, *map(pa.py_buffer, (offsets, data))]
        )
        return run.take(from_numpy(rows - first, missing)).cast(self.arrow_type)
