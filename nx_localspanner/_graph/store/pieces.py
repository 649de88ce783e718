"""The pieces of a store's columns: how each kind is written, and how it is read."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import NoneType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._core.arrays import Flags, Scalars
from ..column import (
    NUMBER_TYPES,
    ArrowColumn,
    Column,
    NumberColumn,
    ObjectColumn,
    Value,
    column_of,
    with_gaps,
)
from ..inference import compact
from .blocks import Blocks, CheckedArray, Extent
from .values import as_wkb, decode, encode, has_wkb, is_missing, shapes_from

if TYPE_CHECKING:
    import pyarrow as pa

#: In a store's contents: where each array of a piece lies, and what its values are.
Entry: TypeAlias = dict[str, Any]
#: Writes an array, and gives where it lies.
Put: TypeAlias = Callable[[Scalars], Extent]

#: The types that an entry can list. Any other is listed as "other".
NAMED_TYPES: dict[str, type] = {x.__name__: x for x in (bool, int, float, str, bytes, NoneType)}


class TableWriter:
    """Writes a piece for each column of each batch, and lists them for the store's contents."""

    def __init__(self, put: Put) -> None:
        self._put, self._bounds = put, [0]
        self._entries: dict[Hashable, list[Entry | None]] = {}

    def __len__(self) -> int:
        return self._bounds[-1]

    def append(self, columns: Mapping[Hashable, Column], count: int) -> None:
        for name, column in columns.items():
            entry = write_piece(column, self._put)
            self._entries.setdefault(name, [None] * (len(self._bounds) - 1)).append(entry)
        for name in self._entries.keys() - columns.keys():
            self._entries[name].append(None)
        self._bounds.append(len(self) + count)

    def listing(self) -> Entry:
        columns = {encode(name): entries for name, entries in self._entries.items()}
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


def read_piece(entry: Entry, blocks: Blocks, count: int) -> Column:
    """The piece of `count` rows that this entry lists."""
    if "values" in entry:
        return NumberPiece(entry, blocks, count)
    if "bytes" in entry:
        return StringPiece(entry, blocks, count)
    return (ArrowPiece if "arrow" in entry else JsonPiece)(entry, blocks, count)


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
        return _write_strings(pa.array(as_wkb(values), pa.large_binary()), put) | {"type": "wkb"}
    texts = [f"{encode(value)}," for value in values]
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


class MappedPiece(Column):
    """A piece in a store. Its arrays are made on first use, so that a store opens at once."""

    def __init__(self, entry: Entry, blocks: Blocks, count: int) -> None:
        self._entry, self._blocks, self._count = entry, blocks, count

    def __len__(self) -> int:
        return self._count

    def tolist(self) -> list[Value]:
        return self.take(np.arange(len(self))).tolist()

    def types(self) -> set[type]:
        if "types" in self._entry:
            return {NAMED_TYPES.get(name, object) for name in self._entry["types"]}
        return {self.kind, NoneType} if "missing" in self._entry else {self.kind}

    @property
    def kind(self) -> type:
        """The Python type of the values that are not missing."""
        return object

    @property
    def nbytes(self) -> int:
        return 0  # it is mapped

    def missing(self, rows: Scalars) -> Flags | None:
        return self._arrays["missing"][rows] if "missing" in self._entry else None

    def byte_ranges(self, rows: Scalars) -> tuple[Scalars, Scalars]:
        """Where each row's bytes start and stop, in a piece that has offsets."""
        return self._arrays["offsets"][rows], self._arrays["offsets"][rows + 1]

    def _as_stated(self) -> pa.Array:
        return self.take(np.arange(len(self))).to_arrow()

    @cached_property
    def _arrays(self) -> dict[str, CheckedArray]:
        return {
            name: CheckedArray(self._blocks, *where[:3])
            for name, where in self._entry.items()
            if name not in ("type", "types", "large")
        }

    def _bytes_in(self, name: str, rows: Scalars) -> Iterator[bytes]:
        """Each row's part of an array of bytes."""
        starts, stops = self.byte_ranges(rows)
        data = self._arrays[name].with_ranges(starts, stops).data
        return map(bytes, map(data.__getitem__, map(slice, starts.tolist(), stops.tolist())))


class NumberPiece(MappedPiece):
    """Numbers or Booleans, as an array of their own type."""

    def take(self, rows: Scalars) -> Column:
        return NumberColumn(self._arrays["values"][rows], self.missing(rows))

    @property
    def kind(self) -> type:
        return NUMBER_TYPES[np.dtype(self._entry["values"][0]).kind]

    @property
    def arrow_type(self) -> pa.DataType:
        import pyarrow as pa

        return pa.from_numpy_dtype(np.dtype(self._entry["values"][0]))


class StringPiece(MappedPiece):
    """Text in UTF-8, bytes, or shapes as WKB, laid out as Arrow does."""

    def take(self, rows: Scalars) -> Column:
        if self.kind is object:
            return ObjectColumn(shapes_from(self.list_at(rows)))
        return StringRows(self, rows)

    @property
    def kind(self) -> type:
        return NAMED_TYPES.get(self._entry["type"], object)

    @property
    def arrow_type(self) -> pa.DataType | None:
        import pyarrow as pa

        if self.kind is object:
            return None
        name = "string" if self.kind is str else "binary"
        return pa.type_for_alias(f"large_{name}" if "large" in self._entry else name)

    def list_at(self, rows: Scalars) -> list[Value]:
        found = self._bytes_in("bytes", rows)
        values = [str(text, "utf-8") for text in found] if self.kind is str else list(found)
        return with_gaps(values, self.missing(rows))

    def array_at(self, rows: Scalars) -> pa.Array:
        """The values in these rows as an array of Arrow's, with no Python object for each."""
        import pyarrow as pa

        from ..._core.arrow import from_numpy

        first, last = (rows.min(), rows.max()) if len(rows) else (0, 0)
        offsets = self._arrays["offsets"][first : last + 2]
        data = self._arrays["bytes"].with_ranges(offsets[:1], offsets[-1:])
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
        large = pa.large_string() if self.kind is str else pa.large_binary()
        run = pa.Array.from_buffers(large, len(offsets) - 1, buffers)
        return run.take(from_numpy(rows - first, self.missing(rows))).cast(self.arrow_type)


class StringRows(Column):
    """Some rows of a `StringPiece`, which are read once it is known in which form."""

    def __init__(self, piece: StringPiece, rows: Scalars) -> None:
        self._piece, self._rows = piece, rows

    def __len__(self) -> int:
        return len(self._rows)

    def take(self, rows: Scalars) -> Column:
        return StringRows(self._piece, self._rows[rows])

    def tolist(self) -> list[Value]:
        return self._piece.list_at(self._rows)

    def types(self) -> set[type]:
        missing = self._piece.missing(self._rows)
        count = 0 if missing is None else np.count_nonzero(missing)
        types = {self._piece.kind} if count < len(self) else set()
        return types | {NoneType} if count else types

    @property
    def nbytes(self) -> int:
        starts, stops = self._piece.byte_ranges(self._rows)
        return 8 * len(self) + int((stops - starts).sum())

    @property
    def arrow_type(self) -> pa.DataType | None:
        return self._piece.arrow_type

    def _as_stated(self) -> pa.Array:
        return self._piece.array_at(self._rows)


class ArrowPiece(MappedPiece):
    """Values of any other type of Arrow's, as a stream of its own. It is mapped, and not copied."""

    def take(self, rows: Scalars) -> Column:
        return self._column.take(rows)

    @property
    def arrow_type(self) -> pa.DataType:
        return self._column.arrow_type

    @cached_property
    def _column(self) -> ArrowColumn:
        import pyarrow as pa

        stream = pa.ipc.open_stream(pa.py_buffer(self._arrays["arrow"][:]))
        return ArrowColumn(stream.read_next_batch().column(0))


class JsonPiece(MappedPiece):
    """Python's objects as JSON, each with a comma after it."""

    def take(self, rows: Scalars) -> Column:
        return ObjectColumn(decode(f"[{b''.join(self._bytes_in('text', rows))[:-1].decode()}]"))
